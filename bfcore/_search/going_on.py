"""The chance of going on at an interim look and then ending a given way, for many looks at once."""

from collections.abc import Callable

import numpy as np

from bfcore._core.lattice import Lattice, Mask, Size
from bfcore._core.paths import carry_forward, thin, thinned_masses
from bfcore._search.ladder import Indices

_STRIDE, _LARGEST_BASE = 8, 72  # the weights of all such sizes take under 80 MB
_MANY_ROWS = 72
_PLACES = (100, 1)  # to write a base as one number


class GoingOn:
    """Sums over the outcomes at which each of some interim sizes goes on.

    One backward pass serves any sizes, but takes a step in Python for each. The free grid has
    thousands of small ones. So those that round up to one base size are carried there once, and
    then need a single matrix product between them.
    """

    def __init__(self, sizes: list[Size], mask_at: Callable[[Size], Mask]) -> None:
        self._listed, self._sizes, self._mask_at = sizes, np.array(sizes), mask_at
        self._bases = self._sizes + -self._sizes % _STRIDE
        self._weights: dict[Size, tuple[Indices, Lattice]] = {}

    def _group(self, base: Size) -> tuple[Indices, Lattice]:
        if base not in self._weights:
            rows = np.flatnonzero((self._bases == base).all(axis=1))
            masks = (self._mask_at(self._listed[row]).astype(float) for row in rows)
            self._weights[base] = rows, np.array([carry_forward(m, base).ravel() for m in masks])
        return self._weights[base]

    def masses(self, ending: Lattice, rows: Indices) -> Lattice:
        """Return, for these rows of the sizes, the part of ``ending`` on paths that go on there."""
        masses, rest = np.zeros(len(self._listed)), rows
        if len(rows) > _MANY_ROWS:
            bases = self._bases[rows]
            is_small = (bases < np.minimum(ending.shape, _LARGEST_BASE + 1)).all(axis=1)
            codes, rest = bases[is_small] @ _PLACES[-bases.shape[1] :], rows[~is_small]
            for code in np.flatnonzero(np.bincount(codes)).tolist():
                base = divmod(code, _PLACES[0])[-bases.shape[1] :]
                members, weights = self._group(base)
                masses[members] = weights @ thin(ending, base).ravel()
        if len(rest):
            rest = rest[np.lexsort(self._sizes[rest].T[::-1])[::-1]]
            sizes = [self._listed[row] for row in rest.tolist()]
            masses[rest] = list(thinned_masses(ending, sizes, self._mask_at))
        return masses[rows]
