"""The largest chance of success over all the rates that a null hypothesis allows.

The chance is a polynomial in the rates. On the scale arcsin(sqrt(rate)) a binomial has the same
standard deviation everywhere, 1 / (2 sqrt(n)), and the polynomial can have no narrower feature.
So a grid much finer than that sees every peak, and zooming in on the peaks finds their heights.
"""

import math
from collections.abc import Callable
from itertools import product
from operator import itemgetter

import numpy as np

from bfcore._model.hypotheses import Model
from bfcore._model.lattice import Lattice
from bfcore._model.special import binomial_rows

_POINTS_PER_DEVIATION = 8
_PEAKS_CLIMBED = 12
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 7  # each narrows the window fourfold, and so the error in the height sixteenfold

Peak = tuple[float, tuple[float, ...]]


def success_chance(weight: Lattice, *rates: Lattice) -> Lattice:
    """Return the chance of success for every combination of the arms' rates."""
    for arm_rates in rates:
        weight = (binomial_rows(len(weight) - 1, arm_rates) @ weight).T
    return np.clip(weight, 0, 1)


def _peaks(heights: Lattice) -> list[tuple[int, ...]]:
    """Return the highest cells among those that are no lower than any neighbour."""
    padded = np.pad(heights, 1, constant_values=-1)
    # The grid is fine enough that a peak it sees at under half the best cannot be the highest.
    is_peak = heights >= heights.max() / 2
    for shift in product(range(3), repeat=heights.ndim):
        window = tuple(slice(s, s + n) for s, n in zip(shift, heights.shape, strict=True))
        is_peak &= heights >= padded[window]
    highest = np.argsort(-heights[is_peak], kind="stable")[:_PEAKS_CLIMBED]
    return [tuple(cell) for cell in np.argwhere(is_peak)[highest]]


def _maximise(chance: Callable[..., Lattice], axes: int, patients: int, top_rate: float) -> Peak:
    """Return the maximum of ``chance`` over rates from 0 to ``top_rate`` on each axis."""
    top = math.asin(math.sqrt(top_rate))
    angles = np.linspace(0, top, 16 + math.ceil(top * 2 * patients**0.5 * _POINTS_PER_DEVIATION))

    def climb(centre: list[float]) -> Peak:
        for zoom in range(_ZOOMS):
            # The first window spans two grid steps, in case the peak is a slanted ridge.
            window = [np.clip(at + _ZOOM * 2 * angles[1] / 4**zoom, 0, top) for at in centre]
            heights = chance(*(np.sin(axis) ** 2 for axis in window))
            best = np.unravel_index(heights.argmax(), heights.shape)
            centre = [axis[i] for axis, i in zip(window, best, strict=True)]
        return float(heights[best]), tuple(min(top_rate, math.sin(at) ** 2) for at in centre)

    grid = chance(*[np.sin(angles) ** 2] * axes)
    peaks = [climb([angles[i] for i in cell]) for cell in _peaks(grid)]
    # Of mirror-image peaks take the one at lower rates, so that rounding does not choose.
    highest = max(peaks)[0]
    return min((peak for peak in peaks if peak[0] >= highest * (1 - 1e-9)), key=itemgetter(1))


def worst_case(model: Model, weight: Lattice) -> Peak:
    """Return the supremum over the null of the chance of success, and rates that reach it."""
    patients = sum(weight.shape) - weight.ndim
    if model.p0 is not None:
        if model.test != "superiority":
            return float(success_chance(weight, np.array([model.p0]))[0]), (model.p0,)
        return _maximise(lambda rates: success_chance(weight, rates), 1, patients, model.p0)

    def at_equal_rates(rates: Lattice) -> Lattice:
        control, treatment = (binomial_rows(n - 1, rates) for n in weight.shape)
        return np.asarray(np.clip(((control @ weight) * treatment).sum(axis=1), 0, 1))

    def at_lower_treatment(control: Lattice, treatment: Lattice) -> Lattice:
        inside = treatment <= control[:, None]
        return np.where(inside, success_chance(weight, control, treatment), -1.0)

    height, (rate,) = _maximise(at_equal_rates, 1, patients, 1.0)
    on_boundary = (height, (rate, rate))
    if model.test != "superiority":
        return on_boundary
    # Unequal analysis priors can put the worst case inside the null, away from its boundary.
    interior = _maximise(at_lower_treatment, 2, max(weight.shape), 1.0)
    return interior if interior[0] > height + 1e-12 else on_boundary
