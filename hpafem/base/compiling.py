"""numba's compiler, with a cache that can only save time and never stop a program."""

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _ForgivingCache(FunctionCache):
    """An entry that cannot be read is compiled again; one that cannot be written is not kept."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # numba watches only the function's own file, but compiles in its siblings' functions too.
        return super()._index_key(signature, codegen), _kernel_sources(self._py_func.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first load all of its compiler, which takes longer than a small solve.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling lets out whatever the damage happens to raise
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


@cache
def _kernel_sources(module: str) -> int:
    """A checksum of the files with compiled functions in this module's package."""
    files = sorted(Path(str(sys.modules[module].__file__)).parent.glob("*.py"))
    return zlib.crc32(b"".join(text for file in files if b"njit" in (text := file.read_bytes())))


def njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit`, cached wherever numba finds a folder that it may write to."""
    if function is None:
        return partial(njit, **options)
    compiled = numba.njit(**options)(function)
    # Raised where neither the installation nor the user's home is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = _ForgivingCache(function)
    return compiled


@contextmanager
def interruptible() -> Iterator[None]:
    """An interrupt that arrives in compiled code may come out as a SystemError; undo that."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise (cause if isinstance(cause, KeyboardInterrupt) else error) from None


def inner_njit(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls, and that allocates nothing.

    Without wrappers for Python or reference counts it compiles and runs faster. Its callers'
    cache holds it. A division by zero gives what NumPy's does.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)
