"""REDUCE in 2D on its worst loads.

With theta = 1 every pass refines uniformly, so the largest reduction over F_D after each pass is
an eigenvalue. The solver's own REDUCE is then run on the last pass's maximiser, for each theta.
"""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from hpafem import catalogue
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.paper.setting import Setting
from hpafem.adapt.reduce import Iterate
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from verification.framework import Case, Experiment, Settings, grid, schema
from verification.triangles.loads import Loads
from verification.triangles.partitions import (
    DOMAINS,
    ORIGIN,
    STARTS,
    enriched,
    graded,
    with_pattern,
)

# Bisections of the roots at the start, and of the reference towards all vertices and the origin.
_LEVELS = {"square": (1, 10, 0), "l-shape": (0, 10, 18), "slit": (0, 10, 28)}
# Relative to the largest, a smaller squared error belongs to a solution in the first space.
_KERNEL = 1e-9
RHO = 0.5
# A pass with theta = 1 quadruples the triangles.
_MAX_UNIFORM_PASSES, _MAX_PASSES = 5, 100


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        case
        for domain, degrees in settings["degrees"].items()
        for case in grid(domain=[domain], pattern=STARTS, p=degrees, thetas=[settings["theta"]])
        if case["p"] > 1 or case["pattern"] == "uniform"
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """For each theta and pass to `RHO`, the real `reduction`; with theta = 1, its `supremum`."""
    setting = paper_setting(catalogue.get(case["domain"]).problem, 1e-2)
    levels, at_vertices, at_corner = _LEVELS[case["domain"]]
    start = with_pattern(setting, case["pattern"], case["p"], levels)
    loads, fine = Loads(setting.data, start), enriched(start, 4, at_vertices)
    fine = graded(fine, ORIGIN, at_corner)
    suprema, worst = _suprema(setting, loads, fine)
    data, rows = loads.as_data(worst), []
    reference = Iterate(data, fine)
    for theta in sorted({1, *case["thetas"]}):
        reducer = PaperMethod(setting, Parameters(theta=theta)).reducer(start)
        iterates = islice(reducer.iterates(reducer.solve(data, start)), _MAX_PASSES)
        for count, iterate in enumerate(iterates):
            # The worst load has the first error 1.
            reduction = (reference.function - iterate.function).gradient.norm()
            rows.append(
                {
                    "theta": theta,
                    "pass": count,
                    "reduction": reduction,
                    "supremum": suprema[count] if theta == 1 else np.nan,
                }
            )
            if (count + 1 == len(suprema)) if theta == 1 else (reduction <= RHO):
                break
    return pd.DataFrame(rows).assign(rho=RHO, doubt=reference.certificate.bound)


def _suprema(setting: Setting, loads: Loads, fine: Partition) -> tuple[list[float], FloatArray]:
    """On the spaces that REFINE makes with all triangles marked, and the last one's worst load."""
    start = partition = loads.partition
    exact = loads.energies(fine)
    squares, vectors = linalg.eigh(exact - loads.energies(start))
    kept = squares > _KERNEL * squares[-1]
    unit, suprema = vectors[:, kept] / np.sqrt(squares[kept]), [1.0]
    while suprema[-1] > RHO and len(suprema) <= _MAX_UNIFORM_PASSES:
        partition = setting.refine(partition, np.ones(len(partition), bool), start)
        squares, vectors = linalg.eigh(unit.T @ (exact - loads.energies(partition)) @ unit)
        suprema.append(float(np.sqrt(squares[-1])))
    return suprema, unit @ vectors[:, -1]


_DEGREES = schema.list_of(schema.integer() | {"maximum": 12})
WORST_LOADS_2D = Experiment(
    name="worst_loads_2d",
    settings={
        "degrees": schema.record(DOMAINS, **dict.fromkeys(DOMAINS, _DEGREES)),
        "theta": schema.list_of(schema.number() | {"maximum": 1}),
    },
    cases=cases,
    run=run,
    cases_per_job=10,
)
