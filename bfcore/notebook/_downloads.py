"""The decision table as a CSV file."""

from bfcore import tables
from bfcore._study.result import Result


def decisions_csv(result: Result) -> bytes:
    """Return the decision table, with the study's title on each row if it has one."""
    table = tables.decisions(result.design)
    if title := " ".join((result.study.title or "").split()):
        # A spreadsheet would run a cell that starts with one of these as a formula.
        table["title"] = f"'{title}" if title.startswith(("=", "+", "-", "@")) else title
    text = table.to_csv(index=False, lineterminator="\r\n")
    # Excel needs a byte-order mark to read anything but ASCII.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
