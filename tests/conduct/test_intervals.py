"""The two orderings, the unadjusted results, and the text of trials that end badly."""

import json
from itertools import product

import numpy as np
import pytest
from helpers import NO_TARGETS, analyse, kinds, reference
from scipy import stats

from bfcore import InputError, Study
from bfcore._core.orderings import _first_crossing
from bfcore._report.content import Content

REFERENCE = reference("intervals")
README = Study(
    test="superiority", looks=[(24, 24), (56, 56)], k=[None, 0.138], k_f=[0.399, 3], **NO_TARGETS
)
HARM = Study(
    test="reduction",
    event="death",
    looks=[(17, 34), (59, 118)],
    k=[0.0096, 0.058],
    k_f=[0.48, 3],
    earlier=[["8/17", "10/34"]],
    observed=["16/59", "60/118"],
    **NO_TARGETS,
)
SMALL = {
    "one arm": {"p0": 0.3, "looks": [5, 10, 16], "k": [0.1, 0.2, 0.5], "k_f": [2, 2, 3]},
    "two arms": {"test": "superiority", "looks": [(3, 2), (5, 5)], "k": [0.1, 0.3], "k_f": [1, 3]},
    "two-sided": {"test": "two-sided", "looks": [(3, 3), (4, 5)], "k": [0.2, 0.7], "k_f": [1.3, 2]},
}


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: str(case["counts"]))
def test_reference_values_under_the_overall_ordering(case):
    analysis = analyse(
        Study(**case["study"]), *zip(*case["counts"], strict=True), look=case["look"]
    )
    found, expect = analysis.to_dict(), case["expect"]
    assert found["p_value"] == pytest.approx(expect["p_value"], abs=1e-6)
    assert found["confidence_interval"] == pytest.approx(expect["confidence_interval"], abs=1e-6)
    assert found["unadjusted"]["interval"] == pytest.approx(expect["unadjusted"]["interval"])
    assert len(analysis.paragraph.split()) < 145


def outcomes(size):
    return product(*(range(n + 1) for n in size))


def chances_of_ending(design, obeys, rates):
    """Follow a trial forward at each of the rates. ``obeys`` gives the chance of a stop."""
    before = (0,) * rates.shape[1]
    running, ended = {before: np.ones(len(rates))}, {}
    for look, size in enumerate(design.looks):
        added, arrived = np.subtract(size, before), dict.fromkeys(outcomes(size), 0)
        steps = {more: stats.binom.pmf(more, added, rates).prod(axis=1) for more in outcomes(added)}
        for (counts, chance), (more, step) in product(running.items(), steps.items()):
            arrived[tuple(np.add(counts, more))] += chance * step
        efficacy, futility = design.regions(look)
        is_last = size == design.looks[-1]
        stops = {y: 1 if is_last or efficacy[y] else futility[y] * obeys(size, y) for y in arrived}
        ended |= {(size, y): arrived[y] * stop for y, stop in stops.items() if stop}
        running, before = {y: arrived[y] * (1 - stop) for y, stop in stops.items()}, size
    assert sum(ended.values()) == pytest.approx(1)
    return ended


@pytest.mark.parametrize("is_binding", [False, True])
@pytest.mark.parametrize("name", SMALL)
def test_the_overall_ordering_is_valid_whatever_the_committee_does(name, is_binding):
    keys = {"ordering": "overall", "confidence_level": 0.8, "binding_futility": is_binding}
    study = Study(**SMALL[name], **keys, **NO_TARGETS)
    design, rng = study.calibrate().design, np.random.default_rng(2026)
    # A committee that stops half the time can reach every ending that any committee can.
    anywhere = np.full((1, len(design.looks[0])), 0.5)
    possible = chances_of_ending(design, lambda *_: 1 if is_binding else 0.5, anywhere)
    found = {
        (size, y): analyse(study, y, size, look="final" if size == design.looks[-1] else "stopped")
        for (size, y), chance in possible.items()
        if chance
    }
    limits = np.array([analysis.confidence_interval for analysis in found.values()])
    p_values = np.array([analysis.p_value for analysis in found.values()])
    assert (limits[:, 0] < limits[:, 1]).all()
    # Coverage is least just outside a limit.
    effects = np.concatenate([limits[:, 0] - 1e-7, limits[:, 1] + 1e-7, [study.p0 or 0]])
    rates = effects[:, None]
    if study.p0 is None:
        rates = np.array([(c, c + d) for d in effects for c in np.linspace(0, 1, 41)])
    rates = rates[((rates >= 0) & (rates <= 1)).all(axis=1)]
    effect = rates[:, -1] - (0 if study.p0 else rates[:, 0])
    is_null = np.array([not study.model.is_in_h1(each) for each in rates])
    is_null &= effect == (study.p0 or 0) if study.model.has_point_null else True
    committees = [lambda *_: 1]
    if not is_binding:
        committees += [lambda *_: 0, *[lambda *_: rng.integers(2)] * 6]
        # These two stop only where that pushes a limit past the truth.
        committees += [lambda size, y, s=s: s * (y[-1] / size[-1] - 0.3) > 0 for s in (1, -1)]
    worst = 0
    for obeys in committees:
        ended = chances_of_ending(design, obeys, rates)
        law = np.array([ended.get(end, 0 * effect) for end in found])
        for misses in (limits[:, :1] > effect + 1e-12, limits[:, 1:] < effect - 1e-12):
            worst = max(worst, (law * misses).sum(axis=0).max())
        at_most = (p_values <= p_values[:, None]) @ law[:, is_null]
        assert (at_most.max(axis=1) <= p_values + 1e-6).all()
    assert 0.098 < worst <= 0.1 + 1e-6


def test_a_tail_that_rises_twice_is_crossed_the_first_time():
    weight = np.isin(np.arange(41), [8, *range(25, 41)]).astype(float)
    limit = _first_crossing(weight, 0.025, np.array([0.4, 0.5]))
    assert limit < 0.2
    assert stats.binom.pmf(8, 40, limit) == pytest.approx(0.025, abs=1e-6)


def test_an_ending_that_is_rare_at_all_rates_gets_the_unadjusted_limit():
    keys = {"p0": 0.2, "looks": [4, 60], "k": [0.2, 0.5], "k_f": None, "ordering": "overall"}
    analysis = Study(**keys, **NO_TARGETS).analyse(treatment="57/60")
    assert analysis.confidence_interval[0] == analysis.unadjusted["interval"][0]


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_with_one_look_the_orderings_agree(level):
    study = Study(looks=[(12, 15)], confidence_level=level, **NO_TARGETS)
    one, other = (
        study.replace(ordering=o).analyse("3/12", "9/15") for o in ("stagewise", "overall")
    )
    assert one.confidence_interval == pytest.approx(other.confidence_interval)
    assert one.p_value == pytest.approx(other.p_value)


def test_the_stagewise_interval_of_koyama_and_chen_at_ninety_per_cent():
    study = Study(
        p0=0.1, test="superiority", looks=[10, 29], k=[None, 0.1], k_f=[2, 3], **NO_TARGETS
    )
    design = study.calibrate().design
    assert design.regions(0).futility.nonzero()[0].tolist() == [0, 1]
    analysis = study.replace(confidence_level="90%").analyse(treatment="6/29")
    # Their section 3.4, with the observed outcome in both tails.
    assert analysis.p_value == pytest.approx(0.047086, abs=1e-6)
    assert analysis.confidence_interval == pytest.approx((0.101505, 0.412679), abs=1e-6)
    assert "95% credible" in repr(analysis)
    assert "95%" not in analysis.paragraph


@pytest.mark.parametrize("level", [0.05, 1, 95])
def test_a_level_that_cannot_be_meant_is_refused(level):
    with pytest.raises(InputError, match=r"^confidence_level"):
        Study(confidence_level=level)


def test_harm_is_not_hidden():
    analysis = HARM.analyse()
    assert analysis.confidence_interval == pytest.approx((-0.351, 0.212), abs=5e-4)
    assert kinds(analysis) == ["interval_misses_effect", "unbiased_reversed"]
    assert analysis.notes[0] in repr(analysis)
    for words in ("0.237", "0.084 to 0.368", "death rate was higher on treatment"):
        assert words in analysis.paragraph
    overall = HARM.replace(ordering="overall").analyse()
    assert (overall.warnings, "p > 0.5" in overall.paragraph) == ((), True)


def test_a_limit_that_the_design_sets_is_warned_of():
    failed, worse, success = (README.analyse("14/56", f"{y}/56") for y in (12, 10, 28))
    assert failed.confidence_interval[1] == pytest.approx(worse.confidence_interval[1], abs=1e-3)
    assert dict(failed.cautions)["limit_set_by_design"]["limits"] == ("upper",)
    overall = README.replace(ordering="overall").analyse("14/56", "12/56")
    assert success.warnings == overall.warnings == ()


def test_harm_is_not_reported_as_evidence_of_equal_rates():
    study = Study(looks=[(40, 40)], **NO_TARGETS)
    warning = "does not show that the rates are equal"
    assert [warning in study.analyse("20/40", y).paragraph for y in ("8/40", "18/40")] == [
        True,
        False,
    ]


def test_the_unadjusted_results_are_those_of_the_textbook():
    found = README.replace(confidence_level=0.9).analyse("5/24", "9/24").unadjusted
    z = stats.norm.ppf(0.95) * np.array([-1, 1])
    assert found["effect"] == pytest.approx(4 / 24)
    for name, ratio, variance in (
        ("risk_ratio", 9 / 5, 1 / 9 + 1 / 5 - 2 / 24),
        ("odds_ratio", 9 * 19 / (15 * 5), 1 / 9 + 1 / 15 + 1 / 5 + 1 / 19),
    ):
        assert found[name]["estimate"] == pytest.approx(ratio)
        assert found[name]["interval"] == pytest.approx(ratio * np.exp(z * variance**0.5))
    wilson = stats.binomtest(3, 17).proportion_ci(method="wilson")
    one_arm = Study(p0=0.2, looks=[17, 40]).analyse(treatment="3/17").unadjusted
    assert one_arm == {"effect": 3 / 17, "interval": pytest.approx(list(wilson))}


@pytest.mark.parametrize(
    ("counts", "has_risk_ratio"),
    [((0, 5), False), ((5, 0), False), ((24, 24), False), ((5, 24), True)],
)
def test_a_count_of_zero_leaves_a_ratio_undefined(counts, has_risk_ratio):
    analysis = analyse(README, counts, (24, 24))
    found = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["unadjusted"]
    assert (found["risk_ratio"] is not None, found["odds_ratio"]) == (has_risk_ratio, None)
    assert "because a count is zero" in repr(analysis)


def test_a_trial_that_closed_for_another_reason_has_no_decision():
    analysis = README.analyse("5/24", "12/24", look="stopped")
    assert (analysis.decision, kinds(analysis)) == ("continue", ["closed_early"])
    assert (analysis.p_value, analysis.confidence_interval, analysis.unbiased) == (None,) * 3
    for words in ("reached no decision", "0.292", f"{analysis.bf01:.3g}"):
        assert words in analysis.paragraph


@pytest.mark.parametrize("ordering", ["stagewise", "overall"])
def test_the_protocol_states_the_ordering_and_the_level(ordering):
    result = README.replace(ordering=ordering, confidence_level=0.8).calibrate()
    text = Content(result).html("prose", "estimation")
    assert f"the {ordering} ordering" in text
    assert "two-sided 80% confidence interval" in text


@pytest.mark.parametrize(
    ("options", "level"), [([], 0.9), (["--alpha", "0.1"], 0.8), (["--test", "two-sided"], 0.95)]
)
def test_init_writes_the_level_that_matches_alpha(cli, options, level):
    cli("init", "--rates", "0.2", "0.4", *options)
    study = Study.from_file("study.yaml")
    assert (study.ordering, study.confidence_level) == ("overall", level)
