"""What an analysis adds to the Bayes factor, against outside values and against every path.

The enumeration counts sequences of outcomes in whole numbers, with the exact Bayes factors of
`rational`. It shares no code with bfcore.
"""

import json
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod

import numpy as np
import pytest
import rational
from helpers import NO_TARGETS, analyse, reference
from scipy import stats

from bfcore import InputError, Study

REFERENCE = reference("rules")
SEARCHED = {
    "rates": (0.2, 0.4),
    "k": "auto",
    "k_f": "auto",
    "frequentist_power": 0.8,
    "frequentist_alpha": 0.1,
    "criterion": "frequentist_expected_n",
    **NO_TARGETS,
}
PLAN = Study(
    rates=(0.2, 0.4), k=[None, 1.28], k_f=[2.3, 3], looks=[(20, 20), (56, 56)], **NO_TARGETS
)
SMALL = {
    "two arms": {
        "test": "greater",
        "looks": [(3, 2), (5, 5)],
        "k": [None, 0.6],
        "k_f": [1.7, 3],
        "rates": (0.3, 0.6),
    },
    "two-sided": {
        "test": "two-sided",
        "analysis_control": (1, 2),
        "looks": [(3, 3), (4, 5)],
        "k": [None, 0.7],
        "k_f": [1.3, 1.5],
        "rates": (0.6, 0.2),
    },
    "three looks, efficacy stops": {
        "test": "superiority",
        "analysis_treatment": (2, 1),
        "looks": [(2, 2), (3, 4), (5, 5)],
        "k": [0.07, 0.15, 0.4],
        "k_f": [5, 2.5, 3],
        "rates": (0.25, 0.7),
    },
    "one arm, three looks, efficacy stops": {
        "test": "less",
        "p0": Fraction(3, 5),
        "analysis_treatment": (2, 3),
        "looks": [(5,), (9,), (14,)],
        "k": [0.1, 0.2, 0.45],
        "k_f": [3.5, 2, 3],
        "rates": (0.3,),
    },
}
each_small_design = pytest.mark.parametrize("name", SMALL)


def study_of(keys):
    return Study(**NO_TARGETS, **keys | ({"p0": float(keys["p0"])} if "p0" in keys else {}))


def bf01(keys, counts, size):
    null, alternative = (rational.sequence_chance(keys, "analysis", h) for h in ("h0", "h1"))
    return null(counts, size) / alternative(counts, size)


@cache
def _verdict(frozen, look, counts):
    keys = dict(frozen)
    value, k, k_f = bf01(keys, counts, keys["looks"][look]), keys["k"][look], keys["k_f"][look]
    if k_f is not None and value >= Fraction(str(k_f)):
        return "futility"
    if k is not None and value < Fraction(str(k)):
        return "efficacy"
    return "inconclusive" if look == len(keys["looks"]) - 1 else "continue"


def verdict(keys, look, counts):
    frozen = tuple((key, tuple(v) if isinstance(v, list) else v) for key, v in keys.items())
    return _verdict(frozen, look, counts)


def paths(keys, look=-1, counts=None):
    """Yield each way for the trial to go on from a look: its counts by look, and its sequences."""
    before = keys["looks"][look] if counts else (0,) * len(keys["looks"][0])
    added = [n - m for n, m in zip(keys["looks"][look + 1], before, strict=True)]
    for more in product(*(range(n + 1) for n in added)):
        ways = prod(map(comb, added, more))
        now = tuple(y + z for y, z in zip(counts or before, more, strict=True))
        if verdict(keys, look + 1, now) != "continue":
            yield (now,), ways
        else:
            yield from (((now, *rest), ways * n) for rest, n in paths(keys, look + 1, now))


def endings(keys):
    """Count the sequences that end the trial, by look and counts."""
    ended = Counter()
    for path, ways in paths(keys):
        ended[len(path) - 1, path[-1]] += ways
    return ended


def law(keys, ended, chance):
    return np.array([float(n * chance(y, keys["looks"][look])) for (look, y), n in ended.items()])


def success(keys, chance):
    ended = endings(keys)
    return law(keys, ended, chance) @ [verdict(keys, *end) == "efficacy" for end in ended]


def untruncated(keys):
    return rational.sequence_chance(keys | {"test": "two-sided"}, "analysis", "h1")


def null_rates(keys, steps):
    if "p0" in keys:
        return [(float(keys["p0"]),)]
    grid = np.linspace(0, 1, steps)
    inside = product(grid[::25], repeat=2) if keys["test"] == "superiority" else ()
    return [*zip(grid, grid, strict=True), *((p1, p2) for p1, p2 in inside if p2 < p1)]


def null_laws(keys, ended):
    """Return the chance of each ending (rows), at many rates that H0 allows (columns)."""
    chance = rational.at_rates(np.transpose(null_rates(keys, 1001)))
    return np.array([n * chance(y, keys["looks"][look]) for (look, y), n in ended.items()])


@cache
def ended_analyses(name):
    keys = SMALL[name]
    ended, study = endings(keys), study_of(keys)
    return keys, ended, [analyse(study, y, keys["looks"][look]) for look, y in ended]


@pytest.mark.parametrize("case", REFERENCE["conduct"], ids=lambda case: str(case["responders"]))
def test_reference_values(case):
    study, expect = Study(**case["study"], looks=case["looks"]), case["expect"]
    size = case["looks"][case["look"] - 1]
    found = analyse(study, case["responders"], size, look=case["look"]).to_dict()
    assert found["estimates"].keys() == expect["estimates"].keys()
    for name, estimate in expect["estimates"].items():
        assert found["estimates"][name]["mean"] == pytest.approx(estimate["mean"], abs=1e-9)
        assert found["estimates"][name]["interval"] == pytest.approx(estimate["interval"], abs=1e-6)
    for name in ("predictive_success", "conditional_power", "unbiased", "p_value"):
        tolerance = 1e-6 if name == "p_value" else 1e-9
        assert found[name] == (
            pytest.approx(expect[name], abs=tolerance) if name in expect else None
        )


def one_prior(prior, **keys):
    """Return a single arm whose posterior probabilities come from one untruncated prior."""
    priors = {"analysis_treatment": prior, "analysis_null_treatment": prior}
    return Study(test="superiority", prior_odds_h1="implied", **priors, **keys, **NO_TARGETS)


def test_the_predictive_probability_of_phase1b():
    study = one_prior((0.6, 0.4), p0=0.6, posterior_efficacy=0.9, k_f=None, looks=[23, 40])
    assert study.analyse(treatment="16/23").predictive_success == pytest.approx(0.5655589, abs=1e-7)


def test_the_mixture_posterior_of_phase1b():
    parts = [{"weight": 0.5, "prior": shapes} for shapes in ([0.6, 0.4], [1, 1])]
    analysis = one_prior({"mixture": parts}, p0=0.6).analyse(treatment="10/23")
    assert analysis.posterior_h1 == pytest.approx(0.05559802, abs=1e-8)


def test_the_estimate_and_p_value_of_clinsimon():
    study = Study(p0=0.25, test="superiority", k=0.25, k_f=2, looks=[11, 39], **NO_TARGETS)
    assert [study.analyse(treatment=(x, 11)).decision for x in (2, 3)] == ["futility", "continue"]
    analysis = study.analyse(treatment="16/39")
    assert analysis.unbiased == {"treatment": pytest.approx(0.429, abs=5e-4)}
    assert analysis.p_value == pytest.approx(0.019, abs=5e-4)


@each_small_design
def test_every_ending_gets_the_enumerated_decision(name):
    keys, ended, analyses = ended_analyses(name)
    assert [analysis.decision for analysis in analyses] == [verdict(keys, *end) for end in ended]
    # Every stop that the design has can happen, so the other tests do meet each of them.
    stops = {(look, verdict(keys, look, y)) for look, y in ended}
    for look, k in enumerate(keys["k"]):
        assert (look, "futility") in stops
        assert ((look, "efficacy") in stops) == (k is not None)


@each_small_design
def test_the_estimates_are_unbiased_at_any_rates(name):
    keys, ended, analyses = ended_analyses(name)
    unbiased = np.array([list(analysis.unbiased.values()) for analysis in analyses])
    naive = np.array([np.divide(y, keys["looks"][look]) for look, y in ended])
    # The mean is a polynomial in the rates, which more points than its degree pin down.
    worst_naive = 0
    for rates in product(*(np.linspace(0, 1, n + 2) for n in keys["looks"][-1])):
        chances = law(keys, ended, rational.at_rates(rates))
        assert chances @ unbiased == pytest.approx(rates, abs=1e-12)
        worst_naive = max(worst_naive, *np.abs(chances @ naive - rates))
    assert worst_naive > 0.005


@each_small_design
def test_the_estimate_is_the_mean_first_proportion_of_the_paths_that_end_alike(name):
    keys, ended, analyses = ended_analyses(name)
    sums = dict.fromkeys(ended, 0)
    for path, ways in paths(keys):
        sums[len(path) - 1, path[-1]] += ways * np.divide(path[0], keys["looks"][0])
    for (end, ways), analysis in zip(ended.items(), analyses, strict=True):
        assert list(analysis.unbiased.values()) == pytest.approx(sums[end] / ways, abs=1e-12)


@each_small_design
def test_the_p_value_is_valid(name):
    keys, ended, analyses = ended_analyses(name)
    p_values = np.array([analysis.p_value for analysis in analyses])
    at_most = p_values <= p_values[:, None]
    assert ((at_most @ null_laws(keys, ended)).max(axis=1) <= p_values + 2e-6).all()


@each_small_design
def test_the_p_value_is_the_largest_stage_wise_tail(name):
    keys, ended, analyses = ended_analyses(name)
    last = len(keys["looks"]) - 1

    def rank(look, counts):
        is_success = verdict(keys, look, counts) == "efficacy"
        stage = look if is_success else 2 * last - look
        return stage, bf01(keys, counts, keys["looks"][look])

    ranks = [rank(*end) for end in ended]
    as_extreme = np.array([[other <= own for other in ranks] for own in ranks])
    tails = (as_extreme @ null_laws(keys, ended)).max(axis=1)
    assert [analysis.p_value for analysis in analyses] == pytest.approx(tails, abs=1e-5)


@each_small_design
def test_forecasts_are_sums_over_the_paths_to_come(name):
    keys = SMALL[name]
    study, looks = study_of(keys), keys["looks"]
    truths = untruncated(keys), rational.at_rates(keys["rates"])
    for look, counts in {(i, y) for path, _ in paths(keys) for i, y in enumerate(path[:-1])}:
        won = [
            (path[-1], looks[look + len(path)], ways)
            for path, ways in paths(keys, look, counts)
            if verdict(keys, look + len(path), path[-1]) == "efficacy"
        ]
        expected = [
            float(
                sum(ways * chance(y, size) for y, size, ways in won) / chance(counts, looks[look])
            )
            for chance in truths
        ]
        analysis = analyse(study, counts, looks[look])
        found = [analysis.predictive_success, analysis.conditional_power]
        assert found == pytest.approx(expected, abs=1e-12)
        assert (analysis.unbiased, analysis.p_value, analysis.paragraph) == (None, None, None)


@each_small_design
@pytest.mark.parametrize("forecast", ["predictive_success", "conditional_power"])
def test_forecasts_average_to_the_chance_of_success(name, forecast):
    keys = SMALL[name]
    study, first = study_of(keys), keys["looks"][0]
    is_bayesian = forecast == "predictive_success"
    chance = untruncated(keys) if is_bayesian else rational.at_rates(keys["rates"])
    mean = 0
    for counts in product(*(range(n + 1) for n in first)):
        analysis = analyse(study, counts, first)
        value = {"efficacy": 1, "futility": 0}.get(analysis.decision, getattr(analysis, forecast))
        mean += prod(map(comb, first, counts)) * chance(counts, first) * value
    assert mean == pytest.approx(success(keys, chance), abs=1e-12)


def test_a_plan_leaves_nothing_to_search():
    result = Study(**SEARCHED).calibrate()
    plan = result.plan
    assert (plan.looks, plan.k, plan.k_f) == (PLAN.looks, PLAN.k, PLAN.k_f)
    assert Study(**json.loads(json.dumps(plan.to_dict()))).calibrate().design == result.design


@pytest.mark.parametrize(
    ("counts", "look"), [(("4/18", "7/17"), 1), (("9/23", "2/24"), 1), (("11/52", "21/51"), 2)]
)
def test_thresholds_are_not_searched_again_because_data_came_in(counts, look):
    searched, fixed = (s.analyse(*counts, look=look).to_dict() for s in (Study(**SEARCHED), PLAN))
    assert searched["thresholds"] == {"k": PLAN.k[look - 1], "k_f": PLAN.k_f[look - 1]}
    for name in ("decision", "predictive_success", "conditional_power", "unbiased", "p_value"):
        assert searched[name] == fixed[name]
    assert searched["attained"]["frequentist"] == fixed["attained"]["frequentist"]


def test_a_missed_target_at_the_attained_sizes_is_reported_and_not_mended():
    attained = Study(**SEARCHED).analyse("11/52", "21/51", look="final").attained
    assert attained.to_dict()["thresholds"] == {"k": [None, 1.28], "k_f": [2.3, 3]}
    assert attained.frequentist.type1_error > 0.1
    assert attained.frequentist.power < 0.8
    assert len(attained.missed) == 2


@pytest.mark.parametrize(
    ("name", "look", "size"),
    [
        ("two arms", 0, (2, 4)),
        ("two arms", 1, (4, 6)),
        ("three looks, efficacy stops", 1, (4, 3)),
        ("one arm, three looks, efficacy stops", 0, (7,)),
        ("one arm, three looks, efficacy stops", 2, (12,)),
    ],
)
def test_error_rates_are_those_of_the_attained_sizes(name, look, size):
    planned = SMALL[name]
    looks = [size if i == look else other for i, other in enumerate(planned["looks"])]
    keys = planned | {"looks": looks}
    analysis = analyse(study_of(planned), (1,) * len(size), size, look=look + 1)
    assert "off_plan" in [caution.kind for caution in analysis.cautions]
    assert analysis.decision == verdict(keys, look, (1,) * len(size))

    attained, ended = analysis.attained, endings(keys)
    assert list(attained.design.looks) == looks
    power = success(keys, rational.at_rates(keys["rates"]))
    assert attained.frequentist.power == pytest.approx(power, abs=1e-12)
    errors = [verdict(keys, *end) == "efficacy" for end in ended] @ null_laws(keys, ended)
    assert attained.frequentist.type1_error == pytest.approx(errors.max(), abs=1e-5)


def test_estimates_stay_unbiased_when_the_trial_ends_off_plan():
    study = study_of(SMALL["two arms"])
    keys = SMALL["two arms"] | {"looks": [(3, 2), (4, 6)]}
    ended = endings(keys)
    analyses = (analyse(study, y, keys["looks"][look], look=look + 1) for look, y in ended)
    unbiased = np.array([list(analysis.unbiased.values()) for analysis in analyses])
    for rates in product((0.1, 0.5, 0.8), repeat=2):
        assert law(keys, ended, rational.at_rates(rates)) @ unbiased == pytest.approx(rates)


@pytest.mark.parametrize(
    ("treated", "decisions"),
    [
        (21, {"final": "efficacy", "interim": "continue"}),
        (13, {"final": "inconclusive", "interim": "futility"}),
        (5, {"final": "futility", "interim": "futility"}),
    ],
)
def test_a_trial_that_lost_a_tenth_of_its_patients_gets_both_readings(treated, decisions):
    counts = (10, 50), (treated, 51)
    analysis = PLAN.analyse(*counts)
    assert analysis.decisions == analysis.to_dict()["decisions"] == decisions
    assert analysis.decision == decisions["final"]
    assert "look_in_doubt" in [caution.kind for caution in analysis.cautions]
    for look, decision in decisions.items():
        named = PLAN.analyse(*counts, look=look)
        assert (named.decision, named.decisions) == (decision, {look: decision})
        assert "look_in_doubt" not in [caution.kind for caution in named.cautions]
        assert (named.predictive_success is None) == (look == "final")


@pytest.mark.parametrize(
    ("size", "reading"),
    [((20, 20), "interim"), ((18, 17), "interim"), ((56, 56), "final"), ((58, 59), "final")],
)
def test_a_look_that_is_not_in_doubt_gets_one_reading(size, reading):
    assert list(analyse(PLAN, (4, 7), size).decisions) == [reading]


@pytest.mark.parametrize("look", [0, 3, "last"])
def test_a_look_that_the_plan_lacks_is_refused(look):
    with pytest.raises(InputError):
        PLAN.analyse("4/20", "7/20", look=look).to_dict()


def test_counts_that_no_path_reaches_get_no_unbiased_rate():
    keys = SMALL["one arm, three looks, efficacy stops"]
    assert (2, (14,)) not in endings(keys)
    analysis = analyse(study_of(keys), (14,), (14,))
    assert analysis.unbiased is None
    assert "unreachable" in [caution.kind for caution in analysis.cautions]


def test_counts_too_large_for_a_lattice_get_all_that_needs_none():
    counts = {"control": (20_000, 100_000), "treatment": (20_700, 100_000)}
    found = PLAN.analyse(**counts).to_dict()
    json.dumps(found, allow_nan=False)
    assert found["decision"] == "efficacy"
    assert found["posterior_h1"] == pytest.approx(1 / (1 + found["bf01"]))
    assert found["paragraph"]
    for name in ("attained", "unbiased", "p_value", "predictive_success", "conditional_power"):
        assert found[name] is None

    posteriors = {arm: stats.beta(1 + y, 1 + n - y) for arm, (y, n) in counts.items()}
    control, treatment = posteriors.values()
    # At this size the difference is as good as normal.
    spread = np.hypot(control.std(), treatment.std())
    posteriors["difference"] = stats.norm(treatment.mean() - control.mean(), spread)
    for name, posterior in posteriors.items():
        estimate = found["estimates"][name]
        assert estimate["mean"] == pytest.approx(posterior.mean(), abs=1e-12)
        assert estimate["interval"] == pytest.approx(posterior.interval(0.95), abs=1e-6)
