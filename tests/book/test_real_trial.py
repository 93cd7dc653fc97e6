"""MUSEC: bfcore beside the published intervals, and the numbers in the page's prose."""

import json

import numpy as np
import pytest
from helpers import ROOT
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from bfcore._run.kernel import execute
from bfcore._study.chapters import example_of, study_of

PAGE = ROOT / "book" / "real-trial.ipynb"
CELLS = json.loads(PAGE.read_text(encoding="utf-8"))["cells"]

# Tables 1 and 2 of Robertson et al. (2025). Pairs are (placebo, extract).
RESPONDERS, PATIENTS = np.array([[12, 27], [21, 42]]), np.array([[97, 101], [134, 143]])
STATISTICS, BOUNDARY = (2.540, 2.718), (2.797, 1.977)
WALD, STAGEWISE = (0.040, 0.234), (0.034, 0.234)


@pytest.fixture(scope="module")
def comparison():
    """The variables of the page's cell that compares the intervals."""
    (source,) = (code for cell in CELLS if "like_theirs =" in (code := "".join(cell["source"])))
    names = {}
    exec(source, names)
    return names


def test_the_pages_counts_give_the_published_statistics_and_intervals(comparison):
    example = example_of("real-trial")
    for study in (comparison["musec"], study_of(example, example)):
        assert np.array_equal([*study.earlier, study.observed], np.dstack([RESPONDERS, PATIENTS]))
    assert comparison["intervals"]["Published, unadjusted (Wald)"] == WALD
    assert comparison["intervals"]["Published, MUSEC's rule"] == STAGEWISE

    rates, pooled = RESPONDERS / PATIENTS, RESPONDERS.sum(axis=1) / PATIENTS.sum(axis=1)
    effects = rates[:, 1] - rates[:, 0]
    errors = np.sqrt(pooled * (1 - pooled) * (1 / PATIENTS).sum(axis=1))
    assert effects / errors == pytest.approx(STATISTICS, abs=5e-4)
    half_width = norm.isf(0.025) * np.sqrt((rates * (1 - rates) / PATIENTS)[1].sum())
    assert effects[1] + np.array([-half_width, half_width]) == pytest.approx(WALD, abs=5e-4)

    def tail(effect):
        """By normal theory: a stop at the first look, or a statistic as high at the second."""
        means, correlation = effect / errors, errors[1] / errors[0]

        def as_high(z):
            centre = means[1] + correlation * (z - means[0])
            return norm.pdf(z, means[0]) * norm.sf(
                STATISTICS[1], centre, np.sqrt(1 - correlation**2)
            )

        return norm.sf(BOUNDARY[0], means[0]) + quad(as_high, -np.inf, BOUNDARY[0])[0]

    limits = [brentq(lambda effect, at=at: tail(effect) - at, 0, 0.3) for at in (0.025, 0.975)]
    assert limits == pytest.approx(STAGEWISE, abs=5e-4)


def test_the_thresholds_imitate_the_published_boundary(comparison):
    """Robertson et al. simulate the chance of an early stop at the observed rates as 0.308."""
    attained = comparison["like_theirs"].attained
    course = attained.design.course(tuple(RESPONDERS[1] / PATIENTS[1]))
    assert course.efficacy[0] == pytest.approx(0.308, abs=0.01)
    assert attained.frequentist.type1_error == pytest.approx(0.025, abs=0.001)


def test_the_exact_interval_is_a_little_wider_than_the_published_one(comparison):
    lower, upper = comparison["like_theirs"].confidence_interval
    assert STAGEWISE[0] - 0.005 < lower < STAGEWISE[0]
    assert STAGEWISE[1] < upper < STAGEWISE[1] + 0.005
    assert comparison["like_theirs"].unadjusted["interval"] == pytest.approx(WALD, abs=0.005)


def test_the_numbers_that_only_the_prose_gives_are_right():
    example = example_of("real-trial")
    study = study_of(example, example)
    design = study.calibrate().design
    guarded = study.replace(power_rates=[0.15, 0.4]).calibrate().design
    phrases = [
        f"looks at {design.looks[0][0]} patients per arm and ends at {design.looks[1][0]}",
        f"power rises to {design.course((0.16, 0.31)).success:.2f}",
        f"power falls to {design.course((0.16, 0.16 * 42 / 27)).success:.2f}",
        f"would need {guarded.looks[1][0]} patients per arm",
    ]
    markdown = ("".join(cell["source"]) for cell in CELLS if cell["cell_type"] == "markdown")
    prose = " ".join(" ".join(markdown).split())
    assert [phrase for phrase in phrases if phrase not in prose] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("observed", "words"),
    [(["12/97", "27/101"], "has not ended yet"), (["30/100", "20/100"], "BF01 = 16.8; futility")],
)
def test_the_page_takes_a_trial_with_only_its_interim_counts(observed, words, tmp_path):
    execute(PAGE, tmp_path / "page.ipynb", {"earlier": None, "observed": observed})
    cells = json.loads((tmp_path / "page.ipynb").read_text(encoding="utf-8"))["cells"]
    assert words in str([cell.get("outputs") for cell in cells])
