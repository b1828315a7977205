"""Lemma 4.1: on an interval, continuity costs nothing, so C3 = 1."""

from math import sqrt

import numpy as np
import pandas as pd

from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.fem.galerkin import galerkin, ritz_projection
from hpafem.sampled.projected import ProjectedData
from verification.bugs import reduce as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.interval.random_data import class_setting, random_data
from verification.loop.random_partitions import random_partition

ROUNDING = 1e-10


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The continuous error comes from a linear solve, the broken one from tails of modes."""
    setting, p = class_setting(3, 10), case["p"]
    forest, rows = setting.data.forest, []
    for _ in range(case["draws"]):
        partition = random_partition(setting, rng, int(rng.integers(1, case["elements"])), (1, p))
        finer = partition.bisected(rng.integers(3, size=len(partition)))
        finer = finer.with_degrees(finer.degrees + rng.integers(1, 5, len(finer)))
        data = random_data(setting, finer, rng, 3, 10)
        function = galerkin(ProjectedData(data, finer))
        errors = ErrorFunctional(forest, [seminorm_term(forest, function.gradient, p)], p)
        rows.append(
            {
                "elements": len(partition),
                "continuous": (
                    function - ritz_projection(data, function, partition)
                ).gradient.norm(),
                "broken": sqrt(errors.total(partition.nodes, partition.degrees)),
            }
        )
    return pd.DataFrame(rows)


C3_1D = Experiment(
    name="c3_1d",
    settings={
        "p": schema.list_of(schema.integer()),
        "elements": schema.integer(2),
        "draws": schema.integer(),
    },
    cases=lambda s: grid(p=s["p"], elements=[s["elements"]], draws=[s["draws"]]),
    run=run,
    cases_per_job=20,
)


def judge(tables: Tables) -> Finding:
    table = tables["c3_1d"]
    worst = (table["continuous"] / table["broken"] - 1).abs().max(skipna=False)
    return Finding(
        Verdict.HOLDS if worst <= ROUNDING else Verdict.FAILS,
        measured=worst,
        bound=ROUNDING,
        range_tried=f"{len(table)} random functions and partitions, up to "
        f"{table['elements'].max()} elements, mixed degrees up to {table['p'].max()}",
        summary=f"The two best errors agree to a relative {worst:.1e}.",
        notes=[
            "Each function is a random piecewise polynomial on a finer partition. The difference "
            "of the two squared errors is a quadratic form in the function, so if it vanishes for "
            "a random function it almost surely vanishes on that whole space."
        ],
    )


CLAIM = Claim(
    id="c3-1d",
    title="Continuous and broken approximation in 1D",
    group=Group.ONE_D,
    order=4,
    statement="On every hp-partition of an interval, the best continuous approximation is as good "
    "in the H¹ seminorm as the best broken one.",
    source="Lemma 4.1",
    criterion="The two errors agree to a relative 10⁻¹⁰ in every trial.",
    quantity="largest |continuous / broken − 1|",
    experiments=[C3_1D],
    judge=judge,
    controls=[
        Controls(
            cases={"c3_1d": grid(p=[3], elements=[5], draws=[3])},
            catches=[bugs.RITZ_KEEPS_DIFFUSION, bugs.RITZ_KEEPS_REACTION],
        )
    ],
    figures=["c3_1d"],
)
