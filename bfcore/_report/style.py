"""One look for every figure, in the Okabe-Ito colours, which are safe for colour-blind readers."""

import io
from types import MappingProxyType
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = MappingProxyType(
    {
        "efficacy": "#0072B2",
        "futility": "#D55E00",
        "continue": "#E4E4E4",
        "control": "#6B6B6B",
        "treatment": "#009E73",
        "accent": "#CC79A7",
        "ink": "#222222",
    }
)
"""The colour of each decision and each arm, an accent for anything else, and the ink for marks."""

WIDTH = 7.5  # inches: the book's text column

# The cycle leaves out the colours of efficacy and futility, which always mean just that.
RC: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=["#222222", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.use": True,
    "figure.figsize": (WIDTH, 3.6),
    "font.size": 10.5,
    "image.cmap": "cividis",
    "legend.fontsize": 9.5,
    "legend.frameon": False,
}
styled = plt.rc_context


def panel(ax: Axes | None, size: tuple[float, float] = (5.0, 4.2)) -> Axes:
    """Return the axes given, or new ones in the book's style."""
    if ax is not None:
        return ax
    with styled(RC):
        return plt.subplots(figsize=size)[1]


def target_line(ax: Axes, target: float | None) -> None:
    """Mark a target, if it is switched on."""
    if target is not None:
        ax.axhline(target, color=COLOURS["ink"], linestyle="--", linewidth=0.9, label="target")


def as_png(drawing: Figure | Axes) -> tuple[bytes, Figure]:
    """Close a figure, or the one that some axes belong to, and return its picture with it."""
    figure, png = drawing.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(png, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    plt.close(figure)
    return png.getvalue(), figure
