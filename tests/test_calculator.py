"""The calculator in Chromium: its numbers against those of bfcore, and the page as it is used."""

import random
import re
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pytest
from playwright.sync_api import expect

import bfcore
from bfcore._keys.keys import KEYS

pytestmark = pytest.mark.xdist_group("calculator")  # one browser serves them all

ROOT = Path(__file__).parents[1]
TESTS = ("two-sided", "greater", "less", "superiority")
PRIORS = [key for key in KEYS if key.startswith(("design_", "analysis_"))]
SOLVE = """query => {
  const {entries, beyond} = Keys.fromAddress(query);
  const {study} = Keys.read(entries);
  const designs = new Method.Designs(study);
  const steps = Method.search(designs);
  let step;
  while (!(step = steps.next()).done);
  const {design} = step.value;
  const priors = [designs.h0, designs.h1, Method.fixedRates(study.rates ?? [0.5, 0.5])];
  return {
    ...step.value,
    courses: priors.map(prior => designs.course(design, prior)),
    regions: [design.interim, design.final].map(n => [...designs.regions(n)]),
    file: Keys.toFile(entries, beyond),
  };
}"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The HTML of book/calculator.md as a page of its own, which needs no build."""
    markdown = (ROOT / "book" / "calculator.md").read_text(encoding="utf-8")
    html = re.search(r"(?s)<link .*</script>", markdown)[0]
    html = html.replace("../_static", (ROOT / "book" / "_static").as_uri())
    path = tmp_path_factory.mktemp("calculator") / "calculator.html"
    path.write_text(f'<!doctype html><meta charset="utf-8">{html}', encoding="utf-8")
    return path.as_uri()


@pytest.fixture(scope="module")
def page(browser):
    with browser.new_context(offline=True) as context:
        yield context.new_page()


@pytest.fixture
def visit(page, address):
    problems = []

    def note(error):
        problems.append(error)

    def open_at(query=""):
        page.goto(f"{address}?{query}" if query else address)
        return verdict(page)

    page.on("pageerror", note)
    yield open_at
    page.remove_listener("pageerror", note)
    assert problems == []


@pytest.fixture
def solve(page, address):
    if page.url != address:
        page.goto(address)
    return lambda keys: page.evaluate(SOLVE, f"?{query_of(keys)}")


def verdict(page):
    page.wait_for_selector("#bfcore-calculator[data-state]:not([data-state=searching])")
    return page.get_by_role("status").inner_text()


def box(page, key, label):
    return page.locator(f"[data-key={key}]").get_by_label(label, exact=True)


def query_of(keys):
    def text(value):
        return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)

    return urlencode({key: "null" if value is None else text(value) for key, value in keys.items()})


def from_file(text, folder):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return bfcore.Study.from_file(folder / "study.yaml")


def random_keys(seed):
    """Every fourth study has flat analysis priors and round thresholds, which make exact ties."""
    draw, has_ties = random.Random(seed), seed // 4 % 4 == 0

    def prior(low, high, weights):
        mean, weight = draw.uniform(low, high), draw.uniform(*weights)
        return round(mean * weight, 3), round((1 - mean) * weight, 3)

    keys = {"test": TESTS[seed % 4], "n_min": draw.randint(1, 12), "n_max": draw.randint(25, 60)}
    keys |= {key: prior(0.2, 0.8, (0.5, 6)) for key in PRIORS if not has_ties or "design" in key}
    arms = prior(0.1, 0.35, (2, 20)), prior(0.55, 0.9, (2, 20))
    keys["design_control"], keys["design_treatment"] = arms[:: -1 if keys["test"] == "less" else 1]
    return keys | {
        "k": draw.choice(["1/3", "1/10"]) if has_ties else round(draw.uniform(0.03, 0.5), 3),
        "k_f": draw.choice([1.5, 2, 3, 10]) if has_ties else round(draw.uniform(1.1, 5), 2),
        "power": draw.choice([None, 0.6, 0.7, 0.8, 0.8, 0.9]),
        "alpha": draw.choice([None, 0.01, 0.025, 0.05, 0.1]),
        "ce_h0": draw.choice([None, None, 0.3, 0.6]),
        "futility_h0": draw.choice([None, None, 0.2, 0.5]),
        "rates": (draw.choice([0, 0.2, 0.37]), draw.choice([0.2, 0.61, 1])),
    }


def check_against_bfcore(keys, found, folder):
    study = bfcore.Study(**keys)
    assert from_file(found["file"], folder) == study
    looks = tuple((n, n) for n in found["design"].values())
    if found["misses"]:
        with pytest.raises(bfcore.InfeasibleError):
            study.calibrate()
        result = study.evaluate(looks)
        assert len(result.missed) == len(found["misses"])
    else:
        result = study.calibrate()
        assert result.design.looks == looks
        assert found["cutShort"] == any(each.kind == "n_max_may_bind" for each in result.cautions)
    truths = study.model.design_h0, study.model.design_h1, study.rates or (0.5, 0.5)
    for truth, theirs in zip(truths, found["courses"], strict=True):
        ours = result.design.course(truth)
        expected = [ours.success, ours.early_futility, ours.compelling, ours.expected_n]
        assert list(theirs.values()) == pytest.approx(expected, rel=0, abs=1e-8)
    for look, codes in enumerate(found["regions"]):
        efficacy, futility = result.design.regions(look)
        assert codes == (2 * efficacy + futility).ravel().tolist()


@pytest.mark.parametrize("seed", range(160))
def test_a_random_study_agrees_with_bfcore(solve, seed, tmp_path):
    keys = random_keys(seed)
    check_against_bfcore(keys, solve(keys), tmp_path)


def test_the_random_studies_include_feasible_and_infeasible_ones_for_every_test(solve):
    studies = [random_keys(seed) for seed in range(40)]
    assert len({(keys["test"], bool(solve(keys)["misses"])) for keys in studies}) == 8


RIOCIGUAT = {"design_control": (1, 3), "design_treatment": (3, 1)}
NO_TARGETS = {"power": None, "alpha": None}
EDGES = {
    "the defaults": {"test": "greater"},
    "riociguat at 90%": RIOCIGUAT | {"power": 0.9},
    "the largest sizes": {"n_min": 197, "power": 0.5, "rates": (0.001, 0.999)},
    "no early stop, so all interim sizes tie": RIOCIGUAT | {"k_f": 1e9},
    "no targets": NO_TARGETS | {"n_min": 1},
    "tiny shapes": dict.fromkeys(PRIORS, (0.001, 0.001)) | {"n_max": 30, "power": 0.3},
    "huge shapes": dict.fromkeys(PRIORS, (100_000, 100_000)) | {"n_max": 30},
    "sharp design priors": {"design_control": (2e4, 8e4), "design_treatment": (6e4, 4e4)},
    "priors that contradict H1": {
        "design_control": (900, 100),
        "design_treatment": (100, 900),
        "analysis_control": (90, 10),
        "analysis_treatment": (10, 90),
        "n_max": 40,
    },
}


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_agrees_with_bfcore(solve, name, tmp_path):
    check_against_bfcore(EDGES[name], solve(EDGES[name]), tmp_path)


@pytest.mark.parametrize("test", TESTS)
def test_a_bayes_factor_equal_to_a_threshold_is_futility_but_not_efficacy(solve, test):
    log_bf01 = bfcore.Study(test=test).model.log_bf01((6, 6)).ravel()
    for cell, value in enumerate(np.exp(log_bf01).tolist()):
        if abs(value - 1) > 1e-6:
            keys = {"test": test, "n_min": 6, "n_max": 7, "k_f" if value > 1 else "k": value}
            assert solve(keys)["regions"][0][cell] == (1 if value > 1 else 0)


def test_a_chance_equal_to_its_target_meets_it(solve):
    exact = bfcore.Study(**RIOCIGUAT).evaluate([(10, 10), (27, 27)]).characteristics
    keys = RIOCIGUAT | {"power": exact.power, "alpha": exact.type1_error, "ce_h0": exact.ce_h0}
    assert solve(keys)["design"] == {"interim": 10, "final": 27}
    assert solve(keys | {"power": exact.power + 1e-10})["design"] != {"interim": 10, "final": 27}


def test_the_defaults_are_those_of_bfcore(page, visit):
    visit()
    ours = page.evaluate("Keys.read(Keys.DEFAULTS).study")
    theirs = bfcore.Study().to_dict()
    assert ours == {key: theirs[key] for key in ours}


@pytest.mark.parametrize(
    ("query", "design", "expected_n"),
    [
        ("", "10→27", "38.72"),
        ("design_control=1,5&design_treatment=5,1&ce_h0=0.6", "10→17", "27.71"),
        ("design_control=Beta(1, 3)&design_treatment=[3,1]&power=90%25&stages=2", "26→78", "89.21"),
    ],
)
def test_the_address_sets_the_study(visit, query, design, expected_n):
    assert re.findall(r"\d+[→.]\d+", visit(query)) == [design, expected_n]


def test_the_tables_show_the_numbers_of_bfcore(page, visit, riociguat):
    visit()
    result = riociguat.calibrate()
    found, at_rates = result.characteristics, result.design.course((0.4, 0.6))
    expected = {
        "Power": f"{found.power:.4f}",
        "Type-I error": f"{found.type1_error:.4f}",
        "Compelling evidence for H0": f"{found.ce_h0:.4f}",
        "Early stop under H0": f"{found.futility_h0:.4f}",
        "Expected patients under H1": f"{found.expected_n_h1:.2f}",
        "Chance of declaring efficacy": f"{at_rates.success:.4f}",
        "Chance of an early stop": f"{at_rates.early_futility:.4f}",
    }
    rows = dict(row.split("\t")[:2] for row in page.locator("tr:visible").all_inner_texts())
    assert {name: rows[name] for name in expected} == expected

    page.get_by_text("Final look as a table").click()
    efficacy, futility = (np.flatnonzero(region[9]) for region in result.design.regions(1))
    row = page.locator("details[open] tr").nth(10).inner_text()
    assert row == f"9\t{efficacy[0]}–{efficacy[-1]}\t{futility[0]}–{futility[-1]}"


def test_a_mean_and_a_weight_typed_from_the_keyboard_reach_the_address_and_the_file(
    page, visit, tmp_path
):
    visit()
    for text in (None, None, "0.2", "10", "4.5", "5.5"):
        page.keyboard.press("Tab")
        page.keyboard.type(text or "")
    keys = {"design_control": (2, 8), "design_treatment": (4.5, 5.5), "rates": (0.4, 0.6)}
    study = bfcore.Study(**keys, ce_h0=0.6, power=0.5)
    page.locator("[name=power]").fill("0.5")
    said = verdict(page)
    assert str(study.calibrate().design) in said
    assert box(page, "design_treatment", "mean").input_value() == "0.45"
    with page.expect_download() as download:
        page.get_by_text("Download study.yaml").press("Enter")
    assert from_file(download.value.path().read_text(encoding="utf-8"), tmp_path) == study
    page.reload()
    assert verdict(page) == said


def test_the_default_study_does_not_reopen_as_riociguat(page, visit):
    visit("k=2")
    page.locator("[name=k]").fill("1/10")
    page.wait_for_url(re.compile(r"\?test=greater$"))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("k=10", "Threshold k must lie between 0 and 1"),
        ("k=1/0", "Threshold k needs a number"),
        ("k=", "Threshold k needs a number"),
        ("k_f=1", "Threshold k_f must exceed 1"),
        ("power=80", "Power must lie strictly between 0 and 1"),
        ("alpha=0x1", "Type-I error needs a number"),
        ("n_max=201", "For a larger trial, give the study file to bfcore"),
        ("n_min=2.5", "must be a whole number"),
        ("n_min=30&n_max=30", "room for two looks"),
        ("design_control=0,1", "(Control, H1) needs shapes from 0.001"),
        ("design_control=1,", "(Control, H1) needs a number"),
        ("rates=0.2,1.2", "from 0 to 1"),
    ],
)
def test_a_bad_entry_is_named_and_no_design_shows(page, visit, query, words):
    assert words in visit(query)
    assert page.locator("[aria-invalid=true]").count() > 0
    assert page.locator(".report").inner_text() == ""


def test_a_bad_mean_removes_the_design_until_it_is_mended(page, visit):
    visit()
    box(page, "design_control", "mean").fill("25")
    assert "needs a mean strictly between 0 and 1" in verdict(page)
    box(page, "design_control", "mean").fill("25%")
    assert "10→27" in verdict(page)


def test_when_no_design_exists_the_page_names_the_target_that_is_missed(page, visit):
    keys = RIOCIGUAT | {"n_max": 20}
    assert "No design with 10 to 20 patients per arm" in visit(query_of(keys))
    interim = int(re.search(r"(\d+)→20", page.locator(".report").inner_text())[1])
    nearest = bfcore.Study(**keys).evaluate([(interim, interim), (20, 20)]).characteristics
    assert page.locator("tr").all_inner_texts()[1:] == [f"Power\t{nearest.power:.4f}\tat least 0.8"]


@pytest.mark.parametrize(("n_max", "may_bind"), [(27, True), (30, False)])
def test_the_page_says_when_a_larger_trial_might_do_better(page, visit, n_max, may_bind):
    assert "optimal design" in visit(query_of(RIOCIGUAT | {"n_min": 5, "n_max": n_max}))
    assert ("might expect fewer" in page.locator(".report").inner_text()) == may_bind


@pytest.mark.parametrize(
    "keys",
    [
        {"allocation": (1, 2)},
        {"test": "reduction"},
        {"k": "auto"},
        {"k_f": None},
        {"n_max": (50, 60)},
        {"looks": "[[10,10],[34,34]]"},
        {"design_null": "{interval: [0.2, 0.5], mass: 0.9}"},
    ],
    ids=str,
)
def test_what_is_out_of_scope_is_named_and_handed_to_bfcore(page, visit, keys, tmp_path):
    assert f"cannot use what the address gives for {next(iter(keys))}." in visit(
        query_of(RIOCIGUAT | keys)
    )
    assert page.locator(".report li").inner_text().partition("=")[0] in keys
    file = page.locator("pre").inner_text()
    assert from_file(file, tmp_path) == bfcore.Study(**RIOCIGUAT, **keys)
    page.get_by_role("button").press("Enter")
    assert "10→27" in verdict(page)


@pytest.mark.parametrize("query", ["powr=0.9", "power=0.8&power=0.9", "constructor=1"])
def test_a_misspelt_or_repeated_key_is_not_passed_over(visit, query):
    assert "cannot use" in visit(query)


def test_a_prior_that_the_test_does_not_use_is_marked(page, visit):
    visit("test=superiority&design_null=2,5")
    expect(page.locator("[data-key=design_null]")).to_contain_text("does not use this prior")
    expect(page.locator("[data-key=design_null_control]")).to_be_visible()
    expect(page.locator("[data-key=analysis_null]")).to_be_hidden()


@pytest.mark.parametrize("key", ["title", "test", "k", "design_control", "<img src=x>"])
def test_what_comes_from_the_address_stays_text(page, visit, key, tmp_path):
    text = '"><img src=x> #1: [a], $b$ & é'
    said = visit(urlencode({key: text}))
    assert page.locator("img").count() == 0
    assert "<img src=x>" in page.locator("pre").inner_text()
    if key == "title":
        assert text in said
        assert from_file(page.locator("pre").inner_text(), tmp_path).title == text


def test_an_edit_interrupts_a_search(page, address):
    # This clock makes every slice overrun, and the edit comes with the first sign of progress.
    page.goto(address)
    verdict(page)
    page.evaluate("""() => {
      let now = 0;
      performance.now = () => (now += 1000);
      const power = document.querySelector("[name=power]");
      const type = text => {
        power.value = text;
        power.dispatchEvent(new Event("input", {bubbles: true}));
      };
      new MutationObserver((_, observer) => {
        observer.disconnect();
        window.interrupted = document.querySelector(".verdict").textContent;
        type("0.8");
      }).observe(document.querySelector(".verdict"), {childList: true});
      type("0.999");
    }""")
    assert "10→27" in verdict(page)
    assert page.evaluate("window.interrupted").startswith("Searching")


def test_the_calculator_works_in_the_built_book_on_a_dark_phone(browser):
    built = ROOT / "_build" / "html" / "book" / "calculator.html"
    if not built.exists():
        pytest.skip("the book is not built; run make book first")
    phone = {"width": 360, "height": 700}
    with browser.new_context(offline=True, viewport=phone, color_scheme="dark") as context:
        page = context.new_page()
        page.goto(f"{built.as_uri()}?design_control=1,5&design_treatment=5,1")
        assert "10→11" in verdict(page)
        page.locator("[name=ce_h0]").fill("0.6")
        assert "10→17" in verdict(page)
        expect(page.get_by_role("status")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= phone["width"]
