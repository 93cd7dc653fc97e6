"""Moving between looks.

Given the counts at a later look, the counts at an earlier one are hypergeometric in each arm,
whatever the prior. So the weights of paths move forward with no prior in sight.
"""

from functools import lru_cache

import numpy as np

from bfcore._core.lattice import Lattice, Size, by_total, checked_size
from bfcore._core.special import log_binomials
from bfcore._errors import InputError

# Dropping chances below exp(-140) changes no result, and keeps slow subnormal floats out of BLAS.
_LOG_FLOOR = -140.0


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


def link(earlier: int, later: int) -> Lattice:
    """Return `hypergeometric` from a cache. Never edit what it returns."""
    is_small = earlier <= _CACHED_EARLIER and later <= _CACHED_LATER
    return (_small_hypergeometric if is_small else _last_hypergeometric)(earlier, later)


def carry_forward(weight: Lattice, size: Size) -> Lattice:
    """Turn the chance of an event given earlier counts into its chance given counts at ``size``.

    Theorem 5.2: W = Hcᵀ A Ht, where A is ``weight``, and Hc and Ht are the arms' `hypergeometric`.
    """
    for later in size:
        earlier = len(weight) - 1
        if later > earlier:
            weight = link(earlier, later).T @ weight
        weight = weight.T  # brings the next arm to the front; after all arms the order is restored
    return weight
