"""Putting a report into a folder without losing anything that is there.

A manifest records a digest of each file written. Only a file that still matches it is ever replaced
or removed, so a user's own files, and their edits to ours, are safe. A swap moves the new manifest
in last. Until then it can be undone from what is on disk, even by the next run after a kill.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from bfcore._errors import InputError

MANIFEST = ".bfcore-report.json"
_SWAP, _LOCK = ".bfcore-swap", ".bfcore-lock"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_inside(folder: Path, name: str) -> bool:
    """Whether a name leads to a place in the folder, by way of no link and no '..'."""
    return (folder / name).resolve() == folder / name and (folder / name).is_relative_to(folder)


def _listed(manifest: Path) -> dict[str, str]:
    try:
        return dict(json.loads(manifest.read_text(encoding="utf-8"))["files"].items())
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _unchanged(folder: Path, listed: dict[str, str]) -> set[str]:
    """Return the listed files that are in the folder, and that nobody has changed."""
    present = (name for name in listed if _is_inside(folder, name) and (folder / name).is_file())
    return {name for name in present if _digest(folder / name) == listed[name]}


def _check_parents(path: Path) -> None:
    for parent in path.parents:
        if parent.exists() and not parent.is_dir():
            raise InputError(f"-o: {parent} is a file, not a folder; choose another place")


def check(output: Path, names: Iterable[str]) -> set[str]:
    """Refuse a folder in which these files would overwrite someone's work; return what is ours."""
    folder = output.resolve()
    listed = _listed(folder / MANIFEST)
    ours = _unchanged(folder, listed)
    # The theme's files are the same in every report, so an edit to one is in the way too.
    assets = (name for name in listed if name.startswith("_static/") and ".." not in name)
    for name in (*(() if listed else (MANIFEST,)), *names, *assets):
        _check_parents(folder / name)
        if name not in ours and (os.path.lexists(folder / name) or not _is_inside(folder, name)):
            raise InputError(
                f"-o: {output / name} was not written by bfcore run, or was changed since; "
                "move it, or choose another folder"
            )
    return ours


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _settle(folder: Path) -> None:
    """Undo a swap that did not finish, and clear away what any swap has left."""
    old, new = folder / _SWAP / "old", folder / _SWAP / "new"
    if (new / MANIFEST).exists():
        for name in _unchanged(folder, _listed(new / MANIFEST)):
            if not (new / name).exists():
                _move(folder / name, new / name)
        for path in [path for path in old.rglob("*") if path.is_file()]:
            if not os.path.lexists(folder / path.relative_to(old)):
                _move(path, folder / path.relative_to(old))
        (new / MANIFEST).unlink()
    for half in filter(Path.exists, (old, new)):
        shutil.rmtree(half)
    with suppress(OSError):
        (folder / _SWAP).rmdir()


@contextmanager
def claimed(output: Path) -> Iterator[None]:
    """Hold a folder for one run, after mending what a killed run left there."""
    from filelock import FileLock, Timeout  # it loads asyncio, which other commands can do without

    folder = output.resolve()
    _check_parents(folder / _LOCK)
    created = list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"-o: another bfcore run is writing to {output}; wait, or choose another folder"
        ) from None
    except OSError as error:
        raise InputError(
            f"-o: {output} cannot be written to ({error.strerror}); choose another folder"
        ) from None
    try:
        _settle(folder)
        yield
    finally:
        with suppress(OSError):  # Windows keeps an open file, and removes this one on release
            (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):  # only a folder that is still empty goes
            for path in created:
                path.rmdir()


def install(pages: Path, output: Path) -> set[str]:
    """Replace the report in ``output`` by ``pages``; on any failure, put the old one back.

    Return the files of the old report that the new one does not have.
    """
    files = sorted(path for path in pages.rglob("*") if path.is_file())
    digests = {path.relative_to(pages).as_posix(): _digest(path) for path in files}
    folder, replaced = output.resolve(), check(output, digests)
    # Plain mkdir gives the files the folder's own permissions, which a temporary folder would not.
    old, new = folder / _SWAP / "old", folder / _SWAP / "new"
    try:
        # Copy to the same disk first, so that the swap is only a moment of renaming.
        for name in digests:
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(pages / name, new / name)
        (new / MANIFEST).write_text(json.dumps({"files": digests}, indent=0), encoding="utf-8")
        for name in sorted(replaced):
            _move(folder / name, old / name)
        for name in digests:
            _move(new / name, folder / name)
        (new / MANIFEST).replace(folder / MANIFEST)
    finally:
        _settle(folder)
    return replaced - digests.keys()
