"""Theorem 3.2, the cost: from N log N on balanced trees to N² on chains."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem.trees.explored import Explored
from hpafem.trees.nearbest import grow_near_best, near_best_table
from verification.bugs import trees as bugs
from verification.fits import slope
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
from verification.trees.tables import DyadicTable, balanced_table, chain_table, power_table

SHAPES: dict[str, Callable[[], DyadicTable]] = {
    "balanced": balanced_table,
    "chain": chain_table,
    "x^0.6": partial(power_table, 0.6),
}
DRIFT = 0.05


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [{"shape": shape, "N": size} for shape in SHAPES for size in settings[shape]]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    make_table, size = SHAPES[case["shape"]], case["N"]
    near_best_table(make_table(), size=4)  # loads the kernel
    table = make_table()
    explored = Explored(table)
    times, work = [], 0
    for _ in range(3):  # only the first run has to compute local errors
        start = time.perf_counter()  # the processor's clock may tick only every few milliseconds
        found = grow_near_best(explored, size, None, max_size=size)
        times.append(time.perf_counter() - start)
        work = max(work, found.work)
    # Where nothing was trimmed the ghost tree is known, and Σ d(K,T) is the sum of its depths.
    untrimmed = len(found.nodes) == size
    depths = table.level[found.nodes].sum() - (size - 1) if untrimmed else np.nan
    clock = {"seconds": min(times[1:]), "with_errors_seconds": times[0]}
    return pd.DataFrame({"work": [work], "tree_sum": float(depths), **clock})


NEARBEST_COST = Experiment(
    name="nearbest_cost",
    settings={shape: schema.list_of(schema.integer(4)) for shape in SHAPES},
    cases=cases,
    run=run,
    cases_per_job=100,
)


def _exponent(rows: pd.DataFrame, values: pd.Series) -> float:
    """NaN unless three values are positive: a time of 0 was too short for the clock."""
    kept = values > 0
    return slope(np.log(rows["N"][kept]), np.log(values[kept])) if kept.sum() > 2 else np.nan


def judge(tables: Tables) -> Finding:
    table = tables["nearbest_cost"]
    shapes = {str(name): rows for name, rows in table.groupby("shape") if rows["N"].nunique() > 2}
    if not {"balanced", "chain"} <= set(shapes):
        return Finding(Verdict.INCONCLUSIVE, summary="Balanced trees and chains need three sizes.")
    balanced, chain = shapes["balanced"], shapes["chain"]
    drift = max(
        abs(_exponent(balanced, balanced["work"] / (balanced["N"] * np.log(balanced["N"])))),
        abs(_exponent(chain, chain["work"] / chain["N"] ** 2)),
    )
    known = pd.concat([balanced, chain])
    counted = (known["work"] == known["tree_sum"]).all()
    quadratic = (table["work"] <= table["N"] ** 2 / 2).all()
    fits = {name: _exponent(rows, rows["work"]) for name, rows in shapes.items()}
    overview = [
        {
            "tree": name,
            "largest N": rows["N"].max(),
            "node updates there": rows["work"].max(),
            "seconds there": rows["seconds"].max(),
            "with the local errors": rows["with_errors_seconds"].max(),
            "exponent of updates": fits[name],
            "exponent of seconds": _exponent(rows, rows["seconds"]),
        }
        for name, rows in shapes.items()
    ]
    return Finding(
        Verdict.HOLDS if drift <= DRIFT and counted and quadratic else Verdict.FAILS,
        measured=drift,
        bound=DRIFT,
        range_tried=f"N up to {balanced['N'].max():,} (balanced) and {chain['N'].max():,} (chain)",
        summary=f"Node updates grow like N^{fits['balanced']:.2f} on balanced trees, as N log N "
        f"does over this range, and like N^{fits['chain']:.2f} on chains.",
        notes=[
            "A finite range supports an order of growth and cannot prove it.",
            "The verdict rests on counts. Times are elapsed seconds for growing and trimming "
            "the tree once its local errors are known, the better of two runs. They include a "
            "fixed cost for each call, and whatever else the machine was doing.",
        ],
        tables=[Table("Exponents of N fitted to counts and to times.", pd.DataFrame(overview))],
    )


CLAIM = Claim(
    id="nearbest-cost",
    title="The cost of the hp tree",
    group=Group.TREES,
    order=4,
    statement="The work is of order Σ d(K,T): N log N on balanced trees and N² on chains.",
    source="Theorem 3.2",
    criterion="Node updates equal Σ (d(K,T) − 1) and never exceed N²/2; divided by N log N "
    f"(balanced) and by N² (chain), their fitted exponent of N is within {DRIFT} of 0.",
    quantity="largest exponent left over",
    experiments=[NEARBEST_COST],
    judge=judge,
    controls=[
        Controls(
            cases={"nearbest_cost": grid(shape=["balanced", "chain"], N=[128, 256, 512])},
            catches=[bugs.HP_RESTART],
        )
    ],
    figures=["nearbest_cost"],
)
