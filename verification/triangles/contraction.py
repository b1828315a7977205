"""What Proposition 2.2 promises for given constants r and R, and the total error it speaks of."""

from math import ceil, log, sqrt

import pandas as pd

GAMMA = 0.5


def _weight(theta: float) -> float:
    return 1 - sqrt(1 - theta + theta * GAMMA)


def promised_factor(theta: float, r: float, big_r: float) -> float:
    """On the squared total error, in one pass."""
    return 1 - _weight(theta) ** 2 / 2 * r / big_r


def promised_passes(theta: float, rho: float, r: float, big_r: float) -> int:
    """M(rho); the squared total error lies between the squared error and twice that."""
    return ceil(log(rho**2 / 2) / log(promised_factor(theta, r, big_r)))


def with_contraction(call: pd.DataFrame, theta: float) -> pd.DataFrame:
    """The passes of one call, judged by the best r and R that its own iterates allow."""
    ratio = (call["error"] / call["estimator"]) ** 2
    stable = (call["change"] / (call["estimator"] - call["carried_estimator"])) ** 2
    r = min(ratio.min(), stable.min())
    total = call["error"] ** 2 + _weight(theta) * r * call["estimator"] ** 2
    return call.assign(
        reduction=call["error"] / call["error"].iloc[0],
        contraction=total / total.shift(),
        promised=promised_factor(theta, r, ratio.max()),
    )
