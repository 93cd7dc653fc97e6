"""What the book's chapters share: their set-up, their ways of showing things, and a simulation."""

from bfcore.notebook._explorer import show_explorer
from bfcore.notebook._setup import data_path, start
from bfcore.notebook._show import chance, glue, say, show_figure, show_table, threshold
from bfcore.notebook._simulation import can_simulate, simulate

__all__ = [
    "can_simulate",
    "chance",
    "data_path",
    "glue",
    "say",
    "show_explorer",
    "show_figure",
    "show_table",
    "simulate",
    "start",
    "threshold",
]
