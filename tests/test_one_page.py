"""The visible code of the one-page method against bfcore, and the numbers in its story."""

import json
from pathlib import Path

import numpy as np
import pytest

from bfcore import Study, published
from bfcore._keys.keys import KEYS

ROOT = Path(__file__).parents[1]
PRIORS = [key for key in KEYS if key.startswith(("design_", "analysis_"))]


def cells_of(name):
    return json.loads((ROOT / "book" / f"{name}.ipynb").read_text(encoding="utf-8"))["cells"]


def robust(shapes):
    return {"mixture": [{"weight": 0.7, "prior": shapes}, {"weight": 0.3, "prior": [1, 1]}]}


@pytest.mark.parametrize("test", ["two-sided", "greater", "less", "superiority"])
@pytest.mark.parametrize("are_mixtures", [False, True])
def test_the_visible_code_finds_the_design_of_bfcore(test, are_mixtures):
    low, high = ((0.8, 6.5), (7.5, 1.5))[:: -1 if test == "less" else 1]
    priors = {"design_control": low, "design_treatment": high}
    if are_mixtures:
        others = {key: (1 + place / 7, 2.5) for place, key in enumerate(PRIORS)}
        priors = {key: robust(shapes) for key, shapes in (others | priors).items()}
    study = Study(test=test, **priors, power=0.7, alpha=0.05, futility_h0=0.1, n_min=3, n_max=30)
    names = {"study": study}
    for cell in cells_of("one-page"):
        if cell["cell_type"] == "code" and not cell["metadata"].get("tags"):
            exec("".join(cell["source"]), names)
    m, n, result = names["m"], names["n"], study.calibrate()
    assert result.design.looks == ((m, m), (n, n))
    found = result.characteristics
    expected = [found.power, found.type1_error, found.ce_h0, found.expected_n_h0]
    assert [*names["chances"](m, n), names["expected_n"](m, n)] == pytest.approx(expected, abs=1e-8)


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
            f"makes {found.expected_n_h0:.2f} on average",
            f"power of only {observed:.3f}",
        ],
        "index": [
            f"the search finds the optimum, {str(no_cushion).removesuffix(' per arm')}",
            f"the optimum is {str(ninety).removesuffix(' per arm')}",
            f"**{observed:.3f}**, against {found.power:.3f}",
        ],
    }
    for name, wanted in phrases.items():
        markdown = ("".join(c["source"]) for c in cells_of(name) if c["cell_type"] == "markdown")
        prose = " ".join(" ".join(markdown).split())
        assert [phrase for phrase in wanted if phrase not in prose] == []
