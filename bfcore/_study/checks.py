"""Reading all the keys of a study, and checking them against each other."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bfcore._core.bayes_factors import PRIOR_ROLES, Hypotheses
from bfcore._errors import InputError
from bfcore._search.grid import MAX_FREE_SEARCH_SIZE
from bfcore._study import files, values
from bfcore._study.keys import BFBIN2ARM_KEYS, KEYS, POSTERIOR_KEYS

if TYPE_CHECKING:
    from bfcore._study.study import Study

_IMPLIED_BY = POSTERIOR_KEYS | {"stages": "timing"}


def refuse(key: str, value: object, cause: str) -> InputError:
    """Return the error for a bad value."""
    return InputError(f"{key}: {values.shown(value)} {cause}")


def read_value(key: str, value: object, reader: values.Reader[values.T]) -> values.T:
    """Apply a reader, and name the key and the value in any error."""
    try:
        # A list or a null arrives as text from a command line, and often from papermill.
        is_text = key in ("title", "event")
        if isinstance(value, str) and not is_text and re.match(r"\s*([\[{]|null\s*$)", value):
            value = files.parse_yaml(value)
        return reader(value)
    except ValueError as error:
        raise refuse(key, value, str(error)) from None


def read_keys(written: Mapping[str, object]) -> dict[str, Any]:
    """Read the keys that were given, each on its own."""
    named: dict[str, object] = {}
    for name, value in written.items():
        key = values.as_key(name)
        if key not in KEYS:
            ours = BFBIN2ARM_KEYS.get(key)
            mend = f"here it is {ours}" if ours else values.suggestion(key, KEYS)
            raise InputError(f"{values.shown(name)}: unknown key; {mend}")
        if key in named:
            raise InputError(f"{key}: given twice; keep one")
        named[key] = value
    for threshold, posterior in POSTERIOR_KEYS.items():
        if named.get(threshold) is None and named.get(posterior) is not None:
            named.pop(threshold, None)
    return {key: read_value(key, value, KEYS[key].read) for key, value in named.items()}


def hypotheses_of(keys: Mapping[str, Any]) -> Hypotheses:
    """Return the hypotheses, or say why the keys leave one of them empty."""
    test, p0, margin = keys["test"], keys["p0"], keys["margin"]
    null_rates = keys["null_rates"] if p0 is None else (0.0, 1.0)
    hypotheses = Hypotheses(test, p0, margin, null_rates, keys["event"])
    if margin and hypotheses.has_point_null:
        raise refuse(
            "margin", margin, f"needs test: superiority or reduction; {test} has a point null"
        )
    if p0 is not None and not 0 < hypotheses.at(p0, hypotheses.shift)[0] < 1:
        raise refuse("margin", margin, f"leaves a hypothesis empty at p0 {p0:g}; take it nearer 0")
    far = (float(hypotheses.direction < 0),)
    if p0 is None and margin and all(hypotheses.is_in_h1((rate, *far)) for rate in null_rates):
        raise refuse("null_rates", null_rates, f"leaves H0 empty at margin {margin:g}; widen it")
    return hypotheses


def rates_for(keys: Mapping[str, Any], purpose: str) -> dict[str, Any]:
    """Return the ``design`` or ``analysis`` priors of the rates, by role."""
    return {role: keys[f"{purpose}_{role}"] for role in PRIOR_ROLES}


def implied_odds(keys: Mapping[str, Any]) -> float:
    """Return the odds that the untruncated analysis prior gives H1."""
    log_odds = hypotheses_of(keys).log_odds_h1(rates_for(keys, "analysis"))
    return math.exp(min(max(log_odds, -600), 600))


def prior_odds(keys: Mapping[str, Any]) -> float:
    """Return the prior odds of H1 as a number."""
    if keys["prior_odds_h1"] != "implied":
        return float(keys["prior_odds_h1"])
    if hypotheses_of(keys).has_point_null:
        cause = (
            f"needs test: superiority or reduction, as no Beta prior gives {keys['test']}'s H0 odds"
        )
        raise refuse("prior_odds_h1", "implied", cause)
    return implied_odds(keys)


def _check_lone(key: str, value: object) -> None:
    if key == "k" and isinstance(value, float) and not 0 < value < 1:
        mend = f"; did you mean 1/{value:g}?" if value > 1 else ""
        raise refuse(key, value, f"must lie between 0 and 1, as efficacy is BF01 < k{mend}")
    if key == "k_f" and isinstance(value, float) and value <= 1:
        mend = f"; did you mean {1 / value:.4g}?" if 0 < value < 1 else ""
        raise refuse(key, value, f"must exceed 1, as futility is BF01 >= k_f{mend}")


def _defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return each key's default. That of ``n_max`` depends on the grid."""
    is_free = given.get("grid") == "free" and given.get("p0") is None
    defaults = {name: key.default for name, key in KEYS.items()}
    return defaults | ({"n_max": MAX_FREE_SEARCH_SIZE} if is_free else {})


def with_changes(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys to give for a study like one with these values, but for some changes.

    Only the values count, and not how they were given, so equal studies change in the same way.
    """
    kept = {key: keys[key] for key, default in _defaults(keys).items() if keys[key] != default}
    for direct, indirect in _IMPLIED_BY.items():
        if keys[indirect] is not None or changes.get(indirect) is not None:
            kept.pop(direct, None)
        if direct in changes and (direct != "stages" or changes[direct] != keys[direct]):
            kept.pop(indirect, None)
    return kept | dict(changes)


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the keys with defaults, and with the values that other keys imply."""
    keys = _defaults(given) | dict(given)
    if keys["timing"] is not None:
        stages = len(keys["timing"]) + 1
        if keys["stages"] not in (stages, KEYS["stages"].default):
            raise refuse("stages", keys["stages"], f"contradicts timing, which means {stages}")
        keys["stages"] = stages
    odds = prior_odds(keys)
    for threshold, posterior in POSTERIOR_KEYS.items():
        if (chance := keys[posterior]) is None:
            _check_lone(threshold, keys[threshold])
            continue
        # Posterior odds of H0 are BF01 over the prior odds of H1.
        implied = odds * ((1 - chance) / chance if threshold == "k" else chance / (1 - chance))
        if not 1e-300 <= implied <= 1e300:
            raise refuse(
                posterior, chance, f"means {threshold} = {implied:.3g}; change prior_odds_h1"
            )
        stated = given.get(threshold, implied)
        if not isinstance(stated, float) or not math.isclose(stated, implied, rel_tol=1e-9):
            cause = f"contradicts {posterior}, which means {implied:.4g}; give one of the two"
            raise refuse(threshold, stated, cause)
        keys[threshold] = implied
    return keys


def check_arms(key: str, value: object, given: int, p0: float | None) -> None:
    """Refuse a value that has entries for the wrong number of arms."""
    if p0 is None and given != 2:
        examples = {"looks": "[[10, 10], [34, 34]]", "observed": "[38/60, 48/59]"}
        example = examples.get(key, "[0.4, 0.6]")
        raise refuse(key, value, f"needs control and treatment, such as {example}, or else p0")
    if p0 is not None and given != 1:
        raise refuse(key, value, "must cover the treatment arm alone, as p0 makes it the only arm")


def check_thresholds(keys: Study, looks: int) -> None:
    """Refuse lists of thresholds that do not fit the looks, or that overlap."""
    per_look = []
    for key in POSTERIOR_KEYS:
        value = getattr(keys, key)
        if isinstance(value, tuple) and len(value) != looks:
            cause = (
                f"has {len(value)} entries for {looks} looks; give one each, or change the looks"
            )
            raise refuse(key, value, cause if keys.looks else f"{cause} with stages")
        per_look.append(value if isinstance(value, tuple) else (value,) * looks)
    stops_early = keys.stop_for_efficacy or isinstance(keys.k, tuple)
    for look, (k, k_f) in enumerate(zip(*per_look, strict=True), 1):
        both_act = (
            isinstance(k, float) and isinstance(k_f, float) and (stops_early or look == looks)
        )
        if both_act and k > k_f * (1 + 1e-12):
            key = "k" if keys.posterior_efficacy is None else "posterior_efficacy"
            cause = f"puts k at {k:.4g}, above k_f at {k_f:.4g}, so some counts would pass both"
            raise refuse(key, getattr(keys, key), f"{cause}; raise k_f, or set it to null")


def check_together(keys: Study) -> None:
    """Refuse keys that contradict each other."""
    hypotheses_of(vars(keys))
    for key in ("rates", "observed", "n_min", "n_max"):
        if isinstance(value := getattr(keys, key), tuple):
            check_arms(key, value, len(value), keys.p0)
    if keys.looks is not None:
        check_arms("looks", keys.looks, len(keys.looks[0]), keys.p0)
    # Until the looks are known, a list may still be meant for looks that `evaluate` will get.
    lists = [value for value in (keys.looks, keys.k, keys.k_f) if isinstance(value, tuple)]
    check_thresholds(keys, len(lists[0]) if lists else 1)
    if keys.rates is None:
        if keys.frequentist_power is not None:
            raise refuse("frequentist_power", keys.frequentist_power, "needs rates; add them")
        if keys.criterion == "frequentist_expected_n" and keys.p0 is None:
            raise refuse("criterion", keys.criterion, "needs rates; add them")
    if keys.futility_h0 is not None and keys.stages == 1 and keys.looks is None:
        raise refuse("futility_h0", keys.futility_h0, "needs an interim look; raise stages")
    if keys.search == "anchor" and keys.power is not None and keys.power + keys.cushion >= 1:
        raise refuse("cushion", keys.cushion, "takes power to 1 or more; lower it")
    largest = keys.n_max if isinstance(keys.n_max, int) else max(keys.n_max)
    if keys.grid == "free" and keys.p0 is None and largest > MAX_FREE_SEARCH_SIZE:
        cause = f"exceeds {MAX_FREE_SEARCH_SIZE}, the limit of grid: free; lower it"
        raise refuse("n_max", keys.n_max, cause)


def read_counts(study: Study, control: object, treatment: object) -> tuple[values.Counts, ...]:
    """Read the counts to analyse. If none are given, they are the study's ``observed``."""
    given = {"control": control, "treatment": treatment}
    if control is None and treatment is None and study.observed is not None:
        return study.observed
    if study.p0 is not None and control is not None:
        raise refuse("control", control, "has no place, as p0 stands for it; omit it")
    for arm in study.model.arm_names:
        if given[arm] is None:
            raise InputError(f"{arm}: no counts; give responders/patients, such as 38/60")
    return tuple(read_value(arm, given[arm], values.counts) for arm in study.model.arm_names)
