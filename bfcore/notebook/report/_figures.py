"""The report's figures, each with a caption and alternative text that hold for any study."""

import math
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bfcore import plots
from bfcore._design.design import Design
from bfcore._model.hypotheses import Model
from bfcore._study.display import claim
from bfcore._study.result import Result
from bfcore.plots._style import RC, WIDTH, styled

_MOST_PANELS = 6


class Picture(NamedTuple):
    """The arguments of `bfcore.notebook.show_figure`."""

    drawing: Figure | Axes
    caption: str
    alt: str


def decisions(design: Design) -> Picture:
    """Draw the decision table of each look, or of a few evenly spread looks if there are many."""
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
    layout = "control responders upward and treatment" if two_arms else "the number of"
    return Picture(
        figure,
        f"The decision for every outcome at {which}. At the final look, futility means "
        "compelling evidence for H0.",
        f"Outcomes at {which}, coloured by decision, with {layout} responders across.",
    )


def priors(model: Model) -> Picture:
    """Draw the four priors."""
    return Picture(
        plots.priors(model),
        "The response rates under each prior, after any truncation to its hypothesis.",
        "Four panels with the design and analysis priors of the response rates under H0 and H1.",
    )


def power(result: Result) -> Picture:
    """Draw the chance of success over the true rates."""
    model = result.design.model
    ax = plots.power_surface(result)
    over = "control and treatment rates" if model.p0 is None else "treatment rate"
    what = f"chance of declaring {claim(model)} over the true {over}"
    return Picture(ax, f"The {what}.", f"A {'map' if model.p0 is None else 'curve'} of the {what}.")


def type1_error(result: Result) -> Picture:
    """Draw the type-I error over the rates that H0 allows."""
    over = "control rate" if result.study.p0 is None else "treatment rate, up to the control rate"
    what = f"type-I error over the true {over}, with the worst case marked"
    return Picture(plots.type1_curve(result), f"The {what}.", f"A curve of the {what}.")
