"""One BLAS thread for the length of a solve.

The matrices are small, so more threads gain nothing; and NumPy's and SciPy's pools, each spinning
while the other works, can make a solve on a busy machine ten times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    # It finds only the libraries that are loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
