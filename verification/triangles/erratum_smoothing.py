"""Section 5.2 calls the cost of degree smoothing unbounded for any factor; large ones bound it."""

from math import inf, isqrt, sqrt

import numpy as np
import pandas as pd

from hpafem.bisection.partition import Partition
from verification.bugs import reduce as bugs
from verification.fits import exponent
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.triangles.partitions import domain_forest
from verification.verdicts import at_most, misprint_verdict

GROWTH = 0.1
# On the square no angle is below 45 degrees: a triangle touches at most 3 * 7 - 3 others.
NEIGHBOURS = 18


def ratio_bound(factor: float) -> float:
    """On the ratio of sizes, over all conforming hp-partitions of the square."""
    if factor != round(factor) or factor**2 <= NEIGHBOURS:
        return inf
    return 1 + 6 * NEIGHBOURS / (factor**2 - NEIGHBOURS)


def _towards_diagonal(levels: int) -> Partition:
    """Linear triangles graded towards the diagonal, and a large one that holds nearly all of #D."""
    partition = Partition.uniform(domain_forest("square"), 1)
    forest = partition.forest
    for _ in range(levels):
        x, y = forest.corners[partition.nodes].T
        partition = partition.bisected((x == y).any(axis=0) & (forest.part[partition.nodes] == 1))
    partition = partition.closed()
    degrees = partition.degrees.copy()
    degrees[forest.measure[partition.nodes].argmax()] = isqrt(1000 * len(partition))
    return partition.with_degrees(degrees)


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    partition = _towards_diagonal(case["levels"])
    rows = [
        (
            factor,
            len(partition),
            partition.smoothed(factor).size / partition.size,
            ratio_bound(factor),
        )
        for factor in case["factors"]
    ]
    return pd.DataFrame(rows, columns=["factor", "triangles", "ratio", "bound"])


SMOOTHING = Experiment(
    name="degree_smoothing",
    settings={
        "levels": schema.list_of(schema.integer(2) | {"maximum": 30}),
        "factors": schema.list_of(schema.number(above=1)),
    },
    cases=lambda settings: grid(levels=settings["levels"], factors=[settings["factors"]]),
    run=run,
    cases_per_job=100,
)


def judge(tables: Tables) -> Finding:
    table = tables["degree_smoothing"]
    larger = table[table["levels"] >= table["levels"].median()]
    fits = pd.Series(
        {
            factor: exponent(rows["triangles"], rows["ratio"])
            for factor, rows in larger.groupby("factor")
        }
    ).dropna()
    small, large = fits[fits.index < sqrt(2)], table[np.isfinite(table["bound"])]
    if small.empty or large.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="It needs five sizes, and small and large α.")
    share = (large["ratio"] / large["bound"]).max(skipna=False)
    unmet = at_most("Ratio / its proved bound", share, 1)
    overview = table.groupby("factor")[["ratio", "bound"]].max().assign(exponent=fits)
    first = overview.loc[large["factor"].min()]
    return Finding(
        misprint_verdict(fits.min() > GROWTH, not unmet and small.min() > GROWTH),
        unmet=unmet,
        measured=fits.min(),
        bound=GROWTH,
        range_tried=f"α from {fits.index.min():g} to {fits.index.max():g}, up to "
        f"{table['triangles'].max():,} triangles",
        summary=f"With α = {small.index.max():g} the ratio grows without sign of a bound, to "
        f"{overview['ratio'][small.index.max()]:.0f}. With α = {first.name:g} it is at most "
        f"{first['ratio']:.2f} here, and at most {first['bound']:.1f} on any mesh of the square.",
        notes=[
            "The correction: the ratio is unbounded if α is near 1, and bounded if α is large. "
            "The paper's conclusion stands, because the closure alone makes #C(D)/#D unbounded.",
            "Proof of the bound, for an integer α. A triangle of degree p raises those k steps "
            "away to ⌈p/α^k⌉. Where that exceeds 1, its d is at most 6 α^{−2k} times the "
            "triangle's own. At most Δ^k triangles lie k steps away, if none touches more than Δ "
            f"others; Δ ≤ {NEIGHBOURS} on the square. So the ratio is at most 1 + 6Δ/(α² − Δ) "
            "once α² > Δ.",
            "The meshes are graded towards the diagonal, with one high degree on a largest "
            "triangle. About 2^k triangles lie k steps from it, so α = √2 is their threshold.",
        ],
        tables=[
            Table(
                "The largest ratio, its proved bound, and its exponent in the number of triangles.",
                overview.replace(inf, np.nan).rename_axis("α").reset_index(),
            )
        ],
    )


CLAIM = Claim(
    id="erratum-degree-smoothing",
    title="The cost of smoothing degrees",
    group=Group.ERRATA,
    order=8,
    statement="Fix any factor α by which the degrees of touching triangles may differ. The least "
    "raising of degrees that achieves it multiplies #D by a ratio that has no uniform bound.",
    source="Section 5.2",
    criterion=f"It fails as printed if for some α the ratio's exponent in the number of triangles "
    f"is at most {GROWTH} and the ratio keeps to the proved bound, while for α < √2 the exponent "
    "is larger.",
    quantity="least exponent of the ratio",
    experiments=[SMOOTHING],
    judge=judge,
    controls=[
        Controls(
            cases={SMOOTHING.name: grid(levels=[4, 6, 8, 10, 12], factors=[[1.25, 5]])},
            catches=[bugs.SMOOTHS_EVERYWHERE],
        )
    ],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["degree_smoothing"],
)
