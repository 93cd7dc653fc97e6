"""One BLAS thread while bfcore searches.

A search makes thousands of small matrix products. More threads do not speed those up, and on a
busy machine they spend their time waiting for each other.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)  # finding the libraries takes longer than a small search


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS, and then restore the caller's setting.

    The setting is the whole process's, so only the main thread changes it. Threads that overlap
    would restore each other's limits, and could leave BLAS on one thread for good.
    """
    if threading.current_thread() is threading.main_thread():
        with _controller().limit(limits=1, user_api="blas"):
            yield
    else:
        yield
