"""The four tests, and the model that holds a test's design and analysis priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bfcore._model.lattice import Lattice, Size, checked_size
from bfcore._model.priors import Beta, CommonRate, FixedRates, OneRate, Prior, Side, TwoRates


class _Test(NamedTuple):
    null_words: str
    alternative_words: str
    alternative_side: Side


TESTS = {
    "two-sided": _Test("equals", "differs from", "any"),
    "greater": _Test("equals", "is higher than", "above"),
    "less": _Test("equals", "is lower than", "below"),
    "superiority": _Test("is at most", "is higher than", "above"),
}
PRIOR_ROLES = ("control", "treatment", "null", "null_control", "null_treatment")


def roles_used(test: str, p0: float | None) -> tuple[str, ...]:
    """Return the roles, among `PRIOR_ROLES`, of the Beta priors that a test needs."""
    arms = ("control", "treatment") if p0 is None else ("treatment",)
    if test == "superiority":
        return (*arms, *(f"null_{arm}" for arm in arms))
    return (*arms, "null") if p0 is None else arms


def hypothesis_priors(
    test: str, p0: float | None, shapes: Mapping[str, Beta]
) -> tuple[Prior, Prior]:
    """Return the priors under H0 and under H1, from Beta shapes keyed by role."""

    def truncated(prefix: str, side: Side) -> Prior:
        if p0 is None:
            return TwoRates(shapes[f"{prefix}control"], shapes[f"{prefix}treatment"], side)
        return OneRate(shapes[f"{prefix}treatment"], side, p0)

    alternative = truncated("", TESTS[test].alternative_side)
    if test == "superiority":
        return truncated("null_", "below"), alternative
    return (CommonRate(shapes["null"]) if p0 is None else FixedRates((p0,))), alternative


@dataclass(frozen=True)
class Model:
    """Two hypotheses, each with a prior for planning and a prior for the Bayes factor.

    Attributes:
        test: ``two-sided``, ``greater``, ``less`` or ``superiority``.
        p0: The known control rate of a single-arm study, else None.
        design_h0: Generates the data behind type-I error and compelling evidence.
        design_h1: Generates the data behind power.
        analysis_h0: Gives the numerator of BF01.
        analysis_h1: Gives the denominator of BF01.
    """

    test: str
    p0: float | None
    design_h0: Prior
    design_h1: Prior
    analysis_h0: Prior
    analysis_h1: Prior

    @property
    def arm_names(self) -> tuple[str, ...]:
        """The arms in the order of every size, count and lattice axis."""
        return ("control", "treatment") if self.p0 is None else ("treatment",)

    @property
    def h0(self) -> str:
        """The null hypothesis in words."""
        return self._in_words(TESTS[self.test].null_words)

    @property
    def h1(self) -> str:
        """The alternative hypothesis in words."""
        return self._in_words(TESTS[self.test].alternative_words)

    def _in_words(self, relation: str) -> str:
        reference = "the control rate" if self.p0 is None else f"{self.p0:g}"
        return f"the treatment response rate {relation} {reference}"

    def log_bf01(self, size: Sequence[int]) -> Lattice:
        """Return log BF01 (null over alternative) for every outcome; rows index control."""
        size = checked_size(size, len(self.arm_names))
        return self.analysis_h0._log_marginal(size) - self.analysis_h1._log_marginal(size)

    def _log_bf01_at(self, responders: Size, size: Size) -> float:
        null = self.analysis_h0._log_marginal_at(responders, size)
        return null - self.analysis_h1._log_marginal_at(responders, size)
