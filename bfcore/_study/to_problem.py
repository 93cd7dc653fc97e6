"""From a study's keys to the model, the rule and the search problem underneath."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from bfcore._core.bayes_factors import Model
from bfcore._core.frequentist import no_effect
from bfcore._core.lattice import MAX_LATTICE_SIZE
from bfcore._core.priors import Blend, FixedRates, Prior
from bfcore._core.rule import Rule
from bfcore._keys.checks import check_thresholds, hypotheses_of, rates_for, refuse
from bfcore._keys.keys import KEYS
from bfcore._keys.values import Searched, each_arm
from bfcore._search.grid import Grid
from bfcore._search.ladder import Span, Spans
from bfcore._search.problem import Problem, Target

if TYPE_CHECKING:
    from bfcore._study.study import Study


def model_of(study: Study) -> Model:
    """Return the hypotheses with their priors."""
    hypotheses = hypotheses_of(vars(study))
    design, analysis = (
        hypotheses.priors(rates_for(vars(study), p)) for p in ("design", "analysis")
    )
    return Model(*vars(hypotheses).values(), *design, *analysis)  # type: ignore[call-arg]


def has_searched_thresholds(study: Study) -> bool:
    """Whether calibration chooses ``k`` or ``k_f``."""
    return isinstance(study.k, Searched) or isinstance(study.k_f, Searched)


def has_bayesian_targets(study: Study) -> bool:
    """Whether any target is an average over a design prior."""
    return any((study.power, study.alpha, study.ce_h0, study.futility_h0))


def has_design_priors(study: Study) -> bool:
    """Whether anybody chose a design prior."""
    return any(study._is_set(key) for key in KEYS if key.startswith("design_"))


def rule_of(study: Study) -> Rule:
    """Return the rule, with stand-ins for any threshold that is still to be searched."""
    k = 1.0 if isinstance(study.k, Searched) else study.k
    k_f = None if isinstance(study.k_f, Searched) else study.k_f
    stops_early = any(k[:-1]) if isinstance(k, tuple) else study.stop_for_efficacy
    return Rule(k, k_f, stops_early, study.binding_futility)


def _spans(study: Study, rule: Rule, looks: int) -> Iterator[Spans]:
    widest = Span()
    for look, (k, k_f) in enumerate(rule.acting(looks), 1):
        if look == looks and not (study.k_f[-1] if isinstance(study.k_f, tuple) else rule.k_f):
            k_f = None  # the bar for compelling evidence will follow k
        low, high = (None if value is None else Span(value, value) for value in (k, k_f))
        if isinstance(study.k, Searched) and low:
            low = Span(high=min(study.k.limit or widest.high, k_f or widest.high))
        if isinstance(study.k_f, Searched) and look < looks:
            high = Span(low=max(study.k_f.limit or widest.low, low.low if low else 0))
        yield Spans(low, high)


def _least_power_target(study: Study, model: Model) -> Target | None:
    if not (study.frequentist_power and study.rates and study.power_rates and model.p0 is None):
        return None
    # Counts vary most at rates near one half, so the power is likely to be least there.
    (low, high), difference = study.power_rates, study.rates[1] - study.rates[0]
    likely = FixedRates(model.at(min(max((1 - difference) / 2, low), high), difference))
    return Target(
        "frequentist_least_power", study.frequentist_power, "success", likely, (low, high)
    )


def targets_of(study: Study, model: Model) -> tuple[Target, ...]:
    """Return the targets that are switched on, with the one that is slowest to check last."""
    low, high = model.null_rates
    control = min(max(model.control_rate(study.rates or (0.5,)), low), high)
    # Where a margin leaves no edge at that rate, another rate of the range has one.
    points = (model.at(rate, model.shift) for rate in (control, low, high))
    in_null = FixedRates(next(point for point in points if not model.is_in_h1(point)))
    targets = (
        study.power and Target("power", study.power, "success", model.design_h1),
        study.frequentist_power
        and study.rates
        and Target(
            "frequentist_power", study.frequentist_power, "success", FixedRates(study.rates)
        ),
        study.alpha and Target("alpha", study.alpha, "success", model.design_h0),
        study.ce_h0 and Target("ce_h0", study.ce_h0, "compelling", model.design_h0),
        study.futility_h0
        and Target("futility_h0", study.futility_h0, "early_futility", model.design_h0),
        _least_power_target(study, model),
        study.frequentist_alpha
        and Target("frequentist_alpha", study.frequentist_alpha, "success", in_null),
    )
    return tuple(target for target in targets if isinstance(target, Target))


def _grid_of(study: Study) -> Grid:
    kind, allocation = (study.grid, study.allocation) if study.p0 is None else ("blocks", (1,))
    arms = len(allocation)
    grid = Grid(kind, allocation, each_arm(study.n_min, arms), each_arm(study.n_max, arms))
    if study.looks is not None:
        return grid
    if not grid.has_room_for(study.stages, study.timing):
        looks = "a look" if study.stages == 1 else f"{study.stages} looks"
        ratio = (
            f" at allocation {allocation[0]}:{allocation[1]}" if len(set(allocation)) > 1 else ""
        )
        cause = f"leaves no room for {looks} from n_min {study.n_min}{ratio}"
        raise refuse("n_max", study.n_max, f"{cause}; raise it, or lower n_min")
    if study.stages == 1 and max(grid.following(grid.sizes[-1], study.sustain)) > MAX_LATTICE_SIZE:
        cause = f"sizes past n_max would exceed {MAX_LATTICE_SIZE:,} patients in an arm"
        raise refuse("sustain", study.sustain, f"{cause}; lower it, or n_max")
    return grid


def minimised(study: Study) -> dict[str, float]:
    """Return the expected sizes that rank designs, with their weights.

    Under ``minimax`` they rank the designs of equal total.
    """
    if study.criterion != "minimax":
        return {study.criterion: 1.0} if isinstance(study.criterion, str) else study.criterion
    is_frequentist = has_searched_thresholds(study) and not has_bayesian_targets(study)
    has_control_rate = study.rates is not None or study.p0 is not None
    return {"frequentist_expected_n" if is_frequentist and has_control_rate else "expected_n_h0": 1}


def _ranking_prior(study: Study, model: Model) -> Prior:
    truths = {
        "expected_n_h1": model.design_h1,
        "frequentist_expected_n": no_effect(model, study.rates),
        "expected_n_at_rates": FixedRates(study.rates) if study.rates else None,
    }
    shares = tuple((w, truths.get(name) or model.design_h0) for name, w in minimised(study).items())
    return Blend(shares) if len(shares) > 1 else shares[0][1]


def _check_without_power_target(study: Study) -> None:
    """With no power target, only the last k at given looks can be searched, for the most power."""
    mend = "needs a target to aim at; set power or frequentist_power"
    if isinstance(study.k_f, Searched):
        raise refuse("k_f", study.k_f, f"{mend}, or give k_f a number or null")
    if not isinstance(study.k, Searched):
        return
    if study.looks is None:
        raise refuse("k", study.k, f"{mend}, or give looks to get the most power at those sizes")
    if not (study.alpha or study.frequentist_alpha):
        raise refuse("k", study.k, f"{mend}, or set alpha or frequentist_alpha for the most power")
    if study.stop_for_efficacy and len(study.looks) > 1:
        raise refuse("k", study.k, f"{mend}, or turn off stop_for_efficacy for the most power")


def problem_of(study: Study, model: Model) -> Problem:
    """Return the calibration that the keys ask for."""
    stages, rule = study.stages if study.looks is None else len(study.looks), rule_of(study)
    check_thresholds(vars(study), stages)
    if not (study.power or study.frequentist_power):
        _check_without_power_target(study)
    anchored = study.search == "anchor" and study.looks is None
    return Problem(
        model,
        rule,
        tuple(_spans(study, rule, stages)) if has_searched_thresholds(study) else (),
        targets_of(study, model),
        _grid_of(study),
        stages,
        study.timing,
        study.looks,
        study.sustain,
        anchored=anchored,
        cushion=study.cushion,
        minimax=anchored or study.criterion == "minimax",
        ranking_prior=_ranking_prior(study, model),
    )
