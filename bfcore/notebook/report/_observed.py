"""The analysis of a study's observed counts."""

import math

from scipy.special import expit

from bfcore._study.analysis import Analysis
from bfcore._study.display import claim, from_log
from bfcore._study.result import Result
from bfcore.notebook.report import _words as words


def _decision(analysis: Analysis) -> str:
    study, declared = analysis.study, claim(analysis.study.model)
    if analysis.decision == "continue" and study.rule.regions(analysis.log_bf01).efficacy:
        return f"**continue**, as this design declares {declared} only at the final look"
    return {
        "efficacy": f"**declare {declared}**",
        "futility": "**end for futility**, with compelling evidence for H0",
        "continue": "**continue**, as BF01 passes neither threshold",
        "inconclusive": "**inconclusive**, as BF01 passes neither threshold",
    }[analysis.decision]


def _facts(analysis: Analysis) -> list[str]:
    study = analysis.study
    facts = [
        f"{arm.capitalize()} arm: {responders:,} of {n:,} responded ({responders / n:.1%})."
        for arm, (responders, n) in zip(study.model.arm_names, analysis.counts, strict=True)
    ]
    facts.append(f"BF01 (null over alternative) is {from_log(analysis.log_bf01)}.")
    facts.append(f"BF10 (alternative over null) is {from_log(-analysis.log_bf01)}.")
    if study.posterior_efficacy is not None or study.posterior_futility is not None:
        posterior = float(expit(math.log(study.prior_odds_h1) - analysis.log_bf01))
        # Data never make a hypothesis certain, whatever a float rounds to.
        shown = words.percent(min(max(posterior, 1e-9), 1 - 1e-9))
        facts.append(f"The posterior probability of H1 is {shown}.")
    return facts


def analysis_text(result: Result) -> str:
    """Return Markdown with the evidence in ``observed`` and the decision, or how to get them."""
    study, looks = result.study, result.design.looks
    if study.observed is None:
        counts = "--control Y/N --treatment Y/N" if study.p0 is None else "--treatment Y/N"
        return (
            "The study gives no `observed` counts. Once there are some, add them to it, or run "
            f"`bfcore analyse study.yaml {counts}` with Y responders of N patients."
        )
    analysis = study._with({"looks": looks}).analyse()  # with its looks, it needs no second search
    occasion = analysis.to_dict()["look"]
    parts = [
        "\n".join(f"- {fact}" for fact in _facts(analysis)),
        f"{analysis.sentence} Decision at {occasion}: {_decision(analysis)}.",
    ]
    size = tuple(patients for _, patients in analysis.counts)
    if size not in looks:
        parts.append(
            f"**No look is planned at this size** ({words.patients(size)}), so the counts are "
            f"treated as {occasion}. The Bayes factor is exact for them, but the decision tables "
            "and the characteristics above are for the planned sizes."
        )
    if len(looks) > 1 and sum(size) > sum(looks[0]):
        parts.append("The decision assumes that no earlier look ended the trial.")
    return "\n\n".join(parts)
