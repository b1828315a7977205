"""Remark 3.1: the bound of Theorem 3.2 with several roots, united or side by side."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hpafem import trees
from verification.bugs import trees as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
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


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    roots, size, united = case["roots"], case["size"], case["way"] == "united"
    errors = family_errors(case["family"], rng, roots)
    found = trees.near_best(errors, size, roots=roots, join_roots=united).errors
    best = trees.best_errors(errors, size, roots=roots, join_roots=united)
    return bounds.ratio_rows(found, best, 2, first=1 if united else roots)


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


CLAIM = Claim(
    id="multiple-roots",
    title="Several roots",
    group=Group.TREES,
    order=5,
    statement="With several roots, E_N ≤ 2N/(N − n + 1) σ_n still holds for all n ≤ N.",
    source="Remark 3.1",
    criterion="No E_N exceeds the bound by more than rounding (1e-9), with the roots united as "
    "in the paper and with the roots side by side.",
    quantity=bounds.QUANTITY,
    experiments=[MULTIPLE_ROOTS],
    judge=judge,
    controls=[
        Controls(
            cases={
                "multiple_roots": grid(
                    family=["stubborn root", "layer"],
                    size=[40],
                    roots=[6],
                    way=["side by side", "united"],
                )
            },
            catches=[bugs.ROOT_BY_ERROR, bugs.HP_NO_TRIMMING],
        )
    ],
    figures=["multiple_roots"],
)
