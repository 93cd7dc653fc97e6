"""The exact effect of every cut at one look, with the other looks held.

It is the forward path weights times the backward values, summed up the ladder.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bfcore._core.design import Looks
from bfcore._core.lattice import Lattice, Mask, Size
from bfcore._core.paths import hypergeometric
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._search.ladder import Indices, ladder_at
from bfcore._search.problem import ROUNDING, Problem, Target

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
    """The expected size, then each target's chance, as exact functions of the cuts."""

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
        keys = [t.key for t in targets]  # the points of the null come last, and share a key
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
