"""Results as pandas DataFrames. Numbers stay numbers, at full precision."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby

import numpy as np
import pandas as pd

from bfcore._core.bayes_factors import Model
from bfcore._core.design import Design, as_prior, characteristics, check_design, courses
from bfcore._core.priors import FixedRates, Prior
from bfcore._core.store import Store
from bfcore._core.summaries import prior_summaries
from bfcore._errors import check_kind
from bfcore._search.last_threshold import one_look
from bfcore._study import comparisons, labels
from bfcore._study.result import Result, check_result, evaluated
from bfcore._study.study import Study
from bfcore._study.to_problem import has_design_priors, has_searched_thresholds, problem_of

__all__ = [
    "admissible",
    "by_size",
    "compare",
    "decisions",
    "fixed_sample",
    "power",
    "priors",
    "scenarios",
    "search",
    "stopping",
    "timing",
]
_FREQUENTIST = ("type1_error", "power", "expected_n", "expected_n_at_rates", "least_power")


def _study_in(given: Study | Result) -> Study:
    study = given.study if isinstance(given, Result) else given
    check_kind(study, Study, "pass a study or its result")
    return study


def _row(result: Result) -> dict[str, object]:
    check_result(result)
    design = result.design
    row: dict[str, object] = {"design": str(design), "final_total": sum(design.looks[-1])}
    return row | asdict(result.characteristics)


def _at_fixed_rates(result: Result, is_asked_for: bool = False) -> dict[str, object]:
    """Return the frequentist columns, with two that tell them from the prior averages."""
    study = result.study
    if not (is_asked_for or study.rates or study.frequentist_alpha):
        return {}
    found = {name: getattr(result.frequentist, name) for name in _FREQUENTIST}
    row: dict[str, object] = {f"frequentist_{n}": v for n, v in found.items() if v is not None}
    shown = labels.shown_values(result).items()
    targets = (f"{key.replace('alpha', 'type1_error')} {v.target}" for key, v in shown if v.target)
    priors = "the design priors" if has_design_priors(study) else "flat default priors"
    return row | {"designed_for": ", ".join(targets), "averages_over": priors}


def compare(results: Mapping[str, Result], *, frequentist: bool = False) -> pd.DataFrame:
    """Return one row per named result: its design, final total and characteristics.

    ``power``, ``type1_error`` and the four columns after them are averages over the design priors.
    A study with ``rates`` or ``frequentist_alpha`` also gets the ``frequentist_`` columns, which
    are the worst-case type-I error and the values at fixed rates. ``designed_for`` then names the
    columns that had a target, and ``averages_over`` says whether anyone chose the priors.

    Args:
        results: Results by the names that will index the rows.
        frequentist: Add the frequentist columns for every study.

    Examples:
        >>> study = Study(design_control=(1, 3), design_treatment=(3, 1))
        >>> table = compare({"paper": study.evaluate([(10, 10), (34, 34)])})
        >>> float(table.loc["paper", "power"].round(4))
        0.8314
    """
    check_kind(results, Mapping, 'pass results by name, as in {"first": result}')
    rows = [_row(result) | _at_fixed_rates(result, frequentist) for result in results.values()]
    return pd.DataFrame(rows, index=list(results))


def fixed_sample(result: Result) -> pd.DataFrame:
    """Return `compare` for a result and the fixed-sample designs that meet its targets.

    ``Fixed, smallest`` is the like-for-like rival. ``Fixed, sustained`` also meets them at the next
    ``sustain`` sizes. A row is left out if there is no such design, or if it repeats another.
    """
    check_result(result)
    return compare(comparisons.beside_rivals(result, comparisons.rivals(result)), frequentist=True)


def timing(result: Result) -> pd.DataFrame:
    """Return `compare` for looks that fall a few patients early or late, and what they miss."""
    check_result(result)
    results = comparisons.moved(result)
    missed = ["; ".join(each.missed) for each in results.values()]
    return compare(results, frequentist=True).assign(missed=missed)


def scenarios(result: Result) -> pd.DataFrame:
    """Return what happens with no effect, half the planned effect, all of it, and harm.

    A row has the true rates, the chances ``futility_1``, ``efficacy_1`` and so on of each stop at
    each look, the chance of ``success``, and ``expected_n``. With no ``rates``, the means of the
    design prior under H1 stand in for them.

    Examples:
        >>> study = Study(rates=(0.2, 0.4), k=[None, 1.28], k_f=[2.3, 3])
        >>> result = study.evaluate([(20, 20), (56, 56)])
        >>> scenarios(result).set_index("scenario").success["The planned effect"].round(4).item()
        0.8005
    """
    check_result(result)
    model = result.design.model
    cases = comparisons.scenarios(model, result.study.rates)
    rates = [FixedRates((case.control, case.treatment)[-len(model.arm_names) :]) for case in cases]
    rows = []
    for case, course in zip(cases, courses(result.design, rates, Store()), strict=True):
        row: dict[str, object] = {"scenario": case.name}
        row |= {"control_rate": case.control, "treatment_rate": case.treatment}
        for look, stops in enumerate(zip(course.futility, course.efficacy, strict=True), 1):
            row[f"futility_{look}"], row[f"efficacy_{look}"] = stops
        rows.append(row | {"success": course.success, "expected_n": course.expected_n})
    return pd.DataFrame(rows)


def power(result: Result) -> pd.DataFrame:
    """Return the chance of success by control rate and risk difference; NaN beyond 0 or 1."""
    check_result(result)
    design = result.design
    controls, gaps = comparisons.power_grid(result)
    rows = {}
    for control in controls:
        inside = {gap: rate for gap in gaps if 0 <= (rate := round(control + gap, 12)) <= 1}
        arms = [[control], list(inside.values())][-len(design.model.arm_names) :]
        chances = design.success_chance(*arms).ravel().tolist() if inside else []
        rows[control] = dict(zip(inside, chances, strict=True))
    table = pd.DataFrame(
        [[row.get(gap) for gap in gaps] for row in rows.values()], controls, gaps, float
    )
    return table.rename_axis(index="control_rate", columns="difference")


def stopping(
    design: Design, truths: Mapping[str, Prior | Sequence[float]] | None = None
) -> pd.DataFrame:
    """Return one row per look: its sizes, and how trials end there under each design prior.

    The ``ending`` columns are the distribution of the trial's final size.

    Args:
        design: Usually ``result.design``.
        truths: Priors or true rates to use in place of the design priors, by the names that
            will start their columns.
    """
    check_design(design)
    table = pd.DataFrame(design.looks, columns=list(design.model.arm_names))
    table.insert(0, "look", range(1, len(table) + 1))
    truths = truths or {"h0": design.model.design_h0, "h1": design.model.design_h1}
    found = courses(design, [as_prior(design.model, truth) for truth in truths.values()], Store())
    for name, course in zip(truths, found, strict=True):
        for column in ("futility", "efficacy", "ending"):
            table[f"{name}_{column}"] = getattr(course, column)
    return table


def _decision_runs(design: Design, look: int) -> Iterator[tuple[int, int, int, str]]:
    """Yield each control count's runs of treatment counts that share a decision."""
    is_last = look == len(design.looks) - 1
    efficacy, futility = map(np.atleast_2d, design.regions(look))
    names = ("inconclusive" if is_last else "continue", "futility", "efficacy")
    codes = futility + 2 * (efficacy & (is_last or design.rule.stop_for_efficacy))
    for control, row in enumerate(codes.tolist()):
        start = 0
        for code, run in groupby(row):
            end = start + len(list(run))
            yield control, start, end - 1, names[code]
            start = end


def decisions(design: Design) -> pd.DataFrame:
    """Return the rule in whole numbers: a row per look, control count and run of treatment counts.

    Runs include both ends. A single-arm design has no control columns.

    Examples:
        >>> design = Study(p0=0.2, test="superiority", k=1 / 3).evaluate([17, 37]).design
        >>> decisions(design).iloc[0].tolist()[2:] == [0, 3, "futility"]
        True
    """
    check_design(design)
    rows = [
        (look + 1, size[0], size[-1], *run)
        for look, size in enumerate(design.looks)
        for run in _decision_runs(design, look)
    ]
    sizes = ["look", "control_patients", "treatment_patients"]
    counts = ["control_responders", "treatment_responders_from", "treatment_responders_to"]
    table = pd.DataFrame(rows, columns=[*sizes, *counts, "decision"])
    return table if design.model.p0 is None else table.drop(columns=[sizes[1], counts[0]])


def priors(model: Model) -> pd.DataFrame:
    """Return one row for each of the four priors, as it is after truncation.

    ``mass`` is the share of the Beta prior that lies in its hypothesis. The control rate, the
    treatment rate and their difference (treatment minus control) each get an exact mean and a
    central 95% interval that is good to about 0.001.
    """
    check_kind(model, Model, "pass study.model")
    rows = {}
    for name in ("design_h0", "design_h1", "analysis_h0", "analysis_h1"):
        prior = getattr(model, name)
        rows[name] = {"prior": str(prior), "mass": prior.mass} | {
            f"{quantity}_{statistic}": value
            for quantity, summary in prior_summaries(prior, model.p0).items()
            for statistic, value in summary._asdict().items()
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def search(result: Result) -> pd.DataFrame:
    """Return why a calibrated design won: one row for each final size that could have beaten it.

    A row is the best feasible design so far, or the nearest miss among the designs that were small
    enough to win, with the target ``missed`` and the value ``reached``. In a sequential search, a
    row with one look means that the fixed-sample design already ruled that final size out. A long
    search leaves out the sizes that its bounds rule out. With searched thresholds, only the
    successive best designs have a row.
    """
    check_result(result)
    rows = []
    for design, expected_n, miss in result._search.steps if result._search else ():
        feasible = "chosen" if design == result.design else "feasible, but beaten"
        looks = design.looks
        why = (f"misses {miss}", miss.target.key, miss.reached) if miss else (feasible, None, None)
        rows.append((str(design), looks, sum(looks[-1]), expected_n, *why))
    columns = ["design", "looks", "final_total", "expected_n", "verdict", "missed", "reached"]
    return pd.DataFrame(rows, columns=columns)


def admissible(study: Study | Result) -> pd.DataFrame:
    """Return the admissible designs, from minimax to optimal.

    Each minimises q * final total + (1 - q) * expected size for q from ``lowest_weight`` to
    ``highest_weight``. ``expected_n`` is that of the study's ``criterion`` (E[N|H0] for
    ``minimax``). The search is global, whatever ``search`` says. Given ``looks`` set only the
    number of looks. Searched thresholds get the columns ``k`` and ``k_f``. The other columns are
    those of `compare`. A result stands for its study.

    Examples:
        >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
        >>> admissible(study).design.tolist()
        ['41→76 per arm', '28→77 per arm', '26→78 per arm']
    """
    study, rows = _study_in(study), []
    for step, lowest, highest in comparisons.admissible_designs(study):
        weights = {"lowest_weight": lowest, "highest_weight": highest}
        extra = {"looks": step.design.looks, "expected_n": step.expected_n} | weights
        if has_searched_thresholds(study):
            extra |= {"k": step.design.rule.k, "k_f": step.design.rule.k_f}
        result = evaluated(study, step.design, Store())
        rows.append(_row(result) | extra | _at_fixed_rates(result))
    return pd.DataFrame(rows)


def by_size(study: Study | Result) -> pd.DataFrame:
    """Return the fixed-sample characteristics at each size of the study's grid, up to ``n_max``.

    ``frequentist_power`` is included if the study has ``rates``. In place of the free grid, whose
    sizes form no sequence, the grid of totals is used. A searched ``k`` is the strictest that
    reaches the power at each size.
    """
    study = _study_in(study)
    grid = "totals" if study.grid == "free" else study.grid
    fixed = comparisons.fixed_study(study)._changed({"grid": grid, "n_max": study.n_max})
    rows, store, problem = [], Store(), problem_of(fixed, study.model)
    for size in problem.grid.sizes:
        design = one_look(problem, size, store).design
        found = characteristics(design, store)
        row = {"size": size, "total": sum(size)}
        row |= {name: getattr(found, name) for name in ("power", "type1_error", "ce_h0")}
        if study.rates:
            (course,) = courses(design, [FixedRates(study.rates)], store)
            row["frequentist_power"] = course.success
        rows.append(row)
    return pd.DataFrame(rows)
