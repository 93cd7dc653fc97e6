"""What must hold for every study."""

from dataclasses import asdict

import numpy as np
import pytest
from helpers import looks, settings_with, usual_shapes
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from bfcore import InputError, Study, hypergeometric

studies = settings_with(usual_shapes)


@given(settings_with(usual_shapes, ["two-sided", "greater"]), looks())
def test_swapping_arms_mirrors_the_test(keys, sizes):
    swapped = keys | {"test": keys["test"].replace("greater", "less")}
    for purpose in ("design", "analysis"):
        control, treatment = f"{purpose}_control", f"{purpose}_treatment"
        swapped |= {control: keys[treatment], treatment: keys[control]}
    one = Study(**keys).evaluate(sizes)
    other = Study(**swapped).evaluate([size[::-1] for size in sizes])
    assert asdict(other.characteristics) == pytest.approx(asdict(one.characteristics), abs=1e-10)
    assert other.frequentist.type1_error == pytest.approx(one.frequentist.type1_error, abs=1e-8)


@given(studies, looks(fewest=2))
def test_a_futility_look_never_raises_power_or_lowers_compelling_evidence(keys, sizes):
    more, fewer = (Study(**keys).evaluate(part).characteristics for part in (sizes, sizes[1:]))
    assert more.power <= fewer.power + 1e-12
    assert more.type1_error <= fewer.type1_error + 1e-12
    assert more.ce_h0 >= fewer.ce_h0 - 1e-12


@given(studies, looks(fewest=2), st.booleans())
def test_the_papers_parts_add_up(keys, sizes, stop_for_efficacy):
    result = Study(**keys, stop_for_efficacy=stop_for_efficacy).evaluate(sizes)
    parts, whole, model = result.corrections, result.characteristics, result.design.model
    early0, early1 = (
        sum(result.design.course(prior).efficacy[:-1])
        for prior in (model.design_h0, model.design_h1)
    )
    power = parts.naive_power - parts.delta1 + early1 - parts.omega1
    type1_error = parts.naive_type1_error - parts.delta0 + early0 - parts.omega0
    assert (whole.power, whole.type1_error) == pytest.approx((power, type1_error), abs=1e-12)
    if not stop_for_efficacy:
        assert whole.ce_h0 == pytest.approx(parts.naive_ce_h0 + parts.delta_ce, abs=1e-12)


@given(studies, looks(most=6), st.booleans())
def test_the_final_size_has_a_distribution(keys, sizes, stop_for_efficacy):
    design = Study(**keys, stop_for_efficacy=stop_for_efficacy).evaluate(sizes).design
    course = design.course(design.model.design_h1)
    assert sum(course.ending) == pytest.approx(1, abs=1e-12)
    assert np.dot(course.ending, course.totals) == pytest.approx(course.expected_n, abs=1e-10)


@given(studies, looks(), st.booleans())
def test_the_worst_case_is_reached_and_tops_a_fine_grid(keys, sizes, stop_for_efficacy):
    result = Study(**keys, stop_for_efficacy=stop_for_efficacy).evaluate(sizes)
    rates = np.sin(np.linspace(0, np.pi / 2, 700)) ** 2
    chances = result.design.success_chance(rates, rates)
    null = np.tril(chances) if keys["test"] == "superiority" else chances.diagonal()
    worst = result.frequentist
    assert worst.type1_error >= null.max() - 1e-9
    control, treatment = worst.worst_rates
    assert treatment <= control if keys["test"] == "superiority" else treatment == control
    reached = result.design.course(worst.worst_rates).success
    assert reached == pytest.approx(worst.type1_error, abs=1e-10)


@given(studies, st.floats(0.05, 0.95), st.integers(1, 40), st.integers(1, 40))
def test_a_single_arms_worst_case_tops_a_fine_grid(keys, p0, first, more):
    result = Study(**keys | {"test": "superiority", "p0": p0}).evaluate([first, first + more])
    on_grid = result.design.success_chance(np.linspace(0, p0, 20_001)).max()
    assert result.frequentist.type1_error == pytest.approx(on_grid, abs=1e-6)


@given(st.integers(0, 300), st.integers(0, 300), st.floats(0.001, 0.999))
def test_thinning_a_binomial_gives_a_binomial(earlier, more, rate):
    later = earlier + more
    thinned = hypergeometric(earlier, later) @ binom.pmf(range(later + 1), later, rate)
    assert thinned == pytest.approx(binom.pmf(range(earlier + 1), earlier, rate), abs=1e-12)


@given(studies, st.none() | st.floats(0.05, 0.95))
def test_posterior_predictives_chain_to_the_final_predictive(keys, p0):
    model = Study(**keys, p0=p0).model
    first, more, final = ((2, 3), (3, 1), (5, 4)) if p0 is None else ((3,), (4,), (7,))
    for prior in (model.design_h0, model.design_h1):
        total = np.zeros(np.add(final, 1))
        for x, chance in np.ndenumerate(prior.predictive(first)):
            window = tuple(slice(start, start + n + 1) for start, n in zip(x, more, strict=True))
            total[window] += chance * prior.posterior(x, first).predictive(more)
        assert total == pytest.approx(prior.predictive(final), abs=1e-12)
        with pytest.raises(InputError, match="responders"):
            prior.posterior(final, first)
