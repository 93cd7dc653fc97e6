"""What a search is asked, and the record that it keeps of each final size."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from bfcore._design.design import Design, Looks
from bfcore._design.rule import Rule
from bfcore._model.hypotheses import Model
from bfcore._model.priors import Prior
from bfcore._search.grid import Grid
from bfcore._search.targets import Miss, Target

TIE = 1e-9
"""Expected sizes this close are equal."""


@dataclass(frozen=True)
class Problem:
    """A calibration. Designs are ranked by their expected size under ``ranking_prior``."""

    model: Model
    rule: Rule
    targets: tuple[Target, ...]
    grid: Grid
    stages: int
    sustain: int
    anchored: bool
    cushion: float
    minimax: bool
    ranking_prior: Prior
    can_grow: bool  # whether n_max is below its limit

    def design(self, looks: Looks) -> Design:
        """Return the design with these looks."""
        return Design(self.model, self.rule, looks)

    @property
    def anchor_targets(self) -> list[Target]:
        """What the two-step search asks of a fixed-sample design before it adds an interim look."""
        return [
            replace(target, bound=target.bound + self.cushion) if target.key == "power" else target
            for target in self.targets
            if target.event != "early_futility"
        ]


class Step(NamedTuple):
    """The outcome for one final size.

    With no ``miss``, ``looks`` meet every target and beat all designs before them. Otherwise they
    are the nearest miss among the designs that could have won. A single look in a sequential
    search means that the fixed-sample design ruled this final size out.
    """

    looks: Looks
    expected_n: float
    miss: Miss | None

    def beats(self, other: "Step | None") -> bool:
        """Rank by expected size, then final total, interim total and control arm."""
        if other is None:
            return True
        if abs(self.expected_n - other.expected_n) > TIE:
            return self.expected_n < other.expected_n
        return self._tie_break < other._tie_break

    @property
    def _tie_break(self) -> tuple[int, ...]:
        return sum(self.looks[-1]), sum(self.looks[0]), self.looks[-1][0], self.looks[0][0]


def fixed_step(looks: Looks, miss: Miss | None) -> Step:
    """Return the step for the fixed-sample design that ends where ``looks`` do."""
    return Step(looks[-1:], float(sum(looks[-1])), miss)
