"""Theorem 5.2 and Corollary 5.1: the residual estimator is reliable, efficient and stable."""

from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.paper.method import paper_setting
from hpafem.adapt.paper.parameters import Parameters
from verification.bugs import reduce as bugs
from verification.fits import LEAST_DEGREE, SLACK, degree_exponents
from verification.framework import (
    Case,
    Claim,
    Controls,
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
from verification.triangles.extremal import best_constants
from verification.triangles.partitions import (
    DOMAINS,
    ORIGIN,
    STARTS,
    enriched,
    graded,
    with_pattern,
)
from verification.triangles.reduce_runs import MARGIN, REDUCE_RUNS, trusted

# Bisections that give each domain interior vertices, and that resolve its corner in W.
_LEVELS = {"square": (2, 0), "l-shape": (1, 18), "slit": (1, 30)}
# The reduction for which the count that these constants promise is tabulated.
_RHO = 0.1
_FAMILY = ["domain", "pattern"]
CLAIMED = {"reliability": 0, "jump_reliability": 0, "efficiency": 2, "stability": 2}


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        case
        for name in DOMAINS
        for case in grid(domain=[name], pattern=STARTS, p=settings["degrees"].get(name, []))
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    setting = paper_setting(catalogue.get(case["domain"]).problem, 1e-2)
    levels, at_corner = _LEVELS[case["domain"]]
    partition = with_pattern(setting, case["pattern"], case["p"], levels)
    fine = graded(enriched(partition, 4, 4), ORIGIN, at_corner)
    found = best_constants(setting.data, partition, fine)
    theta = Parameters().theta
    r, big_r = 1 / found["efficiency"], found["reliability"]
    passes = promised_passes(theta, _RHO, r, big_r) if np.isfinite(big_r) else np.inf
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
    if np.isinf(constants["reliability"]).any():
        return Finding(Verdict.FAILS, summary="The estimator vanishes for a load with an error.")
    constants = constants[constants["doubt"] <= MARGIN**-2]
    ratio = (runs["error"] / runs["estimator"]) ** 2
    runs = runs.assign(reliability=ratio, efficiency=1 / ratio)
    suprema, sampled = (
        pd.DataFrame(
            {
                name: degree_exponents(table.dropna(subset=name), [by, "pattern"], name)
                for name in CLAIMED
                if name in table
            }
        )
        for table, by in ((constants, "domain"), (runs, "problem"))
    )
    if suprema.empty or sampled.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    worst, highest = suprema.max(), constants.sort_values("p").groupby(_FAMILY).tail(3)
    late = {name: degree_exponents(highest, _FAMILY, name).max() for name in CLAIMED}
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
            "Mixed degrees are what the method's closure makes of 1, p, 1, p, … The interior "
            "residual decides R at these degrees, and would hide a wrong weight on the jumps. So R "
            "is also taken over the loads that leave no interior residual (jump reliability).",
            "A finite range supports an order of growth and cannot prove it. Fitted to the three "
            f"highest degrees alone, the suprema have the exponents {late['efficiency']:.2f} "
            f"(efficiency) and {late['stability']:.2f} (stability).",
        ],
        tables=[
            Table(
                "Exponents of p fitted to error² / estimator² (reliability), to its inverse "
                "(efficiency), and to estimator² / |w|² for f = 0 (stability).",
                fits.rename_axis(["over", "on", "degrees"])
                .reset_index()
                .rename(columns={"jump_reliability": "jump reliability"}),
            )
        ],
    )


_SMALL_CASES = {
    "estimator_constants_2d": grid(domain=["square"], pattern=["mixed"], p=[4, 6, 8]),
    "reduce_runs_2d": grid(
        problem=["square"], pattern=["uniform"], theta=[0.8], degrees=[[4, 5, 6]], rho=[0.4]
    ),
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
    f"for R, 2 for 1/r) by at most 2ε = {SLACK}, for the suprema, for R over the "
    "loads without interior residual, and for each problem, with uniform and with mixed degrees.",
    quantity="largest excess of an exponent",
    experiments=[ESTIMATOR_CONSTANTS, REDUCE_RUNS],
    judge=judge,
    controls=[
        Controls(
            cases=_SMALL_CASES,
            catches=[bugs.JUMPS_OVER_P_SQUARED, bugs.JUMPS_DROPPED, bugs.INTERIOR_UNWEIGHTED],
            harmless={
                bugs.SMOOTHING_SKIPPED: "With degrees 1, p, 1, p, … the constants are larger, but "
                "keep their orders. The claim on the closure catches it."
            },
        )
    ],
    figures=["estimator_2d"],
)
