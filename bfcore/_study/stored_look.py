"""The look at which a stored analysis was made. Its decision depends on that."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, count
from typing import TYPE_CHECKING, Any

from bfcore._conduct.looks import AskedLook
from bfcore._errors import InfeasibleError, InputError
from bfcore._keys import checks, values
from bfcore._study.analysis import Analysis, analyse, read_look

if TYPE_CHECKING:
    from bfcore._study.study import Study


def _with_decision(study: "Study", decision: object) -> Iterator[Analysis]:
    """Yield the analysis of the observed counts at each look that gives this decision."""
    if not study.observed:
        return
    for look in chain((None, "final", "interim", "stopped"), count(1)):
        analysis = analyse(study, study.observed, look)
        try:
            if analysis.decision == decision:
                yield analysis
        except (InfeasibleError, InputError):
            if isinstance(look, int):  # it is past the last look, or there is no plan
                return


def _has_p_value(analysis: Analysis, stored: Mapping[str, Any]) -> bool:
    if "p_value" not in stored:  # the first release gave none
        return True
    before = checks.read_value("p_value", stored["p_value"], values.optional(values.number))
    if before is None or analysis.p_value is None:
        return before is analysis.p_value
    return math.isclose(analysis.p_value, before, rel_tol=1e-6)


def _differences(analysis: Analysis, stored: Mapping[str, Any]) -> int:
    """Count the other entries that show which look was meant, and that would change."""
    record, attained = analysis._record, stored.get("attained")
    design = record.here.design
    # A file's numbers are read as text.
    sizes = [list(map(str, size)) for size in design.looks] if design else None
    return sum(
        (
            analysis._name_of(record.here) != stored.get("look"),
            analysis.decisions != stored.get("decisions"),
            record.has_ended != bool(stored.get("paragraph")),
            sizes != (attained.get("looks") if isinstance(attained, dict) else None),
        )
    )


def stored_look(study: "Study", stored: Mapping[str, Any]) -> tuple[AskedLook, bool]:
    """Return the look that a stored analysis was asked for, and whether it could be told.

    Older files lack it. They get the look that gives their decision and their p-value again.
    """
    if "asked_look" in stored:
        return read_look(stored["asked_look"]), True
    ranks: dict[AskedLook, tuple[bool, int]] = {}
    for analysis in _with_decision(study, stored.get("decision")):
        ranks[analysis._look] = not _has_p_value(analysis, stored), _differences(analysis, stored)
        if not any(ranks[analysis._look]):
            break
    look = min(ranks, key=ranks.__getitem__, default=None)
    return look, look in ranks and not ranks[look][0]
