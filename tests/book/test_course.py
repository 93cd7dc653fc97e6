"""make course: the PDF, the slides, the students' notebooks and the answer keys."""

import io
import json
import re
import subprocess
import sys
from types import SimpleNamespace

import course
import nbformat
import pytest
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pypdf import PdfReader
from ruamel.yaml import YAML
from teaching import chromium, handouts, short_lab, slides

pytestmark = pytest.mark.xdist_group("course")  # one browser, and one small book, serve them all

LAB = nbformat.read(ROOT / "book" / "lab.ipynb", 4)
PAGES = {
    "first": [
        new_markdown_cell(
            "# 1. First\n\nA rate is $\\frac{y}{n}$. See [the sum](second.ipynb#summary), "
            "[a page left out](third.ipynb) and [the web](https://example.org/).\n\n## Summary"
        ),
        new_code_cell("plumbing = 1", metadata={"tags": ["hide-input"]}),
        new_markdown_cell("<details>\n<summary>Proof</summary>\n\nBy *symmetry*.\n\n</details>"),
        new_code_cell(
            "print(6 * 7)",
            metadata={"tags": ["hide-cell"]},
            outputs=[nbformat.v4.new_output("stream", text="42 in all")],
        ),
        new_markdown_cell("### Exercise 1.1 (easy): a question\n\nHow many?"),
        new_markdown_cell("#### Solution 1.1"),
        new_markdown_cell("Seventeen patients."),
    ],
    "second": [new_markdown_cell("# 2. Second\n\n## Summary\n\nThe end.")],
    "third": [new_markdown_cell("# 3. Third\n\nA slip: $\\frac{1}$.")],
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Three short pages, built with the book's own settings."""
    stage = tmp_path_factory.mktemp("course")
    language = {"language_info": {"name": "python"}}
    for name, cells in PAGES.items():
        nbformat.write(new_notebook(cells=cells, metadata=language), stage / f"{name}.ipynb")
    config = YAML(typ="safe").load(ROOT / "_config.yml")
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["config"]["html_static_path"] = [str(ROOT / "book" / "_static")]
    toc = {
        "format": "jb-book",
        "root": "first",
        "chapters": [{"file": "second"}, {"file": "third"}],
    }
    (stage / "_config.yml").write_text(json.dumps(config))
    (stage / "_toc.yml").write_text(json.dumps(toc))
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    subprocess.run([*jupyter_book, "build", stage, "-W", "-q"], check=True)
    return stage / "_build" / "html"


def test_the_pdf_has_maths_solutions_bookmarks_and_only_links_that_travel(browser, built, tmp_path):
    parts = {"": ["first"], "A part": ["second"]}
    course.write_pdf(browser, built, parts, "A book", tmp_path / "book.pdf")
    pdf = PdfReader(tmp_path / "book.pdf")
    contents, first, _second = (" ".join(page.extract_text().split()) for page in pdf.pages)
    assert re.search(r"1\. First ?2 .*2\. Second ?3", contents)
    assert "1. First" in first
    assert "Seventeen patients" in first
    assert "By symmetry" in first
    assert "42 in all" in first
    assert "a page left out" in first
    assert "plumbing" not in first
    assert "frac" not in first
    assert " y n " in first

    def bookmarks(items):
        return [
            bookmarks(i) if isinstance(i, list) else (i.title, pdf.get_destination_page_number(i))
            for i in items
        ]

    in_part = [("2. Second", 2), [("Summary", 2)]]
    assert bookmarks(pdf.outline) == [("1. First", 1), [("Summary", 1)], ("A part", 2), in_part]
    inside, outside = (link.get_object() for link in pdf.pages[1].annotations)
    assert pdf.get_destination_page_number(pdf.named_destinations[inside["/Dest"]]) == 2
    assert outside["/A"]["/URI"] == "https://example.org/"


def test_a_formula_that_fails_is_not_printed(browser, built, tmp_path):
    with pytest.raises(SystemExit, match="could not be rendered"):
        course.write_pdf(browser, built, {"": ["third"]}, "A book", tmp_path / "book.pdf")
    assert list(tmp_path.iterdir()) == []


def test_a_solution_goes_with_its_outputs_and_ends_at_the_next_heading():
    cells = [
        new_markdown_cell("### Exercise 1.1 (easy): a question"),
        new_markdown_cell("#### Solution 1.1"),
        new_code_cell("# A comment\n17", outputs=[nbformat.v4.new_output("stream", text="17")]),
        new_markdown_cell("So it is 17.\n\n## Further reading\n\nA book."),
        new_code_cell("kept = 1"),
    ]
    left = handouts.without_solutions(new_notebook(cells=cells)).cells
    assert [(cell.source, cell.get("outputs", [])) for cell in left] == [
        ("### Exercise 1.1 (easy): a question", []),
        ("# Your answer", []),
        ("## Further reading\n\nA book.", []),
        ("kept = 1", []),
    ]


def test_students_get_every_page_and_exercise_but_no_solution(tmp_path):
    course.write_students(tmp_path / "students")
    given = {path.stem for path in (tmp_path / "students").iterdir()}
    listed = set(re.findall(r"book/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8")))
    assert listed - given == {"teaching", "contributing"}
    for path in (tmp_path / "students").iterdir():
        linked = re.findall(r"\]\(([\w-]+)\.(?:md|ipynb)", path.read_text(encoding="utf-8"))
        assert set(linked) <= given | {"other"}  # a page may show how to write a link
        if path.suffix == ".ipynb":
            nbformat.validate(nbformat.read(path, 4))
            ours, theirs = (
                p.read_text(encoding="utf-8") for p in (ROOT / "book" / path.name, path)
            )
            assert "# Solution" not in theirs
            assert theirs.count("### Exercise ") == ours.count("### Exercise ")
            assert theirs.count("# Your answer") == ours.count("#### Solution")
            assert ("## Further reading" in theirs) == ("## Further reading" in ours)
    assert "24→90" not in (tmp_path / "students" / "lab.ipynb").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_answer_key_is_executed_and_open(tmp_path):
    course.write_key(LAB, tmp_path / "key.ipynb")
    text = (tmp_path / "key.ipynb").read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["key.ipynb"]
    assert all(c["outputs"] for c in json.loads(text)["cells"][2:] if c["cell_type"] == "code")
    assert "10→27" in text
    assert "24→90" in text
    assert "HeadingCollapsed" not in text
    assert "](students/references.md#Simon-1989)" in text


def test_the_pdf_leaves_out_only_the_pages_that_are_no_use_on_paper():
    printed = {name for part in course.printed_parts().values() for name in part}
    listed = set(re.findall(r"book/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8")))
    assert listed - printed == {"api", "contributing", "calculator"}


@pytest.mark.parametrize("lecture", ["lecture-1", "lecture-2"])
def test_a_lecture_prints_with_a_page_for_each_slide(browser, lecture, tmp_path):
    text = (slides.HERE / f"{lecture}.md").read_text(encoding="utf-8")
    slides.write_slides(browser, text, tmp_path / "slides.pdf")
    pages = PdfReader(tmp_path / "slides.pdf").pages
    assert len(pages) == len(slides.sources(text))
    for page, source in zip(pages, slides.sources(text), strict=True):
        assert len(page.images) == source.count("![")
        assert not re.search(r"[\\$]", page.extract_text())


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("<!-- from: calibration -->\n![no such words]()", '"no such words" in its caption, not 0'),
        ("<!-- from: calibration -->\n![Figure]()", "one figure with"),
        ("![Figure]()", "names no chapter"),
        ("<!-- from: calibration -->\n10→27 or 11→999", "the numbers 11→999$"),
        ("A line.\n\n" * 30, '"A slide", which is too full'),
        (r"$\frac{1}$", "could not be rendered"),
    ],
)
def test_a_slide_that_would_be_wrong_is_not_printed(browser, tmp_path, body, words):
    with pytest.raises(SystemExit, match=words):
        slides.write_slides(browser, f"## A slide\n{body}", tmp_path / "slides.pdf")
    assert list(tmp_path.iterdir()) == []


def test_the_short_lab_fits_90_minutes_and_shows_no_answer():
    notebook = short_lab.for_students(LAB)
    nbformat.validate(notebook)
    text = "\n".join(cell.source for cell in notebook.cells)
    minutes = [int(n) for n in re.findall(r"\*(\d+) minutes", text)]
    assert len(minutes) == text.count("# Your answer") == len(short_lab.QUESTIONS)
    assert 75 <= sum(minutes) <= 85  # which leaves time to settle in
    assert not re.search(r"Solution|\b(38\.7|0\.74|45|0\.91|137)\b", text)
    assert not re.search(r"parameters|globals|four exercises", text)


def test_the_self_checks_tell_right_from_wrong(capsys):
    cells = short_lab.for_students(LAB).cells
    names = {}
    exec(cells[1].source, names)
    for cell in cells:
        if "self-check" in cell.metadata.get("tags", ()):
            exec(cell.source, names)
    questions = [question for group in short_lab.QUESTIONS.values() for question in group]
    assert capsys.readouterr().out.splitlines() == [f"{q.name}: no answer yet" for q in questions]

    def verdict(**answer):
        names["check"](**answer)
        return capsys.readouterr().out.strip().partition(": ")[2]

    for name, _, answer, _, decimals in questions:
        wrong = "maybe" if decimals is None else answer + 10**-decimals
        assert (verdict(**{name: answer}), verdict(**{name: wrong})) == ("right", "not right yet")
    assert verdict(expected_size=38.7249) == verdict(case_a=" Futility") == "right"
    assert verdict(power_to_quote=0.8014) == "not right yet"
    assert verdict(interim_size=(24, 24)) == "this should be one number"


@pytest.mark.slow
def test_the_solutions_pass_the_self_checks_and_a_stale_answer_is_caught(tmp_path, monkeypatch):
    first, *others = short_lab.QUESTIONS["design"]
    monkeypatch.setitem(short_lab.QUESTIONS, "design", [first._replace(answer=38.8), *others])
    with pytest.raises(SystemExit, match=r"give the answer to expected_size$"):
        short_lab.write_checked_key(LAB, tmp_path / "key.ipynb")
    passed = (tmp_path / "key.ipynb").read_text(encoding="utf-8").count(": right\\n")
    assert passed == sum(map(len, short_lab.QUESTIONS.values())) - 1


def test_the_short_lab_names_an_exercise_that_is_gone(monkeypatch):
    monkeypatch.setitem(short_lab.QUESTIONS, "a lost task", [])
    with pytest.raises(SystemExit, match="a lost task"):
        short_lab.for_students(LAB)


def test_without_chromium_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(chromium, "sys", SimpleNamespace(platform="linux"))
    with pytest.raises(SystemExit, match=r"^error: the PDFs need Chromium"):
        course.main(["--check"])


@pytest.mark.parametrize(
    ("platform", "variable", "program"),
    [
        ("linux", "PATH", "google-chrome-stable"),
        ("darwin", "HOME", "Applications/Google Chrome.app/Contents/MacOS/Google Chrome"),
        ("win32", "PROGRAMFILES", "Google/Chrome/Application/chrome.exe"),
        ("win32", "LOCALAPPDATA", "Google/Chrome/Application/chrome.exe"),
        ("win32", "PROGRAMFILES(X86)", "Microsoft/Edge/Application/msedge.exe"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="a real browser would be found first")
def test_a_browser_is_found_where_it_is_put(platform, variable, program, tmp_path, monkeypatch):
    monkeypatch.setattr(chromium, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(variable, str(tmp_path))
    assert chromium.find_chromium() is None
    (tmp_path / program).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / program).touch(mode=0o755)
    assert chromium.find_chromium() == str(tmp_path / program)


def test_a_page_is_printed_from_the_checkout_where_a_snap_can_read_it(browser):
    html = "<script>document.title = location.href</script><p>A page."
    address = PdfReader(io.BytesIO(chromium.printed(browser, html, 600))).metadata.title
    assert address.startswith((ROOT / "_build").resolve().as_uri())


def test_without_the_book_an_earlier_course_is_kept(browser, tmp_path):
    (tmp_path / "course").mkdir()
    with pytest.raises(SystemExit, match="run make book first"):
        course.main([], tmp_path)
    assert (tmp_path / "course").is_dir()
