"""The study: one flat record from which everything else follows."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Self

from bfcore import _progress
from bfcore._core.bayes_factors import Model
from bfcore._core.design import Design, Looks
from bfcore._core.lattice import Size
from bfcore._core.priors import Rate
from bfcore._core.rule import PerLook, Rule
from bfcore._core.store import Store
from bfcore._errors import Caution, InputError
from bfcore._keys import checks, files, values
from bfcore._keys.keys import BESIDE_THE_DESIGN, KEYS, plain
from bfcore._keys.template import key_help
from bfcore._keys.values import Searched
from bfcore._study import cautions
from bfcore._study.analysis import Analysis, analyse
from bfcore._study.messages import warn
from bfcore._study.result import Result, solve
from bfcore._study.stored import stored_design
from bfcore._study.stored_look import stored_look
from bfcore._study.to_problem import has_searched_thresholds, model_of, rule_of


@dataclass(init=False, repr=False, unsafe_hash=True)
class Study:
    """Everything that defines a trial's design. It is immutable, and each key is an attribute.

    The keywords are the keys of a study file, and take the same spellings. Pairs are
    (control, treatment). Bad input raises `InputError`; a key that is set but has no effect
    gives a `StudyWarning`.

    Examples:
        >>> study = Study(design_control=(1, 3), design_treatment="Beta(3, 1)", k="1/10")
        >>> study
        Study(design_control=[1.0, 3.0], design_treatment=[3.0, 1.0])
        >>> study.k
        0.1
    """

    # Their defaults, readers and meanings are in keys.py.
    title: str | None
    test: str
    margin: float
    event: str
    dropout: float
    p0: float | None
    rates: tuple[float, ...] | None

    k: float | PerLook | Searched
    k_f: float | PerLook | Searched | None
    stop_for_efficacy: bool
    binding_futility: bool
    hold_alpha: bool
    posterior_efficacy: float | PerLook | None
    posterior_futility: float | PerLook | None
    prior_odds_h1: float | str

    design_control: Rate
    design_treatment: Rate
    design_null: Rate
    design_null_control: Rate
    design_null_treatment: Rate

    analysis_control: Rate
    analysis_treatment: Rate
    analysis_null: Rate
    analysis_null_control: Rate
    analysis_null_treatment: Rate
    borrow: Rate | None

    power: float | None
    alpha: float | None
    ce_h0: float | None
    futility_h0: float | None
    frequentist_power: float | None
    power_rates: tuple[float, float] | None
    frequentist_alpha: float | None
    null_rates: tuple[float, float]

    stages: int
    timing: tuple[float, ...] | None
    n_min: int | Size
    n_max: int | Size
    allocation: Size
    grid: str
    sustain: int
    search: str
    cushion: float
    criterion: str | values.Weights

    looks: Looks | None
    observed: tuple[values.Counts, ...] | None
    earlier: tuple[tuple[values.Counts, ...], ...] | None
    ordering: str
    confidence_level: float

    def __init__(self, /, **keys: object) -> None:
        self._set_keys(checks.read_keys(keys), ())
        self._stored: Design | None = None  # the design, if a stored result gave it
        self._stored_look: int | str | None = None  # and the look of a stored analysis
        warn(self._cautions)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a Study is immutable; use study.replace({name}=...)")
        super().__setattr__(name, value)

    def _set_keys(self, given: dict[str, Any], noticed: Iterable[Caution]) -> None:
        for key, value in checks.with_defaults(given).items():
            super().__setattr__(key, value)
        checks.check_together(vars(self))
        self._model = model_of(self)
        # What was noticed in reading the keys cannot be told from their values afterwards.
        self._noticed = (*noticed, *cautions.overridden_stages(given))

    def _changed(self, changes: Mapping[str, object], noticed: Iterable[Caution] = ()) -> Self:
        """Do as `replace` does, but give no warning."""
        new, other = checks.read_keys(changes), copy(self)
        kept = [caution for caution in self._noticed if caution.facts["key"] not in new]
        other._set_keys(checks.with_changes(vars(self), new), [*kept, *noticed])
        if any(getattr(other, key) != getattr(self, key) for key in new.keys() - BESIDE_THE_DESIGN):
            other._stored = other._stored_look = None
        elif self._stored:
            other._stored = replace(self._stored, model=other.model)
        if other.observed != self.observed:
            other._stored_look = None
        return other

    def _is_set(self, key: str) -> bool:
        """Whether a key differs from its default."""
        return bool(getattr(self, key) != KEYS[key].default)

    @property
    def _cautions(self) -> list[Caution]:
        """What can be said as soon as the keys are read."""
        return [*self._noticed, *cautions.ignored_keys(self)]

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a study file (YAML or JSON), or a stored result, whose study keeps its design."""
        keys, noticed, stored = files.read_file(path)
        study = cls()._changed(keys, noticed)
        if stored:
            study._stored = stored_design(study, stored)
        if "log_bf01" in stored:
            study._stored_look, is_told = stored_look(study, stored)
            if not is_told:
                facts = {"key": "observed", "decision": values.shown(stored.get("decision"))}
                study._noticed += (Caution("look_not_recovered", facts),)
            if study._stored and "plan" not in stored:
                study._noticed += (Caution("recovered_plan", {"key": "looks"}),)
        warn(study._cautions)
        return study

    def replace(self, /, **changes: object) -> Self:
        """Return a copy with some keys changed.

        An ``n_max`` that equals its default follows that default if ``grid`` changes.

        Examples:
            >>> import bfcore
            >>> bfcore.Study(power=0.9).replace(k="1/30", power=None).power is None
            True
        """
        study = self._changed(changes)
        warn(study._cautions, known=self._cautions)
        return study

    def to_dict(self) -> dict[str, Any]:
        """Return every key with its value, ready for JSON and for ``Study(**keys)``."""
        keys = {key: plain(getattr(self, key), sources=key == "borrow") for key in KEYS}
        if self.observed is not None:
            keys["observed"] = [f"{responders}/{n}" for responders, n in self.observed]
        if self.earlier is not None:
            keys["earlier"] = [[f"{y}/{n}" for y, n in look] for look in self.earlier]
        return keys

    def _with_sources(self) -> dict[str, Any]:
        """Do as `to_dict` does, but write every historical prior as its counts and weight."""
        priors = (name for name, key in KEYS.items() if key.group.endswith("priors"))
        return self.to_dict() | {key: plain(getattr(self, key), sources=True) for key in priors}

    def __repr__(self) -> str:
        written = (f"{key}={value!r}" for key, value in self.to_dict().items() if self._is_set(key))
        return f"Study({', '.join(written)})"

    @property
    def model(self) -> Model:
        """The hypotheses with their design and analysis priors."""
        return self._model

    @property
    def rule(self) -> Rule:
        """The thresholds on BF01. Searched ones are known only to ``result.design.rule``."""
        if has_searched_thresholds(self):
            raise InputError("rule: the thresholds are searched; use study.calibrate().design.rule")
        return rule_of(self)

    def calibrate(self, *, progress: bool = True) -> Result:
        """Find the best design that meets every target. Given ``looks`` are kept as they are.

        Args:
            progress: Show a bar on standard error if the search takes over a second.

        Raises:
            InfeasibleError: No design up to ``n_max`` meets the targets.

        Examples:
            >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
            >>> result = study.calibrate()
            >>> result.design, round(result.characteristics.expected_n_h0, 2)
            (26→78 per arm, 89.21)
        """
        with _progress.shown(progress):
            result = solve(self, Store())
        warn(result._quick_cautions, known=self._cautions)
        return result

    def evaluate(self, looks: Iterable[object]) -> Result:
        """Compute the exact characteristics of given looks; ``missed`` names any target they miss.

        Examples:
            >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
            >>> study.evaluate([(12, 12), (76, 76)]).missed
            ('power 0.8958 (target: at least 0.9)',)
        """
        looks = list(looks) if isinstance(looks, Iterator | range) else looks
        study = self._changed({"looks": checks.read_value("looks", looks, values.looks)})
        result = solve(study, Store())
        warn(result._quick_cautions, known=self._cautions)
        return result

    def analyse(
        self,
        control: object = None,
        treatment: object = None,
        *,
        look: int | str | None = None,
        earlier: object = None,
    ) -> Analysis:
        """Compute the Bayes factor of observed counts, and apply the plan to them.

        Args:
            control: (responders, patients), or text such as "38/60". Left out for a single arm.
            treatment: The same. With no counts at all, the study's ``observed`` are analysed.
            look: "interim", "final", or the look's number from 1. By default it is the look of
                the study's design that is nearest in size. "stopped" says that the trial has
                ended early: it followed a stop that does not bind, or closed for another reason.
            earlier: The counts at the earlier looks, such as [["4/19", "7/21"]], in place of the
                study's ``earlier``.

        Examples:
            >>> analysis = Study().analyse(control=(38, 60), treatment=(48, 59), look="final")
            >>> round(analysis.bf01, 5), analysis.decision
            (0.23136, 'inconclusive')
        """
        study = self if earlier is None else self._changed({"earlier": earlier})
        analysis = analyse(study, checks.read_counts(vars(self), control, treatment), look)
        # With no plan there is still a Bayes factor. Asking for the decision raises the error.
        if analysis._missing_plan is None:
            warn(analysis.cautions, known=self._cautions)
        return analysis


# So that help and tab completion list the keys.
Study.__doc__ = f"{(Study.__doc__ or '').rstrip()}\n{key_help()}"
Study.__init__.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY),
        *(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=plain(key.default))
            for name, key in KEYS.items()
        ),
    ]
)
