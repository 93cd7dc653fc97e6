"""make lab, on a copy of the book, driven in Chromium."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from helpers import LINKS, PATIENCE, ROOT
from playwright.sync_api import expect

from bfcore import Study

pytestmark = pytest.mark.xdist_group("jupyterlab")  # one server serves them all


def write_monitoring_exercise(path):
    """Write a notebook of the lab's set-up, and of the lines that Exercise 14.2 says to run."""
    lab = nbformat.read(ROOT / "book" / "lab.ipynb", 4)
    (exercise,) = (cell for cell in lab.cells if cell.source.startswith("### Exercise 14.2"))
    (lines,) = re.findall(r"(?s)```python\n(.*?)```", exercise.source)
    set_up = [cell for cell in lab.cells if cell.cell_type == "code"][:2]
    lab.cells = [*set_up, nbformat.v4.new_code_cell(f"best = riociguat.calibrate()\n{lines}")]
    nbformat.write(lab, path)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Start the server for a user who has another kernel called python3, and a broken one."""
    if not shutil.which("make"):
        pytest.skip("make is not on PATH")
    tmp_path = tmp_path_factory.mktemp("lab")
    shutil.copytree(ROOT / "book", tmp_path / "book")
    write_monitoring_exercise(tmp_path / "book" / "monitor.ipynb")
    (kernel := tmp_path / "data" / "kernels" / "python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another Python", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    own = {f"JUPYTER_{name.upper()}_DIR": tmp_path / name for name in ("data", "config", "runtime")}
    own |= {"IPYTHONDIR": tmp_path / "ipython", "JUPYTER_PREFER_ENV_PATH": 0}
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # An empty READY keeps make from installing. CI runs as root.
    command = ["make", "-f", ROOT / "Makefile", "lab", f"BIN={Path(sys.executable).parent}"]
    command += ["READY=", f"OPTIONS=--no-browser --allow-root --ip 127.0.0.1 --port {port}"]
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(
            command,
            cwd=tmp_path,
            env=os.environ | {name: str(value) for name, value in own.items()},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in (said := (tmp_path / "log").read_text()):
            assert server.poll() is None, said
            assert time.monotonic() < deadline, said
            time.sleep(0.1)
        (record,) = (tmp_path / "runtime").glob("jpserver-*.json")
        running = json.loads(record.read_text())
        yield f"{running['url']}?token={running['token']}"
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
        server.wait(PATIENCE)


@pytest.fixture
def page(browser, address):
    """The page that make lab opens, in a window that holds all of it."""
    with browser.new_context(viewport={"width": 1200, "height": 4500}) as context:
        opened = context.new_page()
        opened.goto(address)
        opened.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        yield opened


def test_change_a_prior_run_all_and_read_the_new_number(page):
    chapter = page.locator(".jp-Notebook:visible")
    sentence = chapter.locator(".jp-OutputArea p", has_text="Its parameters give")
    expect(sentence).to_contain_text("10→27")
    # The parameters are the only code on the front page that is not plumbing.
    editor = chapter.locator(".jp-CodeCell .cm-content:visible")
    expect(editor).to_have_count(1)
    assert chapter.locator(".jp-InputPlaceholder:visible").count() > 1

    editor.get_by_text("design_treatment = [3, 1]").click()
    page.keyboard.press("End")
    page.keyboard.press("Shift+Home")
    page.keyboard.insert_text("design_treatment = [5, 1]")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()

    new = Study(design_control=(1, 3), design_treatment=(5, 1), ce_h0=0.6).calibrate()
    assert "10→27" not in str(new.design)
    expect(sentence).to_contain_text(str(new.design))
    expect(sentence).to_contain_text(f"{new.characteristics.expected_n_h0:.2f} patients")
    expect(editor).to_have_count(1)
    expect(chapter.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)

    # A citation opens the references as a page, and not as its source.
    chapter.get_by_role("link", name="Kelter (2026)").first.click()
    page.locator(".jp-MarkdownViewer").get_by_role("heading", name="Kelter 2026b").wait_for()


def test_links_lead_to_their_headings_and_solutions_stay_folded(browser, address):
    with browser.new_context(viewport={"width": 1200, "height": 800}) as context:
        page, opened = context.new_page(), None
        shown = page.locator(".jp-MainAreaWidget:visible")
        for source, words, heading in reversed(LINKS):
            if source != opened:
                page.goto(address.replace("?", f"lab/workspaces/{source[:3]}/tree/{source}?"))
                opened = source
            page.get_by_role("tab", name=source).click()
            shown.get_by_role("link", name=words).first.click()
            target = shown.get_by_role("heading", name=heading).first
            expect(target).to_be_in_viewport()

        expect(shown.get_by_role("heading", name="An ordinary trial")).to_be_visible()
        for last_words in ("The stop for efficacy saves", "All four designs meet"):
            paragraph = shown.locator("p", has_text=last_words)
            expect(paragraph).to_have_count(1)
            expect(paragraph).to_be_hidden()


def test_the_decision_tables_of_the_lab_fit_a_laptop(browser, address):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.goto(address.replace("?", "lab/workspaces/monitor/tree/monitor.ipynb?"))
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        page.get_by_role("columnheader", name="Declare efficacy").first.wait_for()
        for table in page.locator(".jp-OutputArea table").all():
            box = table.bounding_box()
            assert box["x"] + box["width"] <= 1280
