"""The design in plain words: a summary, and the text for a protocol. Neither holds user text."""

from itertools import pairwise
from operator import sub

from bfcore._design.design import Looks
from bfcore._model.priors import CommonRate, FixedRates, OneRate, Prior, TwoRates
from bfcore._study.display import claim, threshold_text
from bfcore._study.problem import no_effect
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore.notebook.report import _words as words
from bfcore.notebook.report._words import at_rates, listed, patients, percent

_MOST_LISTED = 6


def schedule(looks: Looks) -> str:
    """Say when the data are analysed."""
    *interims, final = looks
    if not interims:
        return f"The data are analysed once, after {patients(final)}."
    if len(looks) <= _MOST_LISTED:
        when = listed([f"after {patients(size)}" for size in interims])
    else:
        steps = {tuple(map(sub, later, earlier)) for earlier, later in pairwise(looks)}
        when = f"first after {patients(looks[0])} and then " + (
            f"at steps of {patients(*steps)}"
            if len(steps) == 1
            else "at the sizes in the decision table"
        )
    number = "is one interim look" if len(interims) == 1 else f"are {len(interims):,} interim looks"
    return f"There {number}, {when}. The final look is after {patients(final)}."


def _opening(result: Result) -> str:
    model = result.design.model
    kind = "two-arm" if model.p0 is None else "single-arm"
    most = words.counted(sum(result.design.looks[-1]), "patient")
    return f"a {kind} trial of {'at most ' if len(result.design.looks) > 1 else ''}{most}"


def summary(result: Result) -> str:
    """Return the Markdown that opens the report."""
    design, model, found = result.design, result.design.model, result.characteristics
    name = f"{design}: " if len(design.looks) > 1 else ""
    return (
        f"**The design is {name}{_opening(result)}.** {schedule(design.looks)}\n\n"
        f"- **Null hypothesis, H0:** {model.h0}.\n"
        f"- **Alternative, H1:** {model.h1}.\n"
        f"- **Rule:** {_rule_in_short(result)}\n"
        f"- **Chance of declaring {claim(model)}:** {percent(found.power)} under H1 (power) and "
        f"{percent(found.type1_error)} under H0 (type-I error), averaged over the design priors."
    )


def _rule_in_short(result: Result) -> str:
    design, rule = result.design, result.design.rule
    bayes_factor = "the Bayes factor BF01 (null over alternative)"
    success = f"declare {claim(design.model)} if {bayes_factor} is below {threshold_text(rule.k)}"
    futile = f"if it is {threshold_text(rule.k_f)} or more"
    if len(design.looks) == 1:
        return f"{success}; report compelling evidence for H0 {futile}."
    when = "any" if rule.stop_for_efficacy else "the final"
    return f"{success} at {when} look; end for futility {futile} at any look."


def _prior(prior: Prior) -> str:
    if isinstance(prior, FixedRates):
        return f"a response rate fixed at {prior.rates[0]:g}"
    if isinstance(prior, CommonRate):
        return f"{prior.rate} for the rate that both arms share"
    assert isinstance(prior, OneRate | TwoRates)
    text = f"{prior.treatment} for the treatment rate"
    if isinstance(prior, TwoRates):
        text = f"{prior.control} for the control rate and, independently, {text}"
    return text if prior.side == "any" else f"{text}, truncated to that hypothesis"


def _hypotheses(result: Result) -> str:
    model = result.design.model
    known = "" if model.p0 is None else f" The control rate is taken as known, at {model.p0:g}."
    return (
        f"This is {_opening(result)}, with a binary endpoint (response or no response).{known} "
        f"The null hypothesis, H0, is that {model.h0}. The alternative, H1, is that {model.h1}. "
        "Evidence is measured by the Bayes factor BF01, the probability of the data under H0 "
        "divided by their probability under H1, so small values favour H1. It is computed with "
        f"these analysis priors: under H0, {_prior(model.analysis_h0)}; "
        f"under H1, {_prior(model.analysis_h1)}."
    )


def _posterior_thresholds(study: Study) -> str:
    same = []
    if study.posterior_efficacy is not None:
        same.append(
            f"BF01 is below {threshold_text(study.k)} when the posterior probability of H1 "
            f"exceeds {study.posterior_efficacy:.10g}"
        )
    if study.posterior_futility is not None:
        same.append(
            f"BF01 is {threshold_text(study.k_f)} or more when the posterior probability of H0 "
            f"is at least {study.posterior_futility:.10g}"
        )
    odds = f"With prior odds of H1 to H0 of {threshold_text(study.prior_odds_h1)}"
    return f" {odds}, {', and '.join(same)}." if same else ""


def _rule(result: Result) -> str:
    design, rule = result.design, result.design.rule
    low = f"BF01 is below {threshold_text(rule.k)}"
    high = f"BF01 is {threshold_text(rule.k_f)} or more"
    declares = f"declares {claim(design.model)}"
    parts = [schedule(design.looks), "Sizes count the patients whose outcome is known."]
    if len(design.looks) > 1:
        parts.append(f"At an interim look the trial stops for futility if {high}.")
        parts.append(
            f"It stops and {declares} if {low}, and otherwise continues."
            if rule.stop_for_efficacy
            else "Otherwise it continues, however strong the evidence for H1."
        )
    parts.append(
        f"{'The' if len(design.looks) == 1 else 'At the final look the'} trial {declares} if "
        f"{low}, reports compelling evidence for H0 if {high}, and is otherwise inconclusive."
    )
    if design.model.test == "two-sided":
        parts.append("A difference may lie in either direction, so it need not be a benefit.")
    if design.model.test == "less":
        parts.append("A lower rate is a benefit only if a response is an unwanted event.")
    return " ".join(parts) + _posterior_thresholds(result.study)


def _characteristics(result: Result) -> str:
    study, model = result.study, result.design.model
    found, frequentist = result.characteristics, result.frequentist
    parts = [
        "The operating characteristics are exact, and are averaged over these design priors: "
        f"under H0, {_prior(model.design_h0)}; under H1, {_prior(model.design_h1)}.",
        f"The chance of declaring {claim(model)} is {percent(found.power)} under H1 (power) and "
        f"{percent(found.type1_error)} under H0 (type-I error).",
        f"Under H0 the chance of compelling evidence for H0 is {percent(found.ce_h0)}.",
    ]
    if len(result.design.looks) > 1:
        parts.append(
            f"That includes a chance of {percent(found.futility_h0)} of stopping early for "
            f"futility. The expected number of patients in all is {found.expected_n_h0:,.2f} "
            f"under H0 and {found.expected_n_h1:,.2f} under H1."
        )
    if not isinstance(model.design_h0, FixedRates):
        parts.append(
            "Over all the true rates that H0 allows, the largest type-I error is "
            f"{percent(frequentist.type1_error)}."
        )
    if study.rates is not None and frequentist.power is not None:
        parts.append(
            f"At {at_rates(study.rates)}, the chance of declaring {claim(model)} is "
            f"{percent(frequentist.power)}."
        )
    if len(result.design.looks) > 1:
        parts.append("All these figures assume that the trial stops whenever the rule says so.")
    return " ".join(parts)


def _targets(study: Study) -> list[str]:
    return [
        f"{name} at {'most' if key.endswith('alpha') else 'least'} {100 * bound:.10g}%"
        for key, name in words.TARGETS.items()
        if (bound := getattr(study, key)) is not None
    ]


def _criterion(study: Study) -> str:
    if study.criterion == "expected_n_h1":
        return "the smallest expected size under H1"
    if study.criterion == "frequentist_expected_n" and (null := no_effect(study)):
        return f"the smallest expected size at {at_rates(null.rates)}"
    if study.criterion == "minimax" and study.search != "anchor":
        return "the smallest maximum size and, given that, the smallest expected size under H0"
    return "the smallest expected size under H0"


def _choice(result: Result) -> str:
    study, targets = result.study, _targets(result.study)
    aims = "No targets were set."
    if targets:
        aims = f"The {'target was' if len(targets) == 1 else 'targets were'} {listed(targets)}."
    if study.looks is not None:
        given = f"{aims} The sizes were given, not found by a search."
        if missed := [words.TARGETS[key] for key in words.missed_keys(result)]:
            return f"{given} **They miss the target for {listed(missed)}.**"
        return f"{given} They meet every target." if targets else given
    searched = f"{aims} The search covered sizes {words.search_range(study)}."
    meets = " that meet every target" if targets else ""
    if study.stages == 1:
        also = f", and still do at the next {words.counted(study.sustain, 'size')}"
        also = also if targets and study.sustain else ""
        return f"{searched} Of the fixed-sample designs{meets}{also}, this is the smallest."
    looks = "two looks" if study.stages == 2 else f"{study.stages} equally spaced looks"
    if study.search != "anchor":
        return f"{searched} Of the designs with {looks}{meets}, this has {_criterion(study)}."
    cushion = ""
    if study.cushion and study.power is not None:
        cushion = f" with a power of at least {100 * (study.power + study.cushion):.10g}%"
    return (
        f"{searched} It took the smallest final size at which a fixed-sample design meets the "
        f"targets that apply to it{cushion}, and a design with {looks} meets them all. Of those "
        f"designs, this has {_criterion(study)}; another final size may do better."
    )


def protocol(result: Result) -> list[str]:
    """Return four paragraphs of Markdown: hypotheses, rule, characteristics and choice of size."""
    return [part(result) for part in (_hypotheses, _rule, _characteristics, _choice)]
