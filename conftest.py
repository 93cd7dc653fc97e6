"""How nbval runs the chapters: through socket files, and each chapter's cells on one worker.

With socket files, kernels that start together cannot pick the same TCP port for their channels.
ipykernel still opens one port on loopback, to collect the output of processes that it forks.
"""

import nbval.kernel
import pytest
from jupyter_client.manager import KernelManager


class _WithSocketFiles(KernelManager):
    def start_kernel(self, **options: object) -> None:
        from bfcore._run.kernel import use_socket_files  # only a run of notebooks needs papermill

        use_socket_files(self)
        super().start_kernel(**options)


nbval.kernel.KernelManager = _WithSocketFiles  # nbval has no setting for this


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Group the cells by notebook."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
