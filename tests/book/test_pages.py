"""The built book in Chromium, offline and as narrow as a phone."""

import json
import re

import pytest
from helpers import LINKS, PAGES, ROOT
from playwright.sync_api import expect

from bfcore._study.chapters import chapter_names

pytestmark = pytest.mark.xdist_group("pages")  # one browser serves them all

PROSE = """() => {
  const article = document.querySelector('article.bd-article').cloneNode(true);
  article.querySelectorAll('pre, code, .sig, script, style, mjx-container')
    .forEach(element => element.remove());
  return article.textContent;
}"""

# The words of a protocol, which the reader copies into a document, are left as they are.
UNLINKED = """() => {
  const article = document.querySelector('article.bd-article').cloneNode(true);
  article.querySelectorAll('a[href^="https://"], .cell_output').forEach(part => part.remove());
  return article.textContent;
}"""


@pytest.mark.parametrize("name", PAGES)
def test_a_page_needs_no_network_and_shows_no_raw_markup(browser, name):
    built = ROOT / "_build" / "html" / "book" / f"{name}.html"
    if not built.exists():
        pytest.skip("the book is not built; run make book first")
    with browser.new_context(offline=True, viewport={"width": 390, "height": 800}) as context:
        page, problems = context.new_page(), []
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.goto(built.as_uri())
        page.evaluate("() => window.MathJax?.startup?.promise")
        assert problems == []
        assert page.locator("mjx-merror").count() == 0
        assert (
            re.findall(r".{0,20}(?:\\[a-z(\[]|\$|`|\*\*|\{glue).{0,20}", page.evaluate(PROSE)) == []
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert re.findall(r"(?:doi:|arXiv:)\S+", page.evaluate(UNLINKED)) == []
        alts = [image.get_attribute("alt") for image in page.locator("article img").all()]
        assert [alt for alt in alts if not alt or "_images" in alt] == []


def test_a_click_on_a_link_to_a_heading_goes_there(browser):
    built = ROOT / "_build" / "html" / "book"
    if not built.exists():
        pytest.skip("the book is not built; run make book first")
    with browser.new_context(offline=True, reduced_motion="reduce") as context:
        page = context.new_page()
        for source, words, heading in LINKS:
            page.goto((built / source).with_suffix(".html").as_uri())
            page.locator("article").get_by_role("link", name=words).first.click()
            expect(page.locator(":target").get_by_text(heading).first).to_be_in_viewport()


@pytest.mark.parametrize("name", chapter_names())
def test_a_chapter_has_its_boxes_and_its_solutions_fold_out(browser, name):
    source, built = ROOT / "book" / f"{name}.ipynb", ROOT / "_build/html/book" / f"{name}.html"
    if not built.exists():
        pytest.skip("the book is not built; run make book first")
    cells = json.loads(source.read_text(encoding="utf-8"))["cells"]
    openings = [cell["source"][0] for cell in cells if cell["cell_type"] == "markdown"]
    boxes = {
        ".tip": r"\*\*(Lemma|Proposition|Theorem|Corollary) \d",
        ".warning": r"\*\*(False claim \d|Warning\.)",
        ".bfcore-exercise": "### Exercise",
        ".bfcore-solution.toggle-hidden": "#### Solution",
    }
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(built.as_uri())
        for kind, lead in boxes.items():
            written = sum(bool(re.match(lead, opening)) for opening in openings)
            found = page.locator(f"article .admonition{kind}:not(.cell_output *)")
            expect(found).to_have_count(written)
        if (solution := page.locator(".bfcore-solution").first).count():
            solution.locator(".admonition-title").first.click()
            expect(solution).not_to_have_class(re.compile("toggle-hidden"))
