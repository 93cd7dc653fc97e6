"""Keys that are valid, but may not be what was meant. No design is needed to see it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bfcore._core.bayes_factors import PRIOR_ROLES, Model
from bfcore._core.design import Design, courses, stops_of, worst_type1_error
from bfcore._core.priors import FLAT, FixedRates
from bfcore._core.rule import EVIDENCE
from bfcore._core.store import Store
from bfcore._errors import Caution
from bfcore._search.problem import ROUNDING
from bfcore._study.checks import hypotheses_of, implied_odds, rates_for
from bfcore._study.keys import SEARCH_KEYS, Keys, is_set

_LEAST_MASS = 0.1


def _idle_keys(keys: Keys) -> Iterator[tuple[str, str]]:
    """Yield each key that this study has no use for, with the reason."""
    kind = f"a {'two-arm' if keys.p0 is None else 'single-arm'} study with test: {keys.test}"
    for role in sorted(
        set(PRIOR_ROLES) - set(hypotheses_of(vars(keys)).roles), key=PRIOR_ROLES.index
    ):
        for purpose in ("design", "analysis"):
            yield f"{purpose}_{role}", f"{kind} has no such prior"
    if (keys.stages if keys.looks is None else len(keys.looks)) == 1:
        yield from (
            (key, "there is no interim look") for key in ("stop_for_efficacy", "binding_futility")
        )
    elif isinstance(keys.k, tuple) and not any(keys.k[:-1]):
        yield "stop_for_efficacy", "k lists no interim threshold"
    if keys.p0 is not None:
        yield "null_rates", "p0 is the only control rate"
    if keys.looks is not None:
        return
    if keys.p0 is not None:
        yield from ((key, "there is only one arm") for key in ("allocation", "grid"))
    elif keys.grid == "free":
        yield "allocation", "grid: free sizes each arm on its own"
    if keys.stages == 1:
        yield from ((key, "there is only one stage") for key in ("search", "cushion", "criterion"))
        return
    if keys.search == "anchor" and keys.criterion == "minimax":
        yield "criterion", "search: anchor settles the final size itself; use search: global"
    yield "sustain", "it applies only with stages: 1"
    if keys.search != "anchor" or keys.power is None:
        yield "cushion", "it applies only with search: anchor and a power target"


def ignored(keys: Keys) -> list[Caution]:
    """Return a caution for each key that is set, but has no effect."""
    idle = ((key, why) for key, why in _idle_keys(keys) if is_set(keys, key))
    return [Caution("ignored", {"key": key, "why": why}) for key, why in idle]


def unsearched(keys: Keys, has_searched_thresholds: bool) -> Iterator[Caution]:
    """Name the search keys that are set, for looks that were given."""
    in_use = ("criterion",) if has_searched_thresholds else ()
    if idle := [key for key in SEARCH_KEYS if is_set(keys, key) and key not in in_use]:
        yield Caution("unsearched", {"keys": idle})


def thin_priors(keys: Keys, model: Model, purpose: str) -> Iterator[Caution]:
    """Name each stated prior that truncation cuts down to under a tenth."""
    rates = rates_for(vars(keys), purpose)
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


def of_evidence(keys: Keys, model: Model) -> Iterator[Caution]:
    """Yield the doubts about what the Bayes factor, or a posterior threshold, means."""
    yield from thin_priors(keys, model, "analysis")
    if model.has_point_null:
        return
    for arm in model.arm_names:
        pair = [f"analysis_{arm}", f"analysis_null_{arm}"]
        for stated, missing in (pair, pair[::-1]):
            if is_set(keys, stated) and not is_set(keys, missing):
                facts = {"stated": stated, "missing": missing, "prior": getattr(keys, stated)}
                yield Caution("prior_on_one_side", facts)
    has_posterior = keys.posterior_efficacy is not None or keys.posterior_futility is not None
    odds = implied_odds(vars(keys)) if has_posterior and not is_set(keys, "prior_odds_h1") else 1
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
        yield Caution("weak_at_rates", {"rates": rates, "power": power, "expected": expected})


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
    highest = max(k or 0 for k, _ in design.rule.acting(len(design.looks)))
    return highest if highest * EVIDENCE > 1 + ROUNDING else None
