"""The sizes at which a search may place a look."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import count, pairwise, product, takewhile
from operator import ge, le, lt

from bfcore._core.design import Looks
from bfcore._core.lattice import Size

MAX_SEARCH_SIZE = 1_000
MAX_FREE_SEARCH_SIZE = 150


@dataclass(frozen=True)
class Grid:
    """Sizes between ``n_min`` and ``n_max`` in each arm.

    ``blocks`` and ``totals`` are chains, indexed by a number of blocks or of patients.
    ``free`` is every pair. ``allocation`` is in lowest terms.
    """

    kind: str
    allocation: Size
    n_min: Size
    n_max: Size
    only: tuple[Size, ...] = ()  # if given, the free grid holds just these sizes

    def _chain(self, index: int) -> Size:
        if self.kind == "blocks":
            return tuple(index * part for part in self.allocation)
        control = round(Fraction(index * self.allocation[0], sum(self.allocation)))  # half to even
        return control, index - control

    def _index(self, size: Size) -> int:
        return size[0] // self.allocation[0] if self.kind == "blocks" else sum(size)

    @property
    def sizes(self) -> list[Size]:
        """Every size, by total and then by control arm."""
        return list(self.only) or _sizes_of(self)

    def _list_sizes(self) -> list[Size]:
        if self.kind == "free":
            arms = (range(low, high + 1) for low, high in zip(self.n_min, self.n_max, strict=True))
            return sorted(product(*arms), key=sum)
        fitting = takewhile(self.fits, map(self._chain, count(1)))
        return [size for size in fitting if all(map(ge, size, self.n_min))]

    def fits(self, size: Size) -> bool:
        """Whether ``n_max`` allows a size."""
        return all(map(le, size, self.n_max))

    def following(self, size: Size, steps: int) -> Size:
        """Return the size some steps on, even past ``n_max``; a free step adds one to each arm."""
        if self.kind == "free":
            return tuple(n + steps for n in size)
        return self._chain(self._index(size) + steps)

    def _times(self, first: Size, factor: int) -> Size:
        if self.kind == "free":
            return tuple(factor * n for n in first)
        return self._chain(factor * self._index(first))

    def layouts(self, stages: int, timing: tuple[float, ...] | None) -> list[Looks]:
        """Return the looks at these fractions of each final size, or at multiples of a first."""
        if timing is None:
            firsts = (first for first in self.sizes if self.fits(self._times(first, stages)))
            found = [tuple(self._times(first, f + 1) for f in range(stages)) for first in firsts]
        else:
            # Each arm rounds half up. The nudge keeps 1/6 of 9 from falling just short of 1.5.
            found = [
                (*(tuple(int(share * n + 0.5 + 1e-9) for n in final) for share in timing), final)
                for final in self.sizes
            ]
        # Rounding can leave a small arm standing still between two looks.
        growing = (looks for looks in found if all(all(map(lt, *pair)) for pair in pairwise(looks)))
        return [looks for looks in growing if all(map(ge, looks[0], self.n_min))]

    def has_room_for(self, stages: int, timing: tuple[float, ...] | None) -> bool:
        """Whether the grid holds any design with this many looks."""
        if stages > 2 or timing:
            return bool(self.layouts(stages, timing))
        return bool(self.sizes) and (stages == 1 or all(map(lt, self.sizes[0], self.sizes[-1])))

    def chains(self, stages: int, timing: tuple[float, ...] | None) -> list["Grid"]:
        """Return chains within the free grid, equal arms first; or the grid itself if none fits."""
        ratios = [
            ("blocks", (1, 1)),
            *(("totals", r) for r in (self.n_max, self.n_min) if r[0] != r[1]),
        ]
        chains = (Grid(kind, ratio, self.n_min, self.n_max) for kind, ratio in ratios)
        return [chain for chain in chains if chain.has_room_for(stages, timing)] or [self]

    def around(self, centres: Iterable[Size], reach: int) -> "Grid":
        """Return the part of the free grid that is within ``reach`` of some sizes, in each arm."""
        boxes = (product(*(range(n - reach, n + reach + 1) for n in size)) for size in centres)
        near = {s for box in boxes for s in box if self.fits(s) and all(map(ge, s, self.n_min))}
        return replace(self, only=tuple(sorted(near, key=lambda size: (sum(size), size))))

    def widest(self) -> "Grid":
        """Return the chain with the highest ``n_max`` allowed; for the free grid, equal arms."""
        if self.kind == "free":
            return Grid("blocks", (1, 1), self.n_min, (MAX_FREE_SEARCH_SIZE,) * 2)
        return replace(self, n_max=(MAX_SEARCH_SIZE,) * len(self.n_max))

    def at_top(self, size: Size) -> bool:
        """Whether ``n_max`` forbids the next size."""
        return not self.fits(self.following(size, 1))

    def at_bottom(self, size: Size) -> bool:
        """Whether ``n_min`` forbids the size before, which would have patients in each arm."""
        if self.kind == "free":
            return any(1 < n == least for n, least in zip(size, self.n_min, strict=True))
        before = self.following(size, -1)
        return min(before) >= 1 and not all(map(ge, before, self.n_min))

    @property
    def first_total_beyond(self) -> int:
        """The smallest total of a size that ``n_max`` forbids."""
        if self.kind == "free":
            room = min(high - low for low, high in zip(self.n_min, self.n_max, strict=True))
            return sum(self.n_min) + room + 1
        return sum(self.following(self.sizes[-1], 1))


_sizes_of = lru_cache(maxsize=4)(Grid._list_sizes)  # a sweep's studies share it; under 2 MB each
