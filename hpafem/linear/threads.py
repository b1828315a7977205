"""One BLAS thread for the length of a solve.

The matrices are small, so more threads gain nothing; and NumPy's and SciPy's pools, each spinning
while the other works, can make a solve on a busy machine ten times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The limit may be the whole process's. A second solve would note it as the count to go back to,
# so one solve at a time sets and lifts it, and those that overlap it leave it alone.
_LIMITING = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()


@cache
def _controller() -> ThreadpoolController:
    # It finds only the libraries that are loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
