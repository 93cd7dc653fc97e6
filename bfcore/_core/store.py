"""A memory of what one search or sweep has computed, shared by all the designs that it looks at."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache

from bfcore._core.bayes_factors import Model
from bfcore._core.lattice import Lattice, Size, mass_in
from bfcore._core.priors import Prior
from bfcore._core.rule import Regions, Thresholds

T = TypeVar("T")
_ENTRY_OVERHEAD = 500


def _bytes(entry: object) -> int:
    parts = entry if isinstance(entry, tuple) else (entry,)
    return _ENTRY_OVERHEAD + sum(getattr(part, "nbytes", 0) for part in parts)


def _recall(cache: LRUCache[Hashable, Any], key: Hashable, compute: Callable[[], T]) -> T:
    try:
        value: T = cache[key]
    except KeyError:
        value = cache[key] = compute()
    return value


def bf01_key(model: Model) -> Hashable:
    """Return all that the Bayes factors depend on, which does not include the design priors."""
    return model.analysis_h0.key, model.analysis_h1.key


class Store:
    """Remembers regions, predictives and chances, in 420 MB at most. Never edit what it returns."""

    def __init__(self, lattice_bytes: int = 160 * 2**20, chance_bytes: int = 20 * 2**20) -> None:
        self._regions: LRUCache[Hashable, Regions] = LRUCache(lattice_bytes, _bytes)
        self._lattices: LRUCache[Hashable, Any] = LRUCache(lattice_bytes, _bytes)
        self._log_bf01: LRUCache[Hashable, Lattice] = LRUCache(2)
        # These are tiny and asked for most often, so they get a plain dict that is emptied if full.
        self._chances: dict[Hashable, tuple[float, float]] = {}
        self._most_chances = chance_bytes // _ENTRY_OVERHEAD

    def log_bf01(self, model: Model, size: Size) -> Lattice:
        """Return the log Bayes factors at a size. A search tries many thresholds on the same."""
        return _recall(self._log_bf01, (bf01_key(model), size), lambda: model.log_bf01(size))

    def regions(self, model: Model, thresholds: Thresholds, size: Size) -> Regions:
        """Return the regions at a size."""
        key = bf01_key(model), thresholds, size
        return _recall(self._regions, key, lambda: thresholds.regions(self.log_bf01(model, size)))

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return an array, or a tuple of them, that depends on nothing but its key."""
        return _recall(self._lattices, key, compute)

    def predictive(self, prior: Prior, size: Size) -> Lattice:
        """Return the prior predictive at a size."""
        return _recall(self._lattices, (prior.key, size), lambda: prior.predictive(size))

    def chances(
        self, model: Model, thresholds: Thresholds, prior: Prior, size: Size
    ) -> tuple[float, float]:
        """Return the chances of the efficacy and futility regions at a first look."""
        key = bf01_key(model), thresholds, prior.key, size
        if (known := self._chances.get(key)) is not None:
            return known
        efficacy, futility = self.regions(model, thresholds, size)
        predictive = self.predictive(prior, size)
        if len(self._chances) >= self._most_chances:
            self._chances.clear()
        self._chances[key] = mass_in(efficacy, predictive), mass_in(futility, predictive)
        return self._chances[key]
