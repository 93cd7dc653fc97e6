"""A 90-minute cut of the lab, with a cell after each exercise that checks the student's answers."""

import inspect
import re
import sys
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from teaching import self_check
from teaching.handouts import without_solutions, write_key


class Question(NamedTuple):
    """One line of a self-check.

    Attributes:
        name: Its keyword in the call of ``check``.
        prompt: What the student is asked for.
        answer: The right answer. Students get only its digest.
        code: How the key computes the answer, after the exercise's solution has run.
        decimals: How many decimals count, or None for an answer in words.
    """

    name: str
    prompt: str
    answer: float | str
    code: str
    decimals: int | None = None


def _case(name: str, prompt: str, answer: str) -> Question:
    code = f'best.plan.analyse(*cases["{name}"]).decision'
    return Question(f"case_{name.lower()}", prompt, answer, code)


_DOUBTER = 'riociguat.replace(design_treatment="Beta(2, 1)")'
QUESTIONS = {  # by the name of the exercise, which outlasts its number
    "design": [
        Question("expected_size", "under H0, to one decimal", 38.7, "by_hand", 1),
        Question(
            "power_to_quote", "for the sponsor, to two decimals", 0.2, "best.frequentist.power", 2
        ),
    ],
    "monitor": [
        _case("A", '"continue", "efficacy", "futility" or "inconclusive"', "futility"),
        _case("B", "one of the same four words", "continue"),
        _case("C", "one of the same four words", "efficacy"),
        _case("D", "one of the same four words", "inconclusive"),
        Question(
            "missed_target", '"alpha", "ce_h0" or "power"', "power", "uneven.missed[0].split()[0]"
        ),
    ],
    "doubt the prior": [
        Question(
            "doubted_power",
            "of your design under Beta(2, 1), to two decimals",
            0.74,
            f"{_DOUBTER}.evaluate(best.design.looks).characteristics.power",
            2,
        ),
        Question(
            "doubted_final_size",
            "per arm, of the best design under Beta(2, 1)",
            45,
            f"{_DOUBTER}.calibrate().design.looks[-1][0]",
            0,
        ),
    ],
    "from two rates to a plan": [
        Question("interim_size", "per arm, in the plan", 24, "plan.looks[0][0]", 0),
        Question("final_k", "in the plan, to two decimals", 0.91, "plan.k[-1]", 2),
        Question("may_overrule", '"yes" or "no"', "no", '"no" if plan.binding_futility else "yes"'),
    ],
    "the price of evidence": [
        Question(
            "strong_final_size",
            "per arm, of the design that guarantees strong evidence",
            137,
            'results["Fixed, 1/10 and 3"].design.looks[-1][0]',
            0,
        ),
    ],
}
SECTIONS_LEFT_OUT = ("## Your own trial",)
INTRODUCTION = """\
# A short lab: design a trial

A sponsor has a new drug, and asks how many patients its phase II trial needs. In 90 minutes you
will design that trial, monitor it and doubt its priors. Then you will design an ordinary trial from
two rates. The exercises come from [the full lab](lab.ipynb), and keep their numbers.

Run the next two cells first. Under each exercise there is a cell for your work, and then a cell
that checks your answers. In that cell, replace each `...` with a number, or with a word in quotes,
and run it. It tells you which answers are right, and you can try as often as you like."""


def _checker() -> NotebookNode:
    """Return the folded cell that defines ``check``."""
    expected = "".join(
        f'    "{q.name}": ({q.decimals}, "{self_check.digest(q.name, q.answer, q.decimals)}"),\n'
        for questions in QUESTIONS.values()
        for q in questions
    )
    source = inspect.getsource(self_check).partition("\n\n")[2]
    source = f"# Run this cell to set up the self-checks.\n{source}\n\nEXPECTED |= {{\n{expected}}}"
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})


def _self_check(exercise: str, is_key: bool) -> NotebookNode:
    lines = (
        f"    {q.name}={q.code if is_key else '...'},  # {q.prompt}\n" for q in QUESTIONS[exercise]
    )
    return new_code_cell(f"check(\n{''.join(lines)})", metadata={"tags": ["self-check"]})


def _blocks(lab: NotebookNode) -> Iterator[tuple[str, list[NotebookNode]]]:
    """Yield each section and each exercise, as its heading and its cells."""
    heading, cells = "", []
    for cell in lab.cells:
        if cell.cell_type == "markdown" and re.match(r"#{1,3} ", cell.source):
            yield heading, cells
            heading, cells = cell.source.partition("\n")[0], []
        cells.append(cell)
    yield heading, cells


def _cut(lab: NotebookNode, is_key: bool) -> NotebookNode:
    kept, found = [new_markdown_cell(INTRODUCTION), _checker()], set()
    for heading, cells in _blocks(deepcopy(lab if is_key else without_solutions(lab))):
        if heading.startswith("# "):  # the parameters serve only the students' own trial
            kept += [c for c in cells[1:] if "parameters" not in c.metadata.get("tags", ())]
        elif not heading.startswith("### Exercise"):
            kept += [] if heading in SECTIONS_LEFT_OUT else cells
        elif (exercise := heading.partition(": ")[2]) in QUESTIONS:
            kept += [*cells, _self_check(exercise, is_key)]
            found.add(exercise)
    for exercise in QUESTIONS.keys() - found:
        sys.exit(f'error: the short lab needs the exercise "{exercise}", which lab.ipynb lacks')
    for number, cell in enumerate(kept):
        cell.id = f"cell-{number}"
        cell.source = re.sub(r"(?m)^study = start\(.*", "start({})", cell.source)
        cell.source = cell.source.replace("first four exercises", "first three exercises")
    return nbformat.from_dict(lab | {"cells": kept})


def for_students(lab: NotebookNode) -> NotebookNode:
    """Return the short lab with no solutions, and with its self-checks left blank."""
    return _cut(lab, is_key=False)


def write_checked_key(lab: NotebookNode, target: Path) -> None:
    """Write the short lab's key, or exit if its own answers do not pass the self-checks."""
    key = write_key(_cut(lab, is_key=True), target)
    checks = (cell for cell in key.cells if "self-check" in cell.metadata.get("tags", ()))
    verdicts = [line for cell in checks for line in cell.outputs[-1].text.splitlines()]
    if wrong := [line.partition(":")[0] for line in verdicts if not line.endswith(": right")]:
        sys.exit(f"error: the lab's solutions no longer give the answer to {', '.join(wrong)}")
