"""The calculator in Chromium: its numbers against those of bfcore, and the page as it is used."""

import math
import random
import re
from urllib.parse import urlencode

import numpy as np
import pytest
from helpers import NO_TARGETS, ROOT
from playwright.sync_api import expect

import bfcore
from bfcore._keys.keys import KEYS

pytestmark = pytest.mark.xdist_group("calculator")  # one browser serves them all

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
    offered: Keys.toFile(entries, beyond, Results.changes(step.value)),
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


def boxes(page):
    return [each.input_value() for each in page.locator("#bfcore-calculator input").all()]


def tried(page):
    verdict(page)
    return page.locator(".tried").inner_text()


def square(page, look, n, control, treatment):
    """Bring a square of a lattice to the foot of the screen, and return where its middle is."""
    frame = page.locator("figure .frame").nth(look)
    frame.evaluate("frame => frame.scrollIntoView({block: 'end', behavior: 'instant'})")
    place = frame.bounding_box()
    across, down = (treatment + 0.5) / (n + 1), (n - control + 0.5) / (n + 1)
    return place["x"] + across * place["width"], place["y"] + down * place["height"]


def downloaded(page, folder):
    with page.expect_download() as download:
        page.get_by_text("Download study.yaml").press("Enter")
    return from_file(download.value.path().read_text(encoding="utf-8"), folder)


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
        assert not from_file(found["offered"], folder).calibrate().missed
    else:
        result = study.calibrate()
        assert result.design.looks == looks
        assert found["offered"] == found["file"]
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
OPENING = RIOCIGUAT | {"ce_h0": 0.6, "rates": (0.4, 0.6)}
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
    assert downloaded(page, tmp_path) == study
    page.reload()
    assert verdict(page) == said


def test_the_default_study_does_not_reopen_as_riociguat(page, visit):
    visit("k=2")
    page.locator("[name=k]").fill("1/10")
    page.wait_for_url(re.compile(r"\?test=greater$"))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("k=10", "Threshold k must lie strictly between 0 and 1"),
        ("k=1/0", "Threshold k must lie"),
        ("k=", "Threshold k must lie"),
        ("k_f=1", "Threshold k_f must be a number above 1"),
        ("power=80", "Power must lie strictly between 0 and 1"),
        ("alpha=0x1", "Type-I error must lie"),
        ("n_max=201", "For a larger trial, give the study file to bfcore"),
        ("n_min=2.5", "must be a whole number"),
        ("n_min=30&n_max=30", "room for two looks"),
        ("design_control=0,1", "(Control, H1) needs shapes from 0.001"),
        ("design_control=1,", "(Control, H1) needs shapes"),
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


@pytest.mark.parametrize(
    "keys",
    [{"n_max": 14}, {"n_max": 15}, {"n_max": 15, "alpha": 0.007}],  # the best end at 14, 14 and 12
    ids=str,
)
def test_when_no_design_exists_the_page_gives_the_most_power_of_any_design(page, visit, keys):
    keys = RIOCIGUAT | keys
    study = bfcore.Study(**keys, power=None)
    pairs = [(m, n) for n in range(11, study.n_max + 1) for m in range(10, n)]
    results = [study.evaluate([(m, m), (n, n)]) for m, n in pairs]
    most = max(each.characteristics.power for each in results if not each.missed)
    assert visit(query_of(keys)) == (
        f"No design with 10 to {study.n_max} patients per arm meets the targets. "
        f"The most power is {most:.4f}."
    )
    assert page.locator("tr").all_inner_texts()[1:] == [f"Power\t{most:.4f}\tat least 0.8"]


@pytest.mark.parametrize(
    ("power", "change"), [(0.8, {"n_max": 300}), (0.95, {"power": 0.75})], ids=str
)
def test_when_no_design_exists_the_file_has_one_and_says_what_changed(
    page, visit, power, change, tmp_path
):
    visit(query_of(OPENING | {"power": power}))
    for key, mean in (("design_control", "0.25"), ("design_treatment", "0.45")):
        box(page, key, "mean").fill(mean)
        box(page, key, "weight").fill("20")
    keys = OPENING | {"design_control": (5, 15), "design_treatment": (9, 11), "power": power}
    most = bfcore.Study(**keys).evaluate([(199, 199), (200, 200)]).characteristics.power
    assert f"The most power is {most:.4f}" in verdict(page)
    assert "→" not in page.locator(".report").inner_text()
    offered = downloaded(page, tmp_path)
    assert offered == bfcore.Study(**keys | change)
    assert not offered.calibrate().missed
    assert re.findall(r"(\w+): \S+ +# changed", page.locator("pre").inner_text()) == list(change)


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
        {"k_f": (2, 3)},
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


@pytest.mark.parametrize(
    "query", ["powr=0.9", "power=0.8&power=0.9", "constructor=1", "observed=4,7"]
)
def test_a_misspelt_or_repeated_key_is_not_passed_over(visit, query):
    assert "cannot use" in visit(query)


def test_a_prior_that_the_test_does_not_use_is_marked(page, visit):
    visit("test=superiority&design_null=2,5")
    expect(page.locator("[data-key=design_null]")).to_contain_text("does not use this prior")
    expect(page.locator("[data-key=design_null_control]")).to_be_visible()
    expect(page.locator("[data-key=analysis_null]")).to_be_hidden()


@pytest.mark.parametrize("key", ["title", "test", "k", "design_control", "observed", "<img src=x>"])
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


# These are in the form that version 0.3.0 writes.
@pytest.mark.parametrize(
    ("query", "keys"),
    [
        (
            "title=A+%26+B,+~1,5&test=greater&design_control=1,3&design_treatment=3,1&power=70%25",
            RIOCIGUAT | {"title": "A & B, ~1,5", "power": 0.7},
        ),
        (
            "test=superiority&k=1/30&design_null_control=2,5&alpha=null&rates=1/5,0.6",
            {"test": "superiority", "k": 1 / 30, "design_null_control": (2, 5), "alpha": None}
            | {"rates": (0.2, 0.6)},
        ),
        (
            "test=less&design_control=30,100&design_treatment=1,100&utm_source=x",
            {"test": "less", "design_control": (30, 100), "design_treatment": (1, 100)},
        ),
    ],
)
def test_a_released_link_opens_the_same_study(page, visit, query, keys, tmp_path):
    study = bfcore.Study(**keys)
    assert str(study.calibrate().design) in visit(query)
    assert downloaded(page, tmp_path) == study


@pytest.mark.parametrize("query", ["utm_source=x", "fbclid=1&utm_medium=email", "highlight=power"])
def test_what_others_add_to_a_link_leaves_the_opening_example(page, visit, query, tmp_path):
    assert "10→27" in visit(query)
    assert downloaded(page, tmp_path) == bfcore.Study(**OPENING)


def test_typed_counts_get_a_decision_and_reach_the_address_and_the_file(page, visit, tmp_path):
    visit()
    box(page, "observed", "control").fill("4")
    assert "BF01" not in tried(page)
    assert page.locator("[aria-invalid=true]").count() == 0
    box(page, "observed", "treatment").press_sequentially("2")
    assert tried(page).startswith("Stop for futility")
    expect(box(page, "observed", "treatment")).to_be_focused()
    assert page.url.endswith("&observed=4/10,2/10")

    box(page, "observed", "look").select_option(label="Final, 27 per arm")
    box(page, "observed", "treatment").fill("17")
    said = tried(page)
    assert said.startswith("Declare efficacy")
    assert downloaded(page, tmp_path) == bfcore.Study(**OPENING, observed=["4/27", "17/27"])
    page.reload()
    assert tried(page) == said


@pytest.mark.parametrize(
    ("look", "n", "counts"), [(0, 10, (0, 10)), (0, 10, (10, 0)), (0, 10, (3, 6)), (1, 27, (8, 17))]
)
def test_a_picked_square_is_marked_and_gives_its_counts(page, visit, look, n, counts):
    visit()
    page.mouse.click(*square(page, look, n, *counts))
    assert "BF01" in tried(page)
    assert page.url.endswith("observed={1}/{0},{2}/{0}".format(n, *counts))
    assert box(page, "observed", "treatment").input_value() == str(counts[1])
    assert box(page, "observed", "look").input_value() == f"{n},{n}"
    x, y = square(page, look, n, *counts)
    dot = page.locator("circle").bounding_box()
    assert math.dist((x, y), (dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)) < 2


WORDS = """([query, design, cases]) => {
  const designs = new Method.Designs(Keys.read(Keys.fromAddress(query).entries).study);
  return cases.map(observed => Words.counts(designs, design, observed));
}"""


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(("k", "k_f"), [("1/10", 3), (0.6, 1.1)])
def test_every_outcome_gets_the_decision_and_the_words_of_bfcore(page, visit, test, k, k_f):
    visit()
    # Whole shapes give Bayes factors such as 1.375, which may round either way.
    keys = {"test": test, "k": k, "k_f": k_f, "analysis_control": (1.13, 1.71)}
    keys |= {"analysis_null": (1.07, 0.93), "analysis_null_control": (0.91, 1.03)}
    study = bfcore.Study(**keys, looks=[(3, 3), (5, 5)], **NO_TARGETS)
    cases = [[[i, n], [j, n]] for n in (3, 5) for i in range(n + 1) for j in range(n + 1)]
    said = page.evaluate(WORDS, [query_of(keys), {"interim": 3, "final": 5}, cases])
    for counts, (decision, meaning) in zip(cases, said, strict=True):
        analysis = study.analyse(*counts)
        theirs = " ".join(str(analysis).split())
        assert decision in theirs
        assert meaning.startswith(analysis.sentence)
        for remark in ("not by itself evidence", "not stop here for efficacy", "was overruled."):
            is_made = remark in re.sub(r"no (efficacy )?stop was overruled", "", theirs)
            assert (remark in decision + meaning) == is_made


@pytest.mark.parametrize(
    ("log", "text"),
    [(math.log(0.09996), "0.09996"), (math.log(2.9996), "2.9996"), (-1000, "5.08e-435")],
)
def test_a_bayes_factor_is_never_rounded_across_a_threshold_or_to_zero(page, visit, log, text):
    visit()
    assert page.evaluate("log => Words.factor(log, [0.1, 3])", log) == text


def test_counts_keep_their_size_when_the_design_changes(page, visit):
    visit(query_of(OPENING | {"observed": "8/27,17/27"}))
    bf01 = re.search(r"BF01 = [\d.]+", tried(page))[0]
    page.locator("[name=power]").fill("0.9")
    assert "no look at that size" in tried(page)
    assert bf01 in tried(page)
    assert page.url.endswith("observed=8/27,17/27")
    box(page, "observed", "look").select_option(index=0)
    assert tried(page).startswith("Continue")
    assert page.url.endswith("observed=8/26,17/26")


def test_counts_from_unequal_arms_are_handed_to_bfcore(page, visit, tmp_path):
    assert "10→27" in visit(query_of(OPENING | {"observed": "38/60,48/59"}))
    assert "bfcore analyse" in tried(page)
    assert "BF01" not in tried(page)
    assert downloaded(page, tmp_path).observed == ((38, 60), (48, 59))


@pytest.mark.parametrize("text", ["11", "-1", "2.5", "4/10", "1,2"])
def test_a_bad_count_is_named_and_leaves_the_design_and_its_file(page, visit, text, tmp_path):
    visit(query_of(OPENING | {"observed": "4/10,7/10"}))
    box(page, "observed", "control").fill(text)
    assert "10→27" in verdict(page)
    assert "BF01" not in tried(page)
    expect(page.locator("#message-observed")).to_contain_text("whole number from 0 to 10")
    assert downloaded(page, tmp_path) == bfcore.Study(**OPENING)


@pytest.mark.parametrize(
    ("key", "place", "text", "keys"),
    [
        ("design_control", 2, "0,2", {"design_control": (0.8, 3.2)}),
        ("design_control", 3, "4,5", {"design_control": (1.125, 3.375)}),
        ("design_control", 0, "1,25", {"design_control": (1.25, 3)}),
        ("alpha", 0, "0,050", {"alpha": 0.05}),
        ("alpha", 0, "1,5%", {"alpha": 0.015}),
        ("k_f", 0, "3,5", {"k_f": 3.5}),
        ("rates", 1, "0,625", {"rates": (0.4, 0.625)}),
    ],
)
def test_a_decimal_comma_is_read(page, visit, key, place, text, keys, tmp_path):
    visit()
    page.locator(f"[data-key={key}] input").nth(place).fill(text)
    study = bfcore.Study(**OPENING | keys)
    assert str(study.calibrate().design) in verdict(page)
    page.reload()
    verdict(page)
    assert downloaded(page, tmp_path) == study


def test_a_decimal_comma_in_the_address_is_read_where_it_cannot_part_a_pair(visit):
    assert "26→78" in visit("design_control=1,3&design_treatment=3,1&power=0,9")


@pytest.mark.parametrize(("key", "place"), [("k_f", 0), ("design_null", 0), ("design_null", 3)])
def test_a_comma_that_could_mark_thousands_is_refused(page, visit, key, place, tmp_path):
    visit()
    page.locator(f"[data-key={key}] input").nth(place).fill("1,500")
    assert "ambiguous" in verdict(page)
    with pytest.raises(bfcore.InputError):
        downloaded(page, tmp_path)


@pytest.mark.parametrize(
    ("key", "place"),
    [(key, 0) for key in ("k", "k_f", "power", "alpha", "ce_h0", "futility_h0", "n_min", "n_max")]
    + [("rates", 0), ("observed", 0), *(("design_control", place) for place in range(4))],
)
def test_a_box_accepts_the_examples_in_its_message(page, visit, key, place):
    visit(query_of(OPENING | {"n_max": 30, "observed": "4/10,7/10"}))
    entry = page.locator(f"[data-key={key}] input").nth(place)
    message = page.locator(f"#message-{key}")
    entry.fill("many")
    verdict(page)
    examples = re.search(r"such as (.*?)\.( |$)", message.inner_text())[1]
    for example in re.split(", | or ", examples):
        entry.fill(example)
        verdict(page)
        assert message.inner_text() == ""


@pytest.mark.parametrize(
    ("key", "place", "text"),
    [
        ("design_control", 2, "25"),
        ("design_control", 3, ""),
        ("design_control", 0, "1,500"),
        ("design_control", 1, "~{3"),
        ("k", 0, "auto"),
        ("k_f", 0, ""),
        ("power", 0, "null"),
        ("n_max", 0, "1,000"),
        ("rates", 0, "0,4,"),
        ("observed", 0, "1,2"),
    ],
)
def test_a_bad_entry_is_still_there_after_a_reload(page, visit, key, place, text):
    visit(query_of(OPENING | {"observed": "4/10,7/10"}))
    page.locator(f"[data-key={key}] input").nth(place).fill(text)
    before = verdict(page), boxes(page)
    page.reload()
    assert (verdict(page), boxes(page)) == before
    assert page.locator(f"[data-key={key}] [aria-invalid=true]").count() > 0


def test_a_bad_prior_blocks_only_the_tests_that_use_it(page, visit, tmp_path):
    visit(query_of(OPENING | {"test": "superiority"}))
    box(page, "design_null_control", "mean").fill("25")
    assert "needs a mean" in verdict(page)
    page.locator("[name=test]").select_option("greater")
    assert "10→27" in verdict(page)
    assert downloaded(page, tmp_path) == bfcore.Study(**OPENING)
    page.locator("[name=test]").select_option("superiority")
    assert "needs a mean" in verdict(page)
    assert "10→27" in visit(query_of(OPENING | {"design_null_control": "wide"}))


@pytest.mark.parametrize(("k_f", "name"), [(1.1, "BF01 ≥ 1.1"), (3, "Compelling evidence for H0")])
def test_only_a_k_f_of_3_or_more_is_called_compelling(page, visit, k_f, name):
    visit(query_of(OPENING | {"n_max": 50}))
    page.locator("[name=k_f]").fill(str(k_f))
    assert "optimal" in verdict(page)
    page.get_by_text("Final look as a table").click()
    text = page.locator("#bfcore-calculator").inner_text()
    assert text.count(name) == 4  # the target's box, its row, the legend and the final table
    assert ("compelling" in text.lower()) == (k_f >= 3)
    page.locator("[name=ce_h0]").fill("0.999")
    assert "No design" in verdict(page)
    assert name in page.locator(".report").inner_text()


def test_an_open_table_stays_open_through_good_and_bad_edits(page, visit):
    visit()
    page.get_by_text("Final look as a table").click()
    for text in ("0.", "0.9"):
        page.locator("[name=power]").fill(text)
        verdict(page)
    expect(page.locator("details tr:visible")).to_have_count(1 + 79)


def test_the_form_is_filled_again_when_a_browser_restores_the_page_empty(page, visit):
    visit()
    page.locator("[name=power]").fill("0.7")
    before = verdict(page), boxes(page)
    # This is what WebKit does when the reader follows a link to another page and goes back.
    page.evaluate("""() => {
      document.querySelector("form").reset();
      dispatchEvent(new PageTransitionEvent("pageshow", {persisted: true}));
    }""")
    expect(page.locator("[name=power]")).to_have_value("0.7")
    assert (verdict(page), boxes(page)) == before


def test_the_figures_need_no_nested_css_and_their_frames_need_no_css_at_all(page, visit):
    visit()
    css = (ROOT / "book/_static/calculator/calculator.css").read_text(encoding="utf-8")
    nested = """css => {
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(css);
      const rules = [...sheet.cssRules].flatMap(rule => rule.media ? [...rule.cssRules] : rule);
      return rules.filter(rule => rule.cssRules.length).map(rule => rule.selectorText);
    }"""
    assert page.evaluate(nested, css) == []
    fills = "shapes => shapes.map(shape => getComputedStyle(shape).fill)"
    regions = page.locator("svg :is(.efficacy, .futility, .neither)").evaluate_all(fills)
    assert len(set(regions) - {"none", "rgb(0, 0, 0)"}) == 3
    page.locator("link").evaluate("link => link.remove()")
    assert set(page.locator(".frame, polyline").evaluate_all(fills)) == {"none"}


@pytest.fixture
def phone(browser):
    """The calculator in the built book, on a dark phone."""
    built = ROOT / "_build" / "html" / "book" / "calculator.html"
    if not built.exists():
        pytest.skip("the book is not built; run make book first")
    screen = {"width": 360, "height": 700}
    with browser.new_context(
        offline=True, viewport=screen, color_scheme="dark", has_touch=True, reduced_motion="reduce"
    ) as context:
        page = context.new_page()
        page.goto(built.as_uri())
        verdict(page)
        yield page


def is_uncovered(locator):
    """Whether a reader sees this, and nothing else, along its top, its middle and its foot."""
    return locator.evaluate("""element => {
      const {x, y, width, height} = element.getBoundingClientRect();
      return [0.1, 0.3, 0.5, 0.7, 0.9].every(share =>
        element.contains(document.elementFromPoint(x + width / 2, y + share * height)));
    }""")


def test_back_and_forward_keep_the_form_and_the_address_together(phone):
    opening = phone.url, boxes(phone), verdict(phone)
    phone.locator("#sending-a-link h2").hover()
    phone.locator("#sending-a-link .headerlink").click()
    phone.wait_for_url("**/*#sending-a-link")
    phone.locator("[name=power]").fill("0.9")
    box(phone, "observed", "control").fill("4")
    assert "26→78" in verdict(phone)
    edited = phone.url, boxes(phone), verdict(phone)
    for move, power, expected in (
        (phone.go_back, "0.8", opening),
        (phone.go_forward, "0.9", edited),
    ):
        move()
        expect(phone.locator("[name=power]")).to_have_value(power)
        assert (phone.url, boxes(phone), verdict(phone)) == expected


def test_on_a_phone_nothing_covers_the_answer_after_scrolling_up(phone):
    phone.locator("[name=power]").fill("0.9")
    assert "26→78" in verdict(phone)
    for top in (900, 600):  # the theme shows "Back to top" when the reader scrolls up
        phone.evaluate("top => new Promise(done => { onscrollend = done; scrollTo(0, top); })", top)
    assert is_uncovered(phone.get_by_role("status"))


def test_on_a_phone_the_boxes_show_their_whole_values(phone):
    box(phone, "design_control", "mean").fill("1/3")
    box(phone, "design_control", "weight").fill("100")
    box(phone, "design_treatment", "mean").fill("0.625")
    phone.locator("[name=alpha]").fill("0.01666666667")
    verdict(phone)
    cut = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.value)"
    assert phone.locator("#bfcore-calculator input").evaluate_all(cut) == []
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(("rate", "name"), [(0.75, "power"), (0.4, "false claim")])
def test_on_a_phone_the_power_shows_beside_the_rates_as_they_are_typed(
    phone, riociguat, rate, name
):
    box(phone, "rates", "treatment").fill(str(rate))
    verdict(phone)
    power = riociguat.calibrate().design.course((0.4, rate)).success
    shown = phone.locator("[data-slot=power]")
    assert shown.inner_text() == f"{name}\n{power:.4f}"
    assert is_uncovered(shown)


def test_on_a_phone_the_decision_is_in_view_when_a_square_is_tapped(phone):
    phone.touchscreen.tap(*square(phone, 1, 27, 5, 20))
    assert tried(phone).startswith("Declare efficacy")
    assert phone.url.endswith("observed=5/27,20/27")
    assert is_uncovered(phone.locator(".tried"))
