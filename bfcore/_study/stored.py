"""The design inside a stored result. A better search must not change a trial that is under way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from operator import le
from typing import TYPE_CHECKING, Any

import numpy as np

from bfcore._core.design import Design
from bfcore._core.lattice import Lattice
from bfcore._core.paths import carry_forward
from bfcore._core.rule import Rule
from bfcore._core.store import Store
from bfcore._errors import InputError
from bfcore._keys import values
from bfcore._keys.keys import plain
from bfcore._search.ladder import Ladder, Span, ladder_at
from bfcore._study.to_problem import has_searched_thresholds

if TYPE_CHECKING:
    from bfcore._study.study import Study


def plan_of(design: Design) -> dict[str, Any]:
    """Return a design's looks and thresholds, as a result stores them."""
    k, k_f = zip(*(look.thresholds for look in design._schedule), strict=True)
    return {"looks": plain(design.looks), "thresholds": {"k": list(k), "k_f": list(k_f)}}


def _cut_with(ladder: Ladder, chances: Lattice, below: float) -> int:
    return int(np.abs(ladder.below(chances) - below).argmin())


def _recovered_plan(study: Study, analysis: Mapping[str, Any]) -> dict[str, Any]:
    """Return the two-look plan of an analysis by bfcore 0.2, which kept one look's thresholds.

    Those of the other look are the ones that give the characteristics which it stored.
    """
    model, looks = study.model, values.looks(analysis["attained"]["looks"])
    stored = {name: float(x) for name, x in analysis["attained"]["characteristics"].items()}
    first, last = (ladder_at(model, size, Store()) for size in looks)
    null, (early, most) = model.design_h0.predictive(looks[0]), map(sum, looks)
    going_on = (stored["expected_n_h0"] - early) / (most - early)
    high = _cut_with(first, null, 1 - stored["futility_h0"])
    low = _cut_with(first, null, 1 - stored["futility_h0"] - going_on)
    reached = carry_forward(((low <= first.rungs) & (first.rungs < high)).astype(float), looks[1])
    late_power = stored["power"] - first.below(model.design_h1.predictive(looks[0]))[low]
    final = _cut_with(last, reached * model.design_h1.predictive(looks[1]), late_power)
    k = [first.threshold(low, Span(), lowest=True) if low else None]
    k += [last.threshold(final, Span(), lowest=True)]
    k_f = [first.threshold(high, Span(), lowest=False) if high < first.top else None]
    k_f += [study.k_f if isinstance(study.k_f, float) else None]
    here = int("final" in next(iter(analysis["decisions"])))
    k[here], k_f[here] = analysis["thresholds"]["k"], analysis["thresholds"]["k_f"]
    return {"looks": looks, "thresholds": {"k": k, "k_f": k_f}}


def _design_from(study: Study, plan: Mapping[str, Any]) -> Design:
    # Attained looks may add no patient to an arm, which the key `looks` would refuse.
    looks = tuple(size for each in plan["looks"] for size in values.looks([each]))
    k, k_f = values.efficacy(plan["thresholds"]["k"]), values.futility(plan["thresholds"]["k_f"])
    if not (isinstance(k, tuple) and isinstance(k_f, tuple) and len(k) == len(k_f) == len(looks)):
        raise ValueError("each look needs its two thresholds")
    is_growing = all(a != b and all(map(le, a, b)) for a, b in pairwise(looks))
    if not is_growing or {len(size) for size in looks} != {len(study.model.arm_names)}:
        raise ValueError("its looks do not fit the study")
    design = Design(study.model, Rule(k, k_f, any(k[:-1]), study.binding_futility), looks)
    # The study's own rule is kept where it acts alike, since it also covers an unplanned look.
    counts = {len(each) for each in (study.k, study.k_f) if isinstance(each, tuple)}
    if has_searched_thresholds(study) or counts - {len(looks)}:
        return design
    own = replace(design, rule=study.rule)
    return own if own._schedule == design._schedule else design


def stored_design(study: Study, stored: Mapping[str, Any]) -> Design | None:
    """Return the design that a stored result or analysis was made with, if it can be told."""
    try:
        if "log_bf01" not in stored:
            plan = stored
            if "thresholds" not in stored:  # the first release had only the study's own
                sizes = values.looks(stored["looks"])
                plan = plan_of(Design(study.model, study.rule, sizes))
        elif "plan" in stored:
            plan = stored["plan"]
        # Only these searches have changed since, so any other finds the same plan again.
        elif (
            has_searched_thresholds(study)
            and (study.stop_for_efficacy or study.grid == "free")
            and study.stages == len((stored["attained"] or {}).get("looks", ())) == 2
        ):
            plan = _recovered_plan(study, stored)
        else:
            plan = None
        return None if plan is None else _design_from(study, plan)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"the design in this stored result cannot be read ({error})"
        raise InputError(f"{cause}; restore the file, or use its study file") from None
