"""The rule in whole numbers, laid out for a monitoring committee, and how trials end under it."""

import math
from collections import defaultdict
from itertools import groupby

import numpy as np
import pandas as pd

from bfcore import tables
from bfcore._design.design import Design
from bfcore._study.display import claim, claim_label
from bfcore.notebook.report import _html as html
from bfcore.notebook.report import _words as words

_MOST_OPEN_LOOKS = 6
_MOST_OPEN_ROWS = 260  # about four printed pages
_MOST_OPEN_SINGLE_ARM_ROWS = 40
_MOST_ROWS = 6_000  # more would only slow the page down
_MOST_BANDS = 10
_NONE = "\N{EN DASH}"

Runs = dict[int, dict[int, dict[str, list[str]]]]
"""Ranges of treatment responders, by look (from 1), control responders and decision."""


def runs_of(design: Design) -> Runs:
    """Return the decision table by look and control count. A single arm's control count is 0."""
    table = tables.decisions(design)
    controls = table.get("control_responders", [0] * len(table))
    columns = ["look", "treatment_responders_from", "treatment_responders_to", "decision"]
    runs: Runs = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for control, (look, first, last, decision) in zip(
        controls, table[columns].itertuples(index=False), strict=True
    ):
        runs[look][control][decision].append(words.span(first, last))
    return runs


def looks_with(runs: Runs, *decisions: str) -> list[int]:
    """Return the looks at which some outcome leads to one of these decisions."""
    return [
        look
        for look, rows in runs.items()
        if any(row.get(decision) for row in rows.values() for decision in decisions)
    ]


def looks_in_words(looks: list[int]) -> str:
    """Write 'look 2' or 'looks 1–3 and 7'."""
    groups = groupby(enumerate(looks), lambda pair: pair[1] - pair[0])
    stretches = [[look for _, look in group] for _, group in groups]
    spans = [words.span(stretch[0], stretch[-1]) for stretch in stretches]
    return f"look{'s' if len(looks) > 1 else ''} {words.listed(spans)}"


def _headings(design: Design, is_final: bool) -> dict[str, str]:
    success = f"Declare {claim(design.model)}"
    if is_final:
        return {"futility": "Evidence for H0", "inconclusive": "Inconclusive", "efficacy": success}
    headings = {"futility": "Stop for futility", "continue": "Continue"}
    early = {"efficacy": f"Stop and {success.lower()}"}
    return headings | early if design.rule.stop_for_efficacy else headings


def _cells(row: dict[str, list[str]], headings: dict[str, str]) -> list[str]:
    return [", ".join(row.get(decision, ())) or _NONE for decision in headings]


def _title(design: Design, look: int) -> str:
    name = "Final look" if look == len(design.looks) else f"Look {look}"
    return f"{name}, after {words.patients(design.looks[look - 1])}"


def _two_arm_look(design: Design, runs: Runs, look: int) -> str:
    headings = _headings(design, look == len(design.looks))
    rows = [[str(control), *_cells(row, headings)] for control, row in runs[look].items()]
    # Blocks stand two abreast, and none is longer than a page.
    blocks = 1 if len(rows) <= 12 else 2 * math.ceil(len(rows) / 60)
    length, names = math.ceil(len(rows) / blocks), list(headings.values())
    return html.side_by_side(
        html.table(["Control responders"], "Treatment responders", names, rows[at : at + length])
        for at in range(0, len(rows), length)
    )


def _single_arm(design: Design, runs: Runs) -> str:
    def rows(looks: range, name: str) -> str:
        headings = _headings(design, looks[-1] == len(design.looks))
        cells = [
            [str(look), str(design.looks[look - 1][0]), *_cells(runs[look][0], headings)]
            for look in looks
        ]
        table = html.table(["Look", "Patients"], "Responders", list(headings.values()), cells)
        if len(looks) > _MOST_OPEN_SINGLE_ARM_ROWS:
            return html.folded(f"{name} (open to read or print)", table)
        return html.headed(name, html.side_by_side([table]))

    last = len(design.looks)
    interims = rows(range(1, last), "Before the final look") if last > 1 else ""
    return interims + rows(range(last, last + 1), "At the final look")


def tables_html(design: Design, runs: Runs) -> str:
    """Return every look's table: open if short, folded if long, and left to the CSV if vast."""
    if design.model.p0 is not None:
        return _single_arm(design, runs)
    rows = sum(map(len, runs.values()))
    if rows > _MOST_ROWS:
        return html.paragraph(f"The tables have {rows:,} rows, so they are only in decisions.csv.")
    looks = {_title(design, look): _two_arm_look(design, runs, look) for look in runs}
    if len(looks) <= _MOST_OPEN_LOOKS and rows <= _MOST_OPEN_ROWS:
        return "".join(html.headed(title, table) for title, table in looks.items())
    folds = "".join(html.folded(title, table) for title, table in looks.items())
    if len(looks) > _MOST_OPEN_LOOKS:
        folds = html.folded(f"The tables for all {len(looks)} looks", folds)
    note = f"The tables have {rows:,} rows, so they are folded. Open one to read or print it."
    return html.paragraph(note) + folds


def how_to_read(design: Design) -> str:
    """Return Markdown on how to use the tables."""
    steps = "Find the row for the look. The column that holds the number of responders"
    if design.model.p0 is None:
        steps = (
            "In the table for the look, find the row for the number of control responders. "
            "The column that holds the number of treatment responders"
        )
    text = (
        f"{steps} gives the decision. Counts run from the start of the trial, ranges include both "
        "ends, and a dash means that no count leads there. A table holds only for its own sizes."
    )
    if (declared := claim(design.model)) == "efficacy":
        return text
    return (
        f"{text}\n\nIn `decisions.csv`, in the study's keys and in JSON, declaring {declared} is "
        f"called `efficacy`. It means evidence that {design.model.h1}, which need not be a benefit."
    )


def stopping(design: Design) -> pd.DataFrame:
    """Return the chance of each way of ending at each look; many looks are added up in bands."""
    by_look, label = tables.stopping(design), claim_label(design.model)
    ways = {"futility": "futility", "efficacy": label, "ending": "any end"}
    interims = np.arange(len(design.looks) - 1)
    bands = np.array_split(interims, min(len(interims), _MOST_BANDS - 1)) if len(interims) else []
    rows = {}
    for band in (*bands, np.array([len(interims)])):
        totals = words.span(sum(design.looks[band[0]]), sum(design.looks[band[-1]]))
        rows[f"{words.span(band[0] + 1, band[-1] + 1)} ({totals})"] = {
            f"{truth.upper()}: {name}": min(1.0, by_look[f"{truth}_{way}"].iloc[band].sum())
            for truth in ("h0", "h1")
            for way, name in ways.items()
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Look (patients in all)")
