"""The Bayes factor of observed counts, and what the study's rule makes of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from bfcore._design.design import Looks
from bfcore._design.store import Store
from bfcore._errors import InfeasibleError
from bfcore._study import checks, values
from bfcore._study.display import Displayed, Row, claim, from_log, setting_rows
from bfcore._study.sizes import Counts

if TYPE_CHECKING:
    from bfcore._study.study import Study

_NEARLY_COMPLETE = 0.9  # with less of the final size than this, no look is taken to be the last
_DECISIONS = {
    "efficacy": "declare {claim}",
    "futility": "stop for futility, with compelling evidence for H0",
    "continue": "continue the trial",
    "inconclusive": "the trial ends inconclusive, as neither threshold is passed",
}


class _Occasion(NamedTuple):
    """Which look the counts belong to."""

    is_final: bool
    name: str
    warnings: tuple[str, ...] = ()


def _exp(log_value: float) -> float:
    try:
        return math.exp(log_value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True, repr=False)
class Analysis(Displayed):
    """The evidence in observed counts. It shows as a table in a notebook, and as text in a shell.

    Attributes:
        study: The study, whose analysis priors and rule apply.
        counts: (responders, patients) for each arm, control first.
        log_bf01: The natural log of BF01, null over alternative. It is always finite.
    """

    study: "Study"
    counts: tuple[Counts, ...]
    log_bf01: float
    _look: int | str | None

    @classmethod
    def _of(cls, study: "Study", counts: tuple[Counts, ...], look: int | str | None) -> "Analysis":
        look = look.strip().lower() if isinstance(look, str) else look
        if look is not None and look not in ("interim", "final"):
            try:
                look = values.whole(1, 2_000)(look)
            except ValueError:
                raise checks.refuse(
                    "look", look, "must be interim, final or a look's number"
                ) from None
        responders, size = zip(*counts, strict=True)
        return cls(study, counts, study.model._log_bf01_at(responders, size), look)

    @property
    def bf01(self) -> float:
        """The evidence for H0 over H1; 0 or infinity beyond the range of floats."""
        return _exp(self.log_bf01)

    @property
    def bf10(self) -> float:
        """The evidence for H1 over H0, which is 1 / BF01."""
        return _exp(-self.log_bf01)

    @property
    def decision(self) -> str:
        """``efficacy`` or ``futility``; else ``continue``, or ``inconclusive`` at the last look."""
        regions = self.study.rule.regions(self.log_bf01)
        if regions.futility:
            return "futility"
        if regions.efficacy and (self.study.stop_for_efficacy or self._is_final):
            return "efficacy"
        return "inconclusive" if self._is_final else "continue"

    @property
    def _is_final(self) -> bool:
        return self._look == "final" or self._occasion.is_final  # the first needs no calibration

    @property
    def sentence(self) -> str:
        """The Bayes factor in words."""
        model = self.study.model
        named = [f"H0 ({model.h0})", f"H1 ({model.h1})"]
        favoured, other = named if self.log_bf01 >= 0 else named[::-1]
        factor = from_log(abs(self.log_bf01))
        return f"The data are {factor} times as likely under {favoured} as under {other}."

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ignored keys, and any doubt about which look this is."""
        return (*checks.ignored(self.study), *self._occasion.warnings)

    @cached_property
    def _occasion(self) -> _Occasion:
        """Place the counts in the plan, which may take a calibration and so is done on demand."""
        if self._look == "interim":
            return _Occasion(False, "an interim look")
        try:
            plan = self.study.looks or self.study._solve(Store(), progress=True).design.looks
        except InfeasibleError:
            if isinstance(self._look, int):
                raise
            if self._look == "final":
                return _Occasion(True, "the final look")
            doubt = (
                "The study has no looks and no feasible design, so the counts are taken as final. "
                "If they are not, name the look as interim."
            )
            return _Occasion(True, "a look assumed to be final", (doubt,))
        return self._place_in(plan)

    def _place_in(self, plan: Looks) -> _Occasion:
        size = tuple(patients for _, patients in self.counts)
        gaps = [abs(sum(planned) - sum(size)) for planned in plan]
        unnumbered = len(plan) if self._look == "final" else 1 + gaps.index(min(gaps))
        number = self._look if isinstance(self._look, int) else unnumbered
        if number > len(plan):
            raise checks.refuse("look", number, f"is past the design's last look, {len(plan)}")
        is_final, name = number == len(plan), f"look {number} of {len(plan)}"
        if size == plan[number - 1]:
            return _Occasion(is_final, name)
        if self._look is None and is_final and sum(size) < _NEARLY_COMPLETE * sum(plan[-1]):
            is_final, name = False, "an unplanned interim look"
        guessed = " Name the look if that is wrong." if self._look is None else ""
        doubt = (
            f"The sizes {list(size)} are not those planned for look {number}, "
            f"{list(plan[number - 1])}, and are treated as {name}.{guessed} "
            "Put the attained sizes in looks to get their exact characteristics."
        )
        return _Occasion(is_final, name, (doubt,))

    def to_dict(self) -> dict[str, Any]:
        """Return the analysis as plain data for JSON; a Bayes factor no float can hold is None."""
        fits = abs(self.log_bf01) < 700
        study = self.study._with({"observed": self.counts}).to_dict()
        return {
            "format": checks.FORMAT,
            "study": study,
            "counts": dict(zip(self.study.model.arm_names, study["observed"], strict=True)),
            "log_bf01": self.log_bf01,
            "bf01": self.bf01 if fits else None,
            "bf10": self.bf10 if fits else None,
            "sentence": self.sentence,
            "look": self._occasion.name,
            "decision": self.decision,
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[Row]:
        study = self.study
        arms = zip(study.model.arm_names, self.counts, strict=True)
        decision = _DECISIONS[self.decision].format(claim=claim(study.model))
        if self.decision == "continue" and study.rule.regions(self.log_bf01).efficacy:
            decision += ": BF01 is below k, but this design does not stop early on that"
        return [
            *setting_rows(study.title, study.model, study.rule),
            *((arm.capitalize(), f"{y} of {n} responded ({y / n:.1%})") for arm, (y, n) in arms),
            ("BF01 (null over alternative)", from_log(self.log_bf01)),
            ("BF10 (alternative over null)", from_log(-self.log_bf01)),
            ("In words", self.sentence),
            (f"Decision at {self._occasion.name}", decision),
            *(("Warning", warning) for warning in self.warnings),
        ]
