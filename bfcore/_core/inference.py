"""Exact sums that start or end at the counts seen: predictions, unbiased rates and the p-value."""

from collections.abc import Iterator
from itertools import islice
from operator import sub

import numpy as np

from bfcore._core.design import Design, Stops, stops_of, success_weight, walk
from bfcore._core.lattice import Lattice, Size, mass_in
from bfcore._core.priors import Prior
from bfcore._core.rule import LOG_TIE
from bfcore._core.store import Store
from bfcore._core.worst_case import worst_case

_LEAST_REACH = 1e-40  # far above what the path weights drop as negligible


def success_to_come(design: Design, look: int, responders: Size, truth: Prior) -> float:
    """Return the chance of success if the trial goes on, with new patients drawn from ``truth``.

    Definition 11.1: Σ P(z) over the new counts z that lead to success. At fixed rates it is the
    conditional power, and under the posterior it is the predictive probability of success.
    """

    def later_stops() -> Iterator[Stops]:
        # What is left is a trial of the new patients alone, on a window of each later lattice.
        for size, efficacy, futility in islice(stops_of(design, Store()), look + 1, None):
            added = tuple(map(sub, size, design.looks[look]))
            window = tuple(slice(y, y + n + 1) for y, n in zip(responders, added, strict=True))
            yield Stops(added, efficacy[window], futility[window])

    weight = success_weight(later_stops())
    return min(1.0, mass_in(weight, truth.predictive([n - 1 for n in weight.shape])))


def _stops_up_to(design: Design, look: int) -> list[Stops]:
    return list(islice(stops_of(design, Store()), look + 1))


def unbiased_rates(design: Design, look: int, responders: Size) -> tuple[float, ...] | None:
    """Return each arm's expected first-look proportion, given the counts and having got to them.

    Theorem 11.2: Σ H(x, y) x / m over Σ H(x, y), both over the x at which the trial goes on.
    Return None if the rule lets no path lead there.
    """
    stops, first = _stops_up_to(design, look), design.looks[0]

    def carried(start: Lattice | None) -> float:
        _, reached = next(islice(walk(stops, start), look, None))
        return float(reached[responders])

    if (reach := carried(None)) < _LEAST_REACH:
        return None
    counts = np.indices([n + 1 for n in first])
    return tuple(carried(count / n) / reach for count, n in zip(counts, first, strict=True))


def p_value(design: Design, look: int, responders: Size) -> float:
    """Return the largest chance under H0 of an earlier success, or as low a BF01 at this look.

    Proposition 11.3: at any rates of H0, P(p ≤ α) is at most α.
    """
    *earlier, here = _stops_up_to(design, look)
    log_bf01 = design.model.log_bf01(here.size)
    as_low = log_bf01 <= log_bf01[responders] + LOG_TIE
    return worst_case(design.model, success_weight([*earlier, Stops(here.size, as_low, ~as_low)]))[
        0
    ]
