"""The experiment: `measure` on benchmarks with published or classical values."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

import hpafem as hp
from hpafem.quantities import Energy, Flux, Integral, Value
from hpafem.shapes import Rectangle
from verification.framework import Case, Experiment, schema
from verification.quantities.random_quantities import best_intervals

SOURCES = (
    "Torsion is Saint-Venant's series for the square, with -Δu = 2. The coaxial line has square "
    "conductors with sides 1 : 2, and its value comes from a conformal map (Bowman). SIAM 10 is "
    "from Bornemann, Laurie, Wagon and Waldvogel, The SIAM 100-Digit Challenge. T4 is from The "
    "Standard NAFEMS Benchmarks, and cases 1 and 2 from ISO 10211, the second as stated in the "
    "Feel++ toolbox examples. The references of T4 and case 1 have more digits than those "
    "documents print. The chessboard has the diffusions 1 and 10, and so the effective one √10 "
    "(Keller; Dykhne). The hot side's value follows by symmetry, and the insulated square has "
    "u = cos(πx)/π²."
)


@dataclass(frozen=True, eq=False)
class Benchmark:
    """`values` has each quantity and its reference, by label.

    The true value is within `allowance` of the reference, or else half a unit of its last digit.
    """

    problem: hp.Problem
    values: dict[str, tuple[Any, str]]
    rtol: float = 1e-10
    atol: float = 0.0
    allowance: float | None = None


def benchmarks() -> dict[str, Benchmark]:
    square, box = hp.Mesh.rectangle(), hp.Mesh.rectangle
    coaxial = hp.Mesh.from_shapes({"a": Rectangle(-2, 2, -2, 2)}, {"b": Rectangle(-1, 1, -1, 1)})
    cooled = dict.fromkeys(("top", "right"), (750, 0))
    board, periods = "where((x < 0.5) == (y < 0.5), 10, 1)", {"left": "right", "bottom": "top"}
    return {
        "torsion": Benchmark(
            hp.Problem(square, 2), {"2∫u": (Integral(weight=2), "0.1405770149551537")}
        ),
        "coaxial line": Benchmark(
            hp.Problem(coaxial, dirichlet={"a": 0, "b": 1}),
            {"a(u, u)": (Energy(), "10.23409256936805")},
        ),
        "one hot side": Benchmark(
            hp.Problem(square, dirichlet={"top": 100, "left": 0, "right": 0, "bottom": 0}),
            {"centre": (Value(0.5, 0.5), "25")},
            allowance=0,
        ),
        "SIAM 10": Benchmark(
            hp.Problem(box(0, 10, 0, 1), dirichlet={"left": 1, "right": 1, "top": 0, "bottom": 0}),
            {"centre": (Value(5, 0.5), "3.837587979251226e-7")},
            rtol=1e-6,
        ),
        "NAFEMS T4": Benchmark(
            hp.Problem(box(0, 0.6, 0, 1), diffusion=52, dirichlet={"bottom": 100}, robin=cooled),
            {"u(0.6, 0.2)": (Value(0.6, 0.2), "18.25375653713422")},
        ),
        "ISO case 1": Benchmark(
            hp.Problem(box(0, 0.5, 0, 1), dirichlet={"top": 20, "left": 0, "bottom": 0}),
            {
                "u(1/8, 7/8)": (Value(1 / 8, 7 / 8), "9.65818776956"),
                "u(1/2, 1/2)": (Value(1 / 2, 1 / 2), "5.00000000000000"),
                "u(1/4, 1/8)": (Value(1 / 4, 1 / 8), "0.629559565933"),
            },
        ),
        "insulated square": Benchmark(
            hp.Problem(square, "cos(pi*x)", neumann=0),
            {"u(0, 1/2)": (Value(0, 0.5), f"{np.pi**-2:.15f}")},
        ),
        "chessboard": Benchmark(
            hp.Problem(square, 0, (board, 0), board, periodic=periods),
            {"flux": (Flux("right"), f"{10**0.5:.15f}")},
            rtol=1e-6,
        ),
        "ISO case 2": _thermal_bridge(),
    }


def _thermal_bridge() -> Benchmark:
    """As in examples/thermal_bridge.toml, which an installed package does not have."""
    regions: dict[str, Any] = {
        "insulation": Rectangle(0, 0.5, 0, 0.0415),
        "concrete": Rectangle(0, 0.5, 0.0415, 0.0475),
        "wood": Rectangle(0, 0.015, 0.0365, 0.0415),
        "sheet": Rectangle(0, 0.5, 0, 0.0015),
        "web": [Rectangle(0, 0.0015, 0.0015, 0.035), Rectangle(0, 0.015, 0.035, 0.0365)],
    }
    problem = hp.Problem(
        hp.Mesh.from_shapes(regions),
        diffusion=dict(zip(regions, (0.029, 1.15, 0.12, 230, 230))),
        robin={"concrete.top": (1 / 0.06, 0), "sheet.bottom": (1 / 0.11, 20 / 0.11)},
    )
    values = {
        "A": (Value(0, 0.0475), "7.1"),
        "B": (Value(0.5, 0.0475), "0.8"),
        "C": (Value(0, 0.0415), "7.9"),
        "D": (Value(0.015, 0.0415), "6.3"),
        "E": (Value(0.5, 0.0415), "0.8"),
        "F": (Value(0, 0.0365), "16.4"),
        "G": (Value(0.015, 0.0365), "16.3"),
        "H": (Value(0, 0), "16.8"),
        "I": (Value(0.5, 0), "18.3"),
        "heat flow": (Flux("sheet.bottom"), "9.5"),
    }
    return Benchmark(problem, values, rtol=0, atol=2e-5, allowance=0.1)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    benchmark, rows = benchmarks()[case["benchmark"]], []
    rtol = max(benchmark.rtol, case["least_rtol"])
    asked = {label: quantity for label, (quantity, _) in benchmark.values.items()}
    found = best_intervals(benchmark.problem, asked, rtol=rtol, atol=benchmark.atol)
    for label, (_, reference) in benchmark.values.items():
        interval, last_digit = found[label], int(Decimal(reference).as_tuple().exponent)
        allowance = 10.0**last_digit / 2 if benchmark.allowance is None else benchmark.allowance
        tolerance = max(benchmark.atol, rtol * abs(interval.value))
        rows.append(
            {
                "quantity": label,
                "reference": float(reference),
                "allowance": float(allowance),
                "interval": str(interval),
                "lower": interval.lower,
                "upper": interval.upper,
                "is_reached": (interval.upper - interval.lower) / 2 <= tolerance,
                "ndofs": interval.ndofs,
            }
        )
    return pd.DataFrame(rows)


PUBLISHED = Experiment(
    name="published_quantities",
    settings={"least_rtol": schema.number(0)},
    cases=lambda settings: [
        {"benchmark": name, "least_rtol": settings["least_rtol"]} for name in benchmarks()
    ],
    run=run,
    cases_per_job=9,
)
