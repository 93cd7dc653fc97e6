"""From a study's keys to the model, the rule and the search problem underneath."""

from collections.abc import Iterator

from bfcore._core.bayes_factors import Model
from bfcore._core.design import no_effect
from bfcore._core.lattice import MAX_LATTICE_SIZE
from bfcore._core.priors import FixedRates
from bfcore._core.rule import Rule
from bfcore._search.grid import Grid
from bfcore._search.ladder import Span, Spans
from bfcore._search.problem import Problem, Target
from bfcore._study.checks import check_thresholds, hypotheses_of, rates_for, refuse
from bfcore._study.keys import KEYS, Keys, is_set
from bfcore._study.values import Searched, each_arm


def model_of(keys: Keys) -> Model:
    """Return the hypotheses with their priors."""
    hypotheses = hypotheses_of(vars(keys))
    design, analysis = (hypotheses.priors(rates_for(vars(keys), p)) for p in ("design", "analysis"))
    return Model(*vars(hypotheses).values(), *design, *analysis)  # type: ignore[call-arg]


def has_searched_thresholds(keys: Keys) -> bool:
    """Whether calibration chooses ``k`` or ``k_f``."""
    return isinstance(keys.k, Searched) or isinstance(keys.k_f, Searched)


def has_bayesian_targets(keys: Keys) -> bool:
    """Whether any target is an average over a design prior."""
    return any((keys.power, keys.alpha, keys.ce_h0, keys.futility_h0))


def has_design_priors(keys: Keys) -> bool:
    """Whether anybody chose a design prior."""
    return any(is_set(keys, key) for key in KEYS if key.startswith("design_"))


def rule_of(keys: Keys) -> Rule:
    """Return the rule, with stand-ins for any threshold that is still to be searched."""
    k = 1.0 if isinstance(keys.k, Searched) else keys.k
    k_f = None if isinstance(keys.k_f, Searched) else keys.k_f
    stops_early = any(k[:-1]) if isinstance(k, tuple) else keys.stop_for_efficacy
    return Rule(k, k_f, stops_early, keys.binding_futility)


def _spans(keys: Keys, rule: Rule, looks: int) -> Iterator[Spans]:
    widest = Span()
    for look, (k, k_f) in enumerate(rule.acting(looks), 1):
        if look == looks and not (keys.k_f[-1] if isinstance(keys.k_f, tuple) else rule.k_f):
            k_f = None  # the bar for compelling evidence will follow k
        low, high = (None if value is None else Span(value, value) for value in (k, k_f))
        if isinstance(keys.k, Searched) and low:
            low = Span(high=min(keys.k.limit or widest.high, k_f or widest.high))
        if isinstance(keys.k_f, Searched) and look < looks:
            high = Span(low=max(keys.k_f.limit or widest.low, low.low if low else 0))
        yield Spans(low, high)


def targets_of(keys: Keys, model: Model) -> tuple[Target, ...]:
    """Return the targets that are switched on, with the one that is slowest to check last."""
    low, high = model.null_rates
    control = min(max(model.control_rate(keys.rates or (0.5,)), low), high)
    # Where a margin leaves no edge at that rate, another rate of the range has one.
    points = (model.at(rate, model.shift) for rate in (control, low, high))
    in_null = FixedRates(next(point for point in points if not model.is_in_h1(point)))
    targets = (
        keys.power and Target("power", keys.power, "success", model.design_h1),
        keys.frequentist_power
        and keys.rates
        and Target("frequentist_power", keys.frequentist_power, "success", FixedRates(keys.rates)),
        keys.alpha and Target("alpha", keys.alpha, "success", model.design_h0),
        keys.ce_h0 and Target("ce_h0", keys.ce_h0, "compelling", model.design_h0),
        keys.futility_h0
        and Target("futility_h0", keys.futility_h0, "early_futility", model.design_h0),
        keys.frequentist_alpha
        and Target("frequentist_alpha", keys.frequentist_alpha, "success", in_null),
    )
    return tuple(target for target in targets if isinstance(target, Target))


def _grid_of(keys: Keys) -> Grid:
    kind, allocation = (keys.grid, keys.allocation) if keys.p0 is None else ("blocks", (1,))
    arms = len(allocation)
    grid = Grid(kind, allocation, each_arm(keys.n_min, arms), each_arm(keys.n_max, arms))
    if keys.looks is not None:
        return grid
    if not grid.has_room_for(keys.stages, keys.timing):
        looks = "a look" if keys.stages == 1 else f"{keys.stages} looks"
        ratio = (
            f" at allocation {allocation[0]}:{allocation[1]}" if len(set(allocation)) > 1 else ""
        )
        cause = f"leaves no room for {looks} from n_min {keys.n_min}{ratio}"
        raise refuse("n_max", keys.n_max, f"{cause}; raise it, or lower n_min")
    if keys.stages == 1 and max(grid.following(grid.sizes[-1], keys.sustain)) > MAX_LATTICE_SIZE:
        cause = f"sizes past n_max would exceed {MAX_LATTICE_SIZE:,} patients in an arm"
        raise refuse("sustain", keys.sustain, f"{cause}; lower it, or n_max")
    return grid


def minimised(keys: Keys) -> str:
    """Return the expected size that ranks designs: under ``minimax``, those of equal total."""
    if keys.criterion != "minimax":
        return keys.criterion
    is_frequentist = has_searched_thresholds(keys) and not has_bayesian_targets(keys)
    has_control_rate = keys.rates is not None or keys.p0 is not None
    return "frequentist_expected_n" if is_frequentist and has_control_rate else "expected_n_h0"


def problem_of(keys: Keys, model: Model) -> Problem:
    """Return the calibration that the keys ask for."""
    stages, rule = keys.stages if keys.looks is None else len(keys.looks), rule_of(keys)
    check_thresholds(keys, stages)
    for key in ("k", "k_f"):
        if isinstance(value := getattr(keys, key), Searched) and not (
            keys.power or keys.frequentist_power
        ):
            raise refuse(key, value, "needs a target to aim at; set power or frequentist_power")
    at_control = no_effect(model, keys.rates)
    rankings = {"expected_n_h1": model.design_h1, "frequentist_expected_n": at_control}
    return Problem(
        model,
        rule,
        tuple(_spans(keys, rule, stages)) if has_searched_thresholds(keys) else (),
        targets_of(keys, model),
        _grid_of(keys),
        stages,
        keys.timing,
        keys.looks,
        keys.sustain,
        anchored=keys.search == "anchor" and keys.looks is None,
        cushion=keys.cushion,
        minimax=keys.criterion == "minimax",
        ranking_prior=rankings.get(minimised(keys)) or model.design_h0,
    )
