"""Single values from other software and from the literature, to the digits that they give."""

import pytest

from bfcore import Study, tables

JASP_PRIORS = {
    "analysis_control": (1.5, 1.5),
    "analysis_treatment": (1.5, 1.5),
    "analysis_null": (2, 2),
}


@pytest.mark.parametrize(
    ("priors", "control", "treatment", "bf10"),
    [
        # R's BayesFactor, contingencyTableBF with indepMulti. The third is CheckMate 069.
        ({}, "38/60", "48/59", 2.19320307284),
        ({}, "300/600", "320/600", 0.140561659667),
        ({}, "4/37", "44/72", 182096.693479),
        # JASP's Bayesian contingency table test.
        (JASP_PRIORS, "19/50", "23/50", 0.35545254779504),
    ],
)
def test_two_sided_bayes_factors(priors, control, treatment, bf10):
    analysis = Study(test="two-sided", **priors).analyse(control, treatment)
    assert analysis.bf10 == pytest.approx(bf10, rel=1e-10)


def test_superiority_example_of_the_bfbin2arm_vignette():
    result = Study(
        test="BF+-",
        k=1 / 30,
        k_f=30,
        design_control=(1, 2),
        design_treatment=(2, 1),
        design_null_control=(2, 1),
        design_null_treatment=(1, 2),
        stages=1,
        grid="totals",
        alpha=0.05,
        ce_h0=0.8,
        rates=(0.3, 0.6),
    ).calibrate()
    assert result.design.looks == ((37, 37),)
    found = (result.characteristics.power, result.frequentist.type1_error, result.frequentist.power)
    assert found == pytest.approx((0.8004, 0.0340, 0.7778), abs=5e-5)


def test_single_arm_example_of_the_bfbin2arm_vignette():
    study = Study(p0=0.2, test="two-sided", k=1 / 3, design_treatment=(2.5, 2), alpha=0.05)
    theirs = study.evaluate([36, 41]).characteristics
    assert (theirs.power, theirs.type1_error) == pytest.approx((0.8000, 0.0169), abs=5e-5)
    assert theirs.expected_n_h0 == pytest.approx(37.47, abs=5e-3)
    optimum = study.calibrate()
    assert optimum.design.looks == ((19,), (52,))
    assert optimum.characteristics.expected_n_h0 == pytest.approx(27.12, abs=5e-3)


@pytest.mark.parametrize(
    ("looks", "boundaries", "expected_n"), [((17, 37), [3, 10], 26.02), ((19, 36), [3, 10], 28.26)]
)
def test_simons_designs(looks, boundaries, expected_n):
    """Simon (1989) for p0 = 0.2, p1 = 0.4 and both errors 0.1, as R's clinfun prints them."""
    study = Study(
        p0=0.2,
        test="superiority",
        k=1 / 3,
        rates=0.4,
        power=None,
        alpha=None,
        frequentist_power=0.9,
        frequentist_alpha=0.1,
        criterion="frequentist_expected_n",
    )
    found = tables.admissible(study).looks
    assert found.iloc[-1 if looks == (17, 37) else 0] == tuple((n,) for n in looks)
    result = study.evaluate(looks)
    stop, success = result.design.regions(0).futility, result.design.regions(1).efficacy
    assert [stop.nonzero()[0].max(), success.nonzero()[0].min() - 1] == boundaries
    assert result.frequentist.expected_n == pytest.approx(expected_n, abs=5e-3)
