"""Sections 5.1 and 5.2: the closure is bounded in triangles, but not in unknowns."""

from math import isqrt
from typing import Any

import numpy as np
import pandas as pd

from hpafem.bisection.partition import Partition
from verification.bugs import reduce as bugs
from verification.fits import exponents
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
    schema,
)
from verification.triangles.method_runs import METHOD_RUNS
from verification.triangles.partitions import domain_forest
from verification.verdicts import at_least, at_most

GROWTH = 0.1
SMOOTHING_FACTOR = 2


def _example(size: int, rng: np.random.Generator) -> Partition:
    """One half of the square whole, with d = size; the other cut into `size` linear triangles."""
    forest = domain_forest("square")
    small = forest.uniform(forest.roots[1:], size.bit_length() - 1)
    degree = (isqrt(8 * size + 1) - 1) // 2
    degrees = np.append(degree, np.ones_like(small))
    return Partition(forest, np.append(forest.roots[0], small), degrees)


def _chain(size: int, rng: np.random.Generator) -> Partition:
    """Bisect only the triangle that holds (2/3, 2/7), a point which never becomes a vertex."""
    forest = domain_forest("square")
    holder, leaves = forest.roots[0], [forest.roots[1]]
    # Its barycentric coordinates, times 21: exact at any depth.
    newest, left, right = 8, 6, 7
    while len(leaves) + 1 < size:
        first, second = forest.split(np.array([holder]))[0]
        if left >= right:
            holder, other, (newest, left, right) = first, second, (2 * right, newest, left - right)
        else:
            holder, other, (newest, left, right) = second, first, (2 * left, right - left, newest)
        leaves.append(other)
    return Partition(forest, np.array([*leaves, holder]), np.ones(len(leaves) + 1, np.int64))


def _random(size: int, rng: np.random.Generator) -> Partition:
    partition = Partition.uniform(domain_forest("l-shape"), 1)
    while len(partition) < size:
        partition = partition.bisected(rng.permutation(len(partition)) <= len(partition) // 20)
    return partition


FAMILIES = {"example": _example, "chain": _chain, "random": _random}


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [{"family": name, "size": size} for name in FAMILIES for size in settings[name]]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    partition = FAMILIES[case["family"]](case["size"], rng)
    closed = partition.closed()
    forest, boundary = closed.forest, closed.boundary
    row = {
        "triangles": len(partition),
        "triangle_ratio": len(closed) / len(partition),
        "size_ratio": closed.size / partition.size,
        # A hanging node leaves an interior edge without a partner.
        "conforming": bool((forest.facets.part[boundary.nodes] >= 0).all()),
    }
    return pd.DataFrame([row])


CLOSURE = Experiment(
    name="closure",
    settings={
        "example": schema.list_of(schema.integer(4)),
        "chain": schema.list_of(schema.integer(4) | {"maximum": 900}),
        "random": schema.list_of(schema.integer(8)),
    },
    cases=cases,
    run=run,
    cases_per_job=100,
)


def ratios_in_runs(table: pd.DataFrame) -> pd.DataFrame:
    """For each problem, the largest ratios over the steps of the method."""
    sums = table.groupby(["problem", "step", "stage"])["d"].agg(["size", "sum"]).unstack("stage")
    ratios = {
        "triangles, closed": sums["size", "closed"] / sums["size", "near-best"],
        "#D, closed": sums["sum", "closed"] / sums["sum", "near-best"],
        "#D, by smoothing": sums["sum", "smoothed"] / sums["sum", "closed"],
        "#C(D) / #D": sums["sum", "smoothed"] / sums["sum", "near-best"],
    }
    return pd.DataFrame(ratios).groupby("problem").max()


def degree_ratio(table: pd.DataFrame) -> float:
    """The largest between triangles with a common vertex, on which a call of REDUCE starts."""
    rows = table[table["stage"] == "smoothed"]
    corners = pd.concat(rows.assign(x=rows[f"x{k}"], y=rows[f"y{k}"]) for k in range(3))
    degrees = corners.groupby(["problem", "step", "x", "y"])["p"]
    return float((degrees.max() / degrees.min()).max())


def judge(tables: Tables) -> Finding:
    table, runs = tables["closure"], tables["paper_meshes_2d"]
    if not table["conforming"].all():
        return Finding(Verdict.FAILS, summary="A closure has a hanging node.")
    larger = table[table["size"] >= table.groupby("family")["size"].transform("median")]
    in_triangles, in_size = (
        exponents(larger, ["family"], "triangles", name)
        for name in ("triangle_ratio", "size_ratio")
    )
    if len(in_triangles) < len(FAMILIES) or runs.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="It needs five sizes a family, and a run.")
    growth, in_runs = in_size[("example",)], ratios_in_runs(runs)
    unmet = [
        *at_most("Exponent of the ratio of triangles", in_triangles.max(), GROWTH),
        *at_least("Exponent of #C(D)/#D in the paper's example", growth, 0.5 - GROWTH),
        *at_most("Ratio of touching degrees", degree_ratio(runs), SMOOTHING_FACTOR),
    ]
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=in_triangles.max(),
        bound=GROWTH,
        range_tried=f"up to {table['triangles'].max():,} triangles, and {len(in_runs)} runs",
        summary=f"The closure multiplies the triangles by at most "
        f"{table['triangle_ratio'].max():.1f}. In the paper's example #C(D)/#D grows like "
        f"(#D)^{{{growth:.2f}}}, to {table['size_ratio'].max():.0f}; in runs of the method it is "
        f"at most {in_runs['#C(D) / #D'].max():.1f}.",
        notes=[
            f"In the runs, touching degrees differ by a factor of at most {degree_ratio(runs):g}.",
            "A finite range supports a bound with a hidden constant and cannot prove it.",
            "On the chain the ratio rises to its limit from below, so a sweep that ends before "
            "some hundreds of levels still shows growth.",
            "#D counts for each triangle the least d that gives its degree. The runs smooth "
            "degrees to within a factor 2. What smoothing can cost at worst is among the errors "
            "in the preprint, since it depends on that factor.",
        ],
        tables=[Table("The largest ratios in any step of the method.", in_runs.reset_index())],
    )


_SMALL_CASES = cases(
    {
        "example": [16, 64, 256, 1024, 4096],
        "chain": [10, 20, 160, 320, 640],
        "random": [30, 100, 1000, 3000, 10000],
    }
)

CLAIM = Claim(
    id="closure",
    title="The conforming closure",
    group=Group.TWO_D,
    order=2,
    statement="The conforming closure multiplies the number of triangles by a bounded factor, "
    "but #C(D)/#D is unbounded.",
    source="Section 5.1",
    criterion="Every closure is conforming, and in the runs the degrees of touching triangles "
    f"differ by a factor of at most {SMOOTHING_FACTOR}. Over the larger half of each family, "
    "the ratio of "
    f"triangles has an exponent of at most {GROWTH} in their number, and in the paper's example "
    f"#C(D)/#D has one of at least {0.5 - GROWTH}, for the 1/2 that the paper derives.",
    quantity="largest exponent of the ratio of triangles",
    experiments=[CLOSURE, METHOD_RUNS],
    judge=judge,
    controls=[
        Controls(
            cases={
                "closure": _SMALL_CASES,
                "paper_meshes_2d": [{"problem": "l-shape", "rtol": 1e-2}],
            },
            catches=[bugs.SMOOTHING_SKIPPED],
        ),
        Controls(
            cases={
                "closure": _SMALL_CASES,
                "paper_meshes_2d": [{"problem": "smooth-square", "rtol": 0.5}],
            },
            catches=[bugs.CLOSURE_STOPS_EARLY],
        ),
    ],
    figures=["closure"],
)
