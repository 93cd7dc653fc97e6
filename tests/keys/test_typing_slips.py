"""What people really type is read, or else refused with its real cause."""

import ast
import re

import click
import pytest

from bfcore import InputError, Study, _cli


@pytest.fixture
def read(tmp_path):
    def study_in(text):
        (tmp_path / "study.yaml").write_text(text + "\n", encoding="utf-8")
        return Study.from_file(tmp_path / "study.yaml")

    return study_in


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("null_rates", "15-35%", (0.15, 0.35)),
        ("null_rates", "1 to 5%", (0.01, 0.05)),
        ("null_rates", "0.15-35%", (0.15, 0.35)),
        ("rates", "(0.2, 0.4)", (0.2, 0.4)),
        ("k", "(null, 1/10)", (None, 0.1)),
        ("looks", "[(10, 10), (27, 27)]", ((10, 10), (27, 27))),
        ("looks", "((10,10),(27,27))", ((10, 10), (27, 27))),
        ("looks", "10, 10; 27, 27", ((10, 10), (27, 27))),
        ("looks", "(10, 10)→(25, 26) (control, treatment)", ((10, 10), (25, 26))),
        ("earlier", "4/19, 7/21; 8/30, 12/33", (((4, 19), (7, 21)), ((8, 30), (12, 33)))),
        ("design_control", "(0,5, 2)", (0.5, 2)),
        ("design_control", "[1/100, 1/2]", (0.01, 0.5)),
        ("design_control", "[3/20, 17/20]", (0.15, 0.85)),
    ],
)
def test_it_is_read_from_a_file_and_from_text(read, key, typed, meant):
    assert getattr(read(f"{key}: {typed}"), key) == getattr(Study(**{key: typed}), key) == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("borrow: [30/120, 0.5]", "historical counts and a weight"),
        ("analysis_control: 7/40, 50%", "historical counts and a weight"),
        ("borrow: 30/120", "no weight"),
        ("borrow: {historical: 30/120}", "lacks its weight"),
        ("design_control: {mean: 0.3}", "lacks its ess"),
        ("design_control: Beta(3, 7", "bracket missing"),
        ("borrow:\n\thistorical: 30/120\n    weight: 0.5", "Line 2 is indented with a tab"),
    ],
)
def test_it_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_text_that_a_comment_cut_short_is_warned_of(read):
    cut, empty = read("title: Trial # two"), read("title: null # none yet")
    assert ([caution.kind for caution in cut._cautions], empty._cautions) == (["comment"], [])


def test_every_prior_that_a_message_offers_works_in_python_and_in_a_file(read):
    with pytest.raises(InputError) as error:
        Study(design_control=3)
    offered = ast.literal_eval(re.search("such as (.*) or a mixture", str(error.value))[1])
    assert len(offered) == 5
    for prior in offered:
        assert read(f"design_control: {prior!r}") == Study(design_control=prior)


def test_counts_without_quotes_get_one_line_in_a_notebook():
    with pytest.raises(InputError, match="the quotes are missing") as error:
        Study().analyse(4 / 10, 2 / 10)
    assert error.value._render_traceback_() == [f"InputError: {error.value}"]


def test_arguments_are_not_expanded_as_wildcards_on_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1").mkdir()
    windows = type("os", (), vars(click.core.os) | {"name": "nt"})
    monkeypatch.setattr(click.core, "os", windows)
    monkeypatch.setattr("sys.argv", ["bfcore", "init", "[1, 3]"])
    assert _cli.main() == 0
    assert (tmp_path / "[1, 3]").is_file()
