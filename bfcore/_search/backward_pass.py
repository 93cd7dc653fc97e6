"""The backward pass, which gives a chance at the final look for every interim size at once."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np

from bfcore._core.lattice import Lattice, Size
from bfcore._core.paths import link
from bfcore._core.special import log_binomials

_NEGLIGIBLE = 1e-18
_MOST_COUNTED = 1_000  # the sequences of a larger arm are too many for a float


def thin(chances: Lattice, size: Size) -> Lattice:
    """Turn probabilities over later counts into probabilities over the counts at ``size``.

    Proposition 6.7: G(m) = Hc G(n) Htᵀ. This is one step of the backward pass.
    """
    for earlier in size:
        later = len(chances) - 1
        if later > earlier:
            # At fixed rates, most counts of a large arm have next to no chance.
            likely = chances.reshape(later + 1, -1).sum(axis=1) > _NEGLIGIBLE
            chances = link(earlier, later)[:, likely] @ chances[likely]
        chances = chances.T
    return chances


@lru_cache(maxsize=1024)  # at most 1,024 * 2,001 * 8 B, 16 MB
def _orderings(n: int) -> Lattice:
    """Return C(n, y) / 2**500: so scaled, two arms stay in the range of floats."""
    return np.exp(log_binomials(n) - 500 * math.log(2)) if n <= _MOST_COUNTED else np.ones(n + 1)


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
    if max(top) > _MOST_COUNTED:  # only given looks are so large, and they have one interim size
        for size in sizes:
            yield np.array([(thin(each, size) / orderings(size)).ravel() for each in chances])
        return
    widest = current = np.array([thin(each, top) for each in chances]) / orderings(top)
    for size in sizes:
        if size[-1] >= current.shape[-1]:
            # On the free grid the treatment arm starts again from the top for each control size.
            current = widest = _forget_last(widest, (size[0], top[-1]))
        current = _forget_last(current, size)
        yield current.reshape(len(chances), -1)
