"""What to say when a search finds nothing. Advice is given only if it can help."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from operator import lt

from bfcore._core.design import Design
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.priors import FixedRates
from bfcore._core.store import Store
from bfcore._errors import InfeasibleError
from bfcore._progress import with_progress
from bfcore._search.final_sizes import NeymanPearsonBound
from bfcore._search.last_threshold import judged, one_look
from bfcore._search.problem import MISS_DIGITS, Miss, Problem, Step, misses
from bfcore._search.two_step import anchor_problem

_STEPS_BACK = 8
_NEAREST_TRIED = 3
_MOST_POINTS_LOWER = 20


def _distance(*missed: Miss | None) -> float:
    return round(sum(miss.shortfall for miss in missed if miss), MISS_DIGITS)


def promising(steps: Iterable[Step], top: Size) -> list[Size]:
    """Return the final sizes that are worth a full evaluation for the error message."""
    narrowest = sorted(steps, key=lambda step: _distance(step.miss))[:_NEAREST_TRIED]
    return sorted({top, *(step.design.looks[-1] for step in narrowest)})


def _is_enough(problem: Problem, final: Size, store: Store) -> bool:
    """Whether the plainest design with this final size meets the targets."""
    if problem.stages == 1:
        run = [problem.grid.following(final, further) for further in range(problem.sustain + 1)]
        is_in_range = max(run[-1]) <= MAX_LATTICE_SIZE
        return is_in_range and not any(one_look(problem, size, store).miss for size in run)
    if problem.anchored and one_look(anchor_problem(problem), final, store).miss:
        return False
    if layouts := problem.layouts:
        return judged(problem, layouts[final], store)[1] is None
    # An interim look just short of the end changes least.
    earlier = [size for size in problem.grid.sizes if all(map(lt, size, final))]
    return bool(earlier) and judged(problem, (earlier[-1], final), store)[1] is None


def _n_max_that_is_enough(problem: Problem, store: Store) -> int | None:
    """Return a higher ``n_max``, close to the least, at which a design meets the targets."""
    widest = replace(problem, grid=problem.grid.widest())
    finals = [s for s in widest.layouts or widest.grid.sizes if not problem.grid.fits(s)]
    is_enough = cache(lambda row: _is_enough(widest, finals[row], store))
    # Double the size until it is enough, and then bisect.
    doubled = {min(len(finals), len(problem.grid.sizes) * (2**n - 1)) - 1 for n in range(1, 12)}
    high = next(filter(is_enough, with_progress(sorted(doubled - {-1}), "Larger sizes")), None)
    if high is None:
        return None
    found = bisect_left(range(high), True, key=is_enough)
    # Power is not monotone in the size, so one a little smaller may be enough too.
    nearby = with_progress(range(max(0, found - _STEPS_BACK), found + 1), "Larger sizes")
    return max(*finals[next(filter(is_enough, nearby))], *problem.grid.n_max)


def _why_no_size_helps(problem: Problem) -> str | None:
    for truth in (target.prior for target in problem.targets if target.is_power):
        if isinstance(truth, FixedRates) and not problem.model.is_in_h1(truth.rates):
            return "The rates lie outside H1, so no size can help. Check rates, test and margin."
    interims = problem.spans[:-1] or problem.rule.acting(problem.stages)[:-1]
    wants_stop = any(target.event == "early_futility" for target in problem.targets)
    if wants_stop and not any(k_f for _, k_f in interims):
        return "There is no futility stop, so no size can help. Set k_f, or drop futility_h0."
    return None


def _mends(problem: Problem, store: Store, missed: Iterable[Miss]) -> Iterator[str]:
    if problem.looks:
        yield "Enlarge the looks, if the trial can take more patients."
    elif n_max := _n_max_that_is_enough(problem, store):
        yield f"Raise n_max to {n_max}, which is enough for a design that meets the targets."
    has_error_target = any(target.is_ceiling for target in problem.targets)
    has_power_target = any(target.is_power for target in problem.targets)
    is_limited = not problem.spans or (problem.spans[-1].k or (0, 0))[1] < 1
    could_help = is_limited and has_error_target and has_power_target
    top = (problem.looks or problem.grid.sizes)[-1]
    if could_help and not NeymanPearsonBound(problem, store).rules_out(top):
        yield "Other thresholds may meet the targets; to search them, set k: auto and k_f: auto."
    if not problem.spans and any(miss.target.is_ceiling for miss in missed):
        yield "To reduce the type-I error, lower k, since more patients do little for it."


def _within_budget(problem: Problem, store: Store, missed: Mapping[Design, list[Miss]]) -> str:
    """Return the lower targets that a design is known to meet, with no more patients."""
    safe = [design for design in missed if not any(m.target.is_ceiling for m in missed[design])]
    if not safe:
        return "relax the targets"
    design = min(safe, key=lambda design: _distance(*missed[design]))
    final, reached = design.looks[-1], {}
    for miss in sorted(missed[design], key=lambda miss: -miss.reached):
        reached[miss.target.key.replace("_least", "")] = miss.reached
    # A fixed sample must keep its power at the following sizes, and an anchor needs its cushion.
    for further in range(_MOST_POINTS_LOWER):
        bounds = {key: (math.floor(100 * value) - further) / 100 for key, value in reached.items()}
        if min(bounds.values()) <= 0:
            break
        lowered = (
            replace(target, bound=bounds.get(target.key.replace("_least", ""), target.bound))
            for target in problem.targets
        )
        is_proof = problem.looks or (problem.stages > 1 and not problem.anchored)
        if is_proof or _is_enough(replace(problem, targets=tuple(lowered)), final, store):
            gives = " and ".join(f"a {key} of {value:.4f}" for key, value in reached.items())
            asked = " and ".join(f"{key}: {bound:g}" for key, bound in bounds.items())
            return f"ask for {asked}, since {sum(final):,} patients in all can give {gives}"
    return "relax the targets"


def _advice(problem: Problem, store: Store, missed: Iterable[Miss], last_resort: str) -> str:
    if reason := _why_no_size_helps(problem):
        return reason
    mends = " ".join(_mends(problem, store, missed))
    return (
        f"{mends} Otherwise, {last_resort}."
        if mends
        else f"{last_resort[0].upper()}{last_resort[1:]}."
    )


def infeasible(
    problem: Problem, store: Store, designs: Iterable[Design], steps: Iterable[Step]
) -> InfeasibleError:
    """Return the error that reports the design which comes nearest."""
    missed = {design: list(misses(design, problem.targets, store)) for design in designs}
    design = min(missed, key=lambda design: _distance(*missed[design]))
    if not missed[design]:  # only the two-step search passes over a feasible design
        anchor = min(steps, key=lambda step: _distance(step.miss))
        return InfeasibleError(
            "The two-step search finds no anchor that leads to a design. The nearest is "
            f"{anchor.design}, which has {anchor.miss}. "
            "Lower cushion, or use search: global, which finds a design."
        )
    none = "No thresholds at these looks meet" if problem.looks else "No design up to n_max meets"
    if not problem.is_exact:
        none = "The search, which is not exhaustive here, found no design that meets"
    return InfeasibleError(
        f"{none} the targets. The nearest design found is {design}, which has "
        f"{' and '.join(map(str, missed[design]))}. "
        + _advice(problem, store, missed[design], _within_budget(problem, store, missed))
    )


def not_sustained(problem: Problem, store: Store, meeting: Step, failing: Step) -> InfeasibleError:
    """Return the error for fixed-sample designs that meet the targets, but not for long."""
    return InfeasibleError(
        f"No size up to n_max meets the targets for {problem.sustain} further sizes. The design "
        f"with {meeting.design} meets them, but that with {failing.design} has {failing.miss}. "
        + _advice(problem, store, (), "lower sustain")
    )
