"""The hypotheses of each test, their priors, and the Bayes factor between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bfcore._core.lattice import Lattice, Size, checked_size
from bfcore._core.priors import (
    CommonRate,
    FixedRates,
    OneRate,
    Prior,
    Rate,
    ShiftedRates,
    Side,
    TwoRates,
    with_mixtures,
)


class _Test(NamedTuple):
    null_words: str
    alternative_words: str
    alternative_side: Side
    null_side: Side | None = None  # None for a point null
    claim: str = "efficacy"  # what BF01 < k shows: it need not be a benefit


TESTS = {
    "two-sided": _Test("equals", "differs from", "any", claim="a difference"),
    "greater": _Test("equals", "is higher than", "above"),
    "less": _Test("equals", "is lower than", "below", claim="a lower rate"),
    "superiority": _Test("is at most", "is higher than", "above", "below"),
    "reduction": _Test("is at least", "is lower than", "below", "above"),
}
PRIOR_ROLES = ("control", "treatment", "null", "null_control", "null_treatment")
_SAME_RATE = 1e-12  # 0.3 - 0.2 is not quite 0.1


@dataclass(frozen=True)
class Hypotheses:
    """Which true rates belong to H0, and which to H1."""

    test: str
    p0: float | None
    margin: float
    null_rates: tuple[float, float]
    event: str

    @property
    def arm_names(self) -> tuple[str, ...]:
        """The arms in the order of every size, count and lattice axis."""
        return ("control", "treatment") if self.p0 is None else ("treatment",)

    @property
    def has_point_null(self) -> bool:
        """Whether H0 allows one treatment rate for each control rate."""
        return TESTS[self.test].null_side is None

    @property
    def direction(self) -> int:
        """-1 if H1 holds only lower treatment rates, else 1."""
        return -1 if TESTS[self.test].alternative_side == "below" else 1

    @property
    def shift(self) -> float:
        """The treatment rate minus the control rate, on the edge of H0."""
        return self.direction * self.margin

    @property
    def claim(self) -> str:
        """What a trial declares when BF01 < k."""
        return "non-inferiority" if self.margin < 0 else TESTS[self.test].claim

    @property
    def h0(self) -> str:
        """The null hypothesis in words."""
        return self._in_words(TESTS[self.test].null_words)

    @property
    def h1(self) -> str:
        """The alternative hypothesis in words."""
        return self._in_words(TESTS[self.test].alternative_words)

    def _in_words(self, relation: str) -> str:
        edge = "the control rate" if self.p0 is None else f"{self.p0:g}"
        if self.margin:
            edge += f" {'plus' if self.shift > 0 else 'minus'} a margin of {abs(self.margin):g}"
        return f"the treatment {self.event} rate {relation} {edge}"

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles, among `PRIOR_ROLES`, of the priors that the test needs."""
        if not self.has_point_null:
            return (*self.arm_names, *(f"null_{arm}" for arm in self.arm_names))
        return (*self.arm_names, "null") if self.p0 is None else self.arm_names

    def control_rate(self, rates: Sequence[float]) -> float:
        """Return the control rate that goes with the arms' rates."""
        return rates[0] if self.p0 is None else self.p0

    def at(self, control: float, difference: float) -> tuple[float, ...]:
        """Return the arms' rates at a control rate and a difference, kept within 0 and 1."""
        treatment = min(1.0, max(0.0, round(control + difference, 15) if difference else control))
        return (control, treatment)[-len(self.arm_names) :]

    def is_in_h1(self, rates: Sequence[float]) -> bool:
        """Whether H1 is true at these rates."""
        beyond = rates[-1] - self.control_rate(rates) - self.shift
        is_two_sided = TESTS[self.test].alternative_side == "any"
        return (abs(beyond) if is_two_sided else self.direction * beyond) > _SAME_RATE

    def prior_on(self, side: Side, rates: Mapping[str, Rate], prefix: str = "") -> Prior:
        """Return the prior that the arms' rates, keyed by role, give to one side of H0's edge."""
        arms: list[Any] = [rates[f"{prefix}{arm}"] for arm in self.arm_names]
        if self.p0 is not None:
            return with_mixtures(OneRate(arms[0], side, self.at(self.p0, self.shift)[0]))
        kind = ShiftedRates if self.margin and side != "any" else TwoRates
        return with_mixtures(kind(arms[0], arms[1], side, self.shift))

    def priors(self, rates: Mapping[str, Any]) -> tuple[Prior, Prior]:
        """Return the priors under H0 and under H1, from those of the rates, keyed by role."""
        test = TESTS[self.test]
        alternative = self.prior_on(test.alternative_side, rates)
        if test.null_side is not None:
            return self.prior_on(test.null_side, rates, "null_"), alternative
        null = CommonRate(rates["null"]) if self.p0 is None else FixedRates((self.p0,))
        return with_mixtures(null), alternative

    def log_odds_h1(self, rates: Mapping[str, Rate]) -> float:
        """Return the log odds that H1's untruncated priors give it, against a one-sided H0."""
        test = TESTS[self.test]
        assert test.null_side is not None
        inside, outside = (self.prior_on(s, rates) for s in (test.alternative_side, test.null_side))
        return inside.log_mass - outside.log_mass


@dataclass(frozen=True)
class Model(Hypotheses):
    """Two hypotheses, each with a prior for planning and a prior for the Bayes factor.

    Attributes:
        test: ``two-sided``, ``greater``, ``less``, ``superiority`` or ``reduction``.
        p0: The known control rate of a single-arm study, else None.
        margin: By how much the treatment must be better under H1.
        design_h0: Generates the data behind type-I error and compelling evidence.
        design_h1: Generates the data behind power.
        analysis_h0: Gives the numerator of BF01.
        analysis_h1: Gives the denominator of BF01.
    """

    design_h0: Prior
    design_h1: Prior
    analysis_h0: Prior
    analysis_h1: Prior

    def log_bf01(self, size: Sequence[int]) -> Lattice:
        """Return log BF01 (null over alternative) for every outcome; rows index control.

        Definition 1.1: BF01(y) = f(y | H0) / f(y | H1), with the analysis priors. The binomial
        coefficients cancel, which leaves the chances of one sequence of outcomes.
        """
        size = checked_size(size, len(self.arm_names))
        return self.analysis_h0.log_marginal(size) - self.analysis_h1.log_marginal(size)

    def log_bf01_at(self, responders: Size, size: Size) -> float:
        """Return one cell of `log_bf01`, without building the lattice."""
        null = self.analysis_h0.log_marginal_at(responders, size)
        return null - self.analysis_h1.log_marginal_at(responders, size)
