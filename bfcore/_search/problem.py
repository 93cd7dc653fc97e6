"""The problem of Definition 6.1: the targets, the designs allowed, and how they are ranked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol, TypeVar

from bfcore._core.bayes_factors import Model
from bfcore._core.design import Design, Look, Looks, courses, for_type1_error
from bfcore._core.frequentist import least_power, worst_type1_error
from bfcore._core.lattice import Lattice, Size
from bfcore._core.priors import FixedRates, Prior, mean_rates
from bfcore._core.rule import Rule, Thresholds
from bfcore._core.store import Store
from bfcore._core.worst_case import Interval
from bfcore._search.grid import Grid
from bfcore._search.ladder import Span, Spans, ladder_at

ROUNDING = 1e-12
"""A value this close to its target meets it: a power of exactly 4/5 may round either way."""

SLACK = 1e-9
"""Screens rule out only misses wider than this, and leave close calls to the full evaluation."""

MISS_DIGITS = 6
"""Misses are compared to this many decimals, so that rounding does not choose among equal ones."""

Value = TypeVar("Value", float, Lattice)


@dataclass(frozen=True)
class Target:
    """A bound on the chance of an event under a prior.

    For ``frequentist_alpha`` the bound holds over the whole null, and for the least power at all
    its ``control_rates``. The ``prior`` is then just one point of that range, which is enough to
    rule a design out but not to pass it.
    """

    key: str
    bound: float
    event: Literal["success", "compelling", "early_futility"]
    prior: Prior
    control_rates: Interval | None = None

    @property
    def has_range(self) -> bool:
        """Whether the bound holds over a range of rates."""
        return self.key == "frequentist_alpha" or self.control_rates is not None

    @property
    def is_ceiling(self) -> bool:
        """Whether the chance must stay below the bound, as a type-I error must."""
        return self.key in ("alpha", "frequentist_alpha")

    @property
    def is_power(self) -> bool:
        """Whether it asks for a least chance of success."""
        return self.event == "success" and not self.is_ceiling

    def shortfall(self, value: Value) -> Value:
        """Return by how much a value misses the target: negative where it has room to spare."""
        return value - self.bound if self.is_ceiling else self.bound - value


class Miss(NamedTuple):
    """A target that a design does not meet, and the value that it reaches."""

    target: Target
    reached: float

    @property
    def shortfall(self) -> float:
        """The distance to the target."""
        return self.target.shortfall(self.reached)

    @property
    def digits(self) -> int:
        """Enough decimals that a narrow miss does not look like a hit."""
        bound = self.target.bound
        return next((d for d in range(4, 13) if round(self.reached, d) != round(bound, d)), 13)

    def __str__(self) -> str:
        target, reached = self.target, f"{self.reached:.{self.digits}f}"
        goal = f"(target: {'at most' if target.is_ceiling else 'at least'} {target.bound:g})"
        if target.control_rates:
            control = mean_rates(target.prior)[0]
            return f"frequentist_power {reached} at a control rate of {control:.3g} {goal}"
        return f"{target.key} {reached} {goal}"


def misses(design: Design, targets: Sequence[Target], store: Store) -> Iterator[Miss]:
    """Yield the targets that a design misses, seeking a worst case only if it is consumed."""
    priors = list(dict.fromkeys(t.prior for t in targets if not t.has_range))
    found = dict(zip(priors, courses(design, priors, store), strict=True)) if priors else {}
    for target in targets:
        if target.key == "frequentist_alpha":
            reached, rates = worst_type1_error(design, store, target.bound)
            miss = Miss(replace(target, prior=FixedRates(rates)), reached)
        elif target.control_rates and isinstance(target.prior, FixedRates):
            reached, rates = least_power(design, target.prior.rates, target.control_rates, store)
            miss = Miss(replace(target, prior=FixedRates(rates)), reached)
        elif target.is_ceiling and not design.rule.binding_futility:
            miss = Miss(target, courses(for_type1_error(design), [target.prior], store)[0].success)
        else:
            miss = Miss(target, getattr(found[target.prior], target.event))
        if miss.shortfall > ROUNDING:
            yield miss


def with_point(targets: Sequence[Target], missed: Target, kept: int) -> list[Target]:
    """Add the point at which a target over a range was missed, and keep its latest points."""
    if not missed.has_range:
        return list(targets)
    points = [*(target for target in targets if target.key == missed.key), missed]
    return [*(target for target in targets if target.key != missed.key), *points[-kept:]]


TIE = 1e-9
"""Expected sizes this close are equal."""

Cuts = tuple[int, int]
"""At one look, the cut below which it stops for efficacy and that above which for futility."""


@dataclass(frozen=True)
class Problem:
    """A calibration. Designs are ranked by their expected size under ``ranking_prior``."""

    model: Model
    rule: Rule  # with ``spans``, its thresholds are only stand-ins
    spans: tuple[Spans, ...]  # for each look if any threshold is searched, else empty
    targets: tuple[Target, ...]
    grid: Grid
    stages: int
    timing: tuple[float, ...] | None
    looks: Looks | None
    sustain: int
    anchored: bool  # whether to use the paper's two steps, Algorithm 6.2
    cushion: float
    minimax: bool  # whether the smallest final total wins, and the expected size only breaks ties
    ranking_prior: Prior
    traces_frontier: bool = False  # whether each successive best design is wanted
    is_rough: bool = False  # whether a long search may end at the first good design that it finds

    def design(self, looks: Looks) -> Design:
        """Return the design with these looks, and thresholds that are not searched."""
        return Design(self.model, self.rule, looks)

    def cut_design(self, looks: Looks, interims: Sequence[Cuts], last: int, store: Store) -> Design:
        """Return the design whose thresholds make these cuts at the interim looks and the last."""
        schedule, cuts = [], [*interims, (last, last)]
        for size, (low, high), spans in zip(looks, cuts, self.spans[-len(looks) :], strict=True):
            ladder, is_last = ladder_at(self.model, size, store), size == looks[-1]
            k = k_f = None
            # A searched threshold that no outcome passes is no stop at all.
            if spans.k and (low or is_last or spans.k.low == spans.k.high):
                k = ladder.threshold(low, spans.k, lowest=True)
            if spans.k_f and (high < ladder.top or spans.k_f.low == spans.k_f.high):
                k_f = ladder.threshold(high, spans.k_f, lowest=False)
            schedule.append(Look(size, Thresholds(k, k_f)))
        design = self.design(looks)._with_schedule(schedule)
        return design._with_schedule(design._schedule)  # which writes out the last look's k_f

    @property
    def layouts(self) -> dict[Size, Looks] | None:
        """The one list of looks for each final size; None if the interim look is free."""
        if self.looks is not None:
            return {self.looks[-1]: self.looks}
        if self.stages == 2 and self.timing is None:
            return None
        return {looks[-1]: looks for looks in self.grid.layouts(self.stages, self.timing)}

    @property
    def is_exact(self) -> bool:
        """Whether the search proves its design best."""
        if not self.spans or self.stages == 1:
            return True
        is_free = self.grid.kind == "free" and self.looks is None
        return self.stages == 2 and not is_free

    def with_k_at_most(self, limit: float) -> "Problem":
        """Return the problem with a limit on each searched ``k``."""
        spans = (
            each._replace(k=Span(high=min(limit, each.k.high))) if each.k else each
            for each in self.spans
        )
        return replace(self, spans=tuple(spans))


class Step(NamedTuple):
    """The outcome for one final size.

    With no ``miss``, the design meets every target and beats all before it. Otherwise it is the
    nearest miss among the designs that could have won. A single look in a sequential search means
    that the fixed-sample design ruled this final size out.
    """

    design: Design
    expected_n: float
    miss: Miss | None = None

    @property
    def total(self) -> int:
        """The most patients that the design can need."""
        return sum(self.design.looks[-1])

    @property
    def ceiling(self) -> float:
        """The largest expected size with which another design could still beat this one."""
        return self.expected_n + TIE

    def beats(self, other: "Step | None") -> bool:
        """Rank by expected size, then final total, interim total and control arm."""
        if other is None:
            return True
        if abs(self.expected_n - other.expected_n) > TIE:
            return self.expected_n < other.expected_n
        return self._tie_break < other._tie_break

    @property
    def _tie_break(self) -> tuple[int, ...]:
        first, final = self.design.looks[0], self.design.looks[-1]
        return sum(final), sum(first), final[0], first[0]


Outcome = tuple[Step | None, list[Step]]
"""The best design, if any meets the targets, and the step for each final size that was tried."""


class Search(Protocol):
    """What calibration asks of a family of designs, as it goes up through the final sizes."""

    finals: list[Size]

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total could need fewer than ``ceiling``."""

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design that needs at most ``ceiling``, or the nearest miss, or None."""

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that falls little short of the targets."""
