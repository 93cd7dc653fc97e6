"""Finding Chromium, and printing a page with it, offline, unless it would come out wrongly."""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser

from bfcore import _shipped

COMMANDS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
MAC_APPS = ("Google Chrome", "Chromium", "Microsoft Edge")
WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
WINDOWS_PROGRAMS = (
    "Google/Chrome/Application/chrome.exe",
    "Chromium/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
)
NOT_FOUND = (
    "none was found on PATH or where it is usually installed. "
    "Install one (on Debian: apt-get install chromium), or add its folder to PATH."
)
# Ubuntu's snap of Chromium has a temporary folder of its own, and cannot read the system's.
SCRATCH = _shipped.ROOT / "_build" / "scratch"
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


def find_chromium() -> str | None:
    """Return Chromium, Chrome or Edge, from PATH or from where its installer puts it."""
    places = [*COMMANDS]
    if sys.platform == "darwin":
        folders = (Path("/Applications"), Path.home() / "Applications")
        places += [f"{f}/{name}.app/Contents/MacOS/{name}" for name in MAC_APPS for f in folders]
    elif sys.platform == "win32":
        folders = [os.environ[name] for name in WINDOWS_FOLDERS if name in os.environ]
        places += [f"{folder}/{program}" for program in WINDOWS_PROGRAMS for folder in folders]
    return next(filter(None, map(shutil.which, places)), None)


def printed(browser: Browser, html: str, width: int) -> bytes:
    """Return a page as a PDF. ``width`` is that of the printed text, in CSS pixels."""
    window = {"width": width, "height": 1000}
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with (
        TemporaryDirectory(dir=SCRATCH) as folder,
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
