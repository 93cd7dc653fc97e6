"""A reader who edits a chapter's parameters in JupyterLab, and chooses Run All."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from helpers import PATIENCE

from bfcore import _shipped

CHAPTER = "calibration.ipynb"
PANEL = "jupyterapp.shell.currentWidget"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Serve a copy of the chapter on a free port, with none of the user's settings or kernels."""
    home = tmp_path_factory.mktemp("jupyterlab")
    shutil.copy(_shipped.BOOK / CHAPTER, home)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(home / name) for name in folders}
    environment["JUPYTER_TOKEN"] = token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port=0"]
    command += ["--ip=127.0.0.1", "--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=home, env=environment) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while not list(home.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html")):
                assert server.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.2)
            (record,) = home.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")
            yield f"{json.loads(record.read_text())['url']}lab/tree/{CHAPTER}?token={token}"
        finally:
            server.terminate()


class Reader:
    def __init__(self, page):
        self.page = page
        self.parameters = self.place(lambda cell: "parameters" in cell["metadata"].get("tags", ()))
        self.set_up = self.place(lambda cell: "globals()" in cell["source"])
        self.example = self.cells[self.parameters]["source"]

    @property
    def cells(self):
        return self.page.evaluate(f"{PANEL}.model.toJSON().cells")

    def place(self, is_wanted):
        return next(number for number, cell in enumerate(self.cells) if is_wanted(cell))

    def shown_from(self, number):
        return [output for cell in self.cells[number:] for output in cell.get("outputs", ())]

    def command(self, name):
        """Do as a menu does, and wait until every cell has answered."""
        self.page.evaluate(f"jupyterapp.commands.execute('notebook:{name}').catch(() => 0)")
        self.page.wait_for_function(f"{PANEL}.sessionContext.session.kernel.status == 'idle'")

    def run_all_with(self, lines):
        edit = f"([n, text]) => {PANEL}.model.cells.get(n).sharedModel.setSource(text)"
        self.page.evaluate(edit, [self.parameters, f"{self.example}\n{lines}"])
        self.command("run-all-cells")

    def run_from(self, number):
        self.page.evaluate(f"n => {{ {PANEL}.content.activeCellIndex = n }}", number)
        self.command("run-all-below")

    @property
    def strip(self):
        """The words at the foot of the notebook's window."""
        return self.page.evaluate(f"getComputedStyle({PANEL}.node, '::after').content")


@pytest.fixture(scope="module")
def reader(browser, address):
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto(address)
    page.wait_for_selector(".jp-Notebook")
    page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status == 'idle'")
    yield Reader(page)
    page.close()


def is_held_back(output):
    return "was not run" in output.get("metadata", {}).get("bfcore_caution", "")


def is_mark(output):
    return output.get("metadata", {}).get("bfcore_example", False)


def has_run_through(reader):
    shown = reader.shown_from(0)
    is_clean = not any(is_held_back(output) or "ename" in output for output in shown)
    return is_clean and "The optimum" in str(shown)


def test_after_a_typing_slip_nothing_below_shows_a_result(reader):
    reader.run_all_with("")
    assert has_run_through(reader)
    for slip in ("[3 7]", "[3, -7]", "Beta(3, 7)", "[3, 7"):
        reader.run_all_with(f"design_control = {slip}")
        assert any("ename" in output for output in reader.shown_from(0)), slip
        assert all(map(is_held_back, reader.shown_from(reader.set_up + 1))), slip
        # It is a matter of timing which cells Run All still runs, so run them all on purpose.
        reader.run_from(reader.set_up)
        assert [output.get("ename") for output in reader.cells[reader.set_up]["outputs"]] == [
            "InputError"
        ]
        reader.run_from(reader.set_up + 1)
        below = reader.shown_from(reader.set_up + 1)
        assert below, slip
        assert all(map(is_held_back, below)), slip
    reader.run_all_with("design_control = [1, 5]")
    assert has_run_through(reader)


def test_the_example_is_marked_on_every_screen_until_the_readers_study_runs(reader):
    reader.run_all_with("stages = 3")
    assert has_run_through(reader)
    code = [cell for cell in reader.cells[reader.set_up + 1 :] if cell["cell_type"] == "code"]
    assert all(is_mark(cell["outputs"][0]) for cell in code)
    for share in (0, 0.5, 1):  # Jupyter may take the cells that are out of view off the page
        window = reader.page.locator(".jp-Notebook .jp-WindowedPanel-outer")
        window.evaluate("(node, share) => node.scrollTo(0, share * node.scrollHeight)", share)
        reader.page.evaluate("new Promise(requestAnimationFrame)")
        assert "Not your study" in reader.strip
    reader.run_all_with("")
    assert has_run_through(reader)
    assert not any(map(is_mark, reader.shown_from(0)))
    assert reader.strip == "none"
