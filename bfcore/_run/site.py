"""Building a report: execute the chapters, then render them as a small book of their own.

Chapters that were not re-run are left out, so that no page shows another study's numbers.
"""

import errno
import json
import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

from bfcore import _shipped
from bfcore._errors import BuildError
from bfcore._report.downloads import files_of
from bfcore._run import folder, kernel
from bfcore._run.jobs import Job
from bfcore._study.result import Result

_LEAST_FREE_BYTES = 1_000_000


def _stage(pages: Sequence[str], has_citations: bool, stage: Path) -> None:
    """Put the book's settings beside the executed notebooks, with execution off."""
    shutil.copytree(_shipped.BOOK / "_static", stage / "book" / "_static")
    config = YAML(typ="safe").load(_shipped.ROOT / "_config.yml")
    config["title"] = "bfcore report"
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["config"]["bfcore_report"] = True
    others = [{"file": page} for page in pages[1:]]
    if has_citations:
        shutil.copyfile(_shipped.BOOK / "references.md", stage / "references.md")
        others.append({"file": "references"})
    contents = {"format": "jb-book", "root": pages[0]} | ({"chapters": others} if others else {})
    for name, settings in (("_config.yml", config), ("_toc.yml", contents)):
        (stage / name).write_text(json.dumps(settings), encoding="utf-8")  # JSON is YAML


def _render(stage: Path) -> Path:
    jupyter_book = [sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"]
    built = subprocess.run(
        [*jupyter_book, "build", str(stage), "-W", "-q"],
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if built.returncode:
        raise BuildError(f"the pages could not be rendered:\n{built.stderr[-2000:]}")
    pages = stage / "_build" / "html"
    for source_map in pages.rglob("*.map"):  # for debugging the theme, and a third of the bytes
        source_map.unlink()
    return pages


def _report_files(result: Result) -> dict[str, bytes]:
    import matplotlib as mpl

    mpl.use("Agg")  # whatever the user's settings say, no window is wanted
    from bfcore._report.content import Content
    from bfcore._report.document import protocol_docx

    return files_of(result) | {"protocol.docx": protocol_docx(Content(result))}


def _pages(
    jobs: Sequence[Job], result: Result | None, stage: Path, tell: Callable[[str], None]
) -> Path:
    """Run and render the chapters in ``stage``, and return the folder that holds the report."""
    tell(f"Running {', '.join(job.chapter for job in jobs)}")
    if result:
        (stage / kernel.RESULT_FILE).write_bytes(pickle.dumps(result))
    work = [(job.source, stage / f"{job.page}.ipynb", job.parameters) for job in jobs]
    for job, cautions in zip(jobs, kernel.execute_all(work), strict=True):
        for caution in cautions:
            tell(f"warning: {job.chapter}: {caution}")
    tell("Rendering")
    _stage([job.page for job in jobs], any(job.has_citations for job in jobs), stage)
    with ThreadPoolExecutor(1) as beside:
        rendering = beside.submit(_render, stage)
        files = _report_files(result) if result else {}
        pages = rendering.result()
    shutil.copyfile(pages / f"{jobs[0].page}.html", pages / "index.html")
    for job in jobs:
        shutil.copyfile(stage / f"{job.page}.ipynb", pages / f"{job.chapter}.ipynb")
    for name, content in files.items():
        (pages / name).write_bytes(content)
    return pages


def build(
    jobs: Sequence[Job],
    result: Result | None,
    kept: Mapping[str, bytes],
    output: Path,
    tell: Callable[[str], None],
) -> None:
    """Write the pages, a result's files and ``kept`` into ``output``, once all has succeeded."""
    with TemporaryDirectory(prefix="bfcore-") as temporary:
        try:
            pages = _pages(jobs, result, Path(temporary), tell)
        except (OSError, BuildError) as error:
            # Sphinx and the kernel each fail in their own way when there is no room.
            is_said = any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT))
            if is_said or shutil.disk_usage(temporary).free < _LEAST_FREE_BYTES:
                raise BuildError(
                    f"the temporary folder {Path(temporary).parent} is full; "
                    "free some space there, or set TMPDIR to another folder"
                ) from None
            raise
        for name, content in kept.items():
            if not (pages / name).exists():  # a file of the new report takes its place
                (pages / name).write_bytes(content)
        dropped = folder.install(pages, output)
    if outdated := sorted(name for name in dropped if "/" not in name):
        tell(f"Removed with the earlier report: {', '.join(outdated)}")
