"""Distributions of the response rates under one hypothesis, and the data that they predict."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bfcore._model import truncation
from bfcore._model.lattice import Lattice, Size, by_total, checked_size, outer_sum
from bfcore._model.special import log_beta, log_beta_ratios, log_binomials, log_likelihood

Side = Literal["any", "above", "below"]
"""Where the treatment rate lies, relative to the control rate."""


class Beta(NamedTuple):
    """The shapes of a Beta distribution: ``a`` counts for response, ``b`` against."""

    a: float
    b: float

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"


def _updated(prior: Beta, responders: int, patients: int) -> Beta:
    return Beta(prior.a + responders, prior.b + (patients - responders))


class Prior(ABC):
    """A distribution of the response rates. ``str(prior)`` describes it in words."""

    @property
    @abstractmethod
    def arms(self) -> int:
        """The number of arms: 1 or 2."""

    @property
    def mass(self) -> float:
        """The share of the Beta prior that truncation to the hypothesis keeps; 1 if not cut."""
        return math.exp(self._log_mass)

    def predictive(self, size: Sequence[int]) -> Lattice:
        """Return the chance of every outcome with ``size`` patients; rows index control."""
        size = checked_size(size, self.arms)
        log_chances = outer_sum([log_binomials(n) for n in size])
        log_chances += self._log_marginal(size)
        return np.exp(log_chances, out=log_chances)

    @cached_property
    def _key(self) -> str:
        """The prior as a cache key: text is much quicker to hash and compare than its fields."""
        return repr(self)

    @cached_property
    def _log_mass(self) -> float:
        return 0.0

    @abstractmethod
    def _log_marginal(self, size: Size) -> Lattice:
        """Return the log chance of one sequence of outcomes, for all counts of responders."""

    @abstractmethod
    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        """Return one cell of `_log_marginal` without building the lattice."""


@dataclass(frozen=True)
class FixedRates(Prior):
    """All mass at known rates: a single arm's point null, or a frequentist's truth."""

    rates: tuple[float, ...]

    def __str__(self) -> str:
        if self.arms == 1:
            return f"rate fixed at {self.rates[0]:g}"
        return f"control rate {self.rates[0]:g}, treatment rate {self.rates[1]:g}"

    @property
    def arms(self) -> int:
        return len(self.rates)

    def _log_marginal(self, size: Size) -> Lattice:
        arms = zip(size, self.rates, strict=True)
        return outer_sum([log_likelihood(np.arange(n + 1), n, rate) for n, rate in arms])

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        return float(sum(map(log_likelihood, responders, size, self.rates)))


@dataclass(frozen=True)
class CommonRate(Prior):
    """Both arms share one rate with a Beta prior."""

    rate: Beta

    def __str__(self) -> str:
        return f"common rate {self.rate}"

    @property
    def arms(self) -> int:
        return 2

    def _log_marginal(self, size: Size) -> Lattice:
        return by_total(log_beta_ratios(*self.rate, sum(size)), size[0] + 1)

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        return log_beta(*_updated(self.rate, sum(responders), sum(size))) - log_beta(*self.rate)


@dataclass(frozen=True)
class TwoRates(Prior):
    """Independent Beta priors, truncated to treatment rates on one side of the control rate."""

    control: Beta
    treatment: Beta
    side: Side

    def __str__(self) -> str:
        cut = "" if self.side == "any" else f", truncated to treatment {self.side} control"
        return f"control {self.control}, treatment {self.treatment}{cut}"

    @property
    def arms(self) -> int:
        return 2

    def _log_share(self, control: Beta, treatment: Beta) -> float:
        if self.side == "any":
            return 0.0
        lower, higher = (control, treatment) if self.side == "above" else (treatment, control)
        return truncation.log_ordered(lower, higher)

    @cached_property
    def _log_mass(self) -> float:
        return self._log_share(self.control, self.treatment)

    def _log_marginal(self, size: Size) -> Lattice:
        control, treatment, (n1, n2) = self.control, self.treatment, size
        if self.side == "above":
            return truncation.log_ordered_marginal(control, treatment, (n1, n2), self._log_mass)
        if self.side == "below":
            swapped = truncation.log_ordered_marginal(treatment, control, (n2, n1), self._log_mass)
            return np.ascontiguousarray(swapped.T)
        return outer_sum([log_beta_ratios(*control, n1), log_beta_ratios(*treatment, n2)])

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        priors = (self.control, self.treatment)
        posteriors = list(map(_updated, priors, responders, size))
        untruncated = sum(log_beta(*p) for p in posteriors) - sum(log_beta(*p) for p in priors)
        return untruncated + self._log_share(*posteriors) - self._log_mass


@dataclass(frozen=True)
class OneRate(Prior):
    """A single arm's Beta prior, truncated to one side of the known control rate ``p0``."""

    treatment: Beta
    side: Side
    p0: float

    def __str__(self) -> str:
        cut = "" if self.side == "any" else f", truncated to rates {self.side} {self.p0:g}"
        return f"treatment {self.treatment}{cut}"

    @property
    def arms(self) -> int:
        return 1

    def _as_below(self, shapes: Beta) -> tuple[Beta, float]:
        """Restate the truncation as an upper bound, on the rate of non-response if need be."""
        if self.side == "below":
            return shapes, self.p0
        return Beta(shapes.b, shapes.a), 1 - self.p0

    def _log_share(self, shapes: Beta) -> float:
        return 0.0 if self.side == "any" else truncation.log_below(*self._as_below(shapes))

    @cached_property
    def _log_mass(self) -> float:
        return self._log_share(self.treatment)

    def _log_marginal(self, size: Size) -> Lattice:
        if self.side == "any":
            return log_beta_ratios(*self.treatment, size[0])
        shapes, bound = self._as_below(self.treatment)
        marginal = truncation.log_below_marginal(shapes, bound, size[0], self._log_mass)
        return marginal if self.side == "below" else marginal[::-1]

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        posterior = _updated(self.treatment, responders[0], size[0])
        untruncated = log_beta(*posterior) - log_beta(*self.treatment)
        return untruncated + self._log_share(posterior) - self._log_mass
