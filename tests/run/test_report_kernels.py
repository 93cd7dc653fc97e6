"""The kernels of ``bfcore run``: one search, and a prompt end when one of them fails."""

import json
import os
import pickle
from pathlib import Path

import nbformat
import pytest

from bfcore import Study
from bfcore._errors import BuildError
from bfcore._run import kernel
from bfcore.notebook.report import calibrated

pytestmark = pytest.mark.slow

MIXTURE = {"mixture": [{"weight": 0.8, "prior": [1, 5]}, {"weight": 0.2, "prior": [1, 1]}]}


def notebook(path, code):
    cells = [nbformat.v4.new_code_cell(code)]
    kind = {"name": "python3", "language": "python", "display_name": "Python 3"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kind}), path)
    return path, path, {}


def test_the_page_and_the_files_come_from_the_commands_one_search(cli, monkeypatch):
    # Only the command's own process is patched, so a second search would find 10→17.
    search = Study.calibrate
    monkeypatch.setattr(
        Study, "calibrate", lambda study: marked(search(study.replace(n_min=11)), study)
    )

    def marked(result, study):
        vars(result)["study"] = study
        return result

    Path("study.yaml").write_text("design_control: [1, 5]\ndesign_treatment: [5, 1]\nce_h0: 0.6")
    assert cli("run", "study.yaml", "-o", "out")[0] == 0
    (interim, _), (final, _) = json.loads(Path("out/result.json").read_text())["looks"]
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert interim > 10
    assert (f"{interim}→{final} per arm" in page, "10→17 per arm" in page) == (True, False)
    saved = Path("out/your-trial.ipynb").read_text(encoding="utf-8")
    assert (kernel.RESULT_FILE in saved, list(Path("out").rglob("*.pickle"))) == (False, [])


def test_a_result_is_handed_over_only_for_its_own_study(tmp_path, monkeypatch):
    study = Study(design_control=MIXTURE, design_treatment=(5, 1), n_max=40)
    result, other = study.calibrate(), study.replace(power=0.7)
    (tmp_path / "result").write_bytes(pickle.dumps(result))
    assert calibrated(study).to_dict() == result.to_dict()
    monkeypatch.setenv("BFCORE_RESULT", str(tmp_path / "result"))
    assert calibrated(other).study == other
    monkeypatch.setattr(Study, "calibrate", lambda *_, **__: pytest.fail("it searched again"))
    assert calibrated(study).to_dict() == result.to_dict()


def test_a_killed_kernel_ends_the_run_and_stops_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    work = [
        notebook(tmp_path / "endless.ipynb", "import threading; threading.Event().wait()"),
        notebook(tmp_path / "killed.ipynb", "import os; os.kill(os.getpid(), 9)"),
    ]
    with pytest.raises(BuildError, match="killed did not finish: its kernel was stopped"):
        kernel.execute_all(work)


LATE = """
import time
kernel = get_ipython().kernel
publish = kernel._publish_status
kernel._publish_status = lambda *a, **k: (time.sleep(5 * (a[0] == "idle")), publish(*a, **k))
print("done")
"""


def test_output_that_arrives_late_is_waited_for(tmp_path):
    kernel.execute(*notebook(tmp_path / "late.ipynb", LATE))
    assert nbformat.read(tmp_path / "late.ipynb", 4).cells[0].outputs[0].text == "done\n"


def test_output_that_never_arrives_is_not_blamed_on_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_OUTPUT_PATIENCE", 1)
    lost = "get_ipython().kernel._publish_status = lambda *_, **__: None"
    with pytest.raises(BuildError, match="output never arrived"):
        kernel.execute(*notebook(tmp_path / "lost.ipynb", lost))


def test_a_kernel_opens_no_port_and_ignores_the_users_startup_files(tmp_path, monkeypatch):
    profile = tmp_path / "ipython" / "profile_default"
    (profile / "startup").mkdir(parents=True)
    (profile / "startup" / "mine.py").write_text("mine_from_startup = 1")
    (profile / "ipython_config.py").write_text("c.InteractiveShellApp.exec_lines = ['mine = 1']")
    monkeypatch.setenv("IPYTHONDIR", str(profile.parent))
    monkeypatch.setenv("PYTHONSTARTUP", str(profile / "startup" / "mine.py"))
    code = (
        "print([n for n in dir() if n.startswith('mine')], get_ipython().kernel.parent.transport)"
    )
    kernel.execute(*notebook(tmp_path / "clean.ipynb", code))
    (output,) = nbformat.read(tmp_path / "clean.ipynb", 4).cells[-1].outputs
    assert output.text == f"[] {'ipc' if os.name == 'posix' else 'tcp'}\n"
