"""The partitions of the paper's method: a row for each triangle, step and stage of the closure."""

from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import count_unknowns
from hpafem.polynomials.simplex import mode_count
from verification.framework import Case, Experiment, Section, Settings, Table, Tables, schema

STAGES = ("near-best", "closed", "smoothed")


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [{"problem": name, "rtol": rtol} for name, rtol in settings["rtol"].items()]


def _triangles(partition: Partition) -> pd.DataFrame:
    forest, nodes, degrees = partition.forest, partition.nodes, partition.degrees
    names = [axis + vertex for vertex in "012" for axis in "xy"]
    table = pd.DataFrame(forest.corners[nodes].reshape(-1, 6), columns=names)
    # Whether the edge opposite each vertex lies on the boundary.
    table[["boundary0", "boundary1", "boundary2"]] = forest.facets.part[forest.facet[nodes]] >= 0
    return table.assign(level=forest.level[nodes], p=degrees, d=mode_count(2, degrees - 1))


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    problem = catalogue.get(case["problem"]).problem
    setting = paper_setting(problem, case["rtol"])
    method, parts = PaperMethod(setting, Parameters()), []
    for number, step in enumerate(hp_afem(method), 1):
        certificate = method.certify(step.reduction.last)
        bound = certificate.bound / certificate.energy_norm
        unknowns = count_unknowns(step.reduction.last.partition, problem.is_dirichlet)
        about = {"step": number, "bound": bound, "unknowns": unknowns}
        partitions = step.near_best, step.near_best.closed(), step.reduction.first.partition
        parts += [
            _triangles(partition).assign(stage=stage, **about)
            for stage, partition in zip(STAGES, partitions)
        ]
        if bound <= case["rtol"]:
            break
    return pd.concat(parts, ignore_index=True)


METHOD_RUNS = Experiment(
    name="paper_meshes_2d",
    settings={"rtol": schema.mapping_of(schema.number(above=1e-9, below=1))},
    cases=cases,
    run=run,
)


def compose(tables: Tables) -> list[str | Table]:
    table = tables["paper_meshes_2d"]
    last = table[table["step"] == table.groupby("problem")["step"].transform("max")]
    overview = (
        last[last["stage"] == "near-best"]
        .groupby("problem", sort=False)
        .agg(
            steps=("step", "max"),
            **{
                "relative bound": ("bound", "max"),
                "unknowns": ("unknowns", "max"),
                "triangles": ("p", "size"),
                "#D": ("d", "sum"),
                "largest degree": ("p", "max"),
                "deepest level": ("level", "max"),
            },
        )
    )
    return [
        "These are the partitions D that NEARBEST returns in the last step of the paper's method, "
        "with its default parameters. The method is told nothing about corners or peaks. D need "
        "not be conforming; REDUCE starts from its closure.",
        Table(
            "The last near-best partition. The bound and the unknowns are those of the solution "
            "which REDUCE then returns, on a finer partition.",
            overview.reset_index(),
        ),
    ]


SECTION = Section(
    id="meshes-2d",
    title="The hp meshes of the paper's method",
    experiments=[METHOD_RUNS],
    compose=compose,
    figures=["hp_meshes_2d", "convergence_2d"],
)
