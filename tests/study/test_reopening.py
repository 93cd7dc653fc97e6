"""An irregular trial is refused clearly, or its analysis is stored and opens unchanged."""

import json
import random

import pytest
from helpers import NO_TARGETS, kinds

from bfcore import InputError, Study

SKIPPED = Study(
    p0=0.2,
    test="superiority",
    looks=[10, 20, 30, 40],
    k=[0.001, 0.001, 0.02, 0.05],
    earlier=["5/20"],
    observed="12/30",
)


@pytest.fixture
def opened(tmp_path):
    def study_in(stored):
        (tmp_path / "stored.json").write_text(json.dumps(stored, allow_nan=False))
        return Study.from_file(tmp_path / "stored.json")

    return study_in


def irregular_trial(rng):
    """Return a study whose looks were skipped, added or late, and whose stops were not heeded."""
    arms, count, step = rng.choice([1, 1, 2]), rng.randint(1, 4), rng.randint(3, 6)
    planned = [step * (look + 1) for look in range(count)]
    sizes = sorted(rng.sample(range(1, planned[-1] + 4), rng.randint(1, count + 1)))
    if rng.random() < 0.4:
        sizes = sorted(rng.sample(planned, rng.randint(1, count)))
    by_arm = []
    for _ in range(arms):
        rate, extra = rng.random(), rng.choice([0, 0, 1, 3])
        responses = [rng.random() < rate for _ in range(sizes[-1] + extra)]
        by_arm.append([(sum(responses[: n + extra]), n + extra) for n in sizes])
    *earlier, observed = zip(*by_arm, strict=True)
    return Study(
        p0=0.3 if arms == 1 else None,
        test=rng.choice(["greater", "superiority", "two-sided", "reduction"]),
        looks=[[n] * arms for n in planned],
        k=rng.choice([0.1, 0.3, [0.05] * (count - 1) + [0.6]]),
        k_f=rng.choice([1.5, 3, None]),
        stop_for_efficacy=rng.random() < 0.5,
        binding_futility=rng.random() < 0.5,
        hold_alpha=rng.random() < 0.5,
        frequentist_alpha=rng.choice([0.03, 0.1]),
        ordering=rng.choice(["stagewise", "overall"]),
        earlier=earlier if rng.random() < 0.7 else None,
        observed=observed,
        **NO_TARGETS,
    )


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s > 9)) for s in range(50)]
)
def test_an_irregular_trial_is_refused_or_opens_as_it_was(seed, opened):
    study, refusals = irregular_trial(random.Random(seed)), []
    for look in (None, "interim", "final", "stopped", *range(1, len(study.looks) + 2)):
        try:
            analysis = study.analyse(look=look)
        except InputError as error:
            refusals.append(str(error).partition(":")[0])
            continue
        stored, text = analysis.to_dict(), repr(analysis)
        again = opened(stored).analyse()
        assert (stored["asked_look"], again.to_dict(), repr(again)) == (look, stored, text)
        if stored["confidence_interval"]:
            assert stored["confidence_interval"][0] < stored["confidence_interval"][1]
        if study.hold_alpha and analysis.attained:
            is_held = analysis.attained.frequentist.type1_error <= study.frequentist_alpha + 1e-9
            assert is_held != ("alpha_cannot_be_held" in kinds(analysis))
        # A file from before the look was stored opens alike.
        del stored["asked_look"]
        older = opened(stored).analyse().to_dict()
        for name in ("decision", "p_value", "confidence_interval", "thresholds", "warnings"):
            assert older[name] == stored[name]
        if analysis.attained:
            design = opened(analysis.attained.to_dict()).calibrate().design
            assert design._schedule == analysis.attained.design._schedule
    assert [key for key in refusals if key != "earlier"] == ["look"]


@pytest.mark.parametrize("is_older", [False, True])
def test_an_analysis_after_a_skipped_look_keeps_its_decision(is_older, opened):
    stored = SKIPPED.analyse(look=3).to_dict()
    stored = {name: stored[name] for name in stored if not (is_older and name == "asked_look")}
    again = opened(stored).analyse()
    assert (again.decision, round(again.p_value, 4)) == ("efficacy", 0.0095)
    assert SKIPPED.analyse().decision == "continue"


def test_an_older_analysis_that_no_look_gives_again_is_warned_of(opened):
    stored = SKIPPED.analyse(look=3).to_dict() | {"p_value": 0.2}
    del stored["asked_look"]
    again = opened(stored).analyse()
    assert (again.decision, kinds(again)[0]) == ("efficacy", "look_not_recovered")


def test_a_stored_look_lasts_only_as_long_as_its_design(opened):
    study, looks = opened(SKIPPED.analyse(look=3).to_dict()), [10, 20, 30, 41]
    assert study.replace(title="Renamed", ordering="overall").analyse().decision == "efficacy"
    assert study.calibrate().plan.analyse().decision == "efficacy"
    changed = study.replace(looks=looks).analyse()
    assert changed.to_dict() == SKIPPED.replace(looks=looks).analyse().to_dict()


def test_a_stored_result_with_fixed_thresholds_keeps_its_looks(riociguat, opened):
    again = opened(riociguat.analyse("9/31", "20/30").attained.to_dict()).calibrate()
    assert (again.design.looks, kinds(again)[0]) == (((10, 10), (31, 30)), "stored_design")
    result = riociguat.calibrate()
    assert opened(result.to_dict()).calibrate().to_dict() == result.to_dict()


def test_an_earlier_look_may_come_after_a_later_planned_one():
    study = Study(looks=[(10, 10), (20, 20), (30, 30)], earlier=[["5/21", "10/21"]])
    for each in (study, study.replace(hold_alpha=True)):
        analysis = each.analyse("6/25", "12/25")
        assert analysis.decisions == {"interim": "continue", "final": "inconclusive"}


def test_an_error_that_cannot_be_held_at_the_planned_sizes_is_warned_of():
    keys = {"k": 1 / 3, "stop_for_efficacy": True, "frequentist_alpha": 0.025, "hold_alpha": True}
    study = Study(p0=0.2, looks=[10, 20], **keys, **NO_TARGETS)
    analysis = study.analyse(treatment="10/20", earlier=["3/10"])
    assert "alpha_cannot_be_held" in kinds(analysis)
    assert "to hold" not in f"{analysis} {analysis.paragraph}"


def test_counts_with_no_plan_still_show_their_bayes_factor():
    analysis = Study(k="auto", n_max=12).analyse("3/10", "9/10")
    assert analysis.sentence in repr(analysis)
