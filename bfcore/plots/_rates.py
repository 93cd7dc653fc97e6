"""The chance of declaring efficacy, over the true response rates."""

import numpy as np
from matplotlib.axes import Axes

from bfcore._study.display import claim
from bfcore._study.result import Result
from bfcore.plots._style import COLOURS, panel, target_line

_RATES = np.linspace(0, 1, 201)


def power_surface(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the chance of declaring efficacy over all true rates; a curve for a single arm."""
    design, planned = result.design, result.study.rates
    label = f"Chance of declaring {claim(design.model)}"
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
            ax.clabel(ax.contour(_RATES, _RATES, chances, levels, colors="black", linewidths=0.8))
        ax.plot([0, 1], [0, 1], ":", color=COLOURS["control"], label="equal rates")
        ax.set(xlim=(0, 1), ylim=(0, 1), ylabel="True control rate")
        mark = planned and (planned[1], planned[0])
    if mark:
        ax.plot(
            *np.array(mark),
            "D",
            color=COLOURS["accent"],
            mec="black",
            label="planned rates",
            clip_on=False,
        )
    ax.set_xlabel("True treatment rate")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0.1)
    return ax


def type1_curve(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the type-I error over the rates that H0 allows, with the worst case marked.

    For two arms the curve has equal rates. For ``superiority`` a second curve gives, for each
    control rate, the worst of the treatment rates that are no higher.
    """
    ax = panel(ax, (6.0, 3.4))
    design, worst, colour = result.design, result.frequentist, COLOURS["efficacy"]
    p0, is_composite = design.model.p0, design.model.test == "superiority"
    if p0 is None:
        chances = design.success_chance(_RATES, _RATES)
        ax.plot(_RATES, chances.diagonal(), color=colour, label="equal rates")
        if is_composite:
            highest = np.tril(chances).max(axis=1)
            ax.plot(_RATES, highest, ":", color=COLOURS["ink"], label="worst treatment rate")
        ax.set(xlim=(0, 1), xlabel="True control rate")
    else:
        if is_composite:
            ax.plot(_RATES * p0, design.success_chance(_RATES * p0), color=colour)
        ax.set(xlim=(0, min(1, 1.5 * p0)), xlabel="True treatment rate")
    target_line(ax, result.study.frequentist_alpha)
    ax.plot(
        worst.worst_rates[0],
        worst.type1_error,
        "o",
        color=COLOURS["ink"],
        label="worst case",
        clip_on=False,
    )
    ax.set_ylim(0, 1.1 * max(worst.type1_error, result.study.frequentist_alpha or 0, 1e-4))
    ax.set_ylabel("Type-I error")
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, borderaxespad=0.1, columnspacing=1
    )
    return ax
