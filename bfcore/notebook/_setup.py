"""Starting a chapter, and the plumbing that several chapters need."""

import ast
import difflib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style

from bfcore import _progress, _shipped
from bfcore._core.design import looks_text
from bfcore._core.lattice import Size
from bfcore._errors import InfeasibleError, InputError, StudyWarning
from bfcore._keys.keys import KEYS
from bfcore._report.style import RC
from bfcore._study import chapters
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore.notebook._show import caution

Need = str | tuple[str, Callable[[Study], object]]
DesignNeed = tuple[str, Callable[[Result], object]]


@contextmanager
def without_traceback() -> Iterator[None]:
    """Make Jupyter show only the message of an error that is about the study, not the code."""
    try:
        yield
    except (InputError, InfeasibleError) as error:
        lines = [f"{type(error).__name__}: {error}"]
        vars(error)["_render_traceback_"] = lambda: lines
        raise


def _assigned(cell: str) -> set[str]:
    try:
        statements = [node for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
    except SyntaxError:
        return set()
    nodes = (node for each in statements for target in each.targets for node in ast.walk(target))
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _parameters(variables: Mapping[str, Any], chapter: str) -> dict[str, Any]:
    """Return the variables that the parameters cell, or papermill's cell after it, assigned.

    IPython keeps the cells that have been run in ``In``. The parameters cell is the latest one that
    assigns most of the chapter's parameters. With no such record, every study key counts.
    """
    own = chapters.defaults_of(chapter).keys()
    known = {*KEYS, *own, chapters.STORED}
    names: set[str] = set()
    for cell in reversed(variables.get("In", ())):
        assigned = _assigned(cell)
        if cell.startswith("# Parameters\n") and not names:
            names = assigned
        elif 2 * len(assigned & own) > len(own):
            names |= assigned
            break
    else:
        names |= known
    for name in sorted(names - known):
        for key in difflib.get_close_matches(name.lower(), KEYS, n=1, cutoff=0.85):
            raise InputError(f"{name}: unknown key; did you mean {key}?")
    if strays := [key for key in KEYS if key in variables and key not in names]:
        caution(
            f"The study leaves out {', '.join(strays)}, since only the parameters cell sets keys."
        )
    return {name: variables[name] for name in names & known if name in variables}


def _begin(variables: Mapping[str, Any], chapter: str | None) -> Study:
    matplotlib.style.use(["default", RC])  # a reader's own settings may need TeX, or absent fonts
    warnings.simplefilter("ignore", StudyWarning)  # they would print file paths
    _progress.silence()
    if chapter is None:
        return chapters.study_of(variables, {})
    return chapters.study_of(_parameters(variables, chapter), chapters.example_of(chapter))


def _lacking(needs: Sequence[Need | DesignNeed], subject: Any) -> str:
    """Return a sentence on the needs that a study or result does not meet, or else nothing."""
    named = [need for need in needs if isinstance(need, str)]
    lacks = [name for name in named if not chapters.NEEDS[name](subject)]
    try:
        # A chapter's own tests may rely on the named needs, and on the tests before them.
        for words, holds in (need for need in needs if not isinstance(need, str)):
            if not lacks and not holds(subject):
                lacks = [words]
    except InfeasibleError as error:
        return str(error)
    return f"It needs {' and '.join(lacks)}." if lacks else ""


def _own_example(variables: Any, chapter: str | None, reason: str) -> Study:
    """Say why the reader's study cannot be used, and put every parameter back."""
    if chapter is None:
        raise InputError(f"This notebook cannot use your study. {reason}")
    caution(
        "This chapter cannot use your study, so every number below belongs to its own example. "
        + reason
    )
    example = chapters.example_of(chapter)
    variables.update({name: value for name, value in example.items() if name not in KEYS})
    return chapters.study_of(example, example)


@without_traceback()
def start(
    variables: Mapping[str, object], chapter: str | None = None, *, needs: Sequence[Need] = ()
) -> Study:
    """Apply the book's figure style, and return the reader's study whole, or else the example.

    Study warnings and progress bars are silenced; a chapter shows a result's ``warnings`` instead.

    Args:
        variables: Usually ``globals()``.
        chapter: The name of one of the book's chapters, whose parameters cell then gives the keys.
            With no name, every variable that is named after a study key counts.
        needs: What the chapter needs of a study. Each is a name such as ``"two arms"``, or a pair
            of some words and a test. If one is not met, a box on the page says so.
    """
    study = _begin(variables, chapter)
    reason = _lacking(needs, study)
    return _own_example(variables, chapter, reason) if reason else study


@without_traceback()
def start_with_design(
    variables: Mapping[str, object],
    chapter: str,
    *,
    needs: Sequence[Need] = (),
    design_needs: Sequence[DesignNeed] = (),
) -> Result:
    """Do as `start` does, and calibrate the study.

    The example also takes its place if no design meets the targets, or if the result fails one of
    ``design_needs``.
    """
    study = _begin(variables, chapter)
    if not (reason := _lacking(needs, study)):
        try:
            result = study.calibrate()
        except InfeasibleError as error:
            reason = str(error)
            if "fixed thresholds" in needs:  # the error may advise searching them
                reason += " To search the thresholds, use the chapter your-trial, not this one."
        else:
            if not (reason := _lacking(design_needs, result)):
                return result
    return _own_example(variables, chapter, reason).calibrate()


def design_or_none(study: Study, about: str = "") -> Result | None:
    """Calibrate a study. If no design meets its targets, say why, and return None.

    The reason is shown on the page after ``about``, and ``bfcore run`` repeats it in the terminal.
    """
    try:
        return study.calibrate()
    except InfeasibleError as error:
        caution(f"{about} {error}".strip())
        return None


def data_path(name: str) -> Path:
    """Return the path of a file that ships in ``data``, such as ``studies/riociguat.yaml``."""
    return _shipped.DATA / name


_PAPERS_LOOKS = ((10, 10), (34, 34))


def two_looks(looks: Sequence[Size] | None, most_per_arm: int) -> tuple[Size, Size]:
    """Return an interim and a final size that are small enough to list every path between them.

    Each change to ``looks`` is shown on the page, with `caution`.

    Args:
        looks: Cumulative sizes, of which the first and the last are kept. With fewer than two,
            or None, the paper's two-arm design 10→34 stands in.
        most_per_arm: The chapter's own limit. A larger design is scaled down to it, and keeps at
            least one patient of each arm in each stage.

    Examples:
        >>> two_looks([(10, 20), (30, 60)], most_per_arm=80)
        ((10, 20), (30, 60))
    """
    if most_per_arm < 2:
        raise InputError(f"most_per_arm: {most_per_arm} leaves no room for two looks; raise it")
    if looks is None or len(looks) < 2:
        looks = _PAPERS_LOOKS
        caution(
            "With no interim look to work from, this chapter uses the paper's design, "
            f"{looks_text(looks)} per arm."
        )
    elif len(looks) > 2:
        caution(f"Of the {len(looks)} looks, this chapter uses only the first and the last.")
    interim, final = tuple(looks[0]), tuple(looks[-1])
    if (scale := most_per_arm / max(final)) >= 1:
        return interim, final
    small_final = tuple(max(2, round(size * scale)) for size in final)
    small_interim = tuple(
        min(max(1, round(size * scale)), last - 1)
        for size, last in zip(interim, small_final, strict=True)
    )
    caution(
        f"This chapter goes through every path, so it limits itself to {most_per_arm} patients "
        f"in an arm. It scales {looks_text((interim, final))} down to "
        f"{looks_text((small_interim, small_final))}, and its numbers are for that smaller design."
    )
    return small_interim, small_final
