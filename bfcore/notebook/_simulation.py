"""Simulated trials, as a check on the exact values.

The simulation draws rates and patients and applies the rule. It takes the Bayes factors from the
engine, but none of its predictives, path weights or stopping logic.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bfcore._design.design import Design
from bfcore._errors import InputError
from bfcore._model.hypotheses import Model
from bfcore._model.lattice import Lattice
from bfcore._model.priors import Beta, CommonRate, FixedRates, OneRate, Prior, TwoRates

_LEAST_MASS = 0.01  # below this, rejection sampling would throw away too many draws


def can_simulate(model: Model) -> bool:
    """Whether both design priors have enough mass in their hypotheses to be sampled."""
    return min(model.design_h0.mass, model.design_h1.mass) >= _LEAST_MASS


def _log_odds(shapes: Beta, draws: int, rng: np.random.Generator) -> Lattice:
    """Draw on the log-odds scale, where tiny shapes do not make rates tie at 0 or 1."""
    log_for, log_against = (
        np.log(rng.gamma(shape + 1, size=draws)) - rng.exponential(size=draws) / shape
        for shape in shapes
    )
    return np.asarray(log_for - log_against)


def _draw_rates(prior: Prior, trials: int, rng: np.random.Generator) -> Lattice:
    """Return one row of rates per arm."""
    if isinstance(prior, FixedRates):
        return np.repeat(np.array(prior.rates)[:, None], trials, axis=1)
    if isinstance(prior, CommonRate):
        return np.tile(rng.beta(*prior.rate, size=trials), (2, 1))
    assert isinstance(prior, OneRate | TwoRates)
    kept = np.empty((2, 0))
    while kept.shape[1] < trials:
        treatment = _log_odds(prior.treatment, trials, rng)
        if isinstance(prior, TwoRates):
            control = _log_odds(prior.control, trials, rng)
        else:
            control = np.full(trials, math.log(prior.p0 / (1 - prior.p0)))
        inside = (treatment > control) == (prior.side == "above")
        kept = np.hstack([kept, np.array([control, treatment])[:, inside | (prior.side == "any")]])
    return np.asarray((1 + np.tanh(kept[-prior.arms :, :trials] / 2)) / 2)


def simulate(
    design: Design, truth: Prior | Sequence[float], trials: int, seed: int
) -> pd.DataFrame:
    """Simulate trials under a prior or at true rates, and return one row for each.

    The columns are ``patients``, the ``look`` at which the trial ended (from 1), ``efficacy``,
    ``compelling`` (evidence for H0, at any look) and ``early_futility``. ``naive_efficacy`` and
    ``naive_compelling`` say how the same patients would have ended with no interim look.
    """
    prior = design._as_prior(truth)
    if prior.mass < _LEAST_MASS:
        raise InputError(f"truth: {prior} keeps too little mass to be sampled; see can_simulate")
    rng = np.random.default_rng(seed)
    rates = _draw_rates(prior, trials, rng)
    responders = np.zeros(rates.shape, dtype=int)
    ended_at = np.zeros(trials, dtype=int)
    efficacy, compelling = np.zeros((2, trials), dtype=bool)
    enrolled = np.diff(design.looks, axis=0, prepend=0)
    for look, new_patients in enumerate(enrolled, 1):
        responders += rng.binomial(new_patients[:, None], rates)
        is_low, is_high = (region[tuple(responders)] for region in design.regions(look - 1))
        stops = is_high | (is_low & design.rule.stop_for_efficacy) | (look == len(enrolled))
        ends = stops & (ended_at == 0)
        ended_at[ends], efficacy[ends], compelling[ends] = look, is_low[ends], is_high[ends]
    return pd.DataFrame(
        {
            "patients": np.sum(design.looks, axis=1)[ended_at - 1],
            "look": ended_at,
            "efficacy": efficacy,
            "compelling": compelling,
            "early_futility": compelling & (ended_at < len(enrolled)),
            "naive_efficacy": is_low,
            "naive_compelling": is_high,
        }
    )
