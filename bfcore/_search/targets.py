"""Targets on a design's characteristics, and how a design measures up to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeVar

from bfcore._design.design import Design
from bfcore._design.store import Store
from bfcore._design.worst_case import worst_case
from bfcore._model.lattice import Lattice
from bfcore._model.priors import FixedRates, Prior

ROUNDING = 1e-12
"""A value this close to its target meets it: a power of exactly 4/5 may round either way."""

MISS_DIGITS = 6
"""Misses are compared to this many decimals, so that rounding does not choose among equal ones."""

Value = TypeVar("Value", float, Lattice)


@dataclass(frozen=True)
class Target:
    """A bound on the chance of an event under a prior.

    For ``frequentist_alpha`` the bound holds over the whole null. Its ``prior`` is then just one
    point of the null, which is enough to rule a design out but not to pass it.
    """

    key: str
    bound: float
    event: Literal["success", "compelling", "early_futility"]
    prior: Prior

    @property
    def is_ceiling(self) -> bool:
        """Whether the chance must stay below the bound, as a type-I error must."""
        return self.key in ("alpha", "frequentist_alpha")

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

    def __str__(self) -> str:
        # Show enough digits that a narrow miss does not look like a hit.
        bound = self.target.bound
        digits = next((d for d in range(4, 13) if round(self.reached, d) != round(bound, d)), 13)
        side = "at most" if self.target.is_ceiling else "at least"
        return f"{self.target.key} {self.reached:.{digits}f} (target: {side} {bound:g})"


def misses(design: Design, targets: Sequence[Target], store: Store) -> Iterator[Miss]:
    """Yield the targets that a design misses, seeking a worst case only if it is consumed."""
    priors = list(dict.fromkeys(t.prior for t in targets if t.key != "frequentist_alpha"))
    courses = dict(zip(priors, design._courses(priors, store), strict=True))
    for target in targets:
        if target.key == "frequentist_alpha":
            reached, rates = worst_case(design.model, design._weigh_success(store))
            miss = Miss(replace(target, prior=FixedRates(rates)), reached)
        else:
            miss = Miss(target, getattr(courses[target.prior], target.event))
        if miss.shortfall > ROUNDING:
            yield miss
