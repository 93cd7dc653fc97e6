"""The commands that need no notebook, and the refusals that come before any notebook starts."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from bfcore import Study
from bfcore._run import kernel
from bfcore._study.saving import write_new
from bfcore.notebook import data_path

RIOCIGUAT = data_path("studies/riociguat.yaml")


def test_design_prints_results_and_warns_apart(cli):
    status, out, err = cli("design", RIOCIGUAT)
    assert status == 0
    assert "10→27 per arm" in out
    assert "n_min" not in out
    assert "warning: n_min binds" in err


def test_design_as_json(cli):
    status, out, _ = cli("design", RIOCIGUAT, "--json")
    assert (status, json.loads(out)) == (0, Study.from_file(RIOCIGUAT).calibrate().to_dict())


def test_no_feasible_design_exits_1(cli):
    Path("hard.yaml").write_text("power: 0.99\nn_max: 30")
    for arguments in (["design", "--plan", "report"], ["run", "-o", "report"]):
        status, out, err = cli(*arguments, "hard.yaml")
        assert (status, out, err.count("\n")) == (1, "", 1)
        assert "power" in err
    assert not Path("report").exists()


def test_analyse_gives_both_orientations_a_sentence_and_the_decision(cli):
    status, out, _ = cli("analyse", RIOCIGUAT, "--control", "38/60", "--treatment", "48/59")
    assert status == 0
    for words in ("0.23136", "4.3222", "times as likely under H1", "inconclusive"):
        assert words in out
    assert cli("analyse", RIOCIGUAT)[1] == out
    stored = json.loads(cli("analyse", RIOCIGUAT, "--json")[1])
    assert stored["counts"] == {"control": "38/60", "treatment": "48/59"}


def test_from_rates_to_a_plan_to_an_analysis(cli):
    assert cli("init", "--rates", "0.2", "0.4", "--alpha", "0.1", "mine.yaml")[0] == 0
    searched = json.loads(cli("design", "mine.yaml", "--plan", "plan.yaml", "--json")[1])
    assert searched["looks"] == [[20, 20], [56, 56]]
    assert round(searched["frequentist"]["expected_n"], 2) == 61.71
    planned = json.loads(cli("design", "plan.yaml", "--json")[1])
    assert (planned["study"]["k"], planned["frequentist"]) == (
        [None, 1.28],
        searched["frequentist"],
    )
    out = cli("analyse", "plan.yaml", "--control", "10/50", "--treatment", "21/50")[1]
    assert re.search(r"if this is look 2 of 2 +Declare efficacy", out)
    assert re.search(r"if this is an unplanned interim look +Continue", out)


@pytest.mark.parametrize("rates", [["0.3"], ["10%", "30%"]])
def test_init_gives_simons_design_for_one_arm(cli, rates):
    assert cli("init", "--p0", "0.1", "--rates", *rates)[0] == 0
    assert Study.from_file("study.yaml").calibrate().design.looks == ((10,), (29,))


@pytest.mark.parametrize(
    ("options", "test", "margin"),
    [
        ("0.25 0.45", "greater", 0),
        ("0.45 0.25", "reduction", 0),
        ("0.25 0.45 --test superiority", "superiority", 0),
        ("0.45 0.25 --test two-sided", "two-sided", 0),
        ("0.25 0.45 --margin 5%", "superiority", 0.05),
        ("0.45 0.25 --margin 0.05", "reduction", 0.05),
        ("0.85 0.85 --margin -0.1", "superiority", -0.1),
        ("0.85 0.83 --margin -0.1", "superiority", -0.1),
        ("0.1 0.1 --margin -0.05 --test reduction", "reduction", -0.05),
        ("0.8 --p0 0.8 --margin -0.1", "superiority", -0.1),
    ],
)
def test_init_chooses_the_test_and_says_so(cli, options, test, margin):
    status, out, err = cli("init", "--rates", *options.split())
    study = Study.from_file("study.yaml")
    assert (status, out) == (0, "study.yaml\n")
    assert (study.test, study.margin, study.hold_alpha) == (test, margin, True)
    assert study.model.is_in_h1(study.rates)
    assert study.model.h1 in err


@pytest.mark.parametrize("command", [["init"], ["design", RIOCIGUAT, "--plan"]])
def test_a_write_that_is_cut_off_leaves_no_file_and_can_be_retried(cli, command):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "bfcore", *command, "new.yaml"],
        capture_output=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
    )
    assert (done.returncode, list(Path().iterdir())) == (2, [])
    assert b"error: new.yaml: cannot be written" in done.stderr
    assert cli(*command, "new.yaml")[0] == 0


def test_files_are_written_together_or_not_at_all(tmp_path):
    with pytest.raises(FileNotFoundError, match="second"):
        write_new({tmp_path / "first": b"1", tmp_path / "absent" / "second": b"2"})
    assert list(tmp_path.iterdir()) == []


def test_a_plan_that_cannot_be_written_fails_before_the_search(cli, monkeypatch):
    monkeypatch.setattr(Study, "calibrate", lambda _: pytest.fail("the search was started"))
    status, _, err = cli("design", RIOCIGUAT, "--plan", "absent/plan.yaml")
    assert status == 2
    assert "plan.yaml: cannot be written" in err


def test_an_old_code_page_gets_ascii_signs():
    command = [sys.executable, "-m", "bfcore", "design", RIOCIGUAT]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert [sign for sign in (b"BF01 >= 3", b"target <= 0.025", b"10->27") if sign not in out] == []
    assert b"?" not in out


def test_a_fault_in_bfcore_has_a_status_of_its_own(cli, monkeypatch):
    monkeypatch.setattr(Study, "calibrate", lambda _: 1 / 0)
    status, _, err = cli("design", RIOCIGUAT)
    assert status == 4
    assert "ZeroDivisionError" in err


def test_init_never_overwrites(cli):
    Path("study.yaml").write_text("mine")
    assert cli("init")[0] == 2
    assert Path("study.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["design", "absent.yaml"], "absent.yaml: cannot be read"),
        (["design"], "STUDY"),
        (["analyse", RIOCIGUAT, "--control", "61/60", "--treatment", "1/2"], "more responders"),
        (["init", "absent/study.yaml"], "absent"),
        (["init", "--rates", "0.2"], "control and the treatment rate"),
        (["init", "--rates", "0.2", "0.4", "--p0", "0.3"], "does not fit"),
        (["init", "--rates", "20", "40"], "did you mean 0.2"),
        (["init", "--rates", "0.2", "0.2"], "--margin -0.1"),
        (["init", "--rates", "0.2", "0.3", "--margin", "0.1"], "outside H1"),
        (["init", "--rates", "0.4", "0.2", "--test", "greater"], "outside H1"),
        (["init", "--rates", "0.2", "0.4", "--test", "greater", "--margin", "0.1"], "superiority"),
        (["init", "--rates", "0.2", "0.4", "--test", "non-inferiority"], "negative margin"),
        (["init", "--rates", "0.1", "--p0", "0.1", "--margin", "-0.2"], "smaller margin"),
        (["init", "--alpha", "0.1"], "needs --rates"),
        (["design", RIOCIGUAT, "--plan", RIOCIGUAT], "is left as it is"),
        (["run", "--chapter", "your-trail", "-o", "out"], "did you mean your-trial?"),
        (["run", "-p", "powr", "0.9", "-o", "out"], "did you mean power?"),
        (["run", "-p", "power", "80", "-o", "out"], "did you mean 0.8"),
        (["run", "-p", "k", "0.1", "-p", "K", "0.2", "-o", "out"], "twice"),
        (["run", "--chapter", "erased-paths", "-p", "trials", "many", "-o", "out"], "trials: many"),
        (["run", "-p", "power=0.9", "-o", "out"], "space"),
        (["run", "-o", RIOCIGUAT], "not a folder"),
    ],
)
def test_bad_input_gets_one_line_before_any_notebook(cli, monkeypatch, arguments, words):
    monkeypatch.setattr(kernel, "execute", lambda *_: pytest.fail("a notebook was started"))
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert list(Path().iterdir()) == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_a_long_search_shows_progress_and_stops_on_ctrl_c(tmp_path):
    study = tmp_path / "long.yaml"
    study.write_text("design_control: [1, 3]\ndesign_treatment: [3, 1]\npower: 0.968\nn_max: 1000")
    screen, terminal = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [sys.executable, "-m", "bfcore", "design", study],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a CI shell ignores it
    ) as process:
        os.close(terminal)
        assert os.read(screen, 12) == b"\rFinal sizes"
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    err = b""
    with suppress(OSError), os.fdopen(screen, "rb", 0) as shown:  # Linux ends with an error
        while part := shown.read(4096):
            err += part
    assert (process.returncode, out) == (130, b"")
    assert err.endswith(b"interrupted\r\n")
    assert b"Traceback" not in err
