"""A progress bar that appears, and costs anything, only once the work has proved slow.

The outermost loop owns the bar, and every step of a loop inside it keeps the bar moving. It shows
no time to go, since a search cannot know when it will end.
"""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")
_patience_seconds = 1.0
_is_wanted = ContextVar("is_wanted", default=True)
_FORMAT = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}{postfix}"


@dataclass(eq=False)
class _Loop:
    label: str
    total: int
    done: int = 0
    start: float = field(default_factory=time.monotonic)
    bar: Any = None


_loops: list[_Loop] = []  # those under way, outermost first


def silence() -> None:
    """Show no bar in this process from now on: in a chapter it would become part of the page."""
    global _patience_seconds
    _patience_seconds = float("inf")


@contextmanager
def shown(wanted: bool) -> Iterator[None]:
    """Allow bars inside the block only if ``wanted``."""
    token = _is_wanted.set(wanted and _is_wanted.get())
    try:
        yield
    finally:
        _is_wanted.reset(token)


def _is_watched() -> bool:
    """Whether standard error is a terminal or a Jupyter cell, and not a file or a pipe."""
    in_jupyter = type(sys.stderr).__module__.startswith("ipykernel")
    return in_jupyter or (sys.stderr is not None and sys.stderr.isatty())


def _draw(outer: _Loop, inner: _Loop) -> None:
    if outer.bar is None:
        from tqdm import tqdm  # importing it takes longer than a usual search

        outer.bar = tqdm(
            desc=outer.label, total=outer.total, bar_format=_FORMAT, miniters=0, leave=False
        )
    detail = "" if inner is outer else f"{inner.label.lower()} {inner.done}/{inner.total}"
    outer.bar.set_postfix_str(detail, refresh=False)
    outer.bar.update(outer.done - outer.bar.n)


def with_progress(items: Iterable[T], label: str, total: int = 0) -> Iterator[T]:
    """Yield the items, with a bar on standard error after the first second.

    Only items that have no length need a ``total``.
    """
    if not (_is_wanted.get() and _is_watched()):
        yield from items
        return
    _loops.append(loop := _Loop(label, len(items) if isinstance(items, Sized) else total))
    try:
        for item in items:
            yield item
            loop.done += 1
            if time.monotonic() - _loops[0].start > _patience_seconds:
                _draw(_loops[0], loop)
    finally:
        _loops.remove(loop)
        if loop.bar is not None:
            loop.bar.close()
