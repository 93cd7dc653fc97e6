"""The decision rule: two thresholds on BF01."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bfcore._model.lattice import Lattice, Mask

LOG_TIE = 1e-10
"""Log Bayes factors this close are equal: exact ties occur, and floats land on either side."""


class Regions(NamedTuple):
    """Which outcomes at one look pass each threshold, as boolean lattices.

    Attributes:
        efficacy: Where BF01 < k.
        futility: Where BF01 ≥ k_f. At the last look this is compelling evidence for H0.
    """

    efficacy: Mask
    futility: Mask


@dataclass(frozen=True)
class Rule:
    """When to stop, and what to conclude.

    Attributes:
        k: Efficacy is BF01 < k.
        k_f: Futility is BF01 ≥ k_f; it stops the trial at any look.
        stop_for_efficacy: Whether efficacy also stops the trial at an interim look.
    """

    k: float
    k_f: float
    stop_for_efficacy: bool

    def regions(self, log_bf01: Lattice | float) -> Regions:
        """Compare log Bayes factors with the thresholds; values within 1e-10 count as equal."""
        values = np.asarray(log_bf01)
        return Regions(values < math.log(self.k) - LOG_TIE, values >= math.log(self.k_f) - LOG_TIE)

    def _stops(self, regions: Regions) -> Mask:
        """Return the outcomes that end the trial at an interim look."""
        return regions.futility | regions.efficacy if self.stop_for_efficacy else regions.futility
