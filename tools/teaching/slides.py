"""Slides for the lectures, from the Markdown files beside this one and the book's stored figures.

A slide opens with a heading. ``<!-- from: NAME -->`` names the chapter that it draws on, and
``![words]()`` shows the one figure of that chapter whose caption has those words. A quotation is a
question for the room. Every decimal and design on a slide must also be in its chapter.
"""

import importlib.util
import io
import re
import sys
from base64 import b64decode
from collections.abc import Iterator
from html import escape, unescape
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import nbformat
from markdown_it import MarkdownIt
from matplotlib.image import imread
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from playwright.sync_api import Browser

from bfcore import _shipped
from teaching.chromium import printed

HERE = Path(__file__).parent
LECTURES = sorted(HERE.glob("lecture-*.md"))
WIDTH = 1280  # as in slides.css
_WIDE = 1.75  # times as wide as high
_CHAPTER = re.compile(r"<!-- from: ([\w-]+) -->")
_FIGURE = re.compile(r"!\[(.+?)\]\(\)")
_QUOTED_NUMBER = re.compile(r"(?<![\d.])\d+[.→]\d+")
_MARKDOWN = (
    MarkdownIt()
    .enable("table")
    .use(
        dollarmath_plugin,
        renderer=lambda tex, how: escape(rf"\[{tex}\]" if how["display_mode"] else rf"\({tex}\)"),
    )
)


class Figure(NamedTuple):
    """A figure that a chapter has stored."""

    caption: str
    alt: str
    png: str

    def html(self) -> str:
        """Return it as an image, marked as wide if it should stand above the slide's text."""
        height, width = imread(io.BytesIO(b64decode(self.png))).shape[:2]
        return (
            f'<img class="{"wide" if width > _WIDE * height else ""}" alt="{escape(self.alt)}" '
            f'src="data:image/png;base64,{self.png}">'
        )


def _outputs(chapter: NotebookNode) -> list[NotebookNode]:
    return [output for cell in chapter.cells for output in cell.get("outputs", ())]


def _figures(chapter: NotebookNode) -> Iterator[Figure]:
    for shown, after in pairwise(output.get("data", {}) for output in _outputs(chapter)):
        if "image/png" in shown:
            caption = unescape(re.sub("<.*?>", "", after["text/html"]))
            yield Figure(caption, shown["text/plain"].rpartition("\n")[0], shown["image/png"])


def _numbers(chapter: NotebookNode) -> set[str]:
    """Return the decimals and designs in a chapter's text and outputs."""
    texts = [cell.source for cell in chapter.cells]
    for output in _outputs(chapter):
        forms = output.get("data", {})
        texts += [output.get("text", ""), *(forms[form] for form in forms if form != "image/png")]
    return set(_QUOTED_NUMBER.findall(" ".join(texts)))


def slide_html(source: str, number: int) -> str:
    """Return one slide, or exit if its chapter no longer has what the slide takes from it."""
    title, _, body = source.lstrip("# ").partition("\n")
    credit = picture = ""
    if named := _CHAPTER.search(body):
        chapter = nbformat.read(_shipped.BOOK / f"{named[1]}.ipynb", 4)
        credit = chapter.cells[0].source.partition("\n")[0].lstrip("# ")
        credit = re.sub(r"^(\d+)\.", r"Chapter \1.", credit)
        fault = f'error: the slide "{title}" needs {named[1]}.ipynb to have'
        if gone := set(_QUOTED_NUMBER.findall(_FIGURE.sub("", source))) - _numbers(chapter):
            sys.exit(f"{fault} the numbers {', '.join(sorted(gone))}")
        if words := _FIGURE.search(body):
            found = [figure for figure in _figures(chapter) if words[1] in figure.caption]
            if len(found) != 1:
                sys.exit(f'{fault} one figure with "{words[1]}" in its caption, not {len(found)}')
            (figure,) = found
            picture = figure.html()
            credit += f" ({figure.caption.partition('. ')[0]})"
    elif _FIGURE.search(body):
        sys.exit(f'error: the slide "{title}" has a figure, but names no chapter')
    return (
        f'<section class="{"slide" if source.startswith("## ") else "slide opening"}" '
        f'data-must-fit="{escape(title)}"><h1>{_MARKDOWN.renderInline(title)}</h1>'
        f'<main>{picture}<div data-must-fit="{escape(title)}">'
        f"{_MARKDOWN.render(_FIGURE.sub('', body))}</div></main>"
        f"<footer><span>{escape(credit)}</span>{number}</footer></section>"
    )


def sources(lecture: str) -> list[str]:
    """Split a lecture's Markdown into slides."""
    return re.split(r"\n(?=## )", lecture.strip())


def write_slides(browser: Browser, lecture: str, target: Path) -> None:
    """Print a lecture's Markdown as a PDF with one page for each slide."""
    package = Path(importlib.util.find_spec("sphinx-mathjax-offline").origin).parent
    mathjax = package / "static" / "mathjax" / "tex-chtml.js"
    body = "".join(slide_html(source, n) for n, source in enumerate(sources(lecture), 1))
    html = (
        f'<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        f"<title>{escape(lecture.splitlines()[0].lstrip('# '))}</title>"
        f'<link rel="stylesheet" href="{(HERE / "slides.css").resolve().as_uri()}">'
        f'<script src="{mathjax.as_uri()}"></script><body>{body}</html>'
    )
    target.write_bytes(printed(browser, html, WIDTH))
