"""What becomes of a design that relies on history, if the true control rate is not as it was."""

from dataclasses import replace
from typing import NamedTuple

from bfcore._core.design import Design, for_type1_error, stops_of, success_weight
from bfcore._core.priors import FLAT
from bfcore._core.store import Store
from bfcore._core.worst_case import worst_case
from bfcore._search.last_threshold import with_laxest_k
from bfcore._study.comparisons import planned_rates
from bfcore._study.result import Result
from bfcore._study.to_problem import targets_of

_STEPS = (-0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2)
_ON_CONTROL = ("analysis_control", "analysis_null", "analysis_null_control")


class Drift(NamedTuple):
    """The type-I error and the power at several control rates, with and without the history."""

    rates: list[float]
    worst_rate: float  # where the design's type-I error is highest
    effect: float  # at which the power is taken
    plain: Design | None  # the design without the history, unless that is the same
    columns: list[list[float | None]]  # the error and the power of each; None beyond 0 or 1


def _without_history(result: Result, store: Store) -> Design:
    """Return the same looks under flat priors for the control rate, and for the whole null."""
    flat = dict.fromkeys(_ON_CONTROL, FLAT) | {"borrow": None, "null_rates": (0, 1)}
    study = result.study._changed(flat)
    design = replace(result.design, model=study.model)
    # A threshold that was tuned to the history would make the comparison unfair.
    held = [t for t in targets_of(study, study.model) if t.key == "frequentist_alpha"]
    return with_laxest_k(design, design.rule.last.k_f, held, store) if held else design


def drift(result: Result) -> Drift | None:
    """Return the table for a study that borrows or narrows ``null_rates``; else None."""
    study, design, model, store = result.study, result.design, result.design.model, Store()
    borrows = study.borrow is not None or study._is_set("analysis_control")
    if study.p0 is not None or not (borrows or study._is_set("null_rates")):
        return None
    control, treatment = planned_rates(model, study.rates)
    effect = round(treatment - control, 12)
    plain = _without_history(result, store) if borrows or study.frequentist_alpha else None
    designs = [design, plain] if plain else [design]
    weights = [success_weight(stops_of(for_type1_error(each), store)) for each in designs]
    worst = worst_case(replace(model, null_rates=(0, 1)), weights[0])[1][0]
    near = {*(round(control + step, 12) for step in _STEPS), *study.null_rates}
    rates = sorted({worst, *(rate for rate in near if 0 < rate < 1 and abs(rate - worst) > 5e-4)})
    columns: list[list[float | None]] = []
    for each, weight in zip(designs, weights, strict=True):
        errors = (worst_case(replace(model, null_rates=(rate, rate)), weight)[0] for rate in rates)
        treated = ((rate, round(rate + effect, 12)) for rate in rates)
        columns += [
            [error if error >= 0 else None for error in errors],
            [each.success_chance([c], [t]).item() if 0 <= t <= 1 else None for c, t in treated],
        ]
    return Drift(rates, worst, effect, plain, columns)
