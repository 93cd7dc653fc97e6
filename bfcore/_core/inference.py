"""Inference that allows for the stopping rule: forecasts and unbiased rates."""

from collections.abc import Iterator, Sequence
from itertools import islice
from operator import sub

import numpy as np

from bfcore._core.design import Design, Stops, stops_of, success_weight, walk
from bfcore._core.lattice import Lattice, Size, mass_in
from bfcore._core.priors import Prior
from bfcore._core.store import Store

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


def stops_up_to(design: Design, look: int) -> list[Stops]:
    """Return the stops of every look up to this one, and of this one."""
    return list(islice(stops_of(design, Store()), look + 1))


def _carried(stops: Sequence[Stops], responders: Size, start: Lattice | None = None) -> float:
    *_, (_, reached) = walk(stops, start)
    return float(reached[responders])


def is_reachable(design: Design, look: int, responders: Size) -> bool:
    """Whether a trial that obeys every earlier stop can arrive at these counts."""
    return _carried(stops_up_to(design, look), responders) >= _LEAST_REACH


def unbiased_rates(design: Design, look: int, responders: Size) -> tuple[float, ...]:
    """Return each arm's expected first-look proportion, given the counts and having got to them.

    Theorem 11.2: Σ H(x, y) x / m over Σ H(x, y), both over the x at which the trial goes on.
    """
    stops, first = stops_up_to(design, look), design.looks[0]
    reach = _carried(stops, responders)
    counts = np.indices([n + 1 for n in first])
    shares = (count / n for count, n in zip(counts, first, strict=True))
    return tuple(_carried(stops, responders, share) / reach for share in shares)
