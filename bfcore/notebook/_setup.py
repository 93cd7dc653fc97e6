"""Starting a chapter, and the plumbing that several chapters need."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib.style

from bfcore import _progress, _shipped
from bfcore._core.design import looks_text
from bfcore._core.lattice import Size
from bfcore._errors import InfeasibleError, InputError, StudyWarning
from bfcore._report.style import RC
from bfcore._study import chapters
from bfcore._study.keys import KEYS
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore.notebook._show import caution


def start(variables: Mapping[str, object], chapter: str | None = None) -> Study:
    """Apply the book's figure style, and build a study from the variables that are study keys.

    Study warnings are silenced, since they would print file paths; a chapter shows a result's
    ``warnings`` instead. Progress bars are too, since they differ from run to run.

    Args:
        variables: Usually ``globals()``.
        chapter: The name of one of the book's chapters. Keys that it cannot honour are then set
            aside, and a box on the page names them.
    """
    matplotlib.style.use(["default", RC])  # a reader's own settings may need TeX, or absent fonts
    warnings.simplefilter("ignore", StudyWarning)
    _progress.silence()
    keys = {key: variables[key] for key in KEYS if key in variables}
    if chapter is not None:
        keys, set_aside = chapters.fit(chapter, keys)
        if set_aside:
            caution(
                f"This chapter cannot use your {', '.join(set_aside)}, and runs with its own "
                "settings in their place. So its numbers are not those of your study: for them, "
                f"run the chapter {chapters.REPORT}."
            )
    return Study(**keys)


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
