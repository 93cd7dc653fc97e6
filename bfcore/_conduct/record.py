"""The one record of a trial: its looks, how it ended, and which inference applies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, NamedTuple

from bfcore._conduct.looks import AskedLook, AttainedLook, looks_meant
from bfcore._core.design import Design, for_type1_error, stops_of, without_futility
from bfcore._core.inference import is_reachable
from bfcore._core.lattice import Size
from bfcore._core.rule import EVIDENCE, LOG_TIE, Rule
from bfcore._core.store import Store
from bfcore._search.last_threshold import hold_type1_error
from bfcore._search.problem import Miss, Target, misses

Status = Literal["running", "stop_advised", "stop_followed", "ended", "closed"]
"""A stop that does not bind is advised, then perhaps followed. Closed means ended with no stop."""

Obstacle = Literal[
    "closed",
    "no_plan",
    "too_large",
    "no_later_look",
    "past_efficacy_stop",
    "free_stop",
    "two_sided",
]
"""Why a trial that has ended has no exact interval."""


class Outcome(NamedTuple):
    """What a trial had seen by one look."""

    responders: Size
    size: Size
    log_bf01: float


class PassedStop(NamedTuple):
    """A stop that the rule called for, and that the trial went past."""

    stop: str  # efficacy or futility
    look: int | None  # from 1; None if only the later counts show that there was such a stop


@dataclass(frozen=True)
class Record:
    """How a trial ran. The analysis, its warnings and its text only read this."""

    plan: Design | None
    seen: Outcome
    looks: tuple[AttainedLook, ...]  # the likeliest, and another if the look is in doubt
    status: Status
    rule: Rule  # at the attained sizes
    holds_alpha: bool = False
    passed: PassedStop | None = None  # the gravest
    excess: tuple[Miss, ...] = ()  # the targets for the type-I error that those sizes miss
    as_run: Design | None = None  # for exact inference; its futility stops bind only if they did
    obstacle: Obstacle | None = None

    @property
    def here(self) -> AttainedLook:
        """The look that the counts most likely belong to."""
        return self.looks[0]

    @property
    def decision(self) -> str:
        """What the rule makes of the counts there."""
        return self.here.decision(self.seen.log_bf01)

    @property
    def has_ended(self) -> bool:
        """Whether the trial is over."""
        return self.status not in ("running", "stop_advised")

    @property
    def is_off_plan(self) -> bool:
        """Whether the looks differ from those planned."""
        design = self.here.design
        return self.plan is not None and (design is None or design.looks != self.plan.looks)

    @property
    def is_past_final_size(self) -> bool:
        """Whether an interim look has all the patients that were planned."""
        has_all = self.plan is not None and sum(self.seen.size) >= sum(self.plan.looks[-1])
        return has_all and not self.here.is_final

    @property
    def lowered_from(self) -> float | None:
        """The planned last k, if it was lowered for the sake of the type-I error."""
        planned = self.plan.rule.last.k if self.plan else None
        return None if planned == self.rule.last.k else planned

    @property
    def cannot_hold_alpha(self) -> bool:
        """Whether ``hold_alpha`` failed, because the efficacy stops alone exceed the target."""
        return self.holds_alpha and bool(self.excess)

    @property
    def is_evidence(self) -> bool:
        """Whether the Bayes factor is evidence for H1."""
        return self.seen.log_bf01 + math.log(EVIDENCE) <= LOG_TIE

    @property
    def is_compelling(self) -> bool:
        """Whether it is compelling evidence for H0."""
        return self.seen.log_bf01 >= math.log(max(EVIDENCE, self.rule.last.k_f or 0)) - LOG_TIE


def _status(here: AttainedLook, seen: Outcome, asked: AskedLook, is_binding: bool) -> Status:
    decision = here.decision(seen.log_bf01)
    if decision == "futility" and not (here.is_final or is_binding):
        return "stop_followed" if asked == "stopped" else "stop_advised"
    if decision == "continue":
        return "closed" if asked == "stopped" else "running"
    return "ended"


def _holding_alpha(here: AttainedLook, targets: Sequence[Target]) -> AttainedLook:
    """Lower the last k as far as the targets need. The outcomes have no part in this."""
    if here.design is None:
        return here
    design = hold_type1_error(here.design, targets, Store())
    thresholds = design.rule.last if here.is_final else here.thresholds
    return here._replace(design=design, thresholds=thresholds)


def _passed_stop(
    design: Design, look: int, seen: Outcome, earlier: Sequence[Outcome]
) -> PassedStop | None:
    found = []
    for number, (then, planned) in enumerate(zip(earlier, design._schedule, strict=False), 1):
        efficacy, futility = planned.thresholds.regions(then.log_bf01)
        if efficacy or futility:
            found.append(PassedStop("efficacy" if efficacy else "futility", number))
    if look and not earlier and not is_reachable(design, look, seen.responders):
        only_futility = is_reachable(without_futility(design), look, seen.responders)
        found.append(PassedStop("futility" if only_futility else "efficacy", None))
    return min(found, default=None)


def _inference(
    design: Design, record: Record, ordering: str
) -> tuple[Design | None, Obstacle | None]:
    """Return the design that exact inference allows for, and any reason for no interval."""
    here, passed = record.here, record.passed
    if record.status == "closed":
        return None, "closed"
    if passed and passed.stop == "efficacy":
        return None, "past_efficacy_stop"
    binds = design.rule.binding_futility and not passed
    as_run = replace(design, rule=replace(design.rule, binding_futility=binds))
    if ordering == "overall":
        return as_run, None
    if record.decision == "futility" and not (here.is_final or binds):
        return as_run, "free_stop"
    interims = islice(
        stops_of(for_type1_error(as_run), Store()), here.earlier + (not here.is_final)
    )
    if design.model.test == "two-sided" and any((a | b).any() for _, a, b in interims):
        return as_run, "two_sided"
    return as_run, None


def without_plan(rule: Rule, seen: Outcome, asked: AskedLook) -> Record:
    """Return the record of a trial that has thresholds, but no planned sizes."""
    is_final = asked not in ("interim", "stopped")
    here = AttainedLook(rule.acting(2)[is_final], is_final)
    status = _status(here, seen, asked, rule.binding_futility)
    return Record(None, seen, (here,), status, rule, obstacle="no_plan")


def record_of(
    plan: Design,
    outcomes: Sequence[Outcome],
    asked: AskedLook,
    targets: Sequence[Target],
    *,
    holds_alpha: bool,
    ordering: str,
) -> Record:
    """Return the record of a trial, from the outcomes at any earlier looks and at this one."""
    *earlier, seen = outcomes
    found = looks_meant(plan, seen.size, asked, [then.size for then in earlier])
    looks = tuple(_holding_alpha(each, targets) if holds_alpha else each for each in found)
    here, design = looks[0], looks[0].design
    status = _status(here, seen, asked, plan.rule.binding_futility)
    record = Record(plan, seen, looks, status, (design or plan).rule, holds_alpha)
    if design is None:
        return replace(record, obstacle="too_large" if here.is_final else "no_later_look")
    passed = _passed_stop(design, here.earlier, seen, earlier)
    # A plan that misses its own target has been warned of, unless it promised to hold it.
    ceilings = [t for t in targets if t.is_ceiling and (holds_alpha or record.is_off_plan)]
    record = replace(record, passed=passed, excess=tuple(misses(design, ceilings, Store())))
    if not record.has_ended:
        return record
    as_run, obstacle = _inference(design, record, ordering)
    return replace(record, as_run=as_run, obstacle=obstacle)
