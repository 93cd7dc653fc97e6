"""What bfcore raises and warns."""

from typing import Any, NamedTuple


class _PlainError(Exception):
    def _render_traceback_(self) -> list[str]:
        """Make Jupyter show the message alone, since the fault is in the study and not the code."""
        return [f"{type(self).__name__}: {self}"]


class InputError(_PlainError, ValueError):
    """Bad input. The message names the key, the value and the mend."""


class InfeasibleError(_PlainError):
    """No design in the range searched meets every target.

    The message names the targets that the nearest design misses, and what it reaches.
    """


def check_kind(value: object, kind: type, mend: str) -> None:
    """Refuse a study where a result is wanted, and the like."""
    if not isinstance(value, kind):
        raise InputError(f"{kind.__name__.lower()}: a {type(value).__name__} was given; {mend}")


class BuildError(Exception):
    """A report could not be built, for a reason other than bad input."""


class StudyWarning(UserWarning):
    """The result is right, but may not be the one you meant to ask for."""


class Caution(NamedTuple):
    """Something to know before relying on a result: a warning as a record.

    Attributes:
        kind: What it is about, such as ``worst_case``, ``weak_at_rates`` or ``missed``.
        facts: The numbers and names behind it.
    """

    kind: str
    facts: dict[str, Any]
