"""Theorem 5.2 and Corollary 5.1: the residual estimator is reliable, efficient and stable."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.paper.method import paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.fem.estimators import melenk_wohlmuth_residuals
from hpafem.sampled.projected import ProjectedData
from verification.fits import LEAST_DEGREE, SLACK, degree_exponents
from verification.framework import (
    Case,
    Claim,
    Experiment,
    Finding,
    Group,
    Settings,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.triangles.contraction import promised_passes
from verification.triangles.extremal import Residuals, best_constants
from verification.triangles.partitions import DOMAINS, ORIGIN, enriched, graded
from verification.triangles.reduce_runs import MARGIN, REDUCE_RUNS, trusted

# Bisections that give each domain interior vertices, and that resolve its corner in W.
_LEVELS = {"square": (2, 0), "l-shape": (1, 18), "slit": (1, 30)}
# The reduction for which the count that these constants promise is tabulated.
_RHO = 0.1
CLAIMED = {"reliability": 0, "efficiency": 2, "stability": 2}


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [{"domain": name, "p": p} for name in DOMAINS for p in settings["degrees"].get(name, [])]


def run(
    case: Case, rng: np.random.Generator, residuals: Residuals = melenk_wohlmuth_residuals
) -> pd.DataFrame:
    data = paper_setting(catalogue.get(case["domain"]).problem, 1e-2).data
    levels, at_corner = _LEVELS[case["domain"]]
    partition = Partition.uniform(data.forest, case["p"], levels)
    fine = graded(enriched(partition, 4, 4), ORIGIN, at_corner)
    found = best_constants(data, partition, fine, residuals)
    theta = Parameters().theta
    passes = promised_passes(theta, _RHO, 1 / found["efficiency"], found["reliability"])
    return pd.DataFrame([found | {"theta": theta, "rho": _RHO, "promised_passes": passes}])


_DEGREES = schema.list_of(schema.integer() | {"maximum": 20})
ESTIMATOR_CONSTANTS = Experiment(
    name="estimator_constants_2d",
    settings={"degrees": schema.record(DOMAINS, **dict.fromkeys(DOMAINS, _DEGREES))},
    cases=cases,
    run=run,
    cases_per_job=20,
)


def judge(tables: Tables) -> Finding:
    constants, runs = tables["estimator_constants_2d"], trusted(tables["reduce_runs_2d"])
    constants = constants[constants["doubt"] <= MARGIN**-2]
    ratio = (runs["error"] / runs["estimator"]) ** 2
    runs = runs.assign(reliability=ratio, efficiency=1 / ratio)
    suprema, sampled = (
        pd.DataFrame(
            {name: degree_exponents(table, [by], name) for name in CLAIMED if name in table}
        )
        for table, by in ((constants, "domain"), (runs, "problem"))
    )
    if suprema.empty or sampled.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    worst, highest = suprema.max(), constants.sort_values("p").groupby("domain").tail(3)
    late = {name: degree_exponents(highest, ["domain"], name).max() for name in CLAIMED}
    fits = pd.concat({"supremum": suprema, "passes of REDUCE": sampled})
    excess = (fits.max() - pd.Series(CLAIMED)).max()
    return Finding(
        Verdict.HOLDS if excess <= SLACK else Verdict.FAILS,
        measured=excess,
        bound=SLACK,
        range_tried=f"p up to {constants['p'].max()} (suprema) and {runs['p'].max()} "
        f"({len(runs)} Galerkin solutions)",
        summary=f"error² / estimator² never exceeds "
        f"{max(constants['reliability'].max(), ratio.max()):.2f}. In the worst case its inverse "
        f"grows like p^{{{worst['efficiency']:.2f}}}, and the stability constant like "
        f"p^{{{worst['stability']:.2f}}}; the paper allows p^{{2+2ε}}.",
        notes=[
            "The suprema are eigenvalues over all data f_D and all functions of V_D^c, on the "
            "roots bisected once (twice on the square). They take u(f_D) from a graded space of "
            f"degree p + 4, which for the worst f_D is proved {MARGIN} times more accurate than "
            "the Galerkin solution. Its remaining error can only overstate the loss of efficiency.",
            "A finite range supports an order of growth and cannot prove it. Fitted to the three "
            f"highest degrees alone, the suprema have the exponents {late['efficiency']:.2f} "
            f"(efficiency) and {late['stability']:.2f} (stability).",
        ],
        tables=[
            Table(
                "Exponents of p fitted to error² / estimator² (reliability), to its inverse "
                "(efficiency), and to estimator² / |w|² for f = 0 (stability).",
                fits.rename_axis(["over", "on"]).reset_index(),
            )
        ],
    )


def _unweighted(local: ProjectedData, function: HpFunction) -> FloatArray:
    return melenk_wohlmuth_residuals(local, function) * local.partition.degrees[:, None]


def control() -> Tables:
    broken = replace(ESTIMATOR_CONSTANTS, run=partial(run, residuals=_unweighted))
    runs = grid(problem=["square"], theta=[0.8], degrees=[[4, 5, 6]], rho=[0.4])
    return {
        "estimator_constants_2d": broken.table(grid(domain=["square"], p=[4, 5, 6])),
        "reduce_runs_2d": REDUCE_RUNS.table(runs),
    }


CLAIM = Claim(
    id="estimator-2d",
    title="The residual estimator",
    group=Group.TWO_D,
    order=3,
    statement="error² ≤ R estimator² with R independent of p; r estimator² ≤ error² and "
    "r |estimator(v) − estimator(w)|² ≤ |v − w|², with 1/r of order p^{2+2ε}.",
    source="Theorem 5.2, Corollary 5.1",
    criterion=f"From p = {LEAST_DEGREE} on, the fitted exponent of p exceeds the claimed one (0 "
    f"for R, 2 for 1/r) by at most 2ε = {SLACK}, both for the suprema and for each problem.",
    quantity="largest excess of an exponent",
    experiments=[ESTIMATOR_CONSTANTS, REDUCE_RUNS],
    judge=judge,
    control=control,
    control_description="The estimator times p, which undoes the weight of the interior residual.",
    figures=["estimator_2d"],
)
