"""How the design behaves at fixed true rates, where no design prior enters."""

import pandas as pd

from bfcore._model.priors import FixedRates
from bfcore._study.display import claim
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore.notebook.report._words import at_rates, percent

_CONTROL_RATES = (0.1, 0.3, 0.5, 0.7, 0.9)
_STEPS = {"less": range(0, -6, -1), "two-sided": (-4, -2, -1, 0, 1, 2, 4)}
_NOTABLE_SHORTFALL = 0.1


def table(result: Result) -> pd.DataFrame:
    """Return the chance of success by control rate and risk difference; NaN beyond 0 or 1."""
    study, design = result.study, result.design
    smaller_arm = min(design.looks[-1])
    # A larger trial tells smaller differences apart.
    step = 0.1 if smaller_arm <= 100 else 0.05 if smaller_arm <= 500 else 0.02
    gaps = [step * steps for steps in _STEPS.get(study.test, range(6))]
    controls = sorted({*_CONTROL_RATES, *(study.rates or ())[:1]})
    rows = {}
    for control in controls if study.p0 is None else [study.p0]:
        inside = {gap: rate for gap in gaps if 0 <= (rate := round(control + gap, 12)) <= 1}
        arms = [[control]] if study.p0 is None else []
        chances = design.success_chance(*arms, list(inside.values())).ravel()
        rows[f"{control:g}"] = dict(zip(inside, chances, strict=True))
    cells = pd.DataFrame.from_dict(rows, orient="index").reindex(index=list(rows), columns=gaps)
    cells.columns = pd.Index([f"{gap:+g}".replace("-", "−") if gap else "0" for gap in gaps])
    return cells.rename_axis("Control rate")


def _planned_in_h1(study: Study) -> bool:
    if study.rates is None:
        return False
    gap = study.rates[-1] - (study.rates[0] if study.p0 is None else study.p0)
    return {"less": gap < 0, "two-sided": gap != 0}.get(study.test, gap > 0)


def at_planned_rates(result: Result) -> str:
    """Return Markdown on the chance of success at the study's ``rates``."""
    study, chance = result.study, result.frequentist.power
    if study.rates is None or chance is None:
        return "The study gives no `rates` to plan for. Add them to get the power at those rates."
    return (
        f"The study plans for {at_rates(study.rates)}. There the chance of declaring "
        f"{claim(study.model)} is **{percent(chance)}**, against a power of "
        f"{percent(result.characteristics.power)} averaged over the design prior under H1."
    )


def worst_case(result: Result) -> str:
    """Return Markdown on the largest type-I error."""
    model, worst = result.design.model, result.frequentist
    if isinstance(model.design_h0, FixedRates):
        text = (
            f"H0 allows only the rate {model.p0:g}, so the type-I error of "
            f"**{percent(worst.type1_error)}** is also the worst case."
        )
    elif worst.type1_error == 0:
        text = "The type-I error is 0 at all the rates that H0 allows."
    else:
        text = (
            f"Over all the rates that H0 allows, the worst case is "
            f"**{percent(worst.type1_error)}**, reached at {at_rates(worst.worst_rates, '.3f')}. "
            f"The average over the design prior is {percent(result.characteristics.type1_error)}."
        )
    if model.p0 is None:
        return text
    return (
        f"{text} This takes the control rate of {model.p0:g} as known. If these patients would "
        "respond at another rate without the treatment, the power curve above gives the chance of "
        "a false claim at that rate."
    )


def warnings(result: Result) -> list[str]:
    """Warn where the averages over the design priors give too kind a picture."""
    study, frequentist, notes = result.study, result.frequentist, []
    if study.rates is not None and frequentist.power is not None:
        power = result.characteristics.power
        if not _planned_in_h1(study):
            notes.append(
                f"The study plans for {at_rates(study.rates)}, where H1 is false. The power at "
                "the planned rates is therefore the chance of a false claim."
            )
        elif frequentist.power < power - _NOTABLE_SHORTFALL:
            notes.append(
                f"At {at_rates(study.rates)}, which the study plans for, the power is "
                f"{percent(frequentist.power)}. The power of {percent(power)} is an average over "
                "the design prior, and does not hold at those rates."
            )
    alpha = study.alpha if study.frequentist_alpha is None else None
    if alpha and result.characteristics.type1_error <= alpha < frequentist.type1_error:
        notes.append(
            f"The type-I error meets its target on average over the design prior, but reaches "
            f"{percent(frequentist.type1_error)} at the least favourable rates in H0. "
            "To bound it at all of them, set frequentist_alpha, and if need be lower k."
        )
    return notes
