"""REDUCE's count, read off a sequence of reductions."""

import numpy as np
from numpy.typing import ArrayLike


def steps_to_reach(reductions: ArrayLike, rho: float) -> float:
    """When the reductions, the first at step 0, fall to rho; infinite if they never do.

    The count is interpolated in their logarithm, so that rounding up does not blur a fit.
    """
    gained = np.maximum.accumulate(-np.log(np.asarray(reductions, float)))
    return float(np.interp(-np.log(rho), gained, np.arange(len(gained)), right=np.inf))
