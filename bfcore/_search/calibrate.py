"""Calibration: choose the algorithm that suits a problem, run it, and say which limits bound."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from bfcore._core.design import Design, Looks, courses
from bfcore._core.store import Store
from bfcore._errors import Caution
from bfcore._progress import with_progress
from bfcore._search.advice import infeasible, not_sustained, promising
from bfcore._search.exact_thresholds import ExactThresholdSearch
from bfcore._search.final_sizes import NeymanPearsonBound, scan
from bfcore._search.fixed_thresholds import InterimSizeSearch, ScheduledLooksSearch
from bfcore._search.heuristic_thresholds import HeuristicThresholdSearch
from bfcore._search.last_threshold import most_powerful, one_look
from bfcore._search.problem import TIE, Outcome, Problem, Search, Step, misses
from bfcore._search.two_step import two_step
from bfcore._threads import one_thread

_FREE_STEPS = 3  # how far each arm may move in one round on the free grid


class Calibration(NamedTuple):
    """The winning design, the outcome for each final size tried, and which limits bound."""

    best: Step
    steps: tuple[Step, ...]
    cautions: tuple[Caution, ...]


class _NothingFoundError(Exception):
    """Holds a function that explains the failure, which can take longer than the search."""


@one_thread()
def best_or_none(problem: Problem, store: Store) -> Step | None:
    """Return the best design that meets every target, if there is one."""
    try:
        return _calibrate(problem, store).best
    except _NothingFoundError:
        return None


@one_thread()
def calibrate(problem: Problem, store: Store) -> Calibration:
    """Return the best design that meets every target, or raise `InfeasibleError`."""
    try:
        return _calibrate(problem, store)
    except _NothingFoundError as failure:
        raise failure.args[0]() from None


def _calibrate(problem: Problem, store: Store) -> Calibration:
    if problem.spans and problem.looks and not any(target.is_power for target in problem.targets):
        return _calibrate_most_power(problem, store, problem.looks)
    if problem.stages == 1:
        return _calibrate_one_look(problem, store)
    if problem.spans and problem.grid.kind == "free" and problem.looks is None:
        return _calibrate_free(problem, store)
    return _calibrate_sequential(problem, store)


def _search_for(problem: Problem, store: Store) -> Search:
    """Return the algorithm that finds the best design for each final size."""
    sizes, layouts = problem.looks or problem.grid.sizes, problem.layouts
    if problem.spans and problem.stages == 2:
        return ExactThresholdSearch(problem, store, sizes)
    if layouts is None:
        return InterimSizeSearch(problem, store, sizes)
    return (HeuristicThresholdSearch if problem.spans else ScheduledLooksSearch)(
        problem, store, layouts
    )


def _run(problem: Problem, store: Store, search: Search, best: Step | None = None) -> Outcome:
    """Go through the final sizes in the paper's way or in ours, with any design to beat."""
    if not problem.anchored:
        return scan(problem, store, search, best)
    found, steps = two_step(problem, store, search.finals, search.best)
    if best is None or (found and (found.total, found.ceiling) < (best.total, best.expected_n)):
        return found, steps
    return best, steps


def _last_resort(problem: Problem, store: Store, search: Search, steps: list[Step]) -> Step:
    """Return a design with no stops, which a heuristic can overlook; or else give up."""
    finals = promising(steps, search.finals[-1])
    if not (problem.is_exact or problem.anchored):
        for plain in filter(None, map(search.nearest, finals)):
            if not any(misses(plain, problem.targets, store)):
                return Step(plain, courses(plain, [problem.ranking_prior], store)[0].expected_n)
    nearest = filter(None, map(search.nearest, finals))
    raise _NothingFoundError(lambda: infeasible(problem, store, nearest, steps))


def _calibrate_sequential(problem: Problem, store: Store) -> Calibration:
    search = _search_for(problem, store)
    best, steps = _run(problem, store, search)
    if best is None:
        best = _last_resort(problem, store, search, steps)
        steps.append(best)
    cut_short = (
        not (problem.minimax or problem.looks)
        and problem.is_exact
        and search.could_beat(best.expected_n - TIE, problem.grid.first_total_beyond)
    )
    return Calibration(best, tuple(steps), _cautions(problem, best.design, cut_short))


def _calibrate_free(problem: Problem, store: Store) -> Calibration:
    """Solve on a chain of sizes, then move the arms' sizes freely for as long as that helps."""
    for grid in problem.grid.chains(problem.stages, problem.timing):
        chain = replace(problem, grid=grid)
        search = _search_for(chain, store)
        best, steps = _run(chain, store, search)
        if best is not None:
            break
    else:
        best = _last_resort(problem, store, search, steps)
        steps.append(best)
    while True:
        looks = best.design.looks
        reach = _FREE_STEPS if problem.stages == 2 else 1
        near = replace(problem, grid=problem.grid.around((looks[0], looks[-1]), reach))
        better, more = _run(near, store, _search_for(near, store), best)
        if better is None or better == best:
            return Calibration(best, tuple(steps), _cautions(problem, best.design, False))
        best, steps = better, steps + more


def _calibrate_most_power(problem: Problem, store: Store, looks: Looks) -> Calibration:
    """Return the most powerful design at given looks, when there is no power target."""
    design = most_powerful(problem, looks, store)
    if any(misses(design, problem.targets, store)):
        raise _NothingFoundError(lambda: infeasible(problem, store, [design], []))
    best = Step(design, courses(design, [problem.ranking_prior], store)[0].expected_n)
    return Calibration(best, (best,), ())


def _calibrate_one_look(problem: Problem, store: Store) -> Calibration:
    """Return the first size that meets the targets, as do the next ``sustain`` sizes."""
    grid, sizes = problem.grid, problem.looks or problem.grid.sizes
    most_powerful_test = NeymanPearsonBound(problem, store)
    judged = cache(lambda size: one_look(problem, size, store))
    steps: list[Step] = []
    unsustained = None
    for size in with_progress(sizes, "Sizes"):
        if problem.spans and most_powerful_test.rules_out(size):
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
