"""Tables, against values found another way."""

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.stats import beta, binom

from bfcore import InputError, Study, tables
from bfcore.notebook import simulate


@pytest.mark.parametrize("test", ["two-sided", "greater", "less", "superiority"])
@pytest.mark.parametrize("stop_for_efficacy", [False, True])
@pytest.mark.parametrize("p0", [None, 0.3])
def test_the_decision_table_covers_each_outcome_once_as_analyse_does(test, stop_for_efficacy, p0):
    looks = [(6, 8), (11, 12)] if p0 is None else [(12,), (30,)]
    study = Study(
        test=test, p0=p0, k=1 / 3, k_f=2, stop_for_efficacy=stop_for_efficacy, looks=looks
    )
    seen = []
    for row in tables.decisions(study.calibrate().design).itertuples():
        control = None if p0 else (row.control_responders, row.control_patients)
        for count in range(row.treatment_responders_from, row.treatment_responders_to + 1):
            assert study.analyse(control, (count, row.treatment_patients)).decision == row.decision
            seen.append((row.look, control, count))
    assert len(seen) == len(set(seen)) == sum(np.prod(np.add(size, 1)) for size in looks)


def test_truncated_priors_against_direct_integration():
    row = tables.priors(Study(design_control=(3, 2), design_treatment=(2, 4)).model).loc[
        "design_h1"
    ]

    def integral(of, least_gain=0):
        def integrand(p2, p1):
            return of(p1, p2) * p1**2 * (1 - p1) * p2 * (1 - p2) ** 3 * 12 * 20

        return dblquad(integrand, 0, 1 - least_gain, lambda p1: p1 + least_gain, 1)[0]

    mass = integral(lambda *_: 1)
    assert row.mass == pytest.approx(mass)
    assert row.control_mean == pytest.approx(integral(lambda p1, _: p1) / mass)
    assert row.difference_mean == pytest.approx(integral(lambda p1, p2: p2 - p1) / mass)
    beyond = [integral(lambda *_: 1, row.difference_upper + error) for error in (0.001, -0.001)]
    assert beyond[0] < 0.025 * mass < beyond[1]


def test_a_single_arms_truncated_interval():
    row = tables.priors(Study(p0=0.4, design_treatment=(2, 3)).model).loc["design_h1"]
    prior = beta(2, 3)
    expected = prior.isf(prior.sf(0.4) * np.array([0.975, 0.025]))
    assert [row.treatment_lower, row.treatment_upper] == pytest.approx(expected, abs=0.001)


def test_stopping_by_look_agrees_with_simulation(riociguat):
    study, trials = riociguat.replace(stop_for_efficacy=True), 100_000
    design = study.evaluate([(n, n) for n in range(1, 25)]).design
    table = tables.stopping(design)
    for name in ("h0", "h1"):
        ended = simulate(design, getattr(design.model, f"design_{name}"), trials, seed=1)
        for column, rows in (("ending", ended), ("efficacy", ended[ended.efficacy])):
            exact = table[f"{name}_{column}"]
            share = np.bincount(rows.look - 1, minlength=24) / trials
            assert (abs(share - exact) <= 4.5 * np.sqrt(exact * (1 - exact) / trials)).all()


def test_a_result_in_place_of_its_design_is_explained(riociguat):
    with pytest.raises(InputError, match=r"pass result\.design"):
        tables.decisions(riociguat.calibrate())


@pytest.mark.parametrize("k", [0.1, [None, 0.05, 0.1]])
def test_admissible_designs_keep_the_number_of_looks_of_a_plan(riociguat, k):
    study = riociguat.replace(stages=3, k=k, n_min=5)
    table = tables.admissible(study.calibrate().plan.replace(n_min=5, n_max=80))
    assert {len(looks) for looks in table.looks} == {3}
    assert table.looks.tolist() == tables.admissible(study).looks.tolist()


def test_stopping_at_true_rates_agrees_with_binomial_tails():
    design = Study(p0=0.2, test="superiority", k=1 / 3).evaluate([17, 37]).design
    assert tables.stopping(design, {"null": [0.2]}).null_futility[0] == pytest.approx(
        binom.cdf(3, 17, 0.2)
    )
