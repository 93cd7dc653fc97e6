"""Moving between looks.

Given the counts at a later look, the counts at an earlier one are hypergeometric in each arm,
whatever the prior. So weights move forward, and probabilities move back, with no prior in sight.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np

from bfcore._core.lattice import Lattice, Size, by_total, checked_size
from bfcore._core.special import log_binomials
from bfcore._errors import InputError

# Dropping chances below exp(-140) changes no result, and keeps slow subnormal floats out of BLAS.
_LOG_FLOOR = -140.0
_NEGLIGIBLE = 1e-18


def hypergeometric(earlier: int, later: int) -> Lattice:
    """Return H[x, y], the chance of x responders in the first patients of an arm, given y in all.

    Theorem 4.5: with m patients earlier and n later, H[x, y] = C(m, x) C(n − m, y − x) / C(n, y).

    Args:
        earlier: The arm's size at the earlier look.
        later: Its size at the later look.

    Examples:
        >>> hypergeometric(1, 2).round(3).tolist()
        [[1.0, 0.5, 0.0], [0.0, 0.5, 1.0]]
    """
    earlier, later = checked_size((earlier, later), 2)
    if earlier > later:
        raise InputError(f"earlier: {earlier} exceeds the later size {later}; swap them")
    impossible = np.full(earlier, -np.inf)
    increments = np.concatenate((impossible, log_binomials(later - earlier), impossible))
    logs = by_total(increments, earlier + 1)[::-1] - log_binomials(later)
    logs += log_binomials(earlier)[:, None]
    return np.exp(logs, out=np.zeros_like(logs), where=logs > _LOG_FLOOR)


# The free grid asks again and again for the links from small interim looks to its final sizes.
_CACHED_EARLIER, _CACHED_LATER = 72, 150
_small_hypergeometric = lru_cache(maxsize=256)(hypergeometric)  # at most 23 MB
_last_hypergeometric = lru_cache(maxsize=1)(hypergeometric)  # equal arms share it; at most 32 MB


def _link(earlier: int, later: int) -> Lattice:
    is_small = earlier <= _CACHED_EARLIER and later <= _CACHED_LATER
    return (_small_hypergeometric if is_small else _last_hypergeometric)(earlier, later)


def carry_forward(weight: Lattice, size: Size) -> Lattice:
    """Turn the chance of an event given earlier counts into its chance given counts at ``size``.

    Theorem 5.2: W = Hcᵀ A Ht, where A is ``weight``, and Hc and Ht are the arms' `hypergeometric`.
    """
    for later in size:
        earlier = len(weight) - 1
        if later > earlier:
            weight = _link(earlier, later).T @ weight
        weight = weight.T  # brings the next arm to the front; after all arms the order is restored
    return weight


def thin(chances: Lattice, size: Size) -> Lattice:
    """Turn probabilities over later counts into probabilities over the counts at ``size``.

    Proposition 6.7: G(m) = Hc G(n) Htᵀ. This is one step of the backward pass.
    """
    for earlier in size:
        later = len(chances) - 1
        if later > earlier:
            # At fixed rates, most counts of a large arm have next to no chance.
            likely = chances.reshape(later + 1, -1).sum(axis=1) > _NEGLIGIBLE
            chances = _link(earlier, later)[:, likely] @ chances[likely]
        chances = chances.T
    return chances


@lru_cache(maxsize=1024)  # at most 1,024 * 1,001 * 8 B, 8 MB
def _orderings(n: int) -> Lattice:
    """Return C(n, y) / 2**500: so scaled, two arms of up to 1,000 stay in the range of floats."""
    return np.exp(log_binomials(n) - 500 * math.log(2))


def _forget_last(sequences: Lattice, size: Size) -> Lattice:
    """Shorten sequences of outcomes to ``size``: each last patient either responded or did not."""
    for _ in range(sequences.shape[-2] - size[0] - 1) if len(size) == 2 else ():
        sequences = sequences[..., :-1, :] + sequences[..., 1:, :]
    for _ in range(sequences.shape[-1] - size[-1] - 1):
        sequences = sequences[..., :-1] + sequences[..., 1:]
    return sequences


def orderings(size: Size) -> Lattice:
    """Return, scaled, how many sequences of outcomes lead to each outcome at a size."""
    return reduce(np.multiply.outer, map(_orderings, size))


def backward_pass(chances: Sequence[Lattice], sizes: Sequence[Size]) -> Iterator[Lattice]:
    """Yield ``thin(each, size) / orderings(size)``, flattened, for each of the descending sizes.

    That is the chance of one sequence of outcomes with given counts, from which a single addition
    removes a patient. There is a row for each of the ``chances``.
    """
    top = tuple(map(max, zip(*sizes, strict=True)))
    widest = current = np.array([thin(each, top) for each in chances]) / orderings(top)
    for size in sizes:
        if size[-1] >= current.shape[-1]:
            # On the free grid the treatment arm starts again from the top for each control size.
            current = widest = _forget_last(widest, (size[0], top[-1]))
        current = _forget_last(current, size)
        yield current.reshape(len(chances), -1)
