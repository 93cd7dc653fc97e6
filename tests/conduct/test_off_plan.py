"""Inference when a trial leaves its plan, and the exact interval, checked by enumeration."""

import json
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import NO_TARGETS, analyse, kinds, reference
from scipy import stats

from bfcore import InputError, Study

REFERENCE = reference("attained")
PLAN = Study(
    rates=(0.2, 0.4), k=[None, 1.28], k_f=[2.3, 3], looks=[(20, 20), (56, 56)], **NO_TARGETS
)
ONE_ARM = Study(p0=0.2, looks=[17, 40], k=[None, 2], k_f=[6, 3], **NO_TARGETS)
SMALL = {
    "one arm, three looks": {"p0": 0.3, "looks": [5, 10, 16], "k": [0.1, 0.2, 0.5], "k_f": 3},
    "one arm, a lower rate": {"p0": 0.6, "test": "less", "looks": [6, 15], "k": [0.2, 0.4]},
    "unequal arms": {"looks": [(2, 3), (3, 6)], "k": [None, 0.6], "k_f": [1.7, 3]},
    "three looks": {
        "test": "superiority",
        "analysis_treatment": (2, 1),
        "looks": [(2, 2), (3, 3), (4, 5)],
        "k": [0.07, 0.15, 0.4],
        "k_f": [5, 2.5, 3],
    },
    "reduction with a margin": {
        "test": "reduction",
        "margin": -0.1,
        "looks": [(3, 2), (5, 4)],
        "k": [0.1, 0.3],
        "k_f": [2, 3],
    },
}


def endings(study, obeys_futility=True):
    """Count the sequences of outcomes that end the trial, by look and counts."""
    design, ended = study.calibrate().design, {}
    arms = len(design.looks[0])
    running, before = {(0,) * arms: 1}, (0,) * arms
    for look, size in enumerate(design.looks):
        efficacy, futility = design.regions(look)
        stops = (efficacy & design.rule.stop_for_efficacy) | (futility & obeys_futility)
        added, arrived = np.subtract(size, before), {}
        for counts, ways in running.items():
            for more in product(*(range(n + 1) for n in added)):
                now = tuple(np.add(counts, more).tolist())
                arrived[now] = arrived.get(now, 0) + ways * stats.binom.pmf(more, added, 0.5).prod()
        is_last = size == design.looks[-1]
        ended |= {
            (size, y): w * 2.0 ** sum(size) for y, w in arrived.items() if is_last or stops[y]
        }
        running, before = {y: w for y, w in arrived.items() if not stops[y]}, size
    return ended


def laws(ended, rates):
    """Return the chance of each ending (rows) at each of the rates (columns)."""
    rows = [
        w * (rates**y * (1 - rates) ** np.subtract(n, y)).prod(1) for (n, y), w in ended.items()
    ]
    assert np.sum(rows, axis=0) == pytest.approx(1)
    return np.array(rows)


@pytest.mark.parametrize("case", REFERENCE["inference"], ids=lambda case: str(case["responders"]))
def test_reference_p_values_and_intervals(case):
    study = Study(**case["study"], looks=case["looks"])
    found = analyse(study, case["responders"], case["looks"][-1]).to_dict()
    for name, value in case["expect"].items():
        assert found[name] == pytest.approx(value, abs=1e-6)


@cache
def intervals(name):
    study = Study(**SMALL[name], **NO_TARGETS)
    ended = endings(study)
    assert len({size for size, _ in ended}) == len(study.looks)
    return ended, np.array([analyse(study, y, n).confidence_interval for n, y in ended])


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_the_interval_covers_at_all_true_rates_and_is_not_slack(name):
    ended, limits = intervals(name)
    assert (limits[:, 0] < limits[:, 1]).all()
    # Coverage is least just outside a limit.
    effects = np.concatenate([limits[:, 0] - 1e-7, limits[:, 1] + 1e-7, np.linspace(-1, 1, 41)])
    rates = effects[:, None]
    if "p0" not in SMALL[name]:
        rates = np.array([(c, c + d) for d in effects for c in np.linspace(0, 1, 101)])
    rates = rates[((rates >= 0) & (rates <= 1)).all(axis=1)]
    effect = rates[:, -1] - (rates[:, 0] if rates.shape[1] == 2 else 0)
    for misses in (limits[:, :1] > effect + 1e-12, limits[:, 1:] < effect - 1e-12):
        assert 0.024 < (laws(ended, rates) * misses).sum(axis=0).max() <= 0.025 + 1e-6


@pytest.mark.parametrize("responders", [0, 7, 30])
@pytest.mark.parametrize("test", ["greater", "reduction", "two-sided"])
def test_one_look_in_one_arm_gives_clopper_pearson(test, responders):
    study = Study(p0=0.3, test=test, looks=[30], **NO_TARGETS)
    expected = stats.binomtest(responders, 30).proportion_ci()
    found = study.analyse(treatment=(responders, 30)).confidence_interval
    assert found == pytest.approx(expected, abs=1e-7)


def test_a_two_sided_test_with_stops_says_why_it_has_no_interval():
    study = Study(test="two-sided", looks=[(20, 20), (40, 40)], k_f=2, **NO_TARGETS)
    analysis = study.analyse("8/40", "22/40")
    assert (analysis.confidence_interval, analysis.p_value < 0.01) == (None, True)
    assert "two-sided test stops in both directions" in analysis.paragraph


@pytest.mark.parametrize("is_obeyed", [True, False])
def test_the_p_value_is_valid_whether_or_not_a_stop_that_does_not_bind_is_obeyed(is_obeyed):
    study = ONE_ARM.replace(binding_futility=False)
    ended = endings(study, is_obeyed)
    options = {(17,): {"look": "stopped"}, (40,): {}}
    p_values = np.array([analyse(study, y, n, **options[n]).p_value for n, y in ended])
    at_most = (p_values <= p_values[:, None]) @ laws(ended, np.array([[0.2]]))
    assert (at_most.ravel() <= p_values + 1e-9).all()


def test_counts_that_only_an_overruled_stop_leads_to_are_described_so():
    free = ONE_ARM.replace(binding_futility=False).analyse(treatment="1/40")
    bound = ONE_ARM.analyse(treatment="1/40")
    for analysis in (free, bound):
        assert analysis.p_value == pytest.approx(1 - 0.8**40)
        assert "was overruled" in analysis.paragraph
        assert "no stop" not in analysis.paragraph
        assert analysis.unbiased is None
    assert ["binding_stop_overruled" in kinds(each) for each in (free, bound)] == [False, True]


def test_earlier_counts_show_a_stop_that_the_last_counts_do_not():
    obeyed, overruled = (ONE_ARM.analyse(treatment="13/40", earlier=[x]) for x in ("6/17", "1/17"))
    assert obeyed.p_value == ONE_ARM.analyse(treatment="13/40").p_value
    assert overruled.p_value == pytest.approx(stats.binom.sf(12, 40, 0.2))
    assert obeyed.p_value < overruled.p_value - 1e-4
    assert "binding_stop_overruled" in set(kinds(overruled)) - set(kinds(obeyed))
    assert "called for no stop" in repr(obeyed)
    assert "futility stop at look 1, and that stop was overruled" in overruled.paragraph


@pytest.mark.parametrize(("counts", "earlier"), [("20/40", ["12/17"]), ("39/40", None)])
def test_past_an_efficacy_stop_nothing_is_adjusted(counts, earlier):
    analysis = ONE_ARM.replace(k=[0.05, 2]).analyse(treatment=counts, earlier=earlier)
    assert (analysis.p_value, analysis.confidence_interval, analysis.unbiased) == (None,) * 3
    assert "past_efficacy_stop" in kinds(analysis)
    assert "because the trial went on past an efficacy stop" in analysis.paragraph


def test_earlier_counts_give_their_sizes_and_may_add_a_look(cli):
    Path("plan.json").write_text(json.dumps(PLAN.to_dict()))
    command = ["analyse", "plan.json", "--control", "12/58", "--treatment", "22/55", "--json"]
    found = json.loads(cli(*command, "--earlier", "4/19, 8/22")[1])
    amended = PLAN.replace(looks=[(19, 22), (58, 55)]).analyse("12/58", "22/55")
    assert found["attained"]["looks"] == [[19, 22], [58, 55]]
    assert found["p_value"] == amended.p_value
    assert found["study"]["earlier"] == [["4/19", "8/22"]]
    found = json.loads(cli(*command, "--earlier", "4/19, 8/22", "--earlier", "7/35, 14/36")[1])
    assert found["attained"]["looks"] == [[19, 22], [35, 36], [58, 55]]


@pytest.mark.parametrize(
    ("earlier", "cause"),
    [
        ([["13/20", "7/20"]], "cannot be followed by"),
        ([["4/20", "7/56"]], "each arm must grow"),
        ([["4/20"]], "needs both control and treatment"),
    ],
)
def test_impossible_earlier_counts_are_refused(earlier, cause):
    with pytest.raises(InputError, match=cause):
        PLAN.analyse("12/56", "22/56", earlier=earlier)


def test_earlier_counts_must_cover_every_look():
    study = Study(p0=0.2, looks=[10, 20, 30], **NO_TARGETS)
    assert study.analyse(treatment="6/14", earlier=[(4, 9)]).to_dict()["look"] == "look 2 of 3"
    with pytest.raises(InputError, match="gives 1 look, but the counts belong to look 3"):
        study.analyse(treatment="12/30", earlier=["4/10"]).to_dict()


def test_a_stop_that_does_not_bind_is_a_recommendation_until_it_is_followed():
    study = PLAN.replace(binding_futility=False)
    analysis = study.analyse("5/20", "5/20")
    assert (analysis.decision, analysis.paragraph, analysis.p_value) == ("futility", None, None)
    assert "recommended" in str(analysis).splitlines()[0]
    assert 0 < analysis.predictive_success < analysis.conditional_power
    stopped = study.analyse("5/20", "5/20", look="stopped")
    assert stopped.p_value == PLAN.analyse("5/20", "5/20").p_value
    assert "stopped for futility" in stopped.paragraph
    assert stopped.confidence_interval is None


def test_a_futility_threshold_under_one_is_warned_of():
    assert "futility_favours_h1" in kinds(PLAN.replace(k_f=[0.9, 3]).calibrate())
    assert "futility_favours_h1" not in kinds(PLAN.calibrate())


def test_both_posteriors_are_given_and_explained():
    analysis = PLAN.analyse("11/56", "21/56")
    control, treatment = stats.beta(12, 46), stats.beta(22, 36)
    above = analysis.to_dict()["estimates"]["difference"]["above_zero"]
    assert above == pytest.approx(control.expect(treatment.sf), abs=1e-8)
    for text in (f"{above:.4f}", f"{analysis.posterior_h1:.4f}", "exactly no effect"):
        assert text in repr(analysis)
    assert f"was {analysis.bf01:.3f}." in analysis.paragraph


def test_a_rounded_bayes_factor_stays_on_its_side_of_the_threshold():
    bf01 = PLAN.analyse("11/56", "21/56").bf01
    k = (bf01 + round(bf01, 3)) / 2
    analysis = PLAN.replace(k=[None, k]).analyse("11/56", "21/56")
    shown = float(analysis.paragraph.split("alternative) was ")[1].split(". ")[0])
    assert (shown < k) == (bf01 < k)


@pytest.mark.parametrize("case", REFERENCE["hold_alpha"], ids=lambda case: str(case["attained"]))
def test_hold_alpha_lowers_the_last_k_from_the_sizes_alone(case):
    study = Study(**case["study"], looks=case["looks"])
    first, last = case["attained"]
    earlier = [[(4, first[0]), (8, first[1])]]
    found = [analyse(study, y, last, earlier=earlier, look=2) for y in ((11, 21), (20, 9))]
    assert found[0].to_dict()["thresholds"] == found[1].to_dict()["thresholds"]
    unheld = analyse(study.replace(hold_alpha=False), (11, 21), last, earlier=earlier, look=2)
    for analysis, name in ((found[0], "frequentist"), (unheld, "unheld")):
        attained = analysis.to_dict()["attained"]["frequentist"]
        assert {key: attained[key] for key in case[name]} == pytest.approx(case[name], abs=1e-6)
    assert found[0].attained.plan.calibrate().frequentist == found[0].attained.frequentist
    is_lowered = case["k"][-1] < 1.28
    assert (found[0].to_dict()["thresholds"]["k"] < 1.28) == is_lowered
    assert ("was lowered from 1.28" in found[0].paragraph) == is_lowered


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        ("9/22", {"look": "final"}),
        ("9/36", {"look": "interim"}),
        ("1/17", {"look": "stopped"}),
        ("12/36", {}),
        ("9/22", {"look": 2, "earlier": ["3/8", "6/17"]}),
    ],
)
def test_a_stored_analysis_opens_at_the_look_that_it_had(counts, options, tmp_path):
    stored = ONE_ARM.replace(binding_futility=False).analyse(treatment=counts, **options).to_dict()
    (tmp_path / "analysis.json").write_text(json.dumps(stored))
    assert Study.from_file(tmp_path / "analysis.json").analyse().to_dict() == stored


@pytest.mark.parametrize(
    ("looks", "planned", "with_added"),
    [
        ([40], None, ["1/17"]),
        ([17, 40], ["5/17"], ["0/8", "5/17"]),
        ([17, 40], ["5/17"], ["5/17", "5/30"]),
    ],
)
def test_an_added_look_promises_no_futility_stop(looks, planned, with_added):
    keys = {"p0": 0.2, "k": 1 / 2, "frequentist_alpha": 0.018, "hold_alpha": True}
    study = Study(looks=looks, **keys, **NO_TARGETS)
    plain, added = (study.analyse(treatment="14/40", earlier=e) for e in (planned, with_added))
    assert added.to_dict()["thresholds"] == plain.to_dict()["thresholds"]
    assert added.p_value == pytest.approx(plain.p_value)
    assert "binding_stop_overruled" not in kinds(added)


def test_a_skipped_look_is_left_out_once_the_present_one_is_named():
    study = Study(p0=0.2, looks=[10, 20, 40], k_f=[9, 2, 3], **NO_TARGETS)
    analysis = study.analyse(treatment="14/40", earlier=["7/21"], look="final")
    assert (analysis.attained.design.looks, analysis.attained.design.rule.k_f) == (
        ((21,), (40,)),
        (2, 3),
    )


def test_an_error_that_no_last_k_can_hold_is_not_said_to_be_held():
    study = ONE_ARM.replace(k=[0.9, 0.3], frequentist_alpha=0.05, hold_alpha=True)
    analysis = study.analyse(treatment="22/40", earlier=["3/12"])
    assert "alpha_cannot_be_held" in kinds(analysis)
    assert "to hold the type-I error" not in f"{analysis} {analysis.paragraph}"
    assert "lowered_on_plan" in kinds(study.replace(frequentist_alpha=0.001).calibrate())
