"""The share of a Beta prior, or of its posteriors, that lies inside a one-sided hypothesis.

Shares can be as small as exp(-100,000), so each is a sum of positive terms, kept in logs.
A small share is never found as one minus a large one. With a margin, the share is an integral of
one arm's density times the other's tail, and so one matrix product over quadrature nodes.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from bfcore._core.lattice import Lattice, by_total
from bfcore._core.special import log_beta, log_beta_ratios, log_running_sum

_NEGLIGIBLE = 1e-18
Shapes = tuple[float, float]


def _log_overlap(a: float, b: float, c: float, d: float) -> float:
    return log_beta(a + c, b + d) - log_beta(a, b) - log_beta(c, d)


def _log_unlikely_order(a: float, b: float, c: float, d: float) -> float:
    """Return log P(Beta(c, d) > Beta(a, b)) where Beta(a, b) has the larger mean.

    With h = B(a + c, b + d) / (B(a, b) B(c, d)), adding 1 to a lowers the probability by h / a,
    and adding 1 to d lowers it by h / d. Doing both for ever takes it to 0, so the probability
    is the sum of those decrements, which shrink geometrically.
    """
    log_first = _log_overlap(a, b, c, d)
    overlap, total = 1.0, 0.0
    while overlap > _NEGLIGIBLE * total:
        total += overlap / a
        overlap *= (a + c) * (a + b) / ((a + b + c + d) * a)
        a += 1
        total += overlap / d
        overlap *= (b + d) * (c + d) / ((a + b + c + d) * d)
        d += 1
    return log_first + math.log(total)


def log_ordered(lower: Shapes, higher: Shapes) -> float:
    """Return log P(a draw from Beta ``higher`` exceeds a draw from Beta ``lower``)."""
    (a, b), (c, d) = lower, higher
    if a * d >= b * c:
        return _log_unlikely_order(a, b, c, d)
    return math.log1p(-math.exp(_log_unlikely_order(c, d, a, b)))


def log_ordered_marginal(
    lower: Shapes, higher: Shapes, size: tuple[int, int], log_share: float
) -> Lattice:
    """Return the log marginal likelihood of every pair of counts, given that the rates are ordered.

    Proposition 1.4: it is the untruncated one times P(ordered | counts) / P(ordered), and
    ``log_share`` is the log of that denominator. Rows index the arm with the lower rate. Starting
    from the least likely corner, each responder fewer in that arm, or more in the other, adds a
    positive step.
    """
    (a, b), (c, d), (n, m) = lower, higher, size
    rows, columns = log_beta_ratios(a, b, n), log_beta_ratios(c, d, m)
    steps = np.empty((n + 1, m + 1))
    steps[n, 0] = log_ordered((a + n, b), (c, d + m)) - log_share
    if n + m:
        pooled = log_beta_ratios(a + c, b + d, n + m - 1) + (_log_overlap(a, b, c, d) - log_share)
        steps[n, 1:] = pooled[n:] - rows[n] - columns[:m] - np.log(c + np.arange(m))
        np.logaddexp.accumulate(steps[n], out=steps[n])
        if n:
            per_row = rows[:n] + np.log(a + np.arange(n))
            np.subtract(by_total(pooled, n), per_row[:, None], out=steps[:n])
    # The steps above the last row already hold their column's factor.
    steps[n] += columns
    # Summing in place spares a large lattice two copies.
    log_running_sum(steps[::-1])
    steps += rows[:, None]
    return steps


def log_below(shapes: Shapes, bounds: ArrayLike) -> Lattice:
    """Return log P(Beta(a, b) < bound) for each bound."""
    from scipy.special import betainc  # slow to import, and most two-arm studies can do without

    (a, b), bounds = shapes, np.atleast_1d(bounds)
    shares = betainc(a, b, bounds)
    logs, is_tiny = np.log(np.maximum(shares, 1e-200)), shares <= 1e-200
    if is_tiny.any():
        # Too small for a float: sum what each increase of a by 1 would take away.
        bound = bounds[is_tiny]
        log_first = a * np.log(bound) + b * np.log1p(-bound) - math.log(a) - log_beta(a, b)
        term, total = np.ones_like(bound), np.zeros_like(bound)
        while (term > _NEGLIGIBLE * total).any():
            total += term
            term *= bound * (a + b) / (a + 1)
            a += 1
        logs[is_tiny] = log_first + np.log(total)
    return np.asarray(logs)


def log_below_marginal(shapes: Shapes, bound: float, n: int, log_share: float) -> Lattice:
    """Do for one arm with its rate below ``bound`` what `log_ordered_marginal` does for two."""
    a, b = shapes
    marginal, y = log_beta_ratios(a, b, n), np.arange(n)
    density = (a + y) * math.log(bound) + (b + n - 1 - y) * math.log1p(-bound)
    steps = density - log_beta(a, b) - marginal[:n] - np.log(a + y)
    steps = np.append(steps, log_below((a + n, b), bound)) - log_share
    return np.asarray(marginal + np.logaddexp.accumulate(steps[::-1])[::-1])


_NODES_PER_PANEL = 12
_DEVIATIONS_PER_PANEL = 3.5
_LOG_NEGLIGIBLE = 40.0
_LOG_RANGE = 345.0  # two factors from exp(-345) to exp(345) multiply within the range of floats


@cache
def _gauss_legendre() -> tuple[Lattice, Lattice]:
    return np.polynomial.legendre.leggauss(_NODES_PER_PANEL)  # slow to import


def _half_of_panels(strength: float, margin: float, power: float) -> Lattice:
    """Return the ends of panels on the log-odds scale, from the middle out to one side.

    In the middle they are even in arcsin(sqrt(rate)), on which all posteriors are equally wide.
    Further out the integrand falls as exp(-power * log-odds), and the panels can double.
    """
    panels = math.ceil(math.pi / 2 * math.sqrt(strength) / _DEVIATIONS_PER_PANEL) + 1
    ends = (2 * np.log(np.tan(np.pi / 4 * (1 + np.arange(panels) / panels)))).tolist()
    width = 1.5
    while ends[-1] < math.log(strength) + _LOG_NEGLIGIBLE / min(power, 1):
        ends.append(ends[-1] + width)
        if ends[-1] > math.log(strength / abs(margin)):
            width *= 2
    return np.array(ends)


def _quadrature(strength: float, margin: float, powers: Shapes) -> tuple[Lattice, Lattice, Lattice]:
    """Return the logs of nodes in (0, 1), of their distances from 1, and of their weights."""
    low, high = (_half_of_panels(strength, margin, power) for power in powers)
    ends = np.concatenate((-low[:0:-1], high))
    halves, (nodes, weights) = np.diff(ends)[:, None] / 2, _gauss_legendre()
    log_odds = (ends[:-1, None] + halves * (1 + nodes)).ravel()
    log_node, log_rest = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    return log_node, log_rest, np.log(halves * weights).ravel() + log_node + log_rest


def _log_tails(shapes: Shapes, n: int, log_rate: Lattice, log_rest: Lattice) -> Lattice:
    """Return log P(the rate exceeds each node), with a row for each count of responders."""
    from scipy.special import betaincc  # slow to import, and only margins need it

    (c, d), counts = shapes, np.arange(n)[:, None]
    tails = np.empty((n + 1, len(log_rate)))
    tails[0] = log_below((d + n, c), np.exp(log_rest).clip(max=1 - 1e-16))
    # Near a rate of 0, its distance from 1 has lost the digits that a small shape needs.
    near_zero = log_rate < -math.log(100 * (d + n + 1))
    tails[0, near_zero] = np.log(betaincc(c, d + n, np.exp(log_rate[near_zero])))
    tails[1:] = np.hstack((c + counts, d + n - 1 - counts)) @ (log_rate, log_rest)
    tails[1:] -= log_beta_ratios(c, d, n)[:n, None] + log_beta(c, d) + np.log(c + counts)
    log_running_sum(tails)  # each further responder adds a positive step
    return tails


def _log_block(left: Lattice, right: Lattice) -> Lattice | None:
    """Return log(exp(left) @ exp(right).T), or None if some cell would underflow."""
    # Tilting the nodes makes both factors peak where the block's middle cell has its mass.
    tilt = (left[len(left) // 2] - right[len(right) // 2]) / 2
    rows, columns = left - tilt, right + tilt
    peaks = [logs.max(axis=1, keepdims=True) - _LOG_RANGE for logs in (rows, columns)]
    for logs, peak in zip((rows, columns), peaks, strict=True):
        logs -= peak
        np.exp(np.maximum(logs, -_LOG_RANGE, out=logs), out=logs)
    product = rows @ columns.T
    if product.min() > math.exp(_LOG_NEGLIGIBLE):  # the floor can have added 1 for each node
        return np.asarray(np.log(product) + peaks[0] + peaks[1].T)
    return None


def _log_product(left: Lattice, right: Lattice) -> Lattice:
    """Do as `_log_block` does, but halve the block until no cell underflows."""
    # More responders move a cell's mass to higher nodes, so two corners show which nodes matter.
    first, last = (
        np.flatnonzero(logs > logs.max() - _LOG_NEGLIGIBLE)
        for logs in (left[0] + right[0], left[-1] + right[-1])
    )
    left, right = left[:, first[0] : last[-1] + 1], right[:, first[0] : last[-1] + 1]
    # Underflow nearly always shows at the corners, which are quick to try.
    corners = (rows[[0, len(rows) // 2, -1]] for rows in (left, right))
    if _log_block(*corners) is not None and (block := _log_block(left, right)) is not None:
        return block
    if len(left) >= len(right):
        return np.vstack([_log_product(half, right) for half in np.array_split(left, 2)])
    return np.hstack([_log_product(left, half) for half in np.array_split(right, 2)])


def log_ahead_marginal(
    lower: Shapes, higher: Shapes, margin: float, size: tuple[int, int]
) -> Lattice:
    """Return the log chance of a sequence of outcomes, jointly with higher − lower > margin.

    Rows index the counts of the arm with the prior ``lower``. The margin must not be 0.
    """
    (a, b), (n, m) = lower, size
    powers = (a, 1.0) if margin > 0 else (1.0, b)
    log_node, log_rest, log_weights = _quadrature(a + b + sum(higher) + n + m + 1, margin, powers)
    # The nodes span the rates for which the other arm's bound, rate + margin, lies in (0, 1).
    log_span, log_gap = math.log1p(-abs(margin)), math.log(abs(margin))
    near, far = log_span + log_node, log_span + log_rest
    early, late = (near, np.logaddexp(far, log_gap)), (np.logaddexp(near, log_gap), far)
    (log_rate, log_other), bounds = (early, late) if margin > 0 else (late, early)
    counts = np.arange(n + 1)[:, None]
    densities = np.hstack((a - 1 + counts, b - 1 + n - counts)) @ (log_rate, log_other)
    densities += log_weights + (log_span - log_beta(a, b))
    joint = _log_product(densities, _log_tails(higher, m, *bounds))
    if margin < 0:  # below a rate of -margin, any rate in the other arm is far enough ahead
        joint = np.logaddexp(joint, log_below_marginal(lower, -margin, n, 0.0)[:, None])
    return np.asarray(joint + log_beta_ratios(*higher, m))
