"""MARK: which elements to refine, from their squared indicators."""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray


def doerfler(indicators: FloatArray, theta: float) -> BoolArray:
    """A smallest set that holds the share theta of the indicators' sum."""
    order = np.argsort(indicators, kind="stable")
    marked = np.empty(len(order), bool)
    marked[order] = np.cumsum(indicators[order]) > (1 - theta) * indicators.sum()
    marked[order[-1]] = True
    return marked


def equidistribution_level(indicators: FloatArray, total: float) -> float:
    """The level t with sum(min(indicator, t)) = total; the total is below the indicators' sum."""
    ordered = np.sort(indicators)
    below = np.append(0, np.cumsum(ordered[:-1]))
    return float(((total - below) / np.arange(len(ordered), 0, -1)).max())
