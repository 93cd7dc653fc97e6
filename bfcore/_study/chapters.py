"""The book's chapters, their parameters, and how much of a study each can take."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from bfcore import _shipped
from bfcore._core.priors import Mixture
from bfcore._study import checks
from bfcore._study.keys import KEYS, POSTERIOR_KEYS

REPORT = "your-trial"
_NO_NUMBER = ("title", "event", "dropout", "observed")  # a design is the same without them
_PER_ARM_KEYS = (
    "p0",
    "rates",
    "null_rates",
    "looks",
    "observed",
    "allocation",
    "grid",
    "n_min",
    "n_max",
)


def chapter_names() -> list[str]:
    """Return the executable chapters, in the order of the table of contents."""
    lines = (_shipped.ROOT / "_toc.yml").read_text(encoding="utf-8").splitlines()
    pages = (line.rpartition("book/")[2] for line in lines if "book/" in line)
    return [page for page in pages if (_shipped.BOOK / f"{page}.ipynb").exists()]


@cache
def _parameters_cell(chapter: str) -> str:
    notebook = json.loads((_shipped.BOOK / f"{chapter}.ipynb").read_text(encoding="utf-8"))
    (cell,) = (c for c in notebook["cells"] if "parameters" in c["metadata"].get("tags", ()))
    return "".join(cell["source"])


def defaults_of(chapter: str) -> dict[str, Any]:
    """Return the variables of a chapter's parameters cell."""
    variables: dict[str, Any] = {}
    exec(_parameters_cell(chapter), {}, variables)  # our own plain assignments
    return dict(json.loads(json.dumps(variables)))  # as lists: papermill passes a tuple as text


class Fit(NamedTuple):
    """The keys that a chapter runs with, and those of the reader's that it sets aside."""

    keys: dict[str, Any]
    set_aside: tuple[str, ...]


def _is_basic(key: str, value: object) -> bool:
    """Whether a value lies within the paper's setting, which the teaching chapters keep to."""
    if key == "k":
        return isinstance(value, float) and value < 1
    if key == "k_f":
        return isinstance(value, float) and value > 1
    return value != "reduction" and not isinstance(value, Mixture)


def fit(chapter: str, written: Mapping[str, object]) -> Fit:
    """Return what a chapter makes of some study keys.

    It takes the keys in its parameters cell. Only with ``p0 = None`` there does it take one arm or
    two, and only with ``margin`` there does it take values beyond the paper's setting.
    """
    own = checks.read_keys({k: v for k, v in defaults_of(chapter).items() if k in KEYS})
    asked = checks.read_keys(written)
    usable = set(own)
    if "margin" not in own:
        # Such a chapter takes a posterior threshold as the k or k_f that it implies.
        for key, posterior in POSTERIOR_KEYS.items():
            if key in own and posterior not in own and asked.get(posterior) is not None:
                implied = checks.with_defaults(checks.read_keys(written))[key]
                if _is_basic(key, implied):
                    asked[key] = implied
                    del asked[posterior]
                    asked.pop("prior_odds_h1", None)
        usable -= {key for key in asked if key != "title" and not _is_basic(key, asked[key])}
    has_other_arms = (asked.get("p0", own.get("p0")) is None) != (own.get("p0") is None)
    if has_other_arms and ("p0" not in own or own["p0"] is not None):
        usable -= {key for key in _PER_ARM_KEYS if not isinstance(asked.get(key), int)}
    keys = own | {key: value for key, value in asked.items() if key in usable}
    for key, posterior in POSTERIOR_KEYS.items():
        if keys.get(posterior) is not None and key not in asked:
            keys.pop(key, None)
    if keys.get("rates") is None:  # what needs the rates goes with them
        keys.pop("frequentist_power", None)
        if keys.get("criterion") == "frequentist_expected_n" and keys.get("p0") is None:
            del keys["criterion"]
    differing = (key for key in asked if key not in _NO_NUMBER and asked[key] != keys.get(key))
    return Fit(keys, tuple(key for key in differing if asked[key] != KEYS[key].default))
