"""Printing a page with Chromium, offline, and refusing one that would come out wrongly."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Waits for the maths and its fonts, and returns what would be printed wrongly.
FAULTS = """async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const formulas = document.querySelectorAll('mjx-merror, .math:not(:has(mjx-container))');
  const overfull = [...document.querySelectorAll('[data-must-fit]')].filter(
    box => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1);
  return [...formulas].map(formula => formula.textContent)
    .concat(overfull.map(box => `"${box.dataset.mustFit}", which is too full`));
}"""


def find_chromium() -> str:
    """Return the browser that prints the PDFs, or exit."""
    if found := next(filter(None, map(shutil.which, BROWSERS)), None):
        return found
    sys.exit(
        f"error: the PDFs need Chromium or Chrome, and none of {', '.join(BROWSERS)} is on PATH. "
        "Install one (on Debian: apt-get install chromium), and try again."
    )


def printed(browser: Browser, html: str, width: int) -> bytes:
    """Return a page as a PDF. ``width`` is that of the printed text, in CSS pixels."""
    window = {"width": width, "height": 1000}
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
        return page.pdf(prefer_css_page_size=True, print_background=True)
