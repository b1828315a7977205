"""Corollary 3.1: at a given tolerance, #D is within a factor B of the least at a tighter one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem import trees
from verification.framework import (
    Case,
    Claim,
    Experiment,
    Finding,
    Group,
    Settings,
    Table,
    Tables,
    Verdict,
    schema,
)
from verification.trees import bounds
from verification.trees.error_trees import family_errors
from verification.trees.hp_tree import Algorithm


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [case | {"factors": settings["B"]} for case in bounds.family_cases(settings)]


def run(
    case: Case, rng: np.random.Generator, algorithm: Algorithm = trees.near_best
) -> pd.DataFrame:
    """A row for each B and each partition at which the error falls.

    Every tolerance in [sqrt(E_N), sqrt(E_{N-1})) gives the N-th partition, and the largest of
    them is the hardest case, so these rows cover all tolerances.
    """
    errors = family_errors(case["family"], rng)
    found = algorithm(errors, case["size"]).errors
    best = trees.best_errors(errors, case["size"])
    falls = np.flatnonzero(found[1:] < found[:-1] * (1 - bounds.ROUNDING))
    squared = found[falls] * (1 - bounds.ROUNDING)
    parts = []
    for B in case["factors"]:
        rows = pd.DataFrame(
            {
                "B": float(B),
                "tolerance": np.sqrt(squared),
                "N": falls + 2,
                "least": 1 + np.searchsorted(-best, -squared * (1 - 1 / B) / 2),
                "least_at_equal_error": 1 + np.searchsorted(-best, -squared),
            }
        )
        parts.append(rows[rows["least"] <= case["size"]])  # beyond that, the least is unknown
    return pd.concat(parts, ignore_index=True)


NEARBEST_RATIO = Experiment(
    name="nearbest_ratio",
    settings={"B": schema.list_of(schema.number(above=1)), **bounds.FAMILY_SETTINGS},
    cases=cases,
    run=run,
    cases_per_job=500,
)


def judge(tables: Tables) -> Finding:
    table = tables["nearbest_ratio"]
    ratio = (table["N"] / table["least"]).groupby(table["B"]).max()
    equal = table["N"] / table["least_at_equal_error"]
    factors = ratio.index.to_numpy()
    worst = (ratio / factors).max()
    overview = pd.DataFrame(
        {"B": factors, "b": np.sqrt((1 - 1 / factors) / 2), "largest #D / least #D": ratio.array}
    )
    return Finding(
        Verdict.HOLDS if worst <= 1 else Verdict.FAILS,
        measured=worst,
        bound=1.0,
        range_tried=f"B from {factors.min():g} to {factors.max():g}, {table['case'].nunique()} "
        f"error trees, every tolerance up to #D = {table['N'].max()} or the tree's own size",
        summary=f"#D is at most {worst:.2f} times its bound; against the least #D at the same "
        f"tolerance it is {equal.median():.2f} in the median and {equal.max():.2f} at worst.",
        notes=["The least #D comes from the exact optimum."],
        tables=[Table("#D at tolerance ε over the least #D at tolerance bε.", overview)],
    )


def control() -> Tables:
    broken = replace(NEARBEST_RATIO, run=partial(run, algorithm=trees.near_best_h))
    return {"nearbest_ratio": broken.table([{"family": "x^0.7", "size": 150, "factors": [1.5]}])}


CLAIM = Claim(
    id="nearbest-ratio",
    title="Near-best size at a tolerance",
    group=Group.TREES,
    order=3,
    statement="The first partition with √E ≤ ε has at most B times the least #D with √E ≤ bε, "
    "where b² = (1 − 1/B)/2.",
    source="Corollary 3.1",
    criterion="For every B and every tolerance, #D ≤ B times the least #D.",
    quantity="largest #D / (B · least #D)",
    experiments=[NEARBEST_RATIO],
    judge=judge,
    control=control,
    control_description="The h algorithm, which never raises a degree.",
    figures=["nearbest_ratio"],
)
