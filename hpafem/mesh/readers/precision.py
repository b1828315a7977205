"""How far the coordinates in a file may have been rounded, judged from their digits."""

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray

# Coordinates with fewer digits than this were chosen so, and not rounded.
_FEWEST_DIGITS = 5
# From here on, a mesher's own arithmetic is as inexact as the printing.
_MOST_DIGITS = 14
_NOISE = 2e-14
_PARSING = 8 * EPSILON


def last_place(points: FloatArray) -> FloatArray:
    """For each point, the unit of the last digit of its coordinates.

    A file may hold a fixed number of digits, a fixed number of decimals or single precision.
    """
    sizes = np.abs(points)
    largest = max(float(sizes.max()), float(np.finfo(np.float32).tiny))
    unit = np.full(points.shape, _NOISE * largest)
    for scale in (np.maximum(sizes, _NOISE * largest), np.full(points.shape, largest)):
        decade = 10 ** (np.floor(np.log10(scale)) + 1)
        for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
            step = decade / 10**digits
            misfit = np.abs(np.round(points / step) * step - points)
            if (misfit <= _PARSING * np.maximum(sizes, step)).all():
                unit = np.maximum(unit, step)
                break
    single = np.finfo(np.float32)
    if largest < float(single.max) and (np.abs(points.astype(np.float32) - points) <= unit).all():
        unit = np.maximum(unit, float(single.eps) * sizes)
    return np.asarray(unit.max(axis=1))
