"""The paper's two-step search, Algorithm 6.2. It need not find the optimal design."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from bfcore._core.lattice import Size
from bfcore._core.store import Store
from bfcore._progress import with_progress
from bfcore._search.last_threshold import one_look
from bfcore._search.problem import Outcome, Problem, Step


def two_step(
    problem: Problem,
    store: Store,
    finals: Sequence[Size],
    best_interim: Callable[[Size, float], Step | None],
) -> Outcome:
    """Return the best design at the first anchor that has a feasible one.

    ``best_interim`` is given a final size and the expected size to beat. It returns the feasible
    design with the smallest expected size, or else a design with the target that it misses.
    """
    fixed_sample, steps = anchor_problem(problem), []
    best: Step | None = None
    for final in with_progress(finals, "Final sizes"):
        # On the free grid several final sizes have the same total, and each gets its turn.
        if best is not None and sum(final) > best.total:
            break
        # Step 1: the anchor meets the targets with no interim look, and has power to spare.
        anchor = one_look(fixed_sample, final, store)
        if anchor.miss:
            steps.append(anchor)
            continue
        # Step 2: try each interim size with the anchor. If none is feasible, go on with step 1.
        step = best_interim(final, best.ceiling if best else math.inf)
        if step is not None and (step.miss or step.beats(best)):
            steps.append(step)
            best = best if step.miss else step
    return best, steps


def anchor_problem(problem: Problem) -> Problem:
    """Return what step 1 asks: the targets with the last look alone, and the cushion on power."""
    targets = tuple(
        replace(target, bound=target.bound + problem.cushion) if target.key == "power" else target
        for target in problem.targets
        if target.event != "early_futility"
    )
    spans = problem.spans[-1:]
    return replace(problem, spans=spans, targets=targets, stages=1, timing=None)
