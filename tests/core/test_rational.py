"""The engine against an enumeration in exact fractions."""

from dataclasses import asdict
from fractions import Fraction

import pytest
import rational

from bfcore import Study

PRIORS = {
    "design_control": (1, 3),
    "design_treatment": (4, 2),
    "design_null": (2, 3),
    "design_null_control": (3, 1),
    "design_null_treatment": (2, 2),
    "analysis_control": (1, 2),
    "analysis_treatment": (2, 1),
    "analysis_null": (2, 2),
    "analysis_null_control": (2, 1),
    "analysis_null_treatment": (1, 3),
}


def assert_agree(keys, looks):
    found = asdict(Study(**keys).evaluate(looks).characteristics)
    exact = {name: float(value) for name, value in rational.characteristics(keys, looks).items()}
    assert found == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("test", ["two-sided", "greater", "less", "superiority"])
@pytest.mark.parametrize("stop_for_efficacy", [False, True])
@pytest.mark.parametrize(
    "looks",
    [
        [(9, 7)],
        [(4, 6), (11, 10)],
        [(2, 3), (5, 4), (6, 8), (9, 9)],
        [(9,), (21,)],
        [(5,), (6,), (14,), (66,), (67,)],
    ],
    ids=str,
)
def test_all_tests_arms_and_numbers_of_looks(test, stop_for_efficacy, looks):
    keys = PRIORS | {"test": test, "k": Fraction(1, 3), "k_f": Fraction(3, 2)}
    keys |= {"p0": Fraction(3, 10)} if len(looks[0]) == 1 else {}
    keys |= {"stop_for_efficacy": stop_for_efficacy}
    assert_agree(keys, looks)
    rates = [Fraction(1, 5), Fraction(3, 5)][-len(looks[0]) :]
    success, *_, expected_n = rational.course(
        rational.endings(keys, looks), rational.at_rates(rates)
    )
    design = Study(**keys).evaluate(looks).design
    course = design.course([float(rate) for rate in rates])
    assert (course.success, course.expected_n) == pytest.approx((success, expected_n), abs=1e-11)
    assert design.success_chance(*rates).item() == pytest.approx(success, abs=1e-11)


def test_the_papers_design():
    keys = {"test": "greater", "k": Fraction(1, 10), "k_f": 3}
    assert_agree(
        keys | {"design_control": (1, 3), "design_treatment": (3, 1)}, [(10, 10), (34, 34)]
    )


def test_steps_of_one_patient_on_a_large_lattice():
    keys = PRIORS | {"test": "two-sided", "k": Fraction(1, 3), "k_f": 2}
    assert_agree(keys, [(65, 3), (66, 4), (67, 5)])


@pytest.mark.parametrize(
    ("test", "size", "cell", "k_f"),
    [("two-sided", (4, 5), (0, 0), 3), ("greater", (9, 9), (9, 0), 10)],
)
def test_a_tie_counts_as_futility(test, size, cell, k_f):
    keys = {"test": test, "k": Fraction(1, 10), "k_f": k_f}
    null, alternative = (rational.sequence_chance(keys, "analysis", h) for h in ("h0", "h1"))
    assert null(cell, size) / alternative(cell, size) == k_f
    assert Study(**keys).evaluate([size]).design.regions(0).futility[cell]
    assert Study(**keys).analyse(*zip(cell, size, strict=True)).decision == "futility"


def test_a_tie_is_not_efficacy():
    keys = {"test": "two-sided", "k": Fraction(2, 3), "k_f": 3}
    null, alternative = (rational.sequence_chance(keys, "analysis", h) for h in ("h0", "h1"))
    assert null((0, 1), (1, 1)) / alternative((0, 1), (1, 1)) == keys["k"]
    assert not Study(**keys).evaluate([(1, 1)]).design.regions(0).efficacy.any()
