"""The report on one trial, which the chapter ``your-trial`` shows section by section."""

from bfcore.notebook.report._page import Report

__all__ = ["Report"]
