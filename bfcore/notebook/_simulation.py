"""Drawing rates from a prior, by rejection."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bfcore._core.bayes_factors import Model
from bfcore._core.design import Design, as_prior
from bfcore._core.lattice import Lattice
from bfcore._core.priors import Beta, CommonRate, FixedRates, OneRate, Prior, TwoRates
from bfcore._errors import InputError


def _log_odds(shapes: Beta, draws: int, rng: np.random.Generator) -> Lattice:
    """Draw on the log-odds scale, where tiny shapes do not make rates tie at 0 or 1."""
    log_for, log_against = (
        np.log(rng.gamma(shape + 1, size=draws)) - rng.exponential(size=draws) / shape
        for shape in shapes
    )
    return np.asarray(log_for - log_against)


def _rate(log_odds: Lattice) -> Lattice:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def _draw_part(prior: Prior, trials: int, batch: int, rng: np.random.Generator) -> Lattice:
    if isinstance(prior, FixedRates):
        return np.repeat(np.array(prior.rates)[:, None], trials, axis=1)
    if isinstance(prior, CommonRate):
        return np.tile(rng.beta(*prior.rate, size=trials), (2, 1))
    assert isinstance(prior, OneRate | TwoRates)
    kept = np.empty((2, 0))
    while kept.shape[1] < trials:
        treatment = _log_odds(prior.treatment, batch, rng)
        if isinstance(prior, TwoRates):
            control = _log_odds(prior.control, batch, rng)
        else:
            control = np.full(batch, math.log(prior.p0 / (1 - prior.p0)))
        is_above = treatment > control
        if isinstance(prior, TwoRates) and prior.shift:
            is_above = _rate(treatment) - _rate(control) > prior.shift
        inside = is_above == (prior.side == "above")
        kept = np.hstack([kept, np.array([control, treatment])[:, inside | (prior.side == "any")]])
    return _rate(kept[-prior.arms :, :trials])


def draw_rates(prior: Prior, trials: int, rng: np.random.Generator) -> Lattice:
    """Return one row of rates per arm, and one column per trial."""
    logs, parts = zip(*prior.parts, strict=True)
    if len(parts) == 1:
        return _draw_part(prior, trials, trials, rng)
    shares = np.exp(logs)
    counts = rng.multinomial(trials, shares / shares.sum())
    draws = [_draw_part(p, count, trials, rng) for p, count in zip(parts, counts, strict=True)]
    return rng.permutation(np.hstack(draws), axis=1)


_LEAST_MASS = 0.01  # below this, rejection sampling would throw away too many draws


def can_simulate(model: Model) -> bool:
    """Whether both design priors have enough mass in their hypotheses to be sampled."""
    return min(model.design_h0.mass, model.design_h1.mass) >= _LEAST_MASS


def simulate(
    design: Design, truth: Prior | Sequence[float], trials: int, seed: int
) -> pd.DataFrame:
    """Simulate trials under a prior or at true rates, and return one row for each.

    The columns are ``patients``, the ``look`` at which the trial ended (from 1), ``efficacy``,
    ``compelling`` (evidence for H0, at any look) and ``early_futility``. ``naive_efficacy`` and
    ``naive_compelling`` say how the same patients would have ended with no interim look.
    """
    prior = as_prior(design.model, truth)
    if prior.mass < _LEAST_MASS:
        raise InputError(f"truth: {prior} keeps too little mass to be sampled; see can_simulate")
    rng = np.random.default_rng(seed)
    rates = draw_rates(prior, trials, rng)
    responders = np.zeros(rates.shape, dtype=int)
    ended_at = np.zeros(trials, dtype=int)
    efficacy, futility, compelling = np.zeros((3, trials), dtype=bool)
    enrolled = np.diff(design.looks, axis=0, prepend=0)
    for look, new_patients in enumerate(enrolled, 1):
        responders += rng.binomial(new_patients[:, None], rates)
        log_bf01 = design.model.log_bf01(design.looks[look - 1])[tuple(responders)]
        is_low, is_high = design.rule.at(look - 1, len(enrolled)).regions(log_bf01)
        stops = is_high | (is_low & design.rule.stop_for_efficacy) | (look == len(enrolled))
        ends = stops & (ended_at == 0)
        ended_at[ends], futility[ends] = look, is_high[ends]
        efficacy[ends] = (is_low & ~is_high)[ends]  # a listed k_f can lie below a k that waits
        compelling[ends] = design.rule.regions(log_bf01[ends]).futility
    return pd.DataFrame(
        {
            "patients": np.sum(design.looks, axis=1)[ended_at - 1],
            "look": ended_at,
            "efficacy": efficacy,
            "compelling": compelling,
            "early_futility": futility & (ended_at < len(enrolled)),
            "naive_efficacy": is_low,
            "naive_compelling": is_high,
        }
    )
