"""Reading all the keys of a study, and checking them against each other."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from bfcore._errors import InputError
from bfcore._model.hypotheses import PRIOR_ROLES, roles_used
from bfcore._study import sizes, values
from bfcore._study.keys import BFBIN2ARM_KEYS, KEYS, POSTERIOR_KEYS, SEARCH_KEYS, Keys

FORMAT = 1
"""The version of study files and stored results."""


def refuse(key: str, value: object, cause: str) -> InputError:
    """Return the error for a bad value."""
    return InputError(f"{key}: {values.shown(value)} {cause}")


def read_value(key: str, value: object, reader: values.Reader[values.T]) -> values.T:
    """Apply a reader, and name the key and the value in any error."""
    try:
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
    return {key: read_value(key, value, KEYS[key].metadata["read"]) for key, value in named.items()}


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Complete the keys with defaults, and with the thresholds that posterior ones imply."""
    keys: dict[str, Any] = {name: key.default for name, key in KEYS.items()} | dict(given)
    if keys["grid"] == "free" and keys["p0"] is None and "n_max" not in given:
        keys["n_max"] = sizes.MAX_FREE_SEARCH_SIZE
    for threshold, posterior in POSTERIOR_KEYS.items():
        if (chance := keys[posterior]) is None:
            continue
        # Posterior odds of H0 are BF01 over the prior odds of H1.
        odds_h0 = (1 - chance) / chance if threshold == "k" else chance / (1 - chance)
        implied = odds_h0 * keys["prior_odds_h1"]
        if not (0 < implied < 1 if threshold == "k" else 1 < implied < math.inf):
            cause = f"means {threshold} = {implied:.3g}, which the prior odds pass with no data"
            raise refuse(posterior, chance, f"{cause}; raise it, or change prior_odds_h1")
        if threshold in given and not math.isclose(given[threshold], implied, rel_tol=1e-12):
            cause = f"contradicts {posterior}, which means {implied:.4g}; give one of the two"
            raise refuse(threshold, given[threshold], cause)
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


def check_together(keys: Keys) -> None:
    """Refuse keys that contradict each other."""
    for key in ("rates", "observed", "n_min", "n_max"):
        if isinstance(value := getattr(keys, key), tuple):
            check_arms(key, value, len(value), keys.p0)
    if keys.looks is not None:
        check_arms("looks", keys.looks, len(keys.looks[0]), keys.p0)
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
    if keys.grid == "free" and keys.p0 is None and largest > sizes.MAX_FREE_SEARCH_SIZE:
        limit = sizes.MAX_FREE_SEARCH_SIZE
        raise refuse("n_max", keys.n_max, f"exceeds {limit}, the limit of grid: free; lower it")


def _idle_keys(keys: Keys) -> Iterator[tuple[str, str]]:
    """Yield each key that this study has no use for, with the reason."""
    kind = f"a {'two-arm' if keys.p0 is None else 'single-arm'} study with test: {keys.test}"
    for role in PRIOR_ROLES:
        if role not in roles_used(keys.test, keys.p0):
            for purpose in ("design", "analysis"):
                yield f"{purpose}_{role}", f"{kind} has no such prior"
    if keys.posterior_efficacy is None and keys.posterior_futility is None:
        yield "prior_odds_h1", "no posterior threshold is given"
    if (keys.stages if keys.looks is None else len(keys.looks)) == 1:
        yield "stop_for_efficacy", "there is no interim look"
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


def is_set(keys: Keys, key: str) -> bool:
    """Whether a key differs from its default."""
    return bool(getattr(keys, key) != KEYS[key].default)


def ignored(keys: Keys) -> tuple[str, ...]:
    """Return a warning for each key that is set, but has no effect."""
    return tuple(f"{key} is ignored: {why}." for key, why in _idle_keys(keys) if is_set(keys, key))


def unsearched(keys: Keys) -> tuple[str, ...]:
    """Return a note naming the search keys that are set, for looks that were given."""
    idle = [key for key in SEARCH_KEYS if is_set(keys, key)]
    return (f"The looks were given, so they were not held to {', '.join(idle)}.",) if idle else ()
