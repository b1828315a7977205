"""Sections 4.2 and 4.3: the dual norm of the residual is equivalent to the error, for every p."""

import numpy as np
import pandas as pd

from verification.bugs import reduce as bugs
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict
from verification.interval.reduce_runs import (
    DATA_NOTE,
    REDUCE_1D,
    SMALL_CASES,
    is_resolved,
    range_tried,
)
from verification.verdicts import at_most, ratio_verdict

ROUNDING = 1e-9


def judge(tables: Tables) -> Finding:
    everything = tables["reduce_1d"].drop_duplicates(["case", "iteration"])
    table = everything[is_resolved(everything)]
    if table["gain"].isna().all():
        return Finding(Verdict.INCONCLUSIVE, summary="No error is resolved by the reference.")
    low, high = np.sqrt(table["coercivity"]), np.sqrt(table["continuity"])
    ratios = pd.DataFrame(
        {
            "reliability": table["error"] * low / table["estimator"],
            "efficiency": table["estimator"] / (high * table["error"]),
            "discrete efficiency": table["marked"] / (high * table["gain"]),
        }
    )
    worst, exact = ratios.max(), everything[["misestimate", "unresolved"]].max()
    unmet = [
        *(x for name, y in worst.items() for x in at_most(f"Ratio for {name}", y, 1 + ROUNDING)),
        *at_most("Relative error of the indicators", exact["misestimate"], ROUNDING),
        *at_most("Share of z_K that the enriched space misses", exact["unresolved"], ROUNDING),
    ]
    return Finding(
        ratio_verdict(worst.max(), not unmet),
        unmet=unmet,
        measured=worst.max(),
        bound=1.0,
        range_tried=range_tried(table),
        summary=f"Over {len(table):,} iterates the three sides reach at most "
        + ", ".join(f"{value:.2f} ({name})" for name, value in worst.items())
        + " of their bounds.",
        notes=[
            DATA_NOTE,
            "In the first step of each call z_K is also computed from NumPy's Legendre series. "
            f"The indicators differ from it by a relative {exact['misestimate']:.0e}, and the "
            f"share of it that the enriched spaces miss on the marked elements is "
            f"{exact['unresolved']:.0e}.",
            "The marked sets are those of REDUCE. "
            f"{len(everything) - len(table)} iterates are left out, as the reference is not 100 "
            "times more accurate.",
        ],
        tables=[
            Table(
                "The largest ratio to each bound, by the degree of the data.",
                ratios.groupby(table["p"]).max().reset_index(),
            )
        ],
    )


CLAIM = Claim(
    id="estimator-1d",
    title="The estimator in 1D",
    group=Group.ONE_D,
    order=2,
    statement="η/√α^{*} ≤ energy error ≤ η/√α_{*}, and enriching the marked elements changes the "
    "solution by at least their share of η over √α^{*}. No constant depends on p.",
    source="Sections 4.2 and 4.3",
    criterion="All three inequalities hold, with the paper's constants, for every iterate. "
    "In the first step, to a relative 10⁻⁹, the indicators are |z_K|² and the enriched space holds "
    "each marked z_K, as the proof of discrete efficiency needs.",
    quantity="largest ratio to a bound",
    experiments=[REDUCE_1D],
    judge=judge,
    controls=[
        Controls(
            cases={"reduce_1d": SMALL_CASES},
            catches=[
                bugs.ADDS_P_PLUS_1,
                bugs.ADDS_3,
                bugs.INDICATOR_CUT,
                bugs.INDICATOR_WITHOUT_REACTION,
            ],
        )
    ],
    figures=["estimator_1d"],
)
