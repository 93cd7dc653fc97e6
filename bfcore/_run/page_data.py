"""The data that the search and the download button read.

It is written as scripts, because a page at a ``file:`` address cannot fetch any other file.
"""

import json
from pathlib import Path
from typing import Any

import lxml.etree
import lxml.html


def _write(script: Path, name: str, value: Any) -> None:
    text = json.dumps(value, ensure_ascii=False)
    script.write_text(f"window.{name} = {text};\n", encoding="utf-8")


def _article(page: Path) -> str:
    """Return a page's own HTML, less the parts that are bulky and are never searched."""
    (article,) = lxml.html.fromstring(page.read_text(encoding="utf-8")).find_class("bd-article")
    folded_code = ".//details//div[contains(@class, 'cell_input')]"
    for part in article.xpath(f".//script | .//style | .//img | .//a[@download] | {folded_code}"):
        part.drop_tree()
    for code in article.iter("pre"):
        lxml.etree.strip_tags(code, "span")  # its colours
    return str(lxml.html.tostring(article, encoding="unicode", with_tail=False))


def write(app: Any, error: Exception | None) -> None:
    """Write the pages in reading order for the search, and a copy of each page's source."""
    if error is not None or app.builder.format != "html":
        return
    folder, pages = Path(app.outdir), app.env.collect_relations()
    articles = [(f"{page}.html", _article(folder / f"{page}.html")) for page in pages]
    _write(folder / "searchindex.js", "bfcorePages", articles)
    for page in pages:
        source = folder / "_sources" / app.env.doc2path(page, False)
        _write(Path(f"{source}.js"), "bfcoreSource", source.read_text(encoding="utf-8"))
