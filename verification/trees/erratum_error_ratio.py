"""Example 2 bounds e_{K,p+1} / e_{K,p} from below on all intervals; it is so only at 0."""

from math import comb

import mpmath
import numpy as np
import pandas as pd

from verification.fits import slope
from verification.framework import (
    Bug,
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Tables,
    Verdict,
    edit,
    grid,
    schema,
)
from verification.verdicts import misprint_verdict


def moment_errors(alpha: float, level: int, index: int, degrees: int) -> list[float]:
    """e_{K,p} of x^alpha in the squared H¹ seminorm for p = 0, ..., degrees, from its moments."""
    with mpmath.workdps(40 + (2 * degrees + 2) * (2 + len(str(index)))):
        power, start = mpmath.mpf(alpha) - 1, mpmath.mpf(index)

        def integral(exponent: mpmath.mpf) -> mpmath.mpf:
            return ((start + 1) ** (exponent + 1) - start ** (exponent + 1)) / (exponent + 1)

        plain = [integral(power + j) for j in range(degrees)]
        local = [
            sum(comb(j, i) * (-start) ** (j - i) * plain[i] for i in range(j + 1))
            for j in range(degrees)
        ]
        errors = [integral(2 * power)]
        for k in range(degrees):
            moment = sum((-1) ** j * comb(k, j) * comb(k + j, j) * local[j] for j in range(k + 1))
            errors.append(errors[-1] - (2 * k + 1) * moment**2)
        return [float(error) * alpha**2 * 2.0 ** (level * (1 - 2 * alpha)) for error in errors]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The end intervals of (0, 1) at each level."""
    rows = []
    for level in range(1, case["levels"] + 1):
        for end, index in (("left", 0), ("right", 2**level - 1)):
            errors = moment_errors(case["alpha"], level, index, case["degrees"] + 1)
            rows += [(end, level, p, errors[p + 1] / errors[p]) for p in range(1, len(errors) - 1)]
    return pd.DataFrame(rows, columns=["end", "level", "p", "ratio"])


ERROR_RATIO = Experiment(
    name="error_ratio",
    settings={
        "alpha": schema.number(above=0.5, below=1),
        "levels": schema.integer(4) | {"maximum": 20},
        "degrees": schema.integer(2) | {"maximum": 16},
    },
    cases=lambda settings: [{key: settings[key] for key in ("alpha", "levels", "degrees")}],
    run=run,
)


def judge(tables: Tables) -> Finding:
    table = tables["error_ratio"]
    left, right = (
        table[table["end"] == end].pivot(index="level", columns="p", values="ratio")
        for end in ("left", "right")
    )
    least = right.min(axis=1).iloc[len(right) // 2 :]
    order = -slope(least.index, np.log2(least))
    ratios = left.to_numpy()
    steady = np.allclose(ratios, ratios[0], rtol=1e-9, atol=0)
    bounded = bool((np.diff(ratios) >= 0).all() and ratios.max() < 1)
    level = min(10, right.index.max())
    return Finding(
        misprint_verdict(order <= 0.1, steady and bounded),
        measured=order,
        bound=0.1,
        range_tried=f"α = {table['alpha'].iloc[0]:g}, levels 1 to {right.index.max()}, "
        f"p from 1 to {table['p'].max()}",
        summary=f"On the rightmost interval the ratio falls like h^{order:.2f}, to "
        f"{right[2][level]:.1e} at level {level} for p = 2; on intervals that touch 0 it stays "
        f"between {ratios.min():.3f} and {ratios.max():.3f}.",
        notes=[
            "The correction restricts the property to the intervals (0, h). Elsewhere x^α is "
            "analytic, so each degree gains a factor of order (h / distance to 0)².",
            "Errors are in the squared H¹ seminorm, from exact moments in extended precision.",
        ],
    )


SHIFT_MISSING = Bug(
    "moments-unshifted",
    "The moments of x^α are taken on (0, h), wherever the interval lies.",
    edit(moment_errors, "mpmath.mpf(index)", "mpmath.mpf(0)"),
)

CLAIM = Claim(
    id="erratum-error-ratio",
    title="Non-degeneracy of the power function",
    group=Group.ERRATA,
    order=3,
    statement="For x^α, the ratio e_{K,p+1} / e_{K,p} has a positive lower bound over all "
    "intervals K and degrees p.",
    source="Example 2",
    criterion="It fails as printed if the least ratio on the rightmost interval falls faster "
    "than h^0.1, while on (0, h) the ratio is below 1, independent of h, and does not fall with p.",
    quantity="order in h at which the least ratio vanishes",
    experiments=[ERROR_RATIO],
    judge=judge,
    controls=[
        Controls(
            cases={"error_ratio": grid(alpha=[0.7], levels=[6], degrees=[3])},
            catches=[SHIFT_MISSING],
        )
    ],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["error_ratio"],
)
