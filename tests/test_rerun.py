"""Re-running chapters with other studies. These start kernels, and so are the slow tests."""

import csv
import json
import re
import shutil
import subprocess
import sys
from html import unescape
from pathlib import Path

import pytest

from bfcore import Study, _shipped
from bfcore._run import jobs, kernel
from bfcore._study.chapters import chapter_names, fit

ROOT = Path(__file__).parents[1]
SECOND_PRIORS = "design_control: Beta(1, 5)\ndesign_treatment: Beta(5, 1)\nce_h0: 0.6\n"
TITLE = "=<script>alert(1)</script> $x$ {glue}`a` \"'\\ *é* 🙂\n# next"
AWKWARD = {
    "unequal, superiority": Study(
        test="superiority",
        design_control=(0.5, 2.5),
        design_treatment=(3.5, 1.5),
        analysis_control=(0.5, 0.5),
        design_null_control=(2, 1),
        allocation=(1, 2),
        alpha=None,
        n_max=60,
    ),
    "realistic": Study(
        design_control={"mean": 0.2, "ess": 20},
        design_treatment={"mean": 0.4, "ess": 20},
        design_null={"mean": 0.2, "ess": 20},
        rates=(0.2, 0.4),
        power=0.7,
        n_max=250,
    ),
    "frequentist, searched": Study(
        **{"power": None, "alpha": None, "k": "auto", "k_f": "auto", "rates": (0.2, 0.45)},
        **{"frequentist_power": 0.8, "frequentist_alpha": 0.05},
    ),
    "one arm, three looks": Study(
        p0=0.3, test="less", k=1 / 10, design_treatment=(1, 9), stages=3, stop_for_efficacy=True
    ),
}


def text_of(page):
    article = re.search(r"<article.*</article>", Path(page).read_text(encoding="utf-8"), re.S)[0]
    return unescape(re.sub(r"<[^>]*>", "", article))


@pytest.mark.parametrize("chapter", chapter_names())
def test_each_chapter_runs_and_renders_with_second_priors(cli, chapter):
    Path("study.yaml").write_text(SECOND_PRIORS)
    status, out, err = cli("run", "study.yaml", "--chapter", chapter, "-o", "out")
    assert (status, out.strip()) == (0, str(Path("out/index.html"))), err
    rerun, stored = (
        json.loads((folder / f"{chapter}.ipynb").read_text(encoding="utf-8"))["cells"]
        for folder in (Path("out"), _shipped.BOOK)
    )
    shown, shown_before = (
        [o for c in cells for o in c.get("outputs", ())] for cells in (rerun, stored)
    )
    assert shown != shown_before
    assert [output for output in shown if output.get("name") == "stderr"] == []
    if chapter == "riociguat-exact":  # its table of optima holds this design in every run
        sentence = "The best design is 10→17 per arm, and it expects 27.71 patients"
        assert sentence in " ".join(text_of("out/index.html").split())
    if chapter in ("index", "calibration", "your-trial"):
        assert "10→17" in text_of("out/index.html")
        assert "27.71" in text_of("out/index.html")


@pytest.mark.parametrize("chapter", chapter_names())
@pytest.mark.parametrize("kind", AWKWARD)
def test_each_chapter_takes_any_study(chapter, kind, tmp_path):
    (job,) = jobs.plan(AWKWARD[kind], [chapter], [])
    kernel.execute(job.source, tmp_path / "run.ipynb", job.parameters)
    cells = json.loads((tmp_path / "run.ipynb").read_text(encoding="utf-8"))["cells"]
    data = [o.get("data", o) for cell in cells for o in cell.get("outputs", ())]
    words = " ".join(str(form) for each in data for kind, form in each.items() if "png" not in kind)
    assert re.findall(r"[ >](?:nan|NaN)\b|stderr", words) == []


def test_a_report_holds_the_result_and_keeps_a_title_as_text(cli):
    Path("study.json").write_text(json.dumps({"title": TITLE, "design_treatment": [5, 1]}))
    assert cli("run", "study.json", "-p", "design_control", "Beta(1, 5)", "-o", "out")[0] == 0
    expected = Study(title=TITLE, design_control=(1, 5), design_treatment=(5, 1))
    assert json.loads(Path("out/result.json").read_text()) == expected.calibrate().to_dict()
    one_line = " ".join(TITLE.split())
    assert one_line in " ".join(text_of("out/index.html").split())
    assert "<script>alert" not in Path("out/index.html").read_text(encoding="utf-8")
    with Path("out/decisions.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {row["title"] for row in csv.DictReader(file)} == {f"'{one_line}"}


def test_keys_that_a_chapter_sets_aside_are_named_on_its_page_and_in_the_terminal(cli):
    Path("study.yaml").write_text("p0: 0.1\ndesign_treatment: [5, 1]\ntest: reduction")
    err = cli("run", "study.yaml", "--chapter", "two-stages", "-o", "out")[2]
    for text in (err, text_of("out/index.html")):
        assert "cannot use your test, p0" in text
    keys, set_aside = fit("calibration", {"k": "auto", "design_treatment": (5, 1), "title": "Mine"})
    assert (keys["k"], keys["design_treatment"], set_aside) == (0.1, (5, 1), ("k",))


def test_chapters_run_side_by_side_whatever_the_users_matplotlib_settings(cli, monkeypatch):
    Path("matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\nfont.family: Absent")
    Path("hard.yaml").write_text("power: 0.99\nn_max: 30")
    monkeypatch.setenv("MATPLOTLIBRC", str(Path("matplotlibrc").resolve()))
    command = [sys.executable, "-m", "bfcore", "run", "-o", "out"]
    subprocess.run([*command, "--chapter", "two-stages", "--chapter", "your-trial"], check=True)
    assert Path("out/protocol.docx").exists()
    assert "Figure 4.1" in text_of("out/two-stages.html")
    assert "warning: index: " in cli("run", "hard.yaml", "--chapter", "index", "-o", "out")[2]


def test_a_stray_notebook_is_no_chapter(monkeypatch, tmp_path):
    shutil.copytree(_shipped.BOOK, tmp_path / "book")
    (tmp_path / "book" / "Untitled.ipynb").write_text("{}")
    names = chapter_names()
    monkeypatch.setattr(_shipped, "BOOK", tmp_path / "book")
    assert len(jobs.plan(None, ["all"], [])) == len(names)


def test_ignored_keys_are_judged_after_the_overrides():
    def ignored(study, chapter, *override):
        (job,) = jobs.plan(study, [chapter], [override])
        return [warning.split()[0] for warning in job.warnings]

    assert ignored(Study(), "index", "cushion", "0.1") == ["cushion"]
    assert ignored(Study(cushion=0.1), "index", "search", "anchor") == []
    assert ignored(None, "calibration", "cushion", "0.1") == []


def test_all_chapters_begin_with_the_report():
    names = [job.chapter for job in jobs.plan(None, ["all"], [])]
    assert names[0] == "your-trial"
    assert sorted(names) == sorted(path.stem for path in (ROOT / "book").glob("*.ipynb"))


def test_a_changed_number_fails_nbval(tmp_path):
    stored = (_shipped.BOOK / "index.ipynb").read_text(encoding="utf-8")
    (tmp_path / "index.ipynb").write_text(stored.replace("38.72", "38.73"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "index.ipynb"]
    command += ["--nbval-sanitize-with", ROOT / "tests" / "nbval.cfg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert b"Cell outputs differ" in done.stdout


@pytest.mark.parametrize("chapter", chapter_names())
def test_stored_outputs_hold_no_times_or_machine_paths(chapter):
    stored = (_shipped.BOOK / f"{chapter}.ipynb").read_text(encoding="utf-8")
    traces = r"\d\d:\d\d:\d\d|-packages|kernel_\d| at 0x|\"papermill\"|\"execution\""
    assert re.findall(f"{traces}|{re.escape(ROOT.as_posix())}/", stored) == []
