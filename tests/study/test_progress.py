"""The progress bar: where it shows, and what it says."""

import io
import sys

import pytest

from bfcore import _progress
from bfcore._progress import with_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Cell(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture(autouse=True)
def no_patience(monkeypatch):
    monkeypatch.setattr(_progress, "_patience_seconds", -1)


@pytest.mark.parametrize(("kind", "shows"), [(Terminal, True), (Cell, True), (io.StringIO, False)])
def test_a_bar_shows_only_where_somebody_watches(monkeypatch, kind, shows):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    assert list(with_progress("abc", "Letters")) == ["a", "b", "c"]
    assert ("Letters" in stream.getvalue()) == shows


def test_an_inner_loop_moves_the_outer_bar_which_promises_no_time(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    shown = []
    for _ in with_progress(range(5), "Final sizes"):
        for _ in with_progress(range(3), "Interim sizes"):
            shown.append(str(_progress._loops[0].bar))
        break
    assert shown[1].startswith("Final sizes: 0/5")
    assert [text.split(", ")[-1] for text in shown[1:]] == [
        "interim sizes 1/3",
        "interim sizes 2/3",
    ]
    assert "<" not in shown[2]  # tqdm writes the time to go after this sign
    assert _progress._loops == []
