"""The sections of a report, in the order of the page."""

import platform
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import scipy

import bfcore
from bfcore._downloads import files_of, study_yaml
from bfcore._errors import InputError
from bfcore._model.priors import FixedRates
from bfcore._study.display import claim
from bfcore._study.result import Result
from bfcore.notebook._show import publish, say, show_figure, show_table
from bfcore.notebook.report import (
    _comparison,
    _decisions,
    _figures,
    _html,
    _observed,
    _priors,
    _protocol,
    _rates,
    _timing,
)
from bfcore.notebook.report._cautions import cautions

_MOST_BYTES_IN_PAGE = 3_000_000


def _show(*html: str) -> None:
    publish({"text/html": "".join(html)})


class Report:
    """The report on a result. Each ``show`` method displays one section in a notebook.

    The study's title is the only text that a user wrote. It goes out as escaped HTML alone, and
    never as Markdown.
    """

    def __init__(self, result: Result) -> None:
        self._result, self._design, self._model = result, result.design, result.design.model

    @cached_property
    def _runs(self) -> _decisions.Runs:
        return _decisions.runs_of(self._design)

    @cached_property
    def _files(self) -> dict[str, bytes]:
        return files_of(self._result)

    def _download(self, name: str) -> str:
        if len(self._files[name]) <= _MOST_BYTES_IN_PAGE:
            return _html.download(name, self._files[name])
        return _html.paragraph(
            f"{name} is too large to be held in this page. bfcore run puts it beside index.html."
        )

    def show_summary(self) -> None:
        """Show the title, the design in a few lines, and any cautions."""
        if title := " ".join((self._result.study.title or "").split()):
            _show(_html.paragraph(title, "bfcore-title"))
        say(_protocol.summary(self._result))
        if points := cautions(self._result, self._runs):
            _show(_html.warning("Before you rely on this design", points))

    def show_comparison(self) -> None:
        """Show the design beside the fixed-sample designs, and the patients saved."""
        fixed = _comparison.fixed_designs(self._result)
        show_table(
            _comparison.table(self._result, fixed),
            "Exact characteristics. Those under H0 or H1, power and type-I error among them, are "
            "averages over the design priors.",
        )
        say("\n\n".join(_comparison.savings(self._result, fixed)))

    def show_protocol(self) -> None:
        """Show the text for a protocol."""
        say("\n>\n".join(f"> {paragraph}" for paragraph in _protocol.protocol(self._result)))

    def show_decisions(self) -> None:
        """Show the decision tables, as numbers, as a download and as a picture."""
        say(_decisions.how_to_read(self._design))
        _show(self._download("decisions.csv"), _decisions.tables_html(self._design, self._runs))
        show_figure(*_figures.decisions(self._design))

    def show_stopping(self) -> None:
        """Show how likely the trial is to end at each look, and in which way."""
        show_table(
            _decisions.stopping(self._design),
            "The chance of ending at the looks in each row, under each design prior. At the final "
            "look, futility means compelling evidence for H0, and “any end” includes "
            "inconclusive trials.",
        )

    def show_priors(self) -> None:
        """Show the priors after truncation."""
        control = "control rate" if self._model.p0 is None else f"rate of {self._model.p0:g}"
        show_table(
            _priors.table(self._model),
            "The priors. Means and intervals are after truncation. The risk difference is the "
            f"treatment rate minus the {control}; its central interval is good to about 0.001.",
        )
        if points := _priors.warnings(self._model):
            _show(_html.warning("Under 10% of a prior lies in its hypothesis", points))
        show_figure(*_figures.priors(self._model))

    def show_power(self) -> None:
        """Show the chance of success over the true rates."""
        say(_rates.at_planned_rates(self._result))
        show_table(
            _rates.table(self._result),
            f"The chance of declaring {claim(self._model)}. Each column is a true risk difference: "
            "the treatment rate minus the control rate.",
        )
        show_figure(*_figures.power(self._result))

    def show_type1_error(self) -> None:
        """Show the type-I error over the rates that H0 allows, and its worst case."""
        say(_rates.worst_case(self._result))
        if not isinstance(self._model.design_h0, FixedRates):
            show_figure(*_figures.type1_error(self._result))

    def show_timing(self) -> None:
        """Show what early and late looks do."""
        results = _timing.evaluated(self._result)
        show_table(_timing.table(results), _timing.caption(results))
        say(_timing.verdict(results))

    def show_observed(self) -> None:
        """Show the analysis of the study's observed counts."""
        say(_observed.analysis_text(self._result))

    def show_record(self) -> None:
        """Show the whole study, the downloads and the versions."""
        study = study_yaml(self._result.study)
        versions = (
            f"Computed with bfcore {bfcore.__version__}, Python {platform.python_version()}, "
            f"numpy {np.__version__} and scipy {scipy.__version__}"
        )
        _show(
            _html.listing(study),
            _html.download("study.yaml", study.encode()),
            self._download("result.json"),
            _html.paragraph(f"{versions} (exact enumeration, with no simulation)."),
        )

    def write_files(self, folder: str | PathLike[str] = ".") -> None:
        """Write ``result.json`` and ``decisions.csv``, unless that would overwrite other content.

        Raises:
            InputError: A file of either name is there and differs. Nothing is written.
        """
        files = {Path(folder, name): content for name, content in self._files.items()}
        for path, content in files.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == content):
                raise InputError(f"write_files: {path} exists with other content; move it first")
        for path, content in files.items():
            if not path.exists():
                with path.open("xb") as file:
                    file.write(content)
