"""A design, and its exact evaluation for one or two arms and any number of looks."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bfcore._core.bayes_factors import Model
from bfcore._core.characteristics import Characteristics, Corrections, Course
from bfcore._core.lattice import Lattice, Mask, Size, mass_in
from bfcore._core.paths import carry_forward
from bfcore._core.priors import FixedRates, Prior
from bfcore._core.rule import Regions, Rule, Thresholds
from bfcore._core.store import Store, bf01_key
from bfcore._core.worst_case import success_chance
from bfcore._errors import InputError, check_kind
from bfcore._progress import with_progress

Looks = tuple[Size, ...]


def looks_text(looks: Looks) -> str:
    """Write looks as 10→27 where the arms are equal, else as (10, 10)→(25, 26)."""
    equal = all(len(set(size)) == 1 for size in looks)
    parts = [str(size[0] if equal else size) for size in looks]
    return "→".join(parts if len(parts) <= 6 else [*parts[:3], "…", parts[-1]])


class Look(NamedTuple):
    """One look of a design, with the thresholds that end the trial there."""

    size: Size
    thresholds: Thresholds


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

    @property
    def _schedule(self) -> list[Look]:
        """The looks with their thresholds."""
        return list(map(Look, self.looks, self.rule.acting(len(self.looks))))

    def _with_schedule(self, schedule: Iterable[Look]) -> "Design":
        """Return a design like this one, in which exactly these looks and thresholds act."""
        sizes, thresholds = zip(*schedule, strict=True)
        k, k_f = zip(*thresholds, strict=True)
        rule = Rule(k, k_f, any(k[:-1]), self.rule.binding_futility)
        return Design(self.model, rule, sizes)

    def regions(self, look: int) -> Regions:
        """Return the efficacy and futility regions at ``looks[look]``."""
        log_bf01, count = self.model.log_bf01(self.looks[look]), len(self.looks)
        return self.rule.at(look % count, count).regions(log_bf01)

    def course(self, truth: Prior | Sequence[float]) -> Course:
        """Return how trials run under a prior, or at true rates such as (0.4, 0.6)."""
        return courses(self, [as_prior(self.model, truth)], Store())[0]

    def success_chance(self, *rates: ArrayLike) -> Lattice:
        """Return the chance of declaring efficacy for all combinations of the arms' true rates.

        Give one sequence of rates per arm. Rows of the result index the control rate.
        """
        grids = [np.asarray(grid, dtype=float).ravel() for grid in rates]
        for extreme in (np.min, np.max):
            as_prior(self.model, [float(extreme(grid)) for grid in grids])
        return success_chance(self._success_weight, *grids)

    @cached_property
    def _success_weight(self) -> Lattice:
        return success_weight(stops_of(self, Store()))


def check_design(design: object) -> None:
    """Refuse a result or a study where its design is wanted."""
    check_kind(design, Design, "pass result.design")


def as_prior(model: Model, truth: Prior | Sequence[float]) -> Prior:
    """Return a prior as it is, and true rates as a prior."""
    if isinstance(truth, Prior):
        return truth
    arms = model.arm_names
    if np.shape(truth) != (len(arms),) or not all(0 <= rate <= 1 for rate in truth):
        raise InputError(f"rates: {truth!r} must lie from 0 to 1, for {' and '.join(arms)}")
    return FixedRates(tuple(map(float, truth)))


def without_futility(design: Design) -> Design:
    """Return the design as it runs if every interim futility stop is ignored."""
    k_f = (*[None] * (len(design.looks) - 1), design.rule.last.k_f)
    return replace(design, rule=replace(design.rule, k_f=k_f))


def for_type1_error(design: Design) -> Design:
    """Return the design whose chance of success under H0 counts as the type-I error."""
    return design if design.rule.binding_futility else without_futility(design)


class Stops(NamedTuple):
    """The outcomes that end the trial at one look."""

    size: Size
    efficacy: Mask
    futility: Mask


def stops_of(design: Design, store: Store) -> Iterator[Stops]:
    """Yield the stops look by look, so that many looks need no more memory than two."""
    rule, count = design.rule, len(design.looks)
    looks = enumerate(design.looks)
    for look, size in with_progress(looks, "Looks", count) if count > 2 else looks:
        efficacy, futility = store.regions(design.model, rule.at(look, count), size)
        may_succeed = rule.stop_for_efficacy or look == count - 1
        yield Stops(size, efficacy if may_succeed else np.zeros_like(efficacy), futility)


def walk(stops: Iterable[Stops], start: Lattice | None = None) -> Iterator[tuple[Stops, Lattice]]:
    """Yield each look's stops with the chance of having got there, given its counts.

    No prior enters. With ``start``, each path counts for that lattice's value at its first look.

    Theorem 4.5, look after look: the weight starts at 1, is set to 0 where the trial stops, and is
    carried forward to the next look.
    """
    reached = start
    for here in stops:
        reached = np.ones(here.futility.shape) if reached is None else reached
        reached = carry_forward(reached, here.size)
        yield here, reached
        reached = reached * ~(here.efficacy | here.futility)


def success_weight(stops: Iterable[Stops]) -> Lattice:
    """Return the chance of having declared efficacy, given the counts of a full-size trial.

    Under any prior, the chance of success is then Σ W[y] f(y), as in Theorem 5.2.
    """
    weight = None
    for here, reached in walk(stops):
        won = reached * here.efficacy
        if weight is not None:
            weight = carry_forward(weight, here.size) + won
        elif here.efficacy.any():  # with no efficacy stop, there is nothing to carry
            weight = won
    return won if weight is None else weight


def decisions_key(design: Design) -> Hashable:
    """Return all that the stops depend on. No design prior enters, so a sweep shares them."""
    return bf01_key(design.model), design.rule, design.looks


def _course_chances(design: Design, priors: Sequence[Prior], store: Store) -> Lattice:
    """Return, by prior and look, the chances of getting there and of each way of ending.

    Proposition 3.1, with the weights of `walk`: a region R has the chance Σ W[y] f(y) over y in R.
    """
    chances: list[list[list[float]]] = [[] for _ in priors]
    rule, count = design.rule, len(design.looks)
    for look, (here, reached) in enumerate(walk(stops_of(design, store))):
        weights = [reached, reached * here.efficacy, reached * here.futility]
        if rule.at(look, count).k_f != rule.last.k_f:
            past_bar = store.regions(design.model, rule.last, here.size).futility
            weights.append((weights[1] + weights[2]) * past_bar)
        for prior, rows in zip(priors, chances, strict=True):
            predictive = store.predictive(prior, here.size)
            row = [min(1.0, mass_in(weight, predictive)) for weight in weights]
            rows.append([*row[:3], row[-1]])
    return np.array(chances)


def courses(design: Design, priors: Sequence[Prior], store: Store) -> list[Course]:
    """Return how trials run under each prior."""
    key = "courses", decisions_key(design), *(prior.key for prior in priors)
    chances = store.remember(key, lambda: _course_chances(design, priors, store))
    totals = tuple(map(sum, design.looks))
    columns = (zip(*rows, strict=True) for rows in chances.tolist())
    return [Course(totals, (1.0, *reach[1:]), *others) for reach, *others in columns]


def characteristics(design: Design, store: Store) -> Characteristics:
    """Return the averages over the design priors.

    Definition 1.5: power is the chance of success under the design prior of H1, and the type-I
    error is that chance under H0. Compelling evidence is the second form of Proposition 5.4,
    CE = P(X in F1) + P(X not in F1, and Y in C2).
    """
    # In the order of the targets, whose check has usually left these in the store.
    priors = [design.model.design_h1, design.model.design_h0]
    alternative, null = courses(design, priors, store)
    is_binding = design.rule.binding_futility
    errors = null if is_binding else courses(without_futility(design), priors[1:], store)[0]
    return Characteristics(
        alternative.success,
        errors.success,
        null.compelling,
        null.early_futility,
        null.expected_n,
        alternative.expected_n,
    )


def corrections(design: Design) -> Corrections:
    """Return the fixed-sample values, and the paths that the interim looks erase.

    Theorem 5.2: Δ = Σ W[y] f(y) over y in E2, where W = Hcᵀ F1 Ht.
    Proposition 5.4: ΔCE is the same sum over y outside C2.
    Proposition 5.5: Ω is Δ with E1 in place of F1, and the chance of success is
    P(X in E1) + P(Y in E2) − Δ − Ω. With no efficacy stop, that is Proposition 5.3.
    """
    store, final = Store(), design.looks[-1]
    gave_up = won_early = np.zeros([n + 1 for n in design.looks[0]])
    for here, reached in walk(stops_of(design, store)):
        gave_up, won_early = (carry_forward(w, here.size) for w in (gave_up, won_early))
        if here.size != final:
            gave_up = gave_up + reached * here.futility
            won_early = won_early + reached * here.efficacy
    efficacy, compelling = store.regions(design.model, design.rule.last, final)
    null = store.predictive(design.model.design_h0, final)
    alternative = store.predictive(design.model.design_h1, final)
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
