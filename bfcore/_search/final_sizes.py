"""The search for the optimal design: go up through the final sizes until none can do better."""

import math
from operator import ge, le

import numpy as np

from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.priors import FixedRates, Prior, mean_rates
from bfcore._core.store import Store
from bfcore._core.worst_case import edge_span
from bfcore._progress import with_progress
from bfcore._search.problem import ROUNDING, SLACK, Miss, Outcome, Problem, Search, Step, Target

_COSTLY = 800_000  # lattice cells visited by one backward pass
_STRIDE = 1.08  # from one final total to the next, when looking ahead
_HOPED_SHARE = 0.6  # looking ahead tries only designs that expect this share of their final total


def scan(problem: Problem, store: Store, search: Search, best: Step | None = None) -> Outcome:
    """Return the optimal design of Definition 6.1, or ``best`` if no design beats that."""
    most_powerful_test, steps = NeymanPearsonBound(problem, store), []
    may_look_ahead = problem.is_exact and not (problem.minimax or problem.traces_frontier)
    for count, final in enumerate(with_progress(search.finals, "Final sizes")):
        is_costly = count * math.prod(final) > _COSTLY
        # The Neyman-Pearson bound. It is weak for fixed thresholds, so it waits until it can pay.
        if (problem.spans or is_costly) and most_powerful_test.rules_out(final):
            continue
        if is_costly and may_look_ahead and best is None:
            may_look_ahead, best = False, _design_to_beat(problem, store, search, final)
            steps += [best] if best else []
            if best and problem.is_rough:
                break
        # Ranking (Proposition 6.3): only designs that expect fewer patients than the best matter.
        ceiling = math.inf if best is None else best.ceiling
        if best is not None and problem.minimax and sum(final) != best.total:
            # Under minimax, the smaller final total wins whatever its expected size.
            if sum(final) > best.total:
                break
            ceiling = math.inf
        # The stopping bound (Proposition 6.6): no design from this size on can beat the best.
        elif best is not None and not search.could_beat(ceiling, sum(final)):
            break
        # The power bound (Proposition 6.4); if this size passes, its interim looks are searched.
        step = _lacking_power(problem, final, store) or search.best(final, ceiling)
        if step is not None and (step.miss or ceiling == math.inf or step.beats(best)):
            steps.append(step)
            best = best if step.miss else step
    return best, sorted(steps, key=lambda step: step.total)


def _design_to_beat(problem: Problem, store: Store, search: Search, after: Size) -> Step | None:
    """Try a few larger final sizes, since ranking rules nothing out until a design is known."""
    best, finals = None, [after]
    for final in search.finals:
        is_balanced = problem.grid.kind != "free" or len(set(final)) == 1
        if is_balanced and (sum(final) > _STRIDE * sum(finals[-1]) or final == search.finals[-1]):
            finals.append(final)
    for final in with_progress(finals[1:], "Looking ahead"):
        ceiling = best.ceiling if best else _HOPED_SHARE * sum(final)
        step = _lacking_power(problem, final, store) or search.best(final, ceiling)
        if step and not step.miss:
            best = step
        elif best:
            break
    return best


def _lacking_power(problem: Problem, final: Size, store: Store) -> Step | None:
    """Return the fixed-sample design if it lacks power, which futility stops can only lower."""
    if problem.spans or problem.rule.stop_for_efficacy:
        return None
    for target in problem.targets:
        if target.is_power:
            power, _ = store.chances(problem.model, problem.rule.last, target.prior, final)
            if (miss := Miss(target, power)).shortfall > ROUNDING:
                return Step(problem.design((final,)), float(sum(final)), miss)
    return None


def _hardest_null(problem: Problem, error: Target, power: Target) -> Prior:
    """Return a prior under which the type-I error is bounded, and that is hard to tell from H1."""
    model = problem.model
    if error.key == "alpha" or model.p0 is not None:
        return error.prior
    if not isinstance(power.prior, FixedRates) and model.null_rates == (0, 1):
        return model.design_h0
    (low, high), middle = edge_span(model), (sum(mean_rates(power.prior)) - model.shift) / 2
    return (
        FixedRates(model.at(min(max(middle, low), high), model.shift))
        if low <= high
        else error.prior
    )


class NeymanPearsonBound:
    """No rule that ends by a size, with any stops, beats the most powerful test at that size."""

    def __init__(self, problem: Problem, store: Store) -> None:
        self._store = store
        self._pairs = [
            (_hardest_null(problem, error, power), error.bound, power)
            for error in problem.targets
            for power in problem.targets
            if error.is_ceiling and power.is_power
        ]
        self._too_small: list[Size] = []
        self._enough: list[Size] = []

    def _fails(self, size: Size) -> bool:
        for null_prior, level, power in self._pairs:
            null, other = (
                self._store.predictive(p, size).ravel() for p in (null_prior, power.prior)
            )
            order = np.argsort(null / (null + other + 1e-300))
            error, reached = (np.append(0, chances[order].cumsum()) for chances in (null, other))
            if power.shortfall(float(np.interp(level + SLACK, error, reached))) > SLACK:
                self._too_small.insert(0, size)
                return True
        self._enough.insert(0, size)
        return False

    def rules_out(self, size: Size) -> bool:
        """Whether no design that ends by this size can meet the targets."""
        if not self._pairs or any(all(map(ge, size, known)) for known in self._enough):
            return False
        if any(all(map(le, size, known)) for known in self._too_small):
            return True
        # More patients never make that test worse, so trying a larger size settles many at once.
        ahead = tuple(min(n + n // 8, MAX_LATTICE_SIZE) for n in size)
        is_known = any(all(map(ge, ahead, known)) for known in self._enough)
        return (not is_known and self._fails(ahead)) or self._fails(size)
