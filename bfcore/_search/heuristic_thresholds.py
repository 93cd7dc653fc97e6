"""Good thresholds for three looks or more, found look by look. They are not proven best.

A first phase takes at each look the cut that is best for the expected size plus priced errors, and
raises the price of any target that is missed. A second tries moves of two cuts at once, which can
trade one error against another without crossing a target.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from bfcore._core.design import Design, Looks, courses
from bfcore._core.lattice import Lattice, Mask, Size
from bfcore._core.paths import hypergeometric
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._progress import with_progress
from bfcore._search.ladder import Indices, ladder_at
from bfcore._search.last_threshold import eased, most_powerful
from bfcore._search.problem import ROUNDING, Problem, Step, Target, misses, with_point

# Sizes are measured as shares of the final total, and misses as shares of the error allowed.
_FIRST_PRICE, _STIFFNESS, _SWEEPS, _WARM_UP, _STARTS = 0.2, 0.4, 24, 4, 6
_HOPELESS_SWEEPS = 3
_HOPELESS = 1.03  # priced costs this far above the best design so far are not followed up
_MOVES, _MOVES_TRIED, _POINTS_KEPT = 400, 6, 6
_USUAL_RULES = ((1 / 10, 3), (1 / 3, 3))
_PATIENCE = 1.3  # give up once the final total is this many times that of the best design

EFFICACY, FUTILITY = 0, 1
"""The columns of an array of cuts, which has a row for each look."""


class _Look(NamedTuple):
    """One look. Lattices are stacked, one for each measure, and a single arm's have one row."""

    rungs: Indices
    order: Indices
    ends: Indices  # for each cut, how many outcomes lie below it
    allowed: tuple[range, range]
    on_efficacy: Lattice  # what each outcome adds to each measure, if the trial ends so
    on_futility: Lattice
    on_going: Lattice
    links: tuple[Lattice, Lattice] | None  # to the next look

    def below(self, masses: Lattice) -> Lattice:
        sums = np.zeros((len(masses), len(self.order) + 1))
        masses.reshape(len(masses), -1)[:, self.order].cumsum(axis=1, out=sums[:, 1:])
        return sums[:, self.ends]


class CutEffects:
    """The exact effect of every cut at one look, with the other looks held.

    It is the forward path weights times the backward values, summed up the ladder. The measures
    are the expected size, then each target's chance.
    """

    def __init__(
        self, problem: Problem, looks: Looks, targets: Sequence[Target], store: Store
    ) -> None:
        self._problem, self._targets, self._store = problem, targets, store
        self._first, self._total = sum(looks[0]), sum(looks[-1])
        heeded = [problem.rule.binding_futility or not t.is_ceiling for t in targets]
        self._heeds_futility = np.array([True, *heeded])[:, None, None]
        self.looks = [self._look(*each) for each in enumerate(pairwise([*looks, looks[-1]]))]
        self._bounds = np.array([t.bound for t in targets])[:, None]
        signs = np.array([1 if t.is_ceiling else -1 for t in targets])[:, None]
        self._scales = signs * np.minimum(self._bounds, 1 - self._bounds)
        keys = [t.key for t in targets]  # the points of a range lie together
        self._groups = sorted({keys.index(key) for key in keys})
        self.values = np.empty(0)  # at the cuts with which `options` last ended, as a column

    def _look(self, index: int, sizes: tuple[Size, Size]) -> _Look:
        problem, (size, later), spans = self._problem, sizes, self._problem.spans[index]
        ladder = ladder_at(problem.model, size, self._store)
        rungs = np.atleast_2d(ladder.rungs).astype(np.intp)
        priors = [problem.ranking_prior, *(target.prior for target in self._targets)]
        chances = np.array([np.atleast_2d(self._store.predictive(p, size)) for p in priors])
        events = np.array(["size", *(target.event for target in self._targets)])[:, None, None]
        bar = problem.spans[-1].k_f
        evidence = (events == "compelling") & (rungs >= ladder.cut(bar.low if bar else EVIDENCE))
        is_last, links = size == later, None
        if not is_last:
            arms = zip((0, *size)[-2:], (0, *later)[-2:], strict=True)
            control, treatment = (hypergeometric(*arm) for arm in arms)
            links = control, treatment
        return _Look(
            rungs,
            rungs.argsort(axis=None),
            np.append(0, np.bincount(rungs.ravel()).cumsum()),
            (ladder.cuts(spans.k, 0), ladder.cuts(None if is_last else spans.k_f, ladder.top)),
            chances * (evidence | (events == "success")),
            chances * (evidence | (events == "early_futility")),
            chances * (evidence if is_last else (events == "size") * (sum(later) - sum(size))),
            links,
        )

    def standing(self, values: Lattice) -> tuple[Lattice, Lattice]:
        """Return the scaled size, and each target's scaled shortfall, for columns of measures."""
        shortfalls = (values[1:] - self._bounds - np.sign(self._scales) * ROUNDING) / self._scales
        return (self._first + values[0]) / self._total, np.maximum.reduceat(
            shortfalls, self._groups
        )

    def cost(self, values: Lattice) -> Lattice:
        """Rank columns of measures: those that meet every target first, by their size."""
        size, shortfalls = self.standing(values)
        missed = np.maximum(shortfalls, 0).sum(axis=0)
        return np.asarray(np.where(missed > 0, 2 + missed + size / 30, size))

    def _ends(self, look: _Look, cuts: Indices) -> tuple[Mask, Mask]:
        futile = (look.rungs >= cuts[FUTILITY]) & self._heeds_futility
        return look.rungs < cuts[EFFICACY], futile

    def _forward(self, cuts: Indices) -> tuple[list[Lattice], Lattice]:
        """Return the chance of reaching each look given its counts, and the measures."""
        reached, values = [np.ones(self.looks[0].on_going.shape)], np.zeros(len(self._targets) + 1)
        for look, here in zip(self.looks, cuts, strict=True):
            won, futile = self._ends(look, here)
            adds = np.where(
                won, look.on_efficacy, np.where(futile, look.on_futility, look.on_going)
            )
            values += (reached[-1] * adds).sum(axis=(1, 2))
            if look.links:
                reached.append(look.links[0].T @ (reached[-1] * ~(won | futile)) @ look.links[1])
        return reached, values

    def options(self, cuts: Indices) -> Iterator[tuple[int, int, range, Lattice]]:
        """Yield each look and side, last first, with the cuts open there and their measures.

        The caller may change the cut that was just yielded, and what follows allows for that.
        """
        reached, values = self._forward(cuts)
        later = None
        for index, look in reversed(list(enumerate(self.looks))):
            going, here = look.on_going, cuts[index]
            if look.links and later is not None:
                going = going + look.links[0] @ later @ look.links[1].T
            futility = np.where(self._heeds_futility, look.on_futility, going)
            for side, gain in enumerate((look.on_efficacy - going, going - futility)):
                low, high = look.allowed[side].start, look.allowed[side].stop
                low, high = (max(low, here[0]), high) if side else (low, min(high, here[1] + 1))
                if high - low > 1:
                    sums = look.below(reached[index] * gain)
                    measures = sums[:, low:high] + (values - sums[:, here[side]])[:, None]
                    yield index, side, range(low, high), measures
                    values = measures[:, here[side] - low]
            won, futile = self._ends(look, here)
            later = np.where(won, look.on_efficacy, np.where(futile, futility, going))
        self.values = values[:, None]

    def settled(self, cuts: Indices) -> float:
        """Set the last look's k to its best value, the strictest of equals; return the cost."""
        if len(self.looks[-1].allowed[EFFICACY]) == 1:
            return float(self.cost(self._forward(cuts)[1][:, None])[0])
        index, side, open_cuts, measures = next(self.options(cuts))
        costs = self.cost(measures)
        cuts[index, side] = open_cuts[costs.argmin()]
        return float(costs.min())


def _priced(effects: CutEffects, ceiling: float) -> list[Indices]:
    """Return cuts to start from: the best that pricing the errors passes, and its last few."""
    cuts = np.array([(look.allowed[0][0], look.allowed[1][-1]) for look in effects.looks])
    prices: Lattice = np.array(_FIRST_PRICE)
    visited: dict[bytes, Indices] = {}
    least, passed, hopeless = np.inf, cuts.copy(), 0
    for sweep in with_progress(range(1, _SWEEPS + 1), "Sweeps"):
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


class HeuristicThresholdSearch:
    """Finds thresholds for the looks that go with each final size."""

    def __init__(self, problem: Problem, store: Store, layouts: dict[Size, Looks]) -> None:
        self._problem, self._store, self._layouts = problem, store, layouts
        self._targets, self.finals = list(problem.targets), list(layouts)
        self._best: Step | None = None

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total is still worth a try."""
        return self._best is None or final_total <= _PATIENCE * self._best.total + 4

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that holds the type-I errors if it can."""
        return most_powerful(self._problem, self._layouts[final], self._store)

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

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design found with this final size that needs at most ``ceiling``."""
        problem, store, looks = self._problem, self._store, self._layouts[final]
        share = min(1.0, ceiling / sum(looks[-1]))
        for _ in range(_POINTS_KEPT * max(1, sum(target.has_range for target in problem.targets))):
            effects = CutEffects(problem, looks, self._targets, store)
            starts = [*_priced(effects, share), *self._usual(effects, looks, share)]
            found = (_polished(effects, cuts) for cuts in with_progress(starts, "Starts"))
            cost, cuts = min(found, key=itemgetter(0), default=(np.inf, np.empty(0, np.intp)))
            if cost > share + ROUNDING:
                return None
            interims = list(map(tuple, cuts[:-1]))
            design = problem.cut_design(looks, interims, cuts[-1, EFFICACY], store)
            if (miss := next(misses(design, problem.targets, store), None)) is None:
                (course,) = courses(design, [problem.ranking_prior], store)
                step = Step(eased(problem, design, interims, store), course.expected_n)
                self._best = step if step.beats(self._best) else self._best
                return step
            if not miss.target.has_range:
                return None
            # The search saw only a few points of the range. Add the one that it overlooked.
            self._targets = with_point(self._targets, miss.target, _POINTS_KEPT)
        return None
