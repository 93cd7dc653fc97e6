"""Calibration: go through the final sizes in order, until no larger one can do better."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from bfcore._design.design import Looks
from bfcore._design.store import Store
from bfcore._errors import InfeasibleError
from bfcore._model.lattice import Size
from bfcore._progress import with_progress
from bfcore._search.interims import InterimSearch
from bfcore._search.problem import TIE, Problem, Step, fixed_step
from bfcore._search.spaced import SpacedSearch
from bfcore._search.targets import MISS_DIGITS, ROUNDING, Miss, misses

_NEAREST_TRIED = 3


class Calibration(NamedTuple):
    """The winning looks, the outcome for each final size tried, and which limits bound."""

    looks: Looks
    steps: tuple[Step, ...]
    warnings: tuple[str, ...]


def calibrate(problem: Problem, store: Store, progress: bool) -> Calibration:
    """Return the best design that meets every target, or raise `InfeasibleError`."""
    if problem.stages == 1:
        return _calibrate_fixed(problem, store, progress)
    search = (InterimSearch if problem.stages == 2 else SpacedSearch)(problem, store)
    first_feasible_wins = problem.minimax or problem.anchored
    steps: list[Step] = []
    best: Step | None = None
    for final in with_progress(search.finals, len(search.finals), "Final sizes", progress):
        ceiling = math.inf if best is None else best.expected_n + TIE
        if best is not None:
            if first_feasible_wins and sum(final) > sum(best.looks[-1]):
                break
            if not search.could_beat(ceiling, sum(final)):
                break
        miss = _fixed_sample_screen(problem, final, store)
        step = fixed_step((final,), miss) if miss else search.best(final, ceiling)
        if step is not None and (step.miss or step.beats(best)):
            steps.append(step)
            best = best if step.miss else step
    if best is None:
        raise _infeasible(problem, steps, search.finals, search.nearest, store)
    beyond = problem.grid.first_total_beyond
    cut_short = not first_feasible_wins and search.could_beat(best.expected_n - TIE, beyond)
    return Calibration(best.looks, tuple(steps), _limits_met(problem, best.looks, cut_short))


def _fixed_sample_screen(problem: Problem, final: Size, store: Store) -> Miss | None:
    """Return a reason to skip a final size whatever its interim looks, if there is one."""
    if problem.anchored:
        return next(misses(problem.design((final,)), problem.anchor_targets, store), None)
    if not problem.rule.stop_for_efficacy:
        # Futility stops can only take power away.
        for target in problem.targets:
            if target.event == "success" and not target.is_ceiling:
                power, _ = store.chances(problem.model, problem.rule, target.prior, final)
                miss = Miss(target, power)
                if miss.shortfall > ROUNDING:
                    return miss
    return None


def _calibrate_fixed(problem: Problem, store: Store, progress: bool) -> Calibration:
    """Return the first size that meets the targets, as do the next ``sustain`` sizes."""
    grid = problem.grid

    @cache
    def miss_at(size: Size) -> Miss | None:
        return next(misses(problem.design((size,)), problem.targets, store), None)

    steps, unsustained = [], None
    for size in with_progress(grid.sizes, len(grid.sizes), "Sizes", progress):
        run = (grid.following(size, ahead) for ahead in range(problem.sustain + 1))
        failing = next(filter(miss_at, run), None)
        if failing is None:
            steps.append(fixed_step((size,), None))
            return Calibration((size,), tuple(steps), _limits_met(problem, (size,), False))
        if not steps or steps[-1].looks != (failing,):
            steps.append(fixed_step((failing,), miss_at(failing)))
        if failing != size:
            unsustained = size, failing
    if unsustained is not None:
        size, failing = unsustained
        raise InfeasibleError(
            f"No size up to n_max meets the targets for {problem.sustain} further sizes: "
            f"{problem.design((size,))} meets them, but {problem.design((failing,))} has "
            f"{miss_at(failing)}. {_advice(problem, 'lower sustain')}"
        )
    raise _infeasible(problem, steps, grid.sizes, lambda size: (size,), store)


def _infeasible(
    problem: Problem,
    steps: Iterable[Step],
    finals: Sequence[Size],
    nearest_at: Callable[[Size], Looks | None],
    store: Store,
) -> InfeasibleError:
    """Evaluate the most promising final sizes in full, and report the design that comes nearest."""

    def distance(*missed: Miss | None) -> float:
        return round(sum(miss.shortfall for miss in missed if miss), MISS_DIGITS)

    narrowest = sorted(steps, key=lambda step: distance(step.miss))
    promising = {finals[-1], *(step.looks[-1] for step in narrowest[:_NEAREST_TRIED])}
    designs = [problem.design(looks) for looks in map(nearest_at, sorted(promising)) if looks]
    missed = {design: list(misses(design, problem.targets, store)) for design in designs}
    design = min(designs, key=lambda design: distance(*missed[design]))
    if not missed[design]:
        screened = narrowest[0]
        return InfeasibleError(
            f"The two-step search finds no anchor that leads to a design: the nearest, "
            f"{problem.design(screened.looks)}, has {screened.miss}. "
            f"Lower cushion, or use search: global, under which {design} is feasible."
        )
    # More patients do little for a type-I error: the threshold sets it.
    stricter = ["lower k"] if any(miss.target.is_ceiling for miss in missed[design]) else []
    return InfeasibleError(
        f"No design up to n_max meets the targets: the nearest found, {design}, has "
        f"{' and '.join(map(str, missed[design]))}. "
        + _advice(problem, *stricter, "relax the targets")
    )


def _advice(problem: Problem, *mends: str) -> str:
    options = ["raise n_max", *mends] if problem.can_grow else mends
    return f"{', or '.join(options).capitalize()}."


def _limits_met(problem: Problem, looks: Looks, cut_short: bool) -> tuple[str, ...]:
    notes = []
    if problem.grid.at_bottom(looks[0]):
        notes.append(
            "n_min binds: the first look is as early as it allows, "
            "so a lower n_min may give a smaller design."
        )
    if cut_short:
        notes.append("n_max may bind: a better design with a larger final size is not ruled out.")
    elif problem.grid.at_top(looks[-1]):
        notes.append("n_max is reached: the design ends at the largest size that it allows.")
    return tuple(notes)


class Admissible(NamedTuple):
    """A design that minimises q * maximum size + (1 - q) * expected size for q in a range."""

    step: Step
    lowest_weight: float
    highest_weight: float


def admissible(steps: Iterable[Step]) -> list[Admissible]:
    """Return the lower convex hull of a global search's successive bests, minimax first."""

    def break_even(smaller: Step, larger: Step) -> float:
        saved = smaller.expected_n - larger.expected_n
        return saved / (saved + sum(larger.looks[-1]) - sum(smaller.looks[-1]))

    best_by_total = {sum(step.looks[-1]): step for step in steps if step.miss is None}
    hull: list[Step] = []
    for step in best_by_total.values():
        while len(hull) > 1 and break_even(hull[-1], step) >= break_even(hull[-2], hull[-1]):
            hull.pop()
        hull.append(step)
    weights = [1.0, *(break_even(*pair) for pair in pairwise(hull)), 0.0]
    ranges = zip(hull, pairwise(weights), strict=True)
    return [Admissible(step, lowest, highest) for step, (highest, lowest) in ranges]
