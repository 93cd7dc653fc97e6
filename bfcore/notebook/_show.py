"""Showing numbers, sentences, tables and figures, alike in Jupyter and in the built book."""

from collections.abc import Callable, Iterator, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from bfcore._report.style import as_png
from bfcore._study.labels import LABELS
from bfcore._study.phrases import chance_text

_BOX = "border-left:0.3em solid #E69F00;background:#E69F0022;padding:0.5em 0.8em"
_NOT_YOURS = "Not your study: this page shows the example of its chapter."
# A strip at the foot of the window, in Jupyter and in a built page, for as long as the note stands.
_STRIP = f"""<style>
:is(.jp-NotebookPanel, .bd-article):has(.bfcore-stand-in)::after {{
  content: "{_NOT_YOURS}"; display: block; position: sticky; inset: auto 0 0; z-index: 10;
  padding: 0.3em 0.8em; background: #E69F00; color: black; font-weight: bold;
}}
.jp-NotebookPanel:has(.bfcore-stand-in)::after {{ position: absolute; }}
</style>"""


class _Marks:
    """Labels what a page shows while the chapter's example stands in for the reader's study."""

    are_on = is_due = False

    def start(self) -> None:
        publish({"text/html": f'<span class="bfcore-stand-in"></span>{_STRIP}'})
        self.are_on = True

    def show(self) -> None:
        if self.are_on and self.is_due:
            publish({"text/html": f'<p style="{_BOX}">{_NOT_YOURS}</p>'}, {"bfcore_example": True})
            self.is_due = False  # until something else has been shown


marks = _Marks()


def publish(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    """Show one output, given by MIME type."""
    display(bundle, raw=True, metadata=metadata)  # type: ignore[no-untyped-call]
    marks.is_due = True


def glue(**named: object) -> None:
    """Store values for the ``glue:text`` role of a built page, which Jupyter shows raw.

    The book's chapters use `say`, which reads the same everywhere.
    """
    import myst_nb  # loads Sphinx, which is slow

    for name, value in named.items():
        myst_nb.glue(name, str(value), display=False)


def say(markdown: str) -> None:
    """Show prose that depends on the results. Never pass it text that a user wrote."""
    publish({"text/markdown": markdown})


def caution(text: str) -> None:
    """Show plain text in a warning box. ``bfcore run`` repeats it in the terminal."""
    box = f'<p class="tex2jax_ignore mathjax_ignore" style="{_BOX}"><b>Note.</b> {escape(text)}</p>'
    publish({"text/html": box}, {"bfcore_caution": text})


def _cell_writer(column: object, spec: str | None) -> Callable[[object], str]:
    def write(value: Any) -> str:
        if np.ndim(pd.isna(value)) == 0 and pd.isna(value):
            return "\N{EN DASH}"
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, str) or (spec is None and not isinstance(value, float)):
            return str(value)
        if spec is not None or "expected_n" in str(column):
            return format(value, spec or "z.2f")
        return chance_text(value) if 0 < value <= 1 else f"{value:z.4f}"

    return write


def show_table(
    table: pd.DataFrame, caption: str = "", formats: Mapping[str, str] | None = None
) -> None:
    """Show every row of a table, with all text escaped. A default row index is left out.

    Args:
        table: Columns named after characteristics get readable headings.
        caption: Plain text.
        formats: Format specifications by column, such as ``{"error": ".1e"}``. Other floats get
            four decimals, and expected sizes two.
    """
    cells = table.astype(object)
    for position, column in enumerate(table.columns):
        write = _cell_writer(column, (formats or {}).get(column))
        cells.iloc[:, position] = [write(value) for value in cells.iloc[:, position]]
    has_labels = table.index.name is not None or table.index.dtype.kind != "i"
    if table.index.name is not None:
        cells, has_labels = cells.reset_index(), False
    headings = {column: label.short or label.full for column, label in LABELS.items()}
    with pd.option_context("display.max_colwidth", None):
        html = cells.rename(columns=headings).to_html(index=has_labels, border=0)
    heading = f'<p class="bfcore-caption">{escape(caption)}</p>\n' if caption else ""
    marks.show()
    publish({"text/html": f'{heading}<div class="bfcore-table" tabindex="0">{html}</div>'})


def show_agreement(
    values: Mapping[str, tuple[float, float]],
    headings: tuple[str, str] = ("From first principles", "bfcore"),
    *,
    tolerance: float = 1e-9,
) -> None:
    """Show pairs of numbers side by side, and fail if any pair differs by over ``tolerance``."""
    table = pd.DataFrame.from_dict(dict(values), orient="index", columns=list(headings))
    show_table(table.astype(float), formats=dict.fromkeys(headings, "z.6g"))
    mine, theirs = table.to_numpy(float).T
    np.testing.assert_allclose(mine, theirs, rtol=0, atol=tolerance, equal_nan=False)


def _plotted(ax: Axes) -> Iterator[ArrayLike | None]:
    yield from (line.get_xydata() for line in ax.lines)
    yield from (image.get_array() for image in ax.images)
    for collection in ax.collections:
        yield collection.get_offsets()
        yield collection.get_array()
        if not isinstance(collection, QuadMesh):  # bands, contours and vlines are paths
            yield from (path.vertices for path in collection.get_paths())
    yield [patch.get_bbox().bounds for patch in ax.patches if isinstance(patch, Rectangle)]


def fingerprint(figure: Figure) -> str:
    """Sum up each panel's plotted numbers, so that nbval, which skips pictures, sees a change."""
    sums = []
    for ax in figure.axes:
        arrays: Iterator[Any] = (
            np.ma.filled(np.ma.asarray(a, float), 0) for a in _plotted(ax) if a is not None
        )
        numbers = np.nan_to_num(np.concatenate([a.ravel() for a in arrays]), posinf=0, neginf=0)
        # No term is negative, so none cancels; yet a change of sign or of place still shows.
        terms = np.abs(numbers) + numbers / 3
        sums.append(f"{terms @ np.sqrt(np.arange(1, len(numbers) + 1)):.6g}")
    return f"plotted data: {', '.join(sums)}"


def show_figure(drawing: Figure | Axes, caption: str, alt: str) -> None:
    """Show a figure, or the one that some axes belong to, with a caption and alternative text."""
    png, figure = as_png(drawing)
    options = {"width": round(100 * figure.get_figwidth())}
    bundle = {"image/png": png, "text/plain": f"{alt}\n{fingerprint(figure)}"}
    marks.show()
    publish(bundle, {"image/png": options})
    publish({"text/html": f'<p class="bfcore-caption">{escape(caption)}</p>'})
