"""The decision rule: two thresholds on BF01 at each look."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bfcore._core.lattice import Lattice, Mask

LOG_TIE = 1e-10
"""Log Bayes factors this close are equal: exact ties occur, and floats land on either side."""

EVIDENCE = 3.0
"""The least Bayes factor, either way up, that is called evidence."""

PerLook = tuple[float | None, ...]


class Regions(NamedTuple):
    """Which outcomes at one look pass each threshold, as boolean lattices.

    Attributes:
        efficacy: Where BF01 < k.
        futility: Where BF01 ≥ k_f. At the last look, k_f is the bar for compelling evidence.
    """

    efficacy: Mask
    futility: Mask


class Thresholds(NamedTuple):
    """The thresholds at one look. No outcome passes one that is None."""

    k: float | None
    k_f: float | None

    def regions(self, log_bf01: Lattice | float) -> Regions:
        """Compare log Bayes factors with the thresholds.

        Definition 1.5: the efficacy region is E = {y: BF01(y) < k}. The futility region is
        F = {y: BF01(y) ≥ k_f}.
        """
        values = np.asarray(log_bf01)
        low = -math.inf if self.k is None else math.log(self.k) - LOG_TIE
        high = math.inf if self.k_f is None else math.log(self.k_f) - LOG_TIE
        return Regions(values < low, values >= high)


@dataclass(frozen=True)
class Rule:
    """When to stop, and what to conclude.

    Attributes:
        k: Efficacy is BF01 < k. One number, or one for each look, with None for no stop there.
        k_f: Futility is BF01 ≥ k_f; it stops the trial. Given as ``k`` is, or None for no stop.
        stop_for_efficacy: Whether efficacy also stops the trial at an interim look.
        binding_futility: Whether type-I errors count on the futility stops.
    """

    k: float | PerLook
    k_f: float | PerLook | None
    stop_for_efficacy: bool
    binding_futility: bool = True

    @property
    def last(self) -> Thresholds:
        """The thresholds of the last look, whose ``k_f`` is the bar for compelling evidence."""
        k, k_f = (value[-1] if isinstance(value, tuple) else value for value in (self.k, self.k_f))
        return Thresholds(k, k_f or max(EVIDENCE, k or 0))

    def at(self, look: int, looks: int) -> Thresholds:
        """Return the thresholds at ``look``, from 0, whether or not efficacy stops it there."""
        if look == looks - 1:
            return self.last
        return Thresholds(*(v[look] if isinstance(v, tuple) else v for v in (self.k, self.k_f)))

    def acting(self, looks: int) -> list[Thresholds]:
        """Return, for each look, the thresholds that end the trial there."""
        interims = (self.at(look, looks) for look in range(looks - 1))
        early = (each if self.stop_for_efficacy else each._replace(k=None) for each in interims)
        return [*early, self.last]

    def regions(self, log_bf01: Lattice | float) -> Regions:
        """Compare log Bayes factors with the last look's thresholds; within 1e-10 is equal."""
        return self.last.regions(log_bf01)
