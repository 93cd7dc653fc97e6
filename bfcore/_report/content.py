"""The records that the report's templates put into words."""

import platform
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from operator import sub

import numpy as np
import scipy

from bfcore._core.frequentist import no_effect
from bfcore._core.lattice import Size
from bfcore._core.priors import FLAT, HistoricalBeta, Rate
from bfcore._keys.checks import prior_odds
from bfcore._keys.values import Searched, each_arm
from bfcore._report import text_tables
from bfcore._report.downloads import study_yaml
from bfcore._shipped import VERSION
from bfcore._study import comparisons, labels, to_problem
from bfcore._study.analysis import Analysis, analyse
from bfcore._study.display import render
from bfcore._study.drift import Drift, drift
from bfcore._study.in_patients import rule_in_patients
from bfcore._study.messages import worded
from bfcore._study.result import Result
from bfcore._study.study import Study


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
        return render(
            f"{template}.html", macro, report=self, text_tables=text_tables, comparisons=comparisons
        )

    def has(self, kind: str) -> bool:
        """Whether the result has a caution of this kind."""
        return bool(self.warnings_of(kind))

    def warnings_of(self, kind: str) -> tuple[str, ...]:
        """Return the warnings of one kind."""
        return worded(caution for caution in self.result.cautions if caution.kind == kind)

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

    @property
    def allocation(self) -> str:
        """The ratio of control to treatment, such as '1:2', or 'about 1:2' if a look is off it."""
        study, looks = self.result.study, self._design.looks
        is_stated = study.looks is None and study.grid != "free"
        control, treatment = study.allocation if is_stated else comparisons.simple_ratio(looks[-1])
        is_exact = all(n1 * treatment == n2 * control for n1, n2 in looks)
        return f"{'' if is_exact else 'about '}{control}:{treatment}"

    @property
    def looks_by_thresholds(self) -> list[list[int]]:
        """The numbers of the interim looks, in groups that share their thresholds."""
        groups: dict[object, list[int]] = {}
        for look, (_, pair) in enumerate(self._design._schedule[:-1], 1):
            groups.setdefault(pair, []).append(look)
        return list(groups.values())

    def _stated_priors(self, purpose: str) -> list[Rate]:
        return [getattr(self.result.study, f"{purpose}_{role}") for role in self._model.roles]

    def historical_priors(self, purpose: str) -> list[HistoricalBeta]:
        """Return the design or analysis priors, or parts of mixtures, that came from past data."""
        parts = (part for prior in self._stated_priors(purpose) for _, part in prior.components)
        return list({p.source: p for p in parts if isinstance(p, HistoricalBeta)}.values())

    @property
    def has_informative_priors(self) -> bool:
        """Whether any prior is other than flat, and so worth a table or a plot."""
        return {*self._stated_priors("design"), *self._stated_priors("analysis")} != {FLAT}

    @property
    def has_type1_curve(self) -> bool:
        """Whether H0 allows more than one set of true rates."""
        return self._model.p0 is None or not self._model.has_point_null

    @cached_property
    def rivals(self) -> comparisons.Rivals:
        """The fixed-sample designs for the same targets."""
        return comparisons.rivals(self.result)

    @cached_property
    def drift(self) -> Drift | None:
        """The error rates as the control rate drifts, if the study relies on history."""
        return drift(self.result)

    def in_patients(self, look: int) -> str:
        """Return the rule at a look in counts of patients, if it can be put so."""
        design = self._design
        return rule_in_patients(design, look % len(design.looks), self.result.study.rates)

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
        given = labels.hypothesis_rows(self.result.study, self._model)
        return [row for row in self.analysis._rows() if row not in given] if self.analysis else []
