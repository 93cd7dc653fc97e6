"""How a chapter starts: which variables are keys, and when its own example takes over."""

import json

import matplotlib as mpl
import pytest

from bfcore import InputError, Study, _progress
from bfcore._run import jobs
from bfcore._study import chapters
from bfcore.notebook import _setup, start, start_with_design

CELL = """\
design_control = [1, 3]
design_treatment = [3, 1]
analysis_control = [1, 1]
k = 1 / 10
ce_h0 = 0.6
stages = 2
trials = 100
"""
EXAMPLE = Study(design_control=(1, 3), design_treatment=(3, 1), ce_h0=0.6)
MINE = CELL.replace("[3, 1]", "[5, 1]").replace("100", "7")
MODEST = CELL.replace("[1, 3]", "[2, 8]").replace("[3, 1]", "[4, 6]")


@pytest.fixture(autouse=True)
def notes(monkeypatch):
    """Stand in for a chapter called "small", and collect the boxes that it shows."""
    example = {name: value for name, value in after(CELL).items() if name != "In"}
    for module, name in (
        (chapters, "example_of"),
        (chapters, "defaults_of"),
        (jobs, "defaults_of"),
    ):
        monkeypatch.setattr(module, name, lambda chapter: example)
    monkeypatch.setattr(jobs, "chapter_names", lambda: ["small"])
    monkeypatch.setattr(_setup, "marks", type(_setup.marks)())  # so that no other test is marked
    monkeypatch.setattr(_progress, "silence", lambda: None)
    monkeypatch.setattr(_setup, "caution", (shown := []).append)
    with mpl.rc_context():
        yield shown


def after(*cells):
    """Return a kernel's variables once it has run some cells."""
    variables = {}
    for cell in cells:
        exec(cell, {}, variables)
    return variables | {"In": ["", *cells, "study = start(globals())"]}


def injected(parameters):
    return "# Parameters\n" + "".join(f"{k} = {v!r}\n" for k, v in parameters.items())


def written_for(study, *overrides):
    (job,) = jobs.plan(study, ["small"], overrides)
    return chapters.parameters_cell(job.parameters)


def run_with(study, *overrides):
    return after(written_for(study, *overrides))


@pytest.mark.parametrize(
    "cells",
    [
        [CELL + "margin, test = 0.1, 'superiority'"],
        [CELL, injected({"margin": 0.1, "test": "superiority"})],
    ],
    ids=["by hand", "by papermill"],
)
def test_a_key_that_the_cell_lacks_can_be_added(cells, notes):
    assert start(after(*cells), "small") == EXAMPLE.replace(margin=0.1, test="superiority")
    assert notes == []


def test_a_misspelt_key_is_refused_but_a_readers_own_variable_is_not():
    with pytest.raises(InputError, match="desing_null: unknown key; did you mean design_null"):
        start(after(CELL + "desing_null = [2, 8]"), "small")
    cell = "weight = 10\n" + CELL + "design_null = [0.2 * weight, 0.8 * weight]"
    assert start(after(cell), "small").design_null == (2, 8)


@pytest.mark.parametrize("again", [[CELL], []], ids=["Run All", "the set-up cell alone"])
def test_a_scratch_variable_is_no_key(again, notes):
    assert start(after(CELL, "title = 'A plot'\nsearch = len", *again), "small") == EXAMPLE
    (note,) = notes
    assert "title, search" in note


def test_a_line_that_is_deleted_from_the_cell_no_longer_counts():
    assert start(after(CELL + "power = 0.9", CELL), "small") == EXAMPLE


def test_with_no_chapter_or_no_history_every_key_counts():
    assert start({"power": 0.9, "other": 1}) == Study(power=0.9)
    assert start({"power": 0.9, "other": 1}, "small") == Study(power=0.9)


@pytest.mark.parametrize(
    "keys", [{"borrow": [4, 16]}, {"posterior_efficacy": 0.95}, {"timing": [0.3, 0.6]}], ids=str
)
def test_a_key_that_was_left_alone_gives_way(keys):
    expected = EXAMPLE.replace(**keys)
    assert start(after(CELL, injected(keys)), "small") == expected
    assert start(run_with(expected), "small") == expected


def test_two_keys_that_the_reader_set_must_agree():
    with pytest.raises(InputError, match="contradicts posterior_efficacy"):
        start(after(CELL + "k = 1 / 30\nposterior_efficacy = 0.95"), "small")


def test_keys_that_a_file_leaves_out_take_the_defaults_and_not_the_example():
    assert start(run_with(Study(power=0.9)), "small") == Study(power=0.9)
    assert start(run_with(None, ("power", "0.9")), "small") == EXAMPLE.replace(power=0.9)


def test_a_historical_prior_keeps_its_source():
    study = Study(design_control={"historical": "20/100", "weight": 0.5})
    assert start(run_with(study), "small").design_control.source == (20, 100, 0.5)


@pytest.mark.parametrize(
    ("need", "keys"),
    [
        ("two arms", {"p0": 0.2}),
        ("fixed thresholds", {"k": "auto"}),
        ("fixed thresholds", {"k_f": None}),
        ("two looks", {"stages": 3}),
        ("two looks", {"looks": [[10, 10]]}),
        ("no margin", {"test": "superiority", "margin": 0.1}),
        ("one of the paper's four tests", {"test": "reduction"}),
        ("a binding stop for futility only", {"stop_for_efficacy": True}),
        ("a binding stop for futility only", {"k": [0.01, 0.1]}),
        ("a binding stop for futility only", {"k_f": [None, 3]}),
        ("a binding stop for futility only", {"binding_futility": False}),
    ],
    ids=str,
)
def test_a_need_that_is_not_met_brings_back_the_whole_example(need, keys, notes):
    mine = start(after(MINE), "small", needs=[need])
    assert (mine.design_treatment, notes) == ((5, 1), [])
    variables = after(MINE, injected(keys))
    assert start(variables, "small", needs=[need]) == EXAMPLE
    assert variables["trials"] == 100
    (note,) = notes
    assert f"own example. It needs {need}." in note


@pytest.mark.parametrize(
    ("line", "reason"), [("n_max = 12", "No design up to"), ("power = 0.97", "a small trial")]
)
def test_with_no_design_or_too_large_a_one_the_example_runs(line, reason, notes):
    small = [("a small trial", lambda result: max(result.design.looks[-1]) <= 30)]
    assert start_with_design(after(MINE), "small", design_needs=small).study != EXAMPLE
    result = start_with_design(after(MINE + line), "small", design_needs=small)
    assert (result.study, result.design.looks) == (EXAMPLE, ((10, 10), (27, 27)))
    (note,) = notes
    assert reason in note


def test_a_chapter_that_cannot_search_thresholds_says_where_to_do_so(notes):
    start_with_design(after(MINE + "n_max = 12"), "small", needs=["fixed thresholds"])
    assert "To search the thresholds, use the chapter your-trial" in notes[0]


def kinds_of(result):
    return {caution.kind for caution in result.cautions}


def test_n_max_is_raised_until_it_no_longer_binds(notes):
    result = start_with_design(after(MODEST), "small")
    assert (result.design.looks, result.study.n_max) == (((69, 69), (285, 285)), 300)
    assert "n_max_may_bind" not in kinds_of(result)
    (note,) = notes
    assert note.endswith("raised to 300.")
    assert start(after(MODEST), "small", needs=[("a design", Study.calibrate)]) == result.study
    assert start(after(MODEST), "small").n_max == 200  # the report never raises it


def test_n_max_is_raised_for_the_cushion_of_the_two_step_search():
    result = start_with_design(after(MODEST + "search = 'anchor'\ncushion = 0.03"), "small")
    assert result.study.design_control == (2, 8)
    assert result.design.looks[-1][0] > 300


def test_n_max_is_raised_only_as_far_as_the_chapter_can_go(notes):
    result = start_with_design(after(MODEST), "small", needs=[("few", lambda s: s.n_max <= 250)])
    assert result.study.n_max == 242
    assert "may still exclude" in notes[0]


@pytest.mark.parametrize("line", ["", "n_max = 150"])
def test_advice_that_the_chapter_cannot_follow_names_the_page_that_can(line, notes):
    needs = [("few", lambda study: study.n_max <= 200)]
    assert start_with_design(after(MODEST + line), "small", needs=needs).study == EXAMPLE
    assert "But this chapter needs few. For your study, use the chapter your-trial" in notes[0]


def test_an_n_max_that_the_reader_set_is_kept(notes):
    assert start_with_design(after(MODEST + "n_max = 200"), "small").study == EXAMPLE
    assert "Raise n_max to 242" in notes[0]
    assert "But this chapter" not in notes[0]


def test_a_file_that_sets_no_n_max_lets_a_chapter_with_its_own_raise_it():
    chapters.example_of("small")["n_max"] = 250
    study = EXAMPLE.replace(design_control=(2, 8), design_treatment=(4, 6))
    assert start_with_design(run_with(study), "small").study == study.replace(n_max=300)
    assert start_with_design(run_with(study, ("n_max", "200")), "small").design.looks[-1] == (
        27,
        27,
    )


@pytest.mark.parametrize("slip", ["[3 7]", "[3, 7", "Beta(3, 7)", "{mean: 0.3, ess: 10}"])
@pytest.mark.parametrize("earlier", [[], [MINE]], ids=["first run", "second run"])
def test_a_parameters_cell_that_failed_is_refused(slip, earlier):
    variables = after(*earlier)
    variables["In"].append(CELL.replace("[3, 1]", slip))
    with pytest.raises(InputError, match="the parameters cell failed"):
        start(variables, "small")


def test_a_parameters_cell_that_was_never_run_is_refused():
    with pytest.raises(InputError, match="has not been run"):
        start(after(), "small")


@pytest.mark.parametrize("name", chapters.RETIRED)
def test_a_retired_parameter_is_accepted_by_both_routes(name, notes):
    assert start(after(CELL, injected({name: [0.5, 1]})), "small") == EXAMPLE
    assert notes == [f"This chapter does not use {name}."]
    assert start(run_with(None, (name, "[0.5, 1]")), "small") == EXAMPLE


@pytest.mark.parametrize(
    ("key", "before", "now"),
    [("borrow", [4, 16], [2, 8]), ("posterior_efficacy", 0.95, 0.9), ("timing", [0.3, 0.6], [0.5])],
)
def test_a_written_cell_can_be_edited_where_one_key_implies_another(key, before, now):
    cell = written_for(Study(**{key: before}))
    assert start(after(f"{cell}\n{key} = {now}"), "small") == Study(**{key: now})


def test_a_stored_design_is_kept_until_a_key_that_chose_it_changes(tmp_path):
    study = Study(p0=0.2, design_treatment=(3, 3), k="auto", k_f="auto", n_max=60)
    # No search would choose this design, so it can only come from the file.
    other = study.replace(looks=[30, 55]).calibrate()
    stored = other.to_dict() | {"study": study.to_dict()}
    (tmp_path / "result.json").write_text(json.dumps(stored))
    variables = run_with(Study.from_file(tmp_path / "result.json"), ("title", "Mine"))
    assert start_with_design(variables, "small").design == other.design
    changed = start_with_design(variables | {"n_max": 59}, "small")
    assert changed.design == study.replace(n_max=59).calibrate().design != other.design
