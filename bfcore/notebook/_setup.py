"""Starting a chapter."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import matplotlib as mpl

from bfcore import _progress, _shipped
from bfcore._errors import StudyWarning
from bfcore._study.keys import KEYS
from bfcore._study.study import Study
from bfcore.plots._style import RC


def start(variables: Mapping[str, object]) -> Study:
    """Apply the book's figure style, and build a study from the variables that are study keys.

    Study warnings are silenced, since they would print file paths; a chapter shows a result's
    ``warnings`` instead. Progress bars are too, since they differ from run to run.
    """
    mpl.rcParams.update(RC)
    warnings.simplefilter("ignore", StudyWarning)
    _progress.silence()
    return Study(**{key: variables[key] for key in KEYS if key in variables})


def data_path(name: str) -> Path:
    """Return the path of a file that ships in ``data``, such as ``studies/riociguat.yaml``."""
    return _shipped.DATA / name
