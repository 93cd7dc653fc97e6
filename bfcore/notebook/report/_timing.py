"""What happens if a look falls a few patients early or late."""

import math
from collections.abc import Iterator
from operator import lt

import pandas as pd

from bfcore._design.design import Looks, looks_text
from bfcore._model.lattice import MAX_LATTICE_SIZE
from bfcore._study.result import Result
from bfcore.notebook.report import _words as words

_MOST_MOVED_SINGLY = 4
_MANY_OUTCOMES = 1_000_000  # from here on, each further row costs seconds


def _moved(looks: Looks, which: range, shift: tuple[int, ...]) -> Looks | None:
    """Move some looks. Of two that meet or cross, keep the later; None if the last cannot move."""
    *interims, final = (
        tuple(map(sum, zip(size, shift, strict=True))) if look in which else size
        for look, size in enumerate(looks)
    )
    if min(final) < 1 or max(final) > MAX_LATTICE_SIZE:
        return None
    kept = [final]
    for size in reversed(interims):
        if min(size) >= 1 and all(map(lt, size, kept[-1])):
            kept.append(size)
    return tuple(reversed(kept))


def _changes(looks: Looks) -> Iterator[tuple[str, range, tuple[int, ...]]]:
    last, arms = len(looks) - 1, len(looks[0])
    groups = {f"Look {look + 1}": range(look, look + 1) for look in range(last)}
    if len(looks) > _MOST_MOVED_SINGLY:
        groups = {"All interim looks": range(last)}
    groups["Final look"] = range(last, last + 1)
    is_brief = len(groups) > 2 or sum(map(math.prod, looks)) > _MANY_OUTCOMES
    for name, which in groups.items():
        for by in (-3, 3) if is_brief else (-3, -1, 1, 3):
            yield f"{name}: {abs(by)} {'early' if by < 0 else 'late'}", which, (by,) * arms
    if arms == 2 and not is_brief:
        yield "Control +1, treatment −1", range(len(looks)), (1, -1)
        yield "Control −1, treatment +1", range(len(looks)), (-1, 1)


def evaluated(result: Result) -> dict[str, Result]:
    """Return the plan and each change to it that is possible, evaluated exactly."""
    plan, results = result.design.looks, {"As planned": result}
    for name, which, shift in _changes(plan):
        if (looks := _moved(plan, which, shift)) and looks != plan:
            results[name] = result.study.evaluate(looks)
    return results


def table(results: dict[str, Result]) -> pd.DataFrame:
    """Return one row for the plan and for each change."""
    rows = {}
    for name, result in results.items():
        found, looks = result.characteristics, result.design.looks
        missed = [words.TARGETS[key] for key in words.missed_keys(result)]
        rows[name] = {
            # A zero-width space lets a long list of looks wrap after each arrow.
            "Looks": looks_text(looks).replace("→", "→\N{ZERO WIDTH SPACE}"),
            "power": found.power,
            "type1_error": found.type1_error,
            "ce_h0": found.ce_h0,
            "expected_n_h0": found.expected_n_h0,
            "Targets missed": ", ".join(missed) or "none",
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Change")


def caption(results: dict[str, Result]) -> str:
    """Say what the rows of `table` mean."""
    plan = results["As planned"].design.looks
    text = "Exact characteristics if looks fall early or late by this many patients"
    if len(plan[0]) == 2:
        text += " in each arm. Sizes are per arm, or (control, treatment)"
    if any(len(result.design.looks) < len(plan) for result in results.values()):
        text += ". A look is dropped if it would have no patients, or would reach the next one"
    if max(plan[-1]) + 3 > MAX_LATTICE_SIZE:
        text += f". Looks beyond {MAX_LATTICE_SIZE:,} patients in an arm cannot be evaluated"
    return f"{text}."


def verdict(results: dict[str, Result]) -> str:
    """Return Markdown on how far the changes move the characteristics."""
    plan, *changed = results.values()
    powers = [result.characteristics.power for result in results.values()]
    error = max(result.characteristics.type1_error for result in results.values())
    text = (
        f"Over the rows of the table, the lowest power is {words.percent(min(powers))} and the "
        f"highest type-I error is {words.percent(error)}."
    )
    if not words.has_targets(plan.study):
        return text
    failing = sum(bool(result.missed) for result in changed)
    already = " The plan itself misses a target." if plan.missed else ""
    verb = "misses" if failing <= 1 else "miss"
    tried = words.counted(len(changed), "change")
    return f"{text} Of the {tried}, **{failing or 'none'} {verb} a target**.{already}"
