"""The rule in counts of patients, which is how a clinician will ask for it."""

from itertools import groupby

import numpy as np

from bfcore._core.design import Design
from bfcore._core.lattice import Mask
from bfcore._core.special import binomial_rows
from bfcore._study.phrases import responders, sentence_case

_MOST_TRIALS = 0.9  # a lead is mentioned if it is the rule for this share of control counts


def _runs(row: Mask) -> list[tuple[int, int]]:
    """Return the first and the last count of each stretch that is true."""
    stretches = (list(run) for holds, run in groupby(range(len(row)), row.__getitem__) if holds)
    return [(stretch[0], stretch[-1]) for stretch in stretches]


def _counts(row: Mask) -> str:
    """Write '3 or fewer', '13 or more', '4 to 6', or several of them."""

    def written(first: int, last: int) -> str:
        if first == last:
            return str(first)
        if first == 0:
            return "any number" if last == len(row) - 1 else f"{last} or fewer"
        return f"{first} or more" if last == len(row) - 1 else f"{first} to {last}"

    return ", or ".join(written(*run) for run in _runs(row))


def _as_lead(region: Mask, control: int, rate: float | None, noun: str) -> str:
    """Write a sentence if a region comes down to a difference between the two equal arms."""
    n, runs = len(region) - 1, _runs(region[control])
    if region.shape != (n + 1, n + 1) or len(runs) != 1 or (runs[0][0] == 0) == (runs[0][1] == n):
        return ""
    is_upward = runs[0][1] == n
    leads, lead = np.arange(n + 1) - np.arange(n + 1)[:, None], runs[0][not is_upward] - control
    agrees = (region == (leads >= lead if is_upward else leads <= lead)).all(axis=1)
    first, last = next(run for run in _runs(np.asarray(agrees)) if run[0] <= control <= run[1])
    when = "Whatever the control count"
    if (first, last) != (0, n):
        if rate is None or binomial_rows(n, rate)[0, first : last + 1].sum() < _MOST_TRIALS:
            return ""
        when = f"For {first} to {last} control {noun}"
    bound = f"at {'least' if is_upward else 'most'} {lead}".replace("-", "−")
    return f"{when}, this comes down to a lead of {bound} for treatment over control."


def rule_in_patients(design: Design, look: int, rates: tuple[float, ...] | None) -> str:
    """Return the rule at a look, if it can be put in counts.

    With two arms, it is given at the control count that ``rates`` expects.
    """
    model, size, is_last = design.model, design.looks[look], look == len(design.looks) - 1
    efficacy, futility = design.regions(look)
    stop = "stop for futility" if design.rule.binding_futility else "a futility stop is advised"
    regions = {} if is_last else {stop: futility}
    if is_last or design.rule.stop_for_efficacy:
        regions[f"{'' if is_last else 'stop and '}declare {model.claim}"] = efficacy
    noun, rate, sentences = responders(model), rates[0] if rates else None, []
    control = round(size[0] * (0.5 if rate is None else rate))
    for action, region in regions.items():
        if len(size) == 1 and region.any():
            sentences.append(f"{sentence_case(action)} at {_counts(region)} {noun} of {size[0]}.")
        elif len(size) == 2 and region[control].any():
            lead = _as_lead(region, control, rate, noun)
            if lead or rate is not None:
                given = f"With {control} {noun} of {size[0]} on control"
                counts = f"{_counts(region[control])} of {size[1]} on treatment"
                sentences.append(f"{given}, {action} at {counts}. {lead}".strip())
    return " ".join(sentences)
