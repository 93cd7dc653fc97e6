"""The built pages of the book as one PDF, with contents and bookmarks."""

import io
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import lxml.html
from lxml.html import HtmlElement
from playwright.sync_api import Browser
from pypdf import PdfReader, PdfWriter

from bfcore import _shipped
from teaching.chromium import printed

PRINTED_WIDTH = 672  # A4 less the book's margins, in CSS pixels
STYLE = """
@page {
  size: A4;
  margin: 16mm 16mm 18mm;
  @bottom-center { content: counter(page); font: 9pt sans-serif; color: #555; }
}
html, body, .bd-main, .bd-content, .bd-article-container { display: block !important; }
.bd-main .bd-content { margin: 0; }
.bd-main .bd-content .bd-article-container { max-width: none; padding: 0; overflow: visible; }
html { font-size: 9.5pt; }
body, .bd-article p { line-height: 1.45; }
.bd-article h1 { display: block !important; font-size: 2.2em; }
.bd-article h2 { font-size: 1.6em; margin-top: 1.2em; }
.bd-article h3 { font-size: 1.25em; margin-top: 1.2em; }
.bd-article .table :is(td, th) { padding: 0.25em 0.5em; }
div.cell_output img { max-height: 200mm; object-fit: contain; }
article + article { break-before: page; }
.bd-main .bd-content * { box-shadow: none !important; }
.admonition { break-inside: auto !important; }
.admonition, div.cell, .cell_output, .cell_output > * { overflow: visible !important; }
.admonition-title, dt, thead { break-after: avoid; }
.admonition:not(:has(.cell, .admonition)) { break-inside: avoid !important; }
div.math, div.cell_input, .bfcore-explorer, .contents-list a { break-inside: avoid; }
.pst-scrollable-table-container { overflow: visible; }
.bd-content div.cell_output table { table-layout: auto; }
td code { overflow-wrap: anywhere; }
.output.stream pre, .output.text_plain pre { font-size: 0.8em; }
.contents-list { columns: 2; column-gap: 2.5em; font-size: 0.85em; }
.contents-list a { display: flex; gap: 1em; color: inherit; text-decoration: none; }
.contents-list a span { margin-left: auto; min-width: 2em; text-align: right; }
.contents-list .level-0 { margin-top: 1.2em; font-size: 1.2em; break-after: avoid; }
.contents-list .level-1 { margin-top: 0.5em; font-weight: bold; break-after: avoid; }
.contents-list .level-2 { padding-left: 1em; }
"""


class Entry(NamedTuple):
    """A line of the contents, and its bookmark: a part (level 0), a page (1) or a section (2)."""

    level: int
    title: str
    anchor: str


def _for_paper(article: HtmlElement, file: Path, names: Sequence[str]) -> None:
    """Unfold an article, and make its anchors and links those of one long document."""
    for only_on_screen in article.find_class("headerlink") + article.find_class("bfcore-download"):
        only_on_screen.drop_tree()
    for fold in list(article.iter("details")):
        # The visible cells use the names of the parameters, and the text may cite a folded result.
        if {"tag_parameters", "tag_hide-cell"} & set(fold.getparent().classes):
            fold.find("summary").drop_tree()
            fold.drop_tag()
        elif "hide" not in fold.classes:
            fold.set("open", "")
    for element in article.iterfind(".//*[@id]"):
        element.set("id", f"{file.stem}--{element.get('id')}")
    article.set("id", file.stem)
    for image in article.iter("img"):
        image.set("src", (file.parent / unquote(image.get("src"))).resolve().as_uri())
    for link in article.findall(".//a[@href]"):
        address = urlsplit(link.get("href"))
        name = address.path.removesuffix(".html") or file.stem
        if address.scheme in ("http", "https", "mailto"):
            continue
        if name in names:
            link.set("href", f"#{name}--{address.fragment}".removesuffix("--"))
        else:  # a file on this machine, which the reader of the PDF does not have
            link.drop_tag()


def _entries(article: HtmlElement) -> Iterator[Entry]:
    yield Entry(1, article.find(".//h1").text_content(), article.get("id"))
    if article.get("id") != "references":  # where every source is a section
        for heading in article.iterfind(".//section/h2"):
            yield Entry(2, heading.text_content(), heading.getparent().get("id"))


def _joined(folder: Path, parts: Mapping[str, Sequence[str]]) -> tuple[str, str, list[Entry]]:
    """Return the head and the articles of one HTML document that holds every page."""
    names = [name for part in parts.values() for name in part]
    head, articles, entries = [], [], []
    for part, its_names in parts.items():
        entries += [Entry(0, part, its_names[0])] if part else []
        for name in its_names:
            file = folder / f"{name}.html"
            page = lxml.html.document_fromstring(file.read_text(encoding="utf-8"))
            # The theme's own scripts are left out: they would fold the solutions.
            for needed in page.xpath(
                "head/link[@rel='stylesheet'] | "
                "head/script[contains(@src, 'mathjax') or contains(., 'window.MathJax')]"
            ):
                needed.make_links_absolute(file.resolve().as_uri())
                head.append(lxml.html.tostring(needed, encoding="unicode", with_tail=False))
            (article,) = page.find_class("bd-article")
            _for_paper(article, file, names)
            articles.append(lxml.html.tostring(article, encoding="unicode", with_tail=False))
            entries += _entries(article)
    return "\n".join(dict.fromkeys(head)), "\n".join(articles), entries


def _contents(title: str, entries: Sequence[Entry], pages: Mapping[str, int]) -> str:
    lines = "".join(
        f'<a class="level-{level}" href="#{anchor}">{escape(words)}'
        f"<span>{pages[anchor] + 1 if pages and level else ''}</span></a>"
        for level, words, anchor in entries
    )
    return (
        f'<article class="bd-article"><h1>{escape(title)}</h1><p>Version {_shipped.VERSION}. '
        "The code that draws and checks is left out here, and is in the notebooks.</p>"
        f'<div class="contents-list">{lines}</div></article>'
    )


def _document(head: str, body: str) -> str:
    return (
        f'<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">{head}'
        f'<style>{STYLE}</style><body><main class="bd-main"><div class="bd-content">'
        f'<div class="bd-article-container">{body}</div></div></main></html>'
    )


def write_pdf(
    browser: Browser, folder: Path, parts: Mapping[str, Sequence[str]], title: str, target: Path
) -> None:
    """Print the built pages in ``folder`` as one PDF, with contents and bookmarks."""
    head, articles, entries = _joined(folder, parts)
    pages: dict[str, int] = {}
    for _ in range(2):  # the first printing finds the page numbers for the contents
        html = _document(head, _contents(title, entries, pages) + articles)
        draft = PdfReader(io.BytesIO(printed(browser, html, PRINTED_WIDTH)))
        places = {name.lstrip("/"): place for name, place in draft.named_destinations.items()}
        pages = {e.anchor: draft.get_destination_page_number(places[e.anchor]) for e in entries}
    pdf = PdfWriter(draft, incremental=True)
    parents = {}
    for level, words, anchor in entries:
        parents[level] = pdf.add_outline_item(
            title=words,
            page_number=pages[anchor],
            parent=parents.get(level - 1),
            is_open=level == 0,
        )
    pdf.add_metadata({"/Title": title})
    pdf.page_mode = "/UseOutlines"
    pdf.write(target)
