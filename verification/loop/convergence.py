"""Theorem 2.1 and Corollary 2.1: the error stays below a geometric sequence."""

import pandas as pd

from verification.bugs import loop as bugs
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict
from verification.loop.runs import LOOP, range_tried, small_runs
from verification.verdicts import ratio_verdict

_ERROR, _FUNCTIONAL = "error / ε_i", "√E / ((ω + 1) ε_{i−1})"


def judge(tables: Tables) -> Finding:
    table = tables["loop"]
    doubt, before = table["doubt"], table["previous_tolerance"]
    ratios = pd.DataFrame(
        {
            _ERROR: (table["error"] + doubt) / table["tolerance"],
            _FUNCTIONAL: (table["functional"] + doubt) / ((table["omega"] + 1) * before),
        }
    )
    worst, first = ratios.max(skipna=False), table[table["step"] == 1]
    starts_well = (first["norm"] - first["doubt"] <= first["previous_tolerance"]).all()
    verdict = ratio_verdict(worst.max(skipna=False), bool(starts_well))
    if verdict.holds and (100 * doubt > table["tolerance"]).any():
        verdict = Verdict.INCONCLUSIVE
    ratios["REDUCE's count"] = table["iterations"]
    groups = ratios.groupby([table["dimension"], table["loop"]])
    overview = groups.max().assign(steps=groups.size()).reset_index()
    return Finding(
        verdict,
        measured=worst.max(),
        bound=1.0,
        range_tried=range_tried(table),
        summary=f"The true error is at most {worst[_ERROR]:.2f} ε_i, and √E is at most "
        f"{worst[_FUNCTIONAL]:.2f} of its bound.",
        notes=[
            "Errors are in the H¹ seminorm, against the exact solution or a reference; what is "
            "uncertain about either is added to the error.",
            "ε_i is the theorem's, computed apart from the loop. "
            "Each run starts from zero, with the a priori bound on |u| as ε_0. REDUCE stops once "
            "its reduction is proved. In 2D, C₃ is measured on the previous iterate, the only "
            "function to which the proof applies it.",
        ],
        tables=[Table("The largest values over all steps.", overview)],
    )


CLAIM = Claim(
    id="convergence",
    title="Linear convergence of hp-AFEM",
    group=Group.LOOP,
    order=2,
    statement="At every step |u − ū_i| ≤ ε_i = (μ + C₁ω)^i ε_0, and the error functional of u on "
    "the i-th partition has √E ≤ (ω + C₂) ε_{i−1}, in the basic and the practical loop.",
    source="Theorem 2.1, Corollary 2.1",
    criterion="Both inequalities hold at every step of every run, and |u| ≤ ε_0. The true "
    "solution must be known to ε_i/100.",
    quantity="largest ratio to either bound",
    experiments=[LOOP],
    judge=judge,
    controls=[
        Controls(
            cases=small_runs(("front", 1e-2, {}), ("square", 2e-2, {})),
            seconds=20,
            catches=[
                bugs.RETURNS_FIRST,
                bugs.ITERATE_NOT_KEPT,
                bugs.EPSILON_NOT_KEPT,
                bugs.TOLERANCE_ON_SQUARE,
                bugs.NO_PENALTY,
                bugs.RHO_INVERTED,
            ],
        )
    ],
    figures=["loop_convergence"],
)
