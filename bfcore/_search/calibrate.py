"""Calibration: go through the final sizes in order, until no larger one can do better."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from bfcore._core.design import Design, courses
from bfcore._core.lattice import Size
from bfcore._core.store import Store
from bfcore._errors import Caution
from bfcore._progress import with_progress
from bfcore._search.advice import infeasible, not_sustained, promising
from bfcore._search.bounds import TooSmall
from bfcore._search.exact_thresholds import CutSearch, most_powerful, one_look
from bfcore._search.fixed_thresholds import InterimSearch, SpacedSearch
from bfcore._search.heuristic_thresholds import TunedSearch
from bfcore._search.problem import ROUNDING, TIE, Miss, Problem, Search, Step, misses

_LONG = 20_000_000  # lattice cells visited by backward passes: about a tenth of a second
_PASSES = 100  # how many times dearer a final size is when thresholds are searched
_FREE_STEPS = 3  # how far each arm may move in one round on the free grid


class Calibration(NamedTuple):
    """The winning design, the outcome for each final size tried, and which limits bound."""

    best: Step
    steps: tuple[Step, ...]
    cautions: tuple[Caution, ...]


class _NothingFoundError(Exception):
    """Holds a function that explains the failure, which can take longer than the search."""


def best_or_none(problem: Problem, store: Store) -> Step | None:
    """Return the best design that meets every target, if there is one."""
    try:
        return _calibrate(problem, store).best
    except _NothingFoundError:
        return None


def calibrate(problem: Problem, store: Store) -> Calibration:
    """Return the best design that meets every target, or raise `InfeasibleError`."""
    try:
        return _calibrate(problem, store)
    except _NothingFoundError as failure:
        raise failure.args[0]() from None


def _calibrate(problem: Problem, store: Store) -> Calibration:
    if problem.stages == 1:
        return _calibrate_fixed(problem, store)
    if problem.spans and problem.grid.kind == "free" and problem.looks is None:
        return _calibrate_free(problem, store)
    return _calibrate_sequential(problem, store)


def _search_for(problem: Problem, store: Store, sizes: Sequence[Size]) -> Search:
    if problem.spans:
        is_simple = problem.stages == 2 and problem.spans[0].k is None
        return (CutSearch if is_simple else TunedSearch)(problem, store, sizes)
    layouts = problem.layouts
    return (
        SpacedSearch(problem, store, layouts) if layouts else InterimSearch(problem, store, sizes)
    )


def _rough_best(problem: Problem, store: Store, least_total: int) -> Step | None:
    """Return the best design on a sparse part of the grid, among those with a large final size."""
    sizes = problem.grid.sparse()
    search = _search_for(problem, store, sizes)
    search.finals = [size for size in sizes if sum(size) >= least_total]
    return _scan(problem, store, search, None, math.inf)[0]


def _scan(
    problem: Problem, store: Store, search: Search, best: Step | None, patience: float
) -> tuple[Step | None, list[Step]]:
    """Go up through the final sizes. Return the best design, and the outcome for each size tried.

    A small design to beat rules out most interim looks unseen. So once the work done exceeds
    ``patience``, it pays to find a good one first.
    """
    first_feasible_wins = problem.minimax or problem.anchored
    too_small, steps, work = TooSmall(problem, store), [], 0
    for count, final in with_progress(enumerate(search.finals), len(search.finals), "Final sizes"):
        ceiling = math.inf if best is None else best.expected_n + TIE
        if best is not None and first_feasible_wins and sum(final) != best.total:
            if sum(final) > best.total:
                break
            ceiling = math.inf
        elif best is not None and not search.could_beat(ceiling, sum(final)):
            break
        # With fixed thresholds this bound is weak, and is kept for searches that prove long.
        if (problem.spans or work > _LONG) and not problem.anchored and too_small(final):
            continue
        if (step := _fixed_sample_screen(problem, final, store)) is None:
            work += count * math.prod(final)
            step = search.best(final, ceiling)
        if step is not None and (step.miss or ceiling == math.inf or step.beats(best)):
            steps.append(step)
            best = best if step.miss else step
        if work > patience:
            patience, rough = math.inf, _rough_best(problem, store, sum(final) + 1)
            if rough and rough.beats(best):
                best = rough
                steps.append(rough)
    return best, sorted(steps, key=lambda step: step.total)


def _last_resort(problem: Problem, store: Store, search: Search, steps: list[Step]) -> Step:
    """Return the design with no stops, which a heuristic can overlook; or else give up."""
    finals = promising(steps, search.finals[-1])
    plain = None if problem.is_exact or problem.anchored else search.nearest(finals[-1])
    if plain is None or any(misses(plain, problem.targets, store)):
        nearest = filter(None, map(search.nearest, finals))
        raise _NothingFoundError(lambda: infeasible(problem, store, nearest, steps))
    return Step(plain, courses(plain, [problem.ranking_prior], store)[0].expected_n)


def _calibrate_sequential(problem: Problem, store: Store) -> Calibration:
    search = _search_for(problem, store, problem.looks or problem.grid.sizes)
    first_feasible_wins = problem.minimax or problem.anchored
    wants_all = first_feasible_wins or problem.traces_frontier
    may_leap = problem.is_exact and problem.layouts is None and not wants_all
    patience = _LONG / (_PASSES if problem.spans else 1) if may_leap else math.inf
    best, steps = _scan(problem, store, search, None, patience)
    if best is None:
        best = _last_resort(problem, store, search, steps)
        steps.append(best)
    cut_short = (
        not (first_feasible_wins or problem.looks)
        and problem.is_exact
        and search.could_beat(best.expected_n - TIE, problem.grid.first_total_beyond)
    )
    return Calibration(best, tuple(steps), _cautions(problem, best.design, cut_short))


def _calibrate_free(problem: Problem, store: Store) -> Calibration:
    """Solve on a chain of sizes, then move the arms' sizes freely for as long as that helps."""
    for grid in problem.grid.chains(problem.stages, problem.timing):
        chain = replace(problem, grid=grid)
        search = _search_for(chain, store, grid.sizes)
        best, steps = _scan(chain, store, search, None, math.inf)
        if best is not None:
            break
    else:
        best = _last_resort(problem, store, search, steps)
        steps.append(best)
    while True:
        looks = best.design.looks
        reach = _FREE_STEPS if problem.stages == 2 and problem.spans[0].k is None else 1
        near = replace(problem, grid=problem.grid.around((looks[0], looks[-1]), reach))
        better, more = _scan(near, store, _search_for(near, store, near.grid.sizes), best, math.inf)
        if better is None or better == best:
            return Calibration(best, tuple(steps), _cautions(problem, best.design, False))
        best, steps = better, steps + more


def _judged(problem: Problem, size: Size, store: Store) -> Step:
    design = one_look(problem, size, store)
    return Step(design, float(sum(size)), next(misses(design, problem.targets, store), None))


def _fixed_sample_screen(problem: Problem, final: Size, store: Store) -> Step | None:
    """Return a reason to skip a final size whatever its interim looks, if there is one."""
    if problem.anchored:
        step = _judged(problem.anchor, final, store)
        return step if step.miss else None
    if not problem.spans and not problem.rule.stop_for_efficacy:
        # Futility stops can only take power away.
        for target in problem.targets:
            if target.is_power:
                power, _ = store.chances(problem.model, problem.rule.last, target.prior, final)
                if (miss := Miss(target, power)).shortfall > ROUNDING:
                    return Step(problem.design((final,)), float(sum(final)), miss)
    return None


def _calibrate_fixed(problem: Problem, store: Store) -> Calibration:
    """Return the first size that meets the targets, as do the next ``sustain`` sizes."""
    grid, sizes = problem.grid, problem.looks or problem.grid.sizes
    too_small = TooSmall(problem, store) if problem.spans else None
    judged = cache(lambda size: _judged(problem, size, store))
    steps: list[Step] = []
    unsustained = None
    for size in with_progress(sizes, len(sizes), "Sizes"):
        if too_small and too_small(size):
            continue
        ahead = range(1, 1 if problem.looks else problem.sustain + 1)
        run = map(judged, (size, *(grid.following(size, further) for further in ahead)))
        failing = next((step for step in run if step.miss), None)
        if failing is None:
            best = judged(size)
            return Calibration(best, (*steps, best), _cautions(problem, best.design, False))
        if not steps or steps[-1] is not failing:
            steps.append(failing)
        if not judged(size).miss:
            unsustained = judged(size), failing
    if unsustained is not None:
        raise _NothingFoundError(lambda: not_sustained(problem, store, *unsustained))
    nearest = (
        most_powerful(problem, (size,), store) if problem.spans else problem.design((size,))
        for size in promising(steps, sizes[-1])
    )
    raise _NothingFoundError(lambda: infeasible(problem, store, nearest, steps))


def _cautions(problem: Problem, design: Design, cut_short: bool) -> tuple[Caution, ...]:
    has_limits = problem.looks is None
    applies = {
        "not_proven_best": not problem.is_exact,
        "n_min": has_limits and problem.grid.at_bottom(design.looks[0]),
        "n_max_may_bind": cut_short,
        "n_max_reached": has_limits and not cut_short and problem.grid.at_top(design.looks[-1]),
    }
    return tuple(Caution(kind, {}) for kind, holds in applies.items() if holds)


class Admissible(NamedTuple):
    """A design that minimises q * maximum size + (1 - q) * expected size for q in a range."""

    step: Step
    lowest_weight: float
    highest_weight: float


def admissible(steps: Iterable[Step]) -> list[Admissible]:
    """Return the lower convex hull of a global search's feasible designs, minimax first."""

    def break_even(smaller: Step, larger: Step) -> float:
        saved = smaller.expected_n - larger.expected_n
        return saved / (saved + larger.total - smaller.total)

    best_by_total = {step.total: step for step in steps if step.miss is None}  # later is better
    hull: list[Step] = []
    for _, step in sorted(best_by_total.items()):
        if hull and step.expected_n >= hull[-1].expected_n:
            continue
        while len(hull) > 1 and break_even(hull[-1], step) >= break_even(hull[-2], hull[-1]):
            hull.pop()
        hull.append(step)
    weights = [1.0, *(break_even(*pair) for pair in pairwise(hull)), 0.0]
    ranges = zip(hull, pairwise(weights), strict=True)
    return [Admissible(step, lowest, highest) for step, (highest, lowest) in ranges]
