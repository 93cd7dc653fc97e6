"""The largest chance of success over all the rates that a null hypothesis allows.

The chance is a polynomial in the rates. On the scale arcsin(sqrt(rate)) a binomial has the same
standard deviation everywhere, 1 / (2 sqrt(n)), and the polynomial can have no narrower feature.
So a grid much finer than that sees every peak, and zooming in on the peaks finds their heights.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np

from bfcore._core.bayes_factors import Hypotheses
from bfcore._core.lattice import Lattice
from bfcore._core.special import binomial_rows

_POINTS_PER_DEVIATION = 8
_PEAKS_CLIMBED = 12
_NARROWING, _ZOOMS = 12, 4  # each zoom cuts the error in the height by the square of the first
_ZOOM = np.linspace(-1, 1, 2 * _NARROWING + 1)
_SEEN_ON_GRID = 0.8  # the grid sees more than this share of any peak's height

Interval = tuple[float, float]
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


def _maximise(
    chance: Callable[..., Lattice], spans: list[Interval], patients: int, floor: float
) -> Peak:
    """Return the maximum of ``chance`` over a span of rates on each axis."""
    top = math.pi / 2
    angles = np.linspace(0, top, 16 + math.ceil(top * 2 * patients**0.5 * _POINTS_PER_DEVIATION))
    axes = [angles if low < high else angles[:1] for low, high in spans]

    def rates(at: Sequence[Any]) -> list[Lattice]:
        shares = (np.sin(angle) ** 2 for angle in at)
        return [lo * (1 - s) + hi * s for s, (lo, hi) in zip(shares, spans, strict=True)]

    def climb(centre: list[float]) -> Peak:
        for zoom in range(_ZOOMS):
            # The first window spans two grid steps, in case the peak is a slanted ridge.
            window = [
                np.clip(at + _ZOOM * 2 * angles[1] / _NARROWING**zoom, 0, top) for at in centre
            ]
            heights = chance(*rates(window))
            best = np.unravel_index(heights.argmax(), heights.shape)
            centre = [axis[i] for axis, i in zip(window, best, strict=True)]
        return float(heights[best]), tuple(map(float, rates(centre)))

    grid = chance(*rates(axes))
    if grid.max() < floor * _SEEN_ON_GRID:
        best = np.unravel_index(grid.argmax(), grid.shape)
        return float(grid[best]), tuple(map(float, rates([angles[i] for i in best])))
    peaks = [climb([angles[i] for i in cell]) for cell in _peaks(grid)]
    # Of mirror-image peaks take the one at lower rates, so that rounding does not choose.
    highest = max(peaks)[0]
    return min((peak for peak in peaks if peak[0] >= highest * (1 - 1e-9)), key=itemgetter(1))


def edge_span(model: Hypotheses) -> Interval:
    """Return the control rates, within ``null_rates``, at which H0 has an edge. It may be empty."""
    low, high = model.null_rates
    return max(low, -model.shift), min(high, 1 - model.shift)


def _along(weight: Lattice, difference: float, rates: Lattice) -> Lattice:
    """Return the chance of success at control rates, with the treatment rate a difference away."""
    control = treatment = binomial_rows(weight.shape[0] - 1, rates)
    if difference or weight.shape[0] != weight.shape[1]:
        treatment = binomial_rows(weight.shape[1] - 1, np.clip(rates + difference, 0, 1))
    return np.asarray(np.clip(((control @ weight) * treatment).sum(axis=1), 0, 1))


def least_chance(weight: Lattice, span: Interval, difference: float) -> tuple[float, float]:
    """Return the least chance of success over a span of control rates, and the rate that has it."""
    patients = sum(weight.shape) - weight.ndim
    failure, (rate,) = _maximise(partial(_along, 1 - weight, difference), [span], patients, 0.0)
    return 1 - failure, rate


def worst_case(model: Hypotheses, weight: Lattice, floor: float = 0.0) -> Peak:
    """Return the supremum over the null of the chance of success, and rates that reach it.

    A supremum that is clearly below ``floor`` is found only roughly, which is quicker.
    """
    patients, shift = sum(weight.shape) - weight.ndim, model.shift
    if model.p0 is not None:
        (edge,) = model.at(model.p0, shift)
        far = edge if model.has_point_null else float(model.direction < 0)
        span = min(edge, far), max(edge, far)
        return _maximise(lambda rates: success_chance(weight, rates), [span], patients, floor)

    def inside(control: Lattice, treatment: Lattice) -> Lattice:
        is_null = model.direction * (treatment - control[:, None] - shift) <= 0
        return np.where(is_null, success_chance(weight, control, treatment), -1.0)

    worst: Peak = (-1.0, ())
    if (span := edge_span(model))[0] <= span[1]:
        height, (rate,) = _maximise(partial(_along, weight, shift), [span], patients, floor)
        worst = height, model.at(rate, shift)
    if model.has_point_null:
        return worst
    # Unequal analysis priors can put the worst case inside the null, away from its edge.
    interior = _maximise(inside, [model.null_rates, (0, 1)], max(weight.shape), floor)
    return interior if interior[0] > worst[0] + 1e-12 else worst
