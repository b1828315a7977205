"""Corollary 3.1: at a given tolerance, #D is within a factor B of the least at a tighter one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem import trees
from hpafem.trees.node import ErrorFunction
from verification.bugs import trees as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Settings,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.trees import bounds
from verification.trees.error_trees import twin_chains


def cases(settings: Settings) -> list[dict[str, Any]]:
    """A search, and the twin chains, aim at one B at a time."""
    listed = []
    for case in bounds.theorem_cases(settings):
        aimed = case["family"] in ("searched", "twin chains")
        groups = [[B] for B in settings["B"]] if aimed else [settings["B"]]
        listed += [case | {"factors": factors} for factors in groups]
    return listed


def measure(errors: ErrorFunction, size: int, factors: list[float]) -> pd.DataFrame:
    """A row for each B and each partition at which the error falls, and for the last.

    Every tolerance in [sqrt(E_N), sqrt(E_{N-1})) gives the N-th partition, and the largest of
    them is the hardest case, so these rows cover all tolerances. Below the last error #D is at
    least size + 1, and `reached` is false: an algorithm that stalls must be judged too.
    """
    found = trees.near_best(errors, size).errors
    best = trees.best_errors(errors, size)
    falls = np.flatnonzero(np.append(found[1:], 0) < found * (1 - bounds.ROUNDING))
    B, last = (x.ravel() for x in np.meshgrid(np.array(factors, float), falls, indexing="ij"))
    squared = found[last] * (1 - bounds.ROUNDING)
    rows = pd.DataFrame(
        {
            "B": B,
            "tolerance": np.sqrt(squared),
            "N": last + 2,
            "reached": last + 2 <= size,
            "least": 1 + np.searchsorted(-best, -squared * (1 - 1 / B) / 2),
            "least_at_equal_error": 1 + np.searchsorted(-best, -squared),
        }
    )
    return rows[rows["least"] <= size]  # beyond that, the least is unknown


def _shares(rows: pd.DataFrame) -> pd.Series:
    """1 at the bound, and at most 0 for an optimal algorithm."""
    return (rows["N"] / rows["least"] - 1) / (rows["B"] - 1)


def _largest_share(rows: pd.DataFrame) -> float:
    return float(_shares(rows).to_numpy()[rows["N"] >= bounds.LEAST_SIZE].max(initial=-np.inf))


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    factors = case["factors"]
    if case["family"] == "twin chains":
        # The largest error that the endless chain can have, if it alone is to meet b epsilon.
        b_squared = (1 - 1 / factors[0]) / 2
        errors = partial(twin_chains, endless=0.999 * b_squared / (1 - b_squared))
        return measure(errors, case["size"], factors)
    return bounds.measure_case(case, rng, partial(measure, factors=factors), _largest_share)


NEARBEST_RATIO = Experiment(
    name="nearbest_ratio",
    settings={"B": schema.list_of(schema.number(above=1)), **bounds.SETTINGS},
    cases=cases,
    run=run,
    cases_per_job=500,
)


def judge(tables: Tables) -> Finding:
    table = tables["nearbest_ratio"]
    worst = _shares(table).max(skipna=False)
    met = (table["N"] <= table["B"] * table["least"]).all()
    large = table[table["N"] >= bounds.LEAST_SIZE]
    if large.empty:
        return Finding(Verdict.INCONCLUSIVE if met else Verdict.FAILS, worst, 1.0)
    large = large.assign(ratio=large["N"] / large["least"], share=_shares(large))
    hardest = large.loc[large.groupby("B")["ratio"].idxmax()].set_index("B")
    top = hardest.sort_values("share").iloc[-1]
    reached = ", ".join(f"{x:.3f} for B = {B:g}" for B, x in hardest["ratio"].items())
    once = large.drop_duplicates(["case", "N"])
    equal = once["N"] / once["least_at_equal_error"]
    searched = large[large["family"] == "searched"]
    overview = pd.DataFrame(
        {
            "median": large.groupby("B")["ratio"].median(),
            "worst": hardest["ratio"],
            "on the tree": hardest["family"],
            "at #D": hardest["N"],
            "share of B − 1": hardest["share"],
            "worst of the searches": searched.groupby("B")["ratio"].max(),
        }
    )
    return Finding(
        Verdict.HOLDS if met else Verdict.FAILS,
        measured=top["share"] if met else worst,
        bound=1.0,
        range_tried=f"B from {table['B'].min():g} to {table['B'].max():g}, "
        f"{table['case'].nunique()} error trees, every tolerance up to #D = "
        f"{table['size'].max()} or the tree's own size",
        summary=f"For #D ≥ {bounds.LEAST_SIZE}, #D over the least #D is at worst {reached}. The "
        f"largest share of the allowance is used at B = {top.name:g}. At equal error, #D is "
        f"{equal.median():.2f} times the least in the median, and {equal.max():.2f} at worst.",
        notes=[
            "The least #D comes from the exact optimum. The share is (#D / least #D − 1)/(B − 1). "
            "It is at most 0 for an optimal algorithm, whose #D / (B · least #D) can be 1/B.",
            "The twin chains are tuned to each B. As they grow long, #D / least #D tends to "
            "2B/(B + 1), which is the share 1/(B + 1).",
        ],
        tables=[Table("#D at tolerance ε over the least #D at tolerance bε.", overview)],
    )


CLAIM = Claim(
    id="nearbest-ratio",
    title="Near-best size at a tolerance",
    group=Group.TREES,
    order=3,
    statement="The first partition with √E ≤ ε has at most B times the least #D with √E ≤ bε, "
    "where b² = (1 − 1/B)/2.",
    source="Corollary 3.1",
    criterion="For every B and every tolerance, #D ≤ B times the least #D, on functions, traps, "
    "random trees and trees found by a search for a violation.",
    quantity="largest share of the allowance B − 1 that is used",
    experiments=[NEARBEST_RATIO],
    judge=judge,
    controls=[
        Controls(
            cases={
                "nearbest_ratio": grid(family=["false start"], size=[400], factors=[[1.1, 1.5]])
            },
            catches=[bugs.HP_NO_RECURSION],
        ),
        Controls(
            cases={
                "nearbest_ratio": grid(
                    family=["x^0.6", "wave", "late drops"], size=[100], factors=[[1.1, 2]]
                )
            },
            catches=[bugs.HP_NO_TRIMMING],
        ),
    ],
    figures=["nearbest_ratio"],
)
