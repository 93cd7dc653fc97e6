"""A study's keys as a value: what a result or an analysis needs to know of its study."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from typing import Any, Self

from typing_extensions import TypeVar

from bfcore._core.bayes_factors import Model
from bfcore._core.rule import Rule
from bfcore._errors import Caution, InputError, StudyWarning
from bfcore._study import cautions, checks, files
from bfcore._study.keys import KEYS, POSTERIOR_KEYS, Keys, is_set, plain
from bfcore._study.messages import worded
from bfcore._study.to_problem import has_searched_thresholds, model_of, rule_of


def warn(cautions: Iterable[Caution], known: Iterable[Caution] = ()) -> None:
    """Warn the caller of a public function, unless they have been told already."""
    told = list(known)
    for message in worded(caution for caution in cautions if caution not in told):
        warnings.warn(message, StudyWarning, stacklevel=3)


class Setting(Keys):
    """Keys that have been read and checked. It is immutable, and each key is an attribute."""

    _given: dict[str, Any]
    _from_file: tuple[Caution, ...] = ()

    def __init__(self, /, **keys: object) -> None:
        warn(key_cautions(_fill(self, checks.read_keys(keys))))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Study is immutable; use study.replace({name}=...)")

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a study file (YAML or JSON), or the study inside a stored result."""
        keys, cautions = files.read_file(path)
        study = quietly(cls, keys)
        vars(study)["_from_file"] = tuple(cautions)
        warn(key_cautions(study))
        return study

    def replace(self, /, **changes: object) -> Self:
        """Return a copy with some keys changed.

        Examples:
            >>> import bfcore
            >>> bfcore.Study(power=0.9).replace(k="1/30", power=None).power is None
            True
        """
        study = changed(self, changes)
        warn(key_cautions(study), known=key_cautions(self))
        return study

    def to_dict(self) -> dict[str, Any]:
        """Return every key with its value, ready for JSON and for ``Study(**keys)``."""
        keys = {key: plain(getattr(self, key)) for key in KEYS}
        if self.observed is not None:
            keys["observed"] = [f"{responders}/{n}" for responders, n in self.observed]
        return keys

    def __repr__(self) -> str:
        written = (f"{key}={value!r}" for key, value in self.to_dict().items() if is_set(self, key))
        return f"Study({', '.join(written)})"

    @cached_property
    def model(self) -> Model:
        """The hypotheses with their design and analysis priors."""
        return model_of(self)

    @property
    def rule(self) -> Rule:
        """The thresholds on BF01. Searched ones are known only to ``result.design.rule``."""
        if has_searched_thresholds(self):
            raise InputError("rule: the thresholds are searched; use study.calibrate().design.rule")
        return rule_of(self)


# So that help and tab completion list the keys, which are defined once, in `Keys`.
_KEYWORDS = [
    inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY),
    *(
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=plain(key.default))
        for name, key in KEYS.items()
    ),
]
vars(Setting.__init__)["__signature__"] = inspect.Signature(_KEYWORDS)

S = TypeVar("S", bound=Setting, default=Any)
"""The class of a record's study, which is `bfcore.Study` but cannot be named from below it."""


def _fill(study: S, given: dict[str, Any]) -> S:
    keys = checks.with_defaults(given)
    # A value that another key implies must follow that key through later changes.
    implied = [key for key, posterior in POSTERIOR_KEYS.items() if keys[posterior] is not None]
    implied += ["stages"] if keys["timing"] else []
    vars(study).update(keys, _given={k: v for k, v in given.items() if k not in implied})
    checks.check_together(study)
    return study


def quietly(kind: type[S], keys: Mapping[str, object]) -> S:
    """Build a study, and give no warning."""
    return _fill(object.__new__(kind), checks.read_keys(keys))


def changed(study: S, changes: Mapping[str, object]) -> S:
    """Do as `Setting.replace` does, but give no warning."""
    new, old = checks.read_keys(changes), dict(study._given)
    # Each pair is two ways to state the same thing.
    for direct, indirect in (*POSTERIOR_KEYS.items(), ("stages", "timing")):
        if direct in new and (direct != "stages" or new[direct] != study.stages):
            old.pop(indirect, None)
        if new.get(indirect) is not None:
            old.pop(direct, None)
    other = _fill(object.__new__(type(study)), old | new)
    vars(other)["_from_file"] = tuple(c for c in study._from_file if c.facts["key"] not in new)
    return other


def key_cautions(study: Setting) -> list[Caution]:
    """Return what can be said as soon as a study is read."""
    return [*study._from_file, *cautions.ignored(study)]
