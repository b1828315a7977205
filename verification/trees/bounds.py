"""What the checks of Theorems 3.1 and 3.2 share: the ratio to the bound, the sweep, the verdict."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hpafem.base.arrays import FloatArray
from hpafem.trees import Node
from hpafem.trees.node import ErrorFunction
from verification.framework import Case, Finding, Settings, Table, Verdict, grid, schema
from verification.trees.error_trees import FAMILIES, family_errors, random_errors

ROUNDING = 1e-9
# For an error function and a size: a row for each N, with the column `ratio`.
Measure = Callable[[ErrorFunction, int], pd.DataFrame]

FAMILY_SETTINGS = {
    "families": schema.list_of(schema.text(*FAMILIES)),
    "size": schema.integer(2),
    "random_trees": schema.integer(0),
    "random_size": schema.integer(2),
}
SETTINGS = FAMILY_SETTINGS | {
    "searches": schema.integer(0),
    "search_size": schema.integer(2),
    "search_steps": schema.integer(1),
}


def bound_ratios(errors: FloatArray, best: FloatArray, factor: float, first: int = 1) -> FloatArray:
    """For each N from `first`, the largest E_N / (factor N / (N - n + 1) sigma_n) over n <= N."""
    sizes = np.arange(first, first + len(errors))
    weighted = errors[:, None] * np.maximum(sizes[:, None] - sizes + 1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(weighted > 0, weighted / (factor * sizes[:, None] * best), 0.0)
    return ratios.max(axis=1)


def ratio_rows(errors: FloatArray, best: FloatArray, factor: float, first: int = 1) -> pd.DataFrame:
    """A row for each N."""
    return pd.DataFrame(
        {
            "N": np.arange(first, first + len(errors)),
            "error": errors,
            "best": best,
            "ratio": bound_ratios(errors, best, factor, first),
        }
    )


def family_cases(settings: Settings) -> list[dict[str, Any]]:
    """One case for each fixed family, and one for each random tree."""
    fixed = [family for family in settings["families"] if family != "random"]
    draws = range(settings["random_trees"] if "random" in settings["families"] else 0)
    return [
        *grid(family=fixed, draw=[0], size=[settings["size"]]),
        *grid(family=["random"], draw=draws, size=[settings["random_size"]]),
    ]


def theorem_cases(settings: Settings) -> list[dict[str, Any]]:
    """The families, and searches for a worst case."""
    return family_cases(settings) + grid(
        family=["searched"],
        draw=range(settings["searches"]),
        size=[settings["search_size"]],
        steps=[settings["search_steps"]],
    )


def measure_case(case: Case, rng: np.random.Generator, measure: Measure) -> pd.DataFrame:
    """The rows of one of the `theorem_cases`."""
    if case["family"] == "searched":
        return _search(measure, case["size"], case["steps"], rng)
    return measure(family_errors(case["family"], rng), case["size"])


def _search(measure: Measure, size: int, steps: int, rng: np.random.Generator) -> pd.DataFrame:
    """Climb towards a violation: redraw a node of a random tree, keep it if the ratio rises."""
    seed = int(rng.integers(2**32))
    kept: dict[Node, int] = {}
    worst = measure(random_errors(seed), size)
    for _ in range(steps):
        level = int(rng.integers(5))
        trial = kept | {Node(0, level, int(rng.integers(2**level))): int(rng.integers(2**32))}
        rows = measure(random_errors(seed, trial), size)
        if rows["ratio"].iloc[-1] >= worst["ratio"].iloc[-1]:
            kept, worst = trial, rows
    return worst


def judge_ratios(table: pd.DataFrame, by: list[str], also: bool = True) -> Finding:
    """Holds if no ratio exceeds 1, and `also` is true."""
    worst = table["ratio"].max(skipna=False)
    inexact = table[table["best"] > 0]
    late = table["ratio"].where(2 * table["N"] > table["size"])
    excess = inexact["error"] / inexact["best"]
    groups = table.assign(excess=excess, late=late).groupby(by, sort=False)
    overview = pd.DataFrame(
        {
            "trees": groups["case"].nunique(),
            "largest N": groups["N"].max(),
            "largest E_N / bound": groups["ratio"].max(),
            "the same, upper half of N": groups["late"].max(),
            "median E_N / σ_N": groups["excess"].median(),
        }
    )
    trees = table["case"].nunique()
    return Finding(
        Verdict.HOLDS if also and worst <= 1 + ROUNDING else Verdict.FAILS,
        measured=worst,
        bound=1.0,
        range_tried=f"{trees} error trees, every n ≤ N ≤ {table['N'].max()} or the tree's own size",
        summary=f"On {trees} error trees, E_N is at most {worst:.3f} times the bound, and "
        f"{excess.median():.2f} times the optimum σ_N in the median.",
        notes=["σ_n is the exact optimum, found by dynamic programming."],
        tables=[Table("The error against the bound and the optimum.", overview.reset_index())],
    )
