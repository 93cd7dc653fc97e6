"""Every page of the book, held to "Writing a chapter" in book/contributing.md."""

import ast
import json
import re
import symtable
from functools import cache
from html import unescape
from itertools import pairwise
from typing import NamedTuple

import pytest
from helpers import ROOT
from myst_parser.mdit_to_docutils.base import default_slugify

from bfcore import Study
from bfcore._keys.keys import KEYS
from bfcore._study.chapters import defaults_of, example_of

BOOK = ROOT / "book"
FILES = sorted(path for path in BOOK.iterdir() if path.suffix in (".md", ".ipynb"))
NOTEBOOKS = [path for path in FILES if path.suffix == ".ipynb"]
LISTED = re.findall(r"book/([\w-]+)", (ROOT / "_toc.yml").read_text(encoding="utf-8"))
FOLDS = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
FROM_THE_SET_UP = {"study", "result", "design", "trial"}
RESULTS = "Definition|Algorithm|Lemma|Proposition|Theorem|Corollary|False claim"
NUMBER = r"\d+\.\d+"
# Markdown inside HTML is rendered only if blank lines set it apart.
FOLDED_BOX = re.compile(r"(?s)<details>\n<summary>[^\n<$`]+</summary>\n\n\S.*\S\n\n</details>")
IN_A_LINK = re.compile(r"[A-Za-z0-9_.,:;?!'()/%+-]+")


class Cell(NamedTuple):
    place: str
    is_code: bool
    source: str
    metadata: dict
    outputs: list
    in_solution: bool

    @property
    def tags(self):
        return set(self.metadata.get("tags", ()))

    @property
    def is_visible(self):
        return self.is_code and not self.tags & {*FOLDS, "parameters"}

    def introduces(self, name):
        """Whether the name is a parameter, or one that the set-up cell makes of the parameters."""
        is_set_up = "globals()," in self.source
        return "parameters" in self.tags or (is_set_up and name in FROM_THE_SET_UP)

    def shown(self, kind):
        return "\n\n".join("".join(o.get("data", {}).get(kind, "")) for o in self.outputs)

    @property
    def markdown(self):
        return self.shown("text/markdown") if self.is_code else self.source


@cache
def cells_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return [Cell(path.name, False, text, {}, [], False)]
    cells, in_solution = [], False
    for index, cell in enumerate(json.loads(text)["cells"]):
        source, is_code = "".join(cell["source"]), cell["cell_type"] == "code"
        if not is_code and (found := headings(source)):
            in_solution = found[-1].startswith("Solution")
        place, outputs = f"{path.name}, cell {index}", cell.get("outputs", [])
        cells.append(Cell(place, is_code, source, cell["metadata"], outputs, in_solution))
    return cells


def without_blocks(markdown):
    """Drop comments, and what is inside fenced code. A fence's first line stays."""
    markdown = re.sub(r"(?s)<!--.*?-->", "", markdown)
    return re.sub(r"(?ms)^( *(`{3,})[^\n]*\n).*?^ *\2$", r"\1", markdown)


def without_code(markdown):
    return re.sub(r"(?<!`)`[^`]+`(?!`)", "``", without_blocks(markdown))


def without_maths(markdown):
    return re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$", "x", markdown)


def prose(path):
    return "\n\n".join(without_code(cell.markdown) for cell in cells_of(path))


def headings(markdown, deepest=6):
    return re.findall(rf"(?m)^#{{1,{deepest}}} (.+)", without_blocks(markdown))


def anchors(path):
    """The names that Jupyter gives to headings, down to the third level, where the build stops."""
    titles = (t for cell in cells_of(path) if not cell.is_code for t in headings(cell.source, 3))
    return [title.strip().replace("`", "").replace(" ", "-") for title in titles]


def links(path):
    return re.findall(r"\]\(((?:[^()\s]|\([^()\s]*\))+)\)", without_maths(prose(path)))


def chapter_number(path):
    found = re.match(r"# (\d+)\. ", cells_of(path)[0].source)
    return found and int(found[1])


def captions(path):
    """What follows each figure, which show_figure makes its caption."""
    for cell in cells_of(path):
        for output, after in zip(cell.outputs, [*cell.outputs[1:], {}], strict=False):
            if "image/png" in output.get("data", {}):
                html = "".join(after.get("data", {}).get("text/html", ""))
                yield unescape(re.sub(r"<[^>]*>", "", html))


def numbered(path):
    """The numbers of a page's results, equations, exercises and figures, in their order."""
    text = prose(path)
    return {
        "result": re.findall(rf"(?m)^\*\*(?:{RESULTS}) ([\d.]*\d)", text),
        "equation": re.findall(r"\\tag\{(.*?)\}", text),
        "exercise": re.findall(r"(?m)^#+ Exercise ([\d.]*\d)", text),
        "figure": [n for c in captions(path) for n in re.findall(rf"^Figure ({NUMBER})\. ", c)],
    }


def raw_markup(markdown):
    text = without_maths(without_code(markdown))
    role, label = r"\{[\w:-]+\}``", r"^ *\([\w:-]+\)= *$"
    directive, definition = r"^ *(?:`{3,}|~{3,}) *\{.*|^ *:{3,}.*", r"^: .{0,30}"
    return re.findall(f"(?m){role}|{directive}|{label}|{definition}", text)


def is_broken_box(markdown):
    tags = re.findall(r"</?(?:details|summary)\b", without_code(markdown))
    return bool(tags) and not (len(tags) == 4 and FOLDED_BOX.fullmatch(markdown.strip()))


def free_names(scope):
    """The page's names that a function, class or comprehension reads."""
    names = {s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(free_names, scope.get_children()))


def names_of(source):
    """Return the names that a cell takes from earlier cells, and those that it binds."""
    taken, bound = set(), set()
    for statement in ast.parse(source).body:
        # From Python 3.12, symtable counts a comprehension's variables as those of the page.
        inner = [n for n in ast.walk(statement) if isinstance(n, ast.comprehension)]
        private = {n.id for c in inner for n in ast.walk(c.target) if isinstance(n, ast.Name)}
        scope = symtable.symtable(ast.unparse(statement), "cell", "exec")
        symbols = scope.get_symbols()
        binds = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
        reads = free_names(scope)
        if isinstance(statement, ast.AugAssign):
            reads |= binds
        if hasattr(statement, "body"):  # a loop, say, may read what it has just bound
            reads -= binds
        else:
            binds -= private - {t.id for t in getattr(statement, "targets", ()) if hasattr(t, "id")}
        taken |= reads - private - bound
        bound |= binds
    return taken, bound


def hidden_names(cells):
    """Yield the names that a cell takes from one which its reader may not have seen."""
    origins = {}
    for cell in (cell for cell in cells if cell.is_code):
        taken, bound = names_of(cell.source)
        for name in sorted(taken & origins.keys()):
            seen = [o for o in origins[name] if o.is_visible or o.introduces(name)]
            if cell.is_visible and not seen:
                yield f"{cell.place}: {name} comes from a folded cell"
            # The students' notebooks must run without the solutions.
            if not cell.in_solution and origins[name][-1].in_solution:
                yield f"{cell.place}: {name} comes from a solution"
        for name in bound:
            origins.setdefault(name, []).append(cell)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def test_the_contents_list_every_page_and_number_the_chapters_in_order():
    assert sorted(LISTED) == sorted(path.stem for path in FILES)
    in_order = sorted(NOTEBOOKS, key=lambda path: LISTED.index(path.stem))
    numbers = list(filter(None, map(chapter_number, in_order)))
    assert numbers == list(range(1, len(numbers) + 1))


@each(FILES)
def test_no_role_directive_or_label_shows(path):
    assert [(c.place, raw) for c in cells_of(path) for raw in raw_markup(c.markdown)] == []


@each(FILES)
def test_results_equations_exercises_and_figures_are_numbered_in_order(path):
    chapter, numbers = chapter_number(path), numbered(path)
    assert numbers == {
        kind: [f"{chapter}.{count}" for count in range(1, len(found) + 1)]
        for kind, found in numbers.items()
    }
    if chapter:
        assert len(list(captions(path))) == len(numbers["figure"])


@each(FILES)
def test_what_is_cited_by_number_exists(path):
    known = set()
    for other in NOTEBOOKS:
        numbers = numbered(other)
        known |= set(re.findall(rf"\*\*((?:{RESULTS}) {NUMBER})", prose(other)))
        known |= {f"{k.title()} {n}" for k in ("exercise", "figure") for n in numbers[k]}
        known |= {f"({number})" for number in numbers["equation"]}
    text = " ".join(without_maths(prose(path)).split())
    cited = re.findall(rf"\b(?:{RESULTS}|Exercise|Figure) {NUMBER}", text)
    cited += re.findall(rf"\({chapter_number(path)}\.\d\)", text)
    assert sorted(set(cited) - known) == []


@each(NOTEBOOKS)
def test_boxes_exercises_and_solutions_open_cells_of_their_own(path):
    lead = (
        rf"(?m)^(?:\*\*(?:(?:{RESULTS}) \d|(?:Proof|Remark|Warning)\.)|#+ (?:Exercise|Solution) )"
    )
    shapes = (
        rf"\*\*(?:(?:{RESULTS}) {NUMBER}(?: \(.+?\))?|Proof|Remark|Warning)\.\*\*\s.+"
        rf"|### Exercise {NUMBER} \((?:easy|medium|hard)\): .+|#### Solution {NUMBER}"
    )
    for cell in cells_of(path):
        if leads := re.findall(lead, cell.markdown):
            assert not cell.is_code, cell.place
            assert len(leads) == 1, cell.place
            assert re.fullmatch(shapes, cell.source, re.DOTALL), cell.place
    pairs = re.findall(rf"(?m)^#+ (Exercise|Solution) ({NUMBER})", prose(path))
    assert pairs == [(k, n) for n in numbered(path)["exercise"] for k in ("Exercise", "Solution")]


@each(NOTEBOOKS)
def test_a_folded_box_fills_a_cell_of_its_own(path):
    assert [c.place for c in cells_of(path) if not c.is_code and is_broken_box(c.source)] == []


@each(FILES)
def test_no_equation_number_stands_beside_aligned(path):
    displays = re.findall(r"(?s)\$\$(.*?)\$\$", prose(path))
    assert [each for each in displays if r"\tag" in each and "{aligned}" in each] == []


@each(FILES)
def test_every_link_has_its_file_and_heading(path):
    def is_sound(link):
        file, _, anchor = link.partition("#")
        target = BOOK / file if file else path
        if target not in FILES or not anchor:
            return target in FILES
        return [*map(default_slugify, anchors(target))].count(default_slugify(anchor)) == 1

    local = (link for link in links(path) if not re.match(r"https?://", link))
    assert [link for link in local if not is_sound(link)] == []


@each(FILES)
def test_every_link_spells_its_heading_as_jupyter_does(path):
    """Jupyter does not decode a link, so the heading must also need no percent signs in one."""
    local = (link.partition("#") for link in links(path) if not re.match(r"https?://", link))
    assert [
        f"{file}#{anchor}"
        for file, _, anchor in local
        if anchor
        and not (anchor in anchors(BOOK / file if file else path) and IN_A_LINK.fullmatch(anchor))
    ] == []


def test_every_reference_is_cited():
    cited = {default_slugify(link) for path in FILES for link in links(path)}
    _title, *entries = anchors(BOOK / "references.md")
    assert [e for e in entries if default_slugify(f"references.md#{e}") not in cited] == []


@each(NOTEBOOKS)
def test_a_chapter_has_one_parameters_cell_of_plain_assignments_and_starts_by_its_name(path):
    code = [cell for cell in cells_of(path) if cell.is_code]
    (cell,) = (cell for cell in code if "parameters" in cell.tags)
    tree = ast.parse(cell.source)
    assert {type(statement) for statement in tree.body} == {ast.Assign}
    assert not any(isinstance(node, ast.Call) for node in ast.walk(tree))
    begins = rf'start(_with_design)?\(\s*globals\(\),\s*"{path.stem}"'
    assert re.search(begins, code[code.index(cell) + 1].source)
    assert example_of(path.stem) == defaults_of(path.stem), "run make refresh"


@each(NOTEBOOKS)
def test_the_parameters_show_a_mean_and_a_weight_that_work_in_python(path):
    (cell,) = (cell for cell in cells_of(path) if "parameters" in cell.tags)
    forms = re.findall(r"#.*(\{[^{}]*mean[^{}]*ess[^{}]*\})", cell.source)
    assert forms
    for form in map(ast.literal_eval, forms):
        shapes = form["mean"] * form["ess"], (1 - form["mean"]) * form["ess"]
        ((_, read),) = Study(design_treatment=form).design_treatment.components
        assert tuple(read) == pytest.approx(shapes)


@each(NOTEBOOKS)
def test_only_the_parameters_cell_uses_the_name_of_a_key(path):
    """Such a variable would hold the reader's value even while the chapter runs its example."""
    code = (cell for cell in cells_of(path) if cell.is_code and "parameters" not in cell.tags)
    used = {cell.place: set.union(*names_of(cell.source)) & KEYS.keys() for cell in code}
    assert {place: names for place, names in used.items() if names} == {}


@each(NOTEBOOKS)
def test_no_part_of_a_solution_shows_through_its_fold(path):
    """Jupyter folds whole cells, and leaves open any cell that holds the next heading."""
    assert [
        cell.place
        for before, cell in pairwise(cells_of(path))
        if before.in_solution and headings(cell.markdown) and not cell.markdown.startswith("#")
    ] == []


@each(NOTEBOOKS)
def test_a_visible_cell_shows_its_result(path):
    assert [cell.place for cell in cells_of(path) if cell.is_visible and not cell.outputs] == []


@each(NOTEBOOKS)
def test_a_visible_cell_is_followed_by_a_sentence(path):
    cells, silent = cells_of(path), []
    for index, cell in enumerate(cells):
        after = next((c for c in cells[index + 1 :] if c.is_visible or c.markdown), cell)
        if cell.is_visible and (after.is_visible or after.markdown.startswith("#")):
            silent.append(cell.place)
    assert silent == []


@each(NOTEBOOKS)
def test_no_name_comes_from_a_cell_that_the_reader_has_not_seen(path):
    assert list(hidden_names(cells_of(path))) == []


@each(NOTEBOOKS)
def test_jupyter_folds_what_the_book_folds(path):
    """The parameters stay open in Jupyter, since the reader is there to change them."""
    for cell in cells_of(path):
        is_folded = bool(cell.tags & FOLDS) and "parameters" not in cell.tags
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == is_folded, cell.place
        is_solution = cell.source.startswith("#### Solution")
        assert cell.metadata.get("jp-MarkdownHeadingCollapsed", False) == is_solution, cell.place


@pytest.mark.parametrize(
    ("markdown", "is_raw"),
    [
        ("It costs {glue:text}`lost` of power.", True),
        ("See {ref}`the\nproof <proof>`.", True),
        ("```{prf:theorem} Name\nText\n```", True),
        (":::{note}\nText\n:::", True),
        ("(a-label)=\n## Heading", True),
        ("Term\n: Its meaning", True),
        ("Write `{max: 1/3}` or `{min}`, for $\\mathrm{BF}$`k`.", False),
        ("```yaml\nk: {max: 1/3}\n```\n<!-- docstrings\n```{eval-rst}\n-->", False),
    ],
)
def test_the_search_for_raw_markup_can_fail(markdown, is_raw):
    assert bool(raw_markup(markdown)) == is_raw


@pytest.mark.parametrize(
    ("visible", "is_hidden"),
    [
        ("print(x)", True),
        ("x = x + 1", True),
        ("x += 1", True),
        ("def f():\n    return np.pi", True),
        ("print([x + i for i in range(2)])", True),
        ("x = 2\nprint(x)", False),
        ("for x in range(2):\n    print(x)", False),
        ("def f(x):\n    return [np for np in x]", False),
    ],
)
def test_the_search_for_hidden_names_can_fail(visible, is_hidden):
    folded = Cell("", True, "import numpy as np\nx = 1", {"tags": ["hide-input"]}, [], False)
    assert any(hidden_names([folded, Cell("", True, visible, {}, [], False)])) == is_hidden


@pytest.mark.parametrize(
    ("markdown", "is_broken"),
    [
        ("<details>\n<summary>Proof</summary>\n\nSum over $E$.\n\n</details>", False),
        ("Write `<details>` to fold a box.", False),
        ("<details>\n<summary>Proof</summary>\nSum over $E$.\n</details>", True),
        ("<details>\n<summary>Proof</summary>\n\nSum over $E$.", True),
        ("Text\n\n<details>\n<summary>Proof</summary>\n\nSum over $E$.\n\n</details>", True),
    ],
)
def test_the_search_for_broken_boxes_can_fail(markdown, is_broken):
    assert is_broken_box(markdown) == is_broken
