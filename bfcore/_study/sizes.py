"""Readers for the values that count patients, and the limits on them."""

import math
import re
from itertools import pairwise
from operator import lt

from bfcore._design.design import Looks
from bfcore._model.lattice import MAX_LATTICE_SIZE, Size
from bfcore._study import values

MAX_SEARCH_SIZE = 1_000
MAX_FREE_SEARCH_SIZE = 150
MAX_OBSERVED = 100_000
Counts = tuple[int, int]
"""Responders and patients."""


def counts(value: object) -> Counts:
    """Read 38/60, '38 of 60' or [38, 60]."""
    pair = re.split(r"/|\bof\b", value) if isinstance(value, str) else values.entries(value)
    if len(pair) != 2:
        raise ValueError("must be responders/patients, such as 38/60")
    responders = values.part("responders", pair[0], values.whole(0, MAX_OBSERVED))
    patients = values.part("patients", pair[1], values.whole(1, MAX_OBSERVED))
    if responders > patients:
        raise ValueError("has more responders than patients; write responders/patients")
    return responders, patients


def search_bound(value: object) -> int | Size:
    """Read one bound for all arms, or one for each."""
    bounds = values.per_arm(values.whole(1, MAX_SEARCH_SIZE))(value)
    return bounds[0] if len(bounds) == 1 else bounds


def each_arm(bound: int | Size, arms: int) -> Size:
    """Return ``n_min`` or ``n_max`` with one entry for each arm."""
    return (bound,) * arms if isinstance(bound, int) else bound


def allocation(value: object) -> Size:
    """Read 1:2 or [1, 2], and put it in lowest terms."""
    parts = value.split(":") if isinstance(value, str) else value
    if isinstance(parts, list | tuple) and len(parts) != 2:
        raise ValueError("must be control:treatment in whole numbers, such as 1:2")
    ratio = values.per_arm(values.whole(1, 100))(parts)
    if len(ratio) != 2:
        raise ValueError("must be control:treatment in whole numbers, such as 1:2")
    return tuple(part // math.gcd(*ratio) for part in ratio)


def looks(value: object) -> Looks:
    """Read cumulative sizes such as [[10, 10], [34, 34]], or [17, 37] for a single arm."""
    read_size = values.per_arm(values.whole(1, MAX_LATTICE_SIZE))
    sizes = tuple(values.part("the look", look, read_size) for look in values.entries(value))
    if len({len(size) for size in sizes}) != 1:
        raise ValueError("must give every arm's size at each look, such as [[10, 10], [34, 34]]")
    for before, after in pairwise(sizes):
        if not all(map(lt, before, after)):
            raise ValueError(
                f"must grow in each arm, but {list(after)} follows {list(before)}; "
                "sizes are cumulative"
            )
    return sizes
