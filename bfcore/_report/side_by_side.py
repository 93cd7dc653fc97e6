"""Several designs side by side: as text, and as one page that needs no other file."""

import base64
from collections.abc import Mapping

import matplotlib.pyplot as plt
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from tabulate import tabulate

from bfcore._core.design import courses
from bfcore._core.frequentist import no_effect
from bfcore._core.priors import FixedRates
from bfcore._core.store import Store
from bfcore._report.style import RC, WIDTH, as_png
from bfcore._report.text_tables import Table
from bfcore._study import labels, phrases
from bfcore._study.comparisons import planned_rates
from bfcore._study.display import render
from bfcore._study.result import Result

_LINES = ("-", "--", "-.", ":")


def _column(result: Result) -> dict[str, str | None]:
    """Return a design's entry in each row, or None where its study does not speak of that."""
    study, design, model = result.study, result.design, result.design.model
    k, k_f = zip(*(look.thresholds for look in design._schedule), strict=True)
    shown = labels.shown_values(result)

    def value(key: str, remark: str = "") -> str | None:
        if (found := shown.get(key)) is None:
            return None
        missed = ", missed" * found.is_missed
        return found.text + remark + (f" (target {found.target}{missed})" if found.target else "")

    is_free = any(k_f[:-1]) and not design.rule.binding_futility
    column = {
        "Title": " ".join((study.title or "").split()) or None,
        "H0 (null)": model.h0,
        "H1 (alternative)": model.h1,
        "Looks": str(design),
        "Most patients in all": str(sum(design.looks[-1])),
        "Success": phrases.conditions(k, "<"),
        "Futility": phrases.conditions(k_f, "≥") + "; an early stop is not binding" * is_free,
        "Planned for": phrases.at_rates(study.rates) if study.rates else None,
        "Power at those rates": value("frequentist_power"),
        "Least power": study.power_rates
        and value("frequentist_least_power", f" at {phrases.control_rates(study.power_rates)}"),
        "Worst-case type-I error": value("frequentist_alpha", phrases.null_range(model)),
        "The same at any control rate": value("whole_null"),
        "Power, prior average": value("power"),
        "Type-I error, prior average": value("alpha"),
        "Compelling evidence, H0 prior": value("ce_h0"),
    }
    has_averages = labels.shows_averages(study)
    truths = {
        "at the margin" if model.margin else "no effect": no_effect(model, study.rates),
        "planned rates": FixedRates(study.rates) if study.rates else None,
        "H0 prior": model.design_h0 if has_averages else None,
        "H1 prior": model.design_h1 if has_averages else None,
    }
    found = {name: design.course(truth) if truth else None for name, truth in truths.items()}
    for name, course in found.items():
        column[f"Early stop, {name}"] = (
            phrases.chance_text(1 - course.reach[-1]) if course else None
        )
    for name, course in found.items():
        column[f"Expected patients, {name}"] = f"{course.expected_n:.2f}" if course else None
    return column


def table(results: Mapping[str, Result]) -> Table:
    """Return a column for each design, and the rows that any of their studies speaks of."""
    columns = [_column(result) for result in results.values()]
    names = dict.fromkeys(name for row in zip(*columns, strict=True) for name in row)
    rows = ([name, *(column.get(name) or "–" for column in columns)] for name in names)
    return ["", *results], [row for row in rows if set(row[1:]) != {"–"}]


def text(results: Mapping[str, Result]) -> str:
    """Return the table for a terminal."""
    headings, rows = table(results)
    widths = [None, *[max(22, 64 // len(results))] * len(results)]
    return str(tabulate(rows, headings, maxcolwidths=widths, disable_numparse=True))


def _curves(results: Mapping[str, Result]) -> Figure:
    """Draw the chance of success and the expected size against the true effect."""
    models = [result.design.model for result in results.values()]
    rates = [planned_rates(result.design.model, result.study.rates) for result in results.values()]
    controls = [model.control_rate(each) for model, each in zip(models, rates, strict=True)]
    planned = [each[-1] - control for each, control in zip(rates, controls, strict=True)]
    marks = [0, *planned, *(model.shift for model in models)]
    room = max(np.ptp(marks) / 2, 0.05)
    effects = np.linspace(min(marks) - room, max(marks) + room, 61)
    figure, (power, size) = plt.subplots(1, 2, figsize=(WIDTH, 3.8))
    for number, ((name, result), control) in enumerate(zip(results.items(), controls, strict=True)):
        possible = effects[(control + effects >= 0) & (control + effects <= 1)]
        truths = [FixedRates(result.design.model.at(control, effect)) for effect in possible]
        found, line = courses(result.design, truths, Store()), _LINES[number % len(_LINES)]
        label = f"{name}, at a control rate of {control:g}"
        power.plot(possible, [course.success for course in found], line, label=label)
        size.plot(possible, [course.expected_n for course in found], line)
    power.set(ylabel="Chance of success (power)", ylim=(0, 1))
    size.set(ylabel="Expected patients in all", ylim=(0, None))
    for ax in (power, size):
        ax.set_xlabel("True effect, treatment minus control")
        for effect in set(planned):
            ax.axvline(effect, color="0.8", linewidth=0.9, zorder=0)
    # Given in full, a label may start with an underscore; and a dollar sign is no formula.
    drawn = power.lines[: len(results)]
    legend = figure.legend(
        drawn, [f" {line.get_label()}" for line in drawn], loc="outside lower center"
    )
    for entry in legend.get_texts():
        entry.set_parse_math(False)
    return figure


def page(results: Mapping[str, Result]) -> str:
    """Return the page, with its table, its curves and each design's warnings."""
    with matplotlib.style.context(["default", RC]):  # a user's own settings may need TeX
        png = base64.b64encode(as_png(_curves(results))[0]).decode()
    return render("compare.html", "page", results=results, grid=table(results), png=png)
