"""When to warn about a study's keys, its design or its analysis. messages.py has the wording."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bfcore._core.bayes_factors import PRIOR_ROLES, Model
from bfcore._core.design import Design, courses, stops_of
from bfcore._core.frequentist import least_power, worst_type1_error
from bfcore._core.priors import FLAT, Beta, FixedRates
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._errors import Caution
from bfcore._keys.checks import hypotheses_of, implied_odds, rates_for
from bfcore._keys.keys import KEYS, SEARCH_KEYS
from bfcore._keys.values import Searched
from bfcore._search.calibrate import best_or_none
from bfcore._search.problem import ROUNDING, Step
from bfcore._study import labels
from bfcore._study.phrases import claim_label
from bfcore._study.to_problem import (
    has_design_priors,
    has_searched_thresholds,
    minimised,
    problem_of,
    targets_of,
)

if TYPE_CHECKING:
    from bfcore._study.analysis import Analysis
    from bfcore._study.result import Result
    from bfcore._study.study import Study

_LEAST_MASS = 0.1
_ONE_SIDED_NULL = {"greater": "superiority", "less": "reduction"}


def _idle_keys(study: Study) -> Iterator[tuple[str, str]]:
    """Yield each key that this study has no use for, with the reason."""
    kind = f"a {'two-arm' if study.p0 is None else 'single-arm'} study with test: {study.test}"
    for role in sorted(
        set(PRIOR_ROLES) - set(hypotheses_of(vars(study)).roles), key=PRIOR_ROLES.index
    ):
        for purpose in ("design", "analysis"):
            yield f"{purpose}_{role}", f"{kind} has no such prior"
    if (study.stages if study.looks is None else len(study.looks)) == 1:
        yield from (
            (key, "there is no interim look") for key in ("stop_for_efficacy", "binding_futility")
        )
    elif isinstance(study.k, tuple) and not any(study.k[:-1]):
        yield "stop_for_efficacy", "k lists no interim threshold"
    if study.p0 is not None:
        for key in ("null_rates", "power_rates", "borrow"):
            yield key, "p0 is the only control rate"
    if study.alpha is None and study.frequentist_alpha is None:
        yield "hold_alpha", "there is no target for the type-I error"
    if study.looks is not None:
        return
    if study.p0 is not None:
        yield from ((key, "there is only one arm") for key in ("allocation", "grid"))
    elif study.grid == "free":
        yield "allocation", "grid: free sizes each arm on its own"
    if study.stages == 1:
        yield from ((key, "there is only one stage") for key in ("search", "cushion", "criterion"))
        return
    if study.search == "anchor" and study.criterion == "minimax":
        yield "criterion", "search: anchor settles the final size itself; use search: global"
    yield "sustain", "it applies only with stages: 1"
    if study.search != "anchor" or study.power is None:
        yield "cushion", "it applies only with search: anchor and a power target"


def overridden_stages(given: Mapping[str, Any]) -> Iterator[Caution]:
    """Warn of ``stages: 2`` beside a ``timing`` for more looks, which stored files may hold."""
    if given.get("stages") == 2 and (stages := len(given.get("timing") or ()) + 1) > 2:
        yield Caution("ignored", {"key": "stages", "why": f"timing asks for {stages} looks"})


def ignored_keys(study: Study) -> list[Caution]:
    """Return a caution for each key that is set, but has no effect."""
    idle = ((key, why) for key, why in _idle_keys(study) if study._is_set(key))
    return [Caution("ignored", {"key": key, "why": why}) for key, why in idle]


def unsearched(study: Study, has_searched_thresholds: bool) -> Iterator[Caution]:
    """Name the search keys that are set, for looks that were given."""
    in_use = ("criterion",) if has_searched_thresholds else ()
    if idle := [key for key in SEARCH_KEYS if study._is_set(key) and key not in in_use]:
        yield Caution("unsearched", {"keys": idle})


def thin_priors(study: Study, model: Model, purpose: str) -> Iterator[Caution]:
    """Name each stated prior that truncation cuts down to under a tenth."""
    rates = rates_for(vars(study), purpose)
    under_h1 = [rates[arm] for arm in model.arm_names]
    under_h0 = [rates[f"null_{arm}"] for arm in model.arm_names]
    # One prior for both sides has to be thin on one of them, and it should be H0.
    stated = {"h0": under_h0 if under_h0 != under_h1 else [], "h1": under_h1}
    for side, shapes in stated.items():
        if any(rate != FLAT for rate in shapes):
            mass = getattr(model, f"{purpose}_{side}").mass
            if mass < _LEAST_MASS - 1e-12:  # exactly 1/10 is not under
                facts = {"purpose": purpose, "hypothesis": side.upper(), "mass": mass}
                yield Caution("thin_prior", facts)


def about_bayes_factor(study: Study, model: Model) -> Iterator[Caution]:
    """Yield the cautions about what the Bayes factor, or a posterior threshold, means."""
    yield from thin_priors(study, model, "analysis")
    if isinstance(shapes := study.borrow, Beta) and max(shapes) <= 1 and shapes.a != shapes.b:
        yield Caution("nothing_borrowed", {"prior": shapes})
    if model.has_point_null:
        pair = ["analysis_control", "analysis_null"]
        if study.p0 is None and len(stated := [key for key in pair if study._is_set(key)]) == 1:
            (missing,) = set(pair) - set(stated)
            yield Caution("half_borrowed", {"stated": stated[0], "missing": missing})
        return
    for arm in model.arm_names:
        pair = [f"analysis_{arm}", f"analysis_null_{arm}"]
        for given, missing in (pair, pair[::-1]):
            if study._is_set(given) and not study._is_set(missing):
                facts = {"stated": given, "missing": missing, "prior": getattr(study, given)}
                yield Caution("prior_on_one_side", facts)
    has_posterior = study.posterior_efficacy is not None or study.posterior_futility is not None
    odds = implied_odds(vars(study)) if has_posterior and not study._is_set("prior_odds_h1") else 1
    if not math.isclose(odds, 1, rel_tol=1e-6):
        yield Caution("prior_odds", {"implied": odds})


_FAR_ABOVE = 2.0  # times the target
_ABOVE_ANY_USUAL = 0.2
_FAR_BELOW = 0.1


def empty_regions(design: Design, store: Store) -> Iterator[Caution]:
    """Name the decisions that no outcome leads to."""
    can_succeed, can_fail, idle, certain = False, False, [], []
    for look, (_, efficacy, futility) in enumerate(stops_of(design, store), 1):
        succeeds, fails = bool(efficacy.any()), bool(futility.any())
        can_succeed, can_fail = can_succeed or succeeds, can_fail or fails
        if look < len(design.looks):
            idle += [look] * (not (succeeds or fails))
            certain += [look] * bool(np.all(efficacy | futility))
    if not can_succeed:
        yield Caution("never_succeeds", {"claim": design.model.claim})
    elif not succeeds and not certain:
        yield Caution("hopeless_last_look", {"claim": design.model.claim})
    if not can_fail:
        yield Caution("never_futile", {})
    if idle:
        yield Caution("idle_looks", {"looks": idle})
    if certain:
        yield Caution("certain_stop", {"look": certain[0]})


def hidden_worst_case(
    design: Design, bounds: Mapping[str, float], store: Store
) -> Iterator[Caution]:
    """Warn of a worst-case type-I error that is far above the target, or any usual level."""
    model, alpha = design.model, bounds.get("frequentist_alpha", bounds.get("alpha"))
    limit = max(alpha, min(_FAR_ABOVE * alpha, _ABOVE_ANY_USUAL)) if alpha else _ABOVE_ANY_USUAL
    # A target that the worst case is held to is either met, or named as missed.
    is_held = "frequentist_alpha" in bounds or (alpha and isinstance(model.design_h0, FixedRates))
    views = {} if is_held else {"worst_case": design}
    if model.null_rates != (0, 1):
        views["outside_null_rates"] = replace(design, model=replace(model, null_rates=(0, 1)))
    for kind, view in views.items():
        error, rates = worst_type1_error(view, store, limit)
        if error > limit + ROUNDING:
            yield Caution(kind, {"error": error, "rates": rates, "alpha": alpha})
            return


def at_planned_rates(
    design: Design, rates: tuple[float, ...], expected: float | None, store: Store
) -> Iterator[Caution]:
    """Warn of rates outside H1, or of power there that is far below what was ``expected``."""
    is_in_h1 = design.model.is_in_h1(rates)
    if is_in_h1 and expected is None:
        return
    power = courses(design, [FixedRates(rates)], store)[0].success
    if not is_in_h1:
        is_lower = rates[-1] < design.model.control_rate(rates) and design.model.direction > 0
        yield Caution("rates_outside_h1", {"rates": rates, "power": power, "is_lower": is_lower})
    elif expected and power < expected - _FAR_BELOW:
        average = courses(design, [design.model.design_h1], store)[0].success
        facts = {"rates": rates, "power": power, "expected": expected, "average": average}
        yield Caution("weak_at_rates", facts)


def unused_alpha(
    design: Design, bounds: Mapping[str, float], average: float, store: Store
) -> Iterator[Caution]:
    """Point to searched thresholds if fixed ones use under half of every type-I error allowed."""
    if average >= bounds.get("alpha", np.inf) / 2:
        return
    if bound := bounds.get("frequentist_alpha"):
        if (error := worst_type1_error(design, store, 0.0)[0]) < bound / 2:
            yield Caution("unused_alpha", {"error": error, "bound": bound})
    elif bound := bounds.get("alpha"):
        yield Caution("unused_average_alpha", {"error": average, "bound": bound})


def lax_threshold(design: Design) -> float | None:
    """Return the highest k of a design, if passing it need not be evidence for H1."""
    highest = max(look.thresholds.k or 0 for look in design._schedule)
    return highest if highest * EVIDENCE > 1 + ROUNDING else None


def cost_of_evidence(result: Result) -> Iterator[Caution]:
    """Say what k ≤ 1/3 would take, if a search chose a laxer k. This needs two more searches."""
    study, search, store = result.study, result._search, Store()
    is_searched = search and search.best.design == result.design and isinstance(study.k, Searched)
    if not (search and is_searched and lax_threshold(result.design)):
        return

    def with_evidence(study: Study, *, is_rough: bool) -> Step | None:
        problem = problem_of(study, study.model).with_k_at_most(1 / EVIDENCE)
        return best_or_none(replace(problem, is_rough=is_rough), store)

    facts: dict[str, Any] = {"best": search.best, "strict": with_evidence(study, is_rough=False)}
    # Priors that were chosen for a point null would not carry over to another test.
    has_priors = any(study._is_set(key) for key in KEYS if key.startswith("analysis_"))
    if (test := _ONE_SIDED_NULL.get(study.test)) and not has_priors:
        other = with_evidence(study._changed({"test": test}), is_rough=True)
        facts |= {"test": test, "under_test": other}
    yield Caution("cost_of_evidence", facts)


def drifting_power(study: Study, design: Design, store: Store) -> Iterator[Caution]:
    """Warn if the power is far below its target at a control rate that ``null_rates`` allows."""
    rates, target = study.rates, study.frequentist_power
    if not (rates and target) or study.power_rates or design.model.null_rates == (0, 1):
        return
    (low, high), effect = study.null_rates, rates[1] - rates[0]
    span = max(low, round(-effect, 12)), min(high, round(1 - effect, 12))
    if span[0] <= span[1] and span != (rates[0], rates[0]):
        power, at = least_power(design, rates, span, store)
        if power < target - _FAR_BELOW / 2:
            facts = {"power": power, "rates": at, "target": target, "span": list(span)}
            yield Caution("weak_in_null_rates", facts)


def of_result(result: Result, store: Store) -> Iterator[Caution]:
    """Yield a result's cautions, with the gravest first."""
    study, design, search, model = result.study, result.design, result._search, result.design.model
    found = search.best.design if search else None
    if study.looks and not has_searched_thresholds(study):
        found = Design(model, study.rule, study.looks)
    if study._stored and found != design:
        yield Caution("stored_design", {"found": found})
        search = None
    bounds = {target.key: target.bound for target in targets_of(study, model)}
    yield from (Caution("missed", {"miss": miss}) for miss in result._misses)
    if study.hold_alpha and any(miss.target.is_ceiling for miss in result._misses):
        yield Caution("lowered_on_plan", {})
    yield from empty_regions(design, store)
    yield from hidden_worst_case(design, bounds, store)
    if study.rates is not None:
        expected = study.power or (
            result.characteristics.power if has_design_priors(study) else None
        )
        expected = None if study.frequentist_power else expected
        yield from at_planned_rates(design, study.rates, expected, store)
    yield from drifting_power(study, design, store)
    yield from thin_priors(study, model, "design")
    yield from about_bayes_factor(study, model)
    # Whoever types one k below 1 has chosen it, and knows what it is.
    if (k := lax_threshold(design)) and (k >= 1 or not isinstance(study.k, float)):
        yield Caution("not_evidence", {"k": k, "claim": model.claim})
    lowest = min(look.thresholds.k_f or 1 for look in design._schedule)
    if lowest < 1 - ROUNDING:
        yield Caution("futility_favours_h1", {"k_f": lowest})
    if (
        search
        and not has_searched_thresholds(study)
        and bounds.keys() & {"power", "frequentist_power"}
    ):
        yield from unused_alpha(design, bounds, result.characteristics.type1_error, store)
    averages = minimised(study).keys() & {"expected_n_h0", "expected_n_h1"}
    is_averaged = bool(averages) and len(design.looks) > 1
    is_averaged &= study.looks is None or bool(study.power or study.frequentist_power)
    is_point = model.p0 is not None and model.has_point_null and "expected_n_h1" not in averages
    if search and study.rates and is_averaged and not is_point and not labels.shows_averages(study):
        yield Caution("averaged_criterion", {})
    yield from study._cautions
    yield from search.cautions if search else ()
    if study.looks is not None:
        yield from unsearched(study, has_searched_thresholds(study))


def of_analysis(analysis: Analysis) -> Iterator[Caution]:
    """Yield the cautions about the analysis priors, and about how the counts fit the plan."""
    study, model, record = analysis.study, analysis.study.model, analysis._record
    yield from study._cautions
    yield from about_bayes_factor(study, model)
    name, *other_name = map(analysis._name_of, record.looks)
    facts = {"size": record.seen.size, "name": name}
    if record.plan is None and analysis._look is None:
        yield Caution("no_plan", {})
    elif other_name:
        said = (d.replace("efficacy", claim_label(model)) for d in analysis.decisions.values())
        facts |= dict(zip(("decision", "other_decision"), said, strict=True))
        yield Caution("look_in_doubt", facts | {"other_name": other_name[0]})
    elif record.is_off_plan:
        yield Caution("off_plan", facts)
    if record.status == "closed":
        yield Caution("closed_early", {})
    if record.is_past_final_size:
        yield Caution("nothing_to_come", {})
    if record.decision == "efficacy" and not record.is_evidence:
        yield Caution("not_evidence", {"k": record.here.thresholds.k, "claim": model.claim})
    for miss in record.excess:
        yield Caution(
            "alpha_cannot_be_held" if record.holds_alpha else "attained_error", {"miss": miss}
        )
    if passed := record.passed:
        if passed.stop == "efficacy":
            yield Caution("past_efficacy_stop", {})
        elif study.binding_futility:
            yield Caution("binding_stop_overruled", {})
        if passed.look is None:
            yield Caution("unreachable", {})
    if study.looks is not None and has_searched_thresholds(study):
        yield Caution("searched_at_looks", {})
    yield from _about_estimates(analysis)


def _about_estimates(analysis: Analysis) -> Iterator[Caution]:
    """Say where an adjustment for the stopping rule does not follow the data."""
    study, effect = analysis.study, analysis._effect
    if study.ordering == "stagewise" and (exact := analysis._exact):
        facts = {"exact": exact.limits, "usual": analysis._usual_interval, "effect": effect}
        if not exact.limits[0] - ROUNDING <= effect <= exact.limits[1] + ROUNDING:
            yield Caution("interval_misses_effect", facts)
        elif exact.set_by_design:
            yield Caution("limit_set_by_design", facts | {"limits": exact.set_by_design})
    if rates := analysis.unbiased:
        adjusted = rates["treatment"] - rates.get("control", study.p0 or 0)
        if adjusted * (effect - (study.p0 or 0)) < -ROUNDING:
            yield Caution("unbiased_reversed", {})
