"""One datum as the user gave it: a number, formula or callable, or a vector or tensor of them."""

import numbers
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.expression import Expression, number
from hpafem.formulas.formula import Formula
from hpafem.formulas.pointwise import ARRAYS_HINT, COPIES, describe, require_pointwise
from hpafem.formulas.tracing import reproduces, trace, uses_values

Sign = Literal["any", "non-negative", "positive"]

_SHAPE_NAMES = {(): "a scalar", (2,): "a pair", (2, 2): "a scalar or a 2x2 tensor"}
_ASYMMETRY = 1e-12
# The solver squares the data, and the squares must neither overflow nor vanish.
LARGEST, SMALLEST = 1e150, 1e-150
# What NumPy says to code that was written for one number at a time.
_SCALAR_ONLY = "truth value of an array|converted to Python scalars"
_SCALAR_HINT = (
    "; write np.sin(x) for math.sin(x), np.maximum(a, b) for max(a, b), np.where(test, a, b) for "
    "an if, and (a < x) & (x < b) for a < x < b"
)


class TooLarge(InputError):
    """A finite value beyond LARGEST."""


@dataclass(frozen=True)
class GivenDatum:
    """`shape` is (), (2,) or (2, 2); `source` is a float, a callable or nested lists of them."""

    name: str
    shape: tuple[int, ...]
    source: Any
    sign: Sign

    @property
    def is_constant(self) -> bool:
        return _is_constant(self.source)

    def expressions(self, points: FloatArray) -> list[Expression] | None:
        """One for each component of `__call__`, or None if the datum is known only by its values.

        A callable is traced anew each time, since what it refers to may have changed. Its trace
        must give its values at `points` (n, dim), which lie where the datum applies.
        """
        found = _expressions(self.source, self.shape, points.shape[1])
        if found is None:
            return None
        if _has_code(self.source):
            values = self._evaluate(self.source, self.shape, points).reshape(-1, len(points))
            if not reproduces(found, points, values):
                return None
        return [found[0], found[1], found[3]] if self.shape == (2, 2) else found

    def __call__(self, points: FloatArray) -> FloatArray:
        """Checked values, shape (components, n), at points (n, dim); a tensor gives xx, xy, yy."""
        values = self._evaluate(self.source, self.shape, points).reshape(-1, len(points))
        self._require(np.isfinite(values).all(axis=0), "finite", values, points)
        largest = abs(values).max(axis=0)
        self._require(largest <= LARGEST, f"at most {LARGEST:g} in size", values, points, TooLarge)
        if self.is_constant and largest.any():
            self._require(largest >= SMALLEST, f"at least {SMALLEST:g} in size", values, points)
        if self.shape == (2, 2):
            xx, xy, yx, yy = values
            size = np.sqrt(abs(xx)) * np.sqrt(abs(yy))
            self._require(abs(xy - yx) <= _ASYMMETRY * size, "symmetric", values, points)
            definite = (xx > 0) & (yy > 0) & (abs(xy) < size * (1 - 4 * np.finfo(float).eps))
            self._require(definite, "positive definite", values, points)
            return values[[0, 1, 3]]
        if self.sign != "any":
            valid = values[0] > 0 if self.sign == "positive" else values[0] >= 0
            self._require(valid, self.sign, values, points)
        return values

    def _require(
        self,
        valid: Any,
        quality: str,
        values: FloatArray,
        points: FloatArray,
        error: type[InputError] = InputError,
    ) -> None:
        if not valid.all():
            index = np.argmin(valid)
            value = values[:, index].reshape(self.shape).tolist()
            place = "" if self.is_constant else f" at {describe(points[index])}"
            raise error(f"{self.name} must be {quality}, but is {value}{place}")

    def _evaluate(self, source: Any, shape: tuple[int, ...], points: FloatArray) -> FloatArray:
        if not callable(source):
            return self._as_array(source, shape, points)
        value = _call(self.name, source, points)
        values = self._as_array(value, shape, points)
        if _has_code(source) and len(points) > 1:

            def evaluate(at: FloatArray) -> FloatArray:
                return self._as_array(_call(self.name, source, at), shape, at).reshape(-1, len(at))

            is_one_number = _is_one_number(value, shape)
            looks = is_one_number and uses_values(source, points.shape[1], shape)
            flat = values.reshape(-1, len(points))
            require_pointwise(self.name, evaluate, points, flat, looks is not False)
            if looks:
                raise InputError(
                    f"{self.name} looks at the values of its points, yet gives one number for a "
                    f"whole array of them. {ARRAYS_HINT}"
                )
        return values

    def _as_array(self, value: Any, shape: tuple[int, ...], points: FloatArray) -> FloatArray:
        if shape:
            if not is_sequence(value) or len(value) != shape[0]:
                raise self._wrong_shape(value, points)
            return np.stack([self._evaluate(entry, shape[1:], points) for entry in value])
        try:
            array = np.asarray(np.ma.filled(value, np.nan) if np.ma.is_masked(value) else value)
            if array.dtype.kind == "O" and value is not None:
                array = array.astype(float)
        except (TypeError, ValueError, OverflowError):
            raise self._wrong_shape(value, points) from None
        if array.dtype.kind not in "biuf":
            found = "complex values" if array.dtype.kind == "c" else reprlib.repr(value)
            raise InputError(f"{self.name} must be real, but gave {found}")
        if array.shape not in ((), (len(points),)):
            raise self._wrong_shape(array, points)
        return np.broadcast_to(array.astype(float, copy=False), len(points))

    def _wrong_shape(self, value: Any, points: FloatArray) -> InputError:
        found = f"shape {value.shape}" if hasattr(value, "shape") else f"a {type(value).__name__}"
        return InputError(
            f"{self.name} has the wrong shape: it must give {_SHAPE_NAMES[self.shape]}, each entry "
            f"a number or an array shaped like x, but gave {found} for x of shape ({len(points)},)"
        )


def parse_datum(
    name: str, given: Any, shape: tuple[int, ...], sign: Sign, probe: FloatArray
) -> GivenDatum:
    """Read `given` as a datum of this shape; where a tensor is allowed, so is a scalar.

    A callable shows which it is by its value at the point `probe`.
    """
    if shape == (2, 2):
        value = _call(name, given, np.tile(probe, (COPIES, 1))) if callable(given) else given
        if not is_sequence(value) or (callable(given) and len(value) != 2):
            shape = ()
    if shape == (2,) and not is_sequence(given) and not callable(given):
        if _parse(name, given, (), len(probe)) != 0:
            raise InputError(f"{name} must be a pair in 2D, not {reprlib.repr(given)}")
        given = (0, 0)
    return GivenDatum(name, shape, _parse(name, given, shape, len(probe)), sign)


def _parse(name: str, given: Any, shape: tuple[int, ...], dimension: int) -> Any:
    if callable(given):
        return given
    if shape:
        if not is_sequence(given) or len(given) != shape[0]:
            form = "a pair" if shape == (2,) else "a 2x2 tensor"
            raise InputError(f"{name} has the wrong shape: {reprlib.repr(given)} is not {form}")
        if regions := _regions_within(given):
            entry = "(a, b)" if shape == (2,) else "[[a, b], [b, c]]"
            raise InputError(
                f"{name} has regions inside its entries; put the regions outermost, each with all "
                f"its entries, as {{{regions[0]!r}: {entry}, ...}}"
            )
        return [
            _parse(f"{name}[{index}]", entry, shape[1:], dimension)
            for index, entry in enumerate(given)
        ]
    if isinstance(given, str):
        formula = Formula(given, dimension, name)
        return float(formula()) if formula.is_constant else formula
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if not isinstance(given, numbers.Real) or isinstance(given, bool):
        raise InputError(
            f"{name} must be a real number, a formula or a callable, not {reprlib.repr(given)}"
        )
    try:
        return float(given)
    except OverflowError:
        raise InputError(f"{name} must be finite, but is too large for a float") from None


def _regions_within(given: Any) -> list[Any]:
    """The keys of the mappings among the entries of a pair or a tensor."""
    entries = [entry for row in given for entry in (row if is_sequence(row) else [row])]
    return [key for entry in entries if isinstance(entry, Mapping) for key in entry]


def _expressions(source: Any, shape: tuple[int, ...], dimension: int) -> list[Expression] | None:
    if isinstance(source, Formula) and not shape:
        return [source.expression]
    if callable(source):
        return trace(source, dimension, shape)
    if not shape:
        return [number(source)]
    parts = [_expressions(entry, shape[1:], dimension) for entry in source]
    return None if None in parts else [entry for part in parts for entry in part or ()]


def _has_code(source: Any) -> bool:
    """Whether any entry is a callable other than a formula."""
    if isinstance(source, list):
        return any(map(_has_code, source))
    return callable(source) and not isinstance(source, Formula)


def _is_one_number(value: Any, shape: tuple[int, ...]) -> bool:
    """Whether no entry of a callable's result is an array over the points."""
    return all(_is_one_number(entry, shape[1:]) for entry in value) if shape else not np.ndim(value)


def _call(name: str, function: Callable[..., Any], points: FloatArray) -> Any:
    try:
        # The values are checked afterwards, and np.where evaluates the branch it discards.
        with np.errstate(all="ignore"):
            return function(*points.T.copy())
    except MemoryError:
        raise
    except Exception as error:
        arguments = "an array x" if points.shape[1] == 1 else "arrays x, y"
        hint = _SCALAR_HINT if re.search(_SCALAR_ONLY, str(error)) else ""
        raise InputError(
            f"{name} raised {error!r} when called with {arguments} of {len(points)} points, "
            f"the first at {describe(points[0])}{hint}"
        ) from error


def is_sequence(value: Any) -> bool:
    """Whether `value` holds entries; a formula's text does not."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_constant(source: Any) -> bool:
    return all(map(_is_constant, source)) if isinstance(source, list) else not callable(source)
