"""Margins and mixture priors: outside values, symmetries, refusals, and mpmath."""

import math
from dataclasses import asdict
from functools import cache
from itertools import product

import numpy as np
import precise
import pytest
from mpmath import mp, mpf
from scipy.optimize import minimize_scalar

from bfcore import InputError, Study

ROLES = ("control", "treatment", "null_control", "null_treatment")
LOOKS = [(6, 9), (14, 17), (20, 30)]


def mixture(*components):
    return {"mixture": [{"weight": weight, "prior": prior} for weight, prior in components]}


def on_both_sides(control, treatment):
    """Return analysis priors that are the same under a one-sided H0 as under H1."""
    return dict(zip((f"analysis_{role}" for role in ROLES), (control, treatment) * 2, strict=True))


JEFFREYS = on_both_sides((0.5, 0.5), (0.5, 0.5))
SHARP = on_both_sides((2000, 8000), (900, 2100))
ROBUST = mixture((0.8, (4, 16)), (0.2, (0.5, 0.5)))
SPIKES = mixture((0.7, (2000, 8000)), (0.29, (900, 2100)), (0.01, (0.5, 0.5)))


@cache
def log_ahead(lower, higher, margin):
    """Return log P(Beta higher - Beta lower > margin), by adaptive quadrature over the higher rate.

    bfcore integrates over the lower rate, on fixed nodes.
    """
    (c, d), gap = map(mpf, higher), abs(mpf(margin))
    span = 1 - gap

    def log_integrand(t):
        near, far = span / (1 + mp.exp(-t)), span / (1 + mp.exp(t))
        early, late = (near, far + gap), (near + gap, far)
        (rate, rest), (bound, beyond) = (late, early) if margin > 0 else (early, late)
        density = (c - 1) * mp.log(rate) + (d - 1) * mp.log(rest) - precise.log_beta(c, d)
        return density + mp.log(near * far / span) + precise.log_cdf(*lower, mp.log(bound / beyond))

    mode = minimize_scalar(lambda t: -float(log_integrand(t)), bracket=(-1, 1), tol=1e-4).x
    top, points = log_integrand(mode), [mode]
    for step in (-1, 1):
        while log_integrand(mode + step) < top - 4:
            step /= 4
        points.append(mode + step)
        while log_integrand(points[-1]) > top - 36:
            step *= 4
            points.append(mode + step)
    area = precise.scaled_area(log_integrand, top, points)
    # Above 1 + margin, the higher rate is far enough ahead of any other.
    certain = mp.exp(precise.log_cdf(d, c, mp.log(gap / span))) if margin < 0 else 0
    return mp.log(area * mp.exp(top) + certain)


def log_kernel(shapes, side, p0, shift):
    """Return the log integral of the arms' Beta kernels, on one side of control plus a shift."""
    if p0 is not None or not shift:
        return precise.log_kernel(shapes, side, p0 and mpf(p0) + shift)
    ahead = log_ahead(*shapes, shift) if side == "above" else log_ahead(*shapes[::-1], -shift)
    return sum(precise.log_beta(*arm) for arm in shapes) + ahead


def log_marginal(priors, counts, *region):
    """Return the log of the whole mixture's integral with the data, over that without."""

    def integral(data):
        total = 0
        for choice in product(*(prior.components for prior in priors)):
            pairs = zip(choice, data, strict=True)
            after = tuple((mpf(a) + y, mpf(b) + (n - y)) for (_, (a, b)), (y, n) in pairs)
            scale = mp.fprod(w / mp.exp(precise.log_beta(*shapes)) for w, shapes in choice)
            total += scale * mp.exp(log_kernel(after, *region))
        return total

    return mp.log(integral(counts) / integral([(0, 0)] * len(counts)))


def precise_log_bf01(study, counts):
    def marginal(prefix, side):
        arms = ("control", "treatment")[-len(counts) :]
        priors = [getattr(study, f"{prefix}_{arm}") for arm in arms]
        shift = -study.margin if study.test == "reduction" else study.margin
        return log_marginal(priors, counts, side, study.p0, shift)

    side = {"two-sided": "any", "less": "below", "reduction": "below"}.get(study.test, "above")
    if study.test in ("superiority", "reduction"):
        null = marginal("analysis_null", "below" if side == "above" else "above")
    else:
        pooled = tuple(map(sum, zip(*counts, strict=True)))
        null = log_marginal([study.analysis_null], [pooled], "any", None, 0)
    return float(null - marginal("analysis", side))


def assert_agrees_with_mpmath(study, *all_counts):
    for counts in all_counts:
        expected = pytest.approx(precise_log_bf01(study, counts), rel=1e-8, abs=1e-8)
        assert study.replace(observed=counts).analyse().log_bf01 == expected
        cell, size = zip(*counts, strict=True)
        if max(size) <= 2000:
            assert study.model.log_bf01(size)[cell] == expected


@pytest.mark.parametrize("margin", [-0.9, -0.1, 1e-6, 0.3])
def test_the_quadrature_finds_the_area_of_a_triangle(margin):
    corner = (1 - abs(margin)) ** 2 / 2
    expected = math.log(corner if margin > 0 else 1 - corner)
    assert float(log_ahead((1, 1), (1, 1), margin)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "margin", "priors"),
    [
        ("superiority", 0.1, JEFFREYS),
        ("superiority", -0.1, JEFFREYS),
        ("reduction", 0.9, JEFFREYS),
        ("reduction", -0.1, SHARP),
    ],
)
def test_bayes_factors_with_a_margin(test, margin, priors):
    cells = [(0, 0), (40, 0), (9, 21)]
    study = Study(test=test, margin=margin, **priors)
    assert_agrees_with_mpmath(study, *(((y1, 40), (y2, 60)) for y1, y2 in cells))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("margin", "priors", "counts"),
    [
        (-0.1, JEFFREYS, ((2000, 2000), (3, 300))),
        (0.1, JEFFREYS, ((20_000, 100_000), (30_300, 100_000))),
        (1e-6, on_both_sides((0.001, 0.001), (0.001, 1)), ((0, 40), (0, 60))),
        (-0.99, on_both_sides((1, 100_000), (100_000, 0.5)), ((1, 1), (0, 2000))),
    ],
)
def test_bayes_factors_with_a_margin_at_the_limits(margin, priors, counts):
    assert_agrees_with_mpmath(Study(test="superiority", margin=margin, **priors), counts)


@pytest.mark.parametrize("test", ["superiority", "reduction"])
@pytest.mark.parametrize("margin", [-0.15, 0, 0.1])
@pytest.mark.parametrize("prior", [(0.5, 0.5), (2000, 8000), ROBUST, SPIKES])
def test_bayes_factors_of_one_arm(test, margin, prior):
    priors = {"analysis_treatment": prior, "analysis_null_treatment": prior}
    study = Study(test=test, p0=0.2, margin=margin, **priors)
    assert_agrees_with_mpmath(study, *(((y, 60),) for y in (0, 17, 60)), ((2100, 10_000),))


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"test": "two-sided", **on_both_sides(SPIKES, ROBUST), "analysis_null": SPIKES},
        {"test": "greater", "analysis_control": ROBUST, "analysis_null": SPIKES},
        {"test": "superiority", "margin": -0.1, **on_both_sides(ROBUST, (0.5, 0.5))},
        {"test": "reduction", "margin": 0.05, "analysis_treatment": SPIKES},
    ],
    ids=lambda keys: keys["test"],
)
def test_bayes_factors_with_mixtures(keys):
    assert_agrees_with_mpmath(Study(**keys), ((14, 40), (13, 60)))


@pytest.mark.parametrize("margin", [-0.99, -0.1, 1e-6, 0.3])
@pytest.mark.parametrize("priors", [JEFFREYS, SHARP, on_both_sides(SPIKES, ROBUST)])
def test_predictives_sum_to_one(margin, priors):
    model = Study(test="superiority", margin=margin, **priors).model
    for prior in (model.analysis_h0, model.analysis_h1):
        assert prior.predictive((70, 45)).sum() == pytest.approx(1, abs=1e-9)


def test_the_mixture_in_the_tests_of_phase1b():
    prior = mixture((0.5, (0.6, 0.4)), (0.5, (1, 1)))
    priors = {"analysis_treatment": prior, "analysis_null_treatment": prior}
    study = Study(test="superiority", p0=0.6, prior_odds_h1="implied", **priors)
    assert study.analyse(treatment="10/23").posterior_h1 == pytest.approx(0.05559802, abs=5e-9)


@pytest.mark.parametrize("test", ["superiority", "reduction", "greater"])
@pytest.mark.parametrize("p0", [None, 0.3])
@pytest.mark.parametrize("zero", [0, -0.0, "0%"])
def test_a_margin_of_zero_changes_nothing(test, p0, zero):
    study = Study(test=test, p0=p0, design_treatment=(2, 3), looks=[10, 25] if p0 else LOOKS)
    assert study.replace(margin=zero).calibrate().to_dict() == study.calibrate().to_dict()


@pytest.mark.parametrize("margin", [-1e-6, 1e-6])
def test_the_least_margin_changes_next_to_nothing(margin):
    study = Study(test="superiority", **on_both_sides((2, 5), (1.5, 1)))
    expected = pytest.approx(study.model.log_bf01((20, 30)), abs=2e-4)
    assert study.replace(margin=margin).model.log_bf01((20, 30)) == expected


@pytest.mark.parametrize("keys", [{"test": "greater"}, {"test": "superiority", "margin": 0.1}])
def test_a_mixture_of_one_changes_nothing(keys):
    def study_with(prior):
        names = (
            f"{purpose}_{role}" for purpose in ("design", "analysis") for role in (*ROLES, "null")
        )
        return Study(**keys, **dict.fromkeys(names, prior), looks=LOOKS)

    plain = study_with((2, 5)).calibrate()
    for prior in (mixture((1, (2, 5))), mixture((1, (2, 5)), (0, (1, 1)))):
        assert study_with(prior).calibrate().to_dict() == plain.to_dict()
    twice = study_with(mixture((0.3, (2, 5)), (0.7, (2, 5)))).calibrate()
    assert asdict(twice.characteristics) == pytest.approx(asdict(plain.characteristics), abs=1e-12)


def mirror_images(margin, p0):
    """Return a study that counts responders, and the same one counting non-responders."""

    def study(test, rate, order):
        def shapes(a, b):
            return (a, b)[::order]

        robust = mixture((0.8, shapes(4, 12)), (0.2, shapes(0.5, 1)))
        return Study(
            test=test,
            margin=margin,
            p0=p0 and rate(p0),
            rates=[rate(0.7)] if p0 else [rate(0.25), rate(0.7)],
            design_control=shapes(2, 6),
            design_treatment=shapes(7, 3),
            design_null_treatment=robust,
            **on_both_sides(robust, shapes(1.5, 1)),
            n_max=60,
        )

    return study("superiority", lambda p: p, 1), study("reduction", lambda p: 1 - p, -1)


@pytest.mark.parametrize("margin", [-0.15, 0, 0.1])
@pytest.mark.parametrize("p0", [None, 0.25])
def test_reduction_mirrors_superiority(margin, p0):
    good, bad = (study.calibrate() for study in mirror_images(margin, p0))
    assert bad.design.looks == good.design.looks
    size = good.design.looks[-1]
    expected = np.flip(good.study.model.log_bf01(size))
    assert bad.study.model.log_bf01(size) == pytest.approx(expected, abs=1e-9)
    assert asdict(bad.characteristics) == pytest.approx(asdict(good.characteristics), abs=1e-9)
    for name in ("type1_error", "type1_error_nonbinding", "power", "expected_n", "futility"):
        expected = pytest.approx(getattr(good.frequentist, name), abs=1e-6)
        assert getattr(bad.frequentist, name) == expected


@pytest.mark.parametrize(
    ("test", "margin", "edge"),
    [
        ("superiority", 0.1, "is higher than the control rate plus"),
        ("superiority", -0.1, "is higher than the control rate minus"),
        ("reduction", 0.1, "is lower than the control rate minus"),
        ("reduction", -0.1, "is lower than the control rate plus"),
    ],
)
def test_the_margin_is_in_the_words_and_in_the_worst_case(test, margin, edge):
    result = Study(test=test, margin=margin).evaluate(LOOKS)
    assert result.design.model.h1.endswith(f"{edge} a margin of 0.1")
    control, treatment = result.frequentist.worst_rates
    assert treatment - control == pytest.approx(0.1 if edge.endswith("plus") else -0.1)
    error = result.design.course((control, treatment)).success
    assert result.frequentist.type1_error == pytest.approx(error, abs=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        *({"test": test, "margin": 0.1} for test in ("two-sided", "greater", "less")),
        {"test": "greater", "p0": 0.3, "margin": -0.1},
        *({"test": "superiority", "margin": m} for m in (1, -1, 10, 1e-7, math.nan, "wide")),
        {"test": "superiority", "p0": 0.7, "margin": 0.3},
        {"test": "superiority", "p0": 0.1, "margin": -0.1},
        {"test": "reduction", "p0": 0.1, "margin": 0.2},
        {"test": "reduction", "p0": 0.9, "margin": -0.1},
    ],
    ids=str,
)
def test_a_margin_that_makes_no_sense_is_refused(keys):
    with pytest.raises(InputError, match=r"^margin: "):
        Study(**keys)


def test_null_rates_that_a_margin_puts_outside_the_null_are_refused():
    with pytest.raises(InputError, match=r"^null_rates: "):
        Study(test="superiority", margin=-0.2, null_rates=(0.05, 0.15))


def with_weights(weights):
    return mixture(*((weight, (1 + index, 2)) for index, weight in enumerate(weights)))


@pytest.mark.parametrize(
    "weights", [(0.33, 0.33, 0.33), (0.167, 0.167, 0.667), (0.4869, 0.3130, 0.2), (0.1,) * 10]
)
def test_rounded_weights_are_rescaled_and_stored(weights):
    study = Study(analysis_control=with_weights(weights))
    stored = [part["weight"] for part in study.to_dict()["analysis_control"]["mixture"]]
    assert stored == pytest.approx(np.divide(weights, sum(weights)), abs=1e-15)
    assert Study(**study.to_dict()) == study


@pytest.mark.parametrize(
    "prior",
    [
        *map(with_weights, [(0.8, 0.1), (0.8, 0.3), (0.5, 0.49), (0.333, 0.333, 0.323), (0.9,)]),
        *map(with_weights, [(80, 20), (1.2, -0.2), (0, 0), (), (1 / 11,) * 11]),
        mixture((0.5, (0, 1)), (0.5, (1, 1))),
        {"mixture": [{"prior": (1, 1)}]},
        {"mixture": [(1, 1)]},
    ],
)
def test_other_mixtures_are_refused(prior):
    with pytest.raises(InputError, match=r"^analysis_control: "):
        Study(analysis_control=prior)


def test_an_analysis_shows_the_weights_before_and_after():
    prior = mixture((0.8, {"historical": "1/1", "weight": 1}), (0.2, "Beta(1, 1)"))
    analysis = Study(analysis_control=prior).analyse("0/2", "1/2", look="final")
    # No responder in two has the chance 1/6 under Beta(2, 1), and 1/3 under Beta(1, 1).
    weights = {"before": [0.8, 0.2], "after": pytest.approx([2 / 3, 1 / 3])}
    assert analysis.mixture_weights == {"analysis_control": weights}


def test_a_posterior_keeps_a_component_that_only_truncation_saves():
    parts = [{"weight": 0.5, "prior": shapes} for shapes in ((1e5, 1), (1, 2000))]
    study = Study(test="superiority", p0=0.9, analysis_treatment={"mixture": parts})
    log_bf01 = [study.analyse(treatment=(y, 200 + y)).log_bf01 for y in (0, 1)]
    next_responds = [
        prior.posterior((0,), (200,)).predictive((1,))[1]
        for prior in (study.model.analysis_h0, study.model.analysis_h1)
    ]
    assert np.log(next_responds[0] / next_responds[1]) == pytest.approx(log_bf01[1] - log_bf01[0])
