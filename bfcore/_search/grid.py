"""The sizes at which a search may place a look."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import count, pairwise, product, takewhile
from operator import ge, le, lt

from bfcore._design.design import Looks
from bfcore._model.lattice import Size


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
        return _sizes_of(self)

    def _list_sizes(self) -> list[Size]:
        if self.kind == "free":
            arms = (range(low, high + 1) for low, high in zip(self.n_min, self.n_max, strict=True))
            return sorted(product(*arms), key=sum)
        fitting = takewhile(self._fits, map(self._chain, count(1)))
        return [size for size in fitting if all(map(ge, size, self.n_min))]

    def _fits(self, size: Size) -> bool:
        return all(map(le, size, self.n_max))

    def following(self, size: Size, steps: int) -> Size:
        """Return the size some steps on, even past ``n_max``; a free step adds one to each arm."""
        if self.kind == "free":
            return tuple(n + steps for n in size)
        return self._chain(self._index(size) + steps)

    def equally_spaced(self, stages: int) -> list[Looks]:
        """Return the designs whose looks are 1, 2, ..., ``stages`` times a first size."""

        def times(first: Size, factor: int) -> Size:
            if self.kind == "free":
                return tuple(factor * n for n in first)
            return self._chain(factor * self._index(first))

        designs = (
            tuple(times(first, factor) for factor in range(1, stages + 1))
            for first in self.sizes
            if self._fits(times(first, stages))
        )
        # Rounding a total's shares can leave a small arm standing still between two looks.
        return [looks for looks in designs if all(all(map(lt, *pair)) for pair in pairwise(looks))]

    def has_room_for(self, stages: int) -> bool:
        """Whether the grid holds any design with this many looks."""
        if stages > 2:
            return bool(self.equally_spaced(stages))
        return bool(self.sizes) and (stages == 1 or all(map(lt, self.sizes[0], self.sizes[-1])))

    def at_top(self, size: Size) -> bool:
        """Whether ``n_max`` forbids the next size."""
        return not self._fits(self.following(size, 1))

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
