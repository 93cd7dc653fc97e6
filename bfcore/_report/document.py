"""protocol.docx: the report's own HTML, put into Word's headings, paragraphs and tables."""

import io
import re
from typing import Any

import docx
import lxml.html
import matplotlib.style
from docx.oxml import OxmlElement
from docx.shared import Cm, Pt

from bfcore._report import captioned_plots
from bfcore._report.content import Content
from bfcore._report.style import RC, as_png

_CONTAINERS = ("div", "blockquote", "ul")


def _write(paragraph: Any, element: Any) -> None:
    """Add an element's text as runs. It is only ever text, so nothing in it can act."""
    pieces = [(element.text, None)]
    for child in element:
        pieces += [(child.text_content(), child.tag), (child.tail, None)]
    for number, (text, tag) in enumerate(pieces):
        text = re.sub(r"[ \n]+", " ", text or "")
        run = paragraph.add_run(text if number else text.lstrip())
        run.bold = tag == "b" or element.tag == "th" or None
        run.font.name = "Courier New" if tag == "code" else None


def _add_table(document: Any, element: Any) -> None:
    rows = list(element.iter("tr"))
    table = document.add_table(0, len(rows[-1]), style="Table Grid")
    # A column's width grows with the text in its body, but slowly.
    body = ([len(cell.text_content()) for cell in row] for row in element.find("tbody"))
    shares = [(6 + max(lengths)) ** 0.5 for lengths in zip(*body, strict=True)]
    for each, share in zip(table.columns, shares, strict=True):
        each.width = Cm(16 * share / sum(shares))
    for source in rows:
        row, column = table.add_row(), 0
        is_heading = source.getparent().tag == "thead"
        # No row breaks across pages, and the headings are repeated on each.
        for option in ("w:cantSplit", "w:tblHeader")[: 1 + is_heading]:
            row._tr.get_or_add_trPr().append(OxmlElement(option))
        cells = row.cells
        for entry in source:
            width, cell = int(entry.get("colspan", 1)), cells[column]
            paragraph = (cell.merge(cells[column + width - 1]) if width > 1 else cell).paragraphs[0]
            paragraph.style = "Table Text"
            is_short = len(rows) <= 14 and source is not rows[-1]
            paragraph.paragraph_format.keep_with_next = is_heading or is_short
            _write(paragraph, entry)
            column += width
    document.add_paragraph(style="Table Text")


def _add_figure(document: Any, name: str, content: Content) -> None:
    with matplotlib.style.context(["default", RC]):  # a user's own settings may need TeX
        drawing, caption, alt = getattr(captioned_plots, name)(content.result)
        png, figure = as_png(drawing)
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    width = min(Cm(15), Cm(2.2 * figure.get_figwidth()))
    paragraph.add_run().add_picture(io.BytesIO(png), width=width)._inline.docPr.set("descr", alt)
    document.add_paragraph(caption, "Caption")


def _add(document: Any, element: Any, content: Content) -> None:
    tag, kind = element.tag, element.get("class")
    if tag in _CONTAINERS:
        for child in element:
            _add(document, child, content)
    elif tag == "table":
        _add_table(document, element)
    elif tag == "img":
        _add_figure(document, element.get("src"), content)
    elif tag == "pre":
        document.add_paragraph(element.text_content().rstrip(), "Listing")
    else:
        styles = {"h1": "Title", "h2": "Heading 1", "li": "List Bullet"}
        styles |= {"bfcore-caption": "Caption", "bfcore-heading": "Heading 2"}
        paragraph = document.add_paragraph(style=styles.get(kind or tag))
        paragraph.paragraph_format.keep_with_next = (
            kind in ("bfcore-caption", "admonition-title") or None
        )
        _write(paragraph, element)


def protocol_docx(content: Content) -> bytes:
    """Return the document for a protocol."""
    document: Any = docx.Document()
    for name, font in (("Table Text", None), ("Listing", "Courier New")):
        style = document.styles.add_style(name, document.styles["Normal"].type)
        style.font.size, style.font.name, style.paragraph_format.space_after = Pt(9), font, Pt(0)
    document.sections[0].left_margin = document.sections[0].right_margin = Cm(2.5)
    document.core_properties.author, document.core_properties.comments = "bfcore", ""
    _add(
        document,
        lxml.html.fromstring(f"<div>{content.html('protocol', 'document')}</div>"),
        content,
    )
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()
