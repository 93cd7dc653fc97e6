"""Exact Bayes factor designs for phase II trials with binary endpoints.

Pairs are (control, treatment), and BF01 is null over alternative. Start from `Study`.
"""

from importlib import import_module
from types import ModuleType

from bfcore import _shipped
from bfcore._core.paths import hypergeometric
from bfcore._errors import InfeasibleError, InputError, StudyWarning
from bfcore._study.analysis import Analysis
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore._study.sweep import sweep

__version__ = _shipped.VERSION
__all__ = [
    "Analysis",
    "InfeasibleError",
    "InputError",
    "Result",
    "Study",
    "StudyWarning",
    "hypergeometric",
    "sweep",
]


def __getattr__(name: str) -> ModuleType:
    # Loaded on first use, so that importing bfcore loads neither matplotlib nor pandas.
    if name in ("plots", "published", "tables"):
        return import_module(f"bfcore.{name}")
    raise AttributeError(f"module 'bfcore' has no attribute {name!r}")
