"""The keys of a study: each one's default, reader and documentation, in one place."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from bfcore._core.bayes_factors import TESTS
from bfcore._core.orderings import ORDERINGS
from bfcore._core.priors import FLAT, HistoricalBeta, Mixture
from bfcore._core.rule import PerLook
from bfcore._keys import values
from bfcore._keys.prior_forms import prior
from bfcore._keys.values import Searched
from bfcore._search.grid import MAX_FREE_SEARCH_SIZE, MAX_SEARCH_SIZE

BFBIN2ARM_TESTS = {"BF01": "two-sided", "BF+0": "greater", "BF-0": "less", "BF+-": "superiority"}
BFBIN2ARM_KEYS = {
    "beta": "power, which is 1 - beta",
    "beta_freq": "frequentist_power, which is 1 - beta_freq",
    "alpha_freq": "frequentist_alpha",
    "pceh0": "ce_h0",
}
EXPECTED_SIZES = ("expected_n_h0", "expected_n_h1", "frequentist_expected_n", "expected_n_at_rates")
_rate = values.proportion(ends=True)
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
        raise ValueError("must be a difference of rates between -1 and 1, such as 0.1")
    if 0 < abs(margin) < 1e-6:
        raise ValueError("is too small to be told apart from 0; write 0")
    return margin + 0.0  # not -0.0


def _rates(value: object) -> tuple[float, ...]:
    if len(listed := values.entries(value)) > 1 and all(map(values.is_list, listed)):
        raise ValueError("must be one pair; to hold the power at other rates too, add power_rates")
    return values.per_arm(_rate)(value)


def _control_rates(value: object) -> tuple[float, float]:
    ends = [values.part("the rate", end, _rate) for end in values.range_ends(value)]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError("must be one control rate, or a range such as [0.15, 0.3]")
    return ends[0], ends[-1]


def _dropout(value: object) -> float:
    if (share := _rate(value)) == 1:
        raise ValueError("would leave no patient to analyse; give a share such as 0.1")
    return share


def _criterion(value: object) -> str | values.Weights:
    if not isinstance(value, Mapping):
        return values.choice((*EXPECTED_SIZES, "minimax"), hint=", or weights on those sizes")(
            value
        )
    given = {
        values.part("the name", name, values.choice(EXPECTED_SIZES)): values.part(name, w, _rate)
        for name, w in values.fields(value).items()
    }
    names = [name for name in EXPECTED_SIZES if given.get(name)]
    weights = values.summing_to_one([given[name] for name in names])
    return names[0] if len(names) == 1 else values.Weights(zip(names, weights, strict=True))


def _confidence_level(value: object) -> float:
    if not 0.5 <= (level := values.proportion()(value)) <= 0.9999:
        raise ValueError("must lie from 0.5 to 0.9999, such as 0.95")
    return level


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
    "title": Key(
        None, values.optional(values.text), "Trial", "The name of the trial, for its report."
    ),
    "test": Key(
        "greater",
        values.choice(list(TESTS), BFBIN2ARM_TESTS, "; non-inferiority takes a negative margin"),
        "Trial",
        "The hypotheses, H0 against H1, where p1 is the control rate and p2 is the treatment rate. "
        "They are `two-sided` (p1 = p2 against p1 ≠ p2), `greater` (p1 = p2 against p2 > p1), "
        "`less` (p1 = p2 against p2 < p1), `superiority` (p2 ≤ p1 against p2 > p1) or, for a "
        "harmful event, `reduction` (p2 ≥ p1 against p2 < p1).",
    ),
    "margin": Key(
        0.0,
        _margin,
        "Trial",
        "The difference to beat: H1 is p2 − p1 > margin under `superiority`, and p1 − p2 > margin "
        'under `reduction`. A negative margin tests non-inferiority. Results for "no effect" are '
        "then computed at the margin.",
    ),
    "event": Key(
        "response", values.short_text, "Trial", "The word for the outcome counted, such as `death`."
    ),
    "dropout": Key(
        0.0,
        _dropout,
        "Trial",
        "The share of patients who are expected to give no outcome. Every size still counts the "
        "patients analysed, and the outputs also say how many to enrol.",
    ),
    "p0": Key(
        None,
        _chance,
        "Trial",
        "A known control rate, for a single-arm trial. Sizes, `rates` and `observed` then describe "
        "the treatment arm alone.",
    ),
    "rates": Key(
        None,
        values.optional(_rates),
        "Trial",
        "The true rates to plan for, as [control, treatment].",
    ),
    "k": Key(
        0.1,
        values.efficacy,
        "Rule",
        "The trial declares efficacy if BF01 < k. Give a number below 1, or a list with a positive "
        "number for each look (`null` means no stop there). `auto` searches for the best "
        "threshold, and `{max: 1/3}` searches up to that limit. With `looks` and no power target, "
        "`auto` gives the most power that the type-I error targets allow.",
    ),
    "k_f": Key(
        3.0,
        values.futility,
        "Rule",
        "The trial stops for futility if BF01 ≥ k_f. Give a number above 1, a list, `null` for no "
        "stop, `auto`, or `{min: 1}`. The last look's k_f also defines compelling evidence for H0. "
        "If k_f is searched or `null`, compelling evidence means BF01 ≥ 3, or the last `k` if that "
        "is higher.",
    ),
    "stop_for_efficacy": Key(
        False,
        values.boolean,
        "Rule",
        "If true, the trial also stops at an interim look when BF01 < k. You do not need this if "
        "`k` is a list.",
    ),
    "binding_futility": Key(
        True,
        values.boolean,
        "Rule",
        "If false, a committee may overrule a futility stop, so the type-I errors are computed as "
        "if the trial never stopped for futility. Power and expected sizes still assume that it "
        "does.",
    ),
    "hold_alpha": Key(
        False,
        values.boolean,
        "Rule",
        "If true, and the trial's actual sizes differ from the plan, the last `k` is lowered just "
        "enough to meet the type-I error targets. It is never raised, and the change depends only "
        "on the sizes, not on the outcomes.",
    ),
    "posterior_efficacy": Key(
        None,
        _posteriors,
        "Rule",
        "An alternative to `k`: the trial declares efficacy if the posterior probability of H1 "
        "exceeds this. It can be a list with one entry for each look.",
    ),
    "posterior_futility": Key(
        None,
        _posteriors,
        "Rule",
        "An alternative to `k_f`: the trial stops for futility if the posterior probability of H0 "
        "is at least this. It can also be a list.",
    ),
    "prior_odds_h1": Key(
        1.0,
        values.odds,
        "Rule",
        "The prior odds of H1 to H0, which turn BF01 into posterior probabilities. `implied` uses "
        "the odds that the untruncated analysis prior gives H1, as the usual rule Pr(p2 > p1 | "
        "data) > c does.",
    ),
    "design_control": _prior("Design", "The control rate under H1. It is truncated to H1."),
    "design_treatment": _prior("Design", "The treatment rate under H1, also truncated to H1."),
    "design_null": _prior("Design", "The rate that both arms share, if H0 is p1 = p2."),
    "design_null_control": _prior(
        "Design", "The control rate under a one-sided H0. It is truncated to H0."
    ),
    "design_null_treatment": _prior(
        "Design", "The treatment rate under a one-sided H0, also truncated to H0."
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
    "power": Key(
        0.8,
        _chance,
        "Targets",
        "The least chance of declaring efficacy, averaged over the design prior under H1.",
    ),
    "alpha": Key(
        0.025,
        _chance,
        "Targets",
        "The greatest chance of declaring efficacy, averaged over the design prior under H0.",
    ),
    "ce_h0": Key(
        None,
        _chance,
        "Targets",
        "The least chance, under H0, that the trial ends with compelling evidence for H0.",
    ),
    "futility_h0": Key(
        None,
        _chance,
        "Targets",
        "The least chance, under H0, that the trial stops early for futility.",
    ),
    "frequentist_power": Key(
        None, _chance, "Targets", "The least chance of declaring efficacy at `rates`."
    ),
    "power_rates": Key(
        None,
        values.optional(_control_rates),
        "Targets",
        "A range of control rates, such as [0.15, 0.35]. `frequentist_power` must hold at every "
        "one of them, with the difference between the arms that `rates` has.",
    ),
    "frequentist_alpha": Key(
        None,
        _chance,
        "Targets",
        "The greatest chance of declaring efficacy at any rates that H0 allows.",
    ),
    "null_rates": Key(
        (0.0, 1.0),
        _control_rates,
        "Targets",
        "The control rate, or range of control rates, over which the worst-case type-I error is "
        "taken.",
    ),
    "stages": Key(
        2,
        values.whole(1, MAX_SEARCH_SIZE),
        "Search",
        "The number of looks; 1 gives a fixed-sample design. With 3 or more, the looks are equally "
        "spaced unless you give `timing`.",
    ),
    "timing": Key(
        None,
        values.optional(values.timing),
        "Search",
        "The interim looks as fractions of the final size, such as [1/3, 2/3], with halves of a "
        "patient rounded up. It sets `stages`. Beside a longer timing, `stages: 2` is ignored with "
        "a warning.",
    ),
    "n_min": Key(
        10,
        values.search_bound,
        "Search",
        "The fewest patients per arm at any look, as a number or a pair.",
    ),
    "n_max": Key(
        200,
        values.search_bound,
        "Search",
        f"The most patients per arm, as a number or a pair, up to {MAX_SEARCH_SIZE:,}. On the "
        f"`free` grid both the default and the limit are {MAX_FREE_SEARCH_SIZE}.",
    ),
    "allocation": Key(
        (1, 1),
        values.allocation,
        "Search",
        "The ratio of control to treatment patients, as 1:2, [1, 2] or [1/3, 2/3].",
    ),
    "grid": Key(
        "blocks",
        values.choice(("blocks", "totals", "free")),
        "Search",
        "The sizes to try. `blocks` tries whole multiples of the allocation ratio in lowest terms. "
        "`totals` tries every total, and rounds the control arm's share (halves go to the even "
        "number). `free` chooses each arm's size separately.",
    ),
    "sustain": Key(
        10,
        values.whole(0, 100),
        "Search",
        "A fixed-sample design must also meet the targets at this many following sizes, even "
        "beyond `n_max`. On the `free` grid, each following size has one more patient in each arm. "
        "A searched `k` is chosen again at each size.",
    ),
    "search": Key(
        "global",
        values.choice(("global", "anchor")),
        "Search",
        "`global` finds the optimal design of the paper's Definition 1. `anchor` follows the "
        "paper's two steps: it takes the first final size whose fixed-sample design meets the "
        "targets, and then its best interim look. If no interim look works, it tries the next such "
        "size.",
    ),
    "cushion": Key(
        0.0,
        values.proportion(ends=True),
        "Search",
        "With `search: anchor`, the fixed-sample design must reach `power` plus this.",
    ),
    "criterion": Key(
        "expected_n_h0",
        _criterion,
        "Search",
        "What the search minimises. `expected_n_h0` and `expected_n_h1` are the expected sizes "
        "under the design priors. `frequentist_expected_n` is the expected size with no effect, at "
        "the control rate of `rates` or at `p0`, and `expected_n_at_rates` is that at `rates`. "
        "Weights that sum to 1 give a mean of any of these four, as in "
        "`{frequentist_expected_n: 0.5, expected_n_at_rates: 0.5}`. "
        "`minimax` minimises the final size and then "
        "`expected_n_h0` (or `frequentist_expected_n`, if the thresholds are searched and every "
        "target is frequentist). Ties go to the smaller final total, then the smaller interim "
        "total, then the smaller control arm.",
    ),
    "looks": Key(
        None,
        values.optional(values.looks),
        "Running the trial",
        "The cumulative sizes of a design that you have chosen, such as [[10, 10], [34, 34]]. The "
        "search then covers only thresholds that are `auto`.",
    ),
    "observed": Key(
        None,
        values.optional(_observed),
        "Running the trial",
        "The counts to analyse, as [control, treatment], such as [38/60, 48/59].",
    ),
    "earlier": Key(
        None,
        _earlier,
        "Running the trial",
        "The counts at the earlier looks, in order, such as [[4/19, 7/21]]. They tell an analysis "
        "the sizes of those looks, and whether a stop was overruled.",
    ),
    "ordering": Key(
        "stagewise",
        values.choice(ORDERINGS),
        "Running the trial",
        "How the exact p-value and confidence interval rank the ways in which the trial can end. "
        "`stagewise` ranks them by the look and its decision first. `overall` ranks the results "
        "of all looks on one scale, so that the interval follows the data more closely.",
    ),
    "confidence_level": Key(
        0.95,
        _confidence_level,
        "Running the trial",
        "The level of the exact and the unadjusted confidence intervals. The level that matches a "
        "one-sided α is 1 − 2α. Credible intervals stay at 95%.",
    ),
}
SEARCH_KEYS = tuple(name for name, key in KEYS.items() if key.group == "Search")
BESIDE_THE_DESIGN = (
    "title",
    "event",
    "dropout",
    "hold_alpha",
    "observed",
    "earlier",
    "ordering",
    "confidence_level",
)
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
    if isinstance(value, Searched | values.Weights):
        return value.plain()
    return [plain(entry) for entry in value] if isinstance(value, tuple) else value
