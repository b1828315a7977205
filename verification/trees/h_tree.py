"""Theorem 3.1: the greedy algorithm on modified errors gives near-best h partitions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hpafem.trees.function_table import FunctionTable
from hpafem.trees.greedy import PriorityRule, greedy_tree, modified_error
from hpafem.trees.node import ErrorFunction
from hpafem.trees.optimum import best_errors_table
from verification.bugs import trees as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Tables,
    grid,
)
from verification.trees import bounds
from verification.trees.tables import LowestOrderTable


def measure(errors: ErrorFunction, size: int, rule: PriorityRule = modified_error) -> pd.DataFrame:
    """The h algorithm with this rule, against the best h partitions."""
    found = greedy_tree(FunctionTable(errors, 1, 1), size, rule=rule).errors
    return bounds.ratio_rows(found, best_errors_table(LowestOrderTable(errors), size), 1)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    return bounds.measure_case(case, rng, measure)


H_TREE = Experiment(
    name="h_tree", settings=bounds.SETTINGS, cases=bounds.theorem_cases, run=run, cases_per_job=500
)


def judge(tables: Tables) -> Finding:
    finding = bounds.judge_ratios(tables["h_tree"], ["family"])
    note = (
        "The twin chains show how much of the bound is needed: two chains of nearly equal error, "
        "of which one ends and the other does not, and which the algorithm must refine in turn."
    )
    return replace(finding, notes=[*finding.notes, note])


CLAIM = Claim(
    id="h-tree",
    title="Near-best h trees",
    group=Group.TREES,
    order=1,
    statement="Bisecting the leaf of largest modified error gives E_N ≤ N/(N − n + 1) σ_n "
    "for all n ≤ N.",
    source="Theorem 3.1",
    criterion="No E_N exceeds the bound by more than rounding (1e-9), on functions, traps, random "
    "trees and trees found by a search for a violation.",
    quantity=bounds.QUANTITY,
    experiments=[H_TREE],
    judge=judge,
    controls=[
        Controls(
            cases={"h_tree": grid(family=["decoy chain", "twin chains"], size=[300])},
            catches=[bugs.H_PLAIN_GREEDY, bugs.H_MISPRINT, bugs.H_PARENT_PRIORITY],
        )
    ],
    figures=["h_tree"],
)
