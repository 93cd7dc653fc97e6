"""From a study's keys to the model and the search problem underneath."""

from bfcore._design.rule import Rule
from bfcore._model.hypotheses import PRIOR_ROLES, Model, hypothesis_priors
from bfcore._model.lattice import MAX_LATTICE_SIZE
from bfcore._model.priors import FixedRates, Prior
from bfcore._search.grid import Grid
from bfcore._search.problem import Problem
from bfcore._search.targets import Target
from bfcore._study.checks import refuse
from bfcore._study.keys import Keys
from bfcore._study.sizes import MAX_FREE_SEARCH_SIZE, MAX_SEARCH_SIZE, each_arm


def model_of(keys: Keys) -> Model:
    """Return the hypotheses with their priors."""

    def priors(purpose: str) -> tuple[Prior, Prior]:
        shapes = {role: getattr(keys, f"{purpose}_{role}") for role in PRIOR_ROLES}
        return hypothesis_priors(keys.test, keys.p0, shapes)

    return Model(keys.test, keys.p0, *priors("design"), *priors("analysis"))


def no_effect(keys: Keys) -> FixedRates | None:
    """Return every arm at the control rate, if the study gives one."""
    if keys.p0 is not None:
        return FixedRates((keys.p0,))
    return None if keys.rates is None else FixedRates((keys.rates[0], keys.rates[0]))


def targets_of(keys: Keys, model: Model) -> tuple[Target, ...]:
    """Return the targets that are switched on, with the one that is slowest to check last."""
    in_null = no_effect(keys) or FixedRates((0.5, 0.5))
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
    if not grid.has_room_for(keys.stages):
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


def problem_of(keys: Keys, model: Model, rule: Rule) -> Problem:
    """Return the calibration that the keys ask for."""
    rankings = {"expected_n_h1": model.design_h1, "frequentist_expected_n": no_effect(keys)}
    grid = _grid_of(keys)
    limit = MAX_FREE_SEARCH_SIZE if grid.kind == "free" else MAX_SEARCH_SIZE
    return Problem(
        model,
        rule,
        targets_of(keys, model),
        grid,
        keys.stages,
        keys.sustain,
        anchored=keys.search == "anchor",
        cushion=keys.cushion,
        minimax=keys.criterion == "minimax",
        ranking_prior=rankings.get(keys.criterion) or model.design_h0,
        can_grow=min(grid.n_max) < limit,
    )
