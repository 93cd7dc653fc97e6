"""Priors, and the counts that they predict.

`Beta` and `Mixture` say what is believed about one rate. A `Prior` is the distribution of all the
rates under one hypothesis, and each kind of hypothesis has a class of its own. In the formulas,
an arm has y responders among n patients, and g(y, n; a, b) = B(a + y, b + n − y) / B(a, b).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from bfcore._core import truncation
from bfcore._core.lattice import Lattice, Size, by_total, checked_size, outer_sum
from bfcore._core.special import log_beta, log_beta_ratios, log_binomials, log_likelihood
from bfcore._core.truncation import log_ahead_marginal
from bfcore._errors import InputError


class Beta(NamedTuple):
    """The shapes of a Beta distribution: ``a`` counts for response, ``b`` against."""

    a: float
    b: float

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"

    @property
    def components(self) -> tuple[tuple[float, "Beta"], ...]:
        """Itself, as a mixture of one."""
        return ((1.0, self),)

    def updated(self, responders: int, patients: int) -> "Beta":
        """Return the posterior."""
        return Beta(self.a + responders, self.b + (patients - responders))


class HistoricalBeta(Beta):
    """A Beta that remembers its source: past responders and patients, and the weight they got."""

    source: tuple[int, int, float]


@dataclass(frozen=True)
class Mixture:
    """Beta distributions, each after its weight. The weights sum to 1."""

    components: tuple[tuple[float, Beta], ...]
    # Data can take a weight below the range of floats, and truncation can bring it back.
    _logs: tuple[float, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return " + ".join(f"{weight:.4g} × {shapes}" for weight, shapes in self.components)

    @property
    def in_logs(self) -> list[tuple[float, Beta]]:
        """The components, each after the log of its weight."""
        weights, shapes = zip(*self.components, strict=True)
        return list(zip(self._logs or map(math.log, weights), shapes, strict=True))

    def updated(self, responders: int, patients: int) -> "Mixture":
        """Return the posterior: a component gains weight by having predicted the counts.

        Proposition 12.1: the new weight of Beta(a, b) is proportional to w g(y, n; a, b).
        """
        after = [shapes.updated(responders, patients) for _, shapes in self.components]
        pairs = zip(self.in_logs, after, strict=True)
        logs = np.array([log + log_beta(*new) - log_beta(*old) for (log, old), new in pairs])
        logs -= np.logaddexp.reduce(logs)
        return Mixture(tuple(zip(np.exp(logs).tolist(), after, strict=True)), tuple(logs.tolist()))


Rate = Beta | Mixture
FLAT = Beta(1.0, 1.0)


Side = Literal["any", "above", "below"]
"""Where the treatment rate lies, relative to the control rate."""


class Prior(ABC):
    """A distribution of the response rates. ``str(prior)`` describes it in words."""

    @property
    @abstractmethod
    def arms(self) -> int:
        """The number of arms: 1 or 2."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The prior as a phrase for a protocol, where its hypothesis has just been named."""

    @property
    def parts(self) -> tuple[tuple[float, "Prior"], ...]:
        """The priors with single Betas that it mixes, each after its log share of the whole."""
        return ((0.0, self),)

    @property
    def mass(self) -> float:
        """The share of the Beta prior that truncation to the hypothesis keeps; 1 if not cut."""
        return math.exp(self.log_mass)

    def predictive(self, size: Sequence[int]) -> Lattice:
        """Return the chance of every outcome with ``size`` patients; rows index control.

        Definition 1.1: f(y) = ∫ P(y | p) π(p) dp. It is the number of sequences of outcomes with
        these counts, C(n1, y1) C(n2, y2), times the chance of one such sequence.
        """
        size = checked_size(size, self.arms)
        log_chances = outer_sum([log_binomials(n) for n in size])
        log_chances += self.log_marginal(size)
        return np.exp(log_chances, out=log_chances)

    def posterior(self, responders: Sequence[int], size: Sequence[int]) -> "Prior":
        """Return the distribution after ``responders`` among ``size`` patients, control first.

        Lemma 4.4: P(x, z) = f1(x) f2(z | x), where f2(z | x) is the predictive of this posterior.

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
        return self.updated(tuple(map(int, responders)), size)

    @abstractmethod
    def updated(self, responders: Size, size: Size) -> "Prior":
        """Do as `posterior` does, for counts that are known to be valid."""

    @cached_property
    def key(self) -> str:
        """The prior as a cache key: text is much quicker to hash and compare than its fields."""
        return repr(self)

    @cached_property
    def log_mass(self) -> float:
        return 0.0

    @abstractmethod
    def log_marginal(self, size: Size) -> Lattice:
        """Return the log chance of one sequence of outcomes, for all counts of responders."""

    @abstractmethod
    def log_marginal_at(self, responders: Size, size: Size) -> float:
        """Return one cell of `log_marginal` without building the lattice."""


@dataclass(frozen=True)
class FixedRates(Prior):
    """All mass at known rates: a single arm's point null, or a frequentist's truth."""

    rates: tuple[float, ...]

    def __str__(self) -> str:
        if self.arms == 1:
            return f"rate fixed at {self.rates[0]:g}"
        return f"control rate {self.rates[0]:g}, treatment rate {self.rates[1]:g}"

    @property
    def description(self) -> str:
        return f"a {self}"

    @property
    def arms(self) -> int:
        return len(self.rates)

    def updated(self, responders: Size, size: Size) -> "FixedRates":
        return self

    def log_marginal(self, size: Size) -> Lattice:
        arms = zip(size, self.rates, strict=True)
        return outer_sum([log_likelihood(np.arange(n + 1), n, rate) for n, rate in arms])

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        return float(sum(map(log_likelihood, responders, size, self.rates)))


@dataclass(frozen=True)
class CommonRate(Prior):
    """Both arms share one rate with a Beta prior.

    Proposition 1.3: one sequence of outcomes has the chance g(y1 + y2, n1 + n2; a, b).
    """

    rate: Beta

    def __str__(self) -> str:
        return f"common rate {self.rate}"

    @property
    def description(self) -> str:
        return f"{self.rate} for the rate that both arms share"

    @property
    def arms(self) -> int:
        return 2

    def updated(self, responders: Size, size: Size) -> "CommonRate":
        return CommonRate(self.rate.updated(sum(responders), sum(size)))

    def log_marginal(self, size: Size) -> Lattice:
        return by_total(log_beta_ratios(*self.rate, sum(size)), size[0] + 1)

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        return log_beta(*self.updated(responders, size).rate) - log_beta(*self.rate)


def _on_treatment(rate: Beta, side: Side) -> str:
    return (
        f"{rate} for the treatment rate{'' if side == 'any' else ', truncated to that hypothesis'}"
    )


@dataclass(frozen=True)
class TwoRates(Prior):
    """Independent Beta priors, truncated to treatment rates on one side of the control rate.

    Proposition 1.3: one sequence of outcomes has the chance g(y1, n1; a1, b1) g(y2, n2; a2, b2).
    Proposition 1.4: truncation to a region R multiplies that by P(R | y) / P(R).
    """

    control: Beta
    treatment: Beta
    side: Side
    shift: float = 0.0

    def __str__(self) -> str:
        edge = f"control {'−' if self.shift < 0 else '+'} {abs(self.shift):g}".removesuffix(" + 0")
        cut = "" if self.side == "any" else f", truncated to treatment {self.side} {edge}"
        return f"control {self.control}, treatment {self.treatment}{cut}"

    @property
    def description(self) -> str:
        control = f"{self.control} for the control rate and, independently,"
        return f"{control} {_on_treatment(self.treatment, self.side)}"

    @property
    def arms(self) -> int:
        return 2

    def updated(self, responders: Size, size: Size) -> "TwoRates":
        control = self.control.updated(responders[0], size[0])
        return replace(
            self, control=control, treatment=self.treatment.updated(responders[1], size[1])
        )

    @property
    def _in_order(self) -> tuple[Beta, Beta]:
        """The prior of the arm whose rate is held down, then that of the other."""
        pair = self.control, self.treatment
        return pair if self.side == "above" else pair[::-1]

    @cached_property
    def log_mass(self) -> float:
        return 0.0 if self.side == "any" else truncation.log_ordered(*self._in_order)

    def _log_ordered_marginal(self, size: tuple[int, int]) -> Lattice:
        return truncation.log_ordered_marginal(*self._in_order, size, self.log_mass)

    def log_marginal(self, size: Size) -> Lattice:
        n1, n2 = size
        if self.side == "above":
            return self._log_ordered_marginal((n1, n2))
        if self.side == "below":
            return np.ascontiguousarray(self._log_ordered_marginal((n2, n1)).T)
        return outer_sum([log_beta_ratios(*self.control, n1), log_beta_ratios(*self.treatment, n2)])

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        after, before = (
            log_beta(*each.control) + log_beta(*each.treatment) + each.log_mass
            for each in (self.updated(responders, size), self)
        )
        return after - before


class ShiftedRates(TwoRates):
    """As `TwoRates`, but the edge of the hypothesis is the control rate plus a nonzero shift."""

    def _log_joint(self, size: tuple[int, int]) -> Lattice:
        margin = self.shift if self.side == "above" else -self.shift
        return log_ahead_marginal(*self._in_order, margin, size)

    @cached_property
    def log_mass(self) -> float:
        return float(self._log_joint((0, 0))[0, 0])

    def _log_ordered_marginal(self, size: tuple[int, int]) -> Lattice:
        return self._log_joint(size) - self.log_mass


@dataclass(frozen=True)
class OneRate(Prior):
    """A single arm's Beta prior, truncated to one side of the known rate ``p0``.

    Propositions 1.3 and 1.4: one sequence has the chance g(y, n; a, b) P(R | y) / P(R).
    """

    treatment: Beta
    side: Side
    p0: float

    def __str__(self) -> str:
        cut = "" if self.side == "any" else f", truncated to rates {self.side} {self.p0:g}"
        return f"treatment {self.treatment}{cut}"

    @property
    def description(self) -> str:
        return _on_treatment(self.treatment, self.side)

    @property
    def arms(self) -> int:
        return 1

    def updated(self, responders: Size, size: Size) -> "OneRate":
        return replace(self, treatment=self.treatment.updated(responders[0], size[0]))

    def _as_below(self) -> tuple[Beta, float]:
        """Restate the truncation as an upper bound, on the rate of non-response if need be."""
        if self.side == "below":
            return self.treatment, self.p0
        return Beta(self.treatment.b, self.treatment.a), 1 - self.p0

    @cached_property
    def log_mass(self) -> float:
        return 0.0 if self.side == "any" else float(truncation.log_below(*self._as_below())[0])

    def log_marginal(self, size: Size) -> Lattice:
        if self.side == "any":
            return log_beta_ratios(*self.treatment, size[0])
        shapes, bound = self._as_below()
        marginal = truncation.log_below_marginal(shapes, bound, size[0], self.log_mass)
        return marginal if self.side == "below" else marginal[::-1]

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        after = self.updated(responders, size)
        untruncated = log_beta(*after.treatment) - log_beta(*self.treatment)
        return untruncated + after.log_mass - self.log_mass


@dataclass(frozen=True)
class Mixed(Prior):
    """A prior of any kind above, with mixtures for some of its Betas. The whole is truncated.

    Its predictive is Σ w P(R) f(y) / Σ w P(R), summed over the choices of components, where each
    choice has the weight w, the mass P(R) in the hypothesis and the truncated predictive f.
    """

    form: Prior  # holds the mixtures, so it can be worded and updated, but cannot predict

    def __str__(self) -> str:
        return str(self.form)

    @property
    def description(self) -> str:
        return self.form.description

    @property
    def arms(self) -> int:
        return self.form.arms

    def updated(self, responders: Size, size: Size) -> "Mixed":
        return Mixed(self.form.updated(responders, size))

    @cached_property
    def _weighed(self) -> list[tuple[float, Prior]]:
        """Each choice of components, after the log of its weight times its mass."""
        form: Any = self.form
        mixtures = {name: rate for name, rate in vars(form).items() if isinstance(rate, Mixture)}
        weighed = []
        for choice in product(*(mixture.in_logs for mixture in mixtures.values())):
            logs, shapes = zip(*choice, strict=True)
            part = replace(form, **dict(zip(mixtures, shapes, strict=True)))
            weighed.append((sum(logs) + part.log_mass, part))
        return weighed

    @cached_property
    def log_mass(self) -> float:
        return float(np.logaddexp.reduce([log for log, _ in self._weighed]))

    @property
    def parts(self) -> tuple[tuple[float, Prior], ...]:
        return tuple((log - self.log_mass, part) for log, part in self._weighed)

    def log_marginal(self, size: Size) -> Lattice:
        return reduce(np.logaddexp, (log + part.log_marginal(size) for log, part in self.parts))

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        logs = [log + part.log_marginal_at(responders, size) for log, part in self.parts]
        return float(np.logaddexp.reduce(logs))


@dataclass(frozen=True)
class Blend(Prior):
    """Whole priors, each with a share. An expected size under it is their weighted mean."""

    shares: tuple[tuple[float, Prior], ...]

    @property
    def description(self) -> str:
        return " and ".join(f"{share:g} of {prior.description}" for share, prior in self.shares)

    @property
    def arms(self) -> int:
        return self.shares[0][1].arms

    def updated(self, responders: Size, size: Size) -> Prior:
        raise TypeError("a blend only ranks designs, and is never updated")

    def log_marginal(self, size: Size) -> Lattice:
        return reduce(np.logaddexp, (math.log(w) + p.log_marginal(size) for w, p in self.shares))

    def log_marginal_at(self, responders: Size, size: Size) -> float:
        return float(self.log_marginal(size)[responders])


def with_mixtures(form: Prior) -> Prior:
    """Return a prior that can predict, whether or not ``form`` was given mixtures for Betas."""
    return Mixed(form) if any(isinstance(rate, Mixture) for rate in vars(form).values()) else form


def shares_rate(prior: Prior) -> bool:
    """Whether both arms have one rate under a prior."""
    return isinstance(prior.parts[0][1], CommonRate)


def mean_rates(prior: Prior) -> tuple[float, ...]:
    """Return each arm's mean rate, which is the chance that one patient responds."""
    one_patient = map(tuple, np.eye(prior.arms, dtype=int).tolist())
    return tuple(float(prior.predictive(size)[size]) for size in one_patient)
