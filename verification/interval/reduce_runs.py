"""Calls of REDUCE on random data, with the true error of every iterate."""

from math import sqrt
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre

from hpafem.adapt.marking import doerfler
from hpafem.adapt.paper.method import PaperMethod
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import ritz_projection
from hpafem.fem.residual import energy_norm
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.framework import Case, Experiment, Runaway, Settings, grid, schema
from verification.interval.random_data import class_setting, random_data
from verification.loop.random_partitions import random_partition

# Over ten times the longest call of the correct code.
_MAX_STEPS = 500


def cases(settings: Settings) -> list[dict[str, Any]]:
    shared = {"rhos": settings["rho"], "elements": settings["elements"]}
    return [
        case | coefficients | shared
        for coefficients in settings["coefficients"]
        for case in grid(p=settings["p"], theta=settings["theta"], draw=range(settings["draws"]))
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """For each rho, a row for each iterate up to the one at which the reduction is proved."""
    nu, sigma, p, theta = (case[key] for key in ("nu_max", "sigma_max", "p", "theta"))
    setting = class_setting(nu, sigma)
    start = random_partition(setting, rng, case["elements"] - 1, ((p + 1) // 2, p))
    start.degrees[0] = p
    data = random_data(setting, start, rng, nu, sigma)
    rough, reference = (_reference(data, start, extra) for extra in (0, 4))
    best = (reference - ritz_projection(data, reference, start)).gradient.norm()

    reducer = PaperMethod(setting, Parameters(theta=theta)).reducer(start)
    iterates, proved = [], []
    for iterate in reducer.iterates(reducer.solve(data, start)):
        iterates.append(iterate)
        proved.append(setting.proved_reduction(iterates[0], iterate))
        if proved[-1] <= min(case["rhos"]):
            break
        if len(iterates) > _MAX_STEPS:
            raise Runaway(f"more than {_MAX_STEPS} steps of REDUCE")
        if iterate.partition.max_degree > case.get("runaway_degree", np.inf):
            raise Runaway(f"a degree above {case['runaway_degree']}")
    rows: list[dict[str, float]] = []
    for iterate, following in zip(iterates, [*iterates[1:], None]):
        error, indicators = reference - iterate.function, iterate.indicators
        rows.append(
            {
                "iteration": len(rows),
                "degree": iterate.partition.max_degree,
                "growth": iterate.partition.size / start.size,
                "most_growth": 1 + len(rows) * (1 + 3 * len(start) / start.size),
                "error": _energy(data, error),
                "reduction": error.gradient.norm() / best,
                "estimator": sqrt(indicators.sum()),
                "marked": sqrt(indicators[doerfler(indicators, theta)].sum()),
                "gain": _energy(data, following.function - iterate.function)
                if following
                else np.nan,
            }
        )
    table = pd.DataFrame(rows).assign(
        **_first_step(iterates, theta),
        doubt=_energy(data, reference - rough),
        coercivity=setting.coercivity,
        continuity=setting.continuity,
        kappa=setting.contraction(theta),
    )
    calls = [
        table[: np.argmax(np.array(proved) <= rho) + 1].assign(
            rho=rho, a_priori=setting.a_priori_iterations(rho, theta)
        )
        for rho in case["rhos"]
    ]
    return pd.concat(calls, ignore_index=True)


def _first_step(iterates: list[Iterate], theta: float) -> dict[str, float]:
    """From z_K by NumPy's series: the relative error of the first estimator, and the share of a
    marked z_K' that the next space lacks."""
    first, slopes = iterates[0], _riesz_slopes(iterates[0])
    squares = np.array([slope @ slope for slope in slopes])
    marked = np.flatnonzero(doerfler(first.indicators, theta) & (len(iterates) > 1))
    tails = [slopes[k][iterates[1].partition.degrees[k] :] for k in marked]
    return {
        "misestimate": np.abs(first.indicators - squares).sum() / squares.sum(),
        "unresolved": sqrt(sum(tail @ tail for tail in tails) / squares.sum()),
    }


def _riesz_slopes(iterate: Iterate) -> list[FloatArray]:
    """On each element, the L2-orthonormal modes of z_K' of section 4.2."""
    data, nodes, slopes = iterate.local.data, iterate.partition.nodes, []
    given = data.source, data.flux_source, data.diffusion, data.reaction
    arrays = [datum.project(nodes, iterate.partition.max_degree + 1)[0][:, 0] for datum in given]
    for length, *modes in zip(iterate.local.measure, iterate.function.modes, *arrays):
        u, f1, f2, nu, sigma = (Legendre(x * _norms(len(x)), [0, length]).trim() for x in modes)
        series = np.asarray((nu * u.deriv() + f2 + (f1 - sigma * u).integ()).coef, float)
        slopes.append(np.append(0, (series / _norms(len(series)))[1:]) * sqrt(length))
    return slopes


def _norms(count: int) -> FloatArray:
    return np.sqrt(2 * np.arange(count) + 1)


def _reference(data: SampledData, start: Partition, extra: int) -> HpFunction:
    """By bisection, which REDUCE never uses here; the pieces resolve the waves of 1 / nu."""
    levels = 3 + np.ceil(np.log2(start.degrees + 1)).astype(int)
    fine = start.bisected(levels)
    return Iterate(data, fine.with_degrees(fine.degrees + 14 + extra)).function


def _energy(data: SampledData, function: HpFunction) -> float:
    return energy_norm(ProjectedData(data, function.partition), function)[0]


REDUCE_1D = Experiment(
    name="reduce_1d",
    settings={
        "p": schema.list_of(schema.integer()),
        "rho": schema.list_of(schema.number(below=1)),
        "theta": schema.list_of(schema.number()),
        "coefficients": schema.list_of(
            schema.record(nu_max=schema.number(above=1), sigma_max=schema.number())
        ),
        "elements": schema.integer(),
        "draws": schema.integer(),
    },
    cases=cases,
    run=run,
    cases_per_job=50,  # most of the cost is quadrature rules, which cases share
)


# The correct code stays well below the runaway degree.
SMALL_CASES = [
    {"p": p, "theta": 0.9, "nu_max": 4, "sigma_max": 100, "rhos": [0.1, 1e-3], "elements": 3}
    | {"runaway_degree": 100}
    for p in (1, 4)
]


def is_resolved(table: pd.DataFrame) -> pd.Series:
    """Where the reference is 100 times more accurate than the iterate."""
    return table["error"] > 100 * table["doubt"]


def range_tried(table: pd.DataFrame) -> str:
    ratios = table["continuity"] / table["coercivity"]
    return (
        f"{table['case'].nunique()} random problems; p from {table['p'].min()} to "
        f"{table['p'].max()} at the start and up to {table['degree'].max()} at the end, ρ from "
        f"{table['rho'].max():g} to {table['rho'].min():g}, θ from {table['theta'].min():g} to "
        f"{table['theta'].max():g}, α^{{*}}/α_{{*}} from {ratios.min():.0f} to {ratios.max():.0f}"
    )


DATA_NOTE = (
    "The data are random polynomials of the highest degrees that the partition allows, with a "
    "variable diffusion and a reaction of either sign; with constant coefficients and no "
    "reaction one step would be exact. True errors come from a solve on a much finer mesh, "
    "checked against a second one."
)
