"""Turning a callable made of NumPy's pointwise operations into expressions, by calling it once."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.formulas.expression import Evaluator, Expression, X, Y, apply, steps, substitute
from hpafem.formulas.traced_array import (
    ReadsValues,
    TracedArray,
    Untraceable,
    combine,
    example,
    expression_of,
)

MAX_OPERATIONS = 20_000
# A trace repeats the callable's own operations, so only their last digits may differ: this share
# of the value, plus this share of the largest value.
_RTOL, _SCALE_RTOL = 1e-12, 1e-14


def trace(
    function: Callable[..., Any], dimension: int, shape: tuple[int, ...] = ()
) -> list[Expression] | None:
    """The entries of a result of this shape, row by row; None if there is any doubt.

    Check them with `reproduces` before they are trusted.
    """
    try:
        found = _traced(function, dimension, shape)
    except (Untraceable, Exception):
        return None
    return found if len(steps(found)[0]) <= MAX_OPERATIONS else None


def uses_values(
    function: Callable[..., Any], dimension: int, shape: tuple[int, ...]
) -> bool | None:
    """Whether the callable looks at the values of its arguments; None if a trace cannot tell."""
    try:
        return not all(entry.is_number for entry in _traced(function, dimension, shape))
    except ReadsValues:
        return True
    except (Untraceable, Exception):
        return None


def _traced(
    function: Callable[..., Any], dimension: int, shape: tuple[int, ...]
) -> list[Expression]:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _entries(function(*map(TracedArray, (X, Y)[:dimension])), shape)


def reproduces(expressions: Sequence[Expression], points: FloatArray, values: FloatArray) -> bool:
    """Whether the expressions take the `values` (expressions, n) at the `points` (n, dim)."""
    scale = abs(values).max(axis=1, where=np.isfinite(values), initial=0, keepdims=True)
    found = Evaluator(expressions)(*points.T)
    return np.allclose(found, values, _RTOL, _SCALE_RTOL * scale, equal_nan=True)


def is_traced(value: Any) -> bool:
    return isinstance(value, TracedArray)


def compose(expression: Expression, coordinates: Sequence[Any]) -> Any:
    """The traced result of calling an expression on traced coordinates."""
    return combine(lambda *at: substitute([expression], dict(zip("xy", at)))[0], coordinates, float)


def _entries(value: Any, shape: tuple[int, ...]) -> list[Expression]:
    if not shape:
        if is_traced(value) and value.mask is not None:
            raise Untraceable
        return [expression_of(value)]
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != shape[0]:
        raise Untraceable
    return [entry for part in value for entry in _entries(part, shape[1:])]


def _where(test: Any, then: Any, otherwise: Any) -> Any:
    dtype = np.where(True, example(then), example(otherwise)).dtype
    return combine(partial(apply, "where"), [test, then, otherwise], dtype)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    cases = list(zip(condlist, choicelist, strict=True))
    return reduce(lambda rest, case: _where(case[0], case[1], rest), cases[::-1], default)


def _choose(index: Any, choices: Any) -> Any:
    return _select([index == k for k in range(len(choices))], choices, choices[-1])


def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    tests = [condlist] if is_traced(condlist) else list(condlist)
    if len(funclist) == len(tests) + 1:
        tests.append(~reduce(np.logical_or, tests))
    result = _full_like(x, 0)
    for test, piece in zip(tests, funclist, strict=True):
        result[test] = piece(x[test]) if callable(piece) else piece
    return result


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, bound in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        a = a if limit is None else bound(a, limit)
    return a.copy()


def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    result = a.astype(a.dtype if dtype is None else dtype)
    result[...] = fill_value
    return result


def _round(a: Any, decimals: int = 0) -> Any:
    if a.dtype != float or decimals < 0:
        raise Untraceable
    return np.rint(a * 10.0**decimals) / 10.0**decimals


def _sinc(x: Any) -> Any:
    return _where(x, np.sin(np.pi * x) / (np.pi * x), 1.0)


def _polyval(p: Any, x: Any) -> Any:
    return reduce(lambda value, coefficient: value * x + coefficient, p, _full_like(x, 0))


def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(a - b) <= atol + rtol * abs(b)


def _broadcast_arrays(*arrays: Any) -> Any:
    model = next(filter(is_traced, arrays))
    return tuple(a if is_traced(a) else _full_like(model, a, np.result_type(a)) for a in arrays)


def _stack(arrays: Any, axis: int = 0) -> Any:
    if axis:
        raise Untraceable
    return np.array(list(arrays))


TracedArray.functions |= {
    np.where: _where,
    np.select: _select,
    np.choose: _choose,
    np.piecewise: _piecewise,
    np.clip: _clip,
    np.full_like: _full_like,
    np.zeros_like: lambda a, dtype=None: _full_like(a, 0, dtype),
    np.ones_like: lambda a, dtype=None: _full_like(a, 1, dtype),
    np.empty_like: lambda a, dtype=None: _full_like(a, np.nan, dtype),
    np.copy: TracedArray.copy,
    np.ndim: lambda a: a.ndim,
    np.shape: lambda a: a.shape,
    np.round: _round,
    np.around: _round,
    np.sinc: _sinc,
    np.polyval: _polyval,
    np.isclose: _isclose,
    np.broadcast_arrays: _broadcast_arrays,
    np.stack: _stack,
    np.vstack: _stack,
}
