"""Theorem 3.1: the greedy algorithm on modified errors gives near-best h partitions."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hpafem.trees.function_table import FunctionTable
from hpafem.trees.greedy import PriorityRule, greedy_tree, modified_error
from hpafem.trees.node import ErrorFunction
from hpafem.trees.optimum import best_errors_table
from verification.framework import Case, Claim, Experiment, Finding, Group, Tables, grid
from verification.trees import bounds
from verification.trees.tables import LowestOrderTable


def measure(errors: ErrorFunction, size: int, rule: PriorityRule = modified_error) -> pd.DataFrame:
    """The h algorithm with this rule, against the best h partitions."""
    found = greedy_tree(FunctionTable(errors, 1, 1), size, rule=rule).errors
    return bounds.ratio_rows(found, best_errors_table(LowestOrderTable(errors), size), 1)


def unmodified_error(error: float, parent_error: float, parent_priority: float) -> float:
    return error


def run(case: Case, rng: np.random.Generator, rule: PriorityRule = modified_error) -> pd.DataFrame:
    return bounds.measure_case(case, rng, partial(measure, rule=rule))


H_TREE = Experiment(
    name="h_tree", settings=bounds.SETTINGS, cases=bounds.theorem_cases, run=run, cases_per_job=500
)


def judge(tables: Tables) -> Finding:
    finding = bounds.judge_ratios(tables["h_tree"], ["family"])
    return replace(finding, notes=[*finding.notes, "At N = 1 the bound is an equality."])


def control() -> Tables:
    broken = replace(H_TREE, run=partial(run, rule=unmodified_error))
    return {"h_tree": broken.table(grid(family=["decoy chain"], size=[300]))}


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
    quantity="largest E_N / bound",
    experiments=[H_TREE],
    judge=judge,
    control=control,
    control_description="Bisecting the leaf of largest unmodified error.",
    figures=["h_tree"],
)
