"""The visible code of the one-page method against bfcore, and the numbers in its story."""

import json
from fractions import Fraction

import numpy as np
import pytest
from helpers import ROOT

from bfcore import Study, published
from bfcore._keys.keys import KEYS

PRIORS = [key for key in KEYS if key.startswith(("design_", "analysis_"))]


def cells_of(name):
    return json.loads((ROOT / "book" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]


def robust(shapes):
    return {"mixture": [{"weight": 0.7, "prior": shapes}, {"weight": 0.3, "prior": [1, 1]}]}


def run_the_grid(study):
    """Run the code that a reader can see or unfold, and return its variables."""
    names = {"study": study}
    for cell in cells_of("one-page"):
        if cell["cell_type"] == "code" and cell["metadata"].get("tags", []) in ([], ["hide-input"]):
            exec("".join(cell["source"]), names)
    return names


def assert_the_grid_agrees(study):
    names, result = run_the_grid(study), study.calibrate()
    m, n, found = names["m"], names["n"], result.characteristics
    assert result.design.looks == ((m, m), (n, n))
    # The midpoint rule's error goes with the square of a cell's width, which is 1/500.
    exact = [found.power, found.type1_error, found.ce_h0]
    assert names["chances"](m, n) == pytest.approx(exact, abs=1e-4)
    assert names["expected_n"](m, n) == pytest.approx(found.expected_n_h0, rel=1e-4)
    return m, n


@pytest.mark.parametrize("test", ["two-sided", "greater", "less", "superiority"])
@pytest.mark.parametrize("are_mixtures", [False, True])
def test_the_grid_finds_the_design_of_bfcore(test, are_mixtures):
    low, high = ((0.8, 6.5), (7.5, 1.5))[:: -1 if test == "less" else 1]
    priors = {"design_control": low, "design_treatment": high}
    if are_mixtures:
        others = {key: (1 + place / 7, 2.5) for place, key in enumerate(PRIORS)}
        priors = {key: robust(shapes) for key, shapes in (others | priors).items()}
    assert_the_grid_agrees(Study(test=test, **priors, power=0.7, alpha=0.05, n_min=6, n_max=30))


def test_the_grid_borrows_historical_controls():
    priors = {"design_control": (1, 5), "design_treatment": (5, 1), "borrow": (3, 9)}
    assert_the_grid_agrees(Study(**priors, alpha=0.05, n_max=60))


@pytest.mark.slow
def test_the_grid_finds_a_large_design():
    study = Study(design_control=(2, 8), design_treatment=(4, 6), ce_h0=0.6, n_max=290)
    assert assert_the_grid_agrees(study) == (69, 285)


def test_the_numbers_written_in_the_prose_are_right(riociguat):
    def bf01(control, treatment, n):
        return np.exp(riociguat.model.log_bf01((n, n))[control, treatment])

    result = riociguat.calibrate()
    found, observed = result.characteristics, result.design.course((38 / 60, 48 / 59)).success
    no_cushion = published.calibrate(riociguat.replace(search="anchor")).design
    ninety = riociguat.replace(power=0.9, ce_h0=None).calibrate().design
    phrases = {
        "one-page": [
            f"Bayes factor is {bf01(2, 6, 10):.3f}, so it goes on",
            f"Bayes factor of {bf01(7, 17, 27):.3f}",
            f"Bayes factor is {bf01(5, 3, 10):.1f}, so it stops",
            f"{found.futility_h0:.0%} of trials",
            f"BF01 = {Fraction(bf01(0, 2, 2)).limit_denominator(100)}, or {bf01(0, 2, 2):.3f}",
            f"power of only {observed:.3f}",
        ],
        "index": [
            f"the optimum with equal arms, {str(no_cushion).removesuffix(' per arm')}",
            f"the optimum with equal arms is {str(ninety).removesuffix(' per arm')}",
            f"**{observed:.3f}**, against {found.power:.3f}",
        ],
    }
    for name, wanted in phrases.items():
        markdown = ("".join(c["source"]) for c in cells_of(name) if c["cell_type"] == "markdown")
        prose = " ".join(" ".join(markdown).split())
        assert [phrase for phrase in wanted if phrase not in prose] == []
