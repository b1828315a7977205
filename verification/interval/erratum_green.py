"""Section 4.2 prints the Green's function of -z'' = r with the wrong sign."""

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre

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
from verification.verdicts import at_most, misprint_verdict

ROUNDING = 1e-10


def printed_solution(residual: Legendre) -> Legendre:
    """The integral of G(x, y) r(y) over y, with G as printed."""
    a, b = residual.domain
    x = Legendre.identity(residual.domain)
    left = (b - x) * ((a - x) * residual).integ(lbnd=a)
    right = -(a - x) * ((b - x) * residual).integ(lbnd=b)
    return (left + right) / (b - a)


def corrected_solution(residual: Legendre) -> Legendre:
    """The same with G(x, y) = (x - a)(b - y)/(b - a) for x < y, and symmetric."""
    a, b = residual.domain
    x = Legendre.identity(residual.domain)
    left = (b - x) * ((x - a) * residual).integ(lbnd=a)
    right = -(x - a) * ((b - x) * residual).integ(lbnd=b)
    return (left + right) / (b - a)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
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
            "corrected": corrected_solution(-true.deriv(2))(points),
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
        unmet=at_most("Relative error in z with the correction", corrected, ROUNDING),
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


_ONE_BRANCH = Bug(
    "green-one-branch",
    "The sign of the Green's function is corrected for x < y, but not for x > y.",
    edit(corrected_solution, "((x - a) * residual)", "((a - x) * residual)"),
)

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
    controls=[Controls(cases={GREEN_FUNCTION.name: grid(degree=[2])}, catches=[_ONE_BRANCH])],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["green_function"],
)
