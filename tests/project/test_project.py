"""The layers, and the files that must stay in step."""

import ast
import base64
import inspect
import pydoc
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

import bfcore
from bfcore._keys.template import key_tables

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LAYERS = [  # from the bottom up
    ["_errors", "_progress", "_shipped", "_threads"],
    ["_core"],
    ["_search"],
    ["_conduct"],
    ["_keys"],
    ["_study"],
    ["published", "__init__"],
    ["_report", "plots", "tables"],
    ["notebook"],
    ["_run"],
    ["_cli", "__main__"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "bfcore").rglob("*.py")
}


def imports(tree):
    """Yield each module of ours that is imported, with the name taken from it."""
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            source = getattr(node, "module", None)
            if (whole := f"{source}.{alias.name}" if source else alias.name) in TREES:
                yield whole, ""
            elif source in TREES:
                yield source, alias.name


GRAPH = {module: {source for source, _ in imports(tree)} for module, tree in TREES.items()}


def test_imports_run_down_the_layers_and_never_to_published():
    def layer(module):
        return (*module.split("."), "__init__")[1]

    pairs = {(layer(module), layer(source)) for module in GRAPH for source in GRAPH[module]}
    assert ("_search", "_core") in pairs
    assert [(a, b) for a, b in pairs if LEVEL[b] > LEVEL[a] or b == "published"] == []


def test_no_modules_import_each_other_in_a_circle_when_they_run():
    def at_run_time(tree):
        body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
        return {source for source, _ in imports(ast.Module(body, []))}

    graph = {module: at_run_time(tree) for module, tree in TREES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)


def test_no_file_imports_another_files_underscore_names():
    taken = {name for tree in TREES.values() for _, name in imports(tree)}
    assert "Study" in taken
    assert [name for name in taken if name.startswith("_")] == []


def test_the_method_cites_results_that_the_book_has():
    result = r"(?:Definition|Algorithm|Lemma|Proposition|Theorem|Corollary) \d+\.\d+"
    book = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "book").glob("*.ipynb"))
    cited = {name for tree in TREES.values() for name in re.findall(result, ast.unparse(tree))}
    assert "Theorem 5.2" in cited
    assert [name for name in cited if f"**{name}" not in book] == []


def test_help_and_completion_show_every_key():
    assert list(inspect.signature(bfcore.Study).parameters) == list(bfcore.Study().to_dict())
    assert "frequentist_alpha: The greatest chance" in pydoc.plain(pydoc.render_doc(bfcore.Study))


def test_the_page_of_keys_is_current():
    assert key_tables() in (ROOT / "book" / "study-file.md").read_text(encoding="utf-8")


def test_importing_and_calibrating_load_nothing_heavy():
    code = (
        "import bfcore, bfcore._cli, sys; bfcore.Study(power=0.5).calibrate(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"matplotlib", "pandas", "scipy", "IPython", "papermill", "nbformat", "sphinx"}
    assert heavy & set(loaded) == set()


def test_the_conda_environment_installs_what_pyproject_asks():
    *conda, through_pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    assert conda == [f"python{PROJECT['requires-python']}", "pip"]
    constraint, project = through_pip["pip"]
    assert (ROOT / constraint.removeprefix("--constraint ")).is_file()
    assert re.fullmatch(r"--editable \.\[(\w+)\]", project)[1] in PROJECT["optional-dependencies"]


@pytest.mark.parametrize("asked", PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"])
def test_every_dependency_is_pinned_within_its_range(asked):
    asked = Requirement(asked)
    pattern = rf"(?m)^{canonicalize_name(asked.name)}==(\S+)"
    pins = re.findall(pattern, (ROOT / "constraints.txt").read_text())
    assert pins
    assert all(pin in asked.specifier for pin in pins)


def test_the_citation_has_the_current_version():
    assert YAML(typ="safe").load(ROOT / "CITATION.cff")["version"] == bfcore.__version__


def test_the_readmes_figure_is_one_that_the_book_stores():
    png = base64.b64encode((ROOT / "book" / "readme-figure.png").read_bytes()).decode()
    assert png in (ROOT / "book" / "thresholds.ipynb").read_text(encoding="utf-8")
