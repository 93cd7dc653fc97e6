"""Pieces of HTML. Text is escaped here; an argument called ``inner`` is HTML already."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

# These keep MathJax from reading dollar signs in a title as maths, in Jupyter too.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "yaml": "application/yaml"}


def paragraph(text: str, kind: str = "bfcore-text") -> str:
    """Return a paragraph of plain text."""
    return f'<p class="{kind} {_NO_MATHS}">{escape(text)}</p>\n'


def listing(text: str) -> str:
    """Return text that keeps its lines, with the theme's button for copying it."""
    return f'<div class="highlight bfcore-listing {_NO_MATHS}"><pre>{escape(text)}</pre></div>\n'


def warning(heading: str, points: Iterable[str]) -> str:
    """Return a box with a list of points."""
    items = "".join(f"<li>{escape(point)}</li>\n" for point in points)
    title = f'<p class="admonition-title">{escape(heading)}</p>'
    return f'<div class="admonition warning {_NO_MATHS}">{title}\n<ul>\n{items}</ul></div>\n'


def table(
    labels: Sequence[str], group: str, headings: Sequence[str], rows: Iterable[Sequence[str]]
) -> str:
    """Return a table with columns of labels, then columns whose ``headings`` share a ``group``."""
    top = "".join(f'<th scope="col" rowspan="2">{escape(label)}</th>' for label in labels)
    top += f'<th scope="colgroup" colspan="{len(headings)}">{escape(group)}</th>'
    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    body = "".join(
        f'<tr><th scope="row">{escape(first)}</th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in rest)
        + "</tr>\n"
        for first, *rest in rows
    )
    return f"<table><thead><tr>{top}</tr><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>\n"


def side_by_side(inner: Iterable[str]) -> str:
    """Return tables that stand abreast where there is room."""
    return f'<div class="bfcore-table bfcore-blocks" tabindex="0">{"".join(inner)}</div>\n'


def headed(heading: str, inner: str) -> str:
    """Return content under a small heading."""
    return paragraph(heading, "bfcore-heading") + inner


def folded(heading: str, inner: str) -> str:
    """Return content that opens on a click."""
    return f'<details class="bfcore-fold"><summary>{escape(heading)}</summary>\n{inner}</details>\n'


def download(name: str, content: bytes) -> str:
    """Return a link that holds its file, and so works wherever the page is copied to."""
    kind = _MEDIA_TYPES[name.rpartition(".")[2]]
    address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
    name = escape(name)
    return f'<a class="bfcore-download" download="{name}" href="{address}">Download {name}</a>\n'
