"""The keys of a study: each one's default, reader and documentation, in one place."""

import re
from typing import Any, NamedTuple

from bfcore._core.bayes_factors import TESTS
from bfcore._core.priors import FLAT, HistoricalBeta, Mixture
from bfcore._core.rule import PerLook
from bfcore._search.grid import MAX_FREE_SEARCH_SIZE, MAX_SEARCH_SIZE
from bfcore._study import values
from bfcore._study.prior_forms import prior
from bfcore._study.values import Searched

BFBIN2ARM_TESTS = {"BF01": "two-sided", "BF+0": "greater", "BF-0": "less", "BF+-": "superiority"}
BFBIN2ARM_KEYS = {
    "beta": "power, which is 1 - beta",
    "beta_freq": "frequentist_power, which is 1 - beta_freq",
    "alpha_freq": "frequentist_alpha",
    "pceh0": "ce_h0",
}
CRITERIA = ("expected_n_h0", "minimax", "expected_n_h1", "frequentist_expected_n")
_chance = values.optional(values.proportion())


class Key(NamedTuple):
    """One key of a study."""

    default: Any
    read: values.Reader[object]
    group: str
    meaning: str


def _prior(kind: str, meaning: str) -> Key:
    return Key(FLAT, prior, f"{kind} priors", meaning)


def _margin(value: object) -> float:
    if not -1 < (margin := values.number(value)) < 1:
        raise ValueError(
            "leaves a hypothesis empty; give a difference of rates, such as 0.1 or 10%"
        )
    if 0 < abs(margin) < 1e-6:
        raise ValueError("is too near 0 to tell from it; write 0")
    return margin + 0.0  # not -0.0


def _control_rates(value: object) -> tuple[float, float]:
    ends = [
        values.part("the rate", end, values.proportion(ends=True)) for end in values.entries(value)
    ]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError("must be one control rate, or a range such as [0.15, 0.3]")
    return ends[0], ends[-1]


def _dropout(value: object) -> float:
    if (share := values.proportion(ends=True)(value)) == 1:
        raise ValueError("would leave no patient to analyse; give a share such as 0.1 or 10%")
    return share


def _posteriors(value: object) -> float | PerLook | None:
    if not values.is_list(value):
        return _chance(value)
    if not (listed := values.entries(value)):
        raise ValueError("must have one entry for each look")
    return tuple(values.part("the entry", entry, _chance) for entry in listed)


def _counts_at_look(value: object) -> tuple[values.Counts, ...]:
    if isinstance(value, str):  # as on the command line: "4/19, 7/21"
        value = re.split(r"[,;]", value)
    if values.is_list(value) and all(str(n).strip().isdigit() for n in values.entries(value)):
        return (values.counts(value),)  # a single arm's (responders, patients)
    return _observed(value)


def _earlier(value: object) -> tuple[tuple[values.Counts, ...], ...] | None:
    listed = [] if value is None else values.entries(value)
    return tuple(values.part("the look", look, _counts_at_look) for look in listed) or None


def _observed(value: object) -> tuple[values.Counts, ...]:
    return values.per_arm(values.counts)(value)


KEYS = {
    "title": Key(None, values.optional(values.text), "Trial", "Free text."),
    "test": Key(
        "greater",
        values.choice(list(TESTS), BFBIN2ARM_TESTS),
        "Trial",
        "With p1 the control rate and p2 the treatment rate: `two-sided` (p1 = p2 against "
        "p1 ≠ p2), `greater` (p1 = p2 against p2 > p1), `less` (p1 = p2 against p2 < p1), "
        "`superiority` (p2 ≤ p1 against p2 > p1) or, for an event that is bad, `reduction` "
        "(p2 ≥ p1 against p2 < p1).",
    ),
    "margin": Key(
        0.0,
        _margin,
        "Trial",
        "H1 is p2 − p1 > margin under `superiority`, and p1 − p2 > margin under `reduction`. It is "
        "negative for non-inferiority. No effect then means the edge of H0.",
    ),
    "event": Key(
        "response", values.short_text, "Trial", "The word for the outcome counted, such as `death`."
    ),
    "dropout": Key(
        0.0,
        _dropout,
        "Trial",
        "The share of patients expected to give no outcome. Sizes stay those analysed, and the "
        "outputs add the numbers to enrol.",
    ),
    "p0": Key(
        None,
        _chance,
        "Trial",
        "A known control rate. It makes the study single-arm: sizes, `rates` and `observed` then "
        "have one entry.",
    ),
    "rates": Key(
        None,
        values.optional(values.per_arm(values.proportion(ends=True))),
        "Trial",
        "True rates to plan for, as [control, treatment].",
    ),
    "k": Key(
        0.1,
        values.efficacy,
        "Rule",
        "Declare efficacy if BF01 < k. A number below 1; or a list with any positive number for "
        "each look, and `null` for no stop there; or `auto`, to search for it; or `{max: 1/3}`, to "
        "search up to a limit.",
    ),
    "k_f": Key(
        3.0,
        values.futility,
        "Rule",
        "Stop for futility if BF01 ≥ k_f. A number above 1, `null` for no stop, a list, `auto`, or "
        "`{min: 1}`. Its last value is the bar for compelling evidence for H0; if that is searched "
        "or `null`, the bar is 3, or the last `k` if higher.",
    ),
    "stop_for_efficacy": Key(
        False,
        values.boolean,
        "Rule",
        "Also stop at an interim look if BF01 < k. A list of `k` says so by itself.",
    ),
    "binding_futility": Key(
        True,
        values.boolean,
        "Rule",
        "If false, both type-I errors and their targets ignore the futility stops, so a committee "
        "may overrule one. All else counts them.",
    ),
    "hold_alpha": Key(
        False,
        values.boolean,
        "Rule",
        "If the sizes attained differ from those planned, lower the last `k` just as far as the "
        "type-I error targets need. It is never raised, and it depends on the sizes alone, not on "
        "the outcomes.",
    ),
    "posterior_efficacy": Key(
        None,
        _posteriors,
        "Rule",
        "In place of `k`: declare efficacy if the posterior probability of H1 exceeds this. Like "
        "`k`, it can be a list with one entry for each look.",
    ),
    "posterior_futility": Key(
        None,
        _posteriors,
        "Rule",
        "In place of `k_f`: stop if the posterior probability of H0 is at least this. It too can "
        "be a list.",
    ),
    "prior_odds_h1": Key(
        1.0,
        values.odds,
        "Rule",
        "Prior odds of H1 to H0, for posterior probabilities. `implied` takes the odds that the "
        "untruncated analysis prior gives H1, as the usual rule Pr(p2 > p1 | data) > c does.",
    ),
    "design_control": _prior("Design", "The control rate under H1, truncated to H1."),
    "design_treatment": _prior("Design", "The treatment rate under H1, truncated to H1."),
    "design_null": _prior("Design", "The common rate under p1 = p2."),
    "design_null_control": _prior(
        "Design", "For a one-sided H0: the control rate under H0, truncated to H0."
    ),
    "design_null_treatment": _prior(
        "Design", "For a one-sided H0: the treatment rate under H0, truncated to H0."
    ),
    "analysis_control": _prior("Analysis", "As `design_control`, for the Bayes factor."),
    "analysis_treatment": _prior("Analysis", "As `design_treatment`, for the Bayes factor."),
    "analysis_null": _prior("Analysis", "As `design_null`, for the Bayes factor."),
    "analysis_null_control": _prior("Analysis", "As `design_null_control`, for the Bayes factor."),
    "analysis_null_treatment": _prior(
        "Analysis", "As `design_null_treatment`, for the Bayes factor."
    ),
    "borrow": Key(
        None,
        values.optional(prior),
        "Analysis priors",
        "A prior for the control rate, such as `{historical: 30/120, weight: 0.5}`, that holds "
        "under both hypotheses. It sets `analysis_control`, and also `analysis_null` or "
        "`analysis_null_control`, whichever the test uses.",
    ),
    "power": Key(0.8, _chance, "Targets", "Least chance of efficacy under H1."),
    "alpha": Key(0.025, _chance, "Targets", "Greatest chance of efficacy under H0."),
    "ce_h0": Key(
        None,
        _chance,
        "Targets",
        "Least chance under H0 of compelling evidence for H0, at any look.",
    ),
    "futility_h0": Key(
        None, _chance, "Targets", "Least chance under H0 of a futility stop at an interim look."
    ),
    "frequentist_power": Key(None, _chance, "Targets", "Least chance of efficacy at `rates`."),
    "power_rates": Key(
        None,
        values.optional(_control_rates),
        "Targets",
        "A range of control rates, such as [0.15, 0.35]. `frequentist_power` must hold at every "
        "one of them, with the difference between the arms that `rates` has.",
    ),
    "frequentist_alpha": Key(
        None, _chance, "Targets", "Greatest chance of efficacy at any rates that H0 allows."
    ),
    "null_rates": Key(
        (0.0, 1.0),
        _control_rates,
        "Targets",
        "A control rate, or a range, to which the worst-case type-I error is confined.",
    ),
    "stages": Key(
        2,
        values.whole(1, MAX_SEARCH_SIZE),
        "Search",
        "The number of looks. 1 is the fixed-sample design. With 3 or more, the looks are 1, 2, 3, "
        "... times the first, unless `timing` is given.",
    ),
    "timing": Key(
        None,
        values.optional(values.timing),
        "Search",
        "The interim looks as fractions of the final size, such as [1/3, 2/3]. Each arm rounds "
        "half up. It sets `stages`.",
    ),
    "n_min": Key(
        10,
        values.search_bound,
        "Search",
        "Fewest patients per arm, at any look: a number or a pair.",
    ),
    "n_max": Key(
        200,
        values.search_bound,
        "Search",
        f"Most patients per arm: a number or a pair, up to {MAX_SEARCH_SIZE:,}. On the "
        f"`free` grid both the default and the limit are {MAX_FREE_SEARCH_SIZE}.",
    ),
    "allocation": Key(
        (1, 1), values.allocation, "Search", "Control to treatment, as 1:2, [1, 2] or [1/3, 2/3]."
    ),
    "grid": Key(
        "blocks",
        values.choice(("blocks", "totals", "free")),
        "Search",
        "`blocks`: whole multiples of the allocation ratio in lowest terms. `totals`: every total, "
        "with control's share rounded half to even. `free`: each arm's size on its own.",
    ),
    "sustain": Key(
        10,
        values.whole(0, 100),
        "Search",
        "With one stage, the targets must also hold at this many next sizes, even past `n_max`. "
        "On the `free` grid the next size has one more patient in each arm. A searched `k` is "
        "chosen afresh at each.",
    ),
    "search": Key(
        "global",
        values.choice(("global", "anchor")),
        "Search",
        "`global`: the optimum of the paper's Definition 1. `anchor`: the paper's two steps, which "
        "take the first final size whose fixed-sample design meets the targets, then its best "
        "interim look, or else the next such size.",
    ),
    "cushion": Key(
        0.0,
        values.proportion(ends=True),
        "Search",
        "With `search: anchor`, the fixed-sample design must reach `power` plus this.",
    ),
    "criterion": Key(
        "expected_n_h0",
        values.choice(CRITERIA),
        "Search",
        "What to minimise: `expected_n_h0`, `expected_n_h1`, `minimax` (the final total, then "
        "E[N|H0]) or `frequentist_expected_n` (no effect at the control rate of `rates`, or at "
        "`p0`). With searched thresholds and frequentist targets only, `minimax` takes the last "
        "in place of E[N|H0]. Ties go to the smaller final total, then interim total, then control "
        "arm.",
    ),
    "looks": Key(
        None,
        values.optional(values.looks),
        "Running the trial",
        "Cumulative sizes, such as [[10, 10], [34, 34]]. Only `auto` thresholds are then searched.",
    ),
    "observed": Key(
        None,
        values.optional(_observed),
        "Running the trial",
        "Counts to analyse, as [control, treatment], such as [38/60, 48/59].",
    ),
    "earlier": Key(
        None,
        _earlier,
        "Running the trial",
        "The counts at the earlier looks, in order, such as [[4/19, 7/21]]. They tell an analysis "
        "the sizes of those looks, and whether a stop was overruled.",
    ),
}
SEARCH_KEYS = tuple(name for name, key in KEYS.items() if key.group == "Search")
BESIDE_THE_DESIGN = ("title", "event", "dropout", "hold_alpha", "observed", "earlier")
"""The keys that play no part in the choice of a design."""
POSTERIOR_KEYS = {"k": "posterior_efficacy", "k_f": "posterior_futility"}


def plain(value: object, *, sources: bool = False) -> Any:
    """Return a key's value as JSON can hold it, and as its reader takes it back.

    With ``sources``, a historical prior is written as its counts and weight, and not its shapes.
    """
    if isinstance(value, HistoricalBeta) and sources:
        responders, patients, weight = value.source
        return {"historical": f"{responders}/{patients}", "weight": weight}
    if isinstance(value, Mixture):
        parts = ((w, plain(shapes, sources=sources)) for w, shapes in value.components)
        return {"mixture": [{"weight": weight, "prior": shapes} for weight, shapes in parts]}
    if isinstance(value, Searched):
        return value.plain()
    return [plain(entry) for entry in value] if isinstance(value, tuple) else value
