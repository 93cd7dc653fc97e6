"""The one wording of each kind of caution, for the terminal, JSON, Python and the report."""

import warnings
from collections.abc import Iterable
from typing import Any

from bfcore._core.rule import EVIDENCE
from bfcore._errors import Caution, StudyWarning
from bfcore._study import phrases

_WORDING = {
    "encoding": "The file is not UTF-8, so it was read as Windows-1252, and {key} came out as "
    '"{text}". If that is garbled, save the file as UTF-8.',
    "comment": 'In the file, "{text}" was read as a comment, and is not part of the {key}. To keep '
    "it, put the whole {key} in straight quotes.",
    "ignored": "{key} is ignored: {why}.",
    "unsearched": "The looks were given, so the search settings for {keys:listed} were not used.",
    "missed": "These looks miss {miss}.",
    "n_min": "n_min binds: the first look is as early as n_min allows, so a lower n_min may give a "
    "smaller design.",
    "n_max_may_bind": "n_max may bind: a higher n_max may allow a design that needs fewer patients "
    "on average.",
    "n_max_reached": "The design ends at the largest size that n_max allows.",
    "not_proven_best": "This is the best design found, and is not proven best. With more than two "
    "looks, or with grid: free, the search for thresholds is not exhaustive. The design's "
    "characteristics are exact, and it meets every target.",
    "never_succeeds": "This trial can never declare {claim}: no outcome takes BF01 low enough.",
    "hopeless_last_look": "A trial that goes on to the last look can never declare {claim} there: "
    "no outcome takes BF01 low enough.",
    "never_futile": "This trial can never end for futility: no outcome takes BF01 so high.",
    "idle_looks": "No outcome stops the trial at {looks:looks_in_words}.",
    "certain_stop": "Every outcome stops the trial at look {look}, so no later look is reached.",
    "thin_prior": "The {purpose} prior under {hypothesis} has {mass:percent} of its mass in that "
    "hypothesis. Truncation throws the rest away, so the prior that is used is far from the one "
    "stated. Check that its shapes and arms are not swapped.",
    "prior_on_one_side": "{stated} is set, but {missing} is still flat, so the Bayes factor also "
    "weighs one prior for that arm against another. For the same belief under both hypotheses, "
    "set {missing} to {prior} too.",
    "half_borrowed": "{stated} is set, but {missing} is still flat, so what is known about the "
    "control rate enters one hypothesis only. The Bayes factor then partly measures how well the "
    "control arm matches that prior, which can look like evidence about the treatment. To use the "
    "prior under both hypotheses, give it as borrow.",
    "stored_design": "This is the design that the file stored, and it is kept because a trial may "
    "be following it. {new} To plan a new trial, start from the study file.",
    "prior_odds": "The posterior thresholds assume even prior odds, but the analysis prior itself "
    "gives H1 odds of {implied:.4g}. For the usual rule on the posterior probability under that "
    "one prior, set prior_odds_h1: implied.",
    "worst_case": "The worst-case type-I error is {error:chance_text}, at {rates:at_rates}: {why}. "
    "To bound it at all rates, set frequentist_alpha.",
    "outside_null_rates": "Outside null_rates the type-I error reaches {error:chance_text}, at "
    "{rates:at_rates}. The design is safe only if the control rate is as assumed.",
    "rates_outside_h1": "The study plans for {rates:at_rates}, but these rates lie outside H1. A "
    "success there is a false claim, so its chance, {power:chance_text}, is not power. "
    "Pairs are (control, treatment){hint}.",
    "weak_at_rates": "At {rates:at_rates}, which the study plans for, the power is only "
    "{power:chance_text}. The power of {average:chance_text} is an average over the design prior, "
    "and does not hold there. To ask for power at those rates, set frequentist_power.",
    "weak_in_null_rates": "At {rates:at_rates}, the power is only {power:chance_text}, against a "
    "target of {target:g}, and null_rates allows that control rate. To require the power over the "
    "whole range, set power_rates: {span}.",
    "nothing_borrowed": "borrow was read as {prior}, which holds less than a flat prior does. If "
    'you meant historical counts and a weight, write {{"historical": "30/120", "weight": 0.5}}.',
    "unused_alpha": "The fixed thresholds use only {error:chance_text} of the type-I error of "
    "{bound:g} that is allowed. With k: auto and k_f: auto the trial may be much smaller.",
    "unused_average_alpha": "The fixed thresholds use {error:chance_text} of the average type-I "
    "error of {bound:g} that is allowed. Searching them (k: auto, k_f: auto) may give a smaller "
    "trial, on weaker evidence.",
    "averaged_criterion": "The search minimised the expected size under a default design prior. To "
    "minimise the expected size at the control rate, set criterion: frequentist_expected_n.",
    "not_evidence": "A Bayes factor just below k = {k:threshold_text} is not evidence: the trial "
    "can declare {claim} on data that {lean}. The error rates are right, but a success need not be "
    "Bayesian evidence for H1.",
    "cost_of_evidence": "{cost}",
    "futility_favours_h1": "The futility threshold {k_f:threshold_text} is below 1, so the trial "
    "can end for futility on data that favour H1. Such an end means that success is unlikely, and "
    "is not evidence for H0. To rule it out in a search, set k_f: {{min: 1}}.",
    "off_plan": "The trial's sizes differ from those planned. These counts, from {size:patients}, "
    "are treated as {name}.",
    "look_in_doubt": "The sizes, {size:patients}, are not those planned, and it is unclear whether "
    "the trial is over. Taken as {name}, the decision is: {decision}. Taken as {other_name}, it "
    "is: {other_decision}. Name the look as interim or final to settle it.",
    "attained_error": "At the attained sizes the type-I error is too high: {miss}. With "
    "hold_alpha: true, which a protocol should state beforehand, the last k is lowered to hold it.",
    "alpha_cannot_be_held": "At the attained sizes the efficacy stops alone give too high a type-I "
    "error: {miss}. No final threshold can mend that, and hold_alpha has lowered the last k so far "
    "that the final look cannot succeed.",
    "lowered_on_plan": "This design misses a type-I error target, and hold_alpha is set. An "
    "analysis will therefore use a lower last k than the one shown, even at the planned sizes.",
    "recovered_plan": "This analysis was stored without its plan, so the plan was recovered from "
    "its numbers, with the attained sizes in place of the planned ones. Use the plan's own file "
    "if you have it.",
    "look_not_recovered": "This analysis was stored without the look that was asked for, and no "
    "look gives its decision and p-value again. Name the look, and compare the result with the "
    "file, whose decision was: {decision}.",
    "closed_early": "The trial is said to have stopped, but its rule called for no stop. So the "
    "rule reached no decision, and only the Bayes factor and unadjusted results are given. If the "
    "protocol makes these counts the final analysis, name the look as final.",
    "interval_misses_effect": "The exact interval, {exact:interval_text}, leaves out the observed "
    "effect of {effect:signed}. The stagewise ordering ranks a trial first by where it ended, "
    "so here neither the interval nor the p-value follows the data. Report the "
    "unadjusted interval, {usual:interval_text}, beside it. A protocol can avoid this with "
    "ordering: overall.",
    "limit_set_by_design": "The stopping rule sets the {limits:listed} end of the exact interval, "
    "{exact:interval_text}, and the final counts hardly move it. Report the unadjusted interval, "
    "{usual:interval_text}, beside it. A protocol can avoid this with ordering: overall.",
    "unbiased_reversed": "The unbiased rates point the opposite way to the observed ones. They are "
    "right on average over all trials, but they lean heavily on the earlier looks, and do not "
    "describe what this trial saw.",
    "past_efficacy_stop": "The trial went on after its rule had called for an efficacy stop. The "
    "rule no longer describes how the data arose, so no p-value, confidence interval or unbiased "
    "rate can allow for it.",
    "binding_stop_overruled": "The trial went on after a binding futility stop. The p-value and "
    "the confidence interval therefore treat the futility stops as not binding. The planned type-I "
    "error counted on those stops, and no longer holds.",
    "nothing_to_come": "The counts are taken as an interim look, but the planned final size is "
    "reached. If the trial is complete, name the look as final.",
    "no_plan": "The study has no looks and no feasible design, so the counts are taken as final. "
    "If they are not, name the look as interim.",
    "unreachable": "Every path to these counts passes an earlier stop of the plan, so there are no "
    "unbiased rates. If the earlier looks had other sizes than planned, give their counts as "
    "earlier.",
    "searched_at_looks": "The thresholds were searched at the study's looks, which must be those "
    "planned and not those attained. To fix them, write a plan with bfcore design --plan.",
}
NOTES = ("unused_average_alpha", "averaged_criterion", "cost_of_evidence", "unbiased_reversed")
"""The kinds that are advice. They say nothing against the result, so they are no warnings."""


class _Fact:
    """Lets a format specification name a function of `phrases`."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __format__(self, spec: str) -> str:
        write = getattr(phrases, spec, None)
        return str(write(self._value)) if write else format(self._value, spec)


def _cost(facts: dict[str, Any]) -> str:
    best, strict, other = facts["best"], facts["strict"], facts.get("under_test")
    cost = "With k ≤ 1/3 (k: {max: 1/3}), no design was found at the sizes allowed."
    if strict:
        cost = (
            f"Requiring k ≤ 1/3 (k: {{max: 1/3}}) takes {strict.design}, and "
            f"{strict.expected_n:.1f} expected patients in place of {best.expected_n:.1f}."
        )
    if other:
        cost += (
            f" Evidence against exactly no effect takes many patients. With test: {facts['test']}, "
            f"which weighs benefit against no benefit, k ≤ 1/3 can be had with {other.design}, "
            f"and {other.expected_n:.1f} expected patients."
        )
    return cost


def _clauses(kind: str, facts: dict[str, Any]) -> dict[str, str]:
    """Return the parts of a wording that depend on the facts."""
    if kind == "worst_case":
        target = f"far above the target of {facts['alpha'] or 0:g}, which holds only on average"
        return {"why": target if facts["alpha"] else "above any usual level"}
    if kind == "stored_design":
        found = f"{facts['found']}, with their own thresholds" if facts["found"] else "no design"
        return {"new": f"The keys of its study alone give {found}."}
    if kind == "rates_outside_h1":
        return {"hint": "; if the event is bad, use test: reduction" * facts["is_lower"]}
    if kind == "not_evidence":
        weak = f"favour H1 by a factor of under {EVIDENCE:g}"
        return {"lean": "lean towards H0" if facts["k"] > 1 else weak}
    if kind == "cost_of_evidence":
        return {"cost": _cost(facts)}
    return {}


def worded(cautions: Iterable[Caution], *, notes: bool = False) -> tuple[str, ...]:
    """Return the warnings among some cautions in words, or else the notes."""
    return tuple(
        _WORDING[kind].format_map({n: _Fact(v) for n, v in (facts | _clauses(kind, facts)).items()})
        for kind, facts in cautions
        if (kind in NOTES) == notes
    )


def warn(cautions: Iterable[Caution], known: Iterable[Caution] = ()) -> None:
    """Warn the caller of a public function, unless they have been told already."""
    told = list(known)
    for message in worded(caution for caution in cautions if caution not in told):
        warnings.warn(message, StudyWarning, stacklevel=3)
