"""The records that the report's templates put into words."""

import platform
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from operator import sub

import numpy as np
import scipy

from bfcore._core.design import no_effect
from bfcore._core.lattice import Size
from bfcore._report import text_tables
from bfcore._report.downloads import study_yaml
from bfcore._shipped import VERSION
from bfcore._study import comparisons, labels, to_problem
from bfcore._study.analysis import Analysis, analyse
from bfcore._study.checks import prior_odds
from bfcore._study.display import render
from bfcore._study.messages import worded
from bfcore._study.result import Result
from bfcore._study.study import Study
from bfcore._study.values import Searched, each_arm


class Content:
    """All that is said about a result. Each part is computed when a template first asks for it."""

    most_rows = 6_000  # of decision tables: more would only slow the page down

    def __init__(self, result: Result) -> None:
        self.result, study = result, result.study
        self._design, self._model = result.design, result.design.model
        self.values = labels.shown_values(result)
        self.odds = prior_odds(vars(study))
        self.minimised = to_problem.minimised(study)
        self.has_searched_thresholds = to_problem.has_searched_thresholds(study)
        self.no_effect = (null := no_effect(self._model, study.rates)) and null.rates
        self.study_file = study_yaml(study)
        self.versions = (
            f"bfcore {VERSION}, Python {platform.python_version()}, "
            f"numpy {np.__version__} and scipy {scipy.__version__}"
        )

    def html(self, template: str, macro: str) -> str:
        """Return one section."""
        return render(f"{template}.html", macro, report=self, text_tables=text_tables)

    def has(self, kind: str) -> bool:
        """Whether the result has a caution of this kind."""
        return bool(self.warnings_of(kind))

    def warnings_of(self, kind: str) -> tuple[str, ...]:
        """Return the warnings of one kind."""
        return worded(caution for caution in self.result.cautions if caution.kind == kind)

    def has_targets(self, study: Study) -> bool:
        """Whether any target is switched on."""
        return bool(to_problem.targets_of(study, study.model))

    def searches_k(self, study: Study) -> bool:
        """Whether calibration chooses a study's ``k``."""
        return isinstance(study.k, Searched)

    def limits(self, study: Study) -> list[Size]:
        """Return the least and the greatest size that a search may use."""
        return [each_arm(bound, len(self._model.arm_names)) for bound in (study.n_min, study.n_max)]

    @property
    def step(self) -> Size | None:
        """The patients between looks, if that is always the same."""
        steps = {tuple(map(sub, later, earlier)) for earlier, later in pairwise(self._design.looks)}
        return steps.pop() if len(steps) == 1 else None

    @cached_property
    def rivals(self) -> comparisons.Rivals:
        """The fixed-sample designs for the same targets."""
        return comparisons.rivals(self.result)

    @cached_property
    def moved(self) -> dict[str, Result]:
        """The plan, and the plan with looks early or late."""
        return comparisons.moved(self.result)

    @cached_property
    def analysis(self) -> Analysis | None:
        """The analysis of the study's observed counts, by its plan."""
        observed = self.result.study.observed
        return analyse(self.result.plan, observed, None) if observed else None

    @property
    def analysis_rows(self) -> Sequence[Sequence[str]]:
        """Its rows, without those that the report has given already."""
        given = len(labels.hypothesis_rows(self.result.study, self._model))
        return self.analysis._rows()[given:] if self.analysis else []
