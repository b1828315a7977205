"""Theorem 3.2: Binev's algorithm gives near-best hp partitions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpafem import trees
from hpafem.trees.node import ErrorFunction
from verification.bugs import trees as bugs
from verification.framework import Case, Claim, Controls, Experiment, Finding, Group, Tables, grid
from verification.trees import bounds

_MISPRINT_IS_HARMLESS = (
    "The recursion for Ẽ makes the priority of a stalled subtree fall by itself, so the hp "
    "algorithm leaves the chain that traps the h algorithm."
)


def measure(errors: ErrorFunction, size: int) -> pd.DataFrame:
    """The ratios, and whether the last partition is one, of size N and with the error E_N."""
    found = trees.near_best(errors, size)
    error = sum(errors(node, d) for node, d in found.elements)
    consistent = (
        sum(d for _, d in found.elements) == size
        and abs(sum(2.0**-node.level for node, _ in found.elements) - 1) <= bounds.ROUNDING
        and abs(error - found.errors[-1]) <= bounds.ROUNDING * error
    )
    rows = bounds.ratio_rows(found.errors, trees.best_errors(errors, size), 2)
    return rows.assign(consistent=consistent)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    return bounds.measure_case(case, rng, measure)


HP_TREE = Experiment(
    name="hp_tree", settings=bounds.SETTINGS, cases=bounds.theorem_cases, run=run, cases_per_job=500
)


def judge(tables: Tables) -> Finding:
    table = tables["hp_tree"]
    wrong = table.loc[~table["consistent"], "case"].nunique()
    finding = bounds.judge_ratios(table, ["family"], also=wrong == 0)
    count = f"{wrong} of {table['case'].nunique()} trees" if wrong else "no tree"
    note = f"The last partition, summed afresh, differs from #D = N or from E_N in {count}."
    start = "Only a ratio above 1/2 would show that the factor 2 is needed."
    unmet = [*finding.unmet, *([note] if wrong else [])]
    return replace(finding, notes=[*finding.notes, note, start], unmet=unmet)


CLAIM = Claim(
    id="hp-tree",
    title="Near-best hp trees",
    group=Group.TREES,
    order=2,
    statement="Binev's N-th partition has #D = N and E_N ≤ 2N/(N − n + 1) σ_n for all n ≤ N.",
    source="Theorem 3.2",
    criterion="No E_N exceeds the bound by more than rounding (1e-9), on functions, traps, random "
    "trees and trees found by a search for a violation; each run's last partition has #D = N.",
    quantity=bounds.QUANTITY,
    experiments=[HP_TREE],
    judge=judge,
    controls=[
        Controls(
            cases={"hp_tree": grid(family=["false start"], size=[400])},
            catches=[bugs.HP_NO_RECURSION],
        ),
        Controls(
            cases={
                "hp_tree": [
                    *grid(family=["x^0.6", "wave", "twin chains", "late drops"], size=[130]),
                    *grid(family=["decoy chain"], size=[300]),
                    *grid(family=["random"], draw=range(10), size=[40]),
                ]
            },
            catches=[bugs.HP_STALE_ERROR, bugs.HP_SHIFTED_ROWS],
            harmless={bugs.HP_MISPRINT: _MISPRINT_IS_HARMLESS},
        ),
    ],
    figures=["hp_tree"],
)
