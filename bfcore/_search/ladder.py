"""Thresholds as cuts. Sorted by Bayes factor, a look's outcomes leave only finitely many."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfcore._core.bayes_factors import Model
from bfcore._core.lattice import Lattice, Size
from bfcore._core.rule import LOG_TIE
from bfcore._core.store import Store, bf01_key

Indices = NDArray[np.intp]


class Span(NamedTuple):
    """The values that a threshold may take. It is fixed if the ends are equal."""

    low: float = 1e-300
    high: float = 1e300


class Spans(NamedTuple):
    """What the thresholds at one look may be. None means no such stop."""

    k: Span | None
    k_f: Span | None


class Ladder(NamedTuple):
    """One look's outcomes on rungs of rising BF01, with ties on one rung.

    Cut j parts the j lowest rungs from the rest. Efficacy lies below a cut, and futility above.
    """

    rungs: NDArray[np.int32]  # the rung of each outcome, as a lattice
    heights: Lattice  # the log BF01 of each rung

    @property
    def top(self) -> int:
        """The cut that has every outcome below it."""
        return len(self.heights)

    def cut(self, threshold: float) -> int:
        """Return the cut that a threshold makes."""
        return int(self.heights.searchsorted(math.log(threshold) - LOG_TIE))

    def cuts(self, span: Span | None, absent: int) -> range:
        """Return the cuts that a span allows; with no span, just the cut ``absent``."""
        low, high = (absent, absent) if span is None else map(self.cut, span)
        return range(low, high + 1)

    def below(self, mass: Lattice) -> Lattice:
        """Return the mass below every cut."""
        sums = np.zeros(self.top + 1)
        np.bincount(self.rungs.ravel(), mass.ravel()).cumsum(out=sums[1:])
        return sums

    def below_some(self, masses: Lattice, weights: Lattice, first: int, last: int) -> Lattice:
        """Do as `below` does for each row of ``masses * weights``, at the cuts first to last.

        Only the outcomes between those cuts are summed rung by rung, and they are usually few.
        """
        rungs, sums = self.rungs.ravel(), np.zeros((len(masses), last - first + 1))
        is_under = rungs < first
        sums[:, 0] = masses @ (weights * is_under)
        between = ((rungs < last) ^ is_under).nonzero()[0]
        steps, weights = rungs[between] - first, weights[between]
        for row, mass in zip(sums, masses, strict=True):
            row[1:] = np.bincount(steps, mass[between] * weights, last - first)
        return sums.cumsum(axis=1)

    def threshold(self, cut: int, span: Span, *, lowest: bool) -> float:
        """Return the shortest decimal in the span that makes a cut: the lowest such, or highest."""
        if span.low == span.high:
            return span.low
        # Stay clear of the rung below; a threshold may stand on the rung above.
        under = self.heights[cut - 1] + 10 * LOG_TIE if cut else -math.inf
        over = self.heights[cut] + LOG_TIE / 2 if cut < self.top else math.inf
        low, high = (
            min(max(math.exp(min(end, 700)), span.low), span.high) for end in (under, over)
        )
        # Where one side is open, keep to the other.
        upward = cut == self.top or (lowest and cut > 0)
        end, rounding = (low, ROUND_CEILING) if upward else (high, ROUND_FLOOR)
        for digits in range(1, 18):
            value = float(Context(digits, rounding).create_decimal(repr(end)))
            if span.low <= value <= span.high and self.cut(value) == cut:
                return value
        return high


def ladder_at(model: Model, size: Size, store: Store) -> Ladder:
    """Return the ladder of the outcomes at a size."""

    def build() -> Ladder:
        log_bf01 = store.log_bf01(model, size)
        order = log_bf01.argsort(axis=None, kind="stable")  # quicker, as rows are mostly in order
        values = log_bf01.ravel()[order]
        is_new = np.diff(values, prepend=-np.inf) > LOG_TIE
        rungs = np.empty(log_bf01.size, np.int32)
        rungs[order] = is_new.cumsum() - 1
        return Ladder(rungs.reshape(log_bf01.shape), values[is_new])

    return store.remember(("ladder", bf01_key(model), size), build)
