"""Executing chapters with papermill, in kernels of the Python that runs bfcore."""

import logging
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager, KernelManager

from bfcore._errors import BuildError, InfeasibleError, InputError
from bfcore._study.chapters import defaults_of, parameters_cell

RESULT_FILE = "result.pickle"
"""A result that is left beside the notebooks, so that the report need not search for it again."""

_MOST_KERNELS = 4  # each can take some hundreds of megabytes
_LONGEST_SOCKET_FOLDER = 90  # bytes: some systems allow a socket's whole path only 103
_OUTPUT_PATIENCE = 600  # seconds: on a busy machine, output can lag far behind a finished cell
_started: list[Any] = []  # the kernels' processes


def use_socket_files(manager: KernelManager) -> str:
    """Give a kernel a temporary folder, and return it. If possible, its sockets are files there.

    TCP ports are open to the machine's other users, and two kernels can pick the same one.
    """
    folder = tempfile.mkdtemp(prefix="bfcore-")
    weakref.finalize(manager, shutil.rmtree, folder, ignore_errors=True)
    if os.name == "posix" and len(os.fsencode(folder)) <= _LONGEST_SOCKET_FOLDER:
        manager.transport, manager.ip = "ipc", f"{folder}/socket"
    return folder


class OwnPython(AsyncKernelManager):
    """Ignores installed kernels: one called python3 may belong to another environment."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        """Start without the user's startup files and settings, and with no log."""
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}  # chapters run side by side
        environment |= {
            "IPYTHONDIR": use_socket_files(self),
            "PYTHONSTARTUP": "",
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            "BFCORE_RESULT": str(Path(options["cwd"], RESULT_FILE)),
        }
        await super().start_kernel(stderr=DEVNULL, **options | {"env": environment})
        _started.append(self.provisioner.process)  # type: ignore[union-attr]


def _tidy(notebook: Any) -> None:
    """Remove what differs from run to run or from machine to machine: times, paths and versions."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        tags = list(cell.metadata.get("tags", ()))
        cell.metadata = {key: cell.metadata[key] for key in ("mystnb",) if key in cell.metadata}
        if "parameters" in tags:
            cell.metadata["mystnb"] = {"code_prompt_show": "Show the parameters"}
        elif {"hide-input", "hide-cell", "remove-input", "remove-cell"} & set(tags):
            cell.metadata["jupyter"] = {"source_hidden": True}  # Jupyter folds what the book folds
        if {"hide-cell", "remove-cell"} & set(tags):
            cell.metadata["jupyter"]["outputs_hidden"] = True
        if cell.cell_type == "markdown" and cell.source.startswith("#### Solution"):
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        cell.metadata |= {"tags": tags} if tags else {}


def execute(source: Path, target: Path, parameters: Mapping[str, object]) -> list[str]:
    """Run ``source`` with parameters, save it as ``target``, and return its cautions."""
    for chatty in ("papermill", "asyncio"):  # they log tracebacks when Ctrl-C stops the kernel
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    notebook = nbformat.read(source, as_version=4)  # type: ignore[no-untyped-call]
    for cell in notebook.cells:
        # Papermill would add a second cell, which overrides edits to this one, and which it
        # replaces when the notebook is run again.
        if parameters and "parameters" in cell.metadata.get("tags", ()):
            cell.source = parameters_cell({**defaults_of(source.stem), **parameters})
    try:
        notebook = papermill.execute_notebook(
            notebook,
            None,
            progress_bar=False,
            # The option cwd would change the working folder of every thread.
            resources={"metadata": {"path": str(target.parent.resolve())}},
            kernel_manager_class=OwnPython,
            coalesce_streams=True,
            iopub_timeout=_OUTPUT_PATIENCE,
        )
    except papermill.PapermillExecutionError as error:
        known = {"InputError": InputError, "InfeasibleError": InfeasibleError}
        if error.ename in known:
            raise known[error.ename](f"{source.stem}: {error.evalue}") from None
        cause = f"{error.ename}: {error.evalue}"
        raise BuildError(f"{source.stem} failed in cell {error.exec_count} with {cause}") from error
    except TimeoutError as error:  # an OSError, which would pass for a fault of the disk
        raise BuildError(f"{source.stem} did not finish: a cell's output never arrived") from error
    except RuntimeError as error:  # what Jupyter raises for a kernel that dies, early or late
        cause = "its kernel was stopped, or ran out of memory"
        raise BuildError(f"{source.stem} did not finish: {cause} ({error})") from error
    # After Ctrl-C papermill returns what it has, with no error.
    if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
        raise KeyboardInterrupt
    _tidy(notebook)
    nbformat.write(notebook, target)  # type: ignore[no-untyped-call]
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [text for o in outputs if (text := o.get("metadata", {}).get("bfcore_caution"))]


def execute_all(work: Sequence[tuple[Path, Path, Mapping[str, object]]]) -> list[list[str]]:
    """Call `execute` for several chapters side by side. A failure or Ctrl-C stops them all."""
    pool, runs = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_KERNELS)), []
    try:
        runs += [pool.submit(execute, *arguments) for arguments in work]
        for run in as_completed(runs):
            run.result()
        return [run.result() for run in runs]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while any(run.running() for run in runs):  # a kernel may still be starting
            while _started:
                _started.pop().kill()
            time.sleep(0.1)
