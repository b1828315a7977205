"""What the checks of Theorems 3.1 and 3.2 share: the ratio to the bound, the sweep, the verdict."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hpafem.base.arrays import FloatArray
from hpafem.trees import Node
from hpafem.trees.node import ErrorFunction
from verification.framework import Case, Finding, Settings, Table, Verdict, grid, schema
from verification.trees.error_trees import FAMILIES, LEAST_SIZES, family_errors, random_errors
from verification.verdicts import at_most

ROUNDING = 1e-9
# Smaller partitions are judged too, but left out of the figures quoted: any algorithm has them.
LEAST_SIZE = 10
QUANTITY = "largest E_N / bound, away from trivial sizes"
# The rows for an error function and a size, and how near they come to a violation.
Measure = Callable[[ErrorFunction, int], pd.DataFrame]
Score = Callable[[pd.DataFrame], float]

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


def ratio_rows(errors: FloatArray, best: FloatArray, factor: float, first: int = 1) -> pd.DataFrame:
    """A row for each N from `first`.

    `ratio` is the largest E_N / (factor N / (N - n + 1) sigma_n) over n <= N, and `upper_ratio`
    that over n >= N/2. Where E falls at N, `least` is the least #D that gets below E_{N-1}.
    """
    sizes = np.arange(first, first + len(errors))
    weighted = errors[:, None] * np.maximum(sizes[:, None] - sizes + 1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(weighted > 0, weighted / (factor * sizes[:, None] * best), 0.0)
    before = np.append(0.0, errors[:-1]) * (1 - ROUNDING)
    return pd.DataFrame(
        {
            "N": sizes,
            "error": errors,
            "best": best,
            "ratio": ratios.max(axis=1),
            "upper_ratio": np.where(2 * sizes >= sizes[:, None], ratios, 0.0).max(axis=1),
            "least": np.where(errors < before, first + np.searchsorted(-best, -before), np.nan),
        }
    )


def equal_error_ratios(table: pd.DataFrame) -> pd.Series:
    """#D over the least #D at the same tolerance, from LEAST_SIZE on; NaN in the other rows."""
    return (table["N"] / table["least"]).where(table["N"] >= LEAST_SIZE)


def family_cases(settings: Settings) -> list[dict[str, Any]]:
    """One case for each fixed family, and one for each random tree."""
    fixed = [family for family in settings["families"] if family != "random"]
    draws = range(settings["random_trees"] if "random" in settings["families"] else 0)
    return [
        *(
            {"family": name, "draw": 0, "size": max(settings["size"], LEAST_SIZES.get(name, 0))}
            for name in fixed
        ),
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


def _upper_ratio(rows: pd.DataFrame) -> float:
    return float(rows["upper_ratio"].iloc[min(LEAST_SIZE, len(rows)) - 1 :].max())


def measure_case(
    case: Case, rng: np.random.Generator, measure: Measure, score: Score = _upper_ratio
) -> pd.DataFrame:
    """The rows of one of the `theorem_cases`."""
    if case["family"] == "searched":
        return _search(measure, score, case["size"], case["steps"], rng)
    return measure(family_errors(case["family"], rng), case["size"])


def _search(
    measure: Measure, score: Score, size: int, steps: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Climb towards a violation: redraw a node of a random tree, keep it if the score rises."""
    seed = int(rng.integers(2**32))
    kept: dict[Node, int] = {}
    worst = measure(random_errors(seed), size)
    for _ in range(steps):
        level = int(rng.integers(5))
        trial = kept | {Node(0, level, int(rng.integers(2**level))): int(rng.integers(2**32))}
        rows = measure(random_errors(seed, trial), size)
        if score(rows) >= score(worst):
            kept, worst = trial, rows
    return worst


def judge_ratios(table: pd.DataFrame, by: list[str], also: bool = True) -> Finding:
    """Holds if no ratio exceeds 1, and `also` is true."""
    worst = table["ratio"].max(skipna=False)
    large = table[table["N"] >= LEAST_SIZE]
    large = large.assign(
        excess=(large["error"] / large["best"]).where(large["best"] > 0),
        equal=equal_error_ratios(large),
    )
    groups = large.groupby(by, sort=False)
    overview = pd.DataFrame(
        {
            "trees": groups["case"].nunique(),
            "largest N": groups["N"].max(),
            "largest E_N / bound": groups["upper_ratio"].max(),
            "E_N / σ_N: median": groups["excess"].median(),
            "E_N / σ_N: worst": groups["excess"].max(),
            "#D / least: median": groups["equal"].median(),
            "#D / least: worst": groups["equal"].max(),
        }
    )
    trees, met = table["case"].nunique(), worst <= 1 + ROUNDING
    upper = large["upper_ratio"].max()
    reach = f"reaches {upper:.2f} of the bound for N ≥ {LEAST_SIZE} and n ≥ N/2"
    return Finding(
        Verdict.HOLDS if also and met else Verdict.FAILS,
        unmet=at_most("E_N / bound", worst, 1 + ROUNDING),
        measured=upper if met else worst,
        bound=1.0,
        range_tried=f"{trees} error trees, every n ≤ N ≤ {table['N'].max()} or the tree's own size",
        summary=f"On {trees} error trees, E_N {reach if met else f'is {worst:.3g} times the bound'}"
        f". At equal error, #D is {large['equal'].median():.2f} times the least in the median, "
        f"and {large['equal'].max():.2f} at worst.",
        notes=[
            "σ_n is the exact optimum, found by dynamic programming.",
            f"Every n ≤ N is judged. The figures quoted are for N ≥ {LEAST_SIZE} and n ≥ N/2, "
            "since at n = 1 the bound asks only that the error does not rise, and any algorithm "
            "comes near it while the error stalls.",
        ],
        tables=[
            Table("Against the bound, the optimum, and the least #D at equal error.", overview)
        ],
    )
