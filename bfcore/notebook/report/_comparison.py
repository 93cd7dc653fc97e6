"""The design beside fixed-sample designs for the same targets, and the patients that it saves."""

from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from bfcore._errors import InfeasibleError, InputError
from bfcore._model.lattice import Size
from bfcore._study.display import chance_text
from bfcore._study.problem import no_effect
from bfcore._study.result import Result
from bfcore._study.sizes import MAX_SEARCH_SIZE, each_arm
from bfcore._study.study import Study
from bfcore.notebook.report import _words as words


class Fixed(NamedTuple):
    """The fixed-sample designs for a study's targets; None where its search finds none.

    A sequential design has to meet its targets at its own sizes only, so ``smallest`` is the
    like-for-like comparison. ``sustained`` is what the study would give with ``stages: 1``.
    """

    study: Study
    smallest: Result | None
    sustained: Result | None


def _simple_ratio(size: Size) -> Size:
    """Return the allocation that attained sizes such as (28, 27) or (37, 72) were aiming at."""
    ratio = min(Fraction(max(size), min(size)).limit_denominator(3), Fraction(100))
    larger, smaller = ratio.as_integer_ratio() if ratio < 10 else (round(ratio), 1)
    return (larger, smaller) if size[0] > size[1] else (smaller, larger)


def _fixed_study(study: Study) -> Study:
    changes: dict[str, object] = {"stages": 1, "looks": None, "futility_h0": None}
    if study.looks is not None:
        # Given looks are not held to the search's keys, so the comparison has to follow them.
        first, final = study.looks[0], study.looks[-1]
        lowest, highest = (each_arm(n, len(final)) for n in (study.n_min, study.n_max))
        changes["n_min"] = tuple(map(min, lowest, first))
        changes["n_max"] = tuple(min(MAX_SEARCH_SIZE, n) for n in map(max, highest, final))
        changes["grid"] = "totals" if study.grid == "free" else study.grid
        if len(final) == 2 and study.allocation == (1, 1):
            changes["allocation"] = _simple_ratio(final)
    return study._with(changes)


def _calibrated(study: Study) -> Result | None:
    try:
        return study.calibrate(progress=False)
    except (InfeasibleError, InputError):  # the second: limits that leave no size to try
        return None


def fixed_designs(result: Result) -> Fixed:
    """Search for the fixed-sample designs that a result is compared with."""
    study = _fixed_study(result.study)
    smallest = _calibrated(study._with({"sustain": 0})) if words.has_targets(study) else None
    return Fixed(study, smallest, _calibrated(study) if smallest and study.sustain else smallest)


def _is_fixed_search(result: Result) -> bool:
    return result.study.looks is None and result.study.stages == 1


def _columns(result: Result, fixed: Fixed) -> dict[str, Result]:
    columns = {"This design": result}
    seen = [result.design.looks] if _is_fixed_search(result) else []
    for name, other in (("Fixed, smallest", fixed.smallest), ("Fixed, sustained", fixed.sustained)):
        if other is not None and other.design.looks not in seen:
            columns[name] = other
            seen.append(other.design.looks)
    return columns


def _cells(result: Result, is_sequential: bool) -> dict[str, str]:
    """Return one column of the table. Rows that can have a target are named by its key."""
    found, frequentist = result.characteristics, result.frequentist
    chances = {
        "power": found.power,
        "alpha": found.type1_error,
        "ce_h0": found.ce_h0,
        "futility_h0": found.futility_h0 if is_sequential or result.study.futility_h0 else None,
        "frequentist_power": frequentist.power,
        "frequentist_alpha": frequentist.type1_error,
    }
    sizes = {"under H0": found.expected_n_h0, "under H1": found.expected_n_h1}
    if (null := no_effect(result.study)) and frequentist.expected_n is not None:
        sizes[f"if every arm has rate {null.rates[0]:g}"] = frequentist.expected_n
    missed = words.missed_keys(result)
    cells = {"Looks": str(result.design), "Most patients in all": str(sum(result.design.looks[-1]))}
    if is_sequential:
        cells |= {f"Expected patients {when}": f"{size:.2f}" for when, size in sizes.items()}
    return cells | {
        key: chance_text(chance) + (" (missed)" if key in missed else "")
        for key, chance in chances.items()
        if chance is not None
    }


def table(result: Result, fixed: Fixed) -> pd.DataFrame:
    """Return the characteristics as text, with a column for the targets and for each design."""
    is_sequential = len(result.design.looks) > 1
    columns = {name: _cells(one, is_sequential) for name, one in _columns(result, fixed).items()}
    cells = pd.DataFrame(columns, index=list(columns["This design"]))
    if words.has_targets(result.study):
        bounds = {
            key: f"{'≤' if key.endswith('alpha') else '≥'}\N{NO-BREAK SPACE}{bound:g}"
            for key in words.TARGETS
            if (bound := getattr(result.study, key)) is not None
        }
        cells.insert(0, "Target", [bounds.get(row, "") for row in cells.index])
    names = {key: words.sentence_case(name) for key, name in words.TARGETS.items()}
    return cells.rename(index=names).rename_axis("Characteristic")


def _change(needed: float, reference: int, digits: int) -> str:
    gap = round(needed - reference, digits)
    if gap == 0:
        return "as many" if needed == reference else "about as many"
    return f"{abs(gap):,.{digits}f} {'fewer' if gap < 0 else 'more'}"


def _needs(result: Result, reference: int) -> str:
    found, most = result.characteristics, sum(result.design.looks[-1])
    if len(result.design.looks) == 1:
        return f"this design needs **{_change(most, reference, 0)}**"
    return (
        f"this design needs on average **{_change(found.expected_n_h0, reference, 2)} under H0** "
        f"and {_change(found.expected_n_h1, reference, 2)} under H1, "
        f"and **{_change(most, reference, 0)} if it runs to the final look**"
    )


def _total(result: Result) -> int:
    return sum(result.design.looks[-1])


def _with_no_comparison(result: Result, fixed: Fixed) -> list[str]:
    reason = "The study sets no target for a fixed-sample design to meet"
    if words.has_targets(fixed.study):
        reason = f"No fixed-sample design meets the targets ({words.search_range(fixed.study)})"
    parts = [f"{reason}, so there is none to compare with."]
    if len(result.design.looks) > 1:
        found, most = result.characteristics, _total(result)
        parts.append(
            f"Against always enrolling all {most:,} patients, the interim looks save on average "
            f"{most - found.expected_n_h0:z,.2f} under H0 and {most - found.expected_n_h1:z,.2f} "
            "under H1."
        )
    return parts


def _sustained(result: Result, smallest: Result, fixed: Fixed) -> str:
    further = f"the next {words.counted(fixed.study.sustain, 'size')} (`sustain`)"
    if fixed.sustained is None:
        return f"No fixed-sample design in that range also meets them at {further}."
    if fixed.sustained.design.looks == smallest.design.looks:
        return f"That fixed design also meets the targets at {further}."
    total = _total(fixed.sustained)
    return (
        f"A fixed design that must also meet the targets at {further} has {total:,} patients. "
        f"Against that, {_needs(result, total).replace('**', '')}. This second comparison is the "
        "less fair one, since this design is not held to the same condition."
    )


def savings(result: Result, fixed: Fixed) -> list[str]:
    """Return paragraphs of Markdown on the patients saved, or spent."""
    smallest = fixed.smallest
    if _is_fixed_search(result):
        parts = ["This is itself a fixed-sample design, so it saves no patients by stopping early."]
        if smallest and smallest.design.looks != result.design.looks:
            parts.append(
                f"The targets are first met with {_total(smallest):,} patients, but not at every "
                f"one of the next {words.counted(fixed.study.sustain, 'size')} (`sustain`)."
            )
        return parts
    if smallest is None:
        parts = _with_no_comparison(result, fixed)
    else:
        parts = [
            f"The smallest fixed-sample design that meets the targets has "
            f"{words.counted(_total(smallest), 'patient')} in all (searched "
            f"{words.search_range(fixed.study)}). Against it, {_needs(result, _total(smallest))}."
        ]
        if result.missed:
            parts[0] += " **The two are not like for like, as this design misses a target.**"
        found = result.characteristics
        least_expected = min(found.expected_n_h0, found.expected_n_h1)
        if len(result.design.looks) > 1 and least_expected > _total(smallest) + 1e-9:
            parts[0] += " So on average it saves no patients under either hypothesis."
        if fixed.study.sustain:
            parts.append(_sustained(result, smallest, fixed))
    if result.study.futility_h0 is not None:
        parts.append("The target for early stopping cannot apply to a fixed design.")
    return parts
