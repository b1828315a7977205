"""Proposition 2.1 in 1D: REDUCE contracts, and needs of order log(1/rho) steps whatever p is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpafem.adapt.reduce import Iterate
from hpafem.bisection.partition import Partition
from verification.fits import slope
from verification.framework import Claim, Finding, Group, Table, Tables, Verdict
from verification.framework.typography import number
from verification.interval.reduce_runs import (
    DATA_NOTE,
    REDUCE_1D,
    broken_calls,
    is_resolved,
    range_tried,
)

# A step adds p + 3 degrees, which is relatively more for small p: (p + 1)/(p + 3) has the
# exponent 0.16 between p = 4 and 16. A count proportional to p has the exponent 1.
MOST_IN_P = 0.25
MOST_IN_LOG_RHO = 1.25


def _exponent(calls: pd.DataFrame, variable: pd.Series, column: str) -> float:
    """Of the mean of the column, over the upper half of the variable's values."""
    means = calls[column].groupby(variable).mean()
    means = means.iloc[(len(means) - 1) // 2 :]
    return slope(np.log(means.index), np.log(means))


def _standard_error(calls: pd.DataFrame) -> float:
    """Of the count's exponent in p, from the scatter between the draws of each setting."""
    draws = calls.groupby(["p", "theta", "nu_max", "sigma_max"])["count"]
    variances = (draws.var() * draws.size()).groupby("p").sum(min_count=1)
    relative = variances / calls.groupby("p")["count"].sum() ** 2
    relative = relative.iloc[(len(relative) - 1) // 2 :]
    x = np.log(relative.index.to_numpy(float))
    x -= x.mean()
    return float(np.sqrt(x**2 @ relative.to_numpy()) / (x @ x))


def judge(tables: Tables) -> Finding:
    table = tables["reduce_1d"]
    keys = ["case", "rho"]
    calls = table.groupby(keys).last()
    calls["count"] = table[table["reduction"] <= table["rho"]].groupby(keys)["iteration"].min()
    calls = calls.reset_index()
    if min(calls["p"].nunique(), calls["rho"].nunique()) < 3:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three values of p and of ρ.")
    first = table[table["iteration"] == 0]
    if (100 * first["doubt"] > first["rho"] * first["error"]).any():
        return Finding(Verdict.INCONCLUSIVE, summary="The reference does not resolve the least ρ.")

    factors = (table["error"] / table.groupby(keys)["error"].shift())[is_resolved(table)]
    contraction = (factors / table["kappa"]).max()
    hardest = calls[calls["rho"] == calls["rho"].min()]
    in_p, growth_in_p = (_exponent(hardest, hardest["p"], name) for name in ("count", "growth"))
    in_rho = _exponent(calls, -np.log(calls["rho"]), "count")
    holds = (
        contraction <= 1
        and (calls["count"] <= calls["a_priori"]).all()
        and max(in_p, growth_in_p) <= MOST_IN_P
        and in_rho <= MOST_IN_LOG_RHO
    )
    groups = hardest.groupby("p")
    means = groups["count"].mean()
    steps = np.diff(np.log(means)) / np.diff(np.log(means.index))
    overview = {
        "count, mean": means,
        "exponent from the last p": pd.Series(steps, means.index[1:]),
        "count, largest": groups["count"].max(),
        "until proved, largest": groups["iteration"].max(),
        "a priori M, least": groups["a_priori"].min(),
        "size after / before, largest": groups["growth"].max(),
    }
    return Finding(
        Verdict.HOLDS if holds else Verdict.FAILS,
        measured=in_p,
        bound=MOST_IN_P,
        range_tried=range_tried(table),
        summary=f"For ρ = {calls['rho'].min():g} the mean count is "
        + ", ".join(f"{means[p]:.1f} at p = {p}" for p in means.index[[0, -2, -1]])
        + f". It varies like p^{{{in_p:.2f}}} and log(1/ρ)^{{{in_rho:.2f}}}, and is at most "
        f"{hardest['count'].max():.0f} where the a priori count is at least "
        f"{hardest['a_priori'].min():,}.",
        notes=[
            f"No step leaves more than {factors.max():.2f} of the energy error, or "
            f"{contraction:.2f} κ. The partition grows by a factor of at most "
            f"{calls['growth'].max():.1f}, which varies like p^{{{growth_in_p:.2f}}}.",
            "The count is the first iteration whose true error is at most ρ times the best error "
            "from the first space. The solver goes on until it has proved as much.",
            "The p + 3 degrees that a step adds are relatively more for a small p, so the count "
            "rises at first. The criterion allows for that, and so cannot tell a bounded count "
            "from one that grows like log p; the table shows whether it levels off. The fitted "
            f"exponent of p has the standard error {number(round(_standard_error(hardest), 2))}.",
            DATA_NOTE
            + " A finite range supports bounds with hidden constants, but cannot prove them.",
        ],
        tables=[
            Table(f"REDUCE with ρ = {calls['rho'].min():g}.", pd.DataFrame(overview).reset_index())
        ],
    )


def _one_degree_more(iterate: Iterate) -> Partition:
    return iterate.partition.with_degrees(iterate.partition.degrees + 1)


CLAIM = Claim(
    id="reduce-iterations-1d",
    title="REDUCE's count in 1D",
    group=Group.ONE_D,
    order=1,
    headline=True,
    statement="Each step of REDUCE contracts the energy error by κ = √(1 − θ α_{*}/α^{*}). So the "
    "count is of order log(1/ρ) and the partition grows by a bounded factor, whatever the degree.",
    source="Proposition 2.1, Remark 4.1, section 4.4",
    criterion="Every step contracts by κ, and every call meets its ρ within the a priori count. "
    "Fitted over the upper half of each range, the mean count and the mean growth of the partition "
    "have an exponent of at most 0.25 in p, and the count one of at most 1.25 in log(1/ρ).",
    quantity="exponent of the count in p",
    experiments=[REDUCE_1D],
    judge=judge,
    control=lambda: broken_calls(lambda parts: replace(parts, refine=_one_degree_more), [1, 3, 8]),
    control_description="REFINE raises every degree by one, not by p + 3.",
    figures=["reduce_1d"],
)
