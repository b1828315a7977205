"""Verdicts on inequalities, and the growth of what they bound."""

import numpy as np
from numpy.typing import ArrayLike

from verification.framework import Verdict


def ratio_verdict(worst: float, others_hold: bool = True) -> Verdict:
    """For the largest quantity / bound; a bound never approached within a half is not sharp."""
    if not (worst <= 1 + 1e-9 and others_hold):
        return Verdict.FAILS
    return Verdict.HOLDS if worst >= 0.5 else Verdict.NOT_SHARP


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """Of the least-squares line."""
    return float(np.polyfit(np.asarray(x, float), np.asarray(y, float), 1)[0])
