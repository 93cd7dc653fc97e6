"""The explorer, driven by keyboard in Chromium, from a file and with no kernel."""

from itertools import product

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

import bfcore
from bfcore.notebook import show_explorer

pytestmark = pytest.mark.xdist_group("explorer")  # one browser serves them all

STUDY = bfcore.Study(design_control=(1, 3), design_treatment=(3, 1), ce_h0=0.6, n_max=80)
POWERS, K_FS = [0.8, 0.85, 0.95], [2.0, 3.0]
SLIDERS = {"target_power": "Power wanted", "k_f": "Futility threshold"}
FOUR_KEYS = {
    "design_treatment": [(1, 1), (3, 1)],
    "power": [0.8, 0.85],
    "k": [0.1, 0.2],
    "k_f": [3.0, 2.0],
}


def html_of(table, sliders, caption="Designs", start=0):
    InteractiveShell.instance()  # without a shell, rich output is only printed
    try:
        with capture_output() as captured:
            show_explorer(table, sliders, caption, start)
    finally:
        InteractiveShell.clear_instance()
    (output,) = captured.outputs
    return output.data["text/html"]


@pytest.fixture(scope="module")
def table():
    return bfcore.sweep(STUDY, {"power": POWERS, "k_f": K_FS})


@pytest.fixture(scope="module")
def four_sliders():
    """An explorer that opens on STUDY, and has no design at the first stop of its first slider."""
    table = bfcore.sweep(STUDY, FOUR_KEYS)
    return html_of(table, dict(zip(table.columns[:4], FOUR_KEYS, strict=True)), start=8)


@pytest.fixture
def visit(browser, tmp_path):
    """Open HTML from a file, offline. Any script error or request to a network fails the test."""
    contexts, requested, errors = [], [], []

    def open_page(html, **options):
        path = tmp_path / "explorer.html"
        head = (
            '<!doctype html><meta charset="utf-8"><meta name="color-scheme" content="light dark">'
        )
        path.write_text(head + html, encoding="utf-8")
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: requested.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert requested
    assert [url for url in requested if not url.startswith(("file:", "data:"))] == []
    assert errors == []


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def settings(page):
    return [slider.get_attribute("aria-valuetext") for slider in page.get_by_role("slider").all()]


def assert_shows(readout, study):
    """Compare the readout with a calibration of its own, which owes nothing to the sweep."""
    lines = [line for line in readout.inner_text().splitlines() if line]
    try:
        result = study.calibrate()
    except bfcore.InfeasibleError as error:
        expected = ["No design found", str(error)]
    else:
        found = result.characteristics
        expected = [
            f"{result.design}: meets every target",
            *("Power, prior average", f"{found.power:.4f}"),
            *("Type-I error, prior average", f"{found.type1_error:.4f}"),
            *("Compelling evidence under H0", f"{found.ce_h0:.4f}"),
            *("Early futility stop under H0", f"{found.futility_h0:.4f}"),
            *("Expected patients under H0", f"{found.expected_n_h0:.2f}"),
            *("Expected patients under H1", f"{found.expected_n_h1:.2f}"),
            *("Most patients", str(sum(result.design.looks[-1]))),
            *([" ".join(result.warnings)] if result.warnings else []),
        ]
    assert lines == expected


def test_the_keyboard_reaches_every_setting(visit, table):
    assert set(table.feasible) == {True, False}
    page = visit(html_of(table, SLIDERS))
    press(page, "Tab")
    for (row, power), (column, k_f) in product(enumerate(POWERS), enumerate(K_FS)):
        press(page, "Home", *["ArrowRight"] * row, "Tab")
        press(page, "Home", *["ArrowRight"] * column, "Shift+Tab")
        assert settings(page) == [str(power), str(k_f)]
        assert page.locator("label b").all_inner_texts() == settings(page)
        assert_shows(page.get_by_role("status"), STUDY.replace(power=power, k_f=k_f))


def test_the_order_of_rows_does_not_matter(visit, table):
    page = visit(html_of(table.iloc[[0, 3, 4, 1, 2, 5]], SLIDERS, start=1))
    assert_shows(page.get_by_role("status"), STUDY.replace(power=0.85, k_f=3))


def test_four_sliders_agree_with_bfcore(visit, four_sliders):
    page = visit(four_sliders)
    readout = page.get_by_role("status")
    assert settings(page) == ["Beta(3, 1)", "0.8", "0.1", "3.0"]
    assert_shows(readout, STUDY)
    seen = set()
    for move in ["Tab"] * 4 + ["Shift+Tab"] * 3:
        press(page, move)
        for key in ("Home", "End") if move == "Tab" else ("End", "Home"):
            press(page, key)
            shown = dict(zip(FOUR_KEYS, settings(page), strict=True))
            assert_shows(readout, STUDY.replace(**shown))
            seen.add(readout.inner_text().splitlines()[0])
    assert "No design found" in seen
    assert len(seen) > 5


def test_sliders_are_labelled_and_the_readout_is_announced(visit, table):
    page = visit(html_of(table, SLIDERS, "Designs by power"))
    group = page.get_by_role("group", name="Designs by power")
    for label in SLIDERS.values():
        press(page, "Tab")
        slider = group.get_by_role("slider", name=label, exact=True)
        assert slider.evaluate("slider => slider === document.activeElement")
        assert slider.evaluate("slider => getComputedStyle(slider).outlineStyle") != "none"
    assert group.get_by_role("status").get_attribute("aria-live") == "polite"


def test_looks_that_miss_a_target_keep_their_numbers(visit):
    table = bfcore.sweep(STUDY.replace(looks=[(12, 12), (76, 76)]), {"power": [0.9]})
    text = (
        visit(html_of(table, {"target_power": "Power, prior average"}))
        .get_by_role("status")
        .inner_text()
    )
    assert "12→76 per arm: misses a target" in text
    assert f"Power, prior average\n{table.power[0]:.4f}" in text
    assert table.note[0] in text


def test_text_stays_text(visit, table):
    text = """</script><!-- <i>A & B's</i> "trial" $1$"""
    marked = table.assign(note=text, k_f=text + table.k_f.astype(str))
    page = visit(html_of(marked, {"target_power": text, "k_f": "Threshold"}, text))
    press(page, "Tab", "Tab", "End")
    assert page.locator("i").count() == 0
    for selector in ("legend", "label span", ".bfcore-note"):
        assert page.locator(selector).first.inner_text() == text
    assert page.locator("label b").last.inner_text() == f"{text}3.0"


def test_two_explorers_on_a_page_are_independent(visit, table):
    page = visit(html_of(table, SLIDERS) * 2)
    press(page, "Tab", "Tab", "Tab", "ArrowRight")
    for readout, power in zip(page.get_by_role("status").all(), POWERS[:2], strict=True):
        assert_shows(readout, STUDY.replace(power=power, k_f=2))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_fits_a_phone_and_takes_the_pages_text_colour(visit, four_sliders, scheme):
    page = visit(four_sliders, viewport={"width": 320, "height": 640}, color_scheme=scheme)
    for keys in ([], ["Tab", "Home"]):  # a design, then the reason why there is none
        press(page, *keys)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    colours = page.locator("body, legend, label *:not(input), p, dt, dd").evaluate_all(
        "nodes => nodes.map(node => getComputedStyle(node).color)"
    )
    assert set(colours) == {"rgb(0, 0, 0)" if scheme == "light" else "rgb(255, 255, 255)"}


def test_without_javascript_it_says_so(visit, table):
    page = visit(html_of(table, SLIDERS), java_script_enabled=False)
    assert "need JavaScript" in page.get_by_role("status").inner_text()
    assert page.get_by_role("slider").first.is_disabled()


def test_a_grid_with_no_feasible_design_is_explained(visit):
    study = STUDY.replace(n_max=12)
    page = visit(html_of(bfcore.sweep(study, {"k_f": K_FS}), {"k_f": "Threshold"}))
    assert_shows(page.get_by_role("status"), study.replace(k_f=2))


def test_rounding_noise_does_not_reach_the_page(table):
    table = table.assign(ce_h0=0.625)  # a bar that is exactly between two lengths
    numbers = ["power", "type1_error", "ce_h0", "futility_h0", "expected_n_h0", "expected_n_h1"]
    noisy = table.assign(**{name: table[name] * (1 + 1e-13) for name in numbers})
    assert html_of(noisy, SLIDERS) == html_of(table, SLIDERS)


@pytest.mark.parametrize(
    ("rows", "sliders", "start", "message"),
    [
        ([0, 1, 2], SLIDERS, 0, "one row for each combination"),
        ([0, 1, 2, 2], SLIDERS, 0, "one row for each combination"),
        ([], SLIDERS, 0, "one row for each combination"),
        ([0, 1], {"kf": "Threshold"}, 0, "no column 'kf'"),
        ([0, 1], SLIDERS, 2, "start: 2"),
    ],
)
def test_bad_input_is_refused(table, rows, sliders, start, message):
    with pytest.raises(bfcore.InputError, match=message):
        show_explorer(table.iloc[rows], sliders, "Designs", start)
