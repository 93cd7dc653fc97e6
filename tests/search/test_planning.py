"""Both stops, power over a range of control rates, and the most power at given looks."""

import re

import numpy as np
import pytest
from helpers import NO_TARGETS, reference

from bfcore import InfeasibleError, InputError, Study, tables
from bfcore._core.store import Store
from bfcore._search.last_threshold import hold_type1_error
from bfcore._study.to_problem import targets_of

REFERENCE = reference("attained")
RANGED = Study(
    **NO_TARGETS,
    test="superiority",
    rates=(0.1, 0.5),
    power_rates=(0.02, 0.45),
    frequentist_alpha=0.15,
    frequentist_power=0.8,
    k="auto",
    k_f="auto",
    n_min=3,
    n_max=36,
)


def least_on_a_grid(result, points=400, span=None):
    controls, rates = np.linspace(*span or result.study.power_rates, points), result.study.rates
    return np.diag(result.design.success_chance(controls, controls + rates[1] - rates[0])).min()


def assert_frequentist(result, case):
    for name, value in case["frequentist"].items():
        found = getattr(result.frequentist, name)
        if name == "least_power":
            # The reference is the least at 21 control rates, which the true least may lie below.
            assert least_on_a_grid(result, 21) == pytest.approx(value, abs=1e-9)
            value = least_on_a_grid(result, 601)
        is_extreme = "type1_error" in name or name == "least_power"
        assert found == pytest.approx(value, abs=1e-6 if is_extreme else 1e-9), name


@pytest.mark.slow
@pytest.mark.parametrize("case", REFERENCE["both_stops"] + REFERENCE["power_rates"])
def test_the_reference_optima_are_found_and_proven(case):
    result = Study(**case["study"]).calibrate()
    assert result.to_dict()["looks"] == case["looks"]
    assert_frequentist(result, case)
    assert "not_proven_best" not in [caution.kind for caution in result.cautions]


def test_the_minimax_design_with_both_stops():
    study = Study(**NO_TARGETS, p0=0.3, rates=0.5, frequentist_alpha=0.05, frequentist_power=0.8)
    study = study.replace(k="auto", k_f="auto", stop_for_efficacy=True, criterion="minimax")
    result = study.replace(n_min=5).calibrate()
    assert (result.design.looks, round(result.frequentist.expected_n, 2)) == (((27,), (36,)), 30.68)


@pytest.mark.parametrize("case", REFERENCE["most_power"])
def test_with_no_power_target_the_last_k_gives_the_most_power(case):
    result = Study(**case["study"]).evaluate(case["looks"])
    assert_frequentist(result, case)
    assert "averaged_criterion" not in [caution.kind for caution in result.cautions]
    theirs = result.plan.replace(k=case["k"]).calibrate()
    assert tables.decisions(result.design).equals(tables.decisions(theirs.design))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"looks": None}, "give looks"),
        ({"frequentist_alpha": None}, "set alpha or frequentist_alpha"),
        ({"k_f": "auto"}, "give k_f a number"),
        ({"stop_for_efficacy": True}, "turn off stop_for_efficacy"),
    ],
)
def test_the_most_power_needs_looks_an_error_target_and_settled_stops(keys, words):
    given = NO_TARGETS | {"k": "auto", "frequentist_alpha": 0.1, "looks": [[9, 9], [20, 20]]}
    with pytest.raises(InputError, match=words):
        Study(**given | keys).calibrate()


def test_the_most_power_does_not_hide_another_missed_target():
    with pytest.raises(InfeasibleError, match="ce_h0"):
        Study(power=None, k="auto", ce_h0=0.99).evaluate([(9, 9), (20, 20)])


def held(study, looks):
    design = study.evaluate(looks).design
    return design, hold_type1_error(design, targets_of(study, study.model), Store())


@pytest.mark.parametrize("case", REFERENCE["hold_alpha"])
def test_the_last_k_is_lowered_just_as_far_as_the_error_needs(case):
    study = Study(**case["study"] | {"hold_alpha": False})
    design, lowered = held(study, case["attained"])
    assert (lowered is design) == (case["attained"] == case["looks"])
    assert_frequentist(study.replace(k=lowered.rule.k).evaluate(case["attained"]), case)


def test_if_the_early_stop_errs_too_often_the_last_k_is_the_strictest():
    study = Study(**NO_TARGETS, k=[1, 0.5], frequentist_alpha=0.01)
    _, lowered = held(study, [(8, 8), (16, 16)])
    assert lowered.rule.k[0] == 1
    assert not lowered.regions(1).efficacy.any()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"stages": 1},
        {"stages": 3},
        {"stop_for_efficacy": True},
        {"k": 0.15, "k_f": 1.1},
        {"k": 0.15, "k_f": 1.1, "stages": 3, "rates": (0.02, 0.42)},
        {"k": 0.15, "k_f": 1.1, "search": "anchor"},
    ],
)
def test_every_search_holds_the_power_over_the_range(keys):
    study = RANGED.replace(**keys)
    assert least_on_a_grid(study.calibrate()) >= 0.8
    assert least_on_a_grid(study.replace(power_rates=None).calibrate(), span=(0.02, 0.45)) < 0.8


def test_a_miss_inside_the_range_names_its_control_rate():
    study = RANGED.replace(k=0.15, k_f=None, frequentist_alpha=None, power_rates=(0, 0.6))
    design = study.evaluate([(12, 12)]).design
    controls = np.linspace(0, 0.6, 601)
    power = np.diag(design.success_chance(controls, controls + 0.4))
    bound = (power.min() + min(power[0], power[100], power[-1])) / 2
    (missed,) = study.replace(frequentist_power=bound).evaluate([(12, 12)]).missed
    assert f"{power.min():.4f} at a control rate of {controls[power.argmin()]:.3g}" in missed


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"stages": 1, "sustain": 2},
        {"stages": 3},
        {"grid": "totals", "allocation": (1, 2)},
        {"futility_h0": 0.5},
        {"k": 0.1, "k_f": 3, "frequentist_power": 0.9},
        {"k": 0.1, "k_f": 3, "power": 0.82, "search": "anchor", "cushion": 0.03},
    ],
)
def test_the_n_max_that_is_advised_is_enough_and_close_to_the_least(keys):
    study = RANGED.replace(power_rates=None, rates=(0.2, 0.5), n_max=12, **keys)
    with pytest.raises(InfeasibleError, match="Raise n_max to") as caught:
        study.calibrate()
    advised = int(re.search(r"Raise n_max to (\d+)", str(caught.value))[1])
    least = study.replace(n_max=advised, criterion="minimax").calibrate().design.looks[-1]
    assert max(least) >= 0.85 * advised
