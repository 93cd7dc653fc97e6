"""The notebooks for students, without solutions, and the lecturer's answer keys."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from bfcore import _shipped
from bfcore._run.kernel import execute

NOT_FOR_STUDENTS = ("teaching.md", "contributing.md")
_LINK_LEFT_OUT = re.compile(rf"\[([^\[\]]+)\]\((?:{'|'.join(NOT_FOR_STUDENTS)})[^)]*\)")


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """Return a notebook with an empty cell in place of each solution, outputs and all."""
    cells, in_solution = [], False
    for cell in notebook.cells:
        text = cell.source if cell.cell_type == "markdown" else ""
        if text.startswith("#### Solution"):
            cells.append(new_code_cell("# Your answer", id=cell.id))
            in_solution = True
        elif not in_solution:
            cells.append(cell)
        elif heading := re.search(r"(?m)^#{1,4} ", text):  # it may follow a solution's last words
            cells.append(new_markdown_cell(text[heading.start() :], id=cell.id))
            in_solution = False
    return nbformat.from_dict(notebook | {"cells": cells})


def write_students(folder: Path) -> None:
    """Write every notebook without its solutions, beside the pages that they link to."""
    folder.mkdir()
    for path in _shipped.BOOK.glob("*.md"):
        if path.name not in NOT_FOR_STUDENTS:
            text = _LINK_LEFT_OUT.sub(r"\1", path.read_text(encoding="utf-8"))
            (folder / path.name).write_text(text, encoding="utf-8")
    for path in _shipped.BOOK.glob("*.ipynb"):
        notebook = without_solutions(nbformat.read(path, 4))
        for cell in notebook.cells:
            cell.source = _LINK_LEFT_OUT.sub(r"\1", cell.source)
        nbformat.write(notebook, folder / path.name)


def write_key(lab: NotebookNode, target: Path) -> NotebookNode:
    """Execute a lab, and write it with its solutions open, to lie beside ``students``."""
    nbformat.write(lab, target)
    execute(target, target, {})
    notebook = nbformat.read(target, 4)
    for cell in notebook.cells:
        cell.metadata.pop("jp-MarkdownHeadingCollapsed", None)
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\]\((?=[\w-]+\.(?:ipynb|md))", "](students/", cell.source)
    nbformat.write(notebook, target)
    return notebook
