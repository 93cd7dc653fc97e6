"""The exact best thresholds for one look, or for two with a futility stop.

This is Algorithm 10.3. The expected size depends on the sizes and the interim cut alone. Given
those, the strictest final cut that reaches the power is best for every other target, so one
evaluation settles a candidate (Lemma 10.2). To settle thousands at once, fix a final cut and make
one backward pass (Proposition 6.7). A candidate that then lacks power needs a laxer cut, one that
misses another target needs a stricter cut, and one that does both is out. Halving the range of
final cuts in this way soon leaves few.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise
from operator import lt
from typing import NamedTuple

import numpy as np

from bfcore._core.design import Design, Looks
from bfcore._core.lattice import Lattice, Mask, Size
from bfcore._core.paths import carry_forward, thinned
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._search.ladder import Indices, Ladder, ladder_at
from bfcore._search.problem import ROUNDING, SLACK, TIE, Problem, Step, misses


def _last_cuts(problem: Problem, size: Size, store: Store, reached: Lattice | float) -> range:
    """Return the final cuts that are allowed, from the strictest that reaches the power."""
    ladder = ladder_at(problem.model, size, store)
    cuts = ladder.cuts(problem.spans[-1].k, 0)
    start = cuts.start
    for target in problem.targets:
        if target.is_power:
            power = ladder.below(store.predictive(target.prior, size) * reached)
            start = max(start, int(power.searchsorted(target.bound - ROUNDING)))
    return range(start, cuts.stop)


def _unstopped(problem: Problem, looks: Looks, last_cut: int, store: Store) -> Design:
    """Return the design with this final cut, and no stop that the search may leave out."""
    cuts = []
    for size, spans in zip(looks, problem.spans, strict=True):
        ladder = ladder_at(problem.model, size, store)
        cuts.append((ladder.cuts(spans.k, 0)[0], ladder.cuts(spans.k_f, ladder.top)[-1]))
    return problem.cut_design(looks, [*cuts[:-1], (last_cut, cuts[-1][1])], store)


def one_look(problem: Problem, size: Size, store: Store) -> Design:
    """Return the fixed-sample design with the strictest k that reaches the power, or the laxest."""
    if not problem.spans:
        return problem.design((size,))
    cuts = _last_cuts(problem, size, store, 1.0)
    return _unstopped(problem, (size,), min(cuts.start, cuts.stop - 1), store)


def judged_alone(problem: Problem, size: Size, store: Store) -> Step:
    """Return the fixed-sample design at a size, with the first target that it misses."""
    design = one_look(problem, size, store)
    return Step(design, float(sum(size)), next(misses(design, problem.targets, store), None))


def most_powerful(problem: Problem, looks: Looks, store: Store) -> Design:
    """Return the design with the laxest final cut that holds the type-I errors, if one does."""
    cuts = ladder_at(problem.model, looks[-1], store).cuts(problem.spans[-1].k, 0)
    ceilings = [target for target in problem.targets if target.is_ceiling]

    def errs(cut: int) -> bool:
        return any(misses(_unstopped(problem, looks, cut, store), ceilings, store))

    return _unstopped(problem, looks, cuts[max(0, bisect_left(cuts, True, key=errs) - 1)], store)


class _Interim(NamedTuple):
    """An interim size, and the cuts there that leave hope, from the one that stops most."""

    size: Size
    ladder: Ladder
    first_cut: int
    onward: Lattice  # for each of those cuts, the chance of going on under the ranking prior


class _Candidates(NamedTuple):
    """Interim sizes with cuts, in the order of the sizes."""

    rows: Indices
    cuts: Indices
    expected_n: Lattice

    def where(self, kept: Mask) -> "_Candidates":
        return _Candidates(self.rows[kept], self.cuts[kept], self.expected_n[kept])


class ExactThresholdSearch:
    """Searches two looks among ``sizes``, together with a futility threshold and the final k."""

    def __init__(self, problem: Problem, store: Store, sizes: Sequence[Size]) -> None:
        self._problem, self._store, self._layouts = problem, store, problem.layouts
        # With `timing`, interim looks are rounded and can lie off the grid.
        firsts = {looks[0] for looks in (self._layouts or {}).values()}
        self._sizes = sorted(firsts, key=sum) or sizes
        self.finals = list(self._layouts or sizes)
        self._interims: dict[Size, _Interim] = {}
        # The worst case is tried at two points at most: the latest that have sunk a candidate.
        self._targets = [t for t in problem.targets if t.event != "early_futility"]

    def _survey(self, size: Size) -> _Interim:
        problem, store = self._problem, self._store
        ladder = ladder_at(problem.model, size, store)
        allowed = ladder.cuts(problem.spans[0].k_f, ladder.top)
        start, stop = allowed.start, allowed.stop
        for target in problem.targets:
            if target.is_power or target.event == "early_futility":
                onward = ladder.below(store.predictive(target.prior, size))
                if target.is_power:
                    start = max(start, int(onward.searchsorted(target.bound - SLACK)))
                else:
                    stop = min(stop, int(onward.searchsorted(1 - target.bound + SLACK, "right")))
        onward = ladder.below(store.predictive(problem.ranking_prior, size))
        return _Interim(size, ladder, start, onward[start:stop].copy())

    def _interim(self, size: Size) -> _Interim:
        if size not in self._interims:
            self._interims[size] = self._survey(size)
        return self._interims[size]

    def _below(self, total: float) -> list[_Interim]:
        sizes = self._sizes[: bisect_left(self._sizes, total, key=sum)]
        return [interim for interim in map(self._interim, sizes) if len(interim.onward)]

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total could need fewer than ``ceiling``."""
        return any(
            sum(size) + onward[0] * max(0, final_total - sum(size)) <= ceiling
            for size, _, _, onward in self._below(ceiling)
        )

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that holds the type-I errors if it can."""
        earlier = [size for size in self._sizes if all(map(lt, size, final))]
        looks = self._layouts[final] if self._layouts else (*earlier[-1:], final)
        return most_powerful(self._problem, looks, self._store) if len(looks) == 2 else None

    def _candidates(self, final: Size, ceiling: float) -> tuple[list[_Interim], _Candidates]:
        if self._layouts:
            interims = [self._interim(self._layouts[final][0])]
        else:
            interims = self._below(min(ceiling, sum(final)))
            interims = [interim for interim in interims if all(map(lt, interim.size, final))]
        columns = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
        for row, (size, _, first_cut, onward) in enumerate(interims):
            added = sum(final) - sum(size)
            if kept := int(onward.searchsorted((ceiling - sum(size)) / added, "right")):
                cuts = np.arange(first_cut, first_cut + kept)
                columns.append((np.full(kept, row), cuts, sum(size) + onward[:kept] * added))
        return interims, _Candidates(*map(np.concatenate, zip(*columns, strict=True)))

    def _verdicts(
        self, interims: list[_Interim], among: _Candidates, final: Size, last_cut: int
    ) -> tuple[Mask, Mask]:
        """Return, at one final cut, which candidates lack power and which miss another target."""
        problem, store, targets = self._problem, self._store, self._targets
        last, (k, k_f) = ladder_at(problem.model, final, store), problem.spans[-1]
        regions = {"success": last.rungs < last_cut}
        if any(target.event == "compelling" for target in targets):
            assert k is not None
            bar = k_f.low if k_f else max(EVIDENCE, last.threshold(last_cut, k, lowest=True))
            regions["compelling"] = last.rungs >= last.cut(bar)
        endings = [store.predictive(t.prior, final) * regions[t.event] for t in targets]
        chances = np.empty((len(targets), len(among.rows)))
        starts = np.flatnonzero(np.diff(among.rows, prepend=-1, append=-1)).tolist()
        blocks = {interims[among.rows[a]].size: slice(a, b) for a, b in pairwise(starts)}
        sizes = sorted(blocks, reverse=True)
        for size, joints in zip(sizes, thinned(endings, sizes), strict=True):
            ladder, block = self._interims[size].ladder, blocks[size]
            cuts = among.cuts[block]
            for target, joint, chance in zip(targets, joints, chances, strict=True):
                chance[block] = ladder.below(joint)[cuts]
                if target.event == "compelling":
                    onward = ladder.below(store.predictive(target.prior, size))
                    chance[block] += 1 - onward[np.maximum(cuts, ladder.cut(bar))]
        lacks, errs = np.zeros((2, len(among.rows)), dtype=bool)
        for target, ending, chance in zip(targets, endings, chances, strict=True):
            if target.is_ceiling and not problem.rule.binding_futility:
                chance[:] = ending.sum()
            failing = lacks if target.is_power else errs
            failing |= target.shortfall(chance) > SLACK
        return lacks, errs

    def _settle(self, interim: _Interim, cut: int, final: Size) -> Design | None:
        """Return a candidate's design if it meets every target, and learn from it if not."""
        problem, store = self._problem, self._store
        reached = carry_forward((interim.ladder.rungs < cut).astype(float), final)
        if not (last_cuts := _last_cuts(problem, final, store, reached)):
            return None
        cuts = [(0, cut), (last_cuts[0], 0)]
        design = problem.cut_design((interim.size, final), cuts, store)
        miss = next(misses(design, problem.targets, store), None)
        if miss and miss.target.key == "frequentist_alpha":
            latest = [t for t in self._targets if t.key == miss.target.key][-1]
            others = [t for t in self._targets if t.key != miss.target.key]
            self._targets = [*others, latest, miss.target]
        return None if miss else design

    def _splitter(self, final: Size) -> Callable[[range], int]:
        """Return a function that parts a range of final cuts, near where the survivors are."""
        errors = [target for target in self._targets if target.is_ceiling]
        if not errors:
            return lambda cuts: cuts[-1]
        ladder, bound = ladder_at(self._problem.model, final, self._store), errors[-1].bound
        error = ladder.below(self._store.predictive(errors[-1].prior, final))

        def middle(cuts: range) -> int:
            # They are where the error with no interim look is a little above the bound.
            low, high = max(error[cuts[0]], bound), error[cuts[-1]]
            if high - low < SLACK:
                return cuts[len(cuts) // 2] if high > bound else cuts[-1]
            return max(
                cuts[0], min(cuts[-1], int(error.searchsorted(min((low + high) / 2, 1.25 * low))))
            )

        return middle

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design with this final size that needs at most ``ceiling``."""
        if not (last_cuts := _last_cuts(self._problem, final, self._store, 1.0)):
            return None
        interims, candidates = self._candidates(final, ceiling)
        queue: list[tuple[float, int, range, _Candidates]] = []
        tickets, best, split = count(), None, self._splitter(final)

        def enqueue(cuts: range, among: _Candidates) -> None:
            if cuts and len(among.rows):
                heappush(queue, (float(among.expected_n.min()), next(tickets), cuts, among))

        enqueue(last_cuts, candidates)
        while queue and queue[0][0] <= ceiling:
            _, _, cuts, among = heappop(queue)
            middle = split(cuts)
            lacks, errs = self._verdicts(interims, among, final, middle)
            enqueue(range(cuts.start, middle), among.where(errs & ~lacks))
            enqueue(range(middle + 1, cuts.stop), among.where(lacks & ~errs))
            passed = among.where(~lacks & ~errs & (among.expected_n <= ceiling))
            if not len(passed.rows):
                continue
            first = int(passed.expected_n.argmin())
            interim, expected_n = interims[passed.rows[first]], float(passed.expected_n[first])
            if design := self._settle(interim, int(passed.cuts[first]), final):
                if (step := Step(design, expected_n)).beats(best):
                    best, ceiling = step, expected_n + TIE
                # Only a tie at another interim size can still win.
                kept = (passed.expected_n <= ceiling) & (passed.rows != passed.rows[first])
            else:
                kept = np.arange(len(passed.rows)) != first
            enqueue(cuts, passed.where(kept))
        return best
