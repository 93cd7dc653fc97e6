"""Final sizes that are too small for any rule at all, by the Neyman-Pearson lemma."""

from operator import ge, le

import numpy as np

from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.priors import FixedRates, Prior, mean_rates
from bfcore._core.store import Store
from bfcore._core.worst_case import edge_span
from bfcore._search.problem import SLACK, Problem, Target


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


class TooSmall:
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

    def __call__(self, size: Size) -> bool:
        """Whether no design that ends by this size can meet the targets."""
        if not self._pairs or any(all(map(ge, size, known)) for known in self._enough):
            return False
        if any(all(map(le, size, known)) for known in self._too_small):
            return True
        # More patients never make that test worse, so trying a larger size settles many at once.
        ahead = tuple(min(n + n // 8, MAX_LATTICE_SIZE) for n in size)
        is_known = any(all(map(ge, ahead, known)) for known in self._enough)
        return (not is_known and self._fails(ahead)) or self._fails(size)
