"""Every output gives the same warnings, a sound study gets none, and labels say what they label."""

import json
import re
import warnings
from pathlib import Path

import pytest
from helpers import HOPEFUL, NO_TARGETS, kinds

from bfcore import Study, StudyWarning, plots
from bfcore._report import text_tables
from bfcore._report.content import Content

HISTORY = {"historical": "20/100", "weight": 0.5}
FREQUENTIST = NO_TARGETS | {"k": "1/3", "rates": [0.2, 0.45]}
FREQUENTIST |= {"frequentist_power": 0.8, "frequentist_alpha": 0.05}
ONE_SIDED = NO_TARGETS | {"test": "superiority", "analysis_control": (4, 16), "looks": [[20, 40]]}
DOUBTFUL = [
    ({"test": "superiority", "k": "1/3"}, "worst_case", "0.2632"),
    (
        NO_TARGETS
        | {"analysis_control": HISTORY, "analysis_null": HISTORY, "looks": [[24, 24], [101, 101]]},
        "worst_case",
        "1.0000",
    ),
    (HOPEFUL | {"rates": [0.2, 0.4]}, "weak_at_rates", "0.2002"),
    ({"test": "superiority", "rates": [0.3, 0.15]}, "rates_outside_h1", "test: reduction"),
    ({"test": "superiority", "margin": 0.1, "rates": [0.2, 0.3]}, "rates_outside_h1", "outside H1"),
    (
        {"design_control": (3, 1), "design_treatment": (1, 3), "looks": [[10, 10], [30, 30]]},
        "thin_prior",
        "5.00%",
    ),
    (ONE_SIDED, "prior_on_one_side", "set analysis_null_control to Beta(4, 16)"),
    (
        NO_TARGETS | {"k": [2.5], "null_rates": 0.02, "looks": [[20, 20]]},
        "outside_null_rates",
        "Outside null_rates",
    ),
]


@pytest.mark.parametrize(("keys", "kind", "words"), DOUBTFUL)
def test_a_warning_is_the_same_in_python_the_terminal_json_and_the_report(cli, keys, kind, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = Study(**keys).calibrate()
    (warning,) = (each for each in Content(result).warnings_of(kind) if words in each)
    assert warning in [str(each.message) for each in caught]
    assert warning in repr(result)
    Path("study.json").write_text(json.dumps(keys))
    _, out, err = cli("design", "study.json", "--json")
    assert json.loads(out)["warnings"] == list(result.warnings)
    assert f"warning: {warning}" in err
    assert warning.replace("'", "&#39;") in Content(result).html("prose", "summary")


@pytest.mark.parametrize(
    "keys",
    [
        HOPEFUL | {"power": 0.9, "rates": (0.2, 0.6)},
        {"test": "superiority", "p0": 0.05, "alpha": 0.1, "k": 0.03, "looks": [15, 40]},
        NO_TARGETS | {"test": "reduction", "rates": (0.3, 0.15), "looks": [[30, 30], [80, 80]]},
    ],
)
def test_a_sound_study_stays_quiet(keys):
    assert Study(**keys).calibrate().warnings == ()


def test_weak_power_at_the_rates_is_set_against_the_real_average():
    priors = {"design_control": (1, 9), "design_treatment": (9, 1)}
    result = Study(**priors, ce_h0=0.6, rates=(0.4, 0.6)).calibrate()
    assert result.characteristics.power > 0.97
    assert dict(result.cautions)["weak_at_rates"]["average"] == result.characteristics.power


def test_an_average_is_called_one_and_stands_beside_the_worst_case():
    lines = repr(Study(test="superiority", k="1/3").calibrate()).splitlines()
    (at,) = (i for i, line in enumerate(lines) if line.startswith("Type-I error, prior average"))
    assert lines[at].endswith("0.0248 (target ≤ 0.025)")
    assert re.fullmatch(r"Worst-case type-I error +0\.2632", lines[at + 1])


def test_an_analysis_shows_its_priors_and_warns_of_one_on_one_side():
    analysis = Study(**ONE_SIDED).analyse("4/20", "16/40")
    assert (round(analysis.bf10, 3), kinds(analysis)) == (29.323, ["prior_on_one_side"])
    assert re.search(r"prior under H0 +control Beta\(1, 1\)", repr(analysis))
    meant = analysis.study.replace(analysis_null_control=(4, 16)).analyse("4/20", "16/40")
    assert (round(meant.bf10, 6), meant.warnings) == (12.599213, ())


def test_frequentist_targets_lead_and_unchosen_averages_are_left_out():
    result = Study(**FREQUENTIST).calibrate()
    content, found = Content(result), result.frequentist
    assert "prior average" not in repr(result)
    assert "averaged_criterion" in kinds(result)
    for section in ("summary", "protocol"):
        text = content.html("prose", section)
        assert "Averaged over" not in text
        for value in (found.power, found.type1_error, found.futility):
            assert f"{value:.2%}" in text
        assert f"{found.expected_n:.2f}" in text
    headings, rows = text_tables.timing(content.moved)
    assert [heading.split()[0] for heading in headings[2:]] == [
        "Power",
        "Worst-case",
        "Early",
        "Expected",
    ]
    for row, moved in zip(rows, content.moved.values(), strict=True):
        assert sum("(missed)" in cell for cell in row) == len(moved.missed)


def test_a_narrow_miss_is_shown_with_the_digits_that_show_it():
    study = Study(**HOPEFUL, power=0.83144, looks=[(10, 10), (34, 34)])
    assert "0.83143 (missed)" in text_tables.timing({"As planned": study.calibrate()})[1][0]


def test_only_a_large_bayes_factor_is_compelling():
    study = Study(k_f=1.1, looks=[(10, 10), (30, 30)])
    weak, strong = (study.analyse("3/10", counts) for counts in ("4/10", "0/10"))
    assert 1.1 < weak.bf01 < 3 < strong.bf01
    assert "is not compelling" in repr(weak)
    assert "H0 is compelling" in repr(strong)
    result = study.calibrate()
    texts = [repr(result), *(Content(result).html("prose", s) for s in ("summary", "protocol"))]
    texts += [ax.get_title() for ax in plots.one_stage(result).axes]
    assert "compelling" not in " ".join(texts).lower()


def test_an_implied_threshold_is_printed_to_four_digits():
    assert "≥ 1.041 at any look" in repr(Study(posterior_futility=0.51).evaluate([(5, 5), (9, 9)]))


def test_a_negative_margin_declares_non_inferiority():
    text = repr(Study(test="superiority", margin=-0.1).evaluate([(50, 50)]))
    assert "Declare non-inferiority" in text
    assert "the control rate minus a margin of 0.1" in text


def test_attained_sizes_that_break_the_type1_error_are_warned_of():
    plan = Study(**NO_TARGETS, frequentist_alpha=0.1, k=[None, 1.28], k_f=[2.3, 3])
    plan = plan.replace(looks=[(20, 20), (56, 56)])
    miss = dict(plan.analyse("11/50", "22/50", look="final").cautions)["attained_error"]["miss"]
    assert round(miss.reached, 4) == 0.1161
    assert kinds(plan.analyse("11/57", "22/57")) == ["off_plan"]
