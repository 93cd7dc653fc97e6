"""Re-running chapters with other studies. These start kernels, and so are the slow tests."""

import csv
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html import unescape
from pathlib import Path

import nbformat
import papermill
import pytest
from helpers import PATIENCE, ROOT
from shared_kernel import Page, SharedKernel, follow_the_study

from bfcore import Study, _shipped
from bfcore._run import jobs
from bfcore._run.kernel import OwnPython
from bfcore._study.chapters import REPORT, chapter_names, example_of, study_of

pytestmark = pytest.mark.slow

CASES = ROOT / "tests" / "cases"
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
    "frequentist, searched": Study(
        **{"power": None, "alpha": None, "k": "auto", "k_f": "auto", "rates": (0.2, 0.45)},
        **{"frequentist_power": 0.8, "frequentist_alpha": 0.05},
    ),
    "one arm, three looks": Study(
        p0=0.3, test="less", k=1 / 10, design_treatment=(1, 9), stages=3, stop_for_efficacy=True
    ),
}


def robust(shapes):
    return {"mixture": [{"weight": 0.8, "prior": shapes}, {"weight": 0.2, "prior": [1, 1]}]}


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    shared = SharedKernel(tmp_path_factory.mktemp("kernel"))
    yield shared
    shared.close()


def job_for(study, chapter):
    (job,) = jobs.plan(study, [chapter], [])
    return job


def run_whole(kernel, job, **options):
    """Run a chapter, and check that it took the job's study whole, or else its own example."""
    page = kernel.run_all(job, **options)
    assert page.errors == []
    assert re.findall(r".{0,80}\b(?:nan|NaN)\b", page.text) == []
    example = example_of(job.chapter)
    expected = study_of(example, example) if page.is_the_example else job.study
    if any("so it was raised" in note for note in page.notes):
        assert page.keys["n_max"] > expected.n_max
        expected = expected.replace(n_max=page.keys["n_max"])
    assert Study(**page.keys) == expected
    if page.is_the_example:
        assert len(page.notes) == 1
    return page


def text_of(page):
    article = re.search(r"<article.*</article>", Path(page).read_text(encoding="utf-8"), re.S)[0]
    return unescape(re.sub(r"<[^>]*>", "", article))


def test_every_chapter_runs_and_renders_with_second_priors(cli):
    Path("study.yaml").write_text(SECOND_PRIORS)
    status, out, err = cli("run", "study.yaml", "--chapter", "all", "-o", "out")
    assert (status, out.strip()) == (0, str(Path("out/index.html"))), err
    for chapter in chapter_names():
        rerun, stored = (
            json.loads((folder / f"{chapter}.ipynb").read_text(encoding="utf-8"))["cells"]
            for folder in (Path("out"), _shipped.BOOK)
        )
        shown, shown_before = (
            [o for c in cells for o in c.get("outputs", ())] for cells in (rerun, stored)
        )
        assert shown != shown_before, chapter
        tags = [tag for cell in rerun for tag in cell["metadata"].get("tags", ()) if "param" in tag]
        assert (tags, len(rerun)) == (["parameters"], len(stored)), chapter
        assert [output for output in shown if output.get("name") == "stderr"] == [], chapter
    for page in ("overview", "calibration", "sensitivity", "your-trial"):
        assert "10→17" in text_of(f"out/{page}.html"), page
        assert "27.71" in text_of(f"out/{page}.html"), page
    # This chapter's prose names that design in every run.
    assert "Design: 10→17 per arm" in text_of("out/riociguat-exact.html")
    # These priors are for two arms. Only the chapter on one arm may turn them down, and says so.
    assert re.findall(r"warning: ([\w-]+): .*its own example", err) == ["single-arm"]
    assert text_of("out/single-arm.html").count("This chapter cannot use your study") == 1
    assert text_of("out/single-arm.html").count("Not your study") > 10
    assert "Not your study" not in text_of("out/calibration.html")


@pytest.mark.parametrize("chapter", chapter_names())
@pytest.mark.parametrize("kind", AWKWARD)
def test_each_chapter_takes_any_study_whole_or_not_at_all(kernel, chapter, kind):
    page = run_whole(kernel, job_for(AWKWARD[kind], chapter))
    assert not (chapter == REPORT and page.is_the_example)


@pytest.mark.parametrize("chapter", chapter_names())
def test_each_chapter_takes_mixtures_and_then_realistic_priors_in_the_same_kernel(kernel, chapter):
    """The second run is a reader's second Run All, after a change of priors."""
    example = example_of(chapter)
    own = study_of(example, example)
    control, treatment = {"mean": 0.2, "ess": 10}, {"mean": 0.45, "ess": 10}
    mixtures = {"design_control": [1, 5], "design_treatment": [5, 1], "design_null": [1, 5]}
    for key in ("borrow",) if own.borrow else ("analysis_control", "analysis_null"):
        mixtures[key] = [1, 2]
    mixtures["analysis_treatment"] = [2, 1]
    realistic = dict.fromkeys(mixtures, (1, 1))
    realistic |= {"design_control": control, "design_treatment": treatment, "design_null": control}
    for keys, is_first in (({k: robust(v) for k, v in mixtures.items()}, True), (realistic, False)):
        job = replace(job_for(None, chapter), study=own.replace(**keys))
        job = replace(job, parameters=json.loads(json.dumps(keys)))
        page = run_whole(kernel, job, afresh=is_first, every_cell=is_first)
        assert not page.is_the_example, page.notes
        assert not any("parameters cell" in note for note in page.notes)


@pytest.mark.parametrize(
    ("case", "chapter", "design"),
    [
        ("mixture", "calibration", "29→92"),
        ("mixture", "single-arm", "29→92"),
        ("harmful-event", "sensitivity", "12→37"),
        ("informed-analysis", "riociguat-exact", "(31, 62)→(60, 120)"),
        ("informed-analysis", "two-stages", "(31, 62) + (29, 58) = (60, 120)"),
        ("harmful-event", "riociguat-exact", "12→37"),
    ],
)
def test_a_page_shows_the_studys_own_design(kernel, case, chapter, design):
    page = run_whole(kernel, job_for(Study.from_file(CASES / f"rerun-{case}.yaml"), chapter))
    assert design in page.text


@pytest.mark.parametrize("chapter", ["index", "one-page", "calibration", "riociguat-exact"])
def test_twenty_against_forty_per_cent_simply_works(kernel, chapter):
    priors = {"design_control": [2, 8], "design_treatment": [4, 6]}
    job = job_for(None, chapter)
    job = replace(job, parameters=priors, study=job.study.replace(**priors))
    page = run_whole(kernel, job, every_cell=True)
    assert not page.is_the_example, page.notes
    assert "69→285" in page.text
    assert "search: global" not in page.text  # advice to run a search that the page has run


def test_while_the_example_stands_in_every_cell_table_and_figure_says_so(kernel):
    def marked(code):
        kernel.run(code, page := Page())
        return ["bfcore_example" in shown["metadata"] for shown in page.outputs if "data" in shown]

    assert kernel.run_all(job_for(AWKWARD["one arm, three looks"], "one-page")).is_the_example
    kernel.run("import pandas, bfcore.plots, bfcore.notebook as book", Page())
    table = "book.show_table(pandas.DataFrame({'a': [1]}))"
    figure = "book.show_figure(bfcore.plots.decisions(result.design, 0), 'caption', 'alt')"
    assert marked("result.design") == [True, False]
    assert marked(f"{table}\n{table}\n{figure}") == [True, False, True, False, True, False, False]
    assert not kernel.run_all(job_for(None, "index"), afresh=False).is_the_example
    assert marked(table) == [False]


def test_a_reports_notebook_runs_again_from_the_readers_study(cli):
    status, _, err = cli("run", CASES / "report-run-again.yaml", "-o", "out")
    assert (status, "web browser" in err) == (0, True)
    assert 'href="protocol.docx"' in Path("out/index.html").read_text(encoding="utf-8")
    notebook = nbformat.read("out/your-trial.ipynb", 4)
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    cell.source = cell.source.replace("'One arm'", "'Edited'")
    papermill.execute_notebook(
        notebook,
        None,
        parameters={"dropout": 0.1, "write_files": 1},
        resources={"metadata": {"path": "."}},
        kernel_manager_class=OwnPython,
        iopub_timeout=PATIENCE,
    )
    again = Study.from_file("result.json")
    own = Study.from_file(CASES / "report-run-again.yaml")
    assert again == own.replace(title="Edited", dropout=0.1)
    assert again.looks == ((13,), (43,))


def test_a_chapter_on_fixed_thresholds_runs_its_example_for_searched_ones(kernel):
    study = Study.from_file(CASES / "rerun-harmful-event.yaml")
    (note,) = run_whole(kernel, job_for(study, "calibration")).notes
    assert "its own example. It needs fixed thresholds." in note


def test_with_no_feasible_design_a_chapter_says_why_and_runs_its_example(kernel):
    study = Study.from_file(CASES / "rerun-infeasible.yaml")
    page = run_whole(kernel, job_for(study, "sensitivity"))
    assert page.is_the_example
    assert "has power 0.0782 (target: at least 0.9)" in page.notes[0]


def test_a_mistyped_prior_shows_its_message_alone_and_stops_the_run(kernel, cli):
    kernel.run_all(replace(job := job_for(None, "lab"), parameters={"design_control": [4]}))
    cells = json.loads(job.source.read_text(encoding="utf-8"))["cells"]
    (set_up,) = (code for cell in cells if "start(globals()" in (code := "".join(cell["source"])))
    reply = kernel.run(set_up, Page())
    assert reply["status"] == "error"  # on which Jupyter ends Run All
    (line,) = reply["traceback"]
    assert line.startswith("InputError: design_control: [4] ")
    assert cli("run", "--chapter", "lab", "-p", "design_control", "[4]", "-o", "out")[0] == 2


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


def test_chapters_run_side_by_side_whatever_the_users_matplotlib_settings(cli, monkeypatch):
    Path("matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\nfont.family: Absent")
    Path("hard.yaml").write_text("power: 0.99\nn_max: 30")
    monkeypatch.setenv("MATPLOTLIBRC", str(Path("matplotlibrc").resolve()))
    command = [sys.executable, "-m", "bfcore", "run", "-o", "out"]
    subprocess.run([*command, "--chapter", "two-stages", "--chapter", "your-trial"], check=True)
    assert Path("out/protocol.docx").exists()
    assert "Figure 4.1" in text_of("out/two-stages.html")
    assert "warning: index: " in cli("run", "hard.yaml", "--chapter", "index", "-o", "out")[2]


def test_a_rerun_leaves_out_only_the_cells_that_do_not_depend_on_the_study():
    cells = ["import math\nstudy = start(globals(), 'name')", "n = 3", "print(math.pi, n)"]
    cells += ["def size():\n    return n * study.n_max", "print(size())"]
    assert follow_the_study(cells) == {0, 1, 3, 4}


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
    assert ignored(Study(), REPORT, "cushion", "0.1") == ["cushion"]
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


def test_a_parameter_that_a_chapter_once_had_is_named_as_unused():
    (job,) = jobs.plan(None, ["thresholds"], [("most_per_arm", "100")])
    assert job.warnings == ("thresholds does not use most_per_arm.",)
