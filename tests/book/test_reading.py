"""What a reader does with the built book and with a report: search, download, and use a phone."""

import re
from pathlib import Path

import lxml.html
import pytest
from helpers import PAGES, ROOT
from playwright.sync_api import expect

from bfcore._cli import main

pytestmark = pytest.mark.xdist_group("reading")  # one browser, and one report, serve them all

TITLE = "Zebra <img src=x onerror=alert(1)> costs $5 or $6, \\(x\\)"
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
TYPESET = """async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
}"""
UNFOLD = """() => {
  document.querySelectorAll('article details').forEach(fold => fold.open = true);
  document.querySelectorAll('.toggle-hidden > .admonition-title').forEach(title => title.click());
}"""
# Follows each piece of text and each formula outwards. It must fit within every box that would
# clip it, until it meets one that scrolls; that box must say so, and must itself fit.
OUT_OF_REACH = """() => {
  const article = document.querySelector('article.bd-article'), faults = new Set();
  const walker = document.createTreeWalker(article, NodeFilter.SHOW_TEXT), pieces = [];
  while (walker.nextNode()) {
    const node = walker.currentNode, range = new Range();
    range.selectNode(node);
    const unseen = 'mjx-container, svg, select, textarea, .visually-hidden';
    if (node.data.trim() && !node.parentElement.closest(unseen)) pieces.push([node, range]);
  }
  article.querySelectorAll('mjx-math').forEach(formula => pieces.push([formula, formula]));
  for (const [node, shape] of pieces) {
    let {left, right, width} = shape.getBoundingClientRect();
    if (!width || !node.parentElement.checkVisibility({visibilityProperty: true})) continue;
    for (let box = node.parentElement; box; box = box.parentElement) {
      const style = getComputedStyle(box), edges = box.getBoundingClientRect();
      if (edges.width <= 1 && style.position === 'absolute') break;  // for screen readers
      if (style.overflowX === 'visible' && box !== document.documentElement) continue;
      const words = (node.data ?? node.parentElement.textContent).trim().slice(0, 50);
      if (left < edges.left - 4) faults.add(`cut off on the left: ${words}`);
      if (right <= edges.right + 4) continue;
      if (!/auto|scroll/.test(style.overflowX) || box.contains(article)) {
        faults.add(`cut off: ${words}`);
      } else if (style.maskImage === 'none') faults.add(`scrolls with no sign: ${words}`);
      right = edges.right;
    }
  }
  for (const box of article.querySelectorAll('span.math')) {
    const fits = box.querySelector('mjx-math')?.getBoundingClientRect().width < box.clientWidth + 1;
    if (fits && getComputedStyle(box).maskImage !== 'none') faults.add(`faded: ${box.textContent}`);
  }
  return [...faults];
}"""


@pytest.fixture(scope="module")
def book():
    if not (ROOT / "_build" / "html" / "search.html").exists():
        pytest.skip("the book is not built; run make book first")
    return ROOT / "_build" / "html" / "book"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reading")
    study = folder / "study.yaml"
    study.write_text(f"title: '{TITLE}'\ndesign_control: [1, 5]\ndesign_treatment: [5, 1]\n")
    assert main(["run", str(study), "-o", str(folder / "a report")]) == 0
    return folder / "a report"


@pytest.fixture
def visit(browser):
    """Open a file with no network. A failed script or a missing file fails the test."""
    contexts, problems = [], []

    def opened(file, **options):
        contexts.append(browser.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error.message))
        page.on("requestfailed", lambda r: "ABORTED" in r.failure or problems.append(r.url))
        page.goto(file.as_uri())
        page.evaluate(TYPESET)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert problems == []


def parsed(file):
    return lxml.html.fromstring(file.read_text(encoding="utf-8"))


def search(page, words):
    """Search as a reader does, and return the results."""
    page.locator(".search-button, .search-button-field").locator("visible=true").first.click()
    box = page.get_by_role("searchbox").and_(page.locator(":focus"))
    box.fill(words)
    with page.expect_navigation():
        box.press("Enter")
    page.evaluate(TYPESET)
    expect(page.get_by_role("status")).not_to_be_empty()
    return page.locator("#search-results li")


def follow(page, result, words):
    """Open a result, and return the marked words once they are in view and uncovered."""
    with page.expect_navigation():
        result.get_by_role("link").click()
    marks = page.locator("article mark")
    marks.first.wait_for(state="attached")
    page.evaluate(TYPESET)
    seen = marks.evaluate_all("""marks => marks.map(mark => {
      const {x, y, width, height} = mark.getClientRects()[0] ?? {x: -9, y: -9, width: 0, height: 0};
      return document.elementFromPoint(x + width / 2, y + height / 2) === mark;
    })""")
    assert any(seen), f"no mark is in view at {page.url}"
    mark = marks.nth(seen.index(True))
    assert words.lower() in " ".join(mark.inner_text().lower().split())
    return mark


@pytest.mark.parametrize(
    ("device", "places"), [({}, (0, 3, -1)), (PHONE, (1, -2))], ids=["desktop", "phone"]
)
def test_a_result_opens_with_its_term_marked_and_in_view(visit, book, device, places):
    page = visit(book / "references.html", **device)
    results = search(page, "cushion")
    count = results.count()
    assert results.filter(has=page.locator("mark", has_text="cushion")).count() == count > 3
    for place in places:
        follow(page, results.nth(place % count), "cushion")
        assert "?" not in page.url
        page.go_back()


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Exercise 6.2", ".bfcore-exercise > .admonition-title"),
        ("exercise 1.1", ".bfcore-exercise > .admonition-title"),
        ("Lemma 1", ".warning > .admonition-title"),
        ("Table 1", "h2, h3"),
        ("Algorithm 6.2", ".note > .admonition-title"),
        ("Figure 1.1", ".bfcore-caption"),
    ],
)
def test_a_name_finds_the_thing_itself_first(visit, book, name, kind):
    page = visit(book / "references.html")
    mark = follow(page, search(page, name).first, name)
    assert mark.evaluate("(mark, kind) => mark.closest(kind) !== null", kind)


@pytest.mark.parametrize(
    "fold",
    [
        "//details[not(@class)]/p",
        "//div[contains(@class, 'bfcore-solution')]/p",
        "//div[contains(@class, 'tag_hide-cell')]//tbody//th",
    ],
    ids=["box", "solution", "cell"],
)
def test_a_result_inside_a_fold_opens_it(visit, book, fold):
    """Search for the longest run of plain words that a fold of this kind has in chapters 1 to 6."""
    runs = []
    for name in PAGES[PAGES.index("bayes-factors") : PAGES.index("calibration") + 1]:
        texts = parsed(book / f"{name}.html").xpath(f"//article{fold}/text()")
        runs += re.findall(r"\b[A-Za-z]+(?: [a-z]+)+\b", "|".join(texts))
    page = visit(book / "references.html")
    words = max(runs, key=len)
    mark = follow(page, search(page, words).first, words)
    assert mark.evaluate("mark => mark.closest('details, .bfcore-solution') !== null")


def test_excerpts_have_typeset_maths_and_no_folded_code(visit, book):
    page = visit(book / "references.html")
    results = search(page, "predictive")
    assert results.locator("mjx-container").count() > 0
    assert results.locator("mjx-merror").count() == 0
    assert re.findall(r"\\[a-z(\[]|\ufffc", " ".join(results.all_inner_texts())) == []
    chapter = parsed(book / "calibration.html")
    assert "subplots" in "".join(chapter.xpath("//details//pre//text()"))
    assert "subplots" not in "".join(chapter.xpath("//pre[not(ancestor::details)]//text()"))
    found = search(page, "subplots").get_by_role("link").evaluate_all("a => a.map(a => a.href)")
    assert [address for address in found if "calibration" in address] == []


@pytest.mark.parametrize("typed", ["qqqq", "(*[\\", "<b>qqqq</b>", "power qqqq"])
def test_a_search_that_finds_nothing_says_so(visit, book, typed):
    page = visit(book / "references.html")
    assert search(page, typed).count() == 0
    expect(page.get_by_role("status")).to_have_text(re.compile("^(No results|Type a word)"))
    assert page.get_by_role("status").locator("*").count() == 0


def test_a_report_can_be_searched_and_its_title_stays_text(visit, report):
    page = visit(report / "index.html")
    results = search(page, "zebra")
    expect(results.filter(has_text=TITLE)).not_to_have_count(0)
    follow(page, results.first, "zebra")


@pytest.mark.parametrize(
    ("site", "name", "source"),
    [
        ("book", "calibration.html", "calibration.ipynb"),
        ("book", "notation.html", "notation.md"),
        ("report", "index.html", "your-trial.ipynb"),
    ],
)
def test_the_download_button_saves_the_source(visit, request, site, name, source):
    folder = request.getfixturevalue(site)
    page = visit(folder / name)
    page.get_by_role("button", name="Download this page").click()
    with page.expect_download() as saving:
        page.get_by_role("link", name=Path(source).suffix, exact=False).first.click()
    assert saving.value.suggested_filename == source
    original = (ROOT / "book" if site == "book" else folder) / source
    assert saving.value.path().read_text(encoding="utf-8") == original.read_text(encoding="utf-8")


def out_of_reach(page):
    page.evaluate(UNFOLD)
    page.evaluate(TYPESET)
    return page.evaluate(OUT_OF_REACH)


@pytest.mark.parametrize("name", PAGES)
def test_a_phone_loses_no_text(visit, book, name):
    assert out_of_reach(visit(book / f"{name}.html", **PHONE)) == []


def test_a_phone_loses_no_text_of_a_report(visit, report):
    assert out_of_reach(visit(report / "index.html", **PHONE)) == []


def test_a_formula_or_a_command_that_is_longer_than_a_line_can_be_read(visit, book):
    page = visit(book / "notation.html", **PHONE)
    page.evaluate(
        """async html => {
          document.querySelector('article section > p').innerHTML = html;
          await MathJax.typesetPromise();
        }""",
        f'<span class="math">\\({"a + " * 40}z\\)</span> '
        f'<code class="literal"><span class="pre">{"study." * 20}</span></code>',
    )
    assert out_of_reach(page) == []
    expect(page.locator("article section > p > .math").first).to_have_css("overflow-x", "auto")


def test_text_that_is_out_of_reach_would_be_noticed(visit, book):
    page = visit(book / "bayes-factors.html", **PHONE)
    page.add_style_tag(content="p { white-space: nowrap } pre { mask-image: none !important }")
    assert {"cut off", "scrolls with no sign"} <= {f.partition(":")[0] for f in out_of_reach(page)}


def test_a_wide_table_says_so_and_stops_fading_at_its_end(visit, book):
    page = visit(book / "study-file.html", **PHONE)
    table = page.locator(".bfcore-wide:has(table)").first
    assert "Scroll" in table.evaluate("box => getComputedStyle(box, '::before').content")
    expect(table).not_to_have_css("mask-image", "none")
    table.hover(position={"x": 50, "y": 50})
    page.mouse.wheel(5000, 0)
    expect(table).to_have_css("mask-image", "none")


@pytest.mark.parametrize(("site", "name"), [("book", "calibration.html"), ("report", "index.html")])
def test_the_contents_close_when_a_heading_is_tapped(visit, request, site, name):
    page = visit(request.getfixturevalue(site) / name, reduced_motion="reduce", **PHONE)
    for place in (2, 1):  # and they open again
        page.locator(".secondary-toggle").tap()
        page.get_by_role("dialog").get_by_role("link").nth(place).tap()
        expect(page.get_by_role("dialog")).to_have_count(0)
        expect(page.locator(":target > :is(h2, h3)")).to_be_in_viewport()


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_a_heading_is_stronger_than_those_below_it(visit, book, device):
    page = visit(book / "study-file.html", **device)
    sizes, weights = zip(
        *page.evaluate("""() => ['h1', 'h2', 'h3', 'p'].map(tag => {
          const style = getComputedStyle(document.querySelector(`article section > ${tag}`));
          return [parseFloat(style.fontSize), Number(style.fontWeight)];
        })"""),
        strict=True,
    )
    assert list(sizes) == sorted(set(sizes), reverse=True)
    assert list(weights) == sorted(weights, reverse=True)
