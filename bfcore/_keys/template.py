"""The keys written out for people: a commented file to start from, and the book's list."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from bfcore._errors import InputError
from bfcore._keys.checks import hypotheses_of, read_value
from bfcore._keys.keys import KEYS
from bfcore._keys.values import proportion, written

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
    "ordering": "overall",
}
_INTRODUCTION = """\
# A bfcore study. Edit it, and then run: bfcore run THIS_FILE -o report
# Pairs are (control, treatment). The Bayes factor BF01 is null over alternative, so small
# values favour H1. To switch a target off, set it to null.
#
# The choice of test matters. Under "greater", H0 says that the two rates are exactly equal.
# That often gives the smallest trial for your error rates, but a success may then be weak
# Bayesian evidence, or none. Under "superiority", H0 says that the treatment is no better
# than the control, and real evidence (k: {max: 1/3}) usually takes far fewer patients.
# Use "reduction" if the event is harmful, and a negative margin for non-inferiority.
"""
_OTHER_KEYS = """
# The remaining keys show their defaults. To change one, remove the # in front of it.
# A prior is Beta(1, 3), or {mean: 0.25, ess: 4}, or {interval: [0.1, 0.5], mass: 0.9},
# or {historical: 12/40, weight: 0.5}, or a mixture: 0.8 * Beta(4, 16) + 0.2 * Beta(1, 1).
"""


def ordinary_trial(rates: Sequence[str], options: Mapping[str, str]) -> dict[str, str]:
    """Return the settings of a trial with frequentist targets, from the options of ``init``."""
    given: dict[str, Any] = {"p0": None, "alpha": 0.05, "power": 0.8}
    given |= {key: read_value(f"--{key}", text, KEYS[key].read) for key, text in options.items()}
    arms = [read_value("--rates", rate, proportion(ends=True)) for rate in rates]
    p0, margin, stated = given["p0"], given.get("margin"), " ".join(rates)
    if p0 is not None and arms[:-1] in ([], [p0]):
        arms = [p0, arms[-1]]
    elif p0 is not None or len(arms) != 2:
        mend = "give the control and the treatment rate, or --p0 and the treatment rate"
        raise InputError(f"--rates: {stated} does not fit; {mend}")
    test = "greater" if margin is None and p0 is None else "superiority"
    is_higher = round(arms[1] - arms[0], 12) > min(margin or 0, 0)
    settings = {
        "title": "My trial",
        "test": given.get("test", test if is_higher else "reduction"),
        **({} if margin is None else {"margin": margin}),
        # Simon's search puts no lower limit on the first stage.
        **({"rates": arms} if p0 is None else {"p0": p0, "rates": arms[1:], "n_min": 1}),
        "frequentist_alpha": given["alpha"],
        "frequentist_power": given["power"],
        "n_max": KEYS["n_max"].default,
        **dict.fromkeys(("k", "k_f"), "auto"),
        "hold_alpha": True,
        **dict.fromkeys(("power", "alpha")),
        "criterion": "frequentist_expected_n",
        "ordering": "overall",
    }
    level = round(1 - (given["alpha"] or 0) * (1 if settings["test"] == "two-sided" else 2), 12)
    settings |= {"confidence_level": level} if 0.5 <= level <= 0.9999 else {}
    hypotheses = hypotheses_of({name: key.default for name, key in KEYS.items()} | settings)
    if not hypotheses.is_in_h1(arms):
        cause = f"lies outside H1, which is that {hypotheses.h1}; check the test and the margin"
        if arms[0] == arms[1] and not margin:
            cause = "shows no effect; to test non-inferiority, add a margin such as --margin -0.1"
        raise InputError(f"--rates: {stated} {cause}")
    return {key: written(value) for key, value in settings.items()}


def _groups() -> Iterator[tuple[str, list[tuple[str, str, str]]]]:
    """Yield each group's name with its keys, their defaults as written, and their meanings."""
    for group, keys in groupby(KEYS.items(), lambda item: item[1].group):
        yield group, [(name, written(key.default), key.meaning) for name, key in keys]


def _explained(name: str, line: str) -> str:
    meaning = KEYS[name].meaning.replace("`", "")
    return f"\n{textwrap.fill(meaning, 90, initial_indent='# ', subsequent_indent='# ')}\n{line}\n"


def template(settings: Mapping[str, str]) -> str:
    """Return a study file that opens with these settings, and explains every key."""
    parts = [_explained(name, f"{name}: {value}") for name, value in settings.items()]
    parts.append(_OTHER_KEYS)
    for group, keys in _groups():
        parts.append(f"\n# ---- {group} ----\n")
        unset = ((name, default) for name, default, _ in keys if name not in settings)
        parts += [_explained(name, f"# {name}: {default}") for name, default in unset]
    return _INTRODUCTION + "".join(parts)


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
