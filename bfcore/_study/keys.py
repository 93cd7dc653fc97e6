"""The keys of a study: each one's default, reader and documentation, in one place."""

from dataclasses import dataclass, field, fields
from typing import Any

from bfcore._design.design import Looks
from bfcore._model.hypotheses import TESTS
from bfcore._model.lattice import Size
from bfcore._model.priors import Beta
from bfcore._study import sizes, values
from bfcore._study.beta import beta

BFBIN2ARM_TESTS = {"BF01": "two-sided", "BF+0": "greater", "BF-0": "less", "BF+-": "superiority"}
BFBIN2ARM_KEYS = {
    "beta": "power, which is 1 - beta",
    "beta_freq": "frequentist_power, which is 1 - beta_freq",
    "alpha_freq": "frequentist_alpha",
    "pceh0": "ce_h0",
}
CRITERIA = ("expected_n_h0", "minimax", "expected_n_h1", "frequentist_expected_n")
_chance = values.optional(values.proportion())


def _key(default: object, read: values.Reader[object], group: str, meaning: str) -> Any:
    return field(default=default, metadata={"read": read, "group": group, "meaning": meaning})


def _prior(kind: str, meaning: str) -> Any:
    return _key(Beta(1.0, 1.0), beta, f"{kind} priors", meaning)


def _efficacy_threshold(value: object) -> float:
    k = values.number(value)
    if not 0 < k < 1:
        mend = f"; did you mean 1/{k:g}?" if k > 1 else ""
        raise ValueError(f"must lie between 0 and 1, as efficacy is BF01 < k{mend}")
    return k


def _futility_threshold(value: object) -> float:
    k_f = values.number(value)
    if k_f <= 1:
        mend = f"; did you mean {1 / k_f:.4g}?" if 0 < k_f < 1 else ""
        raise ValueError(f"must exceed 1, as futility is BF01 >= k_f{mend}")
    return k_f


def _odds(value: object) -> float:
    is_ratio = isinstance(value, str) and ":" in value
    odds = values.number(str(value).replace(":", "/") if is_ratio else value)
    if odds <= 0:
        raise ValueError("must be positive odds, such as 1, 1/3 or 1:3")
    return odds


def _observed(value: object) -> tuple[sizes.Counts, ...]:
    return values.per_arm(sizes.counts)(value)


@dataclass(frozen=True, init=False, repr=False)
class Keys:
    """The values of a study's keys, once read."""

    title: str | None = _key(None, values.optional(values.text), "Trial", "Free text.")
    test: str = _key(
        "greater",
        values.choice(list(TESTS), BFBIN2ARM_TESTS),
        "Trial",
        "With p1 the control rate and p2 the treatment rate: `two-sided` (p1 = p2 against "
        "p1 ≠ p2), `greater` (p1 = p2 against p2 > p1), `less` (p1 = p2 against p2 < p1) or "
        "`superiority` (p2 ≤ p1 against p2 > p1).",
    )
    p0: float | None = _key(
        None,
        _chance,
        "Trial",
        "A known control rate. It makes the study single-arm: sizes, `rates` and `observed` then "
        "have one entry.",
    )
    rates: tuple[float, ...] | None = _key(
        None,
        values.optional(values.per_arm(values.proportion(ends=True))),
        "Trial",
        "True response rates to plan for, as [control, treatment].",
    )

    k: float = _key(0.1, _efficacy_threshold, "Rule", "Declare efficacy if BF01 < k.")
    k_f: float = _key(
        3.0,
        _futility_threshold,
        "Rule",
        "Stop for futility, with compelling evidence for H0, if BF01 ≥ k_f.",
    )
    stop_for_efficacy: bool = _key(
        False, values.boolean, "Rule", "Also stop at an interim look if BF01 < k."
    )
    posterior_efficacy: float | None = _key(
        None,
        _chance,
        "Rule",
        "In place of `k`: declare efficacy if the posterior probability of H1 exceeds this.",
    )
    posterior_futility: float | None = _key(
        None,
        _chance,
        "Rule",
        "In place of `k_f`: stop if the posterior probability of H0 is at least this.",
    )
    prior_odds_h1: float = _key(
        1.0, _odds, "Rule", "Prior odds of H1 to H0, for the two posterior thresholds."
    )

    design_control: Beta = _prior("Design", "The control rate under H1, truncated to H1.")
    design_treatment: Beta = _prior("Design", "The treatment rate under H1, truncated to H1.")
    design_null: Beta = _prior("Design", "The common rate under p1 = p2.")
    design_null_control: Beta = _prior(
        "Design", "For `superiority`: the control rate under H0, truncated to H0."
    )
    design_null_treatment: Beta = _prior(
        "Design", "For `superiority`: the treatment rate under H0, truncated to H0."
    )
    analysis_control: Beta = _prior("Analysis", "As `design_control`, for the Bayes factor.")
    analysis_treatment: Beta = _prior("Analysis", "As `design_treatment`, for the Bayes factor.")
    analysis_null: Beta = _prior("Analysis", "As `design_null`, for the Bayes factor.")
    analysis_null_control: Beta = _prior(
        "Analysis", "As `design_null_control`, for the Bayes factor."
    )
    analysis_null_treatment: Beta = _prior(
        "Analysis", "As `design_null_treatment`, for the Bayes factor."
    )

    power: float | None = _key(0.8, _chance, "Targets", "Least chance of efficacy under H1.")
    alpha: float | None = _key(0.025, _chance, "Targets", "Greatest chance of efficacy under H0.")
    ce_h0: float | None = _key(
        None,
        _chance,
        "Targets",
        "Least chance under H0 of compelling evidence for H0, at any look.",
    )
    futility_h0: float | None = _key(
        None, _chance, "Targets", "Least chance under H0 of a futility stop at an interim look."
    )
    frequentist_power: float | None = _key(
        None, _chance, "Targets", "Least chance of efficacy at `rates`."
    )
    frequentist_alpha: float | None = _key(
        None, _chance, "Targets", "Greatest chance of efficacy at any rates that H0 allows."
    )

    stages: int = _key(
        2,
        values.whole(1, sizes.MAX_SEARCH_SIZE),
        "Search",
        "The number of looks. 1 is the fixed-sample design. With 3 or more, the looks are 1, 2, 3, "
        "... times the first.",
    )
    n_min: int | Size = _key(
        10,
        sizes.search_bound,
        "Search",
        "Fewest patients per arm, at any look: a number or a pair.",
    )
    n_max: int | Size = _key(
        200,
        sizes.search_bound,
        "Search",
        f"Most patients per arm: a number or a pair, up to {sizes.MAX_SEARCH_SIZE:,}. On the "
        f"`free` grid both the default and the limit are {sizes.MAX_FREE_SEARCH_SIZE}.",
    )
    allocation: Size = _key(
        (1, 1), sizes.allocation, "Search", "Control to treatment, as 1:2 or [1, 2]."
    )
    grid: str = _key(
        "blocks",
        values.choice(("blocks", "totals", "free")),
        "Search",
        "`blocks`: whole multiples of the allocation ratio in lowest terms. `totals`: every total, "
        "with control's share rounded half to even. `free`: each arm's size on its own.",
    )
    sustain: int = _key(
        10,
        values.whole(0, 100),
        "Search",
        "With one stage, the targets must also hold at this many next sizes, even past `n_max`. "
        "On the `free` grid the next size has one more patient in each arm.",
    )
    search: str = _key(
        "global",
        values.choice(("global", "anchor")),
        "Search",
        "`global`: the optimum of the paper's Definition 1. `anchor`: the paper's two steps, which "
        "take the first final size whose fixed-sample design meets the targets, then its best "
        "interim look, or else the next such size.",
    )
    cushion: float = _key(
        0.0,
        values.proportion(ends=True),
        "Search",
        "With `search: anchor`, the fixed-sample design must reach `power` plus this.",
    )
    criterion: str = _key(
        "expected_n_h0",
        values.choice(CRITERIA),
        "Search",
        "What to minimise: `expected_n_h0`, `expected_n_h1`, `minimax` (the final total, then "
        "E[N|H0]) or `frequentist_expected_n` (every arm at the control rate of `rates`, or at "
        "`p0`). Ties go to the smaller final total, then interim total, then control arm.",
    )

    looks: Looks | None = _key(
        None,
        values.optional(sizes.looks),
        "Running the trial",
        "Cumulative sizes, such as [[10, 10], [34, 34]]. They are evaluated, with no search.",
    )
    observed: tuple[sizes.Counts, ...] | None = _key(
        None,
        values.optional(_observed),
        "Running the trial",
        "Counts to analyse, as [control, treatment], such as [38/60, 48/59].",
    )


KEYS = {key.name: key for key in fields(Keys)}
SEARCH_KEYS = tuple(name for name, key in KEYS.items() if key.metadata["group"] == "Search")
POSTERIOR_KEYS = {"k": "posterior_efficacy", "k_f": "posterior_futility"}
