"""numba's compiler, with a cache that can only save time and never stop a program."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """An entry that cannot be read is compiled again; one that cannot be written is not kept."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling lets out whatever the damage happens to raise
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


def njit(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit`, cached wherever numba finds a folder that it may write to."""
    if function is None:
        return partial(njit, **options)
    compiled = numba.njit(**options)(function)
    # Raised where neither the installation nor the user's home is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = _ForgivingCache(function)
    return compiled
