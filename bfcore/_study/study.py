"""The study: one flat record from which everything else follows."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import Any

from bfcore._design.design import Design, Looks
from bfcore._design.rule import Rule
from bfcore._design.store import Store
from bfcore._errors import InputError, StudyWarning
from bfcore._model.hypotheses import Model
from bfcore._search import calibrate as search
from bfcore._search.problem import Problem, Step
from bfcore._search.targets import misses
from bfcore._study import checks, files, sizes
from bfcore._study.analysis import Analysis
from bfcore._study.keys import KEYS, POSTERIOR_KEYS, Keys
from bfcore._study.problem import model_of, problem_of, targets_of
from bfcore._study.result import Result


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, StudyWarning, stacklevel=3)


def _as_lists(value: object) -> object:
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value


class Study(Keys):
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

    _given: dict[str, Any]

    def __init__(self, /, **keys: object) -> None:
        self._fill(checks.read_keys(keys))
        _warn(checks.ignored(self))

    @staticmethod
    def _quietly(keys: Mapping[str, object]) -> "Study":
        return object.__new__(Study)._fill(checks.read_keys(keys))

    def _fill(self, given: dict[str, Any]) -> "Study":
        keys = checks.with_defaults(given)
        # A threshold that a posterior one implies must follow it through later changes.
        implied = [key for key, posterior in POSTERIOR_KEYS.items() if keys[posterior] is not None]
        vars(self).update(keys, _given={k: v for k, v in given.items() if k not in implied})
        checks.check_together(self)
        return self

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Study is immutable; use study.replace({name}=...)")

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        """Read a study file (YAML or JSON), or the study inside a stored result."""
        return cls(**files.read_file(path))

    def replace(self, /, **changes: object) -> "Study":
        """Return a copy with some keys changed.

        Examples:
            >>> Study(power=0.9).replace(k="1/30", power=None).power is None
            True
        """
        changed = self._with(changes)
        _warn(note for note in checks.ignored(changed) if note not in checks.ignored(self))
        return changed

    def _with(self, changes: Mapping[str, object]) -> "Study":
        """Do as `replace` does, but give no warning."""
        new = checks.read_keys(changes)
        old = dict(self._given)
        for threshold, posterior in POSTERIOR_KEYS.items():  # two ways to state the same thing
            if threshold in new:
                old.pop(posterior, None)
            if new.get(posterior) is not None:
                old.pop(threshold, None)
        return object.__new__(Study)._fill(old | new)

    def to_dict(self) -> dict[str, Any]:
        """Return every key with its value, ready for JSON and for ``Study(**keys)``."""
        keys = {key: _as_lists(getattr(self, key)) for key in KEYS}
        if self.observed is not None:
            keys["observed"] = [f"{responders}/{n}" for responders, n in self.observed]
        return keys

    def __repr__(self) -> str:
        keys = (key for key in KEYS if checks.is_set(self, key))
        written = self.to_dict()
        return f"Study({', '.join(f'{key}={written[key]!r}' for key in keys)})"

    @cached_property
    def model(self) -> Model:
        """The hypotheses with their design and analysis priors."""
        return model_of(self)

    @property
    def rule(self) -> Rule:
        """The thresholds on BF01."""
        return Rule(self.k, self.k_f, self.stop_for_efficacy)

    @property
    def _problem(self) -> Problem:
        return problem_of(self, self.model, self.rule)

    def calibrate(self, *, progress: bool = True) -> Result:
        """Find the best design that meets every target. A study with ``looks`` is only evaluated.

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
        result = self._solve(Store(), progress)
        _warn(note for note in result.warnings if note not in checks.ignored(self))
        return result

    def evaluate(self, looks: Iterable[object]) -> Result:
        """Compute the exact characteristics of given looks; ``missed`` names any target they miss.

        Examples:
            >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
            >>> study.evaluate([(12, 12), (76, 76)]).missed
            ('power 0.8958 (target: at least 0.9)',)
        """
        looks = list(looks) if isinstance(looks, Iterator | range) else looks
        return self._with({"looks": checks.read_value("looks", looks, sizes.looks)})._solve(Store())

    def _solve(self, store: Store, progress: bool = False) -> Result:
        if self.looks is None:
            found = search.calibrate(self._problem, store, progress)
            return self._result(found.looks, store, found.warnings, steps=found.steps)
        design = Design(self.model, self.rule, self.looks)
        missed = tuple(map(str, misses(design, targets_of(self, self.model), store)))
        notes = (*(f"These looks miss {miss}." for miss in missed), *checks.unsearched(self))
        return self._result(self.looks, store, notes, missed)

    def _result(
        self,
        looks: Looks,
        store: Store,
        notes: tuple[str, ...],
        missed: tuple[str, ...] = (),
        steps: tuple[Step, ...] = (),
    ) -> Result:
        design = Design(self.model, self.rule, looks)
        all_notes = (*checks.ignored(self), *notes)
        return Result(self, design, design._characteristics(store), missed, all_notes, steps)

    def _admissible(self) -> list[search.Admissible]:
        """Return the designs from minimax to optimal, whatever ``search`` and ``looks`` say."""
        problem = replace(self._problem, anchored=False, minimax=False)
        found = search.calibrate(problem, Store(), progress=True)
        _warn(found.warnings)
        return search.admissible(found.steps)

    def analyse(
        self, control: object = None, treatment: object = None, *, look: int | str | None = None
    ) -> Analysis:
        """Compute the Bayes factor of observed counts, and apply the rule.

        Args:
            control: (responders, patients), or text such as "38/60". Left out for a single arm.
            treatment: The same. With no counts at all, the study's ``observed`` are analysed.
            look: "interim", "final", or the look's number from 1. By default it is the look of
                the study's design that is nearest in size.

        Examples:
            >>> analysis = Study().analyse(control=(38, 60), treatment=(48, 59), look="final")
            >>> round(analysis.bf01, 5), analysis.decision
            (0.23136, 'inconclusive')
        """
        given = {"control": control, "treatment": treatment}
        if control is None and treatment is None and self.observed is not None:
            return Analysis._of(self, self.observed, look)
        if self.p0 is not None and control is not None:
            raise checks.refuse("control", control, "has no place, as p0 stands for it; omit it")
        for arm in self.model.arm_names:
            if given[arm] is None:
                raise InputError(f"{arm}: no counts; give responders/patients, such as 38/60")
        counts = [checks.read_value(arm, given[arm], sizes.counts) for arm in self.model.arm_names]
        return Analysis._of(self, tuple(counts), look)
