"""Write a lecturer's materials from the built book into _build/course: python tools/course.py.

With --check, only look for Chromium.
"""

import io
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import lxml.html
import nbformat
from lxml.html import HtmlElement
from playwright.sync_api import Browser, sync_playwright
from pypdf import PdfReader, PdfWriter
from ruamel.yaml import YAML

from bfcore import _shipped
from bfcore._run.kernel import execute

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
LAB = "lab"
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
.tag_parameters pre { columns: 2; }
.output.stream pre, .output.text_plain pre { font-size: 0.8em; }
.contents-list { columns: 2; column-gap: 2.5em; font-size: 0.85em; }
.contents-list a { display: flex; gap: 1em; color: inherit; text-decoration: none; }
.contents-list a span { margin-left: auto; min-width: 2em; text-align: right; }
.contents-list .level-0 { margin-top: 1.2em; font-size: 1.2em; break-after: avoid; }
.contents-list .level-1 { margin-top: 0.5em; font-weight: bold; break-after: avoid; }
.contents-list .level-2 { padding-left: 1em; }
"""
# Waits for the maths and its fonts, and returns what would be printed wrongly.
FAULTS = """async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  return [...document.querySelectorAll('mjx-merror, .math:not(:has(mjx-container))')]
    .map(formula => formula.textContent);
}"""


class Entry(NamedTuple):
    """A line of the contents, and its bookmark: a part (level 0), a page (1) or a section (2)."""

    level: int
    title: str
    anchor: str


def find_chromium() -> str:
    """Return the browser that prints the PDFs, or exit."""
    if found := next(filter(None, map(shutil.which, BROWSERS)), None):
        return found
    sys.exit(
        f"error: the PDFs need Chromium or Chrome, and none of {', '.join(BROWSERS)} is on PATH. "
        "Install one (on Debian: apt-get install chromium), and try again."
    )


def parts_of_the_book() -> dict[str, list[str]]:
    """Return the names of the pages by part. The front page is in a part with no name."""
    toc = YAML(typ="safe").load(_shipped.ROOT / "_toc.yml")
    parts = {p["caption"]: [Path(c["file"]).name for c in p["chapters"]] for p in toc["parts"]}
    return {"": [Path(toc["root"]).name]} | parts


def _for_paper(article: HtmlElement, file: Path, names: Sequence[str]) -> None:
    """Unfold an article, and make its anchors and links those of one long document."""
    for only_on_screen in article.find_class("headerlink") + article.find_class("bfcore-download"):
        only_on_screen.drop_tree()
    for fold in list(article.iter("details")):
        if "tag_parameters" in fold.getparent().classes:  # the visible cells use its names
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


def _printed(browser: Browser, head: str, body: str) -> PdfReader:
    html = (
        f'<!DOCTYPE html><html lang="en" data-theme="light"><meta charset="utf-8">{head}'
        f'<style>{STYLE}</style><body><main class="bd-main"><div class="bd-content">'
        f'<div class="bd-article-container">{body}</div></div></main></html>'
    )
    window = {"width": PRINTED_WIDTH, "height": 1000}
    with (
        TemporaryDirectory() as folder,
        browser.new_context(offline=True, viewport=window) as context,
    ):
        (file := Path(folder, "course.html")).write_text(html, encoding="utf-8")
        page, faults = context.new_page(), []
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.emulate_media(media="print")
        page.goto(file.as_uri(), timeout=300_000)
        if faults := page.evaluate(FAULTS) + faults:
            sys.exit(f"error: these could not be rendered: {', '.join(faults[:5])}")
        return PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True, print_background=True)))


def write_pdf(
    browser: Browser, folder: Path, parts: Mapping[str, Sequence[str]], title: str, target: Path
) -> None:
    """Print the built pages in ``folder`` as one PDF, with contents and bookmarks."""
    head, articles, entries = _joined(folder, parts)
    pages: dict[str, int] = {}
    for _ in range(2):  # the first printing finds the page numbers for the contents
        printed = _printed(browser, head, _contents(title, entries, pages) + articles)
        places = {name.lstrip("/"): place for name, place in printed.named_destinations.items()}
        pages = {e.anchor: printed.get_destination_page_number(places[e.anchor]) for e in entries}
    pdf = PdfWriter(printed, incremental=True)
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


def without_solutions(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Return a notebook with an empty cell in place of each solution, outputs and all."""
    cells, in_solution = [], False
    for cell in notebook.cells:
        text = cell.source if cell.cell_type == "markdown" else ""
        if text.startswith("#### Solution"):
            cells.append(nbformat.v4.new_code_cell("# Your answer", id=cell.id))
            in_solution = True
        elif not in_solution:
            cells.append(cell)
        elif heading := re.search(r"(?m)^#{1,4} ", text):  # it may follow a solution's last words
            cells.append(nbformat.v4.new_markdown_cell(text[heading.start() :], id=cell.id))
            in_solution = False
    return nbformat.from_dict(notebook | {"cells": cells})


def write_students(folder: Path) -> None:
    """Write every notebook without its solutions, beside the pages that they link to."""
    folder.mkdir()
    for path in _shipped.BOOK.glob("*.md"):
        shutil.copyfile(path, folder / path.name)
    for path in _shipped.BOOK.glob("*.ipynb"):
        nbformat.write(without_solutions(nbformat.read(path, 4)), folder / path.name)


def write_key(target: Path) -> None:
    """Execute the lab, and write it with its solutions open, to lie beside ``students``."""
    execute(_shipped.BOOK / f"{LAB}.ipynb", target, {})
    notebook = nbformat.read(target, 4)
    for cell in notebook.cells:
        cell.metadata.pop("jp-MarkdownHeadingCollapsed", None)
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\]\((?=[\w-]+\.(?:ipynb|md))", "](students/", cell.source)
    nbformat.write(notebook, target)


def main(arguments: Sequence[str], build: Path = _shipped.ROOT / "_build") -> None:
    """Write all the materials, and replace any earlier ones only once that has succeeded."""
    if arguments not in ([], ["--check"]):
        sys.exit(__doc__)
    chromium = find_chromium()
    if arguments:
        return
    built, parts = build / "html" / "book", parts_of_the_book()
    for name in (name for names in parts.values() for name in names):
        if not (built / f"{name}.html").exists():
            sys.exit(f"error: the page {name} is not built; run make book first")
    title = YAML(typ="safe").load(_shipped.ROOT / "_config.yml")["title"]
    with TemporaryDirectory(dir=build) as temporary:
        (course := Path(temporary, "course")).mkdir()
        write_students(course / "students")
        write_key(course / "lab-key.ipynb")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            write_pdf(browser, built, parts, title, course / "book.pdf")
            write_pdf(browser, built, {"": [LAB]}, "Answer key to the lab", course / "lab-key.pdf")
        if (build / "course").exists():
            shutil.rmtree(build / "course")
        course.rename(build / "course")
    print(build / "course")


if __name__ == "__main__":
    main(sys.argv[1:])
