"""Orders of growth, fitted to the worst value at each abscissa."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# Lower degrees are left out of 2D fits in p: they are not yet asymptotic.
LEAST_DEGREE = 4
# What a fitted exponent may exceed the claimed one by; in p this is the paper's 2 ε.
SLACK = 0.2


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """Of the least-squares line."""
    return float(np.polyfit(np.asarray(x, float), np.asarray(y, float), 1)[0])


def exponent(x: pd.Series, values: pd.Series) -> float:
    """The slope of log(max value) against log(x); NaN with fewer than three abscissae."""
    worst = values.groupby(x).max()
    if len(worst) < 3:
        return np.nan
    if not np.isfinite(worst).all():
        return np.inf
    return slope(np.log(worst.index.to_numpy(float)), np.log(worst))


def exponents(table: pd.DataFrame, by: list[str], x: str, column: str) -> pd.Series:
    """`exponent` in each group that has one."""
    fits = {key: exponent(rows[x], rows[column]) for key, rows in table.groupby(by)}
    return pd.Series(fits, dtype=float).dropna()


def degree_exponents(table: pd.DataFrame, by: list[str], column: str) -> pd.Series:
    """The exponents of p, from LEAST_DEGREE on."""
    return exponents(table[table["p"] >= LEAST_DEGREE], by, "p", column)
