"""Means and 95% intervals of the rates: exact ones after the data, and on a grid for priors."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bfcore._core.lattice import Lattice
from bfcore._core.priors import (
    Beta,
    CommonRate,
    FixedRates,
    OneRate,
    Prior,
    Rate,
    ShiftedRates,
    TwoRates,
    mean_rates,
    shares_rate,
    with_mixtures,
)
from bfcore._core.special import log_beta

TAIL = 0.025
_LEAST_SHIFT = 1e-9


class Estimate(NamedTuple):
    """A posterior mean, and the central 95% interval."""

    mean: float
    interval: tuple[float, float]


class Difference(Estimate):
    """The estimate of treatment minus control, with the posterior chance that it is positive."""

    above_zero: float


def _estimate(mean: float, below: Callable[[float], float], lowest: float) -> Estimate:
    from scipy.optimize import brentq  # slow to import, and a bare Bayes factor can do without

    lower, upper = (
        float(brentq(lambda x, share=share: below(x) - share, lowest, 1, xtol=1e-10))
        for share in (TAIL, 1 - TAIL)
    )
    return Estimate(mean, (lower, upper))


def _of_rate(rate: Rate) -> Estimate:
    from scipy.special import betainc

    mean = sum(weight * a / (a + b) for weight, (a, b) in rate.components)
    return _estimate(
        mean, lambda x: sum(w * float(betainc(*ab, x)) for w, ab in rate.components), 0
    )


def estimates(arms: Sequence[str], posteriors: Sequence[Rate]) -> dict[str, Estimate]:
    """Return an estimate of each arm's rate and, for two arms, of treatment minus control."""
    found = dict(zip(arms, map(_of_rate, posteriors), strict=True))
    if len(found) == 1:
        return found

    def below(shift: float) -> float:
        if abs(shift) >= 1:
            return float(shift > 0)
        kind, shift = (ShiftedRates, shift) if abs(shift) > _LEAST_SHIFT else (TwoRates, 0.0)
        return math.exp(with_mixtures(kind(*posteriors, "below", shift)).log_mass)  # type: ignore[arg-type, call-arg]

    mean = found["treatment"].mean - found["control"].mean
    difference = Difference(*_estimate(mean, below, -1))
    difference.above_zero = with_mixtures(TwoRates(*posteriors, "above")).mass  # type: ignore[arg-type, call-arg]
    return found | {"difference": difference}


_INTERVAL_CELLS = 1000


class PriorSummary(NamedTuple):
    """An exact mean, and a central 95% interval that is good to about 0.001."""

    mean: float
    lower: float
    upper: float


def _log_cells(shapes: Beta, edges: Lattice) -> Lattice:
    """Return the log Beta probability between neighbouring edges."""
    from scipy.special import betainc, betaincc

    a, b = shapes
    below, above = betainc(a, b, edges), betaincc(a, b, edges)
    cells = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
    middle = np.clip((edges[1:] + edges[:-1]) / 2, 1e-12, 1 - 1e-12)
    log_density = (a - 1) * np.log(middle) + (b - 1) * np.log1p(-middle) - log_beta(a, b)
    with np.errstate(divide="ignore"):
        # Where the probability underflows, density times width stands in for it.
        far_tail = log_density + np.log(np.diff(edges))
        return np.where(cells > 1e-280, np.log(np.abs(cells)), far_tail)


def _log_kept(prior: TwoRates, cells: int) -> Lattice:
    """Return the log share of each grid cell that lies inside a one-sided hypothesis."""
    (a, b), (c, d), steps = prior.control, prior.treatment, np.arange(cells)
    # Within a cell the difference of the rates is triangular, and one step wide on each side.
    ahead = np.clip(steps - steps[:, None] - prior.shift * cells, -1, 1)
    above = 0.5 + ahead - ahead * np.abs(ahead) / 2
    if not prior.shift:
        # In the two corner cells the densities are powers of the rate, and can be far from level.
        above[0, 0], above[-1, -1] = c / (a + c), b / (b + d)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(above if prior.side == "above" else np.maximum(1 - above, 0)))


def _part_grid(prior: Prior, cells: int) -> Lattice:
    edges = np.linspace(0, 1, cells + 1)
    if isinstance(prior, CommonRate):
        return np.diag(np.exp(_log_cells(prior.rate, edges)))
    if isinstance(prior, FixedRates):
        return np.asarray(np.histogramdd(np.array([prior.rates]), [edges] * prior.arms)[0])
    if isinstance(prior, OneRate):
        ends = {"any": (0, 1), "above": (prior.p0, 1), "below": (0, prior.p0)}[prior.side]
        logs = _log_cells(prior.treatment, np.clip(edges, *ends))
    else:
        assert isinstance(prior, TwoRates)
        logs = _log_cells(prior.control, edges)[:, None] + _log_cells(prior.treatment, edges)
        if prior.side != "any":
            logs += _log_kept(prior, cells)
    grid = np.exp(logs - logs.max())
    return np.asarray(grid / grid.sum())


def rate_grid(prior: Prior, cells: int) -> Lattice:
    """Return the prior probability of each of ``cells`` equal steps of each arm's rate."""
    return np.asarray(sum(np.exp(log) * _part_grid(part, cells) for log, part in prior.parts))


def difference_grid(grid: Lattice) -> tuple[Lattice, Lattice]:
    """Return the values and probabilities of treatment minus control, from a two-arm grid."""
    offsets = np.arange(1 - len(grid), len(grid))
    return offsets / len(grid), np.array([grid.trace(offset) for offset in offsets])


def _summary(mean: float, values: Lattice, chances: Lattice) -> PriorSummary:
    lower, upper = values[np.searchsorted(chances.cumsum(), [0.025, 0.975])]
    return PriorSummary(float(mean), float(lower), float(upper))


def prior_summaries(prior: Prior, p0: float | None) -> dict[str, PriorSummary]:
    """Summarise the control rate, the treatment rate and their difference under a prior."""
    grid = rate_grid(prior, _INTERVAL_CELLS)
    rates = (np.arange(_INTERVAL_CELLS) + 0.5) / _INTERVAL_CELLS
    means = mean_rates(prior)
    if p0 is None:
        control = _summary(means[0], rates, grid.sum(axis=1))
        treatment = _summary(means[1], rates, grid.sum(axis=0))
        gain = 0.0 if shares_rate(prior) else treatment.mean - control.mean
        difference = _summary(gain, *difference_grid(grid))
    else:
        control = treatment = PriorSummary(p0, p0, p0)
        if not isinstance(prior, FixedRates):
            treatment = _summary(means[0], rates, grid)
        difference = PriorSummary(*(value - p0 for value in treatment))
    return {"control": control, "treatment": treatment, "difference": difference}
