"""The exact best thresholds for two looks, with either stop or both (Algorithm 10.3).

A candidate is an interim size with two cuts: success below e, and going on from e up to f. They
alone give its expected size, and one evaluation settles it (Lemma 10.2). To settle thousands at
once, fix a final cut and make one backward pass (Proposition 6.7). A candidate's chance of success
is then A[e] + C[f] − C[e], where A is the running sum of the interim look's chances and C is that
of the pass. A candidate that lacks power needs a laxer final cut, one that misses another target
needs a stricter cut, and one that does both is out. Halving the range of final cuts in this way
soon leaves few.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from operator import lt
from typing import NamedTuple

import numpy as np

from bfcore._core.design import Design
from bfcore._core.lattice import Lattice, Size
from bfcore._core.priors import Prior
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store, bf01_key
from bfcore._progress import with_progress
from bfcore._search.backward_pass import backward_pass, orderings
from bfcore._search.ladder import Indices, Ladder, ladder_at
from bfcore._search.last_threshold import eased, most_powerful, strictest
from bfcore._search.problem import ROUNDING, SLACK, Problem, Step, Target


class _Candidates(NamedTuple):
    """Runs of candidates, in the order of their interim sizes.

    A run is a row of the list of sizes, a cut e, and every cut f from ``start`` up to ``stop``.
    Each target's chance rises or falls with f, so what passes or fails it is again a run.
    """

    rows: Indices
    efficacy: Indices
    start: Indices
    stop: Indices

    def between(self, start: Indices, stop: Indices) -> "_Candidates":
        """Keep the candidates whose f lies within the limits given for their run."""
        start, stop = np.maximum(self.start, start), np.minimum(self.stop, stop)
        kept = np.flatnonzero(start < stop)
        return _Candidates(self.rows[kept], self.efficacy[kept], start[kept], stop[kept])

    def by_row(self) -> dict[int, slice]:
        """Return where each interim size has its runs."""
        changes = (self.rows[1:] != self.rows[:-1]).nonzero()[0] + 1
        edges = [0, *changes.tolist(), len(self.rows)]
        return {int(self.rows[first]): slice(first, end) for first, end in pairwise(edges)}


class _Interim(NamedTuple):
    """An interim size, and the candidates there that leave hope."""

    ladder: Ladder
    below: Lattice  # the chance below each cut, under the ranking prior
    candidates: _Candidates
    least_onward: float  # the least chance of going on among them


class ExactThresholdSearch:
    """Searches two looks among ``sizes``, together with the thresholds at both."""

    def __init__(self, problem: Problem, store: Store, sizes: Sequence[Size]) -> None:
        self._problem, self._store, self._layouts = problem, store, problem.layouts
        # With `timing`, interim looks are rounded and can lie off the grid.
        firsts = {looks[0] for looks in (self._layouts or {}).values()}
        self._sizes = sorted(firsts, key=sum) or list(sizes)
        self.finals = list(self._layouts or sizes)
        self._interims: dict[int, _Interim] = {}
        self._targets = [t for t in problem.targets if t.event != "early_futility"]

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether the stopping bound L(T) of Proposition 6.6 is at most ``ceiling``."""
        rows = range(bisect_left(self._sizes, ceiling, key=sum))
        return any(self._least_expected(row, final_total) <= ceiling for row in rows)

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that holds the type-I errors if it can."""
        rows = self._rows_before(final)
        looks = (self._sizes[rows[-1]], final) if rows else None
        return looks and most_powerful(self._problem, looks, self._store)

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design with this final size that needs at most ``ceiling``."""
        # Of the points of a range that sank candidates at the last size, keep the latest.
        self._targets = list({target.key: target for target in self._targets}.values())
        last_cuts = self._last_cuts(final)
        rows = [
            row
            for row in with_progress(self._rows_before(final) if last_cuts else [], "Interim sizes")
            if sum(self._sizes[row]) <= ceiling and self._least_expected(row, sum(final)) <= ceiling
        ]
        if not rows:
            return None
        columns = zip(*(self._interim(row).candidates for row in rows), strict=True)
        pending, best = [(last_cuts, _Candidates(*map(np.concatenate, columns)))], None
        while pending:
            cuts, among = pending.pop()
            if cuts and len(among.rows):
                among = self._within(ceiling, among, final)
            if not (cuts and len(among.rows)):
                continue
            middle = self._middle(cuts, final)
            powered, start, stop = self._verdicts(among, final, middle)
            # Candidates reach the power from f = powered on, and meet the rest from start to stop.
            laxer, stricter = range(middle + 1, cuts.stop), range(cuts.start, middle)
            passing = np.maximum(start, powered)
            pending += [
                (laxer, among.between(start, np.minimum(powered, stop))),
                (stricter, among.between(powered, start)),
                (stricter, among.between(np.maximum(passing, stop), among.stop)),
            ]
            if len((passed := among.between(passing, stop)).rows):
                step, rest = self._settle_first(passed, final)
                if step is not None and step.beats(best):
                    best, ceiling = step, step.ceiling
                pending.append((cuts, rest))
        return best

    def _rows_before(self, final: Size) -> list[int]:
        if self._layouts:
            return [self._sizes.index(self._layouts[final][0])]
        return [row for row, size in enumerate(self._sizes) if all(map(lt, size, final))]

    def _below(self, prior: Prior, size: Size) -> Lattice:
        """Return the chance of the outcomes below each cut: the running sum A."""
        model, store = self._problem.model, self._store
        return store.remember(
            ("below", bf01_key(model), prior.key, size),
            lambda: ladder_at(model, size, store).below(store.predictive(prior, size)),
        )

    def _interim(self, row: int) -> _Interim:
        """Return the cuts that could meet the targets if the second stage went perfectly."""
        if row in self._interims:
            return self._interims[row]
        problem, size = self._problem, self._sizes[row]
        ladder, (k, k_f) = ladder_at(problem.model, size, self._store), problem.spans[0]
        efficacy, futility = ladder.cuts(k, 0), ladder.cuts(k_f, ladder.top)
        highest, start, stop = efficacy.stop, futility.start, futility.stop
        for target in problem.targets:
            below = partial(self._below, target.prior, size)
            if target.is_power:  # Proposition 6.4
                start = max(start, int(below().searchsorted(target.bound - SLACK)))
            elif target.is_ceiling and k:
                highest = min(highest, int(below().searchsorted(target.bound + SLACK, "right")))
            elif target.event == "early_futility":
                stop = min(stop, int(below().searchsorted(1 - target.bound + SLACK, "right")))
        cuts = np.arange(efficacy.start, highest)
        rows, starts, stops = (np.full(len(cuts), value) for value in (row, start, stop))
        hopeful = _Candidates(rows, cuts, cuts, stops).between(starts, stops)
        ranking = self._below(problem.ranking_prior, size)
        onward = (ranking[hopeful.start] - ranking[hopeful.efficacy]).min(initial=np.inf)
        self._interims[row] = _Interim(ladder, ranking, hopeful, float(onward))
        return self._interims[row]

    def _least_expected(self, row: int, final_total: int) -> float:
        total = sum(self._sizes[row])
        return total + self._interim(row).least_onward * max(1, final_total - total)

    def _within(self, ceiling: float, among: _Candidates, final: Size) -> _Candidates:
        """Keep the candidates whose expected size is at most ``ceiling`` (Proposition 6.3)."""
        stop = np.empty_like(among.stop)
        for row, runs in among.by_row().items():
            below, total = self._interims[row].below, sum(self._sizes[row])
            onward = (ceiling - total) / (sum(final) - total)
            stop[runs] = below.searchsorted(below[among.efficacy[runs]] + onward, "right")
        return among.between(among.start, stop)

    def _last_cuts(self, final: Size) -> range:
        """Return the final cuts allowed; with no efficacy stop, those of Proposition 6.4."""
        problem = self._problem
        cuts = ladder_at(problem.model, final, self._store).cuts(problem.spans[-1].k, 0)
        for target in self._targets:
            if target.is_power and not problem.spans[0].k:
                least = self._below(target.prior, final).searchsorted(target.bound - ROUNDING)
                cuts = range(max(cuts.start, int(least)), cuts.stop)
        return cuts

    def _middle(self, cuts: range, final: Size) -> int:
        """Return where to halve a range of final cuts. Any choice is right, but some are quick."""
        errors = [target for target in self._targets if target.is_ceiling]
        if not errors:
            return cuts[len(cuts) // 2]
        # The survivors are where the error with no interim look is near its bound.
        error, bound = self._below(errors[-1].prior, final), errors[-1].bound
        low, high = error[cuts[0]], error[cuts[-1]]
        if high - low < SLACK:
            return cuts[len(cuts) // 2]
        low = max(low, bound) if high > bound else low
        aim = min((low + high) / 2, 1.25 * max(low, bound))
        return max(cuts[0], min(cuts[-1], int(error.searchsorted(aim))))

    def _verdicts(self, among: _Candidates, final: Size, last_cut: int) -> Indices:
        """Return, for each run at one final cut, the limits on f that the targets set.

        They are the first f that reaches the power, and the first and the end of those that meet
        the other targets.
        """
        problem, store, targets = self._problem, self._store, self._targets
        last, (k, k_f) = ladder_at(problem.model, final, store), problem.spans[-1]
        assert k is not None
        bar = k_f.low if k_f else max(EVIDENCE, last.threshold(last_cut, k, lowest=True))
        regions = {"success": last.rungs < last_cut, "compelling": last.rungs >= last.cut(bar)}
        endings = [store.predictive(t.prior, final) * regions[t.event] for t in targets]
        limits = np.array([among.start, among.start, among.stop])
        by_size = {self._sizes[row]: (row, runs) for row, runs in among.by_row().items()}
        sizes = sorted(by_size, reverse=True)
        unstopped = [ending.sum() for ending in endings]
        passes = zip(
            with_progress(sizes, "Interim sizes"), backward_pass(endings, sizes), strict=True
        )
        for size, sequences in passes:
            row, runs = by_size[size]
            ladder, cuts = self._interims[row].ladder, among.efficacy[runs]
            sums = partial(ladder.below_some, sequences, orderings(size).ravel())
            powered, start, stop = limits[:, runs]
            first = int(start.min())
            at_f = sums(first, int(stop.max()) - 1)
            at_e = sums(cuts[0], cuts[-1])[:, cuts - cuts[0]] if cuts[-1] else 0 * at_f[:, :1]
            for target, later, lost, whole in zip(targets, at_f, at_e, unstopped, strict=True):
                # This is how large C[f] must be, or may be, given the efficacy stop.
                rest = target.bound + lost
                if target.event == "compelling":
                    low, high = self._compelling(target, row, cuts, first, later, rest, bar)
                    np.maximum(start, low, out=start)
                    np.minimum(stop, high, out=stop)
                    continue
                if cuts[-1]:
                    rest -= self._below(target.prior, size)[cuts]
                if target.is_power:
                    np.maximum(powered, first + later.searchsorted(rest - SLACK), out=powered)
                elif problem.rule.binding_futility:
                    np.minimum(stop, first + later.searchsorted(rest + SLACK, "right"), out=stop)
                else:
                    stop *= whole <= rest + SLACK
        return limits

    def _compelling(
        self,
        target: Target,
        row: int,
        cuts: Indices,
        first: int,
        later: Lattice,
        rest: Lattice,
        bar: float,
    ) -> tuple[Indices, Indices]:
        """Return the first f, and the end of those, that give enough compelling evidence.

        A stop counts if it lies above the ``bar``. So the chance rises with f up to the bar, and
        falls from there on.
        """
        below, cut = (
            self._below(target.prior, self._sizes[row]),
            self._interims[row].ladder.cut(bar),
        )
        rest = rest - (below[cuts] - below[np.minimum(cuts, cut)]) - SLACK
        chance = later + 1 - below[np.maximum(first + np.arange(len(later)), cut)]
        peak = int(chance.argmax())
        rising, falling = chance[: peak + 1], chance[peak:]
        return first + rising.searchsorted(rest), first + peak + (-falling).searchsorted(
            -rest, "right"
        )

    def _settle_first(self, passed: _Candidates, final: Size) -> tuple[Step | None, _Candidates]:
        """Settle the candidate with the least expected size. Return those that could still win."""
        problem, store, expected = self._problem, self._store, np.empty(len(passed.rows))
        for row, runs in passed.by_row().items():
            below, total = self._interims[row].below, sum(self._sizes[row])
            onward = below[passed.start[runs]] - below[passed.efficacy[runs]]
            expected[runs] = total + onward * (sum(final) - total)
        first = int(expected.argmin())
        row, efficacy, futility, _ = (int(column[first]) for column in passed)
        design, miss = strictest(problem, (self._sizes[row], final), [(efficacy, futility)], store)
        if miss is None:
            design = eased(problem, design, [(efficacy, futility)], store)
            # Only a tie at another interim size can still win.
            others = passed.between(passed.start, passed.stop * (passed.rows != row))
            return Step(design, float(expected[first])), others
        if miss.target.has_range:
            self._targets.append(miss.target)
        return None, passed.between(passed.start + (np.arange(len(expected)) == first), passed.stop)
