"""The keys written out for people: a commented file to start from, and the book's list."""

import textwrap
from collections.abc import Iterator
from itertools import groupby

from bfcore._study.keys import KEYS
from bfcore._study.values import written

_STARTING_POINT = {
    "title": "My trial",
    "test": "greater",
    "rates": "[0.25, 0.7]",
    "k": "1/10",
    "k_f": "3",
    "design_control": "Beta(1, 3)",
    "design_treatment": "Beta(3, 1)",
    "power": "0.8",
    "alpha": "0.025",
    "ce_h0": "0.6",
    "n_min": "10",
    "n_max": "200",
}
_INTRODUCTION = """\
# A bfcore study. Edit it, then: bfcore run THIS_FILE -o report
# Pairs are (control, treatment). BF01 is null over alternative.
# A key that is commented out shows its default. null switches a target off.
#
# A prior is Beta(1, 3), or {mean: 0.25, ess: 4}, or {interval: [0.1, 0.5], mass: 0.9},
# or {historical: 12/40, weight: 0.5}.
"""


def _groups() -> Iterator[tuple[str, list[tuple[str, str, str]]]]:
    """Yield each group's name with its keys, their defaults as written, and their meanings."""
    for group, keys in groupby(KEYS.values(), lambda key: key.metadata["group"]):
        yield group, [(key.name, written(key.default), key.metadata["meaning"]) for key in keys]


def template() -> str:
    """Return a study file that explains every key."""
    lines = [_INTRODUCTION.rstrip()]
    for group, keys in _groups():
        lines += ["", f"# ---- {group} ----"]
        for name, default, meaning in keys:
            comment = textwrap.wrap(
                meaning.replace("`", ""), 88, initial_indent="# ", subsequent_indent="# "
            )
            setting = (
                f"{name}: {_STARTING_POINT[name]}"
                if name in _STARTING_POINT
                else f"# {name}: {default}"
            )
            lines += ["", *comment, setting]
    return "\n".join(lines) + "\n"


def key_list() -> str:
    """Return Markdown with a definition list of keys for each group."""
    lines = []
    for group, keys in _groups():
        lines += [f"```{{rubric}} {group}", "```", ""]
        for name, default, meaning in keys:
            lines += [f"`{name}` (default `{default}`)", f": {meaning}", ""]
    return "\n".join(lines)
