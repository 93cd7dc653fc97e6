"""The records that the report's templates put into words, and its tables as rows of text."""

import platform
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from operator import sub
from typing import Any

import numpy as np
import scipy

from bfcore import tables
from bfcore._core.design import as_prior, courses, looks_text, no_effect
from bfcore._core.lattice import Size
from bfcore._core.store import Store
from bfcore._report.decisions import DecisionTable, decision_tables
from bfcore._report.downloads import study_yaml
from bfcore._shipped import VERSION
from bfcore._study import comparisons, phrases, to_problem
from bfcore._study import labels as words
from bfcore._study.analysis import Analysis, analyse
from bfcore._study.checks import prior_odds
from bfcore._study.display import render
from bfcore._study.messages import worded
from bfcore._study.phrases import chance_text, span
from bfcore._study.result import Result, figures_of
from bfcore._study.study import Study
from bfcore._study.values import Searched, each_arm

Table = tuple[list[str], list[list[str]]]
"""Headings and rows."""

_NONE = "\N{EN DASH}"
_IN_TIMING = {  # by whether the study leads with fixed rates
    False: ("power", "alpha", "frequentist_alpha", "expected_n_h0"),
    True: (
        "frequentist_power",
        "frequentist_alpha",
        "frequentist_futility",
        "frequentist_expected_n",
    ),
}


def _marked(figure: words.Figure) -> str:
    return figure.text + " (missed)" * figure.is_missed


def _bands(looks: int, most: int) -> list[range]:
    """Part some looks into no more than ``most`` runs."""
    parts = np.array_split(np.arange(looks), min(looks, most)) if looks else []
    return [range(part[0], part[-1] + 1) for part in parts]


def _band_sum(chances: Iterable[float]) -> str:
    return chance_text(min(1.0, sum(chances)))


class Content:
    """All that is said about a result. Each part is computed when a template first asks for it."""

    most_rows = 6_000  # of decision tables: more would only slow the page down

    def __init__(self, result: Result) -> None:
        self.result, study = result, result.study
        self._design, self._model = result.design, result.design.model
        self.figures = figures_of(result)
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
        return render(f"{template}.html", macro, report=self)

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

    @property
    def expected_sizes(self) -> dict[str, float]:
        """The expected sizes that the study is about, each after its condition."""
        found, sizes = self.result.characteristics, {}
        if words.leads_with_rates(self.result.study) and self.no_effect:
            sizes[f"at {phrases.at_rates(self.no_effect)}"] = (
                self.result.frequentist.expected_n or 0
            )
        return sizes or {"under H0": found.expected_n_h0, "under H1": found.expected_n_h1}

    @cached_property
    def rivals(self) -> comparisons.Rivals:
        """The fixed-sample designs for the same targets."""
        return comparisons.rivals(self.result)

    @property
    def comparison(self) -> Table:
        """The characteristics, with a column for the targets and for each design."""
        results = comparisons.beside_rivals(self.result, self.rivals)
        labels = {key: figure.label for key, figure in self.figures.items()}
        columns = [figures_of(result, labels) for result in results.values()]
        rows = [
            ["Looks", "", *(str(result.design) for result in results.values())],
            ["Most patients in all", "", *(str(sum(r.design.looks[-1])) for r in results.values())],
        ]
        for key, figure in self.figures.items():
            target = figure.target.replace(" ", "\N{NO-BREAK SPACE}")
            rows.append([figure.label, target, *(_marked(column[key]) for column in columns)])
        return ["Characteristic", "Target", *results], rows

    @cached_property
    def moved(self) -> dict[str, Result]:
        """The plan, and the plan with looks early or late."""
        return comparisons.moved(self.result)

    @property
    def timing(self) -> Table:
        """A row for each of those, with every characteristic that has a target."""
        wanted = _IN_TIMING[words.leads_with_rates(self.result.study)]
        labels = {key: f.label for key, f in self.figures.items() if f.target or key in wanted}
        rows = [
            # A zero-width space lets a long list of looks wrap after each arrow.
            [name, looks_text(result.design.looks).replace("→", "→\N{ZERO WIDTH SPACE}")]
            + [_marked(figure) for figure in figures_of(result, labels).values()]
            for name, result in self.moved.items()
        ]
        return ["Change", "Looks", *labels.values()], rows

    @property
    def scenarios(self) -> Table:
        """`tables.scenarios`, with many looks added up in bands."""
        rule, claim = self._design.rule, phrases.claim_label(self._model)
        ways = {"futility": "futility"} | ({"efficacy": claim} if rule.stop_for_efficacy else {})
        bands = _bands(len(self._design.looks) - 1, 4 // len(ways))
        stops = [(way, [look + 1 for look in band]) for band in bands for way in ways]
        headings = [f"Stop for {ways[way]}, {phrases.looks_in_words(at)}" for way, at in stops]
        rows = [
            [row["scenario"], f"{row['control_rate']:.4g}", f"{row['treatment_rate']:.4g}"]
            + [_band_sum(row[f"{way}_{look}"] for look in at) for way, at in stops]
            + [chance_text(row["success"]), f"{row['expected_n']:.1f}"]
            for row in tables.scenarios(self.result).to_dict("records")
        ]
        ends = [f"Declare {phrases.claim(self._model)}", "Expected patients"]
        return ["Scenario", "Control rate", "Treatment rate", *headings, *ends], rows

    @property
    def stopping(self) -> Table:
        """The chance of each way of ending at each look; many looks are added up in bands."""
        design, study, count = self._design, self.result.study, len(self._design.looks)
        truths: dict[str, Any] = {
            "H0, prior average": self._model.design_h0,
            "H1, prior average": self._model.design_h1,
        }
        if words.leads_with_rates(study) and study.rates:
            truths = {"No effect": self.no_effect, "Planned rates": study.rates}
        ways = {
            "futility": "futility",
            "efficacy": phrases.claim_label(self._model),
            "ending": "any end",
        }
        found = courses(design, [as_prior(self._model, t) for t in truths.values()], Store())
        rows = []
        for band in (*_bands(count - 1, 9), range(count - 1, count)):
            totals = span(sum(design.looks[band[0]]), sum(design.looks[band[-1]]))
            sums = (getattr(c, way)[band.start : band.stop] for c in found for way in ways)
            rows.append([f"{span(band.start + 1, band.stop)} ({totals})", *map(_band_sum, sums)])
        headings = (f"{truth}: {name}" for truth in truths for name in ways.values())
        return ["Look (patients in all)", *headings], rows

    @property
    def priors(self) -> Table:
        """A row for each prior that matters."""
        arms, rows = self._model.arm_names, []
        for key, row in tables.priors(self._model).to_dict("index").items():
            purpose, hypothesis = str(key).split("_")
            mean, lower, upper = (row[f"difference_{part}"] for part in ("mean", "lower", "upper"))
            difference = f"{mean:z.3f} ({lower:z.3f} to {upper:z.3f})".replace("-", "−")
            if purpose == "analysis" or words.shows_averages(self.result.study):
                # No Beta prior has a mass of 0 in a hypothesis: that is an underflow.
                mass = phrases.percent(max(row["mass"], 1e-300))
                rows.append(
                    [f"{purpose.capitalize()}, {hypothesis.upper()}", row["prior"], mass]
                    + [f"{row[f'{arm}_mean']:.3f}" for arm in arms]
                    + ["0" if mean == lower == upper == 0 else difference]
                )
        headings = ["Prior", "Distribution", "Mass in its hypothesis"]
        return [
            *headings,
            *(f"Mean {a} rate" for a in arms),
            "Risk difference (95% interval)",
        ], rows

    @property
    def power(self) -> Table:
        """`tables.power`."""
        table = tables.power(self.result)
        gaps = (f"{gap:+g}".replace("-", "−") if gap else "0" for gap in table.columns)
        rows = [
            [f"{control:g}", *(_NONE if np.isnan(p) else chance_text(p) for p in chances)]
            for control, *chances in table.itertuples()
        ]
        return ["Control rate", *gaps], rows

    @cached_property
    def decisions(self) -> list[DecisionTable]:
        """The rule in whole numbers."""
        return decision_tables(self._design)

    @cached_property
    def analysis(self) -> Analysis | None:
        """The analysis of the study's observed counts, by its plan."""
        observed = self.result.study.observed
        return analyse(self.result.plan, observed, None) if observed else None

    @property
    def analysis_rows(self) -> Sequence[Sequence[str]]:
        """Its rows, without those that the report has given already."""
        given = len(words.hypothesis_rows(self.result.study, self._model))
        return self.analysis._rows()[given:] if self.analysis else []
