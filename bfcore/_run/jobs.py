"""The chapters that can be re-run, and the parameters that each will get.

Papermill only warns about a misspelled parameter, so everything is checked here first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bfcore import _shipped
from bfcore._errors import InputError
from bfcore._keys import checks, files, values
from bfcore._keys.keys import KEYS
from bfcore._study.chapters import REPORT, RETIRED, chapter_names, defaults_of, stored_parameter
from bfcore._study.messages import worded
from bfcore._study.study import Study

_MAX_OWN_VALUE = 10**7  # a chapter's own parameters are sizes and numbers of simulated trials


@dataclass(frozen=True)
class Job:
    """A chapter with its parameters, and warnings about keys that were set but do nothing there."""

    chapter: str
    parameters: dict[str, Any]
    study: Study
    warnings: tuple[str, ...]

    @property
    def source(self) -> Path:
        """The chapter's notebook."""
        return _shipped.BOOK / f"{self.chapter}.ipynb"

    @property
    def page(self) -> str:
        """The name of its page in a report, where index.html is kept for the first page."""
        return "overview" if self.chapter == "index" else self.chapter

    @property
    def has_citations(self) -> bool:
        """Whether it links to the references."""
        return b"references.md" in self.source.read_bytes()


def _chosen(requested: Sequence[str]) -> list[str]:
    known = chapter_names()
    names = [name.lower().removesuffix(".ipynb") for name in requested]
    for name in names:
        if name not in (*known, "all"):
            mend = values.suggestion(name, [*known, "all"])
            raise InputError(f"--chapter: there is no chapter {values.shown(name)}; {mend}")
    if "all" in names:
        return sorted(known, key=lambda name: name != REPORT)
    return list(dict.fromkeys(names))


def _read_overrides(pairs: Sequence[tuple[str, str]], known: Sequence[str]) -> dict[str, object]:
    overrides: dict[str, object] = {}
    for name, text in pairs:
        key = values.as_key(name)
        if key not in (*known, *RETIRED):
            raise InputError(f"{values.shown(name)}: unknown key; {values.suggestion(key, known)}")
        if key in overrides:
            raise InputError(f"{key}: given twice; keep one")
        try:
            overrides[key] = (
                text if key in ("title", "event") or not text.strip() else files.parse_yaml(text)
            )
        except InputError as error:
            raise checks.refuse(key, text, str(error)) from None
    return overrides


def _own_value(key: str, value: object, default: object) -> object:
    """Read a parameter that is no study key, as the same kind of thing as its default."""
    if isinstance(default, list):
        entries = values.entries(value)
        return [_own_value(key, entry, default[0]) for entry in entries or [None]]
    reader = (
        values.whole(min(1, default), _MAX_OWN_VALUE) if isinstance(default, int) else values.number
    )
    return checks.read_value(key, value, values.whole(0, 2**32) if key == "seed" else reader)


def _job(chapter: str, study: Study | None, overrides: Mapping[str, object]) -> Job:
    defaults = defaults_of(chapter)
    changes = {key: value for key, value in overrides.items() if key in KEYS}
    base = Study()._changed({key: value for key, value in defaults.items() if key in KEYS})
    if base.p0 is None and changes.get("p0") is not None:  # these were for two arms
        changes = dict.fromkeys(() if study else ("rates", "observed", "looks")) | changes
    asked = (study or base)._changed(changes)
    given = [key for key in KEYS if key in changes or (study and asked._is_set(key))]
    # Each key of the parameters cell is overwritten, so that nothing is left of the example.
    written = asked._with_sources()
    keys = {key: value for key, value in written.items() if key in defaults or key in given}
    if study and chapter != REPORT and "n_max" in keys.keys() - given:
        keys["n_max"] = None  # so that the chapter may raise it
    own = {
        k: _own_value(k, v, defaults[k])
        for k, v in overrides.items()
        if k in defaults.keys() - KEYS.keys()
    }
    # A chapter that chooses its own search, or number of stages, has a use for their keys.
    in_play = [key for key in ("cushion", "sustain") if key in defaults and chapter != REPORT]
    idle = [*worded(c for c in asked._cautions if c.facts["key"] in {*given} - {*in_play})]
    unused = [key for key in overrides if key not in KEYS and key not in defaults]
    idle += [f"{chapter} does not use {', '.join(unused)}."] if unused else []
    return Job(chapter, defaults | keys | own | stored_parameter(asked), asked, tuple(idle))


def plan(
    study: Study | None, chapters: Sequence[str], overrides: Sequence[tuple[str, str]]
) -> list[Job]:
    """Return the work for a run. With no study, each chapter starts from its own parameters."""
    names = _chosen(chapters)
    known = [*KEYS, *(key for name in names for key in defaults_of(name) if key not in KEYS)]
    changes = _read_overrides(overrides, known)
    return [_job(name, study, changes) for name in names]
