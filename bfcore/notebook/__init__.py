"""What the book's chapters share: their set-up, their ways of showing things, and a simulation."""

from bfcore._study.phrases import chance_text as chance
from bfcore._study.phrases import claim
from bfcore._study.phrases import from_log as bayes_factor
from bfcore._study.phrases import threshold_text as threshold
from bfcore.notebook._explorer import show_explorer
from bfcore.notebook._setup import data_path, design_or_none, start, start_with_design, two_looks
from bfcore.notebook._show import caution, glue, say, show_agreement, show_figure, show_table
from bfcore.notebook._simulation import can_simulate, simulate

__all__ = [
    "bayes_factor",
    "can_simulate",
    "caution",
    "chance",
    "claim",
    "data_path",
    "design_or_none",
    "glue",
    "say",
    "show_agreement",
    "show_explorer",
    "show_figure",
    "show_table",
    "simulate",
    "start",
    "start_with_design",
    "threshold",
    "two_looks",
]
