"""Section 4.2 prints the Green's function of -z'' = r with the wrong sign."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre

from verification.framework import (
    Case,
    Claim,
    Experiment,
    Finding,
    Group,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.verdicts import misprint_verdict

ROUNDING = 1e-10


def printed_solution(residual: Legendre) -> Legendre:
    """The integral of G(x, y) r(y) over y, with G as printed."""
    a, b = residual.domain
    x = Legendre.identity(residual.domain)
    left = (b - x) * ((a - x) * residual).integ(lbnd=a)
    right = -(a - x) * ((b - x) * residual).integ(lbnd=b)
    return (left + right) / (b - a)


def run(case: Case, rng: np.random.Generator, correction: float = -1.0) -> pd.DataFrame:
    """Draws z with zero ends first and takes r = -z'', so the truth needs no Green's function."""
    a, b = ends = np.cumsum(rng.uniform(0.1, 0.5, 2))
    x = Legendre.identity(ends)
    true = (x - a) * (b - x) * Legendre(rng.normal(size=case["degree"] + 1), ends)
    printed = printed_solution(-true.deriv(2))
    along = np.linspace(0, 1, 81)
    points = a + (b - a) * along
    squares = [(z.deriv() ** 2).integ(lbnd=a)(b) for z in (printed, true)]
    return pd.DataFrame(
        {
            "position": along,
            "true": true(points),
            "printed": printed(points),
            "corrected": correction * printed(points),
            "indicator_ratio": squares[0] / squares[1],
        }
    )


GREEN_FUNCTION = Experiment(
    name="green_function",
    settings={"degrees": schema.list_of(schema.integer(0))},
    cases=lambda settings: grid(degree=settings["degrees"]),
    run=run,
    cases_per_job=50,
)


def judge(tables: Tables) -> Finding:
    table = tables["green_function"]
    size = table["true"].abs().groupby(table["case"]).transform("max")
    printed, corrected = (
        ((table[name] - table["true"]).abs() / size).max() for name in ("printed", "corrected")
    )
    indicator = (table["indicator_ratio"] - 1).abs().max()
    return Finding(
        misprint_verdict(printed <= ROUNDING, corrected <= ROUNDING),
        measured=printed,
        bound=ROUNDING,
        range_tried=f"random intervals, residuals of degree up to {table['degree'].max()}",
        summary=f"As printed, the formula misses z by {printed:.2f} times its maximum; with the "
        f"other sign, by {corrected:.0e}.",
        notes=[
            "The correction is G(x, y) = (x − a)(b − y)/(b − a) for x < y, and symmetric.",
            f"The indicator |z|² does not see the sign: it is the same to {indicator:.0e}.",
        ],
    )


def control() -> Tables:
    broken = replace(GREEN_FUNCTION, run=partial(run, correction=-0.5))
    return {"green_function": broken.table(grid(degree=[2]))}


CLAIM = Claim(
    id="erratum-green-function",
    title="The sign of the Green's function",
    group=Group.ERRATA,
    order=4,
    statement="With G(x, y) = (a − x)(b − y)/(b − a) for x < y, and symmetric, z = ∫ G r solves "
    "−z″ = r on (a, b) with zero ends.",
    source="Section 4.2",
    criterion="It fails as printed if the formula misses a known z by more than a relative 10⁻¹⁰, "
    "and the correction misses none.",
    quantity="largest relative error in z, as printed",
    experiments=[GREEN_FUNCTION],
    judge=judge,
    control=control,
    control_description="Half of the right function is offered as the correction.",
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["green_function"],
)
