"""A stand-in for an array of values at points, which records what NumPy is asked to do with it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hpafem.formulas.expression import OPERATIONS, Expression, apply, number, steps

# Narrower types round or wrap in ways that an expression does not.
_DTYPES = tuple(map(np.dtype, (bool, np.int64, float)))


class Untraceable(BaseException):
    """Not an Exception, so that a callable's own `except` does not carry on along another path."""


class ReadsValues(Untraceable):
    """The callable picks out one point's value, or merges those of all points."""


class _Length:
    """The number of points. As a size it is 1, which broadcasts; it answers no question."""

    def __index__(self) -> int:
        return 1

    def _refuse(self, *_: Any) -> Any:
        raise Untraceable

    __eq__ = __ne__ = __bool__ = _refuse


_REDUCTIONS = {"all", "any", "min", "max", "amin", "amax", "sum", "prod", "mean", "median", "std"}
_REDUCTIONS |= {"norm", "dot", "ptp", "item", "count_nonzero", "allclose"}


def _rounded(a: Expression) -> Expression:
    """A half goes to the even neighbour."""
    low = apply("floor", a)
    is_up = apply(
        "where", apply("equal", a - low, 0.5), apply("mod", low, 2), apply("greater", a - low, 0.5)
    )
    return low + is_up


def _fmod(a: Expression, b: Expression) -> Expression:
    return apply("sign", a) * apply("mod", apply("absolute", a), apply("absolute", b))


def _ignoring_nan(name: str, a: Expression, b: Expression) -> Expression:
    """A test of order fails for NaN alone."""
    has_a, has_b = (apply("greater_equal", value, -np.inf) for value in (a, b))
    return apply("where", has_a, apply("where", has_b, apply(name, a, b), a), b)


def _logaddexp(a: Expression, b: Expression) -> Expression:
    return apply("maximum", a, b) + apply("log1p", apply("exp", -apply("absolute", a - b)))


def _truncated(a: Expression) -> Expression:
    return apply("where", apply("less", a, 0), apply("ceil", a), apply("floor", a))


_UFUNCS: dict[str, Callable[..., Expression]] = {
    **{name: partial(apply, name) for name in OPERATIONS},
    **dict.fromkeys(("positive", "conjugate"), number),
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (np.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / np.pi)),
    "fabs": partial(apply, "absolute"),
    "remainder": partial(apply, "mod"),
    "float_power": partial(apply, "power"),
    "square": lambda a: a * a,
    "exp2": lambda a: number(2) ** a,
    "trunc": _truncated,
    "rint": _rounded,
    "fmod": _fmod,
    "fmax": partial(_ignoring_nan, "maximum"),
    "fmin": partial(_ignoring_nan, "minimum"),
    "logaddexp": _logaddexp,
    "floor_divide": lambda a, b: apply("floor", a / b),
    "heaviside": lambda a, b: apply("where", a, apply("greater", a, 0), b),
    "logical_xor": lambda *pair: apply("not_equal", *(apply("logical_not", a) for a in pair)),
    "expit": lambda a: 1 / (1 + apply("exp", -a)),
}
# What these ufuncs mean where the result is a truth value.
_LOGICAL = {
    "add": "logical_or",
    "bitwise_or": "logical_or",
    "bitwise_and": "logical_and",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


def _refusal(name: str, is_alone: bool) -> Untraceable:
    """`if np.all(x < 0.5): return 0` is a sound shortcut; other reductions mix the points."""
    is_shortcut = is_alone and name in ("all", "any")
    return ReadsValues() if name in _REDUCTIONS and not is_shortcut else Untraceable()


class TracedArray(NDArrayOperatorsMixin):
    """The values of `expression` at all points, or at those that `mask` selects.

    Pairs and tensors are NumPy's own arrays of objects, with a TracedArray in each entry.
    """

    # NumPy's functions that are understood, besides the ufuncs.
    functions: ClassVar[dict[Any, Callable[..., Any]]] = {}
    # Asked what it is, it answers as the real argument would, so that the same branch is taken.
    shape, ndim = (_Length(),), 1
    __class__ = np.ndarray  # type: ignore[assignment]

    def __init__(
        self, expression: Expression, dtype: Any = float, mask: Expression | None = None
    ) -> None:
        if np.dtype(dtype) not in _DTYPES:
            raise Untraceable
        self.expression, self.dtype, self.mask = expression, np.dtype(dtype), mask
        self._is_entry = False

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", (None,))
        if method == "reduce":
            raise ReadsValues
        if method != "__call__" or options or not _is_library_ufunc(ufunc):
            raise Untraceable
        if any(isinstance(value, list | tuple) or _holds_objects(value) for value in inputs):
            if out is not None:
                raise Untraceable
            return ufunc(*map(np.asarray, inputs))
        dtype, name = ufunc(*map(example, inputs)).dtype, ufunc.__name__
        name = _LOGICAL.get(name, name) if dtype.kind == "b" else name
        if name not in _UFUNCS or not isinstance(out, TracedArray | None):
            raise Untraceable
        result = combine(_UFUNCS[name], inputs, dtype)
        if out is None:
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function not in self.functions:
            is_alone = args[:1] and args[0] is self
            raise _refusal(function.__name__, bool(is_alone))
        return self.functions[function](*args, **options)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        # An array of objects would lose the rules for truth values, and the sharing of memory.
        if self.dtype.kind == "b":
            raise ReadsValues
        if dtype not in (None, object) or self.dtype != float or self.mask is not None:
            raise Untraceable
        self._is_entry = True
        holder = np.empty(1, dtype=object)
        holder[0] = self
        return holder

    def __getitem__(self, key: Any) -> "TracedArray":
        if _is_everything(key):
            return self
        if isinstance(key, int | np.integer):
            raise ReadsValues
        return TracedArray(self.expression, self.dtype, self._selection(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_entry:
            raise Untraceable
        new = combine(number, [value], np.result_type(example(value)))
        _common_mask([self[key], value])
        cast = new.astype(self.dtype).expression
        is_whole = _is_everything(key)
        self.expression = (
            cast if is_whole else apply("where", key.expression, cast, self.expression)
        )

    def _selection(self, key: Any) -> Expression:
        is_mask = isinstance(key, TracedArray) and key.dtype.kind == "b"
        if not is_mask or key.mask is not None or self.mask is not None:
            raise Untraceable
        return key.expression

    def astype(self, dtype: Any, copy: bool = True) -> "TracedArray":
        expression, kind = self.expression, np.dtype(dtype).kind
        if np.dtype(dtype) == self.dtype and not copy:
            return self
        if kind == "b" and self.dtype.kind != "b":
            expression = apply("not_equal", expression, 0)
        elif kind == "i" and self.dtype.kind == "f":
            expression = _truncated(expression)
        return TracedArray(expression, dtype, self.mask)

    def copy(self) -> "TracedArray":
        return self.astype(self.dtype)

    def clip(self, *limits: Any, **named: Any) -> Any:
        return self.functions[np.clip](self, *limits, **named)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        # A ufunc on an array of objects calls the method of its own name.
        if name in _UFUNCS and hasattr(np, name):
            return partial(getattr(np, name), self)
        raise _refusal(name, True)

    def _refuse(self, *_: Any) -> Any:
        raise Untraceable

    def __iter__(self) -> Any:
        raise ReadsValues

    __bool__ = __float__ = __int__ = __complex__ = __len__ = _refuse


def combine(rule: Callable[..., Expression], inputs: Sequence[Any], dtype: Any) -> TracedArray:
    """`rule` on the expressions of some traced arrays and numbers."""
    return TracedArray(rule(*map(expression_of, inputs)), dtype, _common_mask(inputs))


def expression_of(value: Any) -> Expression:
    value = _unwrapped(value)
    if isinstance(value, TracedArray):
        return value.expression
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise Untraceable
    return number(value)


def example(value: Any) -> Any:
    """Something of the same type, from which NumPy itself works out the type of a result."""
    value = _unwrapped(value)
    return np.ones(1, value.dtype) if isinstance(value, TracedArray) else value


def _unwrapped(value: Any) -> Any:
    """An array with one entry stands for that entry at every point."""
    is_single = type(value) is np.ndarray and value.shape in ((), (1,))
    return value.flat[0] if is_single else value


def _common_mask(inputs: Sequence[Any]) -> Expression | None:
    masks = [value.mask for value in map(_unwrapped, inputs) if isinstance(value, TracedArray)]
    given = [mask for mask in masks if mask is not None]
    if given and (len(given) < len(masks) or len(set(steps(given)[1])) > 1):
        raise Untraceable
    return given[0] if given else None


def _holds_objects(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype.kind == "O"


def _is_everything(key: Any) -> bool:
    return key is Ellipsis or (isinstance(key, slice) and key == slice(None))


def _is_library_ufunc(ufunc: Any) -> bool:
    """A user's own ufunc may bear any name."""
    if getattr(np, ufunc.__name__, None) is ufunc:
        return True
    import scipy.special

    return getattr(scipy.special, ufunc.__name__, None) is ufunc
