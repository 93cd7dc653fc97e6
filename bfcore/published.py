"""The arithmetic behind the two-stage numbers printed in Kelter (2026). Not for designing trials.

The printed numbers differ from the exact ones for two reasons, each of which can be switched off:

``independent``
    Lemma 1 treats the two stages as independent once the prior is integrated out. They are not.
``inverted``
    In directional tests, the interim region and the corrections compare 1/BF01 with the
    thresholds, while the fixed-sample part compares BF01. The two-sided test is not affected.

With both switched off the results are the exact ones. Nothing else in bfcore uses this module.

For the tests ``greater`` and ``two-sided`` the results match bfbin2arm 0.1.3, which produced the
paper's numbers. The paper prints none for ``less`` or ``superiority``; there the same recipe is
applied, and need not match that package. Since it subtracts paths that the fixed-sample value
never held, the recipe can even leave the range from 0 to 1.
"""

from dataclasses import dataclass
from functools import partial
from operator import lt

import numpy as np

from bfcore._core import design as engine
from bfcore._core.design import Design, check_design
from bfcore._core.lattice import Lattice, Mask, Size, mass_in
from bfcore._core.paths import carry_forward
from bfcore._core.priors import Prior
from bfcore._core.store import Store
from bfcore._errors import InfeasibleError, InputError
from bfcore._search.problem import ROUNDING, Miss, Step
from bfcore._search.two_step import two_step
from bfcore._study.study import Study
from bfcore._study.to_problem import problem_of

__all__ = ["Reproduction", "calibrate", "characteristics"]

_FIELD_OF_TARGET = {
    "power": "power",
    "alpha": "type1_error",
    "ce_h0": "ce_h0",
    "futility_h0": "futility_h0",
}


@dataclass(frozen=True, repr=False)
class Reproduction:
    """Numbers computed with the paper's arithmetic. They are not the design's true characteristics.

    Attributes:
        design: The design that they were computed for.
        inverted: Whether the inverted Bayes factor was applied.
        independent: Whether Lemma 1 was applied.
        power: Fixed-sample power minus Δ1.
        type1_error: Fixed-sample type-I error minus Δ0.
        ce_h0: Fixed-sample compelling evidence plus ΔCE.
        futility_h0: The chance under H0 of the interim region that was used.
        expected_n_h0: The expected size that follows from it.
    """

    design: Design
    inverted: bool
    independent: bool
    power: float
    type1_error: float
    ce_h0: float
    futility_h0: float
    expected_n_h0: float

    @property
    def arithmetic(self) -> str:
        """What these numbers are, in words."""
        errors = ["Lemma 1 as stated"] * self.independent + [
            "inverted Bayes factor"
        ] * self.inverted
        if not errors:
            return "exact: neither of the paper's errors applied"
        return f"the paper's arithmetic ({', '.join(errors)}): not exact, not for use in a protocol"

    def __repr__(self) -> str:
        return (
            f"{self.design}, {self.arithmetic}\n"
            f"power {self.power:.4f}, type-I error {self.type1_error:.4f}, "
            f"compelling evidence {self.ce_h0:.4f}, "
            f"early futility stop under H0 {self.futility_h0:.4f}, E[N|H0] {self.expected_n_h0:.2f}"
        )


def _stopped_paths(design: Design, stop: Mask, prior: Prior, independent: bool) -> Lattice:
    """Return the chance of each final outcome jointly with an interim outcome in ``stop``."""
    interim, final = design.looks
    if not independent:
        return carry_forward(stop.astype(float), final) * prior.predictive(final)
    # Under Lemma 1 the final counts are a sum of independent parts, so their law is a convolution.
    first = stop * prior.predictive(interim)
    second = prior.predictive([late - early for early, late in zip(interim, final, strict=True)])
    shape, axes = [n + 1 for n in final], (0, 1)
    spectrum = np.fft.rfftn(first, shape, axes) * np.fft.rfftn(second, shape, axes)
    return np.maximum(np.fft.irfftn(spectrum, shape, axes), 0)


def characteristics(
    design: Design, *, inverted: bool = True, independent: bool = True
) -> Reproduction:
    """Compute a two-arm design's characteristics as the paper does.

    Args:
        design: A design with at most one interim look, and futility stops only.
        inverted: Apply the inverted Bayes factor. False leaves Lemma 1 alone.
        independent: Apply Lemma 1.

    Examples:
        >>> import bfcore
        >>> study = bfcore.Study(design_control=(1, 3), design_treatment=(3, 1))
        >>> design = study.evaluate([(10, 10), (34, 34)]).design
        >>> round(characteristics(design).expected_n_h0, 2)
        66.04
        >>> round(characteristics(design, inverted=False).expected_n_h0, 2)
        46.44
    """
    check_design(design)
    model, rule, looks = design.model, design.rule, design.looks
    if model.p0 is not None or len(looks) > 2 or rule.stop_for_efficacy:
        raise InputError(
            f"design: the paper's arithmetic covers two arms and one futility look, which {design} "
            "is not; leave out p0, stop_for_efficacy and further looks"
        )
    if not (isinstance(rule.k, float) and isinstance(rule.k_f, float) and rule.binding_futility):
        raise InputError("design: the paper's arithmetic needs one k, and one binding k_f")
    inverted = inverted and model.test != "two-sided"
    fixed = engine.characteristics(Design(model, rule, looks[-1:]), Store())
    if len(looks) == 1:
        values = (fixed.power, fixed.type1_error, fixed.ce_h0, 0.0, fixed.expected_n_h0)
        return Reproduction(design, False, False, *values)
    sign = -1 if inverted else 1
    stop = rule.regions(sign * model.log_bf01(looks[0])).futility
    efficacy, compelling = rule.regions(sign * model.log_bf01(looks[1]))
    null = _stopped_paths(design, stop, model.design_h0, independent)
    alternative = _stopped_paths(design, stop, model.design_h1, independent)
    stopping = mass_in(stop, model.design_h0.predictive(looks[0]))
    return Reproduction(
        design,
        inverted,
        independent,
        power=fixed.power - mass_in(efficacy, alternative),
        type1_error=fixed.type1_error - mass_in(efficacy, null),
        ce_h0=fixed.ce_h0 + mass_in(~compelling, null),
        futility_h0=stopping,
        expected_n_h0=stopping * sum(looks[0]) + (1 - stopping) * sum(looks[1]),
    )


def calibrate(study: Study, *, inverted: bool = True, independent: bool = True) -> Reproduction:
    """Run the paper's two-step search under the paper's arithmetic.

    The design found can miss the study's targets in truth; ``study.evaluate`` will tell.

    Args:
        study: A two-arm, two-stage `bfcore.Study` with ``search="anchor"`` and Bayesian targets.
        inverted: Apply the inverted Bayes factor.
        independent: Apply Lemma 1.

    Examples:
        >>> import bfcore
        >>> study = bfcore.Study(design_control=(1, 5), design_treatment=(5, 1),
        ...                      search="anchor", cushion=0.03)
        >>> calibrate(study).design
        10→13 per arm
    """
    problem = problem_of(study._changed({"looks": None}), study.model)
    if (
        not problem.anchored
        or problem.stages != 2
        or problem.spans
        or problem.timing
        or problem.ranking_prior != problem.model.design_h0
        or any(target.key not in _FIELD_OF_TARGET for target in problem.targets)
    ):
        raise InputError(
            "study: the paper's search needs search: anchor, stages: 2, "
            "criterion: expected_n_h0, fixed thresholds, no timing and no frequentist target"
        )
    reproduce = partial(characteristics, inverted=inverted, independent=independent)
    missed: list[Miss] = []

    def best_interim(final: Size, _ceiling: float) -> Step | None:
        best = None
        for interim in (size for size in problem.grid.sizes if all(map(lt, size, final))):
            found = reproduce(problem.design((interim, final)))
            checks = [Miss(t, getattr(found, _FIELD_OF_TARGET[t.key])) for t in problem.targets]
            missed.extend(failed := [miss for miss in checks if miss.shortfall > ROUNDING])
            if not failed and (step := Step(found.design, found.expected_n_h0)).beats(best):
                best = step
        return best

    best, steps = two_step(problem, Store(), problem.grid.sizes, best_interim)
    if best:
        return reproduce(best.design)
    missed += [step.miss for step in steps if step.miss]
    nearest = f": the nearest miss is {min(missed, key=lambda m: m.shortfall)}" if missed else ""
    raise InfeasibleError(f"The paper's search finds no design up to n_max{nearest}.")
