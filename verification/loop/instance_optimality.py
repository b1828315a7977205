"""Theorem 2.1: every partition of the loop is within a factor B of the smallest possible."""

import numpy as np
import pandas as pd

from hpafem.adapt.paper.method import PaperMethod
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.partition import Partition
from hpafem.sampled.data import SampledData
from verification.framework import Claim, Finding, Group, Table, Tables
from verification.loop.runs import LOOP, broken_run, range_tried
from verification.verdicts import ratio_verdict


def judge(tables: Tables) -> Finding:
    table = tables["loop"]
    table = table.assign(
        ratio=table["size"] / table["least_size"], equal=table["size"] / table["equal_size"]
    )
    worst = (table["ratio"] / table["B"]).max()
    # A run may rest on the roots for many steps, which would flatter a median.
    moved = table["size"] > table.groupby("case")["size"].transform("min")
    table = table.assign(
        typical=table["equal"].where(moved),
        solved=(table["solved_size"] / table["size"]).where(moved),
    )
    equal = "; ".join(
        f"{rows['typical'].median():.2f} in the median and {rows['equal'].max():.2f} at worst "
        f"in {dimension}D"
        for dimension, rows in table.groupby("dimension")
    )
    solved = " and ".join(
        f"{rows['solved'].median():.1f} ({dimension}D)"
        for dimension, rows in table.groupby("dimension")
    )
    return Finding(
        ratio_verdict(worst),
        measured=worst,
        bound=1.0,
        range_tried=range_tried(table),
        summary=f"#D_i is at most {worst:.2f} of the theorem's bound. Against the least #D at "
        f"equal E it is {equal}. REDUCE then solves on a partition larger by a median factor of "
        f"{solved}.",
        notes=[
            _source_of_optimum(table),
            "The theorem compares with the best partition for a tolerance (bω − C₂) ε_{i−1}, "
            "well below the ω ε_{i−1} given to NEARBEST, so its ratio is often under 1. At equal "
            "error the comparison is with the least #D whose E(u) is no larger than that of D_i. "
            "E includes the data oscillation times 1/δ; the league compares true errors alone. "
            "Medians leave out the steps on a run's smallest partition.",
            "D_i is NEARBEST's partition, with the least d for each degree. The space in which "
            "REDUCE ends is larger, and the theorem does not bound it; the last column gives its "
            "size. Degrees end at "
            + " and ".join(f"{p} in {d}D" for d, p in table.groupby("dimension")["p"].max().items())
            + ", for the loop and the optimum alike.",
        ],
        tables=[
            Table("#D_i over the least #D, by problem.", _overview(table, "problem")),
            Table("The same, by B.", _overview(table, "B")),
        ],
    )


def _source_of_optimum(table: pd.DataFrame) -> str:
    exact, lower, upper = (
        np.concatenate([table[f"{name}_{column}"] for name in ("least", "equal")])
        for column in ("is_exact", "size", "size_above")
    )
    if exact.all():
        return "Every step is compared with the exact optimum."
    return (
        f"Every step is compared with the optimum: with the exact one in {exact.sum():,} of "
        f"{len(exact):,} comparisons (#D up to {table['exact_size'].max():,}), and in the others "
        "with a certified lower bound from its convex hull, which overstates a ratio by at most "
        f"{(upper / lower).max() - 1:.1%}."
    )


def _overview(table: pd.DataFrame, key: str) -> pd.DataFrame:
    groups = table.groupby(["dimension", key])
    columns = {
        "largest #D_i": groups["size"].max(),
        "theorem's tolerance, worst": groups["ratio"].max(),
        "equal error, median": groups["typical"].median(),
        "equal error, worst": groups["equal"].max(),
        "after REDUCE / #D_i, median": groups["solved"].median(),
    }
    return pd.DataFrame(columns).reset_index()


class _NoCoarsening(PaperMethod):
    def near_best(self, tolerance: float, function: HpFunction) -> tuple[Partition, SampledData]:
        partition = super().near_best(tolerance, function)[0]
        both = (function - HpFunction(partition, np.zeros((len(partition), 2)))).partition
        return both, self.setting.projected(both)


CLAIM = Claim(
    id="instance-optimality",
    title="Instance optimality",
    group=Group.LOOP,
    order=3,
    headline=True,
    statement="#D_i ≤ B #D for every hp-partition D on which u has √E ≤ (bω − C₂) ε_{i−1}.",
    source="Theorem 2.1",
    criterion="At every step of every run, #D_i is at most B times the least such #D.",
    quantity="largest #D_i / (B · least #D)",
    experiments=[LOOP],
    judge=judge,
    control=lambda: broken_run(_NoCoarsening, "variable-1d", 1e-4),
    control_description="A loop that never coarsens: each step keeps all that REDUCE added.",
    figures=["loop_optimality"],
)
