"""Searches against exhaustive search, and what they say about their result."""

import math
from fractions import Fraction
from itertools import pairwise, product
from operator import lt

import pytest
from helpers import TESTS, kinds
from hypothesis import event, example, given, settings
from hypothesis import strategies as st

from bfcore import InfeasibleError, InputError, Study, tables
from bfcore._core.design import Design
from bfcore._core.store import Store
from bfcore._search import final_sizes
from bfcore._study.result import evaluated


def chain(study, index):
    if study.p0 is not None:
        return (index,)
    control, treatment = study.allocation
    if study.grid == "blocks":
        return index * control, index * treatment
    share = round(Fraction(index * control, control + treatment))
    return share, index - share


def fits(study, size):
    return study.n_min <= min(size) and max(size) <= study.n_max


def grid(study):
    if study.grid == "free" and study.p0 is None:
        return list(product(range(study.n_min, study.n_max + 1), repeat=2))
    return [size for index in range(1, 100) if fits(study, size := chain(study, index))]


def grows(looks):
    return all(all(map(lt, a, b)) for a, b in pairwise(looks))


def candidates(study):
    if study.stages == 2:
        return [looks for looks in product(grid(study), repeat=2) if grows(looks)]
    factors = range(1, study.stages + 1)
    if study.grid == "free" and study.p0 is None:
        spaced = [tuple((f * a, f * b) for f in factors) for a, b in grid(study)]
    else:
        spaced = [tuple(chain(study, f * index) for f in factors) for index in range(1, 100)]
    return [looks for looks in spaced if grows(looks) and all(fits(study, s) for s in looks)]


def judged(study, looks):
    """Evaluate looks without the warnings, which take most of the time."""
    return evaluated(study, Design(study.model, study.rule, tuple(looks)), Store())


def expected_n(result):
    criterion = result.study.criterion.replace("minimax", "expected_n_h0")
    if criterion == "frequentist_expected_n":
        return result.frequentist.expected_n
    return getattr(result.characteristics, criterion)


def rank(result):
    first, final = result.design.looks[0], result.design.looks[-1]
    ahead = (
        sum(final) if result.study.criterion == "minimax" or result.study.search == "anchor" else 0
    )
    return ahead, round(expected_n(result), 8), sum(final), sum(first), final[0], first[0]


def feasible(study):
    results = [result for looks in candidates(study) if not (result := judged(study, looks)).missed]
    if study.search != "anchor":
        return results
    anchor = study.replace(power=study.power and study.power + study.cushion, futility_h0=None)
    if isinstance(study.k, tuple):
        anchor = anchor.replace(k=study.k[-1:], k_f=study.k_f[-1:])
    return [result for result in results if not judged(anchor, result.design.looks[-1:]).missed]


def calibrated(study):
    try:
        looks = study.calibrate().design.looks
    except InfeasibleError:
        looks = None
    event(f"feasible: {looks is not None}")
    return looks


@st.composite
def small_studies(draw, stages):
    def pick(*options):
        return draw(st.sampled_from(options))

    test, kind = pick(*TESTS), pick("blocks", "totals", "free", "single")
    flip = -1 if test == "less" else 1
    keys = {
        "test": test,
        "stages": stages,
        "k": pick(1 / 2, 1 / 3),
        "k_f": pick(1.3, 2, 3),
        "design_control": pick((1, 4), (2.5, 9))[::flip],
        "design_treatment": pick((4, 1), (6, 2.5))[::flip],
        "rates": (0.15, 0.8)[::flip],
        "power": pick(0.7, 0.6, 0.8, None),
        "alpha": pick(0.15, 0.08, None),
        "ce_h0": pick(None, 0.4, 0.6),
        "futility_h0": pick(None, None, 0.3) if stages > 1 else None,
        "frequentist_power": pick(None, None, 0.75),
        "frequentist_alpha": pick(None, None, 0.15),
        "stop_for_efficacy": pick(False, True),
        "criterion": pick("expected_n_h0", "minimax", "expected_n_h1", "frequentist_expected_n"),
        "search": pick("global", "global", "anchor"),
        "binding_futility": pick(True, True, False),
        "cushion": pick(0, 0.04),
        "sustain": pick(3, 0, 1),
        "n_min": pick(2, 3),
        "n_max": {"free": 7, "totals": 11}.get(kind, 16) * (2 if stages > 2 else 1),
    }
    if stages == 2 and pick(False, False, True):
        keys |= {"k": [pick(None, 0.1, 4), 0.6], "k_f": [pick(None, 4, 5), pick(None, 1.5, 8)]}
    if kind == "single":
        return Study(**keys | {"p0": 0.4, "rates": keys["rates"][1]})
    return Study(**keys, grid=kind, allocation=pick((1, 1), (1, 2), (3, 2)))


@pytest.mark.slow
@settings(max_examples=120)
@given(small_studies(2) | small_studies(3) | small_studies(4))
@example(Study(power=None, alpha=None, k_f=1000, grid="free", n_min=2, n_max=5))  # all are ties
def test_the_search_equals_exhaustive_search(study):
    if not candidates(study):
        with pytest.raises(InputError, match="no room"):
            study.calibrate()
        return
    best = min(feasible(study), key=rank, default=None)
    assert calibrated(study) == (best and best.design.looks)


@given(small_studies(1).filter(lambda study: study.grid != "free"))
def test_one_stage_is_the_first_size_that_is_sustained(study):
    def sustained(index):
        run = (chain(study, index + ahead) for ahead in range(study.sustain + 1))
        return fits(study, chain(study, index)) and not any(judged(study, [s]).missed for s in run)

    first = next(filter(sustained, range(1, 40)), None)
    assert calibrated(study) == (first and (chain(study, first),))


def test_a_search_past_the_small_lattices_equals_exhaustive_search():
    study = Study(design_control=(1, 3), design_treatment=(3, 1), power=0.905, n_min=64, n_max=90)
    assert study.calibrate().design.looks == min(feasible(study), key=rank).design.looks


@pytest.mark.parametrize("criterion", ["expected_n_h0", "expected_n_h1"])
def test_each_admissible_design_wins_for_its_weights(criterion):
    study = Study(p0=0.2, design_treatment=(8, 8), k=1 / 3, alpha=0.05, power=0.85, n_max=50)
    study = study.replace(criterion=criterion, n_min=3, stop_for_efficacy=True)
    table, results = tables.admissible(study), feasible(study)
    assert len(table) > 1
    assert table.highest_weight.tolist() == [1, *table.lowest_weight[:-1]]
    for row in table.itertuples():
        for q in (row.lowest_weight + 1e-6, row.highest_weight - 1e-6):
            costs = {
                r.design.looks: q * r.design.looks[-1][0] + (1 - q) * expected_n(r) for r in results
            }
            assert min(costs, key=costs.get) == row.looks


def test_an_infeasible_study_names_the_target_and_the_nearest_value(riociguat):
    study = riociguat.replace(power=0.9, ce_h0=None, n_max=30)
    nearest = max(judged(study, looks).characteristics.power for looks in candidates(study))
    with pytest.raises(InfeasibleError, match=rf"power {nearest:.4f} \(target: at least 0.9\)"):
        study.calibrate()


def test_limits_that_bind_are_named(riociguat):
    assert "n_min" in kinds(riociguat.calibrate())
    tight = riociguat.replace(power=0.9, rates=None, n_max=77).calibrate()
    assert [kind for kind in kinds(tight) if kind.startswith("n_m")] == ["n_max_may_bind"]
    assert len(tight.warnings) == 1
    assert riociguat.replace(power=0.9, rates=None, n_max=1000).calibrate().warnings == ()


def test_a_generous_n_max_adds_no_work(riociguat):
    small, generous = (tables.search(riociguat.replace(n_max=n).calibrate()) for n in (80, 1000))
    assert generous.equals(small)
    assert small.design[small.verdict == "chosen"].tolist() == ["10→27 per arm"]


def test_the_advice_fits_the_miss(riociguat):
    with pytest.raises(InfeasibleError, match="lower k"):
        riociguat.replace(frequentist_alpha=0.001).calibrate()
    with pytest.raises(InfeasibleError, match=r"0\.999\)\. Ask for power: 0\.94,"):
        Study(p0=0.2, power=0.999, n_max=1000).calibrate()


def test_n_min_can_bind_in_one_arm_of_the_free_grid():
    result = Study(power=None, alpha=None, grid="free", n_min=(1, 3), n_max=6).calibrate()
    assert result.design.looks[0] == (1, 3)
    assert kinds(result)[0] == "n_min"


@pytest.mark.parametrize(
    "keys",
    [
        {"grid": "free", "n_max": 34, "stop_for_efficacy": True, "frequentist_alpha": 0.025},
        {"power": 0.9, "stop_for_efficacy": True},
        {"k": "auto", "k_f": "auto", "power": 0.88, "rates": None},
    ],
)
def test_the_shortcuts_of_a_long_search_change_no_answer(riociguat, monkeypatch, keys):
    study = riociguat.replace(**keys)
    monkeypatch.setattr(final_sizes, "_COSTLY", 0)
    bounded = study.calibrate()
    monkeypatch.setattr(final_sizes, "_COSTLY", math.inf)
    plain = study.calibrate()
    assert bounded.design == plain.design
    assert not tables.search(bounded).equals(tables.search(plain))
