"""Starting a chapter, and the plumbing that several chapters need."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import matplotlib.style

from bfcore import _progress, _shipped
from bfcore._core.design import looks_text
from bfcore._core.lattice import Size
from bfcore._errors import InfeasibleError, InputError, StudyWarning
from bfcore._keys.keys import KEYS
from bfcore._keys.values import each_arm
from bfcore._report.style import RC
from bfcore._search.grid import MAX_SEARCH_SIZE
from bfcore._study import chapters
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore.notebook._guard import assigned, guard, is_parameters
from bfcore.notebook._show import caution, marks

Need = str | tuple[str, Callable[[Study], object]]
DesignNeed = tuple[str, Callable[[Result], object]]

_HIGHER_N_MAX = (300, 400, 600, MAX_SEARCH_SIZE)
_ELSEWHERE = "the chapter your-trial, or the command bfcore design"


def _check_ran(cell: str, variables: Mapping[str, Any]) -> None:
    """Refuse a parameters cell that failed, since it leaves some or all of the earlier values."""
    try:
        exec(cell, dict(variables))  # it may have been run before bfcore was there to watch
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the parameters cell failed ({cause}); mend it, and run it") from None


def _parameters(variables: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """Return the variables that the parameters cell, or papermill's cell after it, assigned.

    IPython keeps the cells that have been run in ``In``. With no such record, every key counts.
    """
    known = {*KEYS, *own, chapters.STORED}
    names: set[str] = set()
    for cell in reversed(variables.get("In", ())):
        if cell.startswith("# Parameters\n") and not names:
            _check_ran(cell, variables)
            names = assigned(cell)
            if retired := sorted(names.intersection(chapters.RETIRED) - known):
                caution(f"This chapter does not use {', '.join(retired)}.")
        elif is_parameters(cell, own):
            _check_ran(cell, variables)
            names |= assigned(cell)
            break
    else:
        names |= known
        if "In" in variables and not known & variables.keys():
            raise InputError("the parameters cell has not been run; run all cells")
    for name in sorted(names - known - {*chapters.RETIRED}):
        for key in difflib.get_close_matches(name.lower(), KEYS, n=1, cutoff=0.85):
            raise InputError(f"{name}: unknown key; did you mean {key}?")
    if strays := [key for key in KEYS if key in variables and key not in names]:
        caution(
            f"The study leaves out {', '.join(strays)}, since only the parameters cell sets keys."
        )
    return {name: variables[name] for name in names & known if name in variables}


def _lacking(needs: Sequence[Need | DesignNeed], subject: Any) -> str:
    """Return the words for the needs that a study or result does not meet."""
    named = [need for need in needs if isinstance(need, str)]
    lacks = [name for name in named if not chapters.NEEDS[name](subject)]
    # A chapter's own tests may rely on the named needs, and on the tests before them.
    tested = (need[0] for need in needs if not isinstance(need, str) and not need[1](subject))
    return " and ".join(lacks) or next(tested, "")


def _higher_n_max(study: Study, failure: str) -> list[int]:
    """Return the values of ``n_max`` that are worth a try, after a search has failed."""
    enough = [int(n) for n in re.findall(r"Raise n_max to (\d+)", failure)]
    # The two-step search may only lack room for its cushion, and then it names no size.
    if study.grid == "free" or not (enough or "no anchor" in failure):
        return enough
    return enough + [n for n in _HIGHER_N_MAX if n > max(*enough, *each_arm(study.n_max, 2))]


def _fitted(
    study: Study, needs: Sequence[Need], wants_design: bool, may_raise: bool
) -> Study | Result | str:
    """Return the study or its result, with ``n_max`` raised if need be; or else say why not."""
    tried, best, failure, higher = study, None, "", list[int]()
    while True:
        try:
            if lacks := _lacking(needs, tried):
                lead = f"{failure} But this chapter" if failure else "It"
                return best or f"{lead} needs {lacks}. For your study, use {_ELSEWHERE}."
            if failure and not may_raise:  # so the page can follow the advice
                return failure
            best = tried.calibrate() if wants_design else tried
            if not (failure and _may_bind(best)):
                return best
        except InfeasibleError as error:
            failure, higher = str(error), _higher_n_max(tried, str(error))
        if not higher:
            return best or failure
        tried = study._changed({"n_max": higher.pop(0)})


def _may_bind(found: Study | Result) -> bool:
    if isinstance(found, Study):
        found = found._changed({"search": "global"}).calibrate()
    return any(each.kind == "n_max_may_bind" for each in found.cautions)


def _start(
    variables: Any,
    chapter: str | None,
    needs: Sequence[Need],
    design_needs: Sequence[DesignNeed] | None,
) -> Any:
    """Return the reader's study or the example. With ``design_needs``, return its result."""
    matplotlib.style.use(["default", RC])  # a reader's own settings may need TeX, or absent fonts
    warnings.simplefilter("ignore", StudyWarning)  # they would print file paths
    _progress.silence()
    if chapter is None:
        found = _fitted(chapters.study_of(variables, {}), needs, False, False)
        if isinstance(found, str):
            raise InputError(f"This notebook cannot use your study. {found}")
        return found
    guard.watch(chapter)
    example = chapters.example_of(chapter)
    parameters = _parameters(variables, example)
    study = chapters.study_of(parameters, example)
    is_left_alone = parameters.get("n_max") in (None, example.get("n_max"))
    found = _fitted(study, needs, design_needs is not None, is_left_alone)
    if isinstance(found, Result) and (lacks := _lacking(design_needs or (), found)):
        found = f"It needs {lacks}. Your design is {found.design}; for more, use {_ELSEWHERE}."
    if isinstance(found, str):
        if "fixed thresholds" in needs and "k: auto" in found and _ELSEWHERE not in found:
            found += f" To search the thresholds, use {_ELSEWHERE}."
        caution(
            "This chapter cannot use your study, so every number below belongs to its own example. "
            + found
        )
        marks.start()
        guard.is_example = True
        variables.update({name: value for name, value in example.items() if name not in KEYS})
        found = chapters.study_of(example, example)
        found = found if design_needs is None else found.calibrate()
    elif (n_max := (found.study if isinstance(found, Result) else found).n_max) != study.n_max:
        raised = f"No design was found up to n_max = {study.n_max}, so it was raised to {n_max}."
        caution(raised + " That limit may still exclude a better design." * _may_bind(found))
    guard.is_ready = True
    return found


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
            of some words and a test. If one is not met, the chapter's example stands in, and
            everything that the page shows says so.
    """
    return cast(Study, _start(variables, chapter, needs, None))


def start_with_design(
    variables: Mapping[str, object],
    chapter: str,
    *,
    needs: Sequence[Need] = (),
    design_needs: Sequence[DesignNeed] = (),
) -> Result:
    """Do as `start` does, and calibrate the study.

    If no design meets the targets, and the reader has left ``n_max`` alone, it is raised as far as
    ``needs`` allow. The example takes the study's place if there is still no design, or if the
    result fails one of ``design_needs``.
    """
    return cast(Result, _start(variables, chapter, needs, design_needs))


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
