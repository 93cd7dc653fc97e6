"""A report never replaces what bfcore did not write, and a failure leaves the old one whole."""

import errno
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock

from bfcore import InputError, Study
from bfcore._errors import BuildError
from bfcore._run import folder, kernel, site


def contents(directory):
    files = (path for path in directory.rglob("*") if path.is_file())
    return {path.relative_to(directory).as_posix(): path.read_text() for path in files}


@pytest.fixture
def install(tmp_path_factory, tmp_path):
    def write(files):
        pages = tmp_path_factory.mktemp("pages")
        for name, text in files.items():
            (pages / name).parent.mkdir(exist_ok=True)
            (pages / name).write_text(text)
        return folder.install(pages, tmp_path / "report")

    write({"index.html": "old", "_images/old.png": "old"})
    return write


@pytest.fixture
def output(tmp_path, install):
    (tmp_path / "report" / "notes.txt").write_text("mine")
    return tmp_path / "report"


def test_a_new_report_replaces_only_the_old_one(install, output):
    assert install({"index.html": "new"}) == {"_images/old.png"}
    found = contents(output)
    assert found.pop(folder.MANIFEST)
    assert found == {"index.html": "new", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["notes.txt", "index.html"])
def test_a_users_file_or_edit_is_never_overwritten(install, output, name):
    (output / name).write_text("my words")
    before = contents(output)
    with pytest.raises(InputError, match=name):
        install({name: "new"})
    assert contents(output) == before


def test_a_manifest_cannot_claim_files_outside_the_folder(install, output):
    outside = output.parent / "outside.txt"
    outside.write_text("old")
    manifest = json.loads((output / folder.MANIFEST).read_text())
    manifest["files"]["../outside.txt"] = manifest["files"]["index.html"]
    (output / folder.MANIFEST).write_text(json.dumps(manifest))
    install({"index.html": "new"})
    assert outside.exists()


NEW = {"index.html": "new", "_images/new.png": "new"}
MOVES = 5  # two files out, two in, and the manifest


def fail_at(monkeypatch, failing, error):
    moves = iter(range(100))

    def failing_once(move):
        def patched(source, target):
            if next(moves) == failing:
                raise error
            return move(source, target)

        return patched

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, failing_once(getattr(Path, name)))


@pytest.mark.parametrize("failing", range(MOVES))
def test_an_interruption_at_any_move_restores_the_old_report(install, output, monkeypatch, failing):
    before = contents(output)
    fail_at(monkeypatch, failing, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        install(NEW)
    assert contents(output) == before


@pytest.mark.parametrize("failing", range(MOVES + 1))
def test_after_a_kill_the_next_run_finds_a_whole_report(install, output, monkeypatch, failing):
    before = contents(output)
    with monkeypatch.context() as killed, suppress(SystemExit):
        killed.setattr(folder, "_settle", lambda _: None)  # a kill leaves no time to tidy up
        fail_at(killed, failing, SystemExit)
        install(NEW)
    with folder.claimed(output):
        folder.check(output, NEW)
    after = contents(output)
    manifest = {folder.MANIFEST: after[folder.MANIFEST]}
    assert after == (before if failing < MOVES else NEW | manifest | {"notes.txt": "mine"})


def test_a_second_run_into_one_folder_is_told_to_wait(output):
    command = [sys.executable, "-m", "bfcore", "run", "-o", output]
    with folder.claimed(output):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "another bfcore run is writing" in done.stderr


@pytest.fixture
def no_chapter_runs(monkeypatch):
    monkeypatch.setattr(kernel, "execute", lambda *_: pytest.fail("a notebook was started"))


@pytest.mark.usefixtures("no_chapter_runs")
@pytest.mark.parametrize("name", ["protocol.docx", "your-trial.html", "search.html", "_static"])
def test_a_file_in_the_way_is_found_before_any_work(cli, output, name):
    (output / name).write_text("mine")
    status, _, err = cli("run", "-o", output)
    assert (status, name in err) == (2, True)


@pytest.mark.usefixtures("no_chapter_runs")
def test_a_folder_that_cannot_be_written_is_found_before_any_work(cli, output, monkeypatch):
    def refuse(*_):  # the tests may run as root, whom no permission stops
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(FileLock, "acquire", refuse)
    status, _, err = cli("run", "-o", output)
    assert (status, "cannot be written to (Permission denied)" in err) == (2, True)


@pytest.fixture
def instant_pages(monkeypatch):
    """Stand in for the kernel and for Sphinx."""

    def execute(_source, target, _parameters):
        target.write_text("{}")
        return []

    def render(stage):
        (stage / "pages").mkdir()
        (stage / "pages" / "two-stages.html").write_text("new")
        return stage / "pages"

    monkeypatch.setattr(kernel, "execute", execute)
    monkeypatch.setattr(site, "_render", render)


@pytest.mark.usefixtures("instant_pages")
def test_a_run_never_loses_its_own_input(cli, install, output):
    stored = json.dumps(Study().evaluate([(5, 5), (9, 9)]).to_dict())
    install({"index.html": "old", "result.json": stored})
    assert cli("run", output / "result.json", "--chapter", "two-stages", "-o", output)[0] == 0
    assert (contents(output)["index.html"], contents(output)["result.json"]) == ("new", stored)
    status, _, err = cli("run", output / "result.json", "-p", "k", "0.2", "-o", output)
    assert (status, "would overwrite" in err) == (2, True)


@pytest.mark.usefixtures("instant_pages")
def test_a_full_disk_gets_one_line_and_costs_no_report(cli, output, monkeypatch):
    before, copy = contents(output), shutil.copyfile

    def filling(source, target, **options):
        if output in Path(target).parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        return copy(source, target, **options)

    monkeypatch.setattr(shutil, "copyfile", filling)
    status, _, err = cli("run", "--chapter", "two-stages", "-o", output)
    assert (status, contents(output)) == (3, before)
    assert "No space left" in err.splitlines()[-1]
    assert len(err) < 300


@pytest.mark.parametrize(("error", "status"), [(BuildError("broke"), 3), (KeyboardInterrupt, 130)])
def test_a_failed_run_leaves_the_old_report_whole(cli, output, monkeypatch, error, status):
    def fail(*_):
        raise error

    before = contents(output)
    monkeypatch.setattr(kernel, "execute", fail)
    assert cli("run", "-o", output)[0] == status
    assert contents(output) == before


@pytest.mark.parametrize(("said", "free"), [("No space left on device", 10**9), ("", 0)])
def test_a_full_temporary_folder_gets_one_line(cli, output, monkeypatch, said, free):
    failed = subprocess.CompletedProcess([], 1, "", f"Traceback (most recent call last):\n{said}")
    monkeypatch.setattr(kernel, "execute", lambda *_: [])
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failed)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    status, _, err = cli("run", "--chapter", "two-stages", "-o", output)
    assert (status, "Traceback" in err) == (3, False)
    assert f"the temporary folder {tempfile.gettempdir()} is full" in err.splitlines()[-1]
