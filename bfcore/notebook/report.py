"""The report on one trial, which the chapter ``your-trial`` shows section by section."""

import base64
import os
import pickle
from functools import cached_property
from os import PathLike
from pathlib import Path

from bfcore._errors import InputError
from bfcore._report import captioned_plots
from bfcore._report.content import Content
from bfcore._report.downloads import files_of
from bfcore._study.result import Result
from bfcore._study.saving import write_new
from bfcore._study.study import Study
from bfcore.notebook._show import publish, show_figure

__all__ = ["Report", "calibrated"]

_MOST_BYTES_IN_PAGE = 3_000_000
_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "yaml": "application/yaml"}


def _publish(html: str) -> None:
    # These classes keep MathJax from reading dollar signs in a user's text as maths.
    publish(
        {"text/html": f'<div class="bfcore-report tex2jax_ignore mathjax_ignore">\n{html}</div>'}
    )


def _handed_over() -> Path:
    """Return the file of a result, which exists only in a kernel that ``bfcore run`` started."""
    return Path(os.environ.get("BFCORE_RESULT", ""))


def calibrated(study: Study) -> Result:
    """Calibrate a study, or take its result from the ``bfcore run`` that started this kernel."""
    if (file := _handed_over()).is_file():
        result: Result = pickle.loads(file.read_bytes())
        if result.study == study:
            return result
    return study.calibrate(progress=False)


class Report:
    """The report on a result. Each ``show`` method displays one section in a notebook.

    Text that a user wrote goes out as escaped HTML alone, and never as Markdown.
    """

    def __init__(self, result: Result) -> None:
        self._result, self._content = result, Content(result)

    @cached_property
    def _files(self) -> dict[str, bytes]:
        return files_of(self._result) | {"study.yaml": self._content.study_file.encode()}

    def _show(self, section: str, template: str = "sections") -> None:
        _publish(self._content.html(template, section))

    def _download(self, name: str) -> str:
        """Return a link that holds its file, and so works wherever the page is copied to."""
        if len(self._files[name]) > _MOST_BYTES_IN_PAGE:
            return (
                f"<p>{name} is too large for this page. bfcore run puts it beside index.html.</p>\n"
            )
        kind = _MEDIA_TYPES[name.rpartition(".")[2]]
        address = f"data:{kind};base64,{base64.b64encode(self._files[name]).decode()}"
        return (
            f'<a class="bfcore-download" download="{name}" href="{address}">Download {name}</a>\n'
        )

    def show_summary(self) -> None:
        """Show the title, the design in a few lines, and any warnings."""
        if (self._result.study.title or "").strip():
            self._show("title")
        self._show("summary", "prose")

    def show_scenarios(self) -> None:
        """Show what happens with no effect, half the planned effect, all of it, and harm."""
        self._show("scenarios")

    def show_comparison(self) -> None:
        """Show the design beside the fixed-sample designs, and the patients saved."""
        self._show("comparison")

    def show_protocol(self) -> None:
        """Show the text for a protocol, and a link to it if ``bfcore run`` is writing the file."""
        if _handed_over().is_file():
            _publish('<a class="bfcore-download" href="protocol.docx">Download protocol.docx</a>\n')
        self._show("protocol", "prose")

    def show_decisions(self) -> None:
        """Show the decision tables, as numbers, as a download and as a picture."""
        self._show("how_to_read")
        _publish(self._download("decisions.csv"))
        self._show("decisions")
        show_figure(*captioned_plots.decisions(self._result))

    def show_stopping(self) -> None:
        """Show how likely the trial is to end at each look, and in which way."""
        self._show("stopping")

    def show_priors(self) -> None:
        """Show the priors after truncation."""
        self._show("priors")
        if self._content.has_informative_priors:
            show_figure(*captioned_plots.priors(self._result))

    def show_power(self) -> None:
        """Show the chance of success over the true rates."""
        self._show("power")
        show_figure(*captioned_plots.power(self._result))

    def show_type1_error(self) -> None:
        """Show the type-I error over the rates that H0 allows, and its worst case."""
        self._show("type1_error")
        if self._content.has_type1_curve:
            show_figure(*captioned_plots.type1_error(self._result))

    def show_timing(self) -> None:
        """Show what early and late looks do."""
        self._show("timing")

    def show_observed(self) -> None:
        """Show the analysis of the study's observed counts."""
        self._show("observed")

    def show_record(self) -> None:
        """Show the whole study, the downloads and the versions."""
        self._show("record")
        _publish("".join(map(self._download, ("study.yaml", "plan.yaml", "result.json"))))

    def write_files(self, folder: str | PathLike[str] = ".") -> None:
        """Write ``result.json`` and ``decisions.csv``, unless that would overwrite other content.

        Raises:
            InputError: A file of either name is there and differs. Nothing is written.
        """
        files = {Path(folder, name): self._files[name] for name in ("result.json", "decisions.csv")}
        for path, content in files.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise InputError(f"write_files: {path} exists with other content; move it first")
        write_new({path: content for path, content in files.items() if not path.exists()})
