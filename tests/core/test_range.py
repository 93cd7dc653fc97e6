"""Right answers out to the stated limits, and quick refusals beyond them."""

import json
import math

import numpy as np
import precise
import pytest
from helpers import PRIOR_KEYS, TESTS, any_shapes, looks, settings_with
from hypothesis import given, settings
from hypothesis import strategies as st

from bfcore import InputError, Study
from bfcore._core.special import log_running_sum
from bfcore._core.store import Store, _bytes
from bfcore._search.backward_pass import backward_pass, orderings

JEFFREYS = dict.fromkeys(PRIOR_KEYS, (0.5, 0.5))
TINY = dict.fromkeys(PRIOR_KEYS, (0.001, 0.001))
HUGE = dict.fromkeys(PRIOR_KEYS, (100_000, 100_000))
# Under the directional tests, one of these hypotheses keeps about exp(-277,000) of its prior.
OPPOSED = {key: (100_000, 0.001)[:: 1 if "control" in key else -1] for key in PRIOR_KEYS}
p0s = st.none() | st.sampled_from([1e-6, 0.2, 0.999])


def counts_up_to(most):
    patients = st.sampled_from([1, most]) | st.integers(1, most)
    return patients.flatmap(
        lambda n: st.tuples(st.sampled_from([0, n]) | st.integers(0, n), st.just(n))
    )


def assert_agrees_with_mpmath(study, counts):
    expected = pytest.approx(precise.log_bf01(study, counts), rel=1e-8, abs=1e-8)
    assert study.replace(observed=counts).analyse().log_bf01 == expected
    cell, size = zip(*counts, strict=True)
    if max(size) <= 2000:
        assert study.model.log_bf01(size)[cell] == expected


@pytest.mark.slow
@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    "priors", [JEFFREYS, TINY, HUGE, OPPOSED], ids=["Jeffreys", "tiny", "huge", "opposed"]
)
def test_bayes_factors_at_the_edges(test, priors):
    for counts in [
        ((0, 2000), (2000, 2000)),
        ((2000, 2000), (0, 2000)),
        ((0, 40), (0, 40)),
        ((1, 1), (2000, 2000)),
        ((50_000, 100_000), (50_400, 100_000)),
    ]:
        assert_agrees_with_mpmath(Study(test=test, **priors), counts)


@pytest.mark.slow
@settings(max_examples=40)
@given(settings_with(any_shapes), p0s, st.tuples(*[counts_up_to(400) | counts_up_to(100_000)] * 2))
def test_bayes_factors_anywhere(keys, p0, counts):
    assert_agrees_with_mpmath(Study(**keys, p0=p0), counts if p0 is None else counts[1:])


@settings(max_examples=150)
@given(settings_with(any_shapes), p0s, st.integers(0, 60), st.integers(0, 2000), st.booleans())
def test_predictives_sum_to_one(keys, p0, few, many, swap):
    model = Study(**keys, p0=p0).model
    size = (many,) if p0 else (many, few) if swap else (few, many)
    for prior in (model.design_h0, model.design_h1):
        assert prior.predictive(size).sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("priors", [JEFFREYS, TINY, HUGE, OPPOSED])
def test_the_largest_predictives_sum_to_one(priors):
    model = Study(test="superiority", **priors).model
    for prior in (model.design_h0, model.design_h1):
        assert prior.predictive((2000, 2000)).sum() == pytest.approx(1, abs=1e-9)


@given(settings_with(any_shapes), looks(), st.booleans())
def test_no_valid_study_gives_nan(keys, sizes, stop_for_efficacy):
    result = Study(**keys, rates=(0, 1), stop_for_efficacy=stop_for_efficacy).evaluate(sizes)
    for name, value in json.loads(json.dumps(result.to_dict(), allow_nan=False))[
        "characteristics"
    ].items():
        lowest, highest = (sum(sizes[0]), sum(sizes[-1])) if "expected" in name else (0, 1)
        assert lowest <= value <= highest + 1e-9


@pytest.mark.parametrize("step", [0.1, 30, 3000])
def test_running_sums_span_any_range(step):
    logs = np.random.default_rng(1).normal(step / 3, step, (300, 20)).cumsum(axis=0)
    expected = np.logaddexp.accumulate(logs)
    log_running_sum(logs)
    assert logs == pytest.approx(expected, rel=1e-13, abs=1e-12)


def test_a_bayes_factor_beyond_floats_is_shown_from_its_logarithm():
    analysis = Study().analyse((0, 2000), (2000, 2000), look="final")
    exponent = math.floor(precise.log_bf01(analysis.study, analysis.counts) / math.log(10))
    assert exponent < -1000
    assert f"e{exponent}" in repr(analysis)
    stored = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert (stored["bf01"], stored["bf10"], stored["decision"]) == (None, None, "efficacy")


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        ({"looks": [[10, 10], [2001, 2000]]}, "2,000"),
        ({"n_max": 1001}, "1,000"),
        ({"grid": "free", "n_max": 151}, "150"),
        ({"observed": ["1/100001", "1/10"]}, "100,000"),
        ({"design_control": (0.0009, 1)}, "0.001"),
        ({"analysis_null": (1, 100_001)}, "100,000"),
    ],
)
def test_beyond_a_limit_the_error_states_it(keys, limit):
    with pytest.raises(InputError, match=limit):
        Study(**keys)


def test_the_store_stays_within_its_bytes(riociguat):
    model, rule, store = riociguat.model, riociguat.rule.last, Store(200_000, 5_000)
    for n in range(1, 120):
        found = store.chances(model, rule, model.design_h1, (n, n))
    assert found[0] == pytest.approx(riociguat.evaluate([(n, n)]).characteristics.power)
    caches = (store._regions, store._lattices, store._chances)
    held = [sum(map(_bytes, cache.values())) for cache in caches]
    assert 200_000 < sum(held) <= 405_000


@pytest.mark.parametrize("priors", [{"design_control": (1, 3)}, TINY, HUGE])
def test_the_searchs_backward_pass_holds_at_the_largest_size(priors):
    study = Study(**priors)
    prior, sizes = study.model.design_h1, [(999, 999), (998, 990), (3, 990)]
    passes = backward_pass([prior.predictive((1000, 1000))], sizes)
    for size, (sequences,) in zip(sizes, passes, strict=True):
        error = sequences * orderings(size).ravel() - prior.predictive(size).ravel()
        assert np.abs(error).sum() < 1e-10
