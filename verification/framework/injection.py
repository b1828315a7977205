"""Putting a bug into the real code for the length of a `with` block."""

import __future__

import ast
import hashlib
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any
from unittest.mock import patch

import numba
from numba.core.caching import NullCache
from numba.extending import is_jitted

from hpafem.base.compiling import njit

Injection = Callable[[], AbstractContextManager[object]]


class StaleBug(Exception):
    """The code that a bug changes is no longer there."""


@dataclass(frozen=True, eq=False)
class Bug:
    """A mistake that someone could make. `description` is a sentence; `inject()` is a context."""

    id: str
    description: str
    inject: Injection


def edit(function: Any, old: str, new: str) -> Injection:
    """`function` compiled again from its source, with the one occurrence of `old` replaced.

    It may be a function, a method, a property or a numba kernel, and every caller sees the change.
    """

    @contextmanager
    def inject() -> Iterator[None]:
        plain = _plain(function)
        code = _edited_code(plain, old, new)
        if is_jitted(function):
            with swap(function, _compiled_like(function, code))():
                yield
        else:
            original, plain.__code__ = plain.__code__, code
            try:
                yield
            finally:
                plain.__code__ = original

    return inject


def swap(original: Any, replacement: Any) -> Injection:
    """A top-level function or class replaced in every module that has imported it."""

    @contextmanager
    def inject() -> Iterator[None]:
        places = [(module, name) for module, name, value in _globals() if value is original]
        if not places:
            raise StaleBug(f"no module has {original!r}")
        names = {name for _, name in places}
        with ExitStack() as stack:
            for module, name in places:
                stack.enter_context(patch.object(module, name, replacement))
            # A compiled caller has the old kernel built in.
            for caller in {value for _, _, value in _globals() if is_jitted(value)}:
                calls = is_jitted(original) and names & {*caller.py_func.__code__.co_names}
                if calls and caller is not replacement and _is_bound(caller):
                    fresh = _compiled_like(caller, caller.py_func.__code__)
                    stack.enter_context(swap(caller, fresh)())
            yield

    return inject


def assign(owner: object, name: str, value: object) -> Injection:
    """A constant of a module, or an attribute of a class, set to `value`."""
    return lambda: patch.object(owner, name, value)


def together(*injections: Injection) -> Injection:
    """One bug that takes several changes."""

    @contextmanager
    def inject() -> Iterator[None]:
        with ExitStack() as stack:
            for injection in injections:
                stack.enter_context(injection())
            yield

    return inject


def forget_results() -> None:
    """Empty the `functools` caches, where results of the correct code could hide a bug."""
    for _, _, value in _globals():
        if callable(value) and hasattr(value, "cache_clear"):
            value.cache_clear()


def _globals() -> list[tuple[ModuleType, str, Any]]:
    return [
        (module, name, value)
        for path, module in list(sys.modules.items())
        if path.startswith(("hpafem", "verification"))
        and not path.startswith(("verification.framework", "verification.bugs"))
        for name, value in vars(module).items()
    ]


def _is_bound(kernel: Any) -> bool:
    return any(value is kernel for _, _, value in _globals())


def _plain(function: Any) -> Any:
    for wrapped in ("py_func", "fget", "func", "__func__"):
        function = getattr(function, wrapped, function)
    return inspect.unwrap(function)


def _compiled_like(kernel: Any, code: CodeType) -> Any:
    """With the kernel's options. numba caches by name, so the name tells the variants apart."""
    plain = kernel.py_func
    function = FunctionType(code, plain.__globals__, None, plain.__defaults__)
    function.__qualname__ = f"{plain.__name__}_{_fingerprint(function)}"
    options = {key: value for key, value in kernel.targetoptions.items() if key != "nopython"}
    compiler: Any = numba.njit if isinstance(kernel._cache, NullCache) else njit
    return compiler(**options)(function)


def _fingerprint(function: Any) -> str:
    """A hash of a kernel's code, and of the kernels and numbers that get compiled into it."""
    code = function.__code__
    used = [function.__globals__.get(name) for name in code.co_names]
    parts = [
        *(_code_parts(x.py_func.__code__, x.py_func.__qualname__) for x in used if is_jitted(x)),
        *(x for x in used if isinstance(x, int | float | tuple)),
    ]
    return hashlib.sha256(repr((_code_parts(code, ""), parts)).encode()).hexdigest()[:12]


def _code_parts(code: CodeType, name: str) -> tuple[object, ...]:
    constants = [_code_parts(x, "") if isinstance(x, CodeType) else x for x in code.co_consts]
    return name, code.co_code, code.co_names, constants


def _edited_code(function: Any, old: str, new: str) -> CodeType:
    lines, first = inspect.getsourcelines(function)
    source = "".join(lines)
    if (count := source.count(old)) != 1:
        raise StaleBug(f"{function.__qualname__} has {old!r} {count} times, not once")
    # The enclosing function gives the new code the free variables of the old.
    header = f"def enclosing({', '.join(function.__code__.co_freevars)}):\n"
    tree = ast.parse(header + textwrap.indent(source.replace(old, new), " "))
    ast.increment_lineno(tree, max(first - 2, 0))
    code = compile(
        tree, function.__code__.co_filename, "exec", __future__.annotations.compiler_flag
    )
    for name in ("enclosing", function.__code__.co_name):
        code = next(x for x in code.co_consts if isinstance(x, CodeType) and x.co_name == name)
    return code
