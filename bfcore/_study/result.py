"""A design together with its characteristics, and the study that led to it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bfcore._core import design as engine
from bfcore._core.characteristics import Characteristics, Corrections, Frequentist
from bfcore._core.design import Design
from bfcore._core.frequentist import frequentist
from bfcore._core.store import Store
from bfcore._errors import Caution, InfeasibleError, check_kind
from bfcore._keys.files import FORMAT
from bfcore._keys.keys import KEYS, SEARCH_KEYS, plain
from bfcore._keys.values import enrolled
from bfcore._search.calibrate import Calibration, calibrate
from bfcore._search.problem import Miss, misses
from bfcore._study import cautions, labels
from bfcore._study.display import Displayed
from bfcore._study.labels import Row
from bfcore._study.messages import worded
from bfcore._study.stored import plan_of
from bfcore._study.to_problem import (
    has_searched_thresholds,
    problem_of,
    targets_of,
)

if TYPE_CHECKING:
    from bfcore._study.study import Study


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """A calibrated or evaluated design. It shows as a table in a notebook, and as text in a shell.

    `bfcore.tables` has its scenarios, decision tables and rivals, and the sizes that were tried.

    Attributes:
        study: The study, which gives this result again.
        design: The looks, with the model and the rule.
        characteristics: Exact averages over the design priors.
    """

    study: Study
    design: Design
    characteristics: Characteristics
    _misses: tuple[Miss, ...] = ()
    _search: Calibration | None = field(default=None, compare=False)
    _cautions: tuple[Caution, ...] | None = field(default=None, compare=False)

    @cached_property
    def frequentist(self) -> Frequentist:
        """The worst-case type-I error, and the characteristics at the study's ``rates``."""
        return frequentist(self.design, self.study.rates, self.study.power_rates)

    @cached_property
    def corrections(self) -> Corrections:
        """The fixed-sample values, and the paths that the interim looks erase."""
        return engine.corrections(self.design)

    @property
    def plan(self) -> Study:
        """The study with its looks and thresholds written out, so that no search is left."""
        study, rule = self.study, self.design.rule
        keys = {key: KEYS[key].default for key in SEARCH_KEYS} | {"looks": self.design.looks}
        if has_searched_thresholds(study) or rule != study.rule:
            keys |= {"k": rule.k, "k_f": rule.k_f, "stop_for_efficacy": rule.stop_for_efficacy}
        plan = study._changed(keys)
        plan._stored_look = study._stored_look  # the design is the same, and so is the look
        return plan

    @property
    def missed(self) -> tuple[str, ...]:
        """The targets that given looks miss, in words. Empty after a search."""
        return tuple(map(str, self._misses))

    @cached_property
    def _quick_cautions(self) -> tuple[Caution, ...]:
        """All the warnings, and the notes that need no further search."""
        return (
            tuple(cautions.of_result(self, Store())) if self._cautions is None else self._cautions
        )

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The warnings and notes as records, each with a ``kind`` and its ``facts``."""
        return *self._quick_cautions, *cautions.cost_of_evidence(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the design. Every output gives the same."""
        return worded(self._quick_cautions)

    @property
    def notes(self) -> tuple[str, ...]:
        """Advice on how a sound design might be bettered. Some of it takes a further search."""
        return worded(self.cautions, notes=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data for JSON. `Study.from_file` opens it again."""
        model, looks = self.design.model, self.design.looks
        return {
            "format": FORMAT,
            "study": self.study.to_dict(),
            "hypotheses": {"h0": model.h0, "h1": model.h1, "bf01": "null over alternative"},
            "arms": list(model.arm_names),
            **plan_of(self.design),
            "enrol": plain(enrolled(looks, self.study.dropout)),
            **measured(self),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _rows(self) -> list[Row]:
        return labels.result_rows(self)


def check_result(result: object) -> None:
    """Refuse a study or a design where a result is wanted."""
    check_kind(result, Result, "pass study.calibrate()")


def measured(result: Result) -> dict[str, Any]:
    """Return a result's characteristics and misses as plain data."""
    return {
        "characteristics": asdict(result.characteristics),
        "frequentist": {name: plain(value) for name, value in vars(result.frequentist).items()},
        "missed": list(result.missed),
    }


def evaluated(study: Study, design: Design, store: Store) -> Result:
    """Return the result for a design, judged by a study's targets."""
    missed = tuple(misses(design, targets_of(study, study.model), store))
    return Result(study, design, engine.characteristics(design, store), missed)


def find_design(study: Study, store: Store) -> tuple[Design, Calibration | None]:
    """Return a study's design, with the search that found it unless the study gives it whole."""
    if study.looks is not None and not has_searched_thresholds(study):
        return study._stored or Design(study.model, study.rule, study.looks), None
    try:
        search = calibrate(problem_of(study, study.model), store)
    except InfeasibleError:
        if study._stored is None:
            raise
        return study._stored, None
    return study._stored or search.best.design, search


def solve(study: Study, store: Store) -> Result:
    """Find and evaluate a study's design, and its cautions while the store holds that work."""
    design, search = find_design(study, store)
    result = replace(evaluated(study, design, store), _search=search)
    return replace(result, _cautions=tuple(cautions.of_result(result, store)))
