"""Showing labelled values: as aligned text in a shell, as a table in a notebook."""

import math
from abc import ABC, abstractmethod
from html import escape

from bfcore._design.rule import Rule
from bfcore._model.hypotheses import Model

Row = tuple[str, str]


def from_log(log_value: float) -> str:
    """Write exp(log_value) to five digits, even where no float could hold it."""
    if abs(log_value) < 700:
        return f"{math.exp(log_value):.5g}"
    exponent = math.floor(log_value / math.log(10))
    digits, _, carry = f"{math.exp(log_value - exponent * math.log(10)):.4e}".partition("e")
    return f"{digits}e{exponent + int(carry):+d}"


def threshold_text(value: float) -> str:
    """Write a threshold as 1/10 where it is the reciprocal of a whole number."""
    inverse = 1 / value
    if 1.5 < inverse < 1e9 and math.isclose(inverse, round(inverse), rel_tol=1e-12):
        return f"1/{round(inverse)}"
    return f"{value:.10g}"


def chance_text(value: float) -> str:
    """Write a probability to four decimals, without rounding it to a false 0 or 1."""
    if 0 < value < 0.00005:
        return "<0.0001"
    return ">0.9999" if 0.99995 <= value < 1 - 1e-12 else f"{value:.4f}"


def claim(model: Model) -> str:
    """Return what a trial declares when BF01 < k: for two of the tests it need not be a benefit."""
    return {"less": "a lower rate", "two-sided": "a difference"}.get(model.test, "efficacy")


def claim_label(model: Model) -> str:
    """Return `claim` as a heading or legend entry."""
    return claim(model).removeprefix("a ")


def setting_rows(title: str | None, model: Model, rule: Rule) -> list[Row]:
    """Return the rows that say in words what is tested, and which way up BF01 is."""
    when = "at any look" if rule.stop_for_efficacy else "at the last look"
    low = f"BF01 (null over alternative) < {threshold_text(rule.k)}"
    return [
        *([("Title", " ".join(title.split()))] if title else []),
        ("H0 (null)", model.h0),
        ("H1 (alternative)", model.h1),
        (f"Declare {claim(model)}", f"{low} {when}"),
        ("End for futility", f"BF01 ≥ {threshold_text(rule.k_f)} at any look"),
    ]


class Displayed(ABC):
    """Gives a record its text and HTML forms."""

    @abstractmethod
    def _rows(self) -> list[Row]:
        """Return the labels and values to show."""

    def _text(self, warnings: bool) -> str:
        rows = [row for row in self._rows() if warnings or row[0] != "Warning"]
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)

    def __repr__(self) -> str:
        return self._text(warnings=True)

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f'<tr><th scope="row" {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>\n'
            for label, value in self._rows()
        )
        # The last two classes keep MathJax from reading dollar signs in a title as maths.
        classes = "dataframe bfcore-record tex2jax_ignore mathjax_ignore"
        return f'<table class="{classes}">\n<tbody>\n{rows}</tbody>\n</table>'
