"""The keys written out for people: a commented file to start from, and the book's list."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from bfcore._errors import InputError
from bfcore._study.checks import read_value
from bfcore._study.keys import KEYS
from bfcore._study.values import proportion, written

STARTING_POINT = {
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
# or {historical: 12/40, weight: 0.5}, or a mixture of them:
# {mixture: [{weight: 0.8, prior: [4, 16]}, {weight: 0.2, prior: [1, 1]}]}.
"""


def ordinary_trial(
    rates: Sequence[str], p0: str | None = None, alpha: str = "0.05", power: str = "0.8"
) -> dict[str, str]:
    """Return the settings of a trial with frequentist targets and searched thresholds."""

    def read(option: str, value: str) -> float:
        return read_value(f"--{option}", value, proportion(ends=option == "rates"))

    arms, stated = [read("rates", rate) for rate in rates], " ".join(rates)
    if p0 is not None and arms[:-1] in ([], [read("p0", p0)]):
        arms = [read("p0", p0), arms[-1]]
    elif p0 is not None or len(arms) != 2:
        mend = "give the control and the treatment rate, or --p0 and the treatment rate"
        raise InputError(f"--rates: {stated} does not fit; {mend}")
    if arms[0] == arms[1]:
        raise InputError(f"--rates: {stated} shows no effect; give the rate that you hope for")
    settings = {
        "title": "My trial",
        "test": "greater" if arms[1] > arms[0] else "reduction",
        "rates": arms if p0 is None else arms[1:],
        **dict.fromkeys(("k", "k_f"), "auto"),
        **dict.fromkeys(("power", "alpha")),
        "frequentist_power": read("power", power),
        "frequentist_alpha": read("alpha", alpha),
        "criterion": "frequentist_expected_n",
    }
    # Simon's search puts no lower limit on the first stage.
    settings |= {} if p0 is None else {"p0": arms[0], "n_min": 1}
    return {key: written(value) for key, value in settings.items()}


def _groups() -> Iterator[tuple[str, list[tuple[str, str, str]]]]:
    """Yield each group's name with its keys, their defaults as written, and their meanings."""
    for group, keys in groupby(KEYS.items(), lambda item: item[1].group):
        yield group, [(name, written(key.default), key.meaning) for name, key in keys]


def template(settings: Mapping[str, str]) -> str:
    """Return a study file with these settings, which explains every key."""
    lines = [_INTRODUCTION.rstrip()]
    for group, keys in _groups():
        lines += ["", f"# ---- {group} ----"]
        for name, default, meaning in keys:
            comment = textwrap.wrap(
                meaning.replace("`", ""), 88, initial_indent="# ", subsequent_indent="# "
            )
            setting = f"{name}: {settings[name]}" if name in settings else f"# {name}: {default}"
            lines += ["", *comment, setting]
    return "\n".join(lines) + "\n"


def key_tables() -> str:
    """Return Markdown with a table of keys for each group."""
    lines = []
    for group, keys in _groups():
        lines += [f"### {group}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        lines += [
            f"| `{name}` | `{default}` | {meaning.replace('|', '&#124;')} |"
            for name, default, meaning in keys
        ]
        lines.append("")
    return "\n".join(lines)


def key_help() -> str:
    """Return the keys as the closing, literal block of a class's docstring."""
    keys = (key for _, group in _groups() for key in group)
    entries = (f"{name}: {meaning.replace('`', '')}" for name, _, meaning in keys)
    wrapper = textwrap.TextWrapper(88, initial_indent=" " * 8, subsequent_indent=" " * 12)
    return "\n    The keys::\n\n" + "\n".join(map(wrapper.fill, entries))
