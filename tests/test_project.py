"""The layers, and the files that must stay in step."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

import bfcore

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LAYERS = [  # from the bottom up
    ["_errors", "_progress", "_shipped"],
    ["_model"],
    ["_design"],
    ["_search"],
    ["published"],
    ["_study"],
    ["_sweep"],
    ["tables"],
    ["plots", "_downloads"],
    ["__init__"],
    ["notebook"],
    ["_rerun"],
    ["_cli", "__main__"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def parts_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                dotted = f"{getattr(node, 'module', '')}.{alias.name}".strip(".")
                package, part, *_ = (*dotted.split("."), "")
                if package == "bfcore":
                    yield part if part in LEVEL else "__init__"


def test_imports_run_down_the_layers_and_never_to_published():
    imports = {
        (path.relative_to(ROOT / "bfcore").parts[0].removesuffix(".py"), part)
        for path in (ROOT / "bfcore").rglob("*.py")
        for part in parts_imported(path)
    }
    assert ("_search", "_design") in imports
    assert [(a, b) for a, b in imports if LEVEL[b] > LEVEL[a] or b == "published"] == []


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
