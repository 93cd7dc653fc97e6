"""The report's figures, each with a caption and alternative text that hold for any study."""

import math
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bfcore import plots
from bfcore._report.style import RC, WIDTH, styled
from bfcore._study.labels import shows_averages
from bfcore._study.phrases import evidence_for_h0, responders
from bfcore._study.result import Result

_MOST_PANELS = 6


class CaptionedPlot(NamedTuple):
    """The arguments of `bfcore.notebook.show_figure`."""

    drawing: Figure | Axes
    caption: str
    alt: str


def decisions(result: Result) -> CaptionedPlot:
    """Draw the decision table of each look, or of a few evenly spread looks if there are many."""
    design, noun = result.design, responders(result.design.model)
    count, two_arms = len(design.looks), design.model.p0 is None
    shown = np.linspace(0, count - 1, min(count, _MOST_PANELS)).round().astype(int).tolist()
    columns = 2 if two_arms and count > 1 else 1
    rows = math.ceil(len(shown) / columns)
    size = (WIDTH if count > 1 else 4.5, min(3.7 * rows, 9.0)) if two_arms else (WIDTH, 1.4 * rows)
    with styled(RC):
        figure, axes = plt.subplots(rows, columns, figsize=size, squeeze=False)
        for look, ax in zip(shown, axes.flat, strict=False):
            plots.decisions(design, look, ax=ax)
        for ax in axes.flat[len(shown) :]:
            ax.set_visible(False)
    which = "each look" if count == len(shown) else f"{len(shown)} of the {count:,} looks"
    is_advice = count > 1 and not design.rule.binding_futility
    advice = " Before it, a futility stop is only recommended." if is_advice else ""
    layout = f"control {noun} upward and treatment" if two_arms else "the number of"
    return CaptionedPlot(
        figure,
        f"The decision for every outcome at {which}. At the final look, futility means "
        f"{evidence_for_h0(design.rule)}.{advice}",
        f"Outcomes at {which}, coloured by decision, with {layout} {noun} across.",
    )


def priors(result: Result) -> CaptionedPlot:
    """Draw the priors that matter."""
    if shows_averages(result.study):
        figure = plots.priors(result.design.model)
    else:
        with styled(RC):
            figure, axes = plt.subplots(1, 2, figsize=(WIDTH, 2.6))
            for ax, side in zip(axes, ("H0", "H1"), strict=True):
                prior = getattr(result.design.model, f"analysis_{side.lower()}")
                plots.prior_rates(prior, ax=ax).set_title(f"Analysis prior under {side}")
    return CaptionedPlot(
        figure,
        "Each arm's rate under each prior, after truncation to its hypothesis. The curves are "
        "marginal densities, so a flat prior that is truncated appears as a slope.",
        "A panel for each prior, with the densities of the rates under H0 and under H1.",
    )


def power(result: Result) -> CaptionedPlot:
    """Draw the chance of success over the true rates."""
    model = result.design.model
    ax = plots.power_surface(result)
    over = "control and treatment rates" if model.p0 is None else "treatment rate"
    what = f"chance of declaring {model.claim} over the true {over}"
    return CaptionedPlot(
        ax, f"The {what}.", f"A {'map' if model.p0 is None else 'curve'} of the {what}."
    )


def type1_error(result: Result) -> CaptionedPlot:
    """Draw the type-I error over the rates that H0 allows."""
    over = "control rate" if result.study.p0 is None else "treatment rates that H0 allows"
    is_confined = result.study.p0 is None and result.study.null_rates != (0, 1)
    within = " within the shaded range" if is_confined else ""
    what = f"type-I error over the true {over}, with the worst case{within} marked"
    return CaptionedPlot(plots.type1_curve(result), f"The {what}.", f"A curve of the {what}.")
