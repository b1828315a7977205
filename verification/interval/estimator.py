"""Sections 4.2 and 4.3: the dual norm of the residual is equivalent to the error, for every p."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpafem.fem.estimators import melenk_wohlmuth_indicators
from verification.framework import Claim, Finding, Group, Table, Tables, Verdict
from verification.interval.reduce_runs import (
    DATA_NOTE,
    REDUCE_1D,
    broken_calls,
    is_resolved,
    range_tried,
)
from verification.verdicts import ratio_verdict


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
    worst = ratios.max()
    return Finding(
        ratio_verdict(worst.max()),
        measured=worst.max(),
        bound=1.0,
        range_tried=range_tried(table),
        summary=f"Over {len(table):,} iterates the three sides reach at most "
        + ", ".join(f"{value:.2f} ({name})" for name, value in worst.items())
        + " of their bounds.",
        notes=[
            DATA_NOTE,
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


def control() -> Tables:
    return broken_calls(lambda parts: replace(parts, estimator=melenk_wohlmuth_indicators), [8])


CLAIM = Claim(
    id="estimator-1d",
    title="The estimator in 1D",
    group=Group.ONE_D,
    order=2,
    statement="η/√α^{*} ≤ energy error ≤ η/√α_{*}, and enriching the marked elements changes the "
    "solution by at least their share of η over √α^{*}. No constant depends on p.",
    source="Sections 4.2 and 4.3",
    criterion="All three inequalities hold, with the paper's constants, for every iterate.",
    quantity="largest ratio to a bound",
    experiments=[REDUCE_1D],
    judge=judge,
    control=control,
    control_description="The residual estimator of section 5, with its weights h/p.",
    figures=["estimator_1d"],
)
