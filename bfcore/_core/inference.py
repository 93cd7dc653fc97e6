"""Inference that allows for the stopping rule: forecasts, unbiased rates, p-value and interval."""

from collections.abc import Iterator, Sequence
from itertools import islice
from operator import sub

import numpy as np

from bfcore._core.bayes_factors import Hypotheses
from bfcore._core.design import Design, Stops, stops_of, success_weight, walk
from bfcore._core.lattice import Lattice, Mask, Size, mass_in
from bfcore._core.priors import Prior
from bfcore._core.rule import LOG_TIE
from bfcore._core.store import Store
from bfcore._core.summaries import TAIL
from bfcore._core.worst_case import worst_case

_LEAST_REACH = 1e-40  # far above what the path weights drop as negligible
_Z = 1.959963984540054  # the normal quantile for TAIL


def success_to_come(design: Design, look: int, responders: Size, truth: Prior) -> float:
    """Return the chance of success if the trial goes on, with new patients drawn from ``truth``.

    Definition 11.1: Σ P(z) over the new counts z that lead to success. At fixed rates it is the
    conditional power, and under the posterior it is the predictive probability of success.
    """

    def later_stops() -> Iterator[Stops]:
        # What is left is a trial of the new patients alone, on a window of each later lattice.
        for size, efficacy, futility in islice(stops_of(design, Store()), look + 1, None):
            added = tuple(map(sub, size, design.looks[look]))
            window = tuple(slice(y, y + n + 1) for y, n in zip(responders, added, strict=True))
            yield Stops(added, efficacy[window], futility[window])

    weight = success_weight(later_stops())
    return min(1.0, mass_in(weight, truth.predictive([n - 1 for n in weight.shape])))


def _stops_up_to(design: Design, look: int) -> list[Stops]:
    return list(islice(stops_of(design, Store()), look + 1))


def _carried(stops: Sequence[Stops], responders: Size, start: Lattice | None = None) -> float:
    *_, (_, reached) = walk(stops, start)
    return float(reached[responders])


def is_reachable(design: Design, look: int, responders: Size) -> bool:
    """Whether a trial that obeys every earlier stop can arrive at these counts."""
    return _carried(_stops_up_to(design, look), responders) >= _LEAST_REACH


def unbiased_rates(design: Design, look: int, responders: Size) -> tuple[float, ...]:
    """Return each arm's expected first-look proportion, given the counts and having got to them.

    Theorem 11.2: Σ H(x, y) x / m over Σ H(x, y), both over the x at which the trial goes on.
    """
    stops, first = _stops_up_to(design, look), design.looks[0]
    reach = _carried(stops, responders)
    counts = np.indices([n + 1 for n in first])
    shares = (count / n for count, n in zip(counts, first, strict=True))
    return tuple(_carried(stops, responders, share) / reach for share in shares)


def p_value(design: Design, look: int, responders: Size) -> float:
    """Return the largest chance under H0 of an earlier success, or as low a BF01 at this look.

    Proposition 11.3: at any rates of H0, P(p ≤ α) is at most α.
    """
    *earlier, here = _stops_up_to(design, look)
    log_bf01 = design.model.log_bf01(here.size)
    as_low = log_bf01 <= log_bf01[responders] + LOG_TIE
    weight = success_weight([*earlier, Stops(here.size, as_low, ~as_low)])
    return worst_case(design.model, weight)[0]


def _score_limits(size: Size) -> Lattice:
    """Return every outcome's approximate lower limit, which orders the outcomes at one look.

    It is Wilson's score limit for one rate, and Newcombe's combination of two for a difference.
    """
    rates, below, above = [], [], []
    for n in size:
        rate = np.arange(n + 1) / n
        centre = (n * rate + _Z**2 / 2) / (n + _Z**2)
        half_width = _Z * np.sqrt(n * rate * (1 - rate) + _Z**2 / 4) / (n + _Z**2)
        rates.append(rate)
        below.append(rate - (centre - half_width))
        above.append(centre + half_width - rate)
    if len(size) == 1:
        return np.asarray(rates[0] - below[0])
    return np.asarray(rates[1] - rates[0][:, None] - np.hypot(below[1], above[0][:, None]))


def _lower_limit(stops: Sequence[tuple[Size, Mask, Mask]], responders: Size) -> float:
    """Return the least effect at which a result as high as this one has a chance of 2.5%.

    Each look has a size, the outcomes that stop for a high effect, and those for a low one.
    """
    from scipy.optimize import brentq  # slow to import

    *earlier, (size, high, low) = stops
    # A high stop ranks above every later result, and a low stop below.
    stage, score = high.astype(int) - low, _score_limits(size)
    is_tied = (stage == stage[responders]) & (score >= score[responders] - LOG_TIE)
    as_high = (stage > stage[responders]) | is_tied
    weight = success_weight([*(Stops(*each) for each in earlier), Stops(size, as_high, ~as_high)])
    control, lowest = (0.0, 0.0) if len(size) == 1 else (None, -1.0)

    def excess(effect: float) -> float:
        # Taking the worst case over all smaller effects too makes this rise with the effect.
        at_most = Hypotheses("superiority", control, effect, (0, 1), "")
        return worst_case(at_most, weight)[0] - TAIL

    if excess(lowest) >= 0:
        return lowest
    return float(brentq(excess, lowest, 1, xtol=1e-9)) if excess(1) > 0 else 1.0


def confidence_interval(design: Design, look: int, responders: Size) -> tuple[float, float]:
    """Return an exact 95% interval for the rate, or for treatment minus control.

    Each limit inverts a one-sided test, with results ordered stage by stage. A two-sided test stops
    for efficacy in both directions, so its stages have no such order, and it gets None.
    """
    stops = _stops_up_to(design, look)
    if look == len(design.looks) - 1:  # the last look ends the trial whatever its decision
        none = np.zeros_like(stops[-1].efficacy)
        stops[-1] = Stops(stops[-1].size, none, none)
    is_up = design.model.direction > 0
    sided = [(size, a, b) if is_up else (size, b, a) for size, a, b in stops]
    # The upper limit is the lower limit for non-response, turned round.
    mirrored = [(size, np.flip(low), np.flip(high)) for size, high, low in sided]
    others = tuple(map(sub, design.looks[look], responders))
    upper = (len(responders) == 1) - _lower_limit(mirrored, others)
    return _lower_limit(sided, responders), upper
