"""Property 4.1: on a fine enough root partition, projected coefficients stay near the true ones."""

from typing import Any

import numpy as np
import pandas as pd

from hpafem import Mesh, Problem
from hpafem.polynomials.orthonormal import basis
from verification.bugs import reduce as bugs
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
    schema,
)
from verification.interval.random_data import interval_setting
from verification.loop.random_partitions import random_partition
from verification.verdicts import ratio_verdict


def cases(settings: Settings) -> list[dict[str, Any]]:
    shared = {"partitions": settings["partitions"], "p": settings["p"]}
    return [pair | shared for pair in settings["coefficients"]]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The first partition is the roots with degree 1; the formulas themselves are the truth."""
    mesh = Mesh.interval(0, case["length"])
    problem = Problem(mesh, 1, diffusion=case["diffusion"], reaction=case["reaction"])
    setting = interval_setting(problem)
    forest = setting.data.forest
    along = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2
    points = np.column_stack([1 - along, along])
    rows = []
    for draw in range(case["partitions"]):
        bisections = int(rng.integers(2 * len(setting.roots))) if draw else 0
        top = int(rng.integers(case["p"])) + 1 if draw else 1
        partition = random_partition(setting, rng, bisections, (1, top))
        projected, nodes = setting.projected(partition), partition.nodes
        for name, unit in (("diffusion", 1), ("reaction", case["length"] ** 2)):
            modes = getattr(projected, name).function.modes[:, 0]
            exact = getattr(problem, name)(forest.part[nodes], points @ forest.corners[nodes])
            misfit = np.abs(exact[:, 0] - modes @ basis(points, modes.shape[1] - 1).T).max()
            ratio = misfit * unit / (setting.nu_min / 2)
            rows.append({"coefficient": name, "size": partition.size, "ratio": ratio})
    return pd.DataFrame(rows).assign(roots=len(setting.roots))


COEFFICIENTS_1D = Experiment(
    name="coefficients_1d",
    settings={
        "coefficients": schema.list_of(
            schema.record(diffusion=schema.text(), reaction=schema.text(), length=schema.number())
        ),
        "partitions": schema.integer(),
        "p": schema.integer(),
    },
    cases=cases,
    run=run,
    cases_per_job=20,
)


def judge(tables: Tables) -> Finding:
    table = tables["coefficients_1d"]
    worst = table["ratio"].max(skipna=False)
    overview = table.pivot_table(
        "ratio", ["diffusion", "reaction", "length", "roots"], "coefficient", "max"
    ).rename(columns={"diffusion": "ratio for ν", "reaction": "ratio for σ"})
    return Finding(
        ratio_verdict(worst),
        measured=worst,
        bound=1.0,
        range_tried=f"{len(overview)} pairs of coefficients, {len(table) // 2} partitions with up "
        f"to {table['roots'].max()} roots, p up to {table['p'].max()}",
        summary=f"A projected coefficient is off by at most {worst:.2f} of the allowed ν_{{*}}/2.",
        notes=[
            "The solver bisects the mesh until the property's hypothesis holds. The maximum is "
            "taken over 201 points of each element, ends included. On an interval of length L the "
            "reaction is measured in units of 1/L².",
            "The proof drops a factor √|K|, so the bound is loose wherever the roots are small.",
        ],
        tables=[Table("The largest difference over ν_{*}/2.", overview.reset_index())],
    )


_SMALL_CASE = {"diffusion": "2 + sin(20*x)", "reaction": "x", "length": 1, "partitions": 2, "p": 2}

CLAIM = Claim(
    id="coefficients-1d",
    title="Projected coefficients",
    group=Group.ONE_D,
    order=3,
    statement="If ν and σ are within ν_{*}/2 of a line in the H¹ seminorm on every root, their "
    "projections on any hp-partition are within ν_{*}/2 of them at every point.",
    source="Property 4.1",
    criterion="On every partition tried, both differences are at most ν_{*}/2.",
    quantity="largest difference / (ν_{*}/2)",
    experiments=[COEFFICIENTS_1D],
    judge=judge,
    controls=[
        Controls(
            cases={"coefficients_1d": [_SMALL_CASE]},
            catches=[bugs.ROOTS_UNREFINED, bugs.SLOPES_UNSCALED],
        )
    ],
    figures=["coefficients_1d"],
)
