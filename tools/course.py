"""Write a lecturer's materials from the built book into _build/course: python tools/course.py.

With --check, only look for Chromium.
"""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from playwright.sync_api import sync_playwright
from ruamel.yaml import YAML
from teaching import short_lab, slides
from teaching.book_pdf import write_pdf
from teaching.chromium import NOT_FOUND, find_chromium
from teaching.handouts import write_key, write_students

from bfcore import _shipped

NOT_PRINTED = ("api", "contributing", "calculator")  # two are for programmers, and one is a form


def printed_parts() -> dict[str, list[str]]:
    """Return the names of the PDF's pages by part. The front page is in a part with no name."""
    toc = YAML(typ="safe").load(_shipped.ROOT / "_toc.yml")
    parts = {"": [Path(toc["root"]).name]}
    for part in toc["parts"]:
        names = (Path(chapter["file"]).name for chapter in part["chapters"])
        parts[part["caption"]] = [name for name in names if name not in NOT_PRINTED]
    return {caption: names for caption, names in parts.items() if names}


def main(arguments: Sequence[str], build: Path = _shipped.ROOT / "_build") -> None:
    """Write all the materials, and replace any earlier ones only once that has succeeded."""
    if arguments not in ([], ["--check"]):
        sys.exit(__doc__)
    if not (chromium := find_chromium()):
        sys.exit(f"error: the PDFs need Chromium or Chrome, and {NOT_FOUND}")
    if arguments:
        return
    built, parts = build / "html" / "book", printed_parts()
    for name in (name for names in parts.values() for name in names):
        if not (built / f"{name}.html").exists():
            sys.exit(f"error: the page {name} is not built; run make book first")
    title = YAML(typ="safe").load(_shipped.ROOT / "_config.yml")["title"]
    with TemporaryDirectory(dir=build) as temporary:
        (course := Path(temporary, "course")).mkdir()
        write_students(course / "students")
        lab = nbformat.read(_shipped.BOOK / "lab.ipynb", 4)
        write_key(lab, course / "lab-key.ipynb")
        nbformat.write(short_lab.for_students(lab), course / "students" / "short-lab.ipynb")
        short_lab.write_checked_key(lab, course / "short-lab-key.ipynb")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            for lecture in slides.LECTURES:
                text, target = lecture.read_text(encoding="utf-8"), course / f"{lecture.stem}.pdf"
                slides.write_slides(browser, text, target)
            write_pdf(browser, built, parts, title, course / "book.pdf")
            write_pdf(
                browser, built, {"": ["lab"]}, "Answer key to the lab", course / "lab-key.pdf"
            )
        if (build / "course").exists():
            shutil.rmtree(build / "course")
        course.rename(build / "course")
    print(build / "course")


if __name__ == "__main__":
    main(sys.argv[1:])
