"""Theorem 3.2: Binev's algorithm gives near-best hp partitions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hpafem import trees
from hpafem.trees.node import ErrorFunction
from verification.framework import Case, Claim, Experiment, Finding, Group, Tables, grid
from verification.trees import bounds

Algorithm = Callable[..., trees.Run]


def measure(errors: ErrorFunction, size: int, algorithm: Algorithm) -> pd.DataFrame:
    """The ratios, and whether the last partition is one, of size N and with the error E_N."""
    found = algorithm(errors, size)
    error = sum(errors(node, d) for node, d in found.elements)
    consistent = (
        sum(d for _, d in found.elements) == size
        and abs(sum(2.0**-node.level for node, _ in found.elements) - 1) <= bounds.ROUNDING
        and abs(error - found.errors[-1]) <= bounds.ROUNDING * error
    )
    rows = bounds.ratio_rows(found.errors, trees.best_errors(errors, size), 2)
    return rows.assign(consistent=consistent)


def run(
    case: Case, rng: np.random.Generator, algorithm: Algorithm = trees.near_best
) -> pd.DataFrame:
    return bounds.measure_case(case, rng, partial(measure, algorithm=algorithm))


HP_TREE = Experiment(
    name="hp_tree", settings=bounds.SETTINGS, cases=bounds.theorem_cases, run=run, cases_per_job=500
)


def judge(tables: Tables) -> Finding:
    table = tables["hp_tree"]
    wrong = table.loc[~table["consistent"], "case"].nunique()
    finding = bounds.judge_ratios(table, ["family"], also=wrong == 0)
    count = f"In {wrong} trees" if wrong else "In no tree"
    note = f"{count} does the last partition, summed afresh, differ from #D = N or from E_N."
    start = "At N = 1 the ratio is 1/2; only a larger one would show that the factor 2 is needed."
    return replace(finding, notes=[*finding.notes, note, start])


def control() -> Tables:
    broken = replace(HP_TREE, run=partial(run, algorithm=trees.near_best_h))
    return {"hp_tree": broken.table(grid(family=["x^0.7"], size=[150]))}


CLAIM = Claim(
    id="hp-tree",
    title="Near-best hp trees",
    group=Group.TREES,
    order=2,
    statement="Binev's N-th partition has #D = N and E_N ≤ 2N/(N − n + 1) σ_n for all n ≤ N.",
    source="Theorem 3.2",
    criterion="No E_N exceeds the bound by more than rounding (1e-9), on functions, traps, random "
    "trees and trees found by a search for a violation; each run's last partition has #D = N.",
    quantity="largest E_N / bound",
    experiments=[HP_TREE],
    judge=judge,
    control=control,
    control_description="The h algorithm, which never raises a degree.",
    figures=["hp_tree"],
)
