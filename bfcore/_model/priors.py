"""Distributions of the response rates under one hypothesis, and the data that they predict."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bfcore._errors import InputError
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

    def posterior(self, responders: Sequence[int], size: Sequence[int]) -> "Prior":
        """Return the distribution after ``responders`` among ``size`` patients, control first.

        Examples:
            >>> import bfcore
            >>> print(bfcore.Study().model.design_h0.posterior((3, 4), (10, 10)))
            common rate Beta(8, 14)
        """
        size = checked_size(size, self.arms)
        fits = np.shape(responders) == (self.arms,) and all(
            y in range(n + 1) for y, n in zip(responders, size, strict=True)
        )
        if not fits:
            raise InputError(f"responders: {responders!r} must be whole numbers up to {size}")
        return self._posterior(tuple(map(int, responders)), size)

    @abstractmethod
    def _posterior(self, responders: Size, size: Size) -> "Prior":
        """Do as `posterior` does, for counts that are known to be valid."""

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

    def _posterior(self, responders: Size, size: Size) -> "FixedRates":
        return self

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

    def _posterior(self, responders: Size, size: Size) -> "CommonRate":
        return CommonRate(_updated(self.rate, sum(responders), sum(size)))

    def _log_marginal(self, size: Size) -> Lattice:
        return by_total(log_beta_ratios(*self.rate, sum(size)), size[0] + 1)

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        return log_beta(*self._posterior(responders, size).rate) - log_beta(*self.rate)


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

    def _posterior(self, responders: Size, size: Size) -> "TwoRates":
        control, treatment = map(_updated, (self.control, self.treatment), responders, size)
        return TwoRates(control, treatment, self.side)

    @cached_property
    def _log_mass(self) -> float:
        if self.side == "above":
            return truncation.log_ordered(self.control, self.treatment)
        return 0.0 if self.side == "any" else truncation.log_ordered(self.treatment, self.control)

    def _log_marginal(self, size: Size) -> Lattice:
        control, treatment, (n1, n2) = self.control, self.treatment, size
        if self.side == "above":
            return truncation.log_ordered_marginal(control, treatment, (n1, n2), self._log_mass)
        if self.side == "below":
            swapped = truncation.log_ordered_marginal(treatment, control, (n2, n1), self._log_mass)
            return np.ascontiguousarray(swapped.T)
        return outer_sum([log_beta_ratios(*control, n1), log_beta_ratios(*treatment, n2)])

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        after, before = (
            log_beta(*each.control) + log_beta(*each.treatment) + each._log_mass
            for each in (self._posterior(responders, size), self)
        )
        return after - before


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

    def _posterior(self, responders: Size, size: Size) -> "OneRate":
        return replace(self, treatment=_updated(self.treatment, responders[0], size[0]))

    def _as_below(self) -> tuple[Beta, float]:
        """Restate the truncation as an upper bound, on the rate of non-response if need be."""
        if self.side == "below":
            return self.treatment, self.p0
        return Beta(self.treatment.b, self.treatment.a), 1 - self.p0

    @cached_property
    def _log_mass(self) -> float:
        return 0.0 if self.side == "any" else truncation.log_below(*self._as_below())

    def _log_marginal(self, size: Size) -> Lattice:
        if self.side == "any":
            return log_beta_ratios(*self.treatment, size[0])
        shapes, bound = self._as_below()
        marginal = truncation.log_below_marginal(shapes, bound, size[0], self._log_mass)
        return marginal if self.side == "below" else marginal[::-1]

    def _log_marginal_at(self, responders: Size, size: Size) -> float:
        after = self._posterior(responders, size)
        untruncated = log_beta(*after.treatment) - log_beta(*self.treatment)
        return untruncated + after._log_mass - self._log_mass
