"""A memory of lattices, shared by all the designs that one search or sweep looks at."""

from collections.abc import Hashable

import numpy as np
from cachetools import LRUCache

from bfcore._design.paths import thin
from bfcore._design.rule import Regions, Rule
from bfcore._model.hypotheses import Model
from bfcore._model.lattice import Lattice, Size
from bfcore._model.priors import Prior

_ENTRY_OVERHEAD = 500
# Thinning by one patient is several times cheaper than building a predictive afresh. So only
# sizes that are multiples of this are built, and the rest descend from them.
_STRIDE = 8


def _bytes(entry: Lattice | Regions) -> int:
    arrays = entry if isinstance(entry, Regions) else (entry,)
    return _ENTRY_OVERHEAD + sum(array.nbytes for array in arrays)


class Store:
    """Remembers regions and predictives, each kind up to ``max_bytes``. Never edit them."""

    def __init__(self, max_bytes: int = 160 * 2**20) -> None:
        self._regions: LRUCache[Hashable, Regions] = LRUCache(max_bytes, _bytes)
        self._predictives: LRUCache[Hashable, Lattice] = LRUCache(max_bytes, _bytes)

    def regions(self, model: Model, rule: Rule, size: Size) -> Regions:
        """Return the regions at a size. They do not depend on the design priors."""
        key = (model.analysis_h0, model.analysis_h1, rule.k, rule.k_f, size)
        try:
            return self._regions[key]
        except KeyError:
            regions = self._regions[key] = rule.regions(model.log_bf01(size))
            return regions

    def predictive(self, prior: Prior, size: Size) -> Lattice:
        """Return the prior predictive at a size."""
        try:
            return self._predictives[prior, size]
        except KeyError:
            larger = tuple(n + 1 if n % _STRIDE else n for n in size)
            if larger == size:
                lattice = prior.predictive(size)
            else:
                lattice = np.ascontiguousarray(thin(self.predictive(prior, larger), size))
            self._predictives[prior, size] = lattice
            return lattice
