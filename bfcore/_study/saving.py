"""Writing new files, whole or not at all."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from bfcore._errors import InputError


def write_new(files: Mapping[Path, bytes]) -> None:
    """Write every one of these files, or else none. An existing file is never touched."""
    with ExitStack() as undo:
        for path, content in files.items():
            try:
                with path.open("xb") as file:
                    undo.callback(path.unlink)
                    file.write(content)
            except FileExistsError:
                raise InputError(
                    f"{path} exists, and is left as it is; give another name"
                ) from None
            except OSError as error:
                cause = f"cannot be written ({error.strerror}), so nothing was saved"
                raise OSError(error.errno, cause, str(path)) from None
        undo.pop_all()
