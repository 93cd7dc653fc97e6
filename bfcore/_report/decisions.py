"""The rule in whole numbers, laid out for a monitoring committee."""

from collections import defaultdict
from typing import NamedTuple

from bfcore import tables
from bfcore._core.design import Design
from bfcore._study import phrases

_Runs = dict[str, list[str]]
"""Ranges of treatment counts, by decision."""


class DecisionTable(NamedTuple):
    """Columns of labels, then a column for each decision, under the heading ``group``."""

    title: str
    labels: list[str]
    group: str
    headings: list[str]
    rows: list[list[str]]


def _headings(design: Design, is_final: bool) -> dict[str, str]:
    success = f"declare {phrases.claim(design.model)}"
    if is_final:
        futility = phrases.evidence_for_h0(design.rule).removeprefix("compelling ")
        names = {"futility": futility, "inconclusive": "inconclusive", "efficacy": success}
        return {decision: phrases.sentence_case(name) for decision, name in names.items()}
    early = {"efficacy": f"Stop and {success}"} if design.rule.stop_for_efficacy else {}
    return {"futility": "Stop for futility", "continue": "Continue", **early}


def _cells(runs: _Runs, headings: dict[str, str]) -> list[str]:
    return [", ".join(runs.get(decision, ())) or "\N{EN DASH}" for decision in headings]


def decision_tables(design: Design) -> list[DecisionTable]:
    """Return a table for each look; for one arm, one for the interim looks and one for the last."""
    runs: dict[int, dict[int, _Runs]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for row in tables.decisions(design).to_dict("records"):
        counts = phrases.span(row["treatment_responders_from"], row["treatment_responders_to"])
        runs[row["look"]][row.get("control_responders", 0)][row["decision"]].append(counts)
    noun = phrases.responders(design.model)
    found: dict[str, DecisionTable] = {}
    for look, size in enumerate(design.looks, 1):
        is_final = look == len(design.looks)
        headings = _headings(design, is_final)
        if design.model.p0 is None:
            title = (
                f"{'Final look' if is_final else f'Look {look}'}, after {phrases.patients(size)}"
            )
            labels, group = [f"Control {noun}"], f"Treatment {noun}"
            rows = [[str(control), *_cells(row, headings)] for control, row in runs[look].items()]
        else:
            title = "At the final look" if is_final else "Before the final look"
            labels, group = ["Look", "Patients"], noun.capitalize()
            rows = [[str(look), str(size[0]), *_cells(runs[look][0], headings)]]
        empty = DecisionTable(title, labels, group, list(headings.values()), [])
        found.setdefault(title, empty).rows.extend(rows)
    return list(found.values())
