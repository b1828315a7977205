"""Section 5.2: REDUCE needs of order log(1/rho) p^(2+2 eps) passes at most."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd

from hpafem.adapt.paper.triangles import TriangleSetting
from hpafem.base.arrays import BoolArray
from hpafem.bisection.partition import Partition
from hpafem.sampled.data import SampledData
from verification.fits import LEAST_DEGREE, SLACK, degree_exponents, exponents
from verification.framework import Claim, Finding, Group, Table, Tables, Verdict, grid
from verification.triangles.estimator import ESTIMATOR_CONSTANTS
from verification.triangles.reduce_runs import REDUCE_RUNS, run, trusted

# Below this exponent of p the bound counts as not sharp.
SHARP = 1.0


def counts(runs: pd.DataFrame) -> pd.DataFrame:
    """For each call, the passes that reduce the true error by rho^(1/2), rho^(3/4) and rho."""
    rows = []
    for _, call in runs.groupby(["case", "p"], sort=False):
        first, last = call.iloc[0], call.iloc[-1]
        gained = -np.log(call["reduction"].to_numpy())
        for share in (0.5, 0.75, 1.0):
            wanted = -share * np.log(first["rho"])
            # Between passes the count is interpolated, so that rounding up does not blur a fit.
            passes = np.interp(wanted, gained, call["pass"], right=np.nan)
            rows.append(
                first[["problem", "theta", "p", "rho"]].to_dict()
                | {"share": share, "passes": passes, "proved": last["pass"]}
            )
    return pd.DataFrame(rows)


def judge(tables: Tables) -> Finding:
    runs = trusted(tables["reduce_runs_2d"])
    if runs.empty or (found := counts(runs))["passes"].isna().any():
        return Finding(Verdict.INCONCLUSIVE, summary="Calls ended early or lack a reference.")
    whole = found[found["share"] == 1].assign(
        count=lambda rows: np.ceil(rows["passes"]).astype(int)
    )
    in_p = degree_exponents(whole, ["problem", "theta"], "passes")
    in_rho = exponents(found, ["problem", "theta"], "share", "passes")
    if in_p.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    verdict = Verdict.NOT_SHARP if in_p.max() < SHARP else Verdict.HOLDS
    overview = whole.groupby(["problem", "theta"], sort=False).agg(
        fewest=("count", "min"), most=("count", "max"), proved=("proved", "max")
    )
    overview = overview.assign(**{"exponent of p": in_p, "exponent of log(1/ρ)": in_rho})
    rho = whole["rho"].iloc[0]
    left_out = tables["reduce_runs_2d"].groupby(["case", "p"]).ngroups - len(whole)
    return Finding(
        verdict if in_p.max() <= 2 + SLACK and in_rho.max() <= 1 + SLACK else Verdict.FAILS,
        measured=in_p.max(),
        bound=2 + SLACK,
        range_tried=f"p from {whole['p'].min()} to {whole['p'].max()}, ρ down to {rho:g}, "
        f"{whole['problem'].nunique()} problems, θ in {sorted(whole['theta'].unique().tolist())}",
        summary=f"Reducing the error by ρ = {rho:g} takes {whole['count'].min()} to "
        f"{whole['count'].max()} passes. The count grows at most like p^{{{in_p.max():.2f}}}, "
        "where the paper allows p^{2+2ε}.",
        notes=[
            "At a corner singularity r^α a pass halves the smallest triangles and gains 2^{−α}, "
            "whatever the degree. A smooth solution gains up to 2^{−p}, so its count falls with p.",
            "Each call starts from a uniform degree p and the data f_D of that partition; the "
            "rough problem has random data. Errors are true ones, against u(f_D). "
            f"Calls left out because rounding limits the reference: {left_out}.",
            *_promise(tables["estimator_constants_2d"]),
            "A finite range supports an order of growth and cannot prove it, and these data are "
            "not shown to be the worst.",
        ],
        tables=[
            Table(
                f"Passes for ρ = {rho:g}, over all p. The method itself stops once the reduction "
                "is proved, after at most the number shown.",
                overview.rename_axis(["problem", "θ"]).reset_index(),
            )
        ],
    )


def _promise(constants: pd.DataFrame) -> list[str]:
    if constants.empty:
        return []
    row = constants.sort_values("promised_passes").iloc[-1]
    return [
        f"Even with the best r and R of a coarse partition, Proposition 2.2 asks for "
        f"{row['promised_passes']:,} passes at p = {row['p']}, for θ = {row['theta']:g} and "
        f"ρ = {row['rho']:g}."
    ]


class _Idle(TriangleSetting):
    def __init__(self, data: SampledData) -> None:
        super().__init__(data)
        self._calls = count(1)

    def refine(self, partition: Partition, marked: BoolArray, first: Partition) -> Partition:
        if next(self._calls) < (partition.max_degree / 2) ** 4:
            return partition
        self._calls = count(1)
        return super().refine(partition, marked, first)


def control() -> Tables:
    broken = replace(REDUCE_RUNS, run=partial(run, kind=_Idle))
    cases = grid(problem=["square"], theta=[0.8], degrees=[[4, 5, 6]], rho=[0.45])
    return {"reduce_runs_2d": broken.table(cases), "estimator_constants_2d": pd.DataFrame()}


CLAIM = Claim(
    id="reduce-iterations-2d",
    title="The passes of REDUCE in 2D",
    group=Group.TWO_D,
    order=5,
    headline=True,
    statement="REDUCE cuts the error by a factor ρ within a number of passes of order "
    "log(1/ρ) p^{2+2ε}.",
    source="Section 5.2",
    criterion=f"For each problem and θ, the count's fitted exponent of p, from p = {LEAST_DEGREE} "
    f"on, is at most {2 + SLACK}, and that of log(1/ρ), for the slowest degree, at most "
    f"{1 + SLACK}. The bound is not sharp if every exponent of p is below {SHARP:g}.",
    quantity="largest exponent of p",
    experiments=[REDUCE_RUNS, ESTIMATOR_CONSTANTS],
    judge=judge,
    control=control,
    control_description="REFINE acts in only one pass of (p/2)⁴.",
    figures=["reduce_iterations_2d"],
)
