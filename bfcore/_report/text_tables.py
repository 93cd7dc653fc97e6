"""The report's tables, as headings and rows of text. `bfcore.tables` gives their numbers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bfcore import tables
from bfcore._core.design import Design, looks_text
from bfcore._study import comparisons, labels, phrases
from bfcore._study.drift import Drift
from bfcore._study.phrases import chance_text, span
from bfcore._study.result import Result

Table = tuple[list[str], list[list[str]]]
"""Headings and rows."""

_NONE = "\N{EN DASH}"
_WRAP_AT_ARROWS = str.maketrans({"→": "→\N{ZERO WIDTH SPACE}", " ": "\N{NO-BREAK SPACE}"})
_IN_TIMING = {  # by whether the study leads with fixed rates
    False: ("power", "alpha", "frequentist_alpha", "expected_n_h0"),
    True: (
        "frequentist_power",
        "frequentist_alpha",
        "frequentist_futility",
        "frequentist_expected_n",
    ),
}


def _marked(value: labels.ShownValue) -> str:
    return value.text + " (missed)" * value.is_missed


def _bands(looks: int, most: int) -> list[range]:
    """Part some looks into no more than ``most`` runs."""
    parts = np.array_split(np.arange(looks), min(looks, most)) if looks else []
    return [range(part[0], part[-1] + 1) for part in parts]


def _band_sum(chances: Iterable[float]) -> str:
    return chance_text(min(1.0, sum(chances)))


def comparison(result: Result, rivals: comparisons.Rivals) -> Table:
    """Return the characteristics, with a column for the targets and one for each design."""
    results, values = comparisons.beside_rivals(result, rivals), labels.shown_values(result)
    named = {key: value.label for key, value in values.items()}
    columns = [labels.shown_values(each, named) for each in results.values()]
    rows = [
        ["Looks", "", *(str(each.design) for each in results.values())],
        [
            "Maximum number of patients",
            "",
            *(str(sum(r.design.looks[-1])) for r in results.values()),
        ],
    ]
    for key, value in values.items():
        target = value.target.replace(" ", "\N{NO-BREAK SPACE}")
        rows.append([value.label, target, *(_marked(column[key]) for column in columns)])
    return ["Characteristic", "Target", *results], rows


def timing(moved: dict[str, Result]) -> Table:
    """Return a row for each change to the looks, with every characteristic that has a target."""
    plan = next(iter(moved.values()))
    wanted, values = _IN_TIMING[labels.leads_with_rates(plan.study)], labels.shown_values(plan)
    named = {key: value.label for key, value in values.items() if value.target or key in wanted}
    rows = [
        [name, looks_text(result.design.looks).translate(_WRAP_AT_ARROWS)]
        + [_marked(value) for value in labels.shown_values(result, named).values()]
        for name, result in moved.items()
    ]
    return ["Change", "Looks", *named.values()], rows


def scenarios(result: Result) -> Table:
    """Return `tables.scenarios`, with many looks added up in bands."""
    design, model = result.design, result.design.model
    ways = {"futility": "futility"}
    ways |= {"efficacy": phrases.claim_label(model)} if design.rule.stop_for_efficacy else {}
    bands = _bands(len(design.looks) - 1, 4 // len(ways))
    stops = [(way, [look + 1 for look in band]) for band in bands for way in ways]
    headings = [f"Stop for {ways[way]}, {phrases.looks_in_words(at)}" for way, at in stops]
    rows = [
        [row["scenario"], f"{row['control_rate']:.4g}", f"{row['treatment_rate']:.4g}"]
        + [_band_sum(row[f"{way}_{look}"] for look in at) for way, at in stops]
        + [chance_text(row["success"]), f"{row['expected_n']:.1f}"]
        for row in tables.scenarios(result).to_dict("records")
    ]
    ends = [f"Declare {model.claim}", "Expected patients"]
    return ["Scenario", "Control rate", "Treatment rate", *headings, *ends], rows


def stopping(result: Result) -> Table:
    """Return `tables.stopping`, with many looks added up in bands."""
    design, truths = result.design, comparisons.main_truths(result)
    table, count = tables.stopping(design, truths), len(design.looks)
    claim = phrases.claim_label(design.model)
    ways = {"futility": "futility", "efficacy": claim, "ending": "any end"}
    headings = {f"{truth}_{way}": f"{truth}: {ways[way]}" for truth in truths for way in ways}
    rows = []
    for band in (*_bands(count - 1, 9), range(count - 1, count)):
        totals = span(sum(design.looks[band[0]]), sum(design.looks[band[-1]]))
        sums = (_band_sum(table[column][band.start : band.stop]) for column in headings)
        rows.append([f"{span(band.start + 1, band.stop)} ({totals})", *sums])
    return ["Look (patients in all)", *headings.values()], rows


def priors(result: Result) -> Table:
    """Return the rows of `tables.priors` that matter to the study."""
    arms, rows = result.design.model.arm_names, []
    for key, row in tables.priors(result.design.model).to_dict("index").items():
        purpose, hypothesis = str(key).split("_")
        mean, lower, upper = (row[f"difference_{part}"] for part in ("mean", "lower", "upper"))
        difference = f"{mean:z.3f} ({lower:z.3f} to {upper:z.3f})".replace("-", "−")
        if purpose == "analysis" or labels.shows_averages(result.study):
            # No Beta prior has a mass of 0 in a hypothesis: that is an underflow.
            mass = phrases.percent(max(row["mass"], 1e-300))
            rows.append(
                [f"{purpose.capitalize()}, {hypothesis.upper()}", row["prior"], mass]
                + [f"{row[f'{arm}_mean']:.3f}" for arm in arms]
                + ["0" if mean == lower == upper == 0 else difference]
            )
    means = [*(f"Mean {arm} rate" for arm in arms), "Risk difference (95% interval)"]
    return ["Prior", "Distribution", "Mass in its hypothesis", *means], rows


def power(result: Result) -> Table:
    """Return `tables.power`."""
    table = tables.power(result)
    gaps = (f"{gap:+g}".replace("-", "−") if gap else "0" for gap in table.columns)
    rows = [
        [f"{control:g}", *(_NONE if np.isnan(p) else chance_text(p) for p in chances)]
        for control, *chances in table.itertuples()
    ]
    return ["Control rate", *gaps], rows


def drift(found: Drift) -> Table:
    """Return a row for each control rate, with the worst one marked."""
    headings = ["Type-I error", "Power"]
    if found.plain:
        headings = [f"{h}, {how} the history" for how in ("with", "without") for h in headings]
    rows = [
        [f"{round(rate, 3):g}" + " (worst)" * (rate == found.worst_rate)]
        + [_NONE if chance is None else chance_text(chance) for chance in chances]
        for rate, *chances in zip(found.rates, *found.columns, strict=True)
    ]
    return ["True control rate", *headings], rows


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
    success = f"declare {design.model.claim}"
    if is_final:
        futility = phrases.evidence_for_h0(design.rule).removeprefix("compelling ")
        names = {"futility": futility, "inconclusive": "inconclusive", "efficacy": success}
        return {decision: phrases.sentence_case(name) for decision, name in names.items()}
    early = {"efficacy": f"Stop and {success}"} if design.rule.stop_for_efficacy else {}
    futility = "Stop for futility" if design.rule.binding_futility else "Futility stop recommended"
    return {"futility": futility, "continue": "Continue", **early}


def _cells(runs: _Runs, headings: dict[str, str]) -> list[str]:
    return [", ".join(runs.get(decision, ())) or _NONE for decision in headings]


def decisions(design: Design) -> list[DecisionTable]:
    """Return a table for each look; for one arm, one for the interim looks and one for the last."""
    runs: dict[int, dict[int, _Runs]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for row in tables.decisions(design).to_dict("records"):
        counts = span(row["treatment_responders_from"], row["treatment_responders_to"])
        runs[row["look"]][row.get("control_responders", 0)][row["decision"]].append(counts)
    noun = phrases.responders(design.model)
    found: dict[str, DecisionTable] = {}
    for look, size in enumerate(design.looks, 1):
        is_final = look == len(design.looks)
        headings = _headings(design, is_final)
        if design.model.p0 is None:
            which = "the final look" if is_final else f"look {look}"
            title = f"At {which}, after {phrases.patients(size)}"
            leading, group = [f"Control {noun}"], f"Treatment {noun}"
            rows = [[str(control), *_cells(row, headings)] for control, row in runs[look].items()]
        else:
            title = "At the final look" if is_final else "Before the final look"
            leading, group = ["Look", "Patients"], noun.capitalize()
            rows = [[str(look), str(size[0]), *_cells(runs[look][0], headings)]]
        empty = DecisionTable(title, leading, group, list(headings.values()), [])
        found.setdefault(title, empty).rows.extend(rows)
    return list(found.values())
