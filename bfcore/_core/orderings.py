"""The exact p-value and confidence interval, under either way of ranking a trial's endings.

Each is made from a tail: the chance of an ending that ranks at least as high as the one observed.
A score ranks the outcomes at one look. The ``stagewise`` ordering ranks by the look and its
decision before the score, and the ``overall`` ordering by the score alone.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import count, pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bfcore._core.bayes_factors import Hypotheses
from bfcore._core.design import Design, Stops, for_type1_error, stops_of, success_weight
from bfcore._core.inference import stops_up_to
from bfcore._core.lattice import Lattice, Mask, Size
from bfcore._core.rule import LOG_TIE
from bfcore._core.store import Store
from bfcore._core.unadjusted import observed_effect, score_limits
from bfcore._core.worst_case import Peak, worst_case
from bfcore._progress import with_progress

ORDERINGS = ("stagewise", "overall")
_USUAL_STEPS = 12
_NEARLY_ALL = 0.9  # of a tail. The rest moves a limit by about 1% of the interval's width.


class ExactInterval(NamedTuple):
    """Confidence limits, and those of them (lower, upper) that the final counts hardly move."""

    limits: tuple[float, float]
    set_by_design: tuple[str, ...]


def _overall_tail(design: Design, is_as_high: Callable[[Size], Mask]) -> Lattice:
    """Return the weight of the endings that rank as high, at any look.

    Proposition 11.5: a stop that may be overruled ends a path only where the result ranks as high.
    No committee can make the tail larger than that.
    """

    def endings() -> Iterator[Stops]:
        for size, efficacy, futility in stops_of(design, Store()):
            high = is_as_high(size)
            must_end = (
                efficacy | futility & design.rule.binding_futility | (size == design.looks[-1])
            )
            yield Stops(size, high & (must_end | futility), must_end & ~high)

    return success_weight(endings())


def p_value(design: Design, look: int, responders: Size, ordering: str) -> float:
    """Return the largest tail under H0, with a low BF01 as the score.

    Proposition 11.3: at any rates of H0, P(p ≤ α) is at most α.
    """
    model, size = design.model, design.looks[look]
    bar = model.log_bf01(size)[responders] + LOG_TIE
    if ordering == "overall":
        weight = _overall_tail(design, lambda size: model.log_bf01(size) <= bar)
    else:
        as_low = model.log_bf01(size) <= bar
        earlier = stops_up_to(for_type1_error(design), look - 1)
        weight = success_weight([*earlier, Stops(size, as_low, ~as_low)])
    return worst_case(model, weight)[0]


def _largest(test: str, effect: float, weight: Lattice, floor: float) -> Peak:
    """Return the largest tail at an effect (``greater``), or up to it (``superiority``)."""
    control = 0.0 if weight.ndim == 1 else None  # a rate is its own difference from 0
    return worst_case(Hypotheses(test, control, effect, (0, 1), ""), weight, floor)


def _first_crossing(weight: Lattice, tail: float, guesses: Lattice) -> float | None:
    """Return the least effect at which the chance can reach ``tail``, if it ever does."""
    from scipy.optimize import brentq  # slow to import

    steps = with_progress(count(), "Steps", _USUAL_STEPS)

    @cache
    def excess(effect: float) -> float:
        next(steps)
        # On the normal scale the tail is nearly straight, so its root is found in a few steps.
        chance = min(max(_largest("greater", effect, weight, tail)[0], 1e-300), 1 - 1e-15)
        return NormalDist().inv_cdf(chance) - NormalDist().inv_cdf(tail)

    def crossing(before: float) -> float:
        ends = [lowest, *(guess for guess in guesses if lowest < guess < before), before]
        bracket = next((pair for pair in pairwise(ends) if excess(pair[1]) > 0), None)
        return float(brentq(excess, *bracket, xtol=1e-10)) if bracket else before

    if excess(lowest := 1.0 - weight.ndim) >= 0:
        return lowest
    limit = crossing(1.0)
    # The tail need not rise with the effect, so make sure that no smaller effect reaches it.
    while (peak := _largest("superiority", limit, weight, tail))[0] > tail * (1 + 1e-5):
        limit = crossing(observed_effect(peak[1], (1,) * weight.ndim) - 1e-10)
    return limit if limit < 1 else None


def _stagewise_tails(
    design: Design, look: int, responders: Size, sign: int, is_as_high: Mask
) -> Sequence[Lattice]:
    """Return the weight of the tail on one side, and of its part that ends at an earlier look."""
    stops = stops_up_to(for_type1_error(design), look)
    if design.model.direction != sign:
        stops = [Stops(size, futility, efficacy) for size, efficacy, futility in stops]
    *earlier, (size, high, low) = stops
    # A high stop ranks above every later result, and a low stop below. The last look has neither.
    stage = (high.astype(int) - low) * (size != design.looks[-1])
    ranks_high = (stage > stage[responders]) | (stage == stage[responders]) & is_as_high
    regions = (ranks_high, np.zeros_like(high))
    return [success_weight([*earlier, Stops(size, region, ~region)]) for region in regions]


def exact_interval(
    design: Design, look: int, responders: Size, ordering: str, level: float
) -> ExactInterval:
    """Return an exact interval for the rate, or for treatment minus control.

    Proposition 11.4: each limit inverts a one-sided test, with the unadjusted limit as the score.
    """
    size, tail, fixed = design.looks[look], (1 - level) / 2, []
    unadjusted = score_limits(responders, size, level)

    def limit(end: int) -> float:
        sign, early = 1 - 2 * end, None

        def is_as_high(size: Size) -> Mask:
            scores = score_limits(np.ix_(*(range(n + 1) for n in size)), size, level)[end]
            return np.asarray(sign * (scores - unadjusted[end]) >= -LOG_TIE)

        if ordering == "overall":
            weight = _overall_tail(design, is_as_high)
        else:
            weight, early = _stagewise_tails(design, look, responders, sign, is_as_high(size))
        # The upper limit is the lower limit for non-response, turned round.
        turned = np.flip if end else np.asarray
        near = (len(size) == 1) - unadjusted[end] if end else unadjusted[end]
        guesses = near + np.ptp(unadjusted) * np.array([-0.25, 0.25])
        found = _first_crossing(np.ascontiguousarray(turned(weight)), tail, guesses)
        if found is None:  # this ending is so rare at all rates that any limit is valid
            return float(unadjusted[end])
        if (
            early is not None
            and _largest("greater", found, turned(early), tail)[0] >= _NEARLY_ALL * tail
        ):
            fixed.append(("lower", "upper")[end])
        return (len(size) == 1) - found if end else found

    lower, upper = map(limit, with_progress((0, 1), "Confidence limits"))
    return ExactInterval((lower, upper), tuple(fixed))
