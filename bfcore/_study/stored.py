"""The design inside a stored result. A better search must not change a trial that is under way."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bfcore._core.design import Design
from bfcore._core.lattice import Lattice
from bfcore._core.paths import carry_forward
from bfcore._core.store import Store
from bfcore._errors import InputError
from bfcore._keys import values
from bfcore._keys.keys import plain
from bfcore._search.ladder import Ladder, Span, ladder_at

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


def stored_design(study: Study, stored: Mapping[str, Any]) -> Design | None:
    """Return the design that a stored result or analysis was made with, if it can be told."""
    try:
        if "log_bf01" not in stored:
            plan = stored
        elif "plan" in stored:
            plan = stored["plan"]
        elif study.stages == 2 and len((stored["attained"] or {}).get("looks", ())) == 2:
            # Only these searches have changed since, so any other finds the same plan again.
            if not (study.stop_for_efficacy or study.grid == "free"):
                return None
            plan = _recovered_plan(study, stored)
        else:
            return None
        planned = study._changed({"looks": plan["looks"], **plan["thresholds"]})
        assert planned.looks is not None
        return Design(study.model, planned.rule, planned.looks)
    except (AssertionError, AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"the design in this stored result cannot be read ({error})"
        raise InputError(f"{cause}; restore the file, or use its study file") from None


def stored_look(study: Study, analysis: Mapping[str, Any]) -> int | str | None:
    """Return the name that gives a stored analysis the look that it had."""
    name, kinds = str(analysis.get("look")), analysis.get("decisions") or ["final"]
    has_followed_stop = analysis.get("paragraph") and analysis.get("decision") == "futility"
    if has_followed_stop and kinds == {"interim": "futility"} and not study.binding_futility:
        return "stopped"
    # With earlier counts the stored number allows for added and skipped looks.
    if (numbered := re.fullmatch(r"look (\d+) of (\d+)", name)) and len(kinds) == 1:
        return (
            "final" if numbered[1] == numbered[2] else None if study.earlier else int(numbered[1])
        )
    return {"an interim look": "interim", "the final look": "final"}.get(name)
