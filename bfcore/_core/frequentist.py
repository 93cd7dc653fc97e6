"""A design's characteristics at fixed rates, and at the worst rates that H0 allows."""

from collections.abc import Sequence
from dataclasses import replace

from bfcore._core.bayes_factors import Model
from bfcore._core.characteristics import Frequentist
from bfcore._core.design import (
    Design,
    courses,
    decisions_key,
    for_type1_error,
    stops_of,
    success_weight,
    without_futility,
)
from bfcore._core.priors import FixedRates
from bfcore._core.store import Store
from bfcore._core.worst_case import Interval, Peak, least_chance, worst_case


def worst_type1_error(design: Design, store: Store, floor: float) -> Peak:
    """Return `worst_case` for a design, ignoring futility stops that do not bind."""

    def compute() -> Peak:
        weight = success_weight(stops_of(for_type1_error(design), store))
        return worst_case(design.model, weight, floor)

    return store.remember(("worst", decisions_key(design), design.model.null_rates, floor), compute)


def least_power(design: Design, rates: tuple[float, ...], span: Interval, store: Store) -> Peak:
    """Return the least power over a span of control rates, at the difference that ``rates`` has."""
    difference = rates[1] - rates[0]
    power, control = least_chance(success_weight(stops_of(design, store)), span, difference)
    return power, design.model.at(control, difference)


def no_effect(model: Model, rates: Sequence[float] | None) -> FixedRates | None:
    """Return the edge of H0 at the control rate, if there is one to take it at."""
    if rates is None and model.p0 is None:
        return None
    return FixedRates(model.at(model.control_rate(rates or ()), model.shift))


def frequentist(
    design: Design, rates: tuple[float, ...] | None, power_rates: Interval | None
) -> Frequentist:
    """Return the worst-case type-I errors, and the characteristics at and beside ``rates``."""
    model, store, null = design.model, Store(), no_effect(design.model, rates)
    # With no interim stop left, the last look alone decides.
    unstopped = (
        without_futility(design)
        if design.rule.stop_for_efficacy
        else replace(design, looks=design.looks[-1:])
    )
    weight = success_weight(stops_of(unstopped, store))
    worst = unbound = worst_case(model, weight)
    if design.rule.binding_futility and len(design.looks) > 1:
        weight = success_weight(stops_of(design, store))
        worst = worst_case(model, weight)
    whole_null = replace(model, null_rates=(0, 1))
    least = None
    if rates and power_rates and model.p0 is None:
        least, _ = least_power(design, rates, power_rates, store)
    truths = [truth for truth in (null, rates and FixedRates(rates)) if truth]
    found = courses(design, truths, store) if truths else []
    return Frequentist(
        *worst,
        power=found[1].success if rates else None,
        expected_n=found[0].expected_n if null else None,
        type1_error_nonbinding=unbound[0],
        futility=found[0].early_futility if null else None,
        type1_error_whole_null=(worst if model == whole_null else worst_case(whole_null, weight))[
            0
        ],
        least_power=least,
        expected_n_at_rates=found[1].expected_n if rates else None,
    )
