"""Section 5.2: REDUCE needs of order log(1/rho) p^(2+2 eps) passes at most."""

import numpy as np
import pandas as pd

from paper_figures.counts import steps_to_reach
from verification.bugs import reduce as bugs
from verification.fits import LEAST_DEGREE, SLACK, degree_exponents
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict, grid
from verification.triangles import uniform_marking
from verification.triangles.contraction import GAMMA
from verification.triangles.estimator import ESTIMATOR_CONSTANTS
from verification.triangles.reduce_runs import MARGIN, REDUCE_RUNS, trusted
from verification.triangles.worst_loads import RHO, WORST_LOADS_2D
from verification.verdicts import at_most

# Below this exponent of p the bound counts as not sharp.
SHARP = 1.0
# This package's limit for every p, set after a first run; the paper allows a factor p^2 more.
# A slit with theta = 1 needs 1, since its error^2 halves in each pass.
MOST_SLOWDOWN = 1.5
# Relative, between the solver's reduction on the worst load and the eigenvalue.
AGREEMENT = 1e-3
_FAMILY = ["problem", "pattern", "theta"]


def counts(runs: pd.DataFrame) -> pd.DataFrame:
    """For each call, the passes to its rho, infinite if it was cut short, and its `slowdown`.

    That is the later half of its passes, over those in which the factor 1 - theta (1 - gamma) on
    the squared error would gain as much.
    """
    rows = []
    for _, call in runs.groupby(["case", "p"], sort=False):
        first, reductions = call.iloc[0], call["reduction"].to_numpy()
        late = reductions[(len(call) - 1) // 2 :]
        gained = max(2 * np.log(late[0] / late[-1]), 0)
        due = -(len(late) - 1) * np.log(1 - first["theta"] * (1 - GAMMA))
        rows.append(
            first[[*_FAMILY, "p", "rho"]].to_dict()
            | {
                "passes": steps_to_reach(reductions, first["rho"]),
                "slowdown": due / gained if gained else np.inf,
            }
        )
    return pd.DataFrame(rows)


def worst_counts(loads: pd.DataFrame) -> pd.DataFrame:
    """The passes to RHO: the supremum for theta = 1, and otherwise those of its maximiser."""
    reductions = loads["supremum"].fillna(loads["reduction"])
    keys = [loads[key] for key in ("domain", "pattern", "theta", "p")]
    passes = reductions.groupby(keys).agg(steps_to_reach, RHO).rename("passes")
    return passes.reset_index().rename(columns={"domain": "problem"})


def judge(tables: Tables) -> Finding:
    runs, loads = trusted(tables["reduce_runs_2d"]), tables["worst_loads_2d"]
    if runs.empty or loads.empty or (MARGIN * loads["doubt"] > RHO).any():
        return Finding(Verdict.INCONCLUSIVE, summary="The calls lack an accurate reference.")
    found, worst = counts(runs), worst_counts(loads)
    ended = found[np.isfinite(found["passes"])]
    on_worst, on_given = (degree_exponents(rows, _FAMILY, "passes") for rows in (worst, ended))
    if on_worst.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    in_p = max([*on_worst, *on_given])
    last = loads[loads["theta"] == 1].groupby("case").tail(1)
    mismatch = (last["reduction"] / last["supremum"] - 1).abs().max()
    slowest = found.sort_values("slowdown").iloc[-1]
    unmet = [
        *at_most("Exponent of p", in_p, 2 + SLACK),
        *at_most(f"Slowdown at p = {slowest['p']}", slowest["slowdown"], MOST_SLOWDOWN),
        *at_most("The solver's relative distance from the supremum", mismatch, AGREEMENT),
    ]
    verdict = Verdict.NOT_SHARP if in_p < SHARP else Verdict.HOLDS
    suprema, rho = worst[worst["theta"] == 1], found["rho"].iloc[0]
    meshes = ", ".join(f"{x} (p ≤ {p})" for x, p in suprema.groupby("problem")["p"].max().items())
    left_out = tables["reduce_runs_2d"].groupby(["case", "p"]).ngroups - len(found)
    overview = _overview(ended, on_given).join(
        found.groupby(_FAMILY)["slowdown"].max(), how="right"
    )
    return Finding(
        Verdict.FAILS if unmet else verdict,
        unmet=unmet,
        measured=in_p,
        bound=2 + SLACK,
        range_tried=f"worst loads for p up to {worst['p'].max()}; {found['problem'].nunique()} "
        f"problems for p up to {found['p'].max()} and ρ = {rho:g}; θ in "
        f"{sorted({*worst['theta'].tolist(), *found['theta'].tolist()})}",
        summary=f"With θ = 1, the worst load needs {suprema['passes'].min():.1f} to "
        f"{suprema['passes'].max():.1f} passes to halve its error, on a coarse mesh each of "
        f"{meshes}. On "
        f"{found['problem'].nunique()} given problems with p up to {found['p'].max()}, ρ = {rho:g} "
        f"takes {ended['passes'].median():.1f} passes in the median and "
        f"{ended['passes'].max():.1f} at worst. {_steepest(worst, ended)}",
        notes=[
            "With θ = 1 the error is linear in the load, and its supremum over F_D is an "
            f"eigenvalue. The solver attains it on the worst load to a relative {mismatch:.0e}. "
            "For θ < 1 the count is that of the same load, so a lower bound on the supremum. "
            "Counts are interpolated between passes.",
            "If the squared error fell by Proposition 5.3's factor 1 − θ/2 in each pass, the count "
            "would be linear in log(1/ρ). The slowdown is the later half of a call's passes over "
            f"that count: {found['slowdown'].median():.2f} in the median and "
            f"{found['slowdown'].max():.2f} at worst. Its limit of {MOST_SLOWDOWN} for every p is "
            "this package's, and was set after a first run; the paper allows a factor p² more.",
            "Calls start from a uniform degree p, or from the closure of 1, p, 1, p, …, with the "
            "data f_D of that partition; the rough problem has random data. Errors are true ones, "
            f"against u(f_D). Calls left out because rounding limits the reference: {left_out}. "
            f"Calls cut short, which have only a slowdown: {len(found) - len(ended)}.",
            *_promise(tables["estimator_constants_2d"]),
            *uniform_marking.notes(tables["uniform_marking_2d"]),
            "A finite range supports an order of growth and cannot prove it.",
        ],
        tables=[
            Table("Passes that halve the worst load's error.", _shown(_overview(worst, on_worst))),
            Table(f"Passes for ρ = {rho:g}, over all p.", _shown(overview)),
        ],
    )


def _steepest(*tables: pd.DataFrame) -> str:
    """The counts behind the largest exponent."""
    fits = [
        (power, rows[rows["p"] >= LEAST_DEGREE].groupby("p")["passes"].max())
        for table in tables
        for _, rows in table.groupby(_FAMILY)
        for power in degree_exponents(rows, _FAMILY, "passes")
    ]
    power, passes = max(fits, key=lambda fit: fit[0])
    return (
        f"The counts that grow fastest are {', '.join(f'{x:.1f}' for x in passes)} at p = "
        f"{', '.join(map(str, passes.index))}. A line through so few points is only a rough "
        f"guide; it gives p^{{{power:.2f}}}, where the paper allows p^{{2+2ε}}."
    )


def _overview(found: pd.DataFrame, in_p: pd.Series) -> pd.DataFrame:
    overview = found.groupby(_FAMILY)["passes"].agg(median="median", most="max")
    return overview.assign(**{"exponent of p": [in_p.get(key, np.nan) for key in overview.index]})


def _shown(overview: pd.DataFrame) -> pd.DataFrame:
    return overview.rename_axis(["on", "degrees", "θ"]).reset_index()


def _promise(constants: pd.DataFrame) -> list[str]:
    if constants.empty:
        return []
    row = constants.sort_values("promised_passes").iloc[-1]
    return [
        f"Even with the best r and R of a coarse partition, Proposition 2.2 asks for "
        f"{row['promised_passes']:,} passes at p = {row['p']}, for θ = {row['theta']:g} and "
        f"ρ = {row['rho']:g}."
    ]


_SMALL_CASES = {
    "reduce_runs_2d": grid(
        problem=["singular slit"], pattern=["mixed"], theta=[0.95], degrees=[[4]], rho=[0.25]
    ),
    "worst_loads_2d": grid(domain=["square"], pattern=["mixed"], p=[4, 5, 6], thetas=[[]]),
}

CLAIM = Claim(
    id="reduce-iterations-2d",
    title="The passes of REDUCE in 2D",
    group=Group.TWO_D,
    order=5,
    headline=True,
    statement="REDUCE cuts the error by a factor ρ within a number of passes of order "
    "log(1/ρ) p^{2+2ε}.",
    source="Section 5.2",
    criterion=f"The count's fitted exponent of p, from p = {LEAST_DEGREE} on, is at most "
    f"{2 + SLACK}, on the worst loads and on each problem, and the solver attains the suprema. "
    f"Beyond the paper, for every p the later half of each call takes at most {MOST_SLOWDOWN} "
    "times the passes that a factor 1 − θ/2 on the squared error would. The bound is not sharp if "
    f"every exponent is below {SHARP:g}.",
    quantity="largest exponent of p",
    experiments=[REDUCE_RUNS, WORST_LOADS_2D, ESTIMATOR_CONSTANTS, uniform_marking.UNIFORM_MARKING],
    judge=judge,
    controls=[
        Controls(
            cases=_SMALL_CASES,
            catches=[bugs.MARKS_ONE, bugs.MARKS_COMPLEMENT],
            harmless={
                bugs.SMOOTHING_SKIPPED: "From degrees 1, p, 1, p, … the count keeps its order."
            },
        )
    ],
    figures=["reduce_iterations_2d"],
)
