"""Showing labelled values: as aligned text in a shell, as a table in a notebook."""

from abc import ABC, abstractmethod
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

from bfcore._core.rule import EVIDENCE
from bfcore._keys.values import enrolled
from bfcore._study import labels, phrases
from bfcore._study.labels import Row

if TYPE_CHECKING:
    from jinja2 import Environment


class Displayed(ABC):
    """Gives a record its text and HTML forms."""

    @abstractmethod
    def _rows(self) -> list[Row]:
        """Return the labels and values to show, without the warnings."""

    @property
    @abstractmethod
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the record."""

    def _all_rows(self) -> list[Row]:
        return [*self._rows(), *(("Warning", warning) for warning in self.warnings)]

    def __repr__(self) -> str:
        return aligned(self._all_rows())

    def __class_getitem__(cls, study: object) -> type:
        return cls  # a program may be annotated with Result[Study]

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f'<tr><th scope="row" {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>\n'
            for label, value in self._all_rows()
        )
        # The last two classes keep MathJax from reading dollar signs in a title as maths.
        classes = "dataframe bfcore-record tex2jax_ignore mathjax_ignore"
        return f'<table class="{classes}">\n<tbody>\n{rows}</tbody>\n</table>'


def aligned(rows: list[Row]) -> str:
    """Return rows as text in two columns."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


@cache
def _environment() -> "Environment":
    import jinja2  # finding a design needs no template

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(f"bfcore.{name}") for name in ("_study", "_report")]
        ),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {name: f for name, f in vars(phrases).items() if callable(f)}
    environment.filters |= {"fmt": format, "enrolled": enrolled}
    environment.globals |= {"labels": labels, "zip": zip, "EVIDENCE": EVIDENCE}
    return environment


def render(template: str, macro: str, **context: Any) -> str:
    """Return what one macro of a template makes of some records."""
    return str(getattr(_environment().get_template(template).make_module(context), macro)())
