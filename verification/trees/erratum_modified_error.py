"""Section 3.1 prints the modified error with the parent's plain error, which breaks Theorem 3.1."""

import numpy as np
import pandas as pd

from hpafem.trees.greedy import modified_error
from hpafem.trees.kernel import harmonic
from verification.bugs import trees as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.trees.bounds import ROUNDING
from verification.trees.error_trees import decoy_chain
from verification.trees.h_tree import measure
from verification.verdicts import at_most, misprint_verdict


def printed_error(error: float, parent_error: float, parent_priority: float) -> float:
    return harmonic(error, parent_error)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    rules = {"printed": printed_error, "corrected": modified_error}
    rows = pd.concat(
        [
            measure(decoy_chain, case["size"], rule).assign(rule=name)
            for name, rule in rules.items()
        ],
        ignore_index=True,
    )
    return rows.assign(bound=rows["error"] / rows["ratio"])


MODIFIED_ERROR = Experiment(
    name="modified_error",
    settings={"size": schema.integer(300)},
    cases=lambda settings: grid(size=[settings["size"]]),
    run=run,
)


def judge(tables: Tables) -> Finding:
    rules = tables["modified_error"].groupby("rule")
    worst, last = rules["ratio"].max(), rules.last()
    size = last["N"].max()
    unmet = at_most("E_N / bound with the correction", worst["corrected"], 1 + ROUNDING)
    return Finding(
        misprint_verdict(worst["printed"] <= 1 + ROUNDING, not unmet),
        unmet=unmet,
        measured=worst["printed"],
        bound=1.0,
        range_tried=f"one error tree, every n ≤ N ≤ {size:,}",
        summary=f"At N = {size:,} the printed rule leaves E = {last['error']['printed']:g} against "
        f"a bound of {last['bound']['printed']:.2f}; the corrected rule leaves "
        f"{last['error']['corrected']:g}.",
        notes=[
            "The correction is 1/ẽ_K = 1/e_K + 1/ẽ_{K*}, with the parent's modified error.",
            "The root has e = 65. Under its left child runs an endless chain with e = 1, whose "
            "siblings have no error. Its right child has e = 64, halved at each of seven more "
            "levels and then 0. As printed, every node of the chain has ẽ = 1/2, and the last "
            "level on the right has 1/3, so it is never bisected.",
        ],
    )


CLAIM = Claim(
    id="erratum-modified-error",
    title="The modified error",
    group=Group.ERRATA,
    order=1,
    statement="Theorem 3.1 holds with the modified error 1/ẽ_K = 1/e_K + 1/e_{K*}.",
    source="Section 3.1",
    criterion="It fails as printed if the printed rule exceeds the theorem's bound on some tree, "
    "and the corrected rule meets it there for all n ≤ N.",
    quantity="largest E_N / bound, as printed",
    experiments=[MODIFIED_ERROR],
    judge=judge,
    controls=[
        Controls(
            cases={"modified_error": grid(size=[300])},
            catches=[bugs.H_PLAIN_GREEDY, bugs.H_MISPRINT],
        )
    ],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["modified_error"],
)
