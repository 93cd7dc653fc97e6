"""Each kind of warning and note has a study that raises it, and is on the page of warnings."""

import json
import re
from pathlib import Path

import pytest
from helpers import HOPEFUL, NO_TARGETS, ROOT, kinds

from bfcore import Study
from bfcore._study.messages import _WORDING

HISTORY = {"historical": "30/120", "weight": 1}
SMALL = NO_TARGETS | {"looks": [(10, 10), (30, 30)]}
PLAN = NO_TARGETS | {"test": "superiority", "looks": [(24, 24), (56, 56)]}
PLAN |= {"k": [None, 0.138], "k_f": [0.399, 3]}
SIMON = NO_TARGETS | {"p0": 0.2, "rates": 0.4, "frequentist_alpha": 0.1, "frequentist_power": 0.8}
SEARCHED = SIMON | {"k": "auto", "k_f": "auto"}
EAGER = SMALL | {"k": [0.9, 0.1], "frequentist_alpha": 0.01}


def design(*bases, **keys):
    return lambda: Study(**dict(*bases, **keys)).calibrate()


def analysis(base, *counts, look=None, **keys):
    return lambda: Study(**base | keys).analyse(*counts, look=look)


def from_file(content):
    Path("study").write_bytes(content)
    return Study.from_file("study")


def stored(record, without=(), **changes):
    entries = {name: value for name, value in record().to_dict().items() if name not in without}
    return from_file(json.dumps(entries | changes).encode())


AT_THE_END = analysis(HOPEFUL, "5/27", "17/27")
WITHOUT_ITS_PLAN = ROOT / "tests" / "stored" / "format-1" / "both-stops-final.analysis.json"
RAISED_BY = {
    "encoding": lambda: from_file("title: Größe\npower: 0.5".encode("cp1252")).calibrate(),
    "comment": lambda: from_file(b"title: Trial # two\npower: 0.5").calibrate(),
    "ignored": design(HOPEFUL, sustain=3),
    "unsearched": design(SMALL, n_max=50),
    "missed": design(SMALL, power=0.99),
    "n_min": design(HOPEFUL),
    "n_max_may_bind": design(HOPEFUL, power=0.9, n_max=77),
    "n_max_reached": design(HOPEFUL, n_max=27),
    "not_proven_best": design(SEARCHED, looks=[10, 20, 30]),
    "never_succeeds": design(SMALL, k=1e-30),
    "hopeless_last_look": design(SMALL, k=[0.1, 1e-30]),
    "never_futile": design(SMALL, k_f=1e6),
    "idle_looks": design(SMALL, k_f=[1e6, 3]),
    "certain_stop": design(SMALL, k=[1, 0.1], k_f=[1, 3]),
    "thin_prior": design(SMALL, design_control=(3, 1), design_treatment=(1, 3)),
    "prior_on_one_side": design(PLAN, analysis_control=(4, 16)),
    "half_borrowed": design(SMALL, analysis_control=HISTORY),
    "nothing_borrowed": design(PLAN, borrow=(0.25, 0.5)),
    "stored_design": lambda: stored(design(HOPEFUL), looks=[[12, 12], [30, 30]]).calibrate(),
    "prior_odds": design(SMALL, test="superiority", margin=0.1, posterior_efficacy=0.9),
    "worst_case": design(test="superiority", k=1 / 3),
    "outside_null_rates": design(NO_TARGETS, k=[2.5], null_rates=0.02, looks=[(20, 20)]),
    "rates_outside_h1": design(PLAN, rates=(0.3, 0.15)),
    "weak_at_rates": design(HOPEFUL, rates=(0.2, 0.4)),
    "weak_in_null_rates": design(
        PLAN, rates=(0.2, 0.4), frequentist_power=0.8, null_rates=(0.1, 0.5)
    ),
    "unused_alpha": design(SIMON),
    "unused_average_alpha": design(HOPEFUL),
    "averaged_criterion": design(SIMON, test="superiority", k=0.02),
    "not_evidence": design(SMALL, k=[None, 1.28]),
    "cost_of_evidence": design(SEARCHED),
    "futility_favours_h1": design(PLAN),
    "lowered_on_plan": design(PLAN, frequentist_alpha=0.05, hold_alpha=True),
    "off_plan": analysis(PLAN, "11/57", "22/57"),
    "look_in_doubt": analysis(PLAN, "11/50", "22/50"),
    "attained_error": analysis(EAGER, "5/31", "12/31"),
    "alpha_cannot_be_held": analysis(EAGER, "5/31", "12/31", hold_alpha=True),
    "recovered_plan": lambda: Study.from_file(WITHOUT_ITS_PLAN).analyse(),
    "look_not_recovered": lambda: stored(AT_THE_END, ["asked_look"], p_value=0.2).analyse(),
    "closed_early": analysis(PLAN, "5/24", "9/24", look="stopped"),
    "interval_misses_effect": analysis(PLAN, "32/56", "10/56"),
    "limit_set_by_design": analysis(PLAN, "11/56", "11/56"),
    "unbiased_reversed": analysis(PLAN, "13/56", "11/56"),
    "past_efficacy_stop": analysis(EAGER, "5/30", "15/30", earlier=[["0/10", "9/10"]]),
    "binding_stop_overruled": analysis(PLAN, "11/56", "22/56", earlier=[["9/24", "4/24"]]),
    "nothing_to_come": analysis(PLAN, "11/56", "15/56", look="interim"),
    "no_plan": analysis({"n_max": 12}, "3/10", "7/10"),
    "unreachable": analysis(PLAN, "0/56", "0/56"),
    "searched_at_looks": analysis(SEARCHED, None, "3/13", looks=[13, 43]),
}


@pytest.mark.parametrize("kind", RAISED_BY)
def test_a_study_raises_it_and_it_is_put_into_words(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = RAISED_BY[kind]()
    assert kind in kinds(record)
    assert len(record.warnings + record.notes) == len(record.cautions)


def test_no_kind_lacks_a_study_or_a_place_on_the_page():
    assert RAISED_BY.keys() == _WORDING.keys()
    page = (ROOT / "book" / "study-file.md").read_text(encoding="utf-8")
    section = page.partition("\n## Warnings\n")[2].partition("\n## ")[0]
    assert RAISED_BY.keys() - set(re.findall(r"`(\w+)`", section)) == set()
