"""The last k of a design whose looks and interim thresholds are settled.

A laxer last k raises the power and the type-I error together. So the strictest k that reaches the
power is best for every other target (Lemma 10.2), and the laxest k that holds the type-I error
gives the most power.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from bfcore._core.design import Design, Look, Looks
from bfcore._core.lattice import Lattice, Size, mass_in
from bfcore._core.paths import carry_forward
from bfcore._core.store import Store
from bfcore._search.ladder import Span, ladder_at
from bfcore._search.problem import ROUNDING, Cuts, Miss, Problem, Step, Target, misses

_USUAL_K = 1 / 10


def _laxest(
    cuts: range, design_at: Callable[[int], Design], targets: Sequence[Target], store: Store
) -> Design:
    """Return the design at the highest final cut that meets the targets, or else at the lowest."""
    passing = bisect_left(cuts, True, key=lambda cut: any(misses(design_at(cut), targets, store)))
    return design_at(cuts[max(0, passing - 1)])


def hold_type1_error(design: Design, targets: Sequence[Target], store: Store) -> Design:
    """Lower the last k just as far as the type-I error targets need, or as far as it can go."""
    ceilings = [target for target in targets if target.is_ceiling]
    if not any(misses(design, ceilings, store)):
        return design
    return with_laxest_k(design, design.rule.last.k, ceilings, store)


def with_laxest_k(
    design: Design, highest: float | None, ceilings: Sequence[Target], store: Store
) -> Design:
    """Return the design with the highest last k, up to a limit, that holds the type-I errors."""
    *interims, (size, last) = design._schedule
    assert highest is not None
    ladder, span = ladder_at(design.model, size, store), Span(high=highest)

    def design_at(cut: int) -> Design:
        changed = last._replace(k=ladder.threshold(cut, span, lowest=False))
        return design._with_schedule([*interims, Look(size, changed)])

    return _laxest(ladder.cuts(span, 0), design_at, ceilings, store)


def fewest_stops(problem: Problem, looks: Looks, store: Store) -> list[Cuts]:
    """Return interim cuts with no stop that the thresholds and the targets allow to be left out."""
    cuts = []
    for size, spans in zip(looks[:-1], problem.spans, strict=False):
        ladder = ladder_at(problem.model, size, store)
        futility = ladder.cuts(spans.k_f, ladder.top)
        high = futility[-1]
        for target in problem.targets:
            if target.event == "early_futility" and size == looks[-2]:
                onward = ladder.below(store.predictive(target.prior, size))
                high = min(high, int(onward.searchsorted(1 - target.bound, "right")) - 1)
        cuts.append((ladder.cuts(spans.k, 0)[0], max(high, futility[0])))
    return cuts


def most_powerful(problem: Problem, looks: Looks, store: Store) -> Design:
    """Return the design with the fewest stops and the laxest k that holds the type-I errors."""
    interims = fewest_stops(problem, looks, store)
    return _laxest(
        ladder_at(problem.model, looks[-1], store).cuts(problem.spans[-1].k, 0),
        lambda cut: problem.cut_design(looks, interims, cut, store),
        [target for target in problem.targets if target.is_ceiling],
        store,
    )


def strictest(
    problem: Problem, looks: Looks, interims: Sequence[Cuts], store: Store
) -> tuple[Design, Miss | None]:
    """Return the design with the strictest k that reaches the power, or else with the laxest.

    The first target that it misses comes with it.
    """
    *ladders, last = (ladder_at(problem.model, size, store) for size in looks)
    reached: Lattice | float = 1.0
    won: list[Lattice] = []
    for ladder, (low, high), later in zip(ladders, interims, looks[1:], strict=True):
        won.append(reached * (ladder.rungs < low).astype(float))
        goes_on = (ladder.rungs >= low) & (ladder.rungs < high)
        reached = carry_forward(reached * goes_on.astype(float), later)

    def least_cut(target: Target) -> int:
        *earlier, final = (store.predictive(target.prior, size) for size in looks)
        early: float = sum(map(mass_in, won, earlier), 0.0)
        power = early + last.below(final * reached)
        return int(power.searchsorted(target.bound - ROUNDING))

    allowed = last.cuts(problem.spans[-1].k, 0)
    cut = max([allowed[0], *(least_cut(t) for t in problem.targets if t.is_power)])
    while True:
        design = problem.cut_design(looks, interims, min(cut, allowed[-1]), store)
        miss = next(misses(design, problem.targets, store), None)
        if not (miss and miss.target.control_rates and cut < allowed[-1]):
            return design, miss
        # The power is lower at another control rate of the range, so reach it there too.
        cut = max(cut + 1, least_cut(miss.target))


def eased(problem: Problem, design: Design, interims: Sequence[Cuts], store: Store) -> Design:
    """Ease the last k towards 1/10, as far as the targets allow, if efficacy also stops early.

    Early stops may reach the power alone. The strictest last k would then fail every trial that
    goes on, however strong its data.
    """
    ladder, k = ladder_at(problem.model, design.looks[-1], store), design.rule.last.k
    assert k is not None
    highest = min(ladder.cut(_USUAL_K), ladder.cuts(problem.spans[-1].k, 0)[-1])
    if not (design.rule.stop_for_efficacy and (cuts := range(ladder.cut(k), highest + 1))):
        return design
    return _laxest(
        cuts,
        lambda cut: problem.cut_design(design.looks, interims, cut, store),
        problem.targets,
        store,
    )


def judged(problem: Problem, looks: Looks, store: Store) -> tuple[Design, Miss | None]:
    """Return the plainest design with these looks, and the first target that it misses."""
    if problem.spans:
        return strictest(problem, looks, fewest_stops(problem, looks, store), store)
    design = problem.design(looks)
    return design, next(misses(design, problem.targets, store), None)


def one_look(problem: Problem, size: Size, store: Store) -> Step:
    """Return the fixed-sample design at a size, with the first target that it misses."""
    design, miss = judged(problem, (size,), store)
    return Step(design, float(sum(size)), miss)
