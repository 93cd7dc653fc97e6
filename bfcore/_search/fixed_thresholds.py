"""The best design for each final size, when the thresholds are fixed.

Two facts make the search for an interim size fast. The expected size needs only the interim look's
stopping probability, so all candidates are ranked before any is evaluated (Proposition 6.3). And
one backward pass from the final size gives a chance for all its interim looks (Proposition 6.7).
"""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from bfcore._core.design import Design, Looks, courses
from bfcore._core.lattice import Lattice, Size
from bfcore._core.priors import Prior
from bfcore._core.store import Store, bf01_key
from bfcore._search.backward_pass import backward_pass, orderings
from bfcore._search.ladder import Indices
from bfcore._search.problem import MISS_DIGITS, SLACK, TIE, Miss, Problem, Step, Target, misses

_MUCH_WORK, _SAMPLED = 30_000_000, 16


class InterimSizeSearch:
    """Searches two-stage designs. Candidate interim looks are rows of the list of sizes."""

    def __init__(self, problem: Problem, store: Store, sizes: Sequence[Size]) -> None:
        self._problem, self._store, self._interim = problem, store, problem.rule.at(0, 2)
        self.finals = self._listed = list(sizes)
        self._sizes = np.array(sizes)
        self._totals = self._sizes.sum(axis=1)
        self._onward = np.zeros(len(sizes))  # the chance of going on, under the ranking prior
        self._viable = np.zeros(len(sizes), dtype=bool)
        self._surveyed = 0
        self._obstacle = problem.targets[0] if problem.targets else None
        self._settled: dict[tuple[str, Prior], Lattice] = {}  # what `_early` has given, by row
        self._key = repr(("goes on", bf01_key(problem.model), problem.rule))

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether the stopping bound L(T) of Proposition 6.6 is at most ``ceiling``."""
        rows = self._viable_below(ceiling)
        return bool((self._expected_n(rows, final_total) <= ceiling).any())

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the best design that needs at most ``ceiling``, or the nearest miss, or None."""
        rows = self._viable_below(min(ceiling, sum(final)))
        inside = (self._sizes[rows] < final).all(axis=1)
        rows = rows[inside & (self._expected_n(rows, sum(final)) <= ceiling)]
        step = None
        while len(rows):
            if self._obstacle is not None:
                # The target that sank the last design is likely to sink most of these.
                chances = self._chances(self._obstacle, rows, final)
                shortfalls = self._obstacle.shortfall(chances)
                if shortfalls.min() > SLACK:
                    nearest = shortfalls.round(MISS_DIGITS).argmin()
                    miss = Miss(self._obstacle, float(chances[nearest]))
                    return self._step(rows[nearest], final)._replace(miss=miss)
                rows = rows[shortfalls <= SLACK]
            expected = self._expected_n(rows, sum(final))
            row = rows[np.argmax(expected <= expected.min() + TIE)]  # rows are in tie-break order
            step = self._step(row, final)
            step = step._replace(
                miss=next(misses(step.design, self._problem.targets, self._store), None)
            )
            if step.miss is None:
                break
            self._obstacle, rows = step.miss.target, rows[rows != row]
        return step

    def nearest(self, final: Size) -> Design | None:
        """Return a design with this final size that falls least short of the targets in all."""
        rows = np.flatnonzero((self._sizes < final).all(axis=1))
        if not len(rows):
            return None
        if len(rows) * math.prod(final) > _MUCH_WORK:
            # This only serves an error message, which should not take longer than the search.
            rows = rows[:: -math.ceil(len(rows) / _SAMPLED)][::-1]
        shortfall = np.zeros(len(rows))
        for target in self._problem.targets:
            known = (
                self._obstacle if self._obstacle and self._obstacle.key == target.key else target
            )
            shortfall += np.maximum(known.shortfall(self._chances(known, rows, final)), 0)
        return self._step(rows[shortfall.round(MISS_DIGITS).argmin()], final).design

    def _step(self, row: int, final: Size) -> Step:
        expected_n = self._expected_n(np.array([row]), sum(final))[0]
        return Step(self._problem.design((self._listed[row], final)), float(expected_n))

    def _expected_n(self, rows: Indices, final_total: int) -> Lattice:
        totals = self._totals[rows]
        return np.asarray(totals + self._onward[rows] * np.maximum(final_total - totals, 0))

    def _viable_below(self, total: float) -> Indices:
        """Return the interim looks with a smaller total that could belong to a feasible design."""
        end = bisect_left(self._listed, total, key=sum)
        for row in range(self._surveyed, end):
            size = self._listed[row]
            self._viable[row] = all(self._leaves_hope(t, size) for t in self._problem.targets)
            self._onward[row] = 1 - sum(self._stops(self._problem.ranking_prior, size))
        self._surveyed = max(self._surveyed, end)
        return np.flatnonzero(self._viable[:end])

    def _stops(self, prior: Prior, size: Size) -> tuple[float, float]:
        """Return the chances of stopping at an interim look for efficacy and for futility."""
        efficacy, futility = self._store.chances(self._problem.model, self._interim, prior, size)
        return efficacy * self._problem.rule.stop_for_efficacy, futility

    def _early(self, target: Target, size: Size) -> float:
        """Return the part of a target's chance that is settled at the interim look."""
        model, rule = self._problem.model, self._problem.rule
        if target.event == "success":
            return self._stops(target.prior, size)[0] if rule.stop_for_efficacy else 0.0
        efficacy, futility = self._stops(target.prior, size)
        if target.event == "early_futility" or self._interim.k_f == rule.last.k_f:
            return futility
        # Of the outcomes past the bar, those above k_f stop, and so may some below a high k.
        _, past_bar = self._store.chances(model, rule.last, target.prior, size)
        return min(futility, past_bar) + max(0.0, efficacy + past_bar - 1)

    def _leaves_hope(self, target: Target, size: Size) -> bool:
        """Whether a perfect second stage would let this look meet a target (Proposition 6.4)."""
        best_case = self._early(target, size)
        if not target.is_ceiling and target.event != "early_futility":
            best_case += 1 - sum(self._stops(target.prior, size))
        return target.shortfall(best_case) <= SLACK

    def _goes_on(self, heeds_futility: bool, size: Size) -> Lattice:
        """Return the `orderings` of the outcomes at which a trial goes on, and 0 for the rest."""

        def region() -> Lattice:
            efficacy, futility = self._store.regions(self._problem.model, self._interim, size)
            stops = efficacy & self._problem.rule.stop_for_efficacy | futility & heeds_futility
            return (~stops * orderings(size)).ravel()

        return self._store.remember((self._key, heeds_futility, size), region)

    def _chances(self, target: Target, rows: Indices, final: Size) -> Lattice:
        """Return the chance that a target bounds, for each of these interim looks."""
        model, rule, store = self._problem.model, self._problem.rule, self._store
        if (key := (target.event, target.prior)) not in self._settled:
            self._settled[key] = np.full(len(self._listed), np.nan)
        early = self._settled[key]
        for row in rows[np.isnan(early[rows])]:
            early[row] = self._early(target, self._listed[row])
        chances = early[rows]
        if target.event != "early_futility":
            regions = store.regions(model, rule.last, final)
            wanted = regions.efficacy if target.event == "success" else regions.futility
            ending = store.predictive(target.prior, final) * wanted
            heeds_futility = rule.binding_futility or not target.is_ceiling
            descending = np.lexsort(self._sizes[rows].T[::-1])[::-1]
            sizes = [self._listed[row] for row in rows[descending].tolist()]
            chances[descending] += [
                sequences[0].dot(self._goes_on(heeds_futility, size))
                for size, sequences in zip(sizes, backward_pass([ending], sizes), strict=True)
            ]
        return chances


class ScheduledLooksSearch:
    """Evaluates designs whose looks follow from the final size, by ``timing`` or equal spacing."""

    def __init__(self, problem: Problem, store: Store, layouts: dict[Size, Looks]) -> None:
        self._problem, self._store, self._layouts = problem, store, layouts
        self.finals = list(layouts)

    def could_beat(self, ceiling: float, final_total: int) -> bool:
        """Whether a design with at least this final total could need fewer than ``ceiling``."""
        timing = self._problem.timing  # every trial reaches its first look, however it is rounded
        return (
            final_total * timing[0] - 1 if timing else final_total / self._problem.stages
        ) <= ceiling

    def best(self, final: Size, ceiling: float) -> Step | None:
        """Return the verdict on this final size's design, or None if it needs over ``ceiling``."""
        problem, looks = self._problem, self._layouts[final]
        # Most large designs are already too dear when cut short at their second look.
        for part in dict.fromkeys((looks[:2], looks)):
            (course,) = courses(problem.design(part), [problem.ranking_prior], self._store)
            if course.expected_n > ceiling:
                return None
        design = problem.design(looks)
        return Step(
            design, course.expected_n, next(misses(design, problem.targets, self._store), None)
        )

    def nearest(self, final: Size) -> Design | None:
        """Return the only design with this final size."""
        return self._problem.design(self._layouts[final])
