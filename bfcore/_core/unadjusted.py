"""The usual estimates and intervals for a fixed sample size, which ignore any stopping rule."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfcore._core.lattice import Lattice, Size


def score_limits(responders: Sequence[ArrayLike], size: Size, level: float) -> Lattice:
    """Return the lower and the upper limit, for one outcome or for a grid of them.

    They are Wilson's (1927) for one rate. For treatment minus control they are Newcombe's (1998)
    method 10, which adds the two arms' distances to their own limits in squares.
    """
    z, arms = NormalDist().inv_cdf((1 + level) / 2), []
    for count, n in zip(responders, size, strict=True):
        rate = np.divide(count, n)
        centre = (n * rate + z**2 / 2) / (n + z**2)
        half_width = z * np.sqrt(n * rate * (1 - rate) + z**2 / 4) / (n + z**2)
        arms.append((rate, np.maximum(centre - half_width, 0), np.minimum(centre + half_width, 1)))
    if len(arms) == 1:
        return np.array(arms[0][1:])
    (p1, low1, high1), (p2, low2, high2) = arms
    below, above = np.hypot(p2 - low2, high1 - p1), np.hypot(high2 - p2, p1 - low1)
    return np.array([p2 - p1 - below, p2 - p1 + above])


def observed_effect(responders: Sequence[float], size: Size) -> float:
    """Return the observed rate of one arm, or treatment minus control."""
    return responders[-1] / size[-1] - (responders[0] / size[0] if len(size) == 2 else 0)


def ratios(responders: Size, size: Size, level: float) -> dict[str, dict[str, Any] | None]:
    """Return treatment over control, with Wald intervals for the logs; None where there is none."""
    from scipy.stats.contingency import odds_ratio, relative_risk  # slow to import

    def described(estimate: float, ratio: Any) -> dict[str, Any]:
        interval = ratio.confidence_interval(level)
        return {"estimate": float(estimate), "interval": list(map(float, interval))}

    (y1, y2), (n1, n2) = responders, size
    found: dict[str, dict[str, Any] | None] = dict.fromkeys(("risk_ratio", "odds_ratio"))
    if y1 and y2 and responders != size:
        risk = relative_risk(y2, n2, y1, n1)
        found["risk_ratio"] = described(risk.relative_risk, risk)
    if 0 < y1 < n1 and 0 < y2 < n2:
        odds = odds_ratio([[y2, n2 - y2], [y1, n1 - y1]], kind="sample")
        found["odds_ratio"] = described(odds.statistic, odds)
    return found
