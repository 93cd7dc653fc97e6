"""What to say when a search finds nothing. Advice is given only if it can help."""

from collections.abc import Iterable

from bfcore._core.design import Design
from bfcore._core.lattice import Size
from bfcore._core.priors import FixedRates
from bfcore._core.store import Store
from bfcore._errors import InfeasibleError
from bfcore._search.final_sizes import NeymanPearsonBound
from bfcore._search.last_threshold import one_look
from bfcore._search.problem import MISS_DIGITS, Miss, Problem, Step, misses

_NEAREST_TRIED = 3


def _distance(*missed: Miss | None) -> float:
    return round(sum(miss.shortfall for miss in missed if miss), MISS_DIGITS)


def promising(steps: Iterable[Step], top: Size) -> list[Size]:
    """Return the final sizes that are worth a full evaluation for the error message."""
    narrowest = sorted(steps, key=lambda step: _distance(step.miss))[:_NEAREST_TRIED]
    return sorted({top, *(step.design.looks[-1] for step in narrowest)})


def _larger_size_that_works(problem: Problem, store: Store) -> Design | None:
    """Return a fixed-sample design that meets the targets, if a higher ``n_max`` allows one."""
    fixed = problem.fixed_sample
    early = [target for target in problem.targets if target not in fixed.targets]
    for size in problem.grid.sizes_beyond():
        design = one_look(fixed, size, store).design
        # An interim look just short of this size would stop about as often as this one ends so.
        stops = (
            t.shortfall(store.chances(problem.model, design.rule.last, t.prior, size)[1])
            for t in early
        )
        if not any(misses(design, fixed.targets, store)) and max(stops, default=0) <= 0:
            return design
    return None


def _advice(problem: Problem, store: Store, missed: Iterable[Miss], last_resort: str) -> str:
    for truth in (target.prior for target in problem.targets if target.is_power):
        if isinstance(truth, FixedRates) and not problem.model.is_in_h1(truth.rates):
            return "The rates lie outside H1, so no size can help: check rates, test and margin."
    interims = problem.spans[:-1] or problem.rule.acting(problem.stages)[:-1]
    if any(t.event == "early_futility" for t in problem.targets) and not any(
        k_f for _, k_f in interims
    ):
        return "There is no futility stop, so no size can help: set k_f, or drop futility_h0."
    mends, top = [], (problem.looks or problem.grid.sizes)[-1]
    if problem.looks:
        mends.append("enlarge the looks")
    elif larger := _larger_size_that_works(problem, store):
        mends.append(f"raise n_max ({larger} would be enough)")
    has_error_target = any(target.is_ceiling for target in problem.targets)
    is_limited = not problem.spans or (problem.spans[-1].k or (0, 0))[1] < 1
    has_power_target = any(target.is_power for target in problem.targets)
    could_help = is_limited and has_error_target and has_power_target
    if could_help and not NeymanPearsonBound(problem, store).rules_out(top):
        mends.append("search the thresholds with k: auto and k_f: auto")
    if not problem.spans and any(miss.target.is_ceiling for miss in missed):
        mends.append("lower k")  # more patients do little for a type-I error
    text = ", or ".join([*mends, last_resort])
    return f"{text[0].upper()}{text[1:]}."


def infeasible(
    problem: Problem, store: Store, designs: Iterable[Design], steps: Iterable[Step]
) -> InfeasibleError:
    """Return the error that reports the design which comes nearest."""
    missed = {design: list(misses(design, problem.targets, store)) for design in designs}
    design = min(missed, key=lambda design: _distance(*missed[design]))
    if not missed[design] and problem.anchored:
        screened = min(steps, key=lambda step: _distance(step.miss))
        return InfeasibleError(
            f"The two-step search finds no anchor that leads to a design: the nearest, "
            f"{screened.design}, has {screened.miss}. "
            f"Lower cushion, or use search: global, under which {design} is feasible."
        )
    none = "No thresholds at these looks meet" if problem.looks else "No design up to n_max meets"
    if not problem.is_exact:
        none = "The search, which is not exhaustive here, found no design that meets"
    return InfeasibleError(
        f"{none} the targets: the nearest found, {design}, has "
        f"{' and '.join(map(str, missed[design]))}. "
        + _advice(problem, store, missed[design], "relax the targets")
    )


def not_sustained(problem: Problem, store: Store, meeting: Step, failing: Step) -> InfeasibleError:
    """Return the error for fixed-sample designs that meet the targets, but not for long."""
    return InfeasibleError(
        f"No size up to n_max meets the targets for {problem.sustain} further sizes: "
        f"{meeting.design} meets them, but {failing.design} has {failing.miss}. "
        + _advice(problem, store, (), "lower sustain")
    )
