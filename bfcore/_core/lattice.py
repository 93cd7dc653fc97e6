"""Lattices: arrays with one axis per arm (control first), indexed by the number of responders."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from bfcore._errors import InputError

Lattice = NDArray[np.float64]
Mask = NDArray[np.bool_]
Size = tuple[int, ...]
"""Patients in each arm: (control, treatment), or (treatment,) in a single-arm study."""

MAX_LATTICE_SIZE = 2_000


def checked_size(size: Sequence[int], arms: int) -> Size:
    """Return ``size`` as a tuple, or say why no lattice can be built for it."""
    entries = tuple(size) if np.iterable(size) else ()
    if len(entries) != arms or not all(
        isinstance(n, int | Integral) and 0 <= n <= MAX_LATTICE_SIZE for n in entries
    ):
        example = "(10, 10)" if arms == 2 else "(10,)"
        raise InputError(
            f"size: {size!r} must give each arm a whole number up to {MAX_LATTICE_SIZE:,}, "
            f"such as {example}"
        )
    return tuple(map(int, entries))


def outer_sum(per_arm: Sequence[Lattice]) -> Lattice:
    """Spread one vector per arm over the lattice, and add them up."""
    return per_arm[0] if len(per_arm) == 1 else per_arm[0][:, None] + per_arm[1]


def by_total(values: Lattice, rows: int) -> Lattice:
    """View ``values`` as a matrix whose cell (i, j) is ``values[i + j]``, with no copy."""
    values = np.ascontiguousarray(values)
    shape = (rows, len(values) - rows + 1)
    return np.ndarray(shape, values.dtype, buffer=values, strides=(values.itemsize,) * 2)


def mass_in(region: Mask | Lattice, lattice: Lattice) -> float:
    """Sum a lattice over a region, or against weights."""
    return float(np.vdot(region, lattice))
