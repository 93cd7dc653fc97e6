"""What a design is compared with: other true rates, moved looks, and rival designs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from operator import add, lt
from typing import NamedTuple

from bfcore._core.bayes_factors import TESTS, Model
from bfcore._core.design import Design, Look, characteristics
from bfcore._core.frequentist import no_effect
from bfcore._core.lattice import MAX_LATTICE_SIZE, Size
from bfcore._core.priors import FixedRates, Prior, mean_rates
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._errors import InputError
from bfcore._keys.values import Searched, each_arm
from bfcore._search import calibrate as search
from bfcore._search.calibrate import best_or_none
from bfcore._search.grid import MAX_SEARCH_SIZE
from bfcore._search.last_threshold import hold_type1_error
from bfcore._study.labels import leads_with_rates
from bfcore._study.messages import warn
from bfcore._study.result import Result, evaluated
from bfcore._study.study import Study
from bfcore._study.to_problem import problem_of, targets_of

_CONTROL_RATES = (0.1, 0.3, 0.5, 0.7, 0.9)
_STEPS = {"above": range(6), "below": range(0, -6, -1), "any": (-4, -2, -1, 0, 1, 2, 4)}


class Scenario(NamedTuple):
    """True rates, and what they stand for."""

    name: str
    control: float
    treatment: float


def planned_rates(model: Model, rates: tuple[float, ...] | None) -> tuple[float, ...]:
    """Return the rates to plan for. The means of H1's design prior stand in if there are none."""
    return rates or tuple(round(mean, 2) for mean in mean_rates(model.design_h1))


def scenarios(model: Model, rates: tuple[float, ...] | None) -> list[Scenario]:
    """Return no effect at several control rates, half the planned effect, all of it, and harm.

    Effects run from the edge of H0.
    """
    planned = planned_rates(model, rates)
    control = model.control_rate(planned)
    effect = round(planned[-1] - control - model.shift, 12)
    others = (round(control + step, 12) for step in (-0.1, 0.1, 0.3 if control < 0.5 else -0.3))
    controls = sorted({control, *(rate for rate in others if model.p0 is None and 0 < rate < 1)})
    null = "At the margin" if model.margin else "No effect"
    rows = [(null, rate, model.shift) for rate in controls]
    # Harm lies beyond both the edge of H0 and equal rates, on the side away from H1.
    away = -model.direction
    if TESTS[model.test].alternative_side == "any" and effect < 0:
        away = 1
    harm = away * (max(away * model.shift, 0) + max(abs(effect) / 2, 0.05))
    name = "the planned effect" if rates else "the design prior's mean effect"
    rows += [
        (f"Half {name}", control, model.shift + effect / 2),
        (f"T{name[1:]}", control, model.shift + effect),
        ("Harm" if TESTS[model.test].claim == "efficacy" else "The opposite way", control, harm),
    ]
    possible = ((n, c, gap) for n, c, gap in rows if n != null or 0 <= round(c + gap, 12) <= 1)
    return [Scenario(n, c, round(model.at(c, gap)[-1], 12)) for n, c, gap in possible]


def main_truths(result: Result) -> dict[str, Prior]:
    """Return the two truths that a study is about, the null first, under their headings."""
    model, rates = result.design.model, result.study.rates
    if leads_with_rates(result.study) and rates and (null := no_effect(model, rates)):
        return {"No effect": null, "Planned rates": FixedRates(rates)}
    return {"H0, prior average": model.design_h0, "H1, prior average": model.design_h1}


def power_grid(result: Result) -> tuple[list[float], list[float]]:
    """Return control rates and risk differences that span a design's power curve."""
    study, model, smaller_arm = result.study, result.design.model, min(result.design.looks[-1])
    # A larger trial tells smaller differences apart.
    step = 0.1 if smaller_arm <= 100 else 0.05 if smaller_arm <= 500 else 0.02
    gaps = [round(model.shift + step * n, 12) for n in _STEPS[TESTS[model.test].alternative_side]]
    if model.p0 is not None:
        return [model.p0], gaps
    controls = {*_CONTROL_RATES, *(study.rates or ())[:1]}
    if study.rates and study.power_rates:
        low, high = study.power_rates
        controls |= {low, high, *(n / 20 for n in range(20) if low < n / 20 < high)}
        planned = round(study.rates[1] - study.rates[0], 12)
        gaps = sorted({*gaps, planned}, reverse=gaps[0] > gaps[-1])
    return sorted(controls), gaps


_MOST_MOVED_SINGLY = 4
_MANY_OUTCOMES = 1_000_000  # from here on, each further change costs seconds


def _moved(design: Design, which: range, shift: tuple[int, ...]) -> Design | None:
    """Move some looks. Of two that meet or cross, keep the later; None if the last cannot move."""
    sizes = [tuple(map(add, s, shift)) if i in which else s for i, s in enumerate(design.looks)]
    if min(sizes[-1]) < 1 or max(sizes[-1]) > MAX_LATTICE_SIZE:
        return None
    kept = [len(sizes) - 1]
    for look in reversed(range(len(sizes) - 1)):
        if min(sizes[look]) >= 1 and all(map(lt, sizes[look], sizes[kept[0]])):
            kept.insert(0, look)
    planned = design._schedule
    return design._with_schedule(Look(sizes[look], planned[look].thresholds) for look in kept)


def _changes(design: Design) -> Iterator[tuple[str, range, tuple[int, ...]]]:
    looks = design.looks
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


def moved_designs(design: Design) -> dict[str, Design]:
    """Return each change to the looks that is possible, with the thresholds left as they are."""
    moved = ((name, _moved(design, which, shift)) for name, which, shift in _changes(design))
    return {name: other for name, other in moved if other and other.looks != design.looks}


class Rivals(NamedTuple):
    """The fixed-sample designs for a study's targets; None where its search finds none.

    A sequential design has to meet its targets at its own sizes only, so ``smallest`` is the
    like-for-like comparison. ``sustained`` is what the study would give with ``stages: 1``.
    """

    study: Study
    smallest: Result | None
    sustained: Result | None


def simple_ratio(size: Size) -> Size:
    """Return the allocation that attained sizes such as (28, 27) or (37, 72) were aiming at."""
    ratio = min(Fraction(max(size), min(size)).limit_denominator(3), Fraction(100))
    larger, smaller = ratio.as_integer_ratio() if ratio < 10 else (round(ratio), 1)
    return (larger, smaller) if size[0] > size[1] else (smaller, larger)


def fixed_study(study: Study) -> Study:
    """Return the study with one look, at a size still to be found, and the last thresholds."""
    last = {key: v[-1:] for key in ("k", "k_f") if isinstance(v := getattr(study, key), tuple)}
    return study._changed({"stages": 1, "looks": None, "futility_h0": None} | last)


def _rival_study(study: Study) -> Study:
    changes: dict[str, object] = {}
    if (
        isinstance(study.k, tuple)
        and study.frequentist_alpha
        and (study.frequentist_power or study.power)
    ):
        # A plan's k was tuned to its own looks. The rival gets to tune its own, or it would lose.
        changes["k"] = "auto" if (study.k[-1] or 0) > 1 / EVIDENCE else {"max": 1 / EVIDENCE}
    if study.looks is not None:
        # Given looks are not held to the search's keys, so the comparison has to follow them.
        first, final = study.looks[0], study.looks[-1]
        lowest, highest = (each_arm(n, len(final)) for n in (study.n_min, study.n_max))
        changes["n_min"] = tuple(map(min, lowest, first))
        changes["n_max"] = tuple(min(MAX_SEARCH_SIZE, n) for n in map(max, highest, final))
        changes["grid"] = "totals" if study.grid == "free" else study.grid
        if len(final) == 2 and study.allocation == (1, 1):
            changes["allocation"] = simple_ratio(final)
    return fixed_study(study)._changed(changes)


def sets_a_size(study: Study) -> bool:
    """Whether a study's targets call for a size. With a searched k, only a power target does."""
    targets = targets_of(study, study.model)
    return any(target.is_power or not isinstance(study.k, Searched) for target in targets)


def rivals(result: Result) -> Rivals:
    """Search for the fixed-sample designs that a result is compared with."""
    fixed, store = _rival_study(result.study), Store()

    def calibrated(study: Study) -> Result | None:
        try:
            best = best_or_none(problem_of(study, study.model), store)
        except InputError:  # limits that leave no size to try
            return None
        return best and Result(study, best.design, characteristics(best.design, store))

    smallest = calibrated(fixed._changed({"sustain": 0})) if sets_a_size(fixed) else None
    return Rivals(fixed, smallest, calibrated(fixed) if smallest and fixed.sustain else smallest)


def beside_rivals(result: Result, found: Rivals) -> dict[str, Result]:
    """Return the result and each rival that differs from those before it, by name."""
    results: dict[str, Result] = {"This design": result}
    seen = [result.design.looks] if result.study.looks is None else []
    for name, other in (("Fixed, smallest", found.smallest), ("Fixed, sustained", found.sustained)):
        if other is not None and other.design.looks not in seen:
            results[name] = other
            seen.append(other.design.looks)
    return results


def moved(result: Result) -> dict[str, Result]:
    """Return the plan, and the plan with looks a few patients early or late, by name."""
    study, store, results = result.study, Store(), {"As planned": result}
    for name, design in moved_designs(result.design).items():
        to_hold = targets_of(study, study.model) if study.hold_alpha else ()
        results[name] = evaluated(study, hold_type1_error(design, to_hold, store), store)
    return results


def admissible_designs(study: Study) -> list[search.Admissible]:
    """Return the designs from minimax to optimal, with as many looks as the study has."""
    stages = len(study.looks) if study.looks else study.stages
    problem = problem_of(study._changed({"looks": None, "stages": stages}), study.model)
    found = search.calibrate(
        replace(problem, anchored=False, minimax=False, traces_frontier=True), Store()
    )
    warn(found.cautions)
    return search.admissible(found.steps)
