"""Remark 3.1: the bound of Theorem 3.2 with several roots, united or side by side."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem import trees
from hpafem.base.arrays import FloatArray
from hpafem.trees.node import ErrorFunction
from verification.framework import (
    Case,
    Claim,
    Experiment,
    Finding,
    Group,
    Settings,
    Tables,
    grid,
    schema,
)
from verification.trees import bounds
from verification.trees.error_trees import family_errors


def cases(settings: Settings) -> list[dict[str, Any]]:
    ways = grid(roots=settings["roots"], way=["side by side", "united"])
    return [case | way for way in ways for case in bounds.family_cases(settings)]


def run(case: Case, rng: np.random.Generator, in_turn: bool = False) -> pd.DataFrame:
    roots, size, united = case["roots"], case["size"], case["way"] == "united"
    errors = family_errors(case["family"], rng, roots)
    if in_turn:
        found = _grow_in_turn(errors, size, roots)
    else:
        found = trees.near_best(errors, size, roots=roots, join_roots=united).errors
    best = trees.best_errors(errors, size, roots=roots, join_roots=united)
    return bounds.ratio_rows(found, best, 2, first=1 if united else roots)


def _grow_in_turn(errors: ErrorFunction, size: int, roots: int) -> FloatArray:
    def alone(root: int) -> FloatArray:
        return trees.near_best(lambda node, d: errors(node._replace(root=root), d), size).errors

    steps = np.arange(size - roots + 1)
    return np.sum([alone(root)[(steps + root) // roots] for root in range(roots)], axis=0)


MULTIPLE_ROOTS = Experiment(
    name="multiple_roots",
    settings={"roots": schema.list_of(schema.integer(2)), **bounds.FAMILY_SETTINGS},
    cases=cases,
    run=run,
    cases_per_job=500,
)


def judge(tables: Tables) -> Finding:
    finding = bounds.judge_ratios(tables["multiple_roots"], ["way", "roots"])
    note = (
        "United: the paper's single tree over the roots, in which a root may get d = 0 and a "
        "virtual domain counts in #D; σ_n is the optimum of that tree. Side by side: every root "
        "starts at d = 1 and the one of largest priority grows; σ_n is the optimum of the forest. "
        "The solver uses the second way, which the paper does not analyse."
    )
    return replace(finding, notes=[*finding.notes, note])


def control() -> Tables:
    broken = replace(MULTIPLE_ROOTS, run=partial(run, in_turn=True))
    case = grid(family=["x^0.7"], size=[150], roots=[5], way=["side by side"])
    return {"multiple_roots": broken.table(case)}


CLAIM = Claim(
    id="multiple-roots",
    title="Several roots",
    group=Group.TREES,
    order=5,
    statement="With several roots, E_N ≤ 2N/(N − n + 1) σ_n still holds for all n ≤ N.",
    source="Remark 3.1",
    criterion="No E_N exceeds the bound by more than rounding (1e-9), with the roots united as "
    "in the paper and with the roots side by side.",
    quantity="largest E_N / bound",
    experiments=[MULTIPLE_ROOTS],
    judge=judge,
    control=control,
    control_description="The roots grow in turn, whatever their errors.",
    figures=["multiple_roots"],
)
