"""Sliders over a sweep's table. The page carries every row, so it needs no kernel or network."""

import json
from collections.abc import Hashable, Mapping
from html import escape
from importlib.resources import files
from itertools import product
from typing import Any

import pandas as pd

from bfcore._errors import InputError
from bfcore._study.labels import LABELS
from bfcore._study.phrases import chance_text as chance
from bfcore.notebook._show import publish

_CHANCES = ("power", "type1_error", "ce_h0", "futility_h0")
_SIZES = ("expected_n_h0", "expected_n_h1", "final_total")


def _cell(row: Mapping[Hashable, Any], most_patients: float) -> dict[str, object]:
    """Return what one row shows. Numbers go in as rounded text, the same on every machine."""
    if pd.isna(row["design"]):
        return {"verdict": "No design found", "note": row["note"], "values": [], "bars": []}
    sizes = (f"{row[name]:.{0 if name == 'final_total' else 2}f}" for name in _SIZES)
    shares = [row[name] for name in _CHANCES] + [row[name] / most_patients for name in _SIZES]
    return {
        "verdict": f"{row['design']}: {'meets every' if row['feasible'] else 'misses a'} target",
        "note": row["note"],
        "values": [*(chance(row[name]) for name in _CHANCES), *sizes],
        # A share of exactly half a per cent must not round by its last bit.
        "bars": [round(round(100 * share, 6)) for share in shares],
    }


def _slider(label: str, stops: list[str], position: int) -> str:
    return (
        f'<label><span>{escape(label)}</span> <b aria-hidden="true">{escape(stops[position])}</b>'
        f'<input type="range" min="0" max="{len(stops) - 1}" value="{position}" '
        'autocomplete="off" disabled></label>'
    )


def _asset(name: str) -> str:
    return files("bfcore.notebook").joinpath(name).read_text(encoding="utf-8")


def show_explorer(
    table: pd.DataFrame, sliders: Mapping[str, str], caption: str, start: int = 0
) -> None:
    """Show a table from `bfcore.sweep` one row at a time, with a slider for each varied column.

    Args:
        table: One row for each combination of the sliders' values, which are shown as text, in
            the order in which they first occur.
        sliders: The label of each slider, by column.
        caption: Plain text.
        start: The position of the row to show first.
    """
    for column in (*sliders, "feasible", "design", "note", *_CHANCES, *_SIZES):
        if column not in table:
            raise InputError(f"table: has no column {column!r}; give a table from bfcore.sweep")
    records = table.to_dict("records")
    settings = [tuple(str(row[column]) for column in sliders) for row in records]
    stops = [list(dict.fromkeys(column)) for column in zip(*settings, strict=True)]
    if not stops or sorted(settings) != sorted(product(*stops)):
        raise InputError(f"sliders: {list(sliders)} need one row for each combination of values")
    if not 0 <= start < len(records):
        raise InputError(f"start: {start} must be a row's position, from 0 to {len(records) - 1}")

    rows, most_patients = dict(zip(settings, records, strict=True)), table["final_total"].max()
    cells = [_cell(rows[setting], most_patients) for setting in product(*stops)]
    data = json.dumps({"stops": stops, "cells": cells}, ensure_ascii=False, separators=(",", ":"))
    data = data.replace("<", r"\u003c")  # so that no text can end the script element
    positions = map(list.index, stops, settings[start])
    quantities = (f"<div><dt>{LABELS[name].full}</dt><dd></dd></div>" for name in _CHANCES + _SIZES)
    parts = [
        f"<style>\n{_asset('explorer.css')}</style>",
        '<fieldset class="bfcore-explorer tex2jax_ignore mathjax_ignore">',
        f"<legend>{escape(caption)}</legend>",
        *map(_slider, sliders.values(), stops, positions),
        '<div role="status" aria-live="polite" aria-atomic="true">',
        '<p class="bfcore-verdict">The sliders need JavaScript. In Jupyter, run this cell.</p>',
        f"<dl hidden>{''.join(quantities)}</dl>",
        '<p class="bfcore-note"></p></div>',
        f'<script type="application/json">{data}</script></fieldset>',
        f"<script>\n{_asset('explorer.js')}</script>",
    ]
    publish({"text/html": "\n".join(parts)})
