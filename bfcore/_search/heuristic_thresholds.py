"""Good thresholds for any given looks and stops, found look by look. They are not proven best.

A first phase takes at each look the cut that is best for the expected size plus priced errors, and
raises the price of any target that is missed. A second tries moves of two cuts at once, which can
trade one error against another without crossing a target.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter, lt

import numpy as np

from bfcore._core.design import Design, Looks, courses
from bfcore._core.lattice import Lattice, Size
from bfcore._core.store import Store
from bfcore._progress import with_progress
from bfcore._search.cut_effects import EFFICACY, CutEffects
from bfcore._search.exact_thresholds import ExactThresholdSearch, most_powerful
from bfcore._search.ladder import Indices, ladder_at
from bfcore._search.problem import ROUNDING, Problem, Step, misses

# Sizes are measured as shares of the final total, and misses as shares of the error allowed.
_FIRST_PRICE, _STIFFNESS, _SWEEPS, _WARM_UP, _STARTS = 0.2, 0.4, 24, 4, 6
_HOPELESS_SWEEPS = 3
_HOPELESS = 1.03  # priced costs this far above the best design so far are not followed up
_MOVES, _MOVES_TRIED, _NULL_POINTS_KEPT = 400, 6, 6
_USUAL_RULES = ((1 / 10, 3), (1 / 3, 3))


def _priced(effects: CutEffects, ceiling: float) -> list[Indices]:
    """Return cuts to start from: the best that pricing the errors passes, and its last few."""
    cuts = np.array([(look.allowed[0][0], look.allowed[1][-1]) for look in effects.looks])
    prices: Lattice = np.array(_FIRST_PRICE)
    visited: dict[bytes, Indices] = {}
    least, passed, hopeless = np.inf, cuts.copy(), 0
    for sweep in with_progress(range(1, _SWEEPS + 1), _SWEEPS, "Thresholds"):
        for index, side, open_cuts, values in effects.options(cuts):
            if (costs := effects.cost(values)).min() < least:
                least, passed = costs.min(), cuts.copy()
                passed[index, side] = open_cuts[costs.argmin()]
            size, shortfalls = effects.standing(values)
            penalty = np.maximum(prices + _STIFFNESS * shortfalls, 0) ** 2 / (2 * _STIFFNESS)
            # Stops come in gradually, and a cut that makes no difference stays where it is.
            # Else an early look stops everything, and the later ones can never win it back.
            moves = np.abs(np.arange(open_cuts.start, open_cuts.stop) - cuts[index, side])
            merit = size * min(1, sweep / _WARM_UP) + penalty.sum(axis=0) + 1e-13 * moves
            cuts[index, side] = open_cuts[merit.argmin()]
        size, shortfalls = effects.standing(effects.values)
        bound = size[0] + (prices * shortfalls).sum()
        prices = np.maximum(prices + _STIFFNESS * shortfalls.clip(max=1), 0)
        hopeless = hopeless + 1 if sweep > _WARM_UP and bound > ceiling * _HOPELESS else 0
        if hopeless == _HOPELESS_SWEEPS and least > ceiling:
            return []
        visited.pop(key := cuts[:-1].tobytes(), None)
        visited[key] = cuts.copy()
    visited[passed[:-1].tobytes()] = visited.pop(passed[:-1].tobytes(), passed)
    return list(visited.values())[-_STARTS:]


def _moves(effects: CutEffects, cuts: Indices) -> Iterator[Indices]:
    """Yield the cuts after each of the moves that promise most, if their effects add up."""
    places, changes = [(-1, 0, 0)], []
    reach = np.geomspace(1e-4, 0.5, min(20, max(4, _MOVES // (4 * len(cuts)))))
    for index, side, open_cuts, values in effects.options(cuts):
        now = cuts[index, side] - open_cuts.start
        # Most cuts differ by outcomes that hardly occur, so step by effect and not by cut.
        travel = np.abs(np.diff(np.vstack(effects.standing(values)), prepend=0)).sum(0).cumsum()
        steps = travel.searchsorted(travel[now] + np.concatenate((-reach, reach)))
        near = np.clip([*steps, now - 1, now + 1], 0, len(travel) - 1)
        steps = np.array(sorted({*near.tolist()} - {now}))
        places += [(index, side, open_cuts[step]) for step in steps]
        changes.append(values[:, steps] - values[:, [now]])
    change = np.hstack([0 * effects.values, *changes])
    where = np.array([2 * index + side for index, side, _ in places])
    first, second = np.nonzero(where[:, None] < where)
    costs = effects.cost(effects.values + change[:, first] + change[:, second])
    hopeful = np.flatnonzero(costs < effects.cost(effects.values) - 1e-7)
    seen = set()
    for pair in hopeful[costs[hopeful].argsort(kind="stable")][: 50 * _MOVES_TRIED]:
        moved = cuts.copy()
        for index, side, cut in (places[first[pair]], places[second[pair]]):
            if index >= 0:
                moved[index, side] = cut
        if moved[:-1].tobytes() not in seen and (moved[:, 0] <= moved[:, 1]).all():
            seen.add(moved[:-1].tobytes())
            yield moved


def _polished(effects: CutEffects, cuts: Indices) -> tuple[float, Indices]:
    """Move one or two cuts at a time while that helps; return the cost and the cuts."""
    cost = effects.settled(cuts)
    while True:
        for _, moved in zip(range(_MOVES_TRIED), _moves(effects, cuts), strict=False):
            if (lower := effects.settled(moved)) < cost - 1e-7:
                cost, cuts = lower, moved
                break
        else:
            return cost, cuts


class LookByLook:
    """Finds thresholds for one list of looks after another, and remembers what it learns."""

    def __init__(self, problem: Problem, store: Store) -> None:
        self._problem, self._store = problem, store
        self._targets = list(problem.targets)

    def _usual(self, effects: CutEffects, looks: Looks, ceiling: float) -> list[Indices]:
        """Return the better usual rule, if it comes near: a search must not lose to it."""
        ladders = [ladder_at(self._problem.model, size, self._store) for size in looks]
        ends = np.array([[(side[0], side[-1]) for side in look.allowed] for look in effects.looks])
        rules = [
            np.clip(
                [[ladder.cut(value) for value in rule] for ladder in ladders],
                *ends.transpose(2, 0, 1),
            )
            for rule in _USUAL_RULES
        ]
        costs = [
            effects.settled(cuts) if (cuts[:, 0] <= cuts[:, 1]).all() else np.inf for cuts in rules
        ]
        return [rules[int(np.argmin(costs))]] if min(costs) <= ceiling * _HOPELESS else []

    def _keep_last_look_alive(self, effects: CutEffects, looks: Looks, cuts: Indices) -> None:
        """Ease the last k towards 1/10, as far as the targets allow, if efficacy also stops early.

        Early stops may reach the power alone. The strictest last k would then fail every trial that
        goes on, however strong its data.
        """
        usual = ladder_at(self._problem.model, looks[-1], self._store).cut(_USUAL_RULES[0][0])
        if cuts[:-1, EFFICACY].any() and len(effects.looks[-1].allowed[EFFICACY]) > 1:
            _, _, open_cuts, values = next(effects.options(cuts))
            meeting = open_cuts.start + np.flatnonzero(effects.standing(values)[1].max(axis=0) <= 0)
            cuts[-1, EFFICACY] = meeting[meeting <= usual].max(initial=cuts[-1, EFFICACY])

    def best(self, looks: Looks, ceiling: float) -> Step | None:
        """Return a design with these looks that meets the targets and needs at most ``ceiling``."""
        problem, store = self._problem, self._store
        share = min(1.0, ceiling / sum(looks[-1]))
        for _ in range(_NULL_POINTS_KEPT):
            effects = CutEffects(problem, looks, self._targets, store)
            starts = [*_priced(effects, share), *self._usual(effects, looks, share)]
            found = (
                _polished(effects, cuts)
                for cuts in with_progress(starts, len(starts), "Thresholds")
            )
            cost, cuts = min(found, key=itemgetter(0), default=(np.inf, np.empty(0, np.intp)))
            if cost > share + ROUNDING:
                return None
            self._keep_last_look_alive(effects, looks, cuts)
            design = problem.cut_design(looks, list(map(tuple, cuts)), store)
            if (miss := next(misses(design, problem.targets, store), None)) is None:
                return Step(design, courses(design, [problem.ranking_prior], store)[0].expected_n)
            if miss.target.key != "frequentist_alpha":
                return None
            # The search saw only a few points of the null. Add the one that it overlooked.
            del self._targets[len(problem.targets) : 1 - _NULL_POINTS_KEPT]
            self._targets.append(miss.target)
        return None


# The smaller a final size's lattice, the more a step in size matters, and the less a try costs.
_INTERIMS_TRIED, _CELLS_TRIED = (4, 12), 1_000
_EFFICACY_GAIN = 1.02  # a design with no efficacy stop that comes this near may win with one
_PATIENCE = 1.3  # give up once the final total is this many times that of the best design


class HeuristicThresholdSearch:
    """Tries a few lists of looks for each final size."""

    def __init__(self, problem: Problem, store: Store, sizes: Sequence[Size]) -> None:
        self._problem, self._store, self._sizes = problem, store, sizes
        self._layouts, self._look_by_look = problem.layouts, LookByLook(problem, store)
        self.finals = list(self._layouts or sizes)
        self._best: Step | None = None
        self._futility_only = None
        if problem.stages == 2 and (k := problem.spans[0].k) and k.low < k.high:
            # The exact optimum with no efficacy stop is a design too, and must not be missed.
            spans = (problem.spans[0]._replace(k=None), problem.spans[1])
            self._futility_only = ExactThresholdSearch(replace(problem, spans=spans), store, sizes)

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total is still worth a try."""
        if self._futility_only and self._futility_only.could_beat(ceiling, final_total):
            return True
        return self._is_near_best(final_total)

    def _is_near_best(self, final_total: int) -> bool:
        return self._best is None or final_total <= _PATIENCE * self._best.total + 4

    def _looks_to_try(self, final: Size, ceiling: float) -> list[Looks]:
        if self._layouts:
            return [self._layouts[final]]
        sizes = [size for size in self._sizes if sum(size) < ceiling and all(map(lt, size, final))]
        # Spread the tries out, differently for each final size, and add those beside the best.
        fewest, most = _INTERIMS_TRIED
        count = min(most, max(fewest, _CELLS_TRIED // math.prod(final)))
        stride = max(1, math.ceil(len(sizes) / count))
        tries = sizes[final[0] % stride :: stride]
        if self._best:
            first = self._best.design.looks[0]
            tries = [*sorted(sizes, key=lambda size: math.dist(size, first))[:3], *tries]
        return [(size, final) for size in dict.fromkeys(tries)]

    def _is_worth_a_try(self, final: Size) -> bool:
        """Whether to try several interim sizes here: large final sizes differ too little."""
        stride = (
            1 if self._layouts or self._problem.minimax else 1 + math.prod(final) // _CELLS_TRIED
        )
        return sum(final) // len(final) % stride == 0 and self._is_near_best(sum(final))

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design found with this final size that needs at most ``ceiling``."""
        reach = ceiling * _EFFICACY_GAIN
        start = self._futility_only.best(final, reach) if self._futility_only else None
        tries = [start.design.looks] if start else []
        tries += self._looks_to_try(final, ceiling) if self._is_worth_a_try(final) else []
        best = start if start and start.expected_n <= ceiling else None
        for looks in dict.fromkeys(tries):
            step = self._look_by_look.best(looks, best.expected_n if best else ceiling)
            best = step if step and step.beats(best) else best
        if best and best.beats(self._best):
            self._best = best
        return best

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that holds the type-I errors if it can."""
        tries = self._looks_to_try(final, math.inf)
        return most_powerful(self._problem, tries[-1], self._store) if tries else None
