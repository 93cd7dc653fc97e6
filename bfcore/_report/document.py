"""protocol.docx: the report's own HTML, put into Word's headings, paragraphs and tables."""

import io
import re
from datetime import UTC, datetime
from typing import Any

import docx
import lxml.html
import matplotlib.style
import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from bfcore._report import captioned_plots
from bfcore._report.content import Content
from bfcore._report.style import RC, as_png

_CONTAINERS = ("div", "blockquote", "ul")
_TEXT_WIDTH = 16  # cm, on A4
_LETTER, _PADDING = 0.02, 0.45  # cm: a bold letter for each point of its size, and a cell's margins


def _write(paragraph: Any, element: Any, size: Pt | None = None) -> None:
    """Add an element's text as runs. It is only ever text, so nothing in it can act."""
    pieces = [(element.text, None)]
    for child in element:
        pieces += [(child.text_content(), child.tag), (child.tail, None)]
    for number, (text, tag) in enumerate(pieces):
        text = re.sub(r"[ \n]+", " ", text or "")
        run = paragraph.add_run(text if number else text.lstrip())
        run.bold = tag == "b" or element.tag == "th" or None
        run.font.name, run.font.size = "Courier New" if tag == "code" else None, size


def _add_field(paragraph: Any, instruction: str, value: int) -> None:
    """Add a number that Word keeps up to date, even after it is pasted into another document."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(str(value))._r)
    paragraph._p.append(field)


def _add_caption(document: Any, kind: str, text: str) -> Any:
    instruction = f"SEQ {kind} \\* ARABIC"
    earlier = document.element.xpath(f'//w:fldSimple[@w:instr="{instruction}"]')
    paragraph = document.add_paragraph(f"{kind} ", "Caption")
    _add_field(paragraph, instruction, len(earlier) + 1)
    paragraph.add_run(f". {text}")
    return paragraph


def _layout(element: Any) -> tuple[Any, float]:
    """Return the widths of a table's columns, and a font size at which no word has to break.

    Each column gets room for its longest word, and the rest goes to those with text to wrap.
    """
    rows = [element.find("thead")[-1], *element.find("tbody")]
    columns = list(zip(*([cell.text_content() for cell in row] for row in rows), strict=True))
    words = np.array([max(map(len, re.split(r"[ -]", " ".join(each)))) for each in columns])
    room = _TEXT_WIDTH - _PADDING * len(columns)
    points = min(8.5, int(2 * room / (_LETTER * words.sum())) / 2)  # Word counts half points
    least = _PADDING + _LETTER * points * words
    shares = np.sqrt(np.maximum([max(map(len, each[1:])) for each in columns] - words, 0.1))
    return least + (_TEXT_WIDTH - least.sum()) * shares / shares.sum(), points


def _add_table(document: Any, element: Any) -> None:
    rows = list(element.iter("tr"))
    table = document.add_table(0, len(rows[-1]), style="Table Grid")
    table.autofit = False
    widths, points = _layout(element)
    for each, width in zip(table.columns, widths, strict=True):
        each.width = Cm(width)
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
            is_short = len(rows) <= 16 and source is not rows[-1]
            paragraph.paragraph_format.keep_with_next = is_heading or is_short
            _write(paragraph, entry, Pt(points))
            column += width
    document.add_paragraph(style="Table Text")


def _add_figure(document: Any, name: str, content: Content) -> None:
    with matplotlib.style.context(["default", RC]):  # a user's own settings may need TeX
        drawing, caption, alt = getattr(captioned_plots, name)(content.result)
        png, figure = as_png(drawing)
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    width = min(Cm(15), Cm(2 * figure.get_figwidth()))
    paragraph.add_run().add_picture(io.BytesIO(png), width=width)._inline.docPr.set("descr", alt)
    _add_caption(document, "Figure", caption)


def _add(document: Any, element: Any, content: Content) -> None:
    tag = element.tag
    if tag in _CONTAINERS:
        for child in element:
            _add(document, child, content)
    elif tag == "table":
        _add_table(document, element)
    elif tag == "img":
        _add_figure(document, element.get("src"), content)
    elif element.get("class") == "bfcore-caption":
        caption = _add_caption(document, "Table", element.text_content())
        caption.paragraph_format.keep_with_next = True
    else:
        styles = {"h1": "Title", "h2": "Heading 1", "li": "List Bullet"}
        _write(document.add_paragraph(style=styles.get(tag)), element)


def _blank_document() -> Any:
    """Return numbered A4 pages, without the date and the Word 2010 mode of python-docx's own."""
    document: Any = docx.Document()
    normal, page = document.styles["Normal"], document.sections[0]
    # The widths of columns assume this font, which LibreOffice matches letter for letter.
    normal.font.name, normal.font.size = "Arial", Pt(10)
    cell = document.styles.add_style("Table Text", normal.type)
    cell.base_style, cell.font.size, cell.paragraph_format.space_after = normal, Pt(8.5), Pt(0)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm((21 - _TEXT_WIDTH) / 2)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(page.footer.paragraphs[0], "PAGE", 1)
    properties = document.core_properties
    properties.author, properties.comments = "bfcore", ""
    properties.created = properties.modified = datetime.now(UTC)
    (mode,) = document.settings.element.xpath('//w:compatSetting[@w:name="compatibilityMode"]')
    mode.set(qn("w:val"), "15")
    return document


def protocol_docx(content: Content) -> bytes:
    """Return the document for a protocol."""
    document, html = _blank_document(), content.html("protocol", "document")
    _add(document, lxml.html.fromstring(f"<div>{html}</div>"), content)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()
