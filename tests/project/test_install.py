"""A new user's first steps, in a clean environment outside the checkout. Needs a package index."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT
from uv import find_uv_bin

pytestmark = pytest.mark.slow


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(find_uv_bin(), "build", "--python", sys.executable, "--out-dir", folder, cwd=ROOT)
    (built,) = folder.glob("*.whl")  # uv builds it from the source distribution
    return built


def git_url(folder):
    """Commit the files to a new repository: a shallow checkout cannot be installed from."""
    if not shutil.which("git"):
        pytest.skip("git is not on PATH")
    run("git", "init", folder, cwd=folder.parent)
    git = ["git", "--git-dir", folder / ".git", "--work-tree", ROOT]
    run(*git, "add", "--all", cwd=ROOT)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, *author, "commit", "--no-gpg-sign", "--message", "Snapshot", cwd=ROOT)
    return f"git+{folder.as_uri()}"


def installed_files(folder):
    """Return bfcore's files, with the record of its dependencies and of its command."""
    records = (*folder.glob("bfcore-*/METADATA"), *folder.glob("bfcore-*/entry_points.txt"))
    paths = (path for path in (*folder.glob("bfcore/**/*"), *records) if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def test_from_install_to_report(tmp_path):
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    install = [find_uv_bin(), "pip", "install", "--python", tmp_path / "env"]
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=tmp_path)
    run(*install, "-c", ROOT / "constraints.txt", wheel(tmp_path / "dist"), cwd=tmp_path)

    # An install from git gives the same files, so what follows holds for it too.
    run(*install, "--no-deps", "--target", "from-git", git_url(tmp_path / "git"), cwd=tmp_path)
    (packages,) = (tmp_path / "env").glob("**/site-packages")
    assert installed_files(tmp_path / "from-git") == installed_files(packages) != {}

    run(scripts / "bfcore", "init", cwd=tmp_path)
    study = tmp_path / "study.yaml"
    text = study.read_text(encoding="utf-8")
    study.write_text(text.replace("(1, 3)", "(1, 5)").replace("(3, 1)", "(5, 1)"), encoding="utf-8")
    # These chapters read the shipped data.
    names = ("your-trial", "riociguat-published")
    options = [word for name in names for word in ("--chapter", name)]
    run(scripts / "bfcore", "run", study, *options, "-o", "report", cwd=tmp_path)

    report = tmp_path / "report"
    assert json.loads((report / "result.json").read_text())["looks"] == [[10, 10], [17, 17]]
    page = (report / "index.html").read_text(encoding="utf-8")
    assert "My trial" in page
    assert "27.71" in page
    assert (packages / "bfcore" / "notebook" / "explorer.js").is_file()
    assert (report / "_static" / "mathjax" / "tex-chtml.js").is_file()


# Stands in for `python -m pip install uv`, so that these tests of make install nothing.
IDLE_PIP = """
import pathlib
uv = pathlib.Path(".venv/bin/uv")
uv.write_text("#!/bin/sh")
uv.chmod(0o755)
"""


@pytest.fixture
def make(tmp_path):
    """Run the Makefile's rule for the environment, in a checkout with nothing else."""
    if not shutil.which("make"):
        pytest.skip("make is not on PATH")
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "pip.py").write_text(IDLE_PIP)

    def with_python(python):
        command = ["make", "--always-make", ".venv/.ready", f"PYTHON={python}"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return with_python


def test_make_names_a_python_that_is_too_old_and_leaves_nothing(make, tmp_path):
    (tmp_path / "old.py").write_text("import sys; sys.version_info = (3, 9, 6); exec(sys.argv[2])")
    done = make(f"{shlex.quote(sys.executable)} old.py")
    assert done.returncode != 0
    assert re.match(r"error: .*3\.11 or later.* is Python 3\.9\..*PYTHON=", done.stderr)
    assert not (tmp_path / ".venv").exists()


def test_make_replaces_an_unfinished_environment_and_keeps_a_finished_one(make, tmp_path):
    python, trace = shlex.quote(sys.executable), tmp_path / ".venv" / "trace"
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    (tmp_path / ".venv" / "bin" / "python").write_text("#!/bin/sh\nexit 1")  # of no use
    (tmp_path / ".venv" / "bin" / "python").chmod(0o755)
    (tmp_path / "pip.py").write_text("if __name__ == '__main__': raise SystemExit('no network')")
    assert "no network" in make(python).stderr

    trace.touch()
    (tmp_path / "pip.py").write_text(IDLE_PIP)
    assert make(python).returncode == 0
    assert not trace.exists()

    trace.touch()
    (tmp_path / ".venv" / ".ready").unlink()  # as in one that the user made
    assert make("false").returncode == 0  # it needs no other Python
    assert trace.exists()
