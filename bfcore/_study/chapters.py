"""The book's chapters, their parameters, and what a chapter can need of a study."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from bfcore import _shipped
from bfcore._keys import checks
from bfcore._keys.keys import KEYS, POSTERIOR_KEYS
from bfcore._study.stored import plan_of, stored_design
from bfcore._study.study import Study

REPORT = "your-trial"
STORED = "stored_design"
"""The parameter in which ``bfcore run`` hands a chapter the design of a stored result."""
RETIRED = (
    *("planned", "interim", "final", "most_per_arm", "shared_rate", "sweep_n_max"),
    *("lenient_k", "high_power", "prior_odds", "search_n_max", "free_n_max"),
)
"""Parameters that chapters had in earlier releases. A run that names one gets only a warning."""

NEEDS: dict[str, Callable[[Study], bool]] = {
    "two arms": lambda study: study.p0 is None,
    "one arm": lambda study: study.p0 is not None,
    "fixed thresholds": lambda study: (
        isinstance(study.k, float) and isinstance(study.k_f, float) and study.k < 1 < study.k_f
    ),
    "two looks": lambda study: (len(study.looks) if study.looks else study.stages) == 2,
    "no margin": lambda study: study.margin == 0,
    "one of the paper's four tests": lambda study: study.test != "reduction" and not study.margin,
    "a binding stop for futility only": lambda study: (
        study.binding_futility
        and None not in (study.k_f[:-1] if isinstance(study.k_f, tuple) else [study.k_f])
        and not (any(study.k[:-1]) if isinstance(study.k, tuple) else study.stop_for_efficacy)
    ),
    "true rates": lambda study: study.rates is not None,
}
_GIVES_WAY_TO = POSTERIOR_KEYS | {
    "stages": "timing",
    "analysis_control": "borrow",
    "analysis_null": "borrow",
    "analysis_null_control": "borrow",
}


def chapter_names() -> list[str]:
    """Return the executable chapters, in the order of the table of contents."""
    lines = (_shipped.ROOT / "_toc.yml").read_text(encoding="utf-8").splitlines()
    pages = (line.rpartition("book/")[2] for line in lines if "book/" in line)
    return [page for page in pages if (_shipped.BOOK / f"{page}.ipynb").exists()]


@cache
def opening_cells(chapter: str) -> list[str]:
    """Return a chapter's code cells, as far as its parameters cell."""
    notebook = json.loads((_shipped.BOOK / f"{chapter}.ipynb").read_text(encoding="utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    (last,) = (n for n, c in enumerate(cells) if "parameters" in c["metadata"].get("tags", ()))
    return ["".join(cell["source"]) for cell in cells[: last + 1]]


def defaults_of(chapter: str) -> dict[str, Any]:
    """Return the variables of a chapter's parameters cell."""
    variables: dict[str, Any] = {}
    exec(opening_cells(chapter)[-1], {}, variables)  # our own plain assignments
    return dict(json.loads(json.dumps(variables)))  # as lists: papermill passes a tuple as text


def example_file(chapter: str) -> Path:
    """Return the file that keeps a chapter's parameters as they were before a reader's edits."""
    return _shipped.DATA / "examples" / f"{chapter}.json"


def example_of(chapter: str) -> dict[str, Any]:
    """Return the parameters of a chapter's own example."""
    return dict(json.loads(example_file(chapter).read_text(encoding="utf-8")))


def stored_parameter(study: Study) -> dict[str, Any]:
    """Return the parameter that carries a study's stored design, if it has one."""
    return {STORED: plan_of(study._stored) | {"study": study.to_dict()}} if study._stored else {}


def study_of(parameters: Mapping[str, Any], example: Mapping[str, object]) -> Study:
    """Return the study that a chapter's parameters describe.

    A key that the reader has left alone gives way to one that is set in its place.
    """
    keys = {key: value for key, value in parameters.items() if key in KEYS}
    if keys.get("n_max") is None:  # the reader sets no limit
        keys.pop("n_max", None)
    for key, other in _GIVES_WAY_TO.items():
        if keys.get(other) is not None and keys.get(key) is not None:
            before = checks.read_value(key, example.get(key, KEYS[key].default), KEYS[key].read)
            if checks.read_value(key, keys[key], KEYS[key].read) == before:
                del keys[key]
    study = Study()._changed(keys)
    if stored := parameters.get(STORED):
        # The design is kept only for as long as the keys that chose it are.
        planned = Study()._changed(stored["study"])
        planned._stored = stored_design(planned, stored)
        study._stored = planned._changed(study.to_dict())._stored
    return study


def parameters_cell(parameters: Mapping[str, Any]) -> str:
    """Return the source of a cell that holds a reader's study, and that can be edited."""
    kept, study = dict(parameters), study_of(parameters, {})
    for key, other in _GIVES_WAY_TO.items():
        # A value that another key implies would contradict an edit to that key.
        without = {name: value for name, value in kept.items() if name != key}
        if kept.get(other) is not None and study_of(without, {}) == study:
            kept = without
    heading = [
        "# Your study. Change it or add keys, and then run all cells. None means not set.",
        '# A prior is a pair, such as [1, 3] for Beta(1, 3), or {"mean": 0.25, "ess": 4}.',
    ]
    return "\n".join([*heading, *(f"{name} = {value!r}" for name, value in kept.items())])
