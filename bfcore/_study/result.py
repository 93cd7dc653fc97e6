"""A design together with its characteristics, and the study that led to it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Generic

from bfcore._core import design as engine
from bfcore._core.characteristics import Characteristics, Corrections, Frequentist
from bfcore._core.design import Design
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._errors import Caution
from bfcore._search.calibrate import Calibration, best_or_none, calibrate
from bfcore._search.problem import Miss, Step, misses
from bfcore._study import cautions
from bfcore._study import cautions as appraisal
from bfcore._study import labels as words
from bfcore._study.display import Displayed
from bfcore._study.files import FORMAT
from bfcore._study.keys import KEYS, SEARCH_KEYS, plain
from bfcore._study.labels import Row
from bfcore._study.messages import worded
from bfcore._study.phrases import claim
from bfcore._study.setting import S, changed, key_cautions
from bfcore._study.to_problem import (
    has_design_priors,
    has_searched_thresholds,
    minimised,
    problem_of,
    targets_of,
)
from bfcore._study.values import Searched, enrolled


@dataclass(frozen=True, repr=False)
class Result(Displayed, Generic[S]):
    """A calibrated or evaluated design. It shows as a table in a notebook, and as text in a shell.

    `bfcore.tables` has its scenarios, decision tables and rivals, and the sizes that were tried.

    Attributes:
        study: The study, which gives this result again.
        design: The looks, with the model and the rule.
        characteristics: Exact averages over the design priors.
    """

    study: S
    design: Design
    characteristics: Characteristics
    _misses: tuple[Miss, ...] = ()
    _search: Calibration | None = field(default=None, compare=False)

    @cached_property
    def frequentist(self) -> Frequentist:
        """The worst-case type-I error, and the characteristics at the study's ``rates``."""
        return engine.frequentist(self.design, self.study.rates)

    @cached_property
    def corrections(self) -> Corrections:
        """The fixed-sample values, and the paths that the interim looks erase."""
        return engine.corrections(self.design)

    @property
    def plan(self) -> S:
        """The study with its looks and thresholds written out, so that no search is left."""
        study, rule = self.study, self.design.rule
        keys = {key: KEYS[key].default for key in SEARCH_KEYS} | {"looks": self.design.looks}
        if has_searched_thresholds(study):
            keys |= {"k": rule.k, "k_f": rule.k_f, "stop_for_efficacy": rule.stop_for_efficacy}
        return changed(study, keys)

    @property
    def missed(self) -> tuple[str, ...]:
        """The targets that given looks miss, in words. Empty after a search."""
        return tuple(map(str, self._misses))

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The warnings and notes as records, each with a ``kind`` and its ``facts``."""
        return tuple(_cautions(self, Store()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the design. Every output gives the same."""
        return worded(self.cautions)

    @property
    def notes(self) -> tuple[str, ...]:
        """Advice on how a sound design might be bettered."""
        return worded(self.cautions, notes=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data for JSON. `Study.from_file` opens it again."""
        model, looks = self.design.model, self.design.looks
        k, k_f = zip(*self.design.rule.acting(len(looks)), strict=True)
        return {
            "format": FORMAT,
            "study": self.study.to_dict(),
            "hypotheses": {"h0": model.h0, "h1": model.h1, "bf01": "null over alternative"},
            "arms": list(model.arm_names),
            "looks": plain(looks),
            "enrol": [list(enrolled(size, self.study.dropout)) for size in looks],
            "thresholds": {"k": list(k), "k_f": list(k_f)},
            **measured(self),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _rows(self) -> list[Row]:
        return [
            *words.setting_rows(self.study, self.design.model),
            *words.design_rows(self.study, self.design),
            *words.figure_rows(figures_of(self)),
            *(("Note", note) for note in self.notes),
        ]


def figures_of(result: Result[S], labels: dict[str, str] | None = None) -> dict[str, words.Figure]:
    """Return a result's characteristics as text: those that its study shows, or those labelled."""
    labels = labels or words.labels(result.study, result.design)
    return words.figures(
        result.study, labels, result.characteristics, result.frequentist, result._misses
    )


def measured(result: Result[S]) -> dict[str, Any]:
    """Return a result's characteristics and misses as plain data."""
    return {
        "characteristics": asdict(result.characteristics),
        "frequentist": {name: plain(value) for name, value in vars(result.frequentist).items()},
        "missed": list(result.missed),
    }


def misses_of(result: Result[S]) -> tuple[Miss, ...]:
    """Return the targets that a result misses."""
    return result._misses


def steps_of(result: Result[S]) -> tuple[Step, ...]:
    """Return the outcome for each final size that the search tried."""
    return result._search.steps if result._search else ()


def evaluated(study: S, design: Design, store: Store) -> Result[S]:
    """Return the result for a design, judged by a study's targets."""
    missed = tuple(misses(design, targets_of(study, study.model), store))
    return Result(study, design, engine.characteristics(design, store), missed)


def solve(study: S, store: Store) -> Result[S]:
    """Search for whatever a study leaves open, and evaluate the design."""
    if study.looks is not None and not has_searched_thresholds(study):
        return evaluated(study, Design(study.model, study.rule, study.looks), store)
    found = calibrate(problem_of(study, study.model), store)
    return Result(
        study, found.best.design, engine.characteristics(found.best.design, store), (), found
    )


def solve_and_appraise(study: S, store: Store) -> Result[S]:
    """Do as `solve` does, and find the cautions while the store still holds the search's work."""
    result = solve(study, store)
    vars(result)["cautions"] = tuple(_cautions(result, store))
    return result


def _cautions(result: Result[S], store: Store) -> Iterator[Caution]:
    """Yield the cautions, with the gravest first."""
    study, design, search, model = result.study, result.design, result._search, result.design.model
    bounds = {target.key: target.bound for target in targets_of(study, model)}
    yield from (Caution("missed", {"miss": miss}) for miss in result._misses)
    yield from appraisal.empty_regions(design, store)
    yield from appraisal.hidden_worst_case(design, bounds, store)
    if study.rates is not None:
        expected = study.power or (
            result.characteristics.power if has_design_priors(study) else None
        )
        expected = None if study.frequentist_power else expected
        yield from appraisal.at_planned_rates(design, study.rates, expected, store)
    yield from cautions.thin_priors(study, model, "design")
    yield from cautions.of_evidence(study, model)
    # Whoever types one k below 1 has chosen it, and knows what it is.
    if (k := appraisal.lax_threshold(design)) and (k >= 1 or not isinstance(study.k, float)):
        facts: dict[str, Any] = {"k": k, "claim": claim(model)}
        if search and isinstance(study.k, Searched):
            strict = problem_of(study, model).with_k_at_most(1 / EVIDENCE)
            facts |= {"best": search.best, "strict": best_or_none(strict, store)}
        yield Caution("not_evidence", facts)
    if (
        search
        and not has_searched_thresholds(study)
        and bounds.keys() & {"power", "frequentist_power"}
    ):
        yield from appraisal.unused_alpha(design, bounds, result.characteristics.type1_error, store)
    is_averaged = minimised(study) != "frequentist_expected_n" and len(design.looks) > 1
    is_point = model.p0 is not None and model.has_point_null and study.criterion != "expected_n_h1"
    if search and study.rates and is_averaged and not is_point and not words.shows_averages(study):
        yield Caution("averaged_criterion", {})
    yield from key_cautions(study)
    yield from search.cautions if search else ()
    if study.looks is not None:
        yield from cautions.unsearched(study, has_searched_thresholds(study))
