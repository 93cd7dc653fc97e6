"""The Bayes factor of observed counts, and the decision at their look."""

import pytest
from helpers import kinds

from bfcore import InputError, Study


@pytest.mark.parametrize(
    ("test", "bf01"),
    [("two-sided", 0.45595), ("greater", 0.23136), ("less", 15.583), ("superiority", 0.014847)],
)
def test_the_riociguat_counts(test, bf01):
    analysis = Study(test=test).analyse(control=(38, 60), treatment=(48, 59))
    assert float(f"{analysis.bf01:.5g}") == bf01
    assert analysis.bf10 == pytest.approx(1 / analysis.bf01)
    favoured = "H0" if bf01 > 1 else "H1"
    assert f"as likely under {favoured} " in analysis.sentence


@pytest.mark.parametrize(
    ("control", "treatment", "keys", "decision"),
    [
        ("6/10", "4/10", {}, "futility"),
        ("4/10", "6/10", {}, "continue"),
        ("0/10", "9/10", {}, "continue"),
        ("0/10", "9/10", {"stop_for_efficacy": True}, "efficacy"),
        ("5/27", "20/27", {}, "efficacy"),
        ("10/27", "15/27", {}, "inconclusive"),
        ("14/27", "10/27", {}, "futility"),
    ],
)
def test_decisions_at_planned_looks(control, treatment, keys, decision):
    study = Study(looks=[(10, 10), (27, 27)], ordering="overall", **keys)
    analysis = study.analyse(control, treatment)
    assert (analysis.decision, analysis.warnings) == (decision, ())


def test_the_plan_is_calibrated_if_no_looks_are_given(riociguat):
    late = riociguat.analyse("5/28", "20/27")
    assert late.decision == "efficacy"
    assert kinds(late)[0] == "off_plan"


def test_counts_far_short_of_the_end_do_not_declare_efficacy_unless_named_final(riociguat):
    assert riociguat.analyse("2/20", "18/20").decision == "continue"
    assert riociguat.analyse("2/20", "18/20", look="final").decision == "efficacy"
    assert riociguat.analyse("2/20", "18/20", look=2).decision == "efficacy"


def test_counts_must_fit_the_arms_and_the_plan(riociguat):
    with pytest.raises(InputError, match=r"^treatment: no counts"):
        riociguat.analyse(control="3/10")
    with pytest.raises(InputError, match=r"^control: .*p0"):
        Study(p0=0.2).analyse("3/10", "5/10")
    with pytest.raises(InputError, match=r"^look: 3"):
        riociguat.analyse("3/10", "5/10", look=3)


def test_a_harmful_treatment_is_never_said_to_show_efficacy():
    shown = repr(Study(test="two-sided").analyse("25/27", "3/27", look="final"))
    assert "declare a difference" in shown
    assert "efficacy" not in shown


def test_a_guess_at_the_look_is_said_with_the_decision():
    analysis = Study(n_max=20).analyse("3/10", "9/10")
    assert "Decision at a look assumed to be final" in repr(analysis)
    assert analysis.study.analyse("3/10", "9/10", look="Interim").decision == "continue"


def test_a_named_look_needs_no_room_for_a_design():
    assert Study(n_max=8).analyse("1/4", "3/4", look="interim").to_dict()["decision"] == "continue"


def test_looks_that_the_attained_size_leaves_no_room_for_are_dropped():
    plan = Study(k=[None, 1.28], k_f=[2.3, 3], looks=[(20, 20), (56, 56)])
    short = plan.analyse("2/15", "4/15", look="final")
    assert short.attained.design.looks == ((15, 15),)
    assert short.unbiased == {"control": 2 / 15, "treatment": 4 / 15}
    assert "differed from those planned" in short.paragraph
    over = plan.analyse("12/60", "20/60", look="interim")
    assert over.predictive_success is None
    assert "nothing_to_come" in [caution.kind for caution in over.cautions]
