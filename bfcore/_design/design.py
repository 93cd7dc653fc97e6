"""A design, and its exact evaluation for one or two arms and any number of looks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bfcore._design.characteristics import Characteristics, Corrections, Course
from bfcore._design.paths import carry_forward
from bfcore._design.rule import Regions, Rule
from bfcore._design.store import Store
from bfcore._design.worst_case import success_chance
from bfcore._errors import InputError
from bfcore._model.hypotheses import Model
from bfcore._model.lattice import Lattice, Size, mass_in
from bfcore._model.priors import FixedRates, Prior

Looks = tuple[Size, ...]


def looks_text(looks: Looks) -> str:
    """Write looks as 10→27 where the arms are equal, else as (10, 10)→(25, 26)."""
    equal = all(len(set(size)) == 1 for size in looks)
    parts = [str(size[0] if equal else size) for size in looks]
    return "→".join(parts if len(parts) <= 6 else [*parts[:3], "…", parts[-1]])


class _Look(NamedTuple):
    """Path weights at one look: given its counts, the chance of each event. No prior enters."""

    size: Size
    reached: Lattice
    efficacy: Lattice
    futility: Lattice


@dataclass(frozen=True)
class Design:
    """A model, a rule, and the sizes at which the data are looked at.

    Attributes:
        model: The hypotheses and priors.
        rule: The thresholds.
        looks: Cumulative sizes, each (control, treatment), or (treatment,) for a single arm.
    """

    model: Model
    rule: Rule
    looks: Looks

    def __repr__(self) -> str:
        if len(self.model.arm_names) == 1:
            return f"{looks_text(self.looks)} patients"
        equal = all(control == treatment for control, treatment in self.looks)
        return f"{looks_text(self.looks)} {'per arm' if equal else '(control, treatment)'}"

    def regions(self, look: int) -> Regions:
        """Return the efficacy and futility regions at ``looks[look]``."""
        return self.rule.regions(self.model.log_bf01(self.looks[look]))

    def course(self, truth: Prior | Sequence[float]) -> Course:
        """Return how trials run under a prior, or at true rates such as (0.4, 0.6)."""
        return self._courses([self._as_prior(truth)], Store())[0]

    def success_chance(self, *rates: ArrayLike) -> Lattice:
        """Return the chance of declaring efficacy for all combinations of the arms' true rates.

        Give one sequence of rates per arm. Rows of the result index the control rate.
        """
        grids = [np.asarray(grid, dtype=float).ravel() for grid in rates]
        for extreme in (np.min, np.max):
            self._checked_rates([float(extreme(grid)) for grid in grids])
        return success_chance(self._success_weight, *grids)

    def _as_prior(self, truth: Prior | Sequence[float]) -> Prior:
        return truth if isinstance(truth, Prior) else FixedRates(self._checked_rates(truth))

    def _checked_rates(self, rates: Sequence[float]) -> tuple[float, ...]:
        arms = self.model.arm_names
        if np.shape(rates) != (len(arms),) or not all(0 <= rate <= 1 for rate in rates):
            raise InputError(f"rates: {rates!r} must lie from 0 to 1, for {' and '.join(arms)}")
        return tuple(map(float, rates))

    def _walk(self, store: Store) -> Iterator[_Look]:
        """Yield the path weights look by look, so that many looks need no more memory than two."""
        reached = np.ones([n + 1 for n in self.looks[0]])
        for size in self.looks:
            reached = carry_forward(reached, size)
            regions = store.regions(self.model, self.rule, size)
            may_succeed = self.rule.stop_for_efficacy or size == self.looks[-1]
            efficacy = reached * (regions.efficacy & may_succeed)
            yield _Look(size, reached, efficacy, reached * regions.futility)
            reached = reached * ~self.rule._stops(regions)

    def _courses(self, priors: Sequence[Prior], store: Store) -> list[Course]:
        chances: list[list[list[float]]] = [[] for _ in priors]
        for size, *weights in self._walk(store):
            for prior, rows in zip(priors, chances, strict=True):
                predictive = store.predictive(prior, size)
                rows.append([min(1.0, mass_in(weight, predictive)) for weight in weights])
        totals = tuple(map(sum, self.looks))
        courses = []
        for rows in chances:
            reach, efficacy, futility = zip(*rows, strict=True)
            courses.append(Course(totals, (1.0, *reach[1:]), efficacy, futility))
        return courses

    def _characteristics(self, store: Store) -> Characteristics:
        priors = [self.model.design_h0, self.model.design_h1]
        return Characteristics._of(*self._courses(priors, store))

    def _weigh_success(self, store: Store) -> Lattice:
        """Return the chance of having declared efficacy, given the counts of a full-size trial."""
        weight = np.zeros([n + 1 for n in self.looks[0]])
        for look in self._walk(store):
            weight = carry_forward(weight, look.size) + look.efficacy
        return weight

    @cached_property
    def _success_weight(self) -> Lattice:
        return self._weigh_success(Store())

    def _corrections(self) -> Corrections:
        store, final = Store(), self.looks[-1]
        gave_up = won_early = np.zeros([n + 1 for n in self.looks[0]])
        for look in self._walk(store):
            gave_up, won_early = (carry_forward(w, look.size) for w in (gave_up, won_early))
            if look.size != final:
                gave_up, won_early = gave_up + look.futility, won_early + look.efficacy
        efficacy, compelling = store.regions(self.model, self.rule, final)
        null = store.predictive(self.model.design_h0, final)
        alternative = store.predictive(self.model.design_h1, final)
        return Corrections(
            naive_power=min(1.0, mass_in(efficacy, alternative)),
            naive_type1_error=min(1.0, mass_in(efficacy, null)),
            naive_ce_h0=min(1.0, mass_in(compelling, null)),
            delta0=mass_in(gave_up * efficacy, null),
            delta1=mass_in(gave_up * efficacy, alternative),
            delta_ce=mass_in(gave_up * ~compelling, null),
            omega0=mass_in(won_early * efficacy, null),
            omega1=mass_in(won_early * efficacy, alternative),
        )


def check_design(design: object) -> None:
    """Refuse a result or a study where its design is wanted."""
    if not isinstance(design, Design):
        raise InputError(f"design: a {type(design).__name__} was given; pass result.design")
