"""Figures. Functions that draw one panel take ``ax=`` and return it; the rest return a Figure."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bfcore import tables
from bfcore._core.bayes_factors import Model
from bfcore._core.design import Design, check_design, for_type1_error
from bfcore._core.lattice import Lattice
from bfcore._core.priors import FixedRates, Prior, shares_rate
from bfcore._core.summaries import rate_grid
from bfcore._core.worst_case import edge_span
from bfcore._errors import InputError, check_kind
from bfcore._report.style import COLOURS, RC, WIDTH, panel, styled, target_line
from bfcore._study.labels import LABELS
from bfcore._study.phrases import (
    chance_text,
    claim_label,
    evidence_label,
    responders,
    threshold_text,
)
from bfcore._study.result import Result, check_result

__all__ = [
    "COLOURS",
    "admissible",
    "decisions",
    "one_stage",
    "power_surface",
    "prior_rates",
    "prior_square",
    "priors",
    "regions",
    "two_stage",
    "type1_curve",
]


_KINDS = ("continue", "futility", "efficacy")
_MOST_RULED = 45  # beyond this many counts, lines between cells would hide the cells


def regions(
    efficacy: ArrayLike,
    futility: ArrayLike,
    *,
    labels: tuple[str, str, str] | None = ("efficacy", "futility", "neither"),
    ax: Axes | None = None,
) -> Axes:
    """Draw two boolean lattices, with control counts upward and treatment counts across.

    Args:
        efficacy: The outcomes to colour as efficacy.
        futility: The outcomes to colour as futility.
        labels: Legend entries for efficacy, futility and the rest; None for no legend.
        ax: Where to draw.
    """
    codes = np.atleast_2d(np.where(futility, 1, np.where(efficacy, 2, 0)))
    two_arms = np.ndim(futility) == 2
    ax = panel(ax, (5.0, 4.6) if two_arms else (7.5, 1.5))
    colours = ListedColormap([COLOURS[kind] for kind in _KINDS])
    ax.imshow(
        codes, cmap=colours, vmin=0, vmax=2, origin="lower", aspect="auto", interpolation="nearest"
    )
    for axis, cells in ((ax.yaxis, codes.shape[0]), (ax.xaxis, codes.shape[1])):
        axis.set_major_locator(MaxNLocator(nbins="auto", steps=[1, 2, 5, 10], integer=True))
        if max(codes.shape) <= _MOST_RULED:
            axis.set_ticks(np.arange(cells - 1) + 0.5, minor=True)
            axis.grid(which="minor", color="white", linewidth=0.7)
    ax.tick_params(which="minor", length=0)
    ax.set_xlabel(f"Treatment responders (of {codes.shape[1] - 1})")
    if two_arms:
        ax.set_ylabel(f"Control responders (of {codes.shape[0] - 1})")
    else:
        ax.set_yticks([])
    if labels is not None:
        entries = ((1, labels[1]), (0, labels[2]), (2, labels[0]))
        keys = [Patch(color=colours(code), label=text) for code, text in entries if code in codes]
        ax.legend(
            handles=keys,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            handlelength=1,
            handletextpad=0.4,
            columnspacing=0.9,
            borderaxespad=0.1,
        )
    return ax


def decisions(design: Design, look: int, *, ax: Axes | None = None) -> Axes:
    """Draw what the trial does for each outcome at ``design.looks[look]``."""
    check_design(design)
    efficacy, futility = design.regions(look)
    index, count = range(len(design.looks))[look], len(design.looks)
    is_last = index == count - 1
    labels = (claim_label(design.model), "futility", "inconclusive" if is_last else "continue")
    ax = regions(
        efficacy & (is_last or design.rule.stop_for_efficacy), futility, labels=labels, ax=ax
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_label_text(axis.get_label_text().replace("responders", responders(design.model)))
    ax.set_title(f"Look {index + 1} of {count}", pad=22)
    return ax


_CELLS = 200
_CELL_RATES = (np.arange(_CELLS) + 0.5) / _CELLS


def prior_rates(prior: Prior, *, ax: Axes | None = None) -> Axes:
    """Draw the density of each arm's rate, after truncation to the hypothesis."""
    check_kind(prior, Prior, "pass one of the priors of study.model, such as design_h1")
    ax = panel(ax, (4.5, 3.0))
    ax.set(xlim=(0, 1), xlabel="Rate", ylabel="Marginal density")
    if isinstance(prior, FixedRates):
        ax.vlines(prior.rates, 0, 1, color=COLOURS["ink"], label=str(prior))
        ax.set(ylim=(0, 1.4), yticks=[0, 1], ylabel="Probability")
    else:
        density = rate_grid(prior, _CELLS) * _CELLS
        if shares_rate(prior):
            ax.plot(_CELL_RATES, density.diagonal(), color=COLOURS["ink"], label="both arms")
        else:
            if prior.arms == 2:
                ax.plot(
                    _CELL_RATES,
                    density.sum(axis=1),
                    "--",
                    color=COLOURS["control"],
                    label="control",
                )
                density = density.sum(axis=0)
            ax.plot(_CELL_RATES, density, color=COLOURS["treatment"], label="treatment")
        ax.set_ylim(0, 1.35 * ax.dataLim.ymax)  # leaves room for the legend
    ax.legend(loc="upper center", ncols=2, borderaxespad=0, columnspacing=1, handlelength=1.5)
    return ax


def prior_square(prior: Prior, *, ax: Axes | None = None) -> Axes:
    """Draw a two-arm prior on the unit square: darker is denser, and white is ruled out."""
    check_kind(prior, Prior, "pass one of the priors of study.model, such as design_h1")
    if prior.arms != 2:
        raise InputError(f"prior: {prior} has one arm, so no square; use prior_rates")
    ax = panel(ax, (3.6, 3.4))
    grid = rate_grid(prior, _CELLS)
    if shares_rate(prior):
        # A line has no area, so it is drawn as a band.
        near = np.abs(_CELL_RATES[:, None] - _CELL_RATES) < 0.02
        grid = near * grid.diagonal()[:, None]
    top = np.quantile(grid[grid > grid.max() * 1e-6], 0.99)  # a spike at the edge must not set it
    ax.imshow(
        np.ma.masked_equal(grid, 0),
        cmap="Purples",
        vmin=-0.25 * top,
        vmax=1.1 * top,
        origin="lower",
        extent=(0, 1, 0, 1),
        interpolation="nearest",
    )
    ax.spines[:].set_visible(True)
    ax.set(xlabel="Treatment rate", ylabel="Control rate", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    return ax


def draw_priors(model: Model, axes: Iterable[Axes]) -> None:
    """Draw the design priors, then the analysis priors, each under H0 and H1."""
    named = {
        "Design prior under H0": model.design_h0,
        "Design prior under H1": model.design_h1,
        "Analysis prior under H0": model.analysis_h0,
        "Analysis prior under H1": model.analysis_h1,
    }
    for ax, (title, prior) in zip(axes, named.items(), strict=True):
        prior_rates(prior, ax=ax).set_title(title)


def priors(model: Model) -> Figure:
    """Draw the design and analysis priors under both hypotheses, in four panels."""
    check_kind(model, Model, "pass study.model")
    with styled(RC):
        figure, axes = plt.subplots(2, 2, figsize=(WIDTH, 4.6))
        draw_priors(model, axes.flat)
    return figure


_RATES = np.linspace(0, 1, 201)


def _even_spread(prior: Prior) -> list[Lattice]:
    """Return each arm's rates at points that carry equal shares of a prior, with no randomness."""
    grid, edges = rate_grid(prior, _CELLS), np.linspace(0, 1, _CELLS + 1)

    def quantile(share: ArrayLike, mass: Lattice) -> Lattice:
        return np.asarray(np.interp(np.asarray(share), np.r_[0, mass.cumsum()] / mass.sum(), edges))

    if prior.arms == 1:
        return [quantile((np.arange(25) + 0.5) / 25, grid)]
    steps = np.arange(200) + 0.5
    controls = quantile(steps / len(steps), grid.sum(axis=1))
    shares = steps * (1 + 5**0.5) / 2 % 1  # multiples of the golden ratio fill an interval evenly
    rows = grid[(controls * _CELLS).astype(int)]
    return [controls, np.array(list(map(quantile, shares, rows)))]


def power_surface(
    result: Result,
    *,
    prior: bool = False,
    rates_label: str = "planned rates",
    ax: Axes | None = None,
) -> Axes:
    """Draw the chance of declaring efficacy over all true rates; a curve for a single arm.

    Args:
        result: The design, and the study whose ``rates`` are marked.
        prior: Whether to add dots that each stand for an equal share of the design prior under H1.
        rates_label: What the legend calls the study's ``rates``.
        ax: Where to draw.
    """
    check_result(result)
    design, planned = result.design, result.study.rates
    label = f"Chance of declaring {design.model.claim}"
    if design.model.p0 is not None:
        ax = panel(ax, (6.0, 3.4))
        ax.plot(_RATES, design.success_chance(_RATES), color=COLOURS["efficacy"])
        ax.axvline(
            design.model.p0, color=COLOURS["control"], linestyle=":", label="control rate p0"
        )
        ax.set(xlim=(0, 1), ylim=(0, 1.02), ylabel=label)
        mark = planned and (planned[0], result.frequentist.power)
    else:
        ax = panel(ax, (5.8, 4.8))
        chances = design.success_chance(_RATES, _RATES)
        surface = ax.pcolormesh(
            _RATES, _RATES, chances, cmap="Blues", vmin=0, vmax=1.3, rasterized=True
        )
        ax.figure.colorbar(surface, ax=ax, label=label).ax.set_ylim(0, 1)
        if levels := [level for level in (0.1, 0.5, 0.8) if chances.min() < level < chances.max()]:
            contours = ax.contour(_RATES, _RATES, chances, levels, colors="black", linewidths=0.8)
            for text in ax.clabel(contours):
                text.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1})
        ax.plot([0, 1], [0, 1], ":", color=COLOURS["control"], label="equal rates")
        if shift := design.model.shift:
            ax.plot([shift, 1 + shift], [0, 1], "--", color=COLOURS["ink"], lw=1, label="margin")
        ax.set(xlim=(0, 1), ylim=(0, 1), ylabel="True control rate")
        mark = planned and (planned[1], planned[0])
    if prior:
        *control, treatment = _even_spread(design.model.design_h1)
        heights = control[0] if control else design.success_chance(treatment)
        ax.plot(
            treatment, heights, "o", ms=3.5, mfc="white", mec="k", mew=0.6, label="design prior"
        )
    if mark:
        ax.plot(
            *np.array(mark),
            "D",
            color=COLOURS["accent"],
            mec="black",
            label=rates_label,
            clip_on=False,
        )
    ax.set_xlabel("True treatment rate")
    columns = 2 if prior else 3
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, borderaxespad=0.1)
    return ax


def type1_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the type-I error over the rates that H0 allows, with the worst case marked.

    For two arms the curve follows the edge of H0. For a one-sided H0 a second curve gives, for each
    control rate, the worst of all the treatment rates that H0 allows.
    """
    check_result(result)
    ax = panel(ax, (6.0, 3.4))
    design, worst, colour = for_type1_error(result.design), result.frequentist, COLOURS["efficacy"]
    model = design.model
    if model.p0 is None:
        controls = np.linspace(*edge_span(replace(model, null_rates=(0, 1))), len(_RATES))
        chances = design.success_chance(controls, np.clip(controls + model.shift, 0, 1))
        label = "at the margin" if model.margin else "equal rates"
        ax.plot(controls, chances.diagonal(), color=colour, label=label)
        if not model.has_point_null:
            highest = (np.tril if model.direction > 0 else np.triu)(chances).max(axis=1)
            ax.plot(controls, highest, ":", color=COLOURS["ink"], label="worst treatment rate")
        if model.null_rates != (0, 1):
            ax.axvspan(
                *model.null_rates, color=COLOURS["continue"], zorder=0, label="assumed range"
            )
        ax.set(xlim=(0, 1), xlabel="True control rate")
    else:
        (rate,) = model.at(model.p0, model.shift)
        rates = np.linspace(float(model.direction < 0), rate, len(_RATES))
        if not model.has_point_null:
            ax.plot(rates, design.success_chance(rates), color=colour)
        is_above = model.direction < 0 and not model.has_point_null
        ax.set(
            xlim=(rate / 2, 1) if is_above else (0, min(1, 1.5 * rate)),
            xlabel="True treatment rate",
        )
    target_line(ax, result.study.frequentist_alpha)
    ax.plot(
        worst.worst_rates[0],
        worst.type1_error,
        "o",
        color=COLOURS["ink"],
        label="worst case",
        clip_on=False,
    )
    ax.set_ylim(
        0, 1.1 * max(ax.dataLim.ymax, worst.type1_error, result.study.frequentist_alpha or 0, 1e-4)
    )
    ax.set_ylabel("Type-I error")
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, borderaxespad=0.1, columnspacing=1
    )
    return ax


class _Chances(Protocol):
    @property
    def power(self) -> float: ...
    @property
    def type1_error(self) -> float: ...
    @property
    def ce_h0(self) -> float: ...
    @property
    def futility_h0(self) -> float: ...


def one_stage(result: Result) -> Figure:
    """Draw the priors, the fixed-sample characteristics against total size, and the chosen size."""
    check_result(result)
    study, chosen = result.study, sum(result.design.looks[-1])
    curves = tables.by_size(study)
    with styled(RC):
        figure, axes = plt.subplots(4, 2, figsize=(WIDTH, 9.0), height_ratios=[2, 2, 3, 3])
        draw_priors(study.model, axes[:2].flat)
        rates = " and ".join(f"{rate:g}" for rate in study.rates or ())
        panels = {
            "power": (LABELS["power"].full, study.power, "efficacy"),
            "type1_error": (LABELS["type1_error"].full, study.alpha, "efficacy"),
            "ce_h0": (f"{evidence_label(result.design.rule)} under H0", study.ce_h0, "futility"),
            "frequentist_power": (f"Power at rates {rates}", study.frequentist_power, "efficacy"),
        }
        keys: dict[object, Artist] = {}
        for ax, (column, (title, target, colour)) in zip(
            axes[2:].flat, panels.items(), strict=True
        ):
            if column not in curves:
                ax.set_visible(False)
                continue
            ax.plot(curves.total, curves[column], color=COLOURS[colour], gid=column)
            target_line(ax, target)
            ax.axvline(chosen, color=COLOURS["accent"], label=f"chosen: {chosen} patients")
            ax.set(title=title, xlabel="Patients in all", ylabel="Probability")
            ax.set_ylim(0, 1.1 * ax.get_ylim()[1] if column == "type1_error" else 1)
            keys |= {line.get_label(): line for line in ax.lines[1:]}
        figure.legend(
            list(keys.values()), list(map(str, keys)), loc="outside lower center", ncols=2
        )
    return figure


def _schematic(design: Design, ax: Axes) -> None:
    def box(x: float, y: float, text: str, kind: str) -> None:
        frame = {"boxstyle": "round,pad=0.4", "facecolor": COLOURS[kind], "linewidth": 0}
        ink = COLOURS["ink"] if kind == "continue" else "white"
        ax.text(x, y, text, ha="center", va="center", color=ink, bbox=frame, size=9.5)

    def arrow(start: tuple[float, float], end: tuple[float, float]) -> None:
        ax.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": COLOURS["ink"]})

    for x, name, size in zip((0.2, 0.7), ("Interim", "Final"), design.looks, strict=True):
        arms = " + ".join(f"{n} {arm}" for n, arm in zip(size, design.model.arm_names, strict=True))
        box(x, 0.82, f"{name} look\n{arms}", "continue")
    arrow((0.355, 0.82), (0.545, 0.82))
    ax.text(0.45, 0.88, "otherwise", ha="center", size=9.5)
    claim = claim_label(design.model)
    for origin, (k, k_f) in zip((0.2, 0.7), design.rule.acting(2), strict=True):
        ends = [(f"BF01 ≥ {threshold_text(k_f)}\nfutility", "futility")] if k_f else []
        ends += [("otherwise\ninconclusive", "continue")] if origin > 0.5 else []
        ends += [(f"BF01 < {threshold_text(k)}\n{claim}", "efficacy")] if k else []
        for place, (text, kind) in enumerate(ends):
            x = origin + 0.19 * (place - (len(ends) - 1) / 2)
            box(x, 0.16, text, kind)
            arrow((origin, 0.64), (x, 0.35))
    ax.set_axis_off()
    ax.set_title("The looks (BF01 is null over alternative)")


def _bars(design: Design, chances: _Chances, ax: Axes, title: str) -> None:
    bars = {
        "Power": (chances.power, "efficacy"),
        "Type-I error": (chances.type1_error, "efficacy"),
        f"{evidence_label(design.rule)}\nunder H0": (chances.ce_h0, "futility"),
        LABELS["futility_h0"].full.replace(" under", "\nunder"): (chances.futility_h0, "futility"),
    }
    heights, kinds = zip(*bars.values(), strict=True)
    drawn = ax.bar(list(bars), heights, width=0.5, color=[COLOURS[kind] for kind in kinds])
    ax.bar_label(drawn, [chance_text(height) for height in heights], padding=2)
    ax.set(ylim=(0, 1.15), yticks=[0, 0.5, 1], ylabel="Prior average", title=title)


def two_stage(
    design: Design, characteristics: _Chances, *, title: str = "Characteristics"
) -> Figure:
    """Draw a two-stage design's looks, bars for its characteristics, and its four priors.

    Args:
        design: A design with two looks.
        characteristics: The values for the bars, usually ``result.characteristics``.
        title: The heading of the bars.
    """
    check_design(design)
    if len(design.looks) != 2:
        raise InputError(f"design: {design} does not have two looks; try one_stage or decisions")
    with styled(RC):
        layout: list[list[str]] = [["looks", "looks"], ["bars", "bars"], ["a", "b"], ["c", "d"]]
        figure, axes = plt.subplot_mosaic(layout, figsize=(WIDTH, 8.2))  # type: ignore[arg-type]
        _schematic(design, axes["looks"])
        _bars(design, characteristics, axes["bars"], title)
        draw_priors(design.model, (axes[name] for name in "abcd"))
    return figure


def admissible(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw expected against maximum size, for a table from `bfcore.tables.admissible`."""
    check_kind(table, pd.DataFrame, "pass tables.admissible(study)")
    ax = panel(ax, (6.5, 3.8))
    ax.plot(table.final_total, table.expected_n, "-", color=COLOURS["control"], linewidth=1)
    for number, row in enumerate(table.to_dict("records")):
        label = f"{row['design']}: q from {row['lowest_weight']:.2f} to {row['highest_weight']:.2f}"
        marker = "osD^vP*X"[number % 8]
        ax.plot(row["final_total"], row["expected_n"], marker, markersize=8, label=label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="Most patients in all", ylabel="Expected patients in all")
    ax.legend(loc="upper right")  # a convex, falling frontier leaves this corner empty
    return ax
