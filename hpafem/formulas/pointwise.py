"""The check that a user's callable treats each point of an array by itself."""

from collections.abc import Callable

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError

# A point is tried as an array of this many copies: one might be squeezed, and two look like a pair.
COPIES = 3
# How many points are tried when one number is all that the callable gave for the array.
_MANY = 512
# Iterations and single precision may differ between calls by this share of the largest value.
_RTOL = 1e-6
# Rounding noise is what changes when the points move by this share; a fault is so many times more.
_NUDGE, _NOISE_FACTOR = 1e-12, 100
ARRAYS_HINT = (
    "Each coordinate is an array with an entry for every point, so write x, not x[0]; "
    "np.hypot(x, y), not np.linalg.norm([x, y]); a & b, not np.all([a, b]); and a number, "
    "not x.max()"
)
_WHOLE_HINT = "If it uses np.vectorize, pass otypes=[float], or the first value sets the type. "


def require_pointwise(
    name: str,
    evaluate: Callable[[FloatArray], FloatArray],
    points: FloatArray,
    values: FloatArray,
    is_one_number: bool,
) -> None:
    """Refuse if a point by itself gets other `values` (components, n) than among `points` (n, dim).

    The points with the least and the greatest value are tried: a minimum, maximum, mean or norm
    of the array shows there.
    """
    if is_one_number:
        spread = np.linspace(0, len(points) - 1, min(len(points), _MANY)).astype(int)
        tried = {*spread, *points.argmin(axis=0), *points.argmax(axis=0)}
    else:
        total = values.sum(axis=0, where=np.isfinite(values))
        tried = {total.argmin(), len(total) - 1 - total[::-1].argmax()}
    tolerance = _RTOL * _largest(values)
    for index in sorted(tried):
        among, alone = values[:, index], evaluate(np.tile(points[index], (COPIES, 1)))[:, 0]
        if _agree(among, alone, tolerance):
            continue
        if _agree(among, alone, _NOISE_FACTOR * _noise(evaluate, points, values)):
            continue
        fault = (
            "gives one number for a whole array of points, but is not constant"
            if is_one_number
            else "gives a value at one point that depends on the other points in the array"
        )
        is_cut = _agree(np.trunc(among), alone, 0) or _agree(among, np.trunc(alone), 0)
        hint = _WHOLE_HINT if is_cut and not is_one_number else ""
        raise InputError(
            f"{name} {fault}: at {describe(points[index])} it gives {_shown(alone)} alone and "
            f"{_shown(among)} among others. {hint}{ARRAYS_HINT}"
        )


def describe(point: FloatArray, digits: int = 12) -> str:
    return ", ".join(
        f"{axis} = {value:.{digits}g}" for axis, value in zip("xy", point, strict=False)
    )


def _noise(
    evaluate: Callable[[FloatArray], FloatArray], points: FloatArray, values: FloatArray
) -> float:
    """The rounding error of values that have cancelled; whole numbers, as of a test, have none."""
    if (values == values.round()).all():
        return 0.0
    with np.errstate(invalid="ignore"):
        return _largest(evaluate(points + _NUDGE * (points.mean(axis=0) - points)) - values)


def _largest(values: FloatArray) -> float:
    return float(abs(values).max(where=np.isfinite(values), initial=0))


def _agree(first: FloatArray, second: FloatArray, tolerance: float) -> bool:
    return all(
        a == b or abs(a - b) <= tolerance or (a != a and b != b)
        for a, b in zip(first.tolist(), second.tolist(), strict=True)
    )


def _shown(values: FloatArray) -> str:
    return ", ".join(f"{value:.9g}" for value in values)
