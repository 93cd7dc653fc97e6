"""A design together with its characteristics, and the study that led to it."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bfcore._design.characteristics import Characteristics, Corrections, Frequentist
from bfcore._design.design import Design
from bfcore._design.worst_case import worst_case
from bfcore._search.problem import Step
from bfcore._study.checks import FORMAT
from bfcore._study.display import Displayed, Row, chance_text, setting_rows
from bfcore._study.problem import no_effect

if TYPE_CHECKING:
    from bfcore._study.study import Study


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """A calibrated or evaluated design. It shows as a table in a notebook, and as text in a shell.

    `bfcore.tables.search` lists the final sizes that a calibration tried, and why each lost.

    Attributes:
        study: The study, which gives this result again.
        design: The looks, with the model and the rule.
        characteristics: Exact Bayesian operating characteristics.
        missed: The targets that given looks miss, in words. Empty after a search.
        warnings: Ignored keys, missed targets, and search limits that bind.
    """

    study: "Study"
    design: Design
    characteristics: Characteristics
    missed: tuple[str, ...]
    warnings: tuple[str, ...]
    _steps: tuple[Step, ...]

    @cached_property
    def frequentist(self) -> Frequentist:
        """The worst-case type-I error, and the characteristics at the study's ``rates``."""
        design, rates, null = self.design, self.study.rates, no_effect(self.study)
        return Frequentist(
            *worst_case(design.model, design._success_weight),
            power=None if rates is None else design.course(rates).success,
            expected_n=None if null is None else design.course(null).expected_n,
        )

    @cached_property
    def corrections(self) -> Corrections:
        """The fixed-sample values, and the paths that the interim looks erase."""
        return self.design._corrections()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data for JSON. `Study.from_file` opens it again."""
        model = self.design.model
        return {
            "format": FORMAT,
            "study": self.study.to_dict(),
            "hypotheses": {"h0": model.h0, "h1": model.h1, "bf01": "null over alternative"},
            "arms": list(model.arm_names),
            "looks": [list(size) for size in self.design.looks],
            "characteristics": asdict(self.characteristics),
            "frequentist": asdict(self.frequentist)
            | {"worst_rates": list(self.frequentist.worst_rates)},
            "missed": list(self.missed),
            "warnings": list(self.warnings),
        }

    def _rows(self) -> list[Row]:
        study, design = self.study, self.design
        bayesian, frequentist = self.characteristics, self.frequentist

        def chance(value: float, target: float | None, sign: str = "≥") -> str:
            return chance_text(value) + ("" if target is None else f" (target {sign} {target:g})")

        rows = [*setting_rows(study.title, design.model, design.rule), ("Design", str(design))]
        for number, size in enumerate(design.looks, 1):
            if number <= 5 or number == len(design.looks):
                arms = zip(size, design.model.arm_names, strict=True)
                rows.append((f"Look {number}", " + ".join(f"{n} {arm}" for n, arm in arms)))
        rows += [
            ("Power", chance(bayesian.power, study.power)),
            ("Type-I error", chance(bayesian.type1_error, study.alpha, "≤")),
            ("Compelling evidence under H0", chance(bayesian.ce_h0, study.ce_h0)),
            ("Early futility stop under H0", chance(bayesian.futility_h0, study.futility_h0)),
            ("Expected patients under H0", f"{bayesian.expected_n_h0:.2f}"),
            ("Expected patients under H1", f"{bayesian.expected_n_h1:.2f}"),
            (
                "Worst-case type-I error",
                chance(frequentist.type1_error, study.frequentist_alpha, "≤"),
            ),
        ]
        if study.rates is not None and frequentist.power is not None:
            rates = zip(design.model.arm_names, study.rates, strict=True)
            label = "Power at " + ", ".join(f"{arm} {rate:.4g}" for arm, rate in rates)
            rows.append((label, chance(frequentist.power, study.frequentist_power)))
        if (null := no_effect(study)) is not None:
            label = f"Expected patients at rate {null.rates[0]:.4g}"
            rows.append((label, f"{frequentist.expected_n:.2f}"))
        return rows + [("Warning", warning) for warning in self.warnings]
