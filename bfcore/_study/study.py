"""The study: one flat record from which everything else follows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from bfcore import _progress
from bfcore._core.store import Store
from bfcore._errors import InputError
from bfcore._search import calibrate as search
from bfcore._study import checks, values
from bfcore._study.analysis import Analysis, analyse
from bfcore._study.result import Result, solve, solve_and_appraise
from bfcore._study.setting import Setting, changed, key_cautions, warn
from bfcore._study.template import key_help
from bfcore._study.to_problem import problem_of


class Study(Setting):
    """Everything that defines a trial's design. It is immutable, and each key is an attribute.

    The keywords are the keys of a study file, and take the same spellings. Pairs are
    (control, treatment). Bad input raises `InputError`; a key that is set but has no effect
    gives a `StudyWarning`.

    Examples:
        >>> study = Study(design_control=(1, 3), design_treatment="Beta(3, 1)", k="1/10")
        >>> study
        Study(design_control=[1.0, 3.0], design_treatment=[3.0, 1.0])
        >>> study.k
        0.1
    """

    def calibrate(self, *, progress: bool = True) -> "Result[Study]":
        """Find the best design that meets every target. Given ``looks`` are kept as they are.

        Args:
            progress: Show a bar on standard error if the search takes over a second.

        Raises:
            InfeasibleError: No design up to ``n_max`` meets the targets.

        Examples:
            >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
            >>> result = study.calibrate()
            >>> result.design, round(result.characteristics.expected_n_h0, 2)
            (26→78 per arm, 89.21)
        """
        with _progress.shown(progress):
            result = solve_and_appraise(self, Store())
        warn(result.cautions, known=key_cautions(self))
        return result

    def evaluate(self, looks: Iterable[object]) -> "Result[Study]":
        """Compute the exact characteristics of given looks; ``missed`` names any target they miss.

        Examples:
            >>> study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.9)
            >>> study.evaluate([(12, 12), (76, 76)]).missed
            ('power 0.8958 (target: at least 0.9)',)
        """
        looks = list(looks) if isinstance(looks, Iterator | range) else looks
        return solve(
            changed(self, {"looks": checks.read_value("looks", looks, values.looks)}), Store()
        )

    def analyse(
        self, control: object = None, treatment: object = None, *, look: int | str | None = None
    ) -> "Analysis[Study]":
        """Compute the Bayes factor of observed counts, and apply the plan to them.

        Args:
            control: (responders, patients), or text such as "38/60". Left out for a single arm.
            treatment: The same. With no counts at all, the study's ``observed`` are analysed.
            look: "interim", "final", or the look's number from 1. By default it is the look of
                the study's design that is nearest in size.

        Examples:
            >>> analysis = Study().analyse(control=(38, 60), treatment=(48, 59), look="final")
            >>> round(analysis.bf01, 5), analysis.decision
            (0.23136, 'inconclusive')
        """
        given = {"control": control, "treatment": treatment}
        if control is None and treatment is None and self.observed is not None:
            return analyse(self, self.observed, look)
        if self.p0 is not None and control is not None:
            raise checks.refuse("control", control, "has no place, as p0 stands for it; omit it")
        for arm in self.model.arm_names:
            if given[arm] is None:
                raise InputError(f"{arm}: no counts; give responders/patients, such as 38/60")
        counts = [checks.read_value(arm, given[arm], values.counts) for arm in self.model.arm_names]
        return analyse(self, tuple(counts), look)


Study.__doc__ = f"{(Study.__doc__ or '').rstrip()}\n{key_help()}"


def admissible_designs(study: Study) -> list[search.Admissible]:
    """Return the designs from minimax to optimal, whatever ``search`` and ``looks`` say."""
    problem = problem_of(changed(study, {"looks": None}), study.model)
    found = search.calibrate(
        replace(problem, anchored=False, minimax=False, traces_frontier=True), Store()
    )
    warn(found.cautions)
    return search.admissible(found.steps)
