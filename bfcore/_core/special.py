"""Beta functions and binomial terms in logs, accurate for very small and very large shapes.

Differences of log-gamma values, which is what ``scipy.special.betaln`` takes, lose 1e-9 at
shapes near 100,000. That is more than the tolerance on ties, hence these few lines of our own.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from bfcore._core.lattice import Lattice

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_FEW_TERMS = 500
_WIDE = 150  # from this many columns on, adding row by row beats cumsum
_WIDEST_LOG_RANGE = 1300  # floats span logs from -708 to 709


def _stirling_error(x: float) -> float:
    """Return what Stirling's formula lacks of log Gamma(x)."""
    if x < 30:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - _LOG_ROOT_TWO_PI
    square = x * x
    return (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * square)) / square) / square) / x


def log_beta(a: float, b: float) -> float:
    """Return log B(a, b), with the large terms of Stirling's formula cancelled by algebra."""
    leading = -a * math.log1p(b / a) - b * math.log1p(a / b) + 0.5 * math.log(1 / a + 1 / b)
    errors = _stirling_error(a) + _stirling_error(b) - _stirling_error(a + b)
    return leading + _LOG_ROOT_TWO_PI + errors


@lru_cache(maxsize=128)  # a table has at most 4,097 floats, so this holds at most 4.2 MB
def _rising_table(shape: float, length: int) -> Lattice:
    terms = np.log(shape + np.arange(length))
    # Multiples of 2**-20 add up exactly, so rounding errors do not pile up along the table.
    coarse = np.rint(terms * 2**20) / 2**20
    table = np.concatenate(([0.0], coarse.cumsum() + (terms - coarse).cumsum()))
    table.flags.writeable = False
    return table


def _log_rising(shape: float, n: int) -> Lattice:
    """Return log Gamma(shape + j) / Gamma(shape) for j = 0, 1, ... up to n at least."""
    return _rising_table(shape, max(128, 1 << n.bit_length()))


def log_beta_ratios(a: float, b: float, n: int) -> Lattice:
    """Return log B(a + y, b + n - y) / B(a, b) for y = 0, ..., n."""
    ratios = _log_rising(a, n)[: n + 1] + _log_rising(b, n)[n::-1]
    ratios -= _log_rising(a + b, n)[n]
    return ratios


def log_binomials(n: int) -> Lattice:
    """Return log C(n, y) for y = 0, ..., n."""
    log_factorials = _log_rising(1.0, n)
    return np.asarray(log_factorials[n] - log_factorials[: n + 1] - log_factorials[n::-1])


def log_running_sum(logs: Lattice) -> None:
    """Replace a matrix of finite logs by the logs of the running sums down each column.

    This is ``np.logaddexp.accumulate``, several times as fast on a large lattice: each column is
    scaled into the range of floats, summed, and scaled back.
    """
    if logs.size < _FEW_TERMS:
        np.logaddexp.accumulate(logs, out=logs)
        return
    # Every running sum in a column lies between its first term and a multiple of its largest.
    first, largest = logs[0], logs.max(axis=0)
    if (largest - first).max() > _WIDEST_LOG_RANGE:
        half = len(logs) // 2
        log_running_sum(logs[:half])
        logs[half] = np.logaddexp(logs[half], logs[half - 1])
        log_running_sum(logs[half:])
        return
    middle = (first + largest) / 2
    logs -= middle
    # A term this small adds nothing, and would be slow to compute as a subnormal float.
    np.exp(np.maximum(logs, -700, out=logs), out=logs)
    if logs.shape[1] < _WIDE:
        logs.cumsum(axis=0, out=logs)
    else:
        for above, row in pairwise(logs):
            row += above
    np.log(logs, out=logs)
    logs += middle


def log_likelihood(responders: ArrayLike, patients: int, rate: ArrayLike) -> Lattice:
    """Return the log chance of one sequence of outcomes at a fixed rate."""
    responders, rate = np.asarray(responders), np.asarray(rate)
    # The floor makes 0 * log(0) come out as 0 at rates of 0 and 1.
    log_rate, log_rest = np.log(np.maximum(rate, 1e-300)), np.log(np.maximum(1 - rate, 1e-300))
    return np.asarray(responders * log_rate + (patients - responders) * log_rest)


def binomial_rows(n: int, rates: ArrayLike) -> Lattice:
    """Return Binomial(n, rate) probabilities, one row per rate."""
    column = np.reshape(rates, (-1, 1))
    return np.exp(log_binomials(n) + log_likelihood(np.arange(n + 1), n, column))
