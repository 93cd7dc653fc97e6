"""Choosing between designs: the criteria, a budget, the rule in patients, and drift."""

import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lxml.html
import numpy as np
import pytest
from helpers import HOPEFUL, NO_TARGETS, kinds, reference
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

from bfcore import InfeasibleError, InputError, Study, StudyWarning, plots, sweep, tables
from bfcore._report.content import Content
from bfcore._search import calibrate
from bfcore._study import cautions
from bfcore._study.in_patients import rule_in_patients

CRITERIA = reference("criteria")
SEARCHED = NO_TARGETS | {
    "test": "superiority",
    "rates": (0.2, 0.4),
    "frequentist_alpha": 0.1,
    "frequentist_power": 0.8,
    "k": "auto",
    "k_f": "auto",
    "criterion": "frequentist_expected_n",
}
PLAN = SEARCHED | {"looks": [(24, 24), (56, 56)], "k": [None, 0.138], "k_f": [0.399, 3]}


def words(html):
    return " ".join(lxml.html.fromstring(f"<div>{html}</div>").text_content().split())


def criterion_of(result):
    sizes = vars(result.characteristics) | {
        "frequentist_expected_n": result.frequentist.expected_n,
        "expected_n_at_rates": result.frequentist.expected_n_at_rates,
    }
    asked = result.study.criterion
    weights = {asked: 1} if isinstance(asked, str) else asked
    return sum(weight * sizes[name] for name, weight in weights.items())


@pytest.mark.parametrize("case", CRITERIA, ids=lambda case: str(case["looks"]))
def test_reference_optima_under_the_new_criteria(case):
    result = Study(**case["study"]).calibrate()
    assert result.to_dict()["looks"] == case["looks"]
    assert criterion_of(result) == pytest.approx(case["expected_size"], abs=1e-9)
    assert Study(**json.loads(json.dumps(result.study.to_dict()))) == result.study
    assert "rate" in words(Content(result).html("prose", "choice")).partition("this one has")[2]


WEIGHTS = {"expected_n_h0": 0.1, "expected_n_h1": 0.5, "expected_n_at_rates": 0.4}


@pytest.mark.parametrize("stages", [2, 3])
def test_weights_with_fixed_thresholds_find_the_best_of_all_designs(stages):
    keys = {"p0": 0.2, "rates": 0.5, "stop_for_efficacy": True, "power": 0.7, "k": 1 / 3}
    study = Study(**keys, n_min=2, n_max=24, stages=stages, criterion=WEIGHTS, alpha=0.1)
    every = [[m, n] for n in range(3, 25) for m in range(2, n)]
    if stages == 3:
        every = [[n, 2 * n, 3 * n] for n in range(2, 9)]
    feasible = (each for each in map(study.evaluate, every) if not each.missed)
    assert criterion_of(study.calibrate()) == pytest.approx(min(map(criterion_of, feasible)))


def test_weights_steer_the_search_for_three_looks():
    keys = SEARCHED | {"p0": 0.2, "rates": 0.4, "looks": [10, 25, 45], "stop_for_efficacy": True}
    weights = {"frequentist_expected_n": 0.05, "expected_n_at_rates": 0.95}
    plain, weighted = (Study(**keys | more).calibrate() for more in ({}, {"criterion": weights}))
    assert weighted.frequentist.expected_n_at_rates < plain.frequentist.expected_n_at_rates


@pytest.mark.parametrize(
    ("criterion", "cause"),
    [
        ({"expected_n_h0": 0.5, "expected_n_h1": 0.4}, "sum to 0.9"),
        ({"minimax": 0.5, "expected_n_h1": 0.5}, "minimax, which is not one of"),
        ({"expected_n_h0": 1.5, "expected_n_h1": -0.5}, "must lie from 0 to 1"),
        ({}, "sum to 0"),
        ("expected_n_at_rates", "needs rates"),
        (WEIGHTS, "needs rates"),
    ],
)
def test_a_criterion_that_cannot_be_used_is_refused(criterion, cause):
    with pytest.raises(InputError, match=f"^criterion: .*{cause}"):
        Study(criterion=criterion)


@pytest.mark.parametrize(
    "keys",
    [
        SEARCHED | {"n_max": 40},
        SEARCHED | {"n_max": 30, "power_rates": (0.1, 0.3)},
        SEARCHED | {"n_max": 33, "stages": 3},
        SEARCHED | {"n_max": 30, "stages": 1},
        SEARCHED | {"looks": [(12, 12), (30, 30)]},
        HOPEFUL | {"n_max": 20, "ce_h0": 0.7},
        HOPEFUL | {"n_max": 20, "stages": 1},
        HOPEFUL | {"n_max": 20, "search": "anchor", "cushion": 0.03},
    ],
)
def test_the_target_that_a_budget_allows_works_at_the_next_try(keys):
    with pytest.raises(InfeasibleError) as error:
        Study(**keys).calibrate()
    advice = str(error.value).lower().partition("ask for ")[2].partition(", since")[0]
    lower = dict(re.findall(r"(\w+): ([\d.]+)", advice))
    assert lower.keys() & {"power", "frequentist_power"}
    assert Study(**keys | lower).calibrate().missed == ()


def test_one_arm_is_given_in_simons_terms(cli):
    cli("init", "--p0", "0.2", "--rates", "0.4")
    result = Study.from_file("study.yaml").calibrate()
    assert (result.study.test, result.design.rule.last.k < 1 / 3) == ("superiority", True)
    for text in (cli("design", "study.yaml")[1], words(Content(result).html("prose", "rule"))):
        assert "3 or fewer responders of 13" in text
        assert "13 or more responders of 43" in text


def test_two_arms_are_given_at_the_planned_control_rate():
    study = Study(**PLAN)
    design = study.calibrate().design
    first, last = (rule_in_patients(design, look, study.rates) for look in (0, 1))
    assert "With 5 responders of 24 on control, stop for futility at 6 or fewer of 24" in first
    assert "For 1 to 9 control responders, this comes down to a lead of at most 1" in first
    assert last.endswith(
        "11 responders of 56 on control, declare efficacy at 17 or more of 56 on treatment."
    )
    decisions = [
        study.analyse(f"{c}/24", f"{c + lead}/24").decision for c in (1, 5, 9) for lead in (1, 2)
    ]
    assert decisions == ["futility", "continue"] * 3
    assert [study.analyse("11/56", (y, 56)).decision for y in (16, 17)] == [
        "inconclusive",
        "efficacy",
    ]


def test_a_harmful_event_and_a_two_sided_test_are_given_in_patients_too():
    fewer = Study(test="reduction", event="death", looks=[(9, 9), (20, 20)], k_f=[1, 3]).calibrate()
    assert "Whatever the control count, this comes down to a lead of at least 0" in repr(fewer)
    either = Study(p0=0.5, test="two-sided", looks=[20]).calibrate()
    assert np.flatnonzero(~either.design.regions(0).efficacy)[[0, -1]].tolist() == [5, 15]
    assert "4 or fewer, or 16 or more responders of 20" in repr(either)


def test_tables_show_what_a_study_was_designed_for():
    result = Study(**SEARCHED | {"n_max": 56}).calibrate()
    for table in (tables.compare({"a": result}), tables.admissible(result)):
        row = table.iloc[-1]
        assert (row.power, row.frequentist_power) == (
            result.characteristics.power,
            result.frequentist.power,
        )
        assert row.designed_for == "frequentist_power ≥ 0.8, frequentist_type1_error ≤ 0.1"
        assert row.averages_over == "flat default priors"


@pytest.mark.parametrize(
    "name", ["compare", "fixed_sample", "power", "priors", "scenarios", "search", "timing"]
)
def test_a_study_in_place_of_its_result_is_refused(name):
    with pytest.raises(InputError, match="a Study was given; pass"):
        getattr(tables, name)(Study())


@pytest.mark.parametrize(
    "name", ["admissible", "one_stage", "power_surface", "prior_rates", "priors", "type1_curve"]
)
def test_a_figure_names_what_it_wants_in_place_of_a_study(name):
    with pytest.raises(InputError, match="a Study was given; pass"):
        getattr(plots, name)(Study())


def test_compare_prints_the_designs_and_writes_one_page(cli, riociguat):
    title = "<script>$x^$</script>"
    Path("_$a^$.json").write_text(json.dumps(PLAN | {"title": title}))
    Path("b.json").write_text(json.dumps(riociguat.calibrate().to_dict()))
    Path("c.yaml").write_text("p0: 0.2\nlooks: [13, 43]\n")
    status, out, err = cli("compare", "_$a^$.json", "b.json", "c.yaml", "-o", "page.html")
    assert status == 0
    assert "warning: b.json: " in err
    assert re.search(r"Looks +24→56 per arm +10→27 per arm +13→43 patients", out)
    page = lxml.html.fromstring(Path("page.html").read_text(encoding="utf-8"))
    rows = {row[0].text: [cell.text for cell in row[1:]] for row in page.iterfind(".//tbody/tr")}
    assert (rows["Title"][0], page.findall(".//script")) == (title, [])
    assert rows["Power at those rates"] == ["0.8003 (target ≥ 0.8)", "0.1951", "–"]
    assert rows["Power, prior average"][:2] == ["–", "0.8014 (target ≥ 0.8)"]
    assert (rows["Early stop, no effect"][0], rows["Expected patients, no effect"][0]) == (
        "0.7069",
        "66.76",
    )
    assert [link[:11] for _, _, link, _ in page.iterlinks()] == ["data:image/"]


def test_compare_names_the_file_that_fails_and_overwrites_nothing(cli):
    for name, text in {"a": "power: 0.5", "bad": "k: 7", "small": "n_max: 12", "page": "x"}.items():
        Path(name).write_text(text)
    for arguments, status, cause in (
        (["a"], 2, "at least two"),
        (["a", "bad", "-o", "new"], 2, "error: bad: k: 7"),
        (["a", "small"], 1, "infeasible: small: "),
        (["a", "small", "-o", "page"], 2, "page exists"),
    ):
        found, _, err = cli("compare", *arguments)
        assert (found, cause in err) == (status, True)
    assert (Path("page").read_text(), Path("new").exists()) == ("x", False)


def test_a_study_that_borrows_shows_its_drift():
    history = [{"weight": 0.8, "prior": {"historical": "30/120", "weight": 1}}]
    borrow = {"mixture": [*history, {"weight": 0.2, "prior": [1, 1]}]}
    keys = {"rates": (0.25, 0.45), "borrow": borrow, "null_rates": (0.2, 0.3)}
    result = Study(**SEARCHED | keys).calibrate()
    content = Content(result)
    found = content.drift
    errors, powers, plain_errors, _ = found.columns
    assert round(found.worst_rate, 2) == 0.40
    assert errors[found.rates.index(found.worst_rate)] == pytest.approx(max(errors))
    assert max(errors) == pytest.approx(result.frequentist.type1_error_whole_null)
    assert round(powers[found.rates.index(0.2)], 3) == 0.696
    assert 0.09 < max(plain_errors) <= 0.1
    assert found.plain.model.analysis_h1 == Study(test="superiority").model.analysis_h1
    assert "weak_in_null_rates" in kinds(result)
    for section in (("sections", "type1_error"), ("protocol", "document")):
        assert "0.403 (worst)0.2009" in words(content.html(*section))
    assert Content(Study(**PLAN).calibrate()).drift is None


def test_the_protocol_gives_its_sides_its_rates_and_what_each_table_assumes():
    content = Content(Study(**PLAN | {"binding_futility": False}).calibrate())
    page = lxml.html.fromstring(f"<div>{content.html('protocol', 'document')}</div>")
    (size,) = page.xpath("h2[starts-with(., 'Sample size')]/following-sibling::p[1]")
    for stated in (
        "one-sided",
        "0.2 on control and 0.4 on",
        "80.03%",
        "at least 80%",
        "at most 10%",
    ):
        assert stated in " ".join(size.text_content().split())
    captions = [caption.text for caption in page.find_class("bfcore-caption")]
    assert all("obeyed" in caption for caption in captions[:2])
    assert page.findall("h2")[-2].text == "Appendix: decision tables"


def test_the_cost_of_evidence_is_searched_for_only_when_it_is_shown(monkeypatch):
    searches = []
    monkeypatch.setattr(
        cautions, "best_or_none", lambda *a: searches.append(a) or calibrate.best_or_none(*a)
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = Study(**SEARCHED | {"test": "greater", "p0": 0.2, "rates": 0.4}).calibrate()
    assert ([str(each.message) for each in caught], searches) == (list(result.warnings), [])
    assert "not_evidence" in kinds(result)
    assert dict(result.cautions)["cost_of_evidence"]["strict"].design.rule.last.k <= 1 / 3
    assert (len(searches), result.notes[-1] in repr(result)) == (2, True)


def test_a_search_uses_one_thread_and_restores_the_callers_setting(monkeypatch):
    def threads():
        return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    if not threadpool_info():
        pytest.skip("this numpy has a BLAS whose threads cannot be set")
    during, search = [], calibrate._calibrate
    monkeypatch.setattr(calibrate, "_calibrate", lambda *a: during.append(threads()) or search(*a))
    study = Study(**HOPEFUL, n_max=30)
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threads()
        study.calibrate()
        sweep(study, {"power": [0.5, 0.6, 0.7, 0.8, 0.9]}, executor=pool)
        assert (set(during), threads()) == ({1}, before)


@pytest.mark.parametrize("control", [(), (30,)])
def test_thresholds_are_searched_at_the_largest_looks(control):
    looks = [(*control, 1600), (*(2 * n for n in control), 2000)]
    keys = {"rates": (0.4, 0.65)} if control else {"p0": 0.4, "rates": 0.435}
    result = Study(**SEARCHED | keys | {"looks": looks, "frequentist_alpha": 0.03}).calibrate()
    assert (result.missed, result.frequentist.futility > 0.5) == ((), True)
    if not control:
        goes_on = ~result.design.regions(0).futility
        needed = result.design.regions(1).efficacy.argmax() - np.arange(1601)
        paths = stats.binom.pmf(np.arange(1601), 1600, 0.435) * stats.binom.sf(
            needed - 1, 400, 0.435
        )
        assert result.frequentist.power == pytest.approx(paths @ goes_on)
