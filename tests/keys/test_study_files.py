"""Study files as people write them give the clean file's study, or one line that says why not."""

import codecs
import json
import re
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bfcore import InputError, Study, StudyWarning
from bfcore._keys.keys import KEYS

CLEAN = """\
title: Étude – phase II
test: greater
k: 0.1
power: 0.8
allocation: [1, 2]
design_control: [1, 3]
design_treatment: [2.5, 1]
stop_for_efficacy: true
observed: [[4, 37], [44, 72]]
"""
EXPECTED = Study(
    title="Étude – phase II",
    allocation=(1, 2),
    design_control=(1, 3),
    design_treatment=(2.5, 1),
    stop_for_efficacy=True,
    observed=((4, 37), (44, 72)),
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "study.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Study.from_file(path)

    return write_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [CLEAN, json.dumps(EXPECTED.to_dict(), ensure_ascii=False, indent=1)],
    ids=["yaml", "json"],
)
def test_encodings_and_line_ends(read, encoding, newline, text):
    assert read(text.replace("\n", newline).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "line",
    [
        "k: 1/10",
        "k: 1e-1",
        "k: 0,1",
        "K: .1",
        "k:0.1",
        "k = 0.1",
        "k:\t0.1 ",
        "power: 80%",
        "POWER: 80 %",
        "test: BF+0",
        "Test: Greater",
        "allocation: 1:2",
        "allocation: 2:4",
        "allocation: [1/3, 2/3]",
        "allocation: [0.33, 0.67]",
        "allocation: 0.5:1",
        "allocation: '[1, 2]'",
        "design_control: Beta(1, 3)",
        "Design Control: beta(1,3)",
        "design-treatment: Beta(2,5; 1)",
        "design_control: {mean: 25%, ess: 4}",
        "stop_for_efficacy: Yes",
        "observed: [4/37, 44/72]",
        "observed: 4/37, 44/72",
        "allocation: 1 : 2",
        "k: 0.1\t# a tab before a comment",
        "k: “1/10”",
        "design_control:\n\xa0\xa0mean: 0.25\n\xa0\xa0ess: 4",
        "design_control:\n\tmean: 0.25\n\tess: 4",
        "design_control: {mean:0.25,ess=4}",
        "design_treatment: 2,5; 1",
        "observed: {treatment: 44 of 72, control: 4/37}",
    ],
)
def test_spellings(read, line):
    key = re.sub("[ -]", "_", re.split(":| =", line)[0].lower())
    others = [kept for kept in CLEAN.splitlines() if not kept.startswith(f"{key}:")]
    assert read("\n".join([*others, line])) == EXPECTED


ROBUST = {"mixture": [{"weight": 0.8, "prior": [4, 16]}, {"weight": 0.2, "prior": [1, 1]}]}


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        (
            "borrow",
            "{mixture: [{weight: 0.8, prior: Beta(4, 16)}, {weight: 0.2, prior: beta(1,1)}]}",
            ROBUST,
        ),
        ("borrow", "0.8 × Beta(4, 16) + 0.2 × Beta(1, 1)", ROBUST),
        ("borrow", "80% Beta(4,16)+1/5*Beta(1,1)", ROBUST),
        ("borrow", "{interval: 0.1–0.3, mass: 0.9}", {"interval": [0.1, 0.3], "mass": 0.9}),
        ("margin", "–0.1", -0.1),
        ("k", "“auto”", "auto"),
        ("k", "{max:1/3}", {"max": 1 / 3}),
        ("k", "null, 0.2", [None, 0.2]),
        ("k_f", "2,5", 2.5),
        ("k", "1/2,5", 0.4),
        ("prior_odds_h1", "1 : 4", 0.25),
        ("timing", "1/3, 2/3", [1 / 3, 2 / 3]),
        ("timing", "0.25,0.5", [0.25, 0.5]),
        ("rates", "0,4; 0,6", [0.4, 0.6]),
        ("null_rates", "0.15-0.3", [0.15, 0.3]),
        ("null_rates", "15% to 30%", [0.15, 0.3]),
        ("null_rates", "1e-2 – 0.3", [0.01, 0.3]),
        ("n_max", "1,000", 1000),
        ("earlier", "[4/19, 7/21]", [[(4, 19), (7, 21)]]),
    ],
)
def test_a_value_as_people_type_it_in_a_file_or_in_python(read, key, typed, meant):
    expected = Study(test="superiority", **{key: meant})
    assert read(f"test: superiority\n{key}: {typed}") == expected
    assert Study(test="superiority", **{key: typed}) == expected


def test_a_single_arm_has_one_earlier_look_for_each_count(read):
    assert read("p0: 0.2\nearlier: [4/19, 5/21]").earlier == (((4, 19),), ((5, 21),))


def test_a_stray_no_break_space_is_not_indentation(read):
    assert read("k: 0.2\n\xa0power: 0.9") == Study(k=0.2, power=0.9)


@given(st.lists(st.tuples(*[st.floats(0.001, 1e5)] * 3), min_size=1, max_size=10))
@example([(0.12345, 1e5, 0.001), (0.87655, 1, 1)])
@example([(1, 1, 2), (1, 2, 1), (1, 3, 3)])
def test_a_printed_prior_reads_back(parts):
    total = sum(weight for weight, _, _ in parts)
    prior = Study(
        borrow={"mixture": [{"weight": w / total, "prior": ab} for w, *ab in parts]}
    ).borrow
    for printed in (str(prior), str(prior).replace("×", "x")):
        found = Study(borrow=printed).borrow.components
        for (w, shapes), (w_meant, meant) in zip(found, prior.components, strict=True):
            assert (w, *shapes) == pytest.approx((w_meant, *meant), rel=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {"looks": [(4, 4), (9, 9)]},
        {"looks": [(4, 8), (9, 18)]},
        {"looks": [(4, 8)]},
        {"looks": [4, 9], "p0": 0.2},
    ],
)
def test_a_printed_design_reads_back(read, keys):
    study = Study(**keys)
    printed = str(study.calibrate().design)
    assert read(f"looks: {printed}\np0: {study.p0}") == study


@pytest.mark.parametrize(
    ("line", "title", "doubted"),
    [
        ("Trial #2 of drug X", "Trial", "#2 of drug X"),
        ("Trial # 2", "Trial", "# 2"),
        ("Trial  #to be changed", "Trial", "#to be changed"),
        ("Trial\t# to be changed", "Trial", "# to be changed"),
        ('"Trial #2" # to be changed', "Trial #2", None),
        ("Trial#2", "Trial#2", None),
    ],
)
def test_a_hash_that_may_belong_to_the_title_is_named(read, line, title, doubted):
    study = read(f"title: {line}\nlooks: [[9, 9]]")
    said = [(kind, facts["text"]) for kind, facts in study.analyse("1/9", "2/9").cautions]
    assert study.title == title
    assert said == [("comment", doubted)] * bool(doubted)


def test_the_test_names_of_bfbin2arm(read):
    tests = [read(f"test: {name}").test for name in ("BF01", "BF+0", "BF-0", "BF+-")]
    assert tests == ["two-sided", "greater", "less", "superiority"]


@pytest.mark.parametrize(
    "title", ["007", "1:2", "no", "None", "1e3", "2026-01-01", "“A”\xa0– {b,c:d}, Beta(1, 2)"]
)
def test_a_title_stays_as_it_was_typed(read, title):
    assert read(f"title: {title}").title == title


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("powr: 0.8", ["powr", "did you mean power?"]),
        ("power: 0.8\nPower: 0.9", ["power", "twice"]),
        ('{"power": 0.8, "power": 0.9}', ["power", "twice"]),
        ("power: 80", ["power: 80", "0.8"]),
        ("power: off", ["power", "null"]),
        ("beta: 0.2", ["beta", "power, which is 1 - beta"]),
        ("stages: two", ["stages", "whole number"]),
        ("rates: [[0.2, 0.4], [0.3, 0.5]]", ["rates", "power_rates"]),
        ("test: non-inferiority", ["test", "negative margin"]),
        ("k: automatic", ["k: automatic", '"auto",']),
        ("k_f: off", ["k_f: off", "null"]),
        ("power: 0.8, 0.9", ["power", "single"]),
        ("borrow: Beta(4, 16) + Beta(1, 1)", ["borrow", "0.8 × Beta(4, 16)"]),
        ("borrow: 0.8 × Beta(4, 16) + 0.3 × Beta(1, 1)", ["borrow", "sum to 1.1"]),
        ("stages: 1\nsustain: 100\nallocation: 1:20\nn_max: 1000", ["sustain", "2,000"]),
        ("power:", ["power", "no value"]),
        ("k: 10", ["k: 10", "1/10"]),
        ("k_f: 1/3", ["k_f", "did you mean 3?"]),
        ("k: 1/0", ["k", "zero"]),
        ("alpha: .nan", ["alpha", "not a number"]),
        ('{"alpha": NaN}', ["alpha", "nan"]),
        ("n_max: 1.000", ["n_max", "ambiguous"]),
        ("n_max: 80.5", ["n_max", "whole number"]),
        ("n_min: 50\nn_max: 40", ["n_max", "n_min"]),
        ("test: bigger", ["test: bigger", "superiority"]),
        ("observed: [61/60, 48/59]", ["observed", "more responders than patients"]),
        ("rates: [0,4, 0,6]", ["rates", "0.4"]),
        ("rates: 0.4", ["rates", "control and treatment"]),
        ("design_control: [0, 3]", ["design_control", "shapes"]),
        ("design_control: {mean: 0.2, es: 4}", ["design_control", "did you mean ess?"]),
        ("design_control: {interval: [0.5, 0.2], mass: 0.9}", ["design_control", "lower"]),
        ("looks: [[10, 10], [10, 20]]", ["looks", "grow"]),
        ("frequentist_power: 0.8", ["frequentist_power", "rates"]),
        ("k: 0.1\nposterior_efficacy: 0.99", ["k", "posterior_efficacy"]),
        ("format: 2", ["format 2", "upgrade"]),
        ("title: a: b", ["line 1", "quote"]),
        ("", ["no keys"]),
        ("- 1\n- 2", ["no keys"]),
        (codecs.BOM_UTF16_LE + b"a", ["UTF-8"]),
        ("title: " + "x" * 1_000_000, ["1 MB"]),
        ("looks:\n" + "- " * 5000 + "1", ["nested"]),
        ("looks: " + "[" * 400_000, ["nested"]),
        ('{"looks": ' + "[" * 5000 + "]" * 5000 + "}", ["nested"]),
        ("looks: &loop [*loop]", ["nested"]),
        (f"title: &t {'x' * 200_000}\ntest: [{'*t,' * 15_000}]", ["too long"]),
        (f"title: &t {'x' * 200_000}\ntest: [{'*t,' * 10}]", ["too long"]),
        (f"k: &a [{'[],' * 200}]\nk_f: &b [{'*a,' * 200}]", ["too long"]),
        ('{"power": 0.8 "alpha": 0.1}', ["not valid JSON", "column 15"]),
        ("allocation: [0.123, 0.877]", ["allocation", "whole numbers"]),
        ("rates: '[0.3, 0.7'", ["rates", "close every bracket"]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_wrong_exits_2_with_one_line(cli, content, words):
    Path("study.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    status, out, err = cli("design", "study.yaml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert [word for word in words if word not in err] == []


def test_init_writes_a_study_that_works_and_shows_every_default(cli, read):
    assert cli("init", "mine.yaml")[0] == 0
    text = Path("mine.yaml").read_text(encoding="utf-8")
    assert read(text).calibrate().design.looks == ((10, 10), (27, 27))
    uncommented = re.sub(rf"(?m)^# (?=({'|'.join(KEYS)}): )", "", text)
    assert sorted(re.findall(r"(?m)^(\w+):", uncommented)) == sorted(KEYS)
    assert read(uncommented) == read(text)


@pytest.mark.parametrize(
    ("written", "ratio"), [([0.4, 0.6], (2, 3)), ("1:1.5", (2, 3)), ([0.45, 0.55], (9, 11))]
)
def test_allocation_as_shares_or_decimals(written, ratio):
    assert Study(allocation=written).allocation == ratio


def test_shares_give_the_design_of_their_ratio():
    priors = {"design_control": (1, 2), "design_treatment": (2, 1)}
    priors |= {"design_null_control": (2, 1), "design_null_treatment": (1, 2)}
    study = Study(**priors, test="superiority", k="1/30", k_f=30, alpha=0.05, ce_h0=0.8)
    study = study.replace(stages=1, grid="totals", allocation=[1 / 3, 2 / 3])
    assert study.calibrate().design.looks == ((28, 55),)


def test_lists_as_text_and_decimals_are_read():
    as_text = Study(
        rates="[0.3, 0.7]", looks="[[10, 10], [27, 27]]", k=Decimal("0.2"), alpha="null"
    )
    assert as_text == Study(rates=(0.3, 0.7), looks=[(10, 10), (27, 27)], k=0.2, alpha=None)
    assert Study(title="[draft]").title == "[draft]"


def test_a_guessed_encoding_is_named_if_it_touches_any_text(read):
    with pytest.warns(StudyWarning):
        study = read("title: Żółć\npower: 0.5".encode("cp1250"))
    assert dict(study.calibrate().cautions)["encoding"]["key"] == "title"
    assert read("# Größe\nlooks: [[9, 9]]".encode("cp1252")).analyse("1/9", "2/9").warnings == ()


WORDS = ["auto", "max", "min", "mixture", "weight", "prior", "mean", "ess", "interval", "mass"]
WORDS += ["historical", "control", "treatment", "implied", "null", "superiority", "free", "3/10"]
SCALARS = (
    st.none()
    | st.booleans()
    | st.floats()
    | st.floats(0, 1)
    | st.integers()
    | st.decimals()
    | st.sampled_from(WORDS)
    | st.text("0123456789.,/:%e-[]{}&*!() '\"\\", max_size=12)
    | st.text(max_size=5)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("key", KEYS)
@given(value=VALUES, test=st.sampled_from(["greater", "superiority"]))
def test_any_value_gives_a_study_that_reads_back_or_an_input_error(key, value, test):
    try:
        study = Study(**{"test": test, key: value})
    except InputError:
        return
    assert Study(**json.loads(json.dumps(study.to_dict(), allow_nan=False))) == study


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.sampled_from([*KEYS, "format", "study"]), SCALARS), max_size=3),
    st.binary(max_size=4),
)
def test_any_file_gives_a_study_or_an_input_error(tmp_path_factory, lines, noise):
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    text = "".join(f"{key}: {value}\n" for key, value in lines)
    path.write_bytes(text.encode(errors="ignore") + noise)
    with suppress(InputError):
        study = Study.from_file(path)
        assert study.model.arm_names[-1] == "treatment"
