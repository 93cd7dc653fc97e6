"""The workflow that tests and publishes the book, and the buttons that a build on GitHub adds."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from helpers import ROOT
from ruamel.yaml import YAML

ON_GITHUB = {
    "GITHUB_SERVER_URL": "https://github.com",
    "GITHUB_REPOSITORY": "owner/name",
    "GITHUB_SHA": "0123abc",
}
BUTTONS = {
    "https://github.com/owner/name",
    "https://mybinder.org/v2/gh/owner/name/0123abc?urlpath=lab/tree/book/index.ipynb",
}


def test_a_push_runs_the_tests_and_only_a_run_started_by_hand_publishes():
    workflow = YAML(typ="safe").load(ROOT / ".github" / "workflows" / "book.yml")
    assert set(workflow["on"]) == {"push", "workflow_dispatch"}
    assert workflow["permissions"] == {"contents": "read"}
    test, publish = workflow["jobs"].values()
    assert [step["run"] for step in test["steps"] if "run" in step] == [".ci/run"]
    assert "permissions" not in test
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest = project["requires-python"].removeprefix(">=")
    assert test["strategy"]["matrix"]["python"] == [oldest, "3.x"]
    assert test["steps"][-1]["if"].endswith(f"matrix.python == '{oldest}'")  # one upload only
    assert (publish["if"], publish["needs"]) == ("github.event_name == 'workflow_dispatch'", "test")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("environment", "is_report", "expected"),
    [(ON_GITHUB, False, BUTTONS), (ON_GITHUB, True, set()), ({}, False, set())],
    ids=["on GitHub", "a report on GitHub", "elsewhere"],
)
def test_the_buttons_come_from_the_environment(environment, is_report, expected, tmp_path):
    config = YAML(typ="safe").load(ROOT / "_config.yml")
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["config"]["bfcore_report"] = is_report
    (tmp_path / "_config.yml").write_text(json.dumps(config), encoding="utf-8")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/index\n", encoding="utf-8")
    shutil.copytree(ROOT / "book" / "_static", tmp_path / "book" / "_static")
    shutil.copy(ROOT / "book" / "index.ipynb", tmp_path / "book")
    others = {name: value for name, value in os.environ.items() if name not in ON_GITHUB}
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    subprocess.run([*command, tmp_path], env=others | environment, capture_output=True, check=True)
    page = (tmp_path / "_build" / "html" / "book" / "index.html").read_text(encoding="utf-8")
    assert set(re.findall(r'href="(https://(?:github\.com|mybinder\.org)[^"]*)', page)) == expected


def test_the_lock_file_of_the_javascript_checks_names_no_registry():
    packages = json.loads((ROOT / "package-lock.json").read_text(encoding="utf-8"))["packages"]
    assert "node_modules/eslint" in packages
    assert [name for name, package in packages.items() if "resolved" in package] == []
