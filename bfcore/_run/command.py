"""``bfcore run``: every refusal comes first, then the search, the chapters and the swap."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bfcore._errors import BuildError, InputError
from bfcore._run import folder, jobs
from bfcore._study.chapters import REPORT
from bfcore._study.study import Study

_REPORT_FILES = ("result.json", "decisions.csv", "plan.yaml", "protocol.docx")
_SITE_FILES = (
    *("index.html", "genindex.html", "search.html", "searchindex.js", "objects.inv", ".buildinfo"),
    *("_static/basic.css", "_static/bfcore.css"),
)


def _kept_input(study_file: str | None, output: Path, ours: set[str]) -> dict[str, bytes]:
    """Return the study file by name, if it is itself part of the report that will be replaced."""
    names = (name for name in ours if study_file and (output / name).samefile(study_file))
    return {name: (output / name).read_bytes() for name in names}


def run(
    study_file: str | None,
    chapters: Sequence[str],
    overrides: Sequence[tuple[str, str]],
    output: Path,
    tell: Callable[[str], None],
) -> None:
    """Re-run chapters with a study, and put their pages into ``output``."""
    with folder.claimed(output):
        planned = jobs.plan(
            Study.from_file(study_file) if study_file else None, chapters, overrides
        )
        trial = next((job.study for job in planned if job.chapter == REPORT), None)
        names = [*_SITE_FILES, *(_REPORT_FILES if trial else ())]
        for job in planned:
            names += [f"{job.chapter}.ipynb", f"{job.page}.html", f"_sources/{job.page}.ipynb"]
        names += ["references.html"] * any(job.has_citations for job in planned)
        files = _kept_input(study_file, output, folder.check(output, names))
        if overrides and files.keys() & set(names):
            raise InputError(
                f"-o: the new report would overwrite {study_file}; choose another folder"
            )
        result = trial.calibrate() if trial else None
        notes = [
            *(result.warnings if result else ()),
            *(n for job in planned for n in job.warnings),
        ]
        for note in dict.fromkeys(notes):
            tell(f"warning: {note}")

        # These load Jupyter, matplotlib and pandas, which the other commands can do without.
        from bfcore._run import site

        try:
            site.build(planned, result, files, output, tell)
        except OSError as error:
            cause = error.strerror or "a file could not be copied; the disk may be full"
            raise BuildError(
                f"the report could not be written ({cause}); any earlier one is kept"
            ) from None
    tell("Open the report in a web browser. Inside JupyterLab it has no styles or figures.")
