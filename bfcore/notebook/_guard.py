"""Watching a kernel's cells, so that none passes off another study's result as the reader's.

Jupyter's Run All should end at an error, but the kernel drops only the cells that have reached it
by then. The others would run with the study of the run before.
"""

import ast
import re
from collections.abc import Collection
from typing import Any

from IPython.core.getipython import get_ipython

from bfcore._study import chapters
from bfcore.notebook._show import marks

_SET_UP = re.compile(r"\bstart(_with_design)?\(")
_SILENT = ast.Assign | ast.Import | ast.ImportFrom | ast.FunctionDef
_HELD_BACK = (
    "This cell was not run, because your study is not set up. Mend any error at the parameters "
    "above, and then run all cells."
)


def assigned(cell: str) -> set[str]:
    """Return the variables that a cell assigns, or was meant to."""
    try:
        statements = [node for node in ast.parse(cell).body if isinstance(node, ast.Assign)]
    except SyntaxError:
        return set(re.findall(r"(?m)^\s*(\w+) *[=:]", cell))
    nodes = (node for each in statements for target in each.targets for node in ast.walk(target))
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def is_parameters(cell: str, own: Collection[str]) -> bool:
    """Whether a cell assigns most of a chapter's parameters. A kernel is not told a cell's tags."""
    return 2 * len(assigned(cell).intersection(own)) > len(own)


def _shows_nothing(cell: str) -> bool:
    try:
        return all(isinstance(node, _SILENT) for node in ast.parse(cell).body)
    except SyntaxError:
        return True


class Guard:
    """Holds cells back until the study is set up, and marks them while the example stands in."""

    def __init__(self) -> None:
        self.is_ready, self.is_example = True, False
        self._own: Collection[str] = ()
        self._opening: list[str] = []

    def watch(self, chapter: str) -> None:
        """Begin to set a chapter up."""
        self.is_ready = self.is_example = marks.are_on = False
        self._own = chapters.example_of(chapter).keys()
        if shell := get_ipython():
            self._opening = [cell.strip() for cell in chapters.opening_cells(chapter)[:-1]]
            if self._hold_back not in shell.input_transformers_post:
                shell.input_transformers_post.append(self._hold_back)
                shell.events.register("pre_run_cell", self._before)
                shell.events.register("post_run_cell", self._after)

    def _is_below(self, cell: str) -> bool:
        is_above = cell.strip() in self._opening or cell.startswith("# Parameters\n")
        return not (is_above or is_parameters(cell, self._own) or _SET_UP.search(cell))

    def _hold_back(self, lines: list[str]) -> list[str]:
        cell = "".join(lines)
        # A definition or a magic may be just what the reader needs to mend the parameters.
        is_harmless = _shows_nothing(cell) or cell.startswith("get_ipython()")
        if self.is_ready or is_harmless or not self._is_below(cell):
            return lines
        return [f"__import__('bfcore.notebook').notebook.caution({_HELD_BACK!r})\n"]

    def _before(self, info: Any) -> None:
        if is_parameters(info.raw_cell, self._own):
            self.is_ready = False
        marks.are_on = self.is_example and self.is_ready and self._is_below(info.raw_cell)
        marks.is_due = True
        marks.show()

    def _after(self, outcome: Any) -> None:
        if outcome and not outcome.success and _SET_UP.search(outcome.info.raw_cell):
            self.is_ready = False


guard = Guard()
