"""borrow, power_rates, posterior thresholds by look, and the error outside null_rates."""

import json

import numpy as np
import pytest
from helpers import NO_TARGETS, kinds

from bfcore import InputError, Study

HISTORY = {"historical": "30/120", "weight": 1}
PLAN = Study(rates=(0.25, 0.45), k=[None, 1.2], k_f=[2.27, 3], looks=[(22, 22), (64, 64)])


def test_history_under_one_hypothesis_only_is_warned_of():
    keys = {"k": 1 / 3, "looks": [(20, 20), (48, 48)], "observed": ["12/48", "18/48"]}
    half = Study(analysis_control=HISTORY, **keys, **NO_TARGETS)
    for record in (half.analyse(), half.calibrate()):
        assert "half_borrowed" in kinds(record)
    whole = Study(borrow=HISTORY, **keys, **NO_TARGETS).analyse()
    assert "half_borrowed" not in kinds(whole)
    assert whole.bf01 == half.replace(analysis_null=HISTORY).analyse().bf01


def test_borrow_sets_the_control_prior_of_both_hypotheses_and_follows_the_test():
    study = Study(borrow=HISTORY)
    assert study.analysis_control == study.analysis_null == (31, 91)
    other = study.replace(test="superiority")
    assert (other.analysis_null_control, other.analysis_null) == ((31, 91), (1, 1))
    assert study.replace(borrow=(2, 3)).analysis_null == (2, 3)
    assert study.replace(borrow=None) == Study()
    again = Study(**json.loads(json.dumps(study.to_dict())))
    assert (again, again.borrow.source) == (study, (30, 120, 1))
    with pytest.raises(InputError, match=r"analysis_null: Beta\(2, 2\) contradicts borrow"):
        study.replace(analysis_null=(2, 2))


@pytest.mark.parametrize("span", [(0.15, 0.35), (0, 0.8), (0.3, 0.3)])
def test_the_least_power_is_the_minimum_over_the_whole_range(span):
    result = PLAN.replace(power_rates=span).calibrate()
    controls = np.linspace(*span, 2001)
    powers = result.design.success_chance(controls, (controls + 0.2).clip(max=1)).diagonal()
    assert result.to_dict()["frequentist"]["least_power"] == pytest.approx(powers.min(), abs=1e-6)
    assert PLAN.calibrate().frequentist.least_power is None


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"power_rates": [0.1, 0.3]}, "needs rates"),
        ({"power_rates": [0.1, 0.9], "rates": [0.2, 0.4]}, r"within \[0, 0.8\]"),
        ({"posterior_efficacy": [0.99, None]}, "must end with a number"),
        ({"posterior_efficacy": [0.99, 0.9], "k": [0.5, 0.1]}, "contradicts posterior_efficacy"),
        ({"posterior_futility": [0.9, 0.9, 0.9], "looks": [(5, 5), (9, 9)]}, "^posterior_futility"),
    ],
)
def test_keys_that_cannot_hold_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Study(**keys)


def test_the_worst_case_is_also_given_with_no_regard_to_null_rates():
    study = PLAN.replace(borrow=HISTORY)
    whole = study.calibrate().frequentist
    confined = study.replace(null_rates=(0.2, 0.3)).calibrate().frequentist
    assert confined.type1_error_whole_null == whole.type1_error_whole_null == whole.type1_error
    assert confined.type1_error < whole.type1_error - 0.05


def test_posterior_thresholds_take_one_entry_for_each_look():
    study = Study(posterior_efficacy=[0.99, 0.9], posterior_futility=[0.8, None], prior_odds_h1=2)
    assert study.k == pytest.approx((2 / 99, 2 / 9))
    assert study.k_f == (pytest.approx(8), None)
    assert study.rule.stop_for_efficacy
    assert Study(**json.loads(json.dumps(study.to_dict()))) == study
