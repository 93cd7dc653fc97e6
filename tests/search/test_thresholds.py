"""Thresholds for each look, and the search for them."""

from itertools import combinations, product

import numpy as np
import pytest
from helpers import NO_TARGETS, kinds, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from bfcore import InfeasibleError, InputError, Study, tables
from bfcore._core.design import Design, courses
from bfcore._core.rule import Rule, Thresholds
from bfcore._core.store import Store
from bfcore._search.problem import misses
from bfcore._study.to_problem import targets_of
from bfcore.notebook import simulate

RULES = reference("rules")
AUTO = NO_TARGETS | {"k": "auto", "k_f": "auto", "criterion": "frequentist_expected_n"}
ORDINARY = Study(**AUTO, rates=(0.2, 0.4), frequentist_alpha=0.1, frequentist_power=0.8)


def assert_agrees(found, case):
    assert found["looks"] == case["looks"]
    assert found["characteristics"] == pytest.approx(case["characteristics"], abs=1e-9)
    for name, value in case["frequentist"].items():
        tolerance = 1e-6 if name.startswith("type1_error") else 1e-9
        assert found["frequentist"][name] == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("case", RULES["per_look"] + RULES["margin"] + RULES["mixture"])
def test_reference_evaluations(case):
    assert_agrees(Study(**case["study"]).evaluate(case["looks"]).to_dict(), case)


@pytest.mark.slow
@pytest.mark.parametrize("case", RULES["threshold_search"])
def test_reference_searches(case):
    result = Study(**case["study"]).calibrate()
    assert_agrees(result.to_dict(), case)
    theirs = result.plan.replace(k=case["k"], k_f=case["k_f"]).calibrate()
    assert tables.decisions(result.design).equals(tables.decisions(theirs.design))
    assert "not_proven_best" not in kinds(result)


@pytest.mark.slow
@pytest.mark.parametrize("case", RULES["three_looks"])
def test_three_looks_are_near_the_optimum_and_say_that_they_are_not_proven(case):
    result = Study(**case["study"]).calibrate()
    assert 1 - 1e-9 < result.frequentist.expected_n / case["expected_size"] < 1.03
    assert result.plan.calibrate().missed == ()
    assert "not_proven_best" in kinds(result)


@pytest.mark.parametrize(
    ("rates", "most", "theirs"),
    [((0.1, 0.3), 28, 30.72), ((0.2, 0.4), 60, 42.14), ((0.3, 0.5), 56, 49.17)],
)
def test_the_curtailed_designs_of_law_and_others_are_matched(rates, most, theirs):
    study = ORDINARY.replace(rates=rates, null_rates=rates[0], frequentist_alpha=0.15)
    study = study.replace(test="superiority", stop_for_efficacy=True)
    result = study.evaluate([(n, n) for n in range(4, most + 1, 4)])
    assert result.frequentist.expected_n < theirs
    assert result.frequentist.type1_error <= 0.15
    assert result.frequentist.power >= 0.8


def counts_of(design, look):
    """Return the most responders that stop a single arm, and the fewest that let it succeed."""
    efficacy, futility = design.regions(look)
    return int(futility.sum()) - 1, int((~efficacy).sum())


@pytest.mark.parametrize("test", ["greater", "superiority"])
@pytest.mark.parametrize(
    ("criterion", "rule", "size"),
    [("frequentist_expected_n", (3, 17, 10, 37), 26.02), ("minimax", (3, 19, 10, 36), 28.26)],
)
def test_simons_designs_follow_from_his_inputs(test, criterion, rule, size):
    study = ORDINARY.replace(p0=0.2, rates=0.4, frequentist_power=0.9, test=test)
    result = study.replace(criterion=criterion).calibrate()
    (m,), (n,) = result.design.looks
    assert (counts_of(result.design, 0)[0], m, counts_of(result.design, 1)[1] - 1, n) == rule
    assert round(result.frequentist.expected_n, 2) == size


def test_the_design_in_the_readme_of_bop2fe():
    study, looks = Study(**NO_TARGETS, p0=0.2, test="superiority", rates=0.4), range(10, 41, 5)

    def thresholds(counts):
        return [study.analyse(treatment=pair).bf01 for pair in zip(counts, looks, strict=True)]

    k_f, k = thresholds([1, 2, 3, 5, 7, 9, 11]), thresholds([5, 7, 8, 9, 9, 10, 11])
    found = study.replace(k=k, k_f=k_f).evaluate(looks).frequentist
    expected = (0.09090443, 0.88419564, 20.270003)
    assert (found.type1_error, found.power, found.expected_n) == pytest.approx(expected, abs=1e-6)


def test_the_borrowing_design_in_the_tests_of_rbest():
    priors = dict.fromkeys(["analysis_control", "analysis_null_control"], (4, 16))
    study = Study(**priors, test="superiority", posterior_efficacy=0.975, prior_odds_h1="implied")
    design = study.replace(k_f=None).evaluate([(20, 40)]).design
    found = [100 * design.course((rate, rate)).success for rate in np.arange(1, 7) / 10]
    assert found == pytest.approx([0, 1.6, 6.1, 13.7, 26.0, 44.4], abs=2.5)  # theirs is simulated


def test_the_usual_posterior_rule_needs_the_implied_odds_and_says_so():
    study = Study(**NO_TARGETS, test="superiority", p0=0.2, stop_for_efficacy=True)
    study = study.replace(posterior_efficacy=0.6, posterior_futility=0.7, looks=[10, 20, 30, 40])
    for odds, going, warned in ((1, [4, 6, 9, 11], True), ("implied", [2, 5, 7, 9], False)):
        result = study.replace(prior_odds_h1=odds).calibrate()
        assert [counts_of(result.design, look)[1] for look in range(4)] == going
        assert ("prior_odds" in kinds(result)) == warned
        assert Study(**result.study.to_dict()) == result.study
    assert study.replace(prior_odds_h1=4).k == pytest.approx(result.study.k)


def every_threshold(study, size, side):
    """Return a threshold for each way to part the outcomes at a size."""
    values = np.exp(np.unique(study.model.log_bf01(size).round(9)))
    between = [values[0] / 2, *np.sqrt(values[:-1] * values[1:]), values[-1] * 2]
    asked = study.to_dict()[side]
    if isinstance(asked, float):
        return [asked]
    limit = asked if isinstance(asked, dict) else {}
    low, high = limit.get("min", 0), limit.get("max", np.inf)
    return [*(v for v in between if low <= v <= high), *limit.values()]


def candidates(study):
    """Yield all pairs of looks, with all thresholds at the first."""
    sizes = [(n,) * len(study.model.arm_names) for n in range(study.n_min, study.n_max + 1)]
    bar = study.k_f if isinstance(study.k_f, float) else np.inf
    for looks in combinations(sizes, 2):
        early = [min(k, bar) for k in every_threshold(study, looks[0], "k")]
        for k, k_f in product(
            early if study.stop_for_efficacy else [None], every_threshold(study, looks[0], "k_f")
        ):
            yield looks, Thresholds(k, max(k or 0, k_f))


def exhaustive(study):
    """Return the best final total and expected size, from each design's own evaluation."""
    model, store, targets = study.model, Store(), targets_of(study, study.model)
    prior = model.design_h1 if study.criterion == "expected_n_h1" else model.design_h0
    bar = study.k_f if isinstance(study.k_f, float) else None

    def design(looks, interim, k):
        last = Thresholds(min(k, bar or np.inf), bar)
        k, k_f = zip(interim, last, strict=True)
        return Design(model, Rule(k, k_f, bool(k[0]), study.binding_futility), looks)

    def rank(candidate):
        (course,) = courses(design(*candidate, 1), [prior], store)
        return sum(candidate[0][1]) * (study.criterion == "minimax"), course.expected_n

    for looks, interim in sorted(candidates(study), key=rank):
        for k in sorted(every_threshold(study, looks[1], "k")):
            miss = next(misses(design(looks, interim, k), targets, store), None)
            if miss is None:
                return rank((looks, interim))
            if miss.target.is_ceiling:
                break  # a laxer k only adds to it
    return None


@st.composite
def small_searches(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    test = pick("greater", "superiority", "two-sided", "less", "reduction")
    flip = -1 if test in ("less", "reduction") else 1
    k, k_f = pick(("auto", "auto"), ({"max": 0.5}, {"min": 1}), ("auto", 2), (0.5, "auto"))
    keys = {
        "test": test,
        "k": k,
        "k_f": k_f,
        "design_control": pick((1, 6), (2.5, 12))[::flip],
        "design_treatment": pick((6, 1), (9, 1.5))[::flip],
        "rates": (0.1, 0.85)[::flip],
        "power": pick(0.7, 0.8),
        "alpha": pick(0.15, 0.08, None),
        "ce_h0": pick(None, None, 0.3),
        "futility_h0": pick(None, None, 0.5),
        "frequentist_power": pick(None, 0.75),
        "frequentist_alpha": pick(None, 0.2),
        "binding_futility": pick(True, True, False),
        "criterion": pick("expected_n_h0", "minimax", "expected_n_h1"),
        "stop_for_efficacy": pick(False, True),
    }
    if draw(st.booleans()):
        return Study(**keys | {"p0": 0.5, "rates": keys["rates"][1]}, n_min=2, n_max=8)
    keys["power_rates"] = pick(None, (0, 0.25) if flip == 1 else (0.75, 1))
    return Study(**keys, n_min=2, n_max=5, null_rates=pick((0, 1), (0.1, 0.3)))


def ranking(result):
    study, found = result.study, result.characteristics
    size = found.expected_n_h1 if study.criterion == "expected_n_h1" else found.expected_n_h0
    return sum(result.design.looks[-1]) * (study.criterion == "minimax"), size


def calibrated(study):
    try:
        return study.calibrate()
    except InfeasibleError:
        return None


@settings(max_examples=50)
@given(small_searches())
def test_the_search_for_thresholds_equals_exhaustive_search(study):
    result = calibrated(study)
    assert (result and ranking(result)) == pytest.approx(exhaustive(study), abs=1e-9)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    small_searches(), st.sampled_from([1, 2, 3]), st.booleans(), st.sampled_from(["blocks", "free"])
)
def test_searched_is_never_worse_than_fixed_and_its_plan_gives_it_again(study, stages, early, grid):
    study = study.replace(
        stages=stages, futility_h0=None, sustain=0, n_max=15, k="auto", k_f="auto"
    )
    study = study.replace(stop_for_efficacy=early, grid=grid)
    result, fixed = calibrated(study), calibrated(study.replace(k=1 / 3, k_f=3))
    if fixed:
        assert ranking(result) <= (ranking(fixed)[0], ranking(fixed)[1] + 1e-9)
    if result:
        again = Study(**result.plan.to_dict()).calibrate()
        assert (again.design, again.missed) == (result.design, ())
        assert again.characteristics == result.characteristics
        assert "unsearched" not in kinds(again)


def test_one_look_is_the_smallest_binomial_test():
    study = ORDINARY.replace(p0=0.2, rates=0.4, stages=1, sustain=0, n_min=1)

    def works(n):
        return binom.sf(binom.isf(0.1, n, 0.2), n, 0.4) >= 0.8

    assert study.calibrate().design.looks == ((next(filter(works, range(1, 99))),),)


def test_the_ordinary_trial_has_short_thresholds_and_says_what_evidence_would_cost():
    result = ORDINARY.calibrate()
    assert result.to_dict()["thresholds"] == {"k": [None, 1.28], "k_f": [2.3, 3]}
    assert kinds(result) == ["not_evidence", "cost_of_evidence"]
    cost = dict(result.cautions)["cost_of_evidence"]
    assert cost["strict"].design.looks == ((26, 26), (128, 128))
    assert [round(cost[name].expected_n, 1) for name in ("strict", "best")] == [94.8, 61.7]
    assert kinds(result.plan.calibrate()) == ["not_evidence"]
    assert "not_evidence" not in kinds(ORDINARY.replace(test="superiority").calibrate())


@pytest.mark.slow
def test_fixed_thresholds_point_to_auto():
    fixed = ORDINARY.replace(k=1 / 10, k_f=3, n_max=250)
    assert kinds(fixed.calibrate()) == ["unused_alpha"]
    with pytest.raises(InfeasibleError, match="k: auto") as caught:
        fixed.replace(test="superiority", frequentist_alpha=0.05).calibrate()
    assert "aise n_max" not in str(caught.value)  # no size brings the worst case down to that


def test_n_max_is_advised_only_where_it_helps():
    with pytest.raises(InfeasibleError, match=r"Raise n_max to 47,") as caught:
        ORDINARY.replace(n_max=25).calibrate()
    assert "auto" not in str(caught.value)
    with pytest.raises(InfeasibleError, match="outside H1, so no size can help"):
        ORDINARY.replace(rates=(0.4, 0.2), n_max=40).calibrate()
    with pytest.raises(InfeasibleError, match=r"at these looks .* Enlarge the looks"):
        ORDINARY.evaluate([(10, 10), (20, 20)])


def test_admissible_designs_run_from_minimax_to_optimal():
    study = ORDINARY.replace(p0=0.2, rates=0.4, frequentist_alpha=0.05, n_min=1)
    table = tables.admissible(study)
    ends = (study.replace(criterion="minimax").calibrate(), study.calibrate())
    assert table.looks.iloc[[0, -1]].tolist() == [result.design.looks for result in ends]
    for row in table.itertuples():
        assert study.replace(k=row.k, k_f=row.k_f).evaluate(row.looks).missed == ()


def test_the_free_grid_does_at_least_as_well_as_equal_arms():
    study = ORDINARY.replace(rates=(0.1, 0.5), k={"max": 1 / 3}, n_min=4)
    free, equal = (study.replace(grid=grid).calibrate() for grid in ("free", "blocks"))
    assert free.frequentist.expected_n < equal.frequentist.expected_n
    assert "not_proven_best" in kinds(free)


def test_timing_rounds_each_arm_half_up_and_sets_the_stages():
    study = Study(**NO_TARGETS, timing=["1/6", 0.5, 1], allocation=(1, 3), n_min=(2, 5))
    assert study.stages == 3
    assert study.calibrate().design.looks == ((2, 5), (5, 14), (9, 27))
    assert study.replace(stages=1).timing is None
    assert study.replace(timing=[0.5]).stages == 2


def test_listed_thresholds_agree_with_simulation():
    study = Study(k=[0.05, None, 1.2], k_f=[1.5, 4, 3], design_treatment=(3, 1))
    result = study.evaluate([(6, 6), (12, 12), (20, 20)])
    trials = simulate(result.design, study.model.design_h0, 200_000, seed=1)
    found = result.characteristics
    exact = (found.type1_error, found.ce_h0, found.futility_h0)
    assert trials[["efficacy", "compelling", "early_futility"]].mean().tolist() == pytest.approx(
        exact, abs=0.004
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"k": [0.1, None]}, "must end with a number"),
        ({"k": [4, 0.1], "k_f": [3, 3]}, "above k_f"),
        ({"k": [0.1, 0.1, 0.1]}, "3 entries for 2 looks"),
        ({"k": {"min": 0.1}}, "max"),
        ({"k_f": [0, 3]}, "positive"),
        ({"k": "auto", "power": None}, "needs a target"),
        ({"k": "auto", "posterior_efficacy": 0.9}, "contradicts"),
        ({"timing": [0.6, 0.3]}, "rising fractions"),
        ({"timing": [0.5], "stages": 4}, "contradicts timing"),
        ({"null_rates": [0.4, 0.2]}, "range"),
        ({"prior_odds_h1": "implied"}, "superiority"),
    ],
)
def test_rules_that_make_no_sense_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Study(**keys).calibrate()


def test_timing_can_put_the_interim_look_off_the_grid_and_the_optimum_is_still_found():
    result = ORDINARY.replace(rates=(0.1, 0.5), allocation="3:4", timing=[0.25]).calibrate()
    assert result.design.looks == ((11, 14), (42, 56))


def test_the_free_grid_is_searched_even_if_equal_arms_are_too_small():
    study = ORDINARY.replace(rates=(0.2, 0.5), grid="free", n_min=5, n_max=(15, 60))
    assert study.calibrate().plan.calibrate().missed == ()
    with pytest.raises(InfeasibleError, match="not exhaustive"):
        study.replace(n_max=(8, 9)).calibrate()


def test_thresholds_are_searched_at_the_largest_looks():
    study = ORDINARY.replace(p0=0.2, rates=0.23, looks=[900, 2000])
    assert study.calibrate().plan.calibrate().missed == ()


def test_a_last_look_can_succeed_even_if_the_first_reaches_the_power_alone():
    study = ORDINARY.replace(
        p0=0.2, rates=0.5, frequentist_alpha=0.05, k_f=3, stop_for_efficacy=True
    )
    plan = study.evaluate([20, 40]).plan
    assert plan.analyse(treatment="22/40").decision == "efficacy"
    assert plan.calibrate().missed == ()
    assert "hopeless_last_look" in kinds(plan.replace(k=[0.4, 1e-30]).calibrate())


def test_the_heuristic_does_not_lose_to_the_usual_rules():
    study = Study(
        test="superiority", power=0.6, alpha=None, futility_h0=0.4, stop_for_efficacy=True
    )
    study = study.replace(criterion="expected_n_h1", looks=[(5, 5), (15, 15)], k=1 / 3)
    searched = study.replace(k="auto", k_f="auto")
    assert ranking(searched.calibrate()) <= ranking(study.calibrate())


def test_a_plan_and_its_study_have_the_same_fixed_rival():
    result = ORDINARY.calibrate()
    for each in (result, result.plan.calibrate()):
        assert tables.fixed_sample(each).final_total["Fixed, smallest"] == 94


def test_no_size_is_advised_for_early_stopping_with_no_futility_stop():
    with pytest.raises(InfeasibleError, match=r"no size can help\. Set k_f"):
        Study(p0=0.2, futility_h0=0.4, k_f=None).calibrate()
