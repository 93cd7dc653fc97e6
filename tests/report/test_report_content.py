"""What the report says, for studies of every kind. No kernel runs: outputs are caught as shown."""

import base64
import csv
import io
import json
import re
from html import unescape
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import NO_TARGETS
from scipy.stats import binom

from bfcore import InputError, Study, tables
from bfcore._keys.keys import KEYS
from bfcore._report import captioned_plots, text_tables
from bfcore._report.content import Content
from bfcore._report.downloads import decisions_csv, result_json, study_yaml
from bfcore._study import comparisons
from bfcore._study.chapters import defaults_of
from bfcore.notebook import _show, data_path, report
from bfcore.notebook.report import Report

SECTIONS = [name.removeprefix("show_") for name in vars(Report) if name.startswith("show_")]
HOPEFUL = {"design_control": (1, 3), "design_treatment": (3, 1), "n_max": 80}
RIOCIGUAT = HOPEFUL | {"ce_h0": 0.6, "rates": (0.4, 0.6)}
SIMON = {"p0": 0.2, "test": "superiority", "k": "1/3", "looks": [17, 37]}
MIXTURE = {"mixture": [{"weight": 0.8, "prior": [4, 16]}, {"weight": 0.2, "prior": [1, 1]}]}
STUDIES = {
    "riociguat": RIOCIGUAT | {"observed": ["38/60", "48/59"]},
    "less": {"test": "less", "design_control": (3, 1), "design_treatment": (1, 3), "n_max": 60},
    "two-sided": HOPEFUL | {"test": "two-sided", "k": "1/3", "stop_for_efficacy": True},
    "superiority": HOPEFUL | {"test": "superiority", "allocation": "1:2", "grid": "totals"},
    "free": HOPEFUL | {"grid": "free", "n_max": 30, "criterion": "minimax"},
    "anchor": HOPEFUL | {"search": "anchor", "cushion": 0.03, "criterion": "expected_n_h1"},
    "one stage": HOPEFUL | {"stages": 1, "grid": "totals", "ce_h0": 0.6},
    "three stages": HOPEFUL | {"stages": 3, "futility_h0": 0.5},
    "posterior": HOPEFUL
    | {"posterior_efficacy": 0.9, "posterior_futility": 0.8, "prior_odds_h1": 0.7}
    | {"observed": ["1/10", "9/10"]},
    "frequentist": HOPEFUL
    | NO_TARGETS
    | {"rates": (0.2, 0.6), "frequentist_power": 0.8, "frequentist_alpha": 0.05}
    | {"criterion": "frequentist_expected_n"},
    "no targets": NO_TARGETS,
    "searched": NO_TARGETS
    | {"rates": (0.1, 0.5), "frequentist_power": 0.8, "frequentist_alpha": 0.1, "dropout": 0.1}
    | {"k": "auto", "k_f": "auto", "n_min": 4, "observed": ["1/7", "4/7"], "null_rates": [0, 0.3]},
    "searched, three looks": HOPEFUL
    | {"k": {"max": 0.2}, "k_f": {"min": 1}, "timing": [0.5, 0.8], "stop_for_efficacy": True},
    "searched, one look": HOPEFUL | {"k": "auto", "stages": 1, "k_f": None},
    "listed": {"k": [0.01, None, 0.1], "k_f": [None, 1.5, 10], "binding_futility": False}
    | {"looks": [(2, 2), (4, 4), (20, 20)], "n_max": 30, "observed": ["2/18", "14/19"]},
    "margin and mixture": {"test": "reduction", "margin": -0.1, "rates": (0.3, 0.25), "n_max": 30}
    | {"design_control": MIXTURE, "analysis_control": MIXTURE, "looks": [(10, 10), (25, 25)]}
    | {"observed": ["8/25", "5/25"], "event": "relapse"},
    "mixed common rate": HOPEFUL | {"design_null": MIXTURE, "analysis_null": MIXTURE},
    "every pair": HOPEFUL | {"looks": [(n, n) for n in range(1, 41)], "stop_for_efficacy": True},
    "tiny": {"looks": [(1, 1), (2, 2)], "test": "two-sided", "n_max": 20},
    "simon": SIMON | {"rates": 0.4, "observed": "3/17"},
    "single arm, less": {"p0": 0.6, "test": "less", "stages": 1, "design_treatment": (2, 6)},
    "single arm, every patient": {"p0": 0.3, "test": "two-sided", "looks": list(range(1, 61))},
    "extreme priors": {"design_control": (1e5, 0.001), "design_treatment": (0.001, 1e5)}
    | {"looks": [(5, 6), (20, 21)], "n_max": 25, "rates": (1, 0)},
}
TITLES = [
    "<script>alert(1)</script> & <b>",
    "$x$ `code` {glue}`x` {{ y }} # z: [1]",
    "\"double\" 'single' \\n \\",
    "two\nlines\r\n\ttabbed \N{LINE SEPARATOR} \N{NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE} ",
    "\N{PILL} Größe 試験",
    "=1+1",
    "null",
]


def calibrated(keys):
    return Study(**keys).calibrate(progress=False)


@pytest.fixture
def outputs(monkeypatch):
    """Return a function that shows sections of a report, and gives back their outputs."""
    caught = []
    monkeypatch.setattr(_show, "display", lambda bundle, **_: caught.append(bundle))

    def show(keys, *sections):
        caught.clear()
        shown = Report(calibrated(keys))
        for section in sections or SECTIONS:
            getattr(shown, f"show_{section}")()
        return list(caught)

    return show


@pytest.fixture
def page(outputs, monkeypatch):
    """Return a function that gives the HTML of sections on one line, and draws no pictures."""
    monkeypatch.setattr(report, "show_figure", lambda *_: None)
    for name in ("decisions", "priors", "power", "type1_error"):
        monkeypatch.setattr(captioned_plots, name, lambda _: ())
    return lambda *asked: " ".join("".join(one["text/html"] for one in outputs(*asked)).split())


def visible(html):
    return unescape(re.sub(r"<[^>]*>", " ", html))


def downloads(html):
    links = re.findall(r'download="([^"]+)" href="data:[^,]+,([^"]*)"', html)
    return {name: base64.b64decode(content) for name, content in links}


def test_the_chapter_has_every_key_and_starts_from_the_riociguat_study():
    defaults = defaults_of("your-trial")
    assert defaults.keys() - KEYS.keys() == {"write_files"}
    shipped = Study.from_file(data_path("studies/riociguat.yaml"))
    # Under plain papermill, default counts would pass for the user's own data.
    expected = shipped.replace(title=defaults["title"], observed=None, n_max=200)
    assert Study(**{key: defaults[key] for key in KEYS}) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_kind_of_study_gives_a_short_page_that_repeats_itself(name, page, tmp_path):
    html, result = page(STUDIES[name]), calibrated(STUDIES[name])
    text = visible(html)
    assert str(result.design) in text
    assert not re.search(r"\b(nan|NaN|None|inf)\b", text)
    unfolded = re.sub(r"<details.*</details>", "", html)
    assert unfolded.count("<tr") < 200
    files = downloads(html)
    assert files["decisions.csv"] == decisions_csv(result)
    assert json.loads(files["result.json"]) == result.to_dict()
    for file in ("study.yaml", "result.json"):
        (tmp_path / file).write_bytes(files[file])
        assert Study.from_file(tmp_path / file) == result.study


@pytest.mark.parametrize("name", ["less", "two-sided", "single arm, less"])
def test_a_test_that_need_not_show_benefit_never_claims_efficacy(name, page):
    text = visible(page(STUDIES[name], *(s for s in SECTIONS if s != "record")))
    assert "efficacy" not in re.sub(r"is called +efficacy", "", text).lower()
    result = calibrated(STUDIES[name])
    rows = csv.DictReader(io.StringIO(decisions_csv(result).decode()))
    meanings = {row["meaning"] for row in rows if row["decision"] == "efficacy"}
    assert meanings == {f"evidence that {result.design.model.h1}"}


def test_figures_name_the_claim_and_show_few_of_many_looks():
    keys = {"test": "two-sided", "looks": [(n, n) for n in range(5, 25)]}
    picture = captioned_plots.decisions(calibrated(keys))
    panels = picture.drawing.axes
    assert "6 of the 20 looks" in picture.caption
    assert [panels[0].get_title(), panels[-1].get_title()] == ["Look 1 of 20", "Look 20 of 20"]
    assert "difference" in [text.get_text() for text in panels[-1].get_legend().get_texts()]
    surface = captioned_plots.power(calibrated(keys)).drawing
    assert surface.figure.axes[-1].get_ylabel() == "Chance of declaring a difference"
    plt.close("all")


def test_a_single_arm_with_a_point_null_has_no_curve_of_errors(outputs):
    shown = outputs(STUDIES["single arm, less"], "decisions", "power", "type1_error")
    assert sum("image/png" in output for output in shown) == 2


class _Rows(HTMLParser):
    """Collects the cells of table bodies."""

    def __init__(self, html):
        super().__init__()
        self.rows, self.in_body = [], False
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.in_body |= tag == "tbody"
        if self.in_body and tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self.in_body &= tag != "tbody"

    def handle_data(self, data):
        if self.in_body and data.strip():
            self.rows[-1].append(data)


def counts_in(cell):
    ends = [[int(end) for end in run.split("–")] for run in cell.split(", ") if run != "–"]
    return [count for run in ends for count in range(run[0], run[-1] + 1)]


@pytest.mark.parametrize("test", ["greater", "less", "two-sided", "superiority"])
def test_each_cell_of_the_decision_tables_is_what_an_analysis_decides(test, page):
    keys = {"test": test, "k": "1/3", "k_f": 2, "looks": [(5, 7), (13, 9)]}
    keys |= {"stop_for_efficacy": True}
    rows, study = iter(_Rows(page(keys, "decisions")).rows), Study(**keys)
    for (n1, n2), middle in zip(keys["looks"], ("continue", "inconclusive"), strict=True):
        for control in range(n1 + 1):
            label, *cells = next(rows)
            decided = [study.analyse((control, n1), (y, n2)).decision for y in range(n2 + 1)]
            assert int(label) == control
            for cell, decision in zip(cells, ("futility", middle, "efficacy"), strict=True):
                assert counts_in(cell) == [y for y, d in enumerate(decided) if d == decision]


def test_simons_design_reads_as_he_printed_it(page):
    interim, final = _Rows(page(SIMON, "decisions")).rows
    assert interim == ["1", "17", "0–3", "4–17"]
    assert (final[1], final[-1]) == ("37", "11–37")


def test_vast_tables_are_left_to_the_file(page, monkeypatch):
    monkeypatch.setattr(Content, "most_rows", 30)
    monkeypatch.setattr(report, "_MOST_BYTES_IN_PAGE", 100)
    html = page(RIOCIGUAT, "decisions")
    assert "39 rows, so they are only in decisions.csv" in html
    assert "too large" in html
    assert not downloads(html)


def test_bands_of_looks_add_up_to_the_characteristics():
    result = calibrated(STUDIES["every pair"])
    headings, rows = text_tables.stopping(result)
    chances = np.array([[float(cell.lstrip("<")) for cell in row[1:]] for row in rows])
    bands = dict(zip(headings[1:], chances.T, strict=True))
    assert len(rows) == 10
    found, rounding = result.characteristics, {"abs": 10 * 0.00005}
    assert bands["H0, prior average: any end"].sum() == pytest.approx(1, **rounding)
    assert bands["H1, prior average: efficacy"].sum() == pytest.approx(found.power, **rounding)
    early = bands["H0, prior average: futility"][:-1].sum()
    assert early == pytest.approx(found.futility_h0, **rounding)


def test_the_protocol_states_the_rule_and_the_exact_values(page):
    text = page(HOPEFUL | {"looks": [(10, 10), (34, 34)]}, "protocol")
    for phrase in (
        "at most 68 patients",
        "one interim look, after 10 patients per arm",
        "At look 1:</b> The trial stops for futility if BF01 is at least 3.",
        "declares efficacy if BF01 is below 1/10",
        "Beta(1, 3) for the control rate and, independently, Beta(3, 1) for the treatment rate",
        "83.14% under H1 (power) and 0.57% under H0",
        "44.93% of stopping early",
        "46.44 under H0",
        "They meet every target",
    ):
        assert phrase in text


def test_missed_targets_are_named_wherever_the_design_is_judged(page):
    keys = HOPEFUL | {"power": 0.9, "looks": [(12, 12), (76, 76)], "n_max": 100}
    assert "These looks miss power 0.8958" in page(keys, "summary")
    assert "at least 0.9. <b>The design misses this target, with 0.8958" in page(keys, "protocol")
    comparison = page(keys, "comparison")
    assert "0.8958 (missed)" in comparison
    assert "not like for like" in comparison


def test_savings_admit_a_larger_size(page):
    # The optimum is 26→78 per arm with E[N|H0] 89.21, and a fixed design needs 76 per arm.
    text = page(HOPEFUL | {"power": 0.9, "n_max": 100}, "comparison")
    assert "<b>62.79 fewer patients under H0</b>" in text
    assert "<b>4 more patients if it runs to the final look</b>" in text
    assert "saves no patients" not in text
    assert "saves no patients under either" in page(STUDIES["superiority"], "comparison")


def test_savings_are_first_given_against_a_fixed_design_with_no_sustain(page):
    keys = STUDIES["frequentist"]
    smallest, sustained = (
        sum(calibrated(keys | {"stages": 1, "sustain": sustain}).design.looks[0])
        for sustain in (0, 10)
    )
    assert smallest < sustained
    text = page(keys, "comparison")
    assert f"<b>{smallest - calibrated(keys).frequentist.expected_n:.2f} fewer patients at" in text
    assert f"has {sustained} patients (“Fixed, sustained”" in text


def test_savings_with_no_fixed_design_are_against_the_designs_own_maximum(page):
    text = page(HOPEFUL | {"ce_h0": 0.66, "n_max": 27}, "comparison")
    assert "No fixed-sample design meets the targets" in text
    assert "all 54 patients, the interim looks save on average 15.28 patients under H0" in text
    assert "sets no target" in page(NO_TARGETS, "comparison")


@pytest.mark.parametrize(
    ("final", "allocation"), [((28, 27), (1, 1)), ((37, 72), (1, 2)), ((45, 30), (3, 2))]
)
def test_given_looks_are_compared_at_their_own_allocation_and_size(final, allocation):
    fixed = comparisons.rivals(calibrated(HOPEFUL | {"looks": [final], "n_max": 12}))
    assert (fixed.study.allocation, fixed.study.n_max) == (allocation, final)


def test_cautions_name_empty_regions_thin_priors_and_unkind_rates(page):
    tiny = page(STUDIES["tiny"], "summary")
    assert "can never declare a difference" in tiny
    assert "No outcome stops the trial at look 1" in tiny
    assert "these rates lie outside H1" in page(STUDIES["extreme priors"], "summary")
    assert "the power is only 0.1951" in page(RIOCIGUAT, "summary")
    backwards = {"design_control": (3, 1), "design_treatment": (1, 3), "looks": [(9, 9)]}
    assert "design prior under H1 has 5.00% of its mass" in page(backwards, "priors")
    # Beta(2, 1) for control and Beta(1, 3) for treatment keep exactly a tenth.
    assert "Under 10%" not in page(backwards | {"design_control": (2, 1)}, "priors")


def test_the_table_of_power_agrees_with_binomial_tails():
    result = calibrated(SIMON | {"looks": [37]})
    (row,) = tables.power(result).to_numpy()
    assert row == pytest.approx(binom.sf(10, 37, [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]))
    less = tables.power(calibrated(STUDIES["less"]))
    expected = calibrated(STUDIES["less"]).design.course((0.7, 0.4)).success
    assert less.loc[0.7, -0.3] == pytest.approx(expected)
    assert less.isna().loc[0.1].tolist() == [False, False, True, True, True, True]


def test_moved_looks_stay_valid_and_are_evaluated(page):
    moved = comparisons.moved(calibrated({"looks": [(2, 2), (4, 4)], "n_max": 20}))
    looks = {name: result.design.looks for name, result in moved.items()}
    assert looks["Look 1: 1 late"] == ((3, 3), (4, 4))
    assert looks["Look 1: 3 early"] == looks["Look 1: 3 late"] == ((4, 4),)
    assert looks["Final look: 3 early"] == ((1, 1),)
    assert looks["Control +1, treatment −1"] == ((3, 1), (5, 3))
    assert "is dropped" in page({"looks": [(2, 2), (4, 4)]}, "timing")
    assert "Final look: 1 late" not in comparisons.moved(calibrated(SIMON | {"looks": [2000]}))
    missed = tables.timing(calibrated(RIOCIGUAT)).missed
    assert missed["Final look: 1 early"].startswith("power 0.7")
    assert missed["As planned"] == ""
    sizes = tables.fixed_sample(calibrated(HOPEFUL | {"power": 0.9, "n_max": 100})).final_total
    assert sizes[["This design", "Fixed, smallest"]].tolist() == [156, 152]


def test_observed_counts_get_their_decision_and_a_note_if_unplanned(page):
    unplanned = page(STUDIES["riociguat"], "observed")
    assert "BF01 (null over alternative)</th><td>0.23136" in unplanned
    assert "differ from those planned" in unplanned
    early = page(STUDIES["riociguat"] | {"observed": ["0/10", "10/10"]}, "observed")
    assert "look 1 of 2</th><td>Continue the trial" in early
    assert "those planned" not in early
    assert "Stop for futility" in page(STUDIES["simon"], "observed")


@pytest.mark.parametrize("title", TITLES)
def test_a_title_stays_text(title, outputs, tmp_path):
    keys = SIMON | {"title": title}
    shown, plain = (outputs(k, "summary", "protocol", "record") for k in (keys, SIMON))
    assert shown[1:3] == plain[:2]
    heading = re.search(r"<p [^>]*>([^<>]*)</p>\n</div>$", shown[0]["text/html"])
    assert unescape(heading[1]) == " ".join(title.split())
    listing = unescape(re.search(r"<pre>([^<>]*)</pre>", shown[-2]["text/html"])[1])
    assert listing == study_yaml(Study(**keys))
    (tmp_path / "study.yaml").write_text(listing, encoding="utf-8")
    assert Study.from_file(tmp_path / "study.yaml").title == title
    rows = list(csv.DictReader(io.StringIO(decisions_csv(calibrated(keys)).decode("utf-8-sig"))))
    assert len(rows) == len(tables.decisions(calibrated(keys).design))
    assert rows[0]["title"] == ("'=1+1" if title == "=1+1" else " ".join(title.split()))


def test_a_formula_after_a_semicolon_is_also_defused():
    assert b"a;'=1+1" in decisions_csv(calibrated(SIMON | {"title": "a;=1+1"}))


def test_files_are_written_but_never_over_other_content(tmp_path):
    result = calibrated(SIMON)
    for _ in range(2):
        Report(result).write_files(tmp_path)
    assert (tmp_path / "result.json").read_bytes() == result_json(result)
    (tmp_path / "result.json").unlink()
    (tmp_path / "decisions.csv").write_text("mine")
    with pytest.raises(InputError, match=r"decisions\.csv exists with other content"):
        Report(result).write_files(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["searched", "listed", "margin and mixture", "mixed common rate"])
def test_the_figures_take_every_kind_of_rule_and_prior(name, outputs):
    shown = outputs(STUDIES[name], "decisions", "priors", "power", "type1_error")
    has_flat_priors = name in ("searched", "listed")  # which are not worth a plot
    assert sum("image/png" in output for output in shown) == 4 - has_flat_priors


RANGES = NO_TARGETS | {"rates": (0.2, 0.4), "k": [None, 1.28], "k_f": [2.3, 3]}
RANGES |= {"looks": [(20, 20), (56, 56)], "power_rates": (0.15, 0.35), "null_rates": (0.1, 0.25)}


def test_every_output_gives_the_least_power_and_the_whole_null(page):
    result = calibrated(RANGES)
    least, whole = result.frequentist.least_power, result.frequentist.type1_error_whole_null
    assert least < result.frequentist.power
    lines = [" ".join(line.split()) for line in repr(result).splitlines()]
    assert f"Least power at control rates 0.15 to 0.35 {least:.4f}" in lines
    assert f"Worst-case type-I error at any control rate {whole:.4f}" in lines
    for section in ("summary", "protocol"):
        assert all(f"{value:.2%}" in page(RANGES, section) for value in (least, whole))


def test_the_table_of_power_covers_the_range_at_the_planned_difference():
    result = calibrated(RANGES | {"rates": (0.2, 0.45)})
    column = tables.power(result).loc[0.15:0.35, 0.25]
    assert column.index.tolist() == [0.15, 0.2, 0.25, 0.3, 0.35]
    assert column.min() == pytest.approx(result.frequentist.least_power, abs=0.002)


def test_with_hold_alpha_no_moved_look_breaks_the_type1_error():
    keys = RANGES | {"frequentist_alpha": 0.1, "null_rates": (0, 1)}
    kept, held = (tables.timing(calibrated(keys | {"hold_alpha": hold})) for hold in (False, True))
    is_broken = kept.frequentist_type1_error > 0.1
    assert is_broken.any()
    assert (held.frequentist_type1_error <= 0.1).all()
    assert held.frequentist_power[~is_broken].equals(kept.frequentist_power[~is_broken])


def test_a_miss_of_the_least_power_is_marked_and_the_power_at_the_rates_is_not(page):
    keys = RANGES | {"frequentist_power": 0.8}
    least = calibrated(keys).frequentist.least_power
    assert re.findall(r"([\d.]+) \(missed\)", page(keys, "comparison")) == [f"{least:.4f}"]
    assert "Least power" in repr(Study(**keys).analyse("11/52", "21/51", look="final"))


def test_a_fixed_budget_is_not_compared_with_a_fixed_design_that_has_no_power_target(page):
    keys = RANGES | {"k": "auto", "k_f": 3, "frequentist_alpha": 0.1}
    assert "sets no target" in page(keys, "comparison")
    assert "these give the greatest power" in page(keys, "protocol")
