"""Reading all the keys of a study, and checking them against each other."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from bfcore._core.bayes_factors import PRIOR_ROLES, TESTS, Hypotheses
from bfcore._errors import InputError
from bfcore._keys import files, values
from bfcore._keys.keys import BFBIN2ARM_KEYS, KEYS, POSTERIOR_KEYS
from bfcore._search.grid import MAX_FREE_SEARCH_SIZE

_IMPLIED_BY = POSTERIOR_KEYS | {"stages": "timing"}


def refuse(key: str, value: object, cause: str) -> InputError:
    """Return the error for a bad value."""
    return InputError(f"{key}: {values.shown(value)} {cause}")


def read_value(key: str, value: object, reader: values.Reader[values.T]) -> values.T:
    """Apply a reader, and name the key and the value in any error."""
    try:
        # A list or a null arrives as text from a command line, and often from papermill.
        if isinstance(value, str) and key not in ("title", "event"):
            text = values.in_plain_signs(value)
            is_yaml = re.match(r"\s*([\[{(\"']|null\s*$)", text)
            return reader(files.parse_yaml(text) if is_yaml else values.without_brackets(text))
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
            mend = f"bfcore calls it {ours}" if ours else values.suggestion(key, KEYS)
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
        cause = f"needs test: superiority or reduction, because under {test} H0 is equal rates"
        raise refuse("margin", margin, cause)
    if p0 is not None and not 0 < hypotheses.at(p0, hypotheses.shift)[0] < 1:
        cause = f"moves the boundary of H0 from p0 = {p0:g} to 0, 1 or beyond; use a smaller margin"
        raise refuse("margin", margin, cause)
    far = (float(hypotheses.direction < 0),)
    if p0 is None and margin and all(hypotheses.is_in_h1((rate, *far)) for rate in null_rates):
        cause = f"has no control rate at which H0 can be true with margin {margin:g}; widen it"
        raise refuse("null_rates", null_rates, cause)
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
        cause = "needs test: superiority or reduction, as Beta priors give equal rates no chance"
        raise refuse("prior_odds_h1", "implied", cause)
    return implied_odds(keys)


def _check_lone(key: str, value: object) -> None:
    if key == "k" and isinstance(value, float) and not 0 < value < 1:
        mend = f"; did you mean 1/{value:g}?" if value > 1 else ""
        raise refuse(key, value, f"must lie between 0 and 1, because success means BF01 < k{mend}")
    if key == "k_f" and isinstance(value, float) and value <= 1:
        mend = f"; did you mean {1 / value:.4g}?" if 0 < value < 1 else ""
        raise refuse(key, value, f"must exceed 1, because futility means BF01 >= k_f{mend}")


def _implied(posterior: str, chance: Any, odds: float) -> float | None:
    """Return the threshold on BF01 that goes with one on a posterior probability."""
    if chance is None:
        return None
    # Proposition 1.2: the posterior odds of H0 are BF01 over the prior odds of H1.
    is_k = posterior == "posterior_efficacy"
    implied: float = odds * ((1 - chance) / chance if is_k else chance / (1 - chance))
    if not 1e-300 <= implied <= 1e300:
        cause = f"means {'k' if is_k else 'k_f'} = {implied:.3g}; change prior_odds_h1"
        raise refuse(posterior, chance, cause)
    return implied


def _agree(stated: object, implied: tuple[float | None, ...]) -> bool:
    given: list[Any] = values.entries(stated)
    pairs = zip(given, implied, strict=True)
    return len(given) == len(implied) and all(math.isclose(a or 0, b or 0) for a, b in pairs)


def _defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return each key's default. That of ``n_max`` depends on the grid."""
    is_free = given.get("grid") == "free" and given.get("p0") is None
    defaults = {name: key.default for name, key in KEYS.items()}
    return defaults | ({"n_max": MAX_FREE_SEARCH_SIZE} if is_free else {})


def _borrowing_keys(keys: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the priors that ``borrow`` sets, if the study has it."""
    if keys["borrow"] is None or keys["p0"] is not None:
        return ()
    has_point_null = TESTS[keys["test"]].null_side is None
    return "analysis_control", "analysis_null" if has_point_null else "analysis_null_control"


def with_changes(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys to give for a study like one with these values, but for some changes.

    Only the values count, and not how they were given, so equal studies change in the same way.
    """
    kept = {key: keys[key] for key, default in _defaults(keys).items() if keys[key] != default}
    for key in _borrowing_keys(keys):
        kept.pop(key, None)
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
            raise refuse("stages", keys["stages"], f"contradicts timing, which has {stages} looks")
        keys["stages"] = stages
    if keys["p0"] is None and [len(look) for look in keys["earlier"] or ()] == [1, 1]:
        keys["earlier"] = (sum(keys["earlier"], ()),)  # one look, without the outer brackets
    for key in _borrowing_keys(keys):
        if given.get(key, keys["borrow"]) != keys["borrow"]:
            cause = f"contradicts borrow, which sets it to {keys['borrow']}; leave it out"
            raise refuse(key, str(given[key]), cause)
        keys[key] = keys["borrow"]
    odds = prior_odds(keys)
    for threshold, posterior in POSTERIOR_KEYS.items():
        if (chances := keys[posterior]) is None:
            _check_lone(threshold, keys[threshold])
            continue
        implied = tuple(_implied(posterior, chance, odds) for chance in values.entries(chances))
        if threshold == "k" and implied[-1] is None:
            raise refuse(posterior, chances, "must end with a number, for the last look")
        keys[threshold] = implied if isinstance(chances, tuple) else implied[0]
        stated = given.get(threshold, keys[threshold])
        if type(stated) is not type(keys[threshold]) or not _agree(stated, implied):
            cause = f"contradicts {posterior}, which means {values.shown(keys[threshold])}"
            raise refuse(threshold, stated, f"{cause}; give one of the two")
    return keys


def check_arms(key: str, value: object, given: int, p0: float | None) -> None:
    """Refuse a value that has entries for the wrong number of arms."""
    if p0 is None and given != 2:
        examples = {"looks": "[[10, 10], [34, 34]]", "observed": '["38/60", "48/59"]'}
        examples["earlier"] = '[["4/19", "7/21"]]'
        cause = f"needs both control and treatment, such as {examples.get(key, '[0.4, 0.6]')}"
        raise refuse(key, value, f"{cause}; for a single arm, set p0")
    if p0 is not None and given != 1:
        raise refuse(key, value, "must give the treatment arm alone, because p0 is set")


def check_thresholds(keys: Mapping[str, Any], looks: int) -> None:
    """Refuse lists of thresholds that do not fit the looks, or that overlap."""
    per_look, looks_key = [], "looks" if keys["looks"] else "stages"
    for key in POSTERIOR_KEYS:
        value = keys[key]
        if isinstance(value, tuple) and len(value) != looks:
            cause = f"has {len(value)} entries for {looks} looks; give one for each look"
            if keys[POSTERIOR_KEYS[key]] is not None:
                key = POSTERIOR_KEYS[key]
            raise refuse(key, keys[key], f"{cause}, or change {looks_key}")
        per_look.append(value if isinstance(value, tuple) else (value,) * looks)
    stops_early = keys["stop_for_efficacy"] or isinstance(keys["k"], tuple)
    for look, (k, k_f) in enumerate(zip(*per_look, strict=True), 1):
        both_act = (
            isinstance(k, float) and isinstance(k_f, float) and (stops_early or look == looks)
        )
        if both_act and k > k_f * (1 + 1e-12):
            key = "k" if keys["posterior_efficacy"] is None else "posterior_efficacy"
            cause = f"puts k at {k:.4g}, above k_f at {k_f:.4g}, so the two decisions would overlap"
            raise refuse(key, keys[key], f"{cause}; raise k_f, or set it to null")


def check_earlier(keys: Mapping[str, Any], now: tuple[values.Counts, ...]) -> None:
    """Refuse earlier counts that cannot have led to each other, or to those seen ``now``."""
    looks = [*(keys["earlier"] or ()), *([now] if now else ())]
    written = [f"[{', '.join(f'{y}/{n}' for y, n in look)}]" for look in looks]
    for look, text in zip(looks, written, strict=True):
        check_arms("earlier", text, len(look), keys["p0"])
    for (before, after), texts in zip(pairwise(looks), pairwise(written), strict=True):
        pairs = zip(before, after, strict=True)
        if not all(m < n and 0 <= y - x <= n - m for (x, m), (y, n) in pairs):
            cause = f"cannot be followed by {texts[1]}; counts run from the start of the trial"
            raise refuse("earlier", texts[0], f"{cause}, and each arm must grow between looks")


def check_together(keys: Mapping[str, Any]) -> None:
    """Refuse keys that contradict each other."""
    hypotheses_of(keys)
    for key in ("rates", "observed", "n_min", "n_max"):
        if isinstance(value := keys[key], tuple):
            check_arms(key, value, len(value), keys["p0"])
    if keys["looks"] is not None:
        check_arms("looks", keys["looks"], len(keys["looks"][0]), keys["p0"])
    check_earlier(keys, ())
    # Until the looks are known, a list may still be meant for looks that `evaluate` will get.
    lists = [value for value in (keys["looks"], keys["k"], keys["k_f"]) if isinstance(value, tuple)]
    check_thresholds(keys, len(lists[0]) if lists else 1)
    if keys["rates"] is None:
        if keys["frequentist_power"] is not None:
            raise refuse("frequentist_power", keys["frequentist_power"], "needs rates; add them")
        if keys["power_rates"] is not None and keys["p0"] is None:
            raise refuse("power_rates", keys["power_rates"], "needs rates; add them")
        named = [keys["criterion"]] if isinstance(keys["criterion"], str) else keys["criterion"]
        if "expected_n_at_rates" in named or ("frequentist_expected_n" in named and not keys["p0"]):
            raise refuse("criterion", keys["criterion"], "needs rates; add them")
    elif keys["power_rates"] is not None and keys["p0"] is None:
        difference = keys["rates"][1] - keys["rates"][0]
        low, high = round(max(0, -difference), 12), round(min(1, 1 - difference), 12)
        if keys["power_rates"][0] < low or keys["power_rates"][1] > high:
            cause = f"takes the treatment rate past 0 or 1; keep it within [{low:g}, {high:g}]"
            raise refuse("power_rates", keys["power_rates"], cause)
    if keys["futility_h0"] is not None and keys["stages"] == 1 and keys["looks"] is None:
        raise refuse("futility_h0", keys["futility_h0"], "needs an interim look; raise stages")
    if (
        keys["search"] == "anchor"
        and keys["power"] is not None
        and keys["power"] + keys["cushion"] >= 1
    ):
        raise refuse("cushion", keys["cushion"], "raises the power target to 1 or more; lower it")
    largest = keys["n_max"] if isinstance(keys["n_max"], int) else max(keys["n_max"])
    if keys["grid"] == "free" and keys["p0"] is None and largest > MAX_FREE_SEARCH_SIZE:
        cause = f"exceeds {MAX_FREE_SEARCH_SIZE}, the limit of grid: free; lower it"
        raise refuse("n_max", keys["n_max"], cause)


def read_counts(
    keys: Mapping[str, Any], control: object, treatment: object
) -> tuple[values.Counts, ...]:
    """Read the counts to analyse. If none are given, they are the study's ``observed``."""
    given = {"control": control, "treatment": treatment}
    if control is None and treatment is None and keys["observed"] is not None:
        return tuple(keys["observed"])
    if keys["p0"] is not None and control is not None:
        raise refuse("control", control, "cannot be used, because p0 makes this a single-arm study")
    arms = hypotheses_of(keys).arm_names
    for arm in arms:
        if given[arm] is None:
            raise InputError(
                f'{arm}: no counts were given; write responders/patients, such as "38/60"'
            )
    return tuple(read_value(arm, given[arm], values.counts) for arm in arms)
