"""The three assumptions of section 2, which Propositions 4.1, 5.1 and 5.2 verify."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.approximation.functionals import ErrorFunctional
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import IntArray
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import ritz_projection
from verification.bugs import loop as bugs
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
from verification.loop.random_partitions import random_function, random_partition
from verification.loop.solutions import TrueSolution
from verification.verdicts import ratio_verdict

ASSUMPTIONS = ("bisection", "higher degree", "Lipschitz", "data stability")


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        {"problem": name} | {key: value for key, value in sweep.items() if key != "problems"}
        for sweep in settings["sweeps"]
        for name in sweep["problems"]
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """For each random partition and assumption, the left side over the right."""
    entry = catalogue.get(case["problem"])
    setting = paper_setting(entry.problem, case["rtol"])
    method, forest = PaperMethod(setting, Parameters()), setting.data.forest
    solution = TrueSolution.of(entry, forest, case["rtol"])
    of_solution = method.functional(solution.gradient)
    of_zero = method.functional(HpFunction.zero(forest).gradient)
    rows = []
    for _ in range(case["partitions"]):
        bisections, top = rng.integers(case["bisections"] + 1), rng.integers(case["p"]) + 1
        partition = random_partition(setting, rng, int(bisections), (1, int(top)))
        ratios = [
            *_monotonicity(of_solution, partition.nodes),
            _lipschitz(method, partition, rng),
            _stability(method, solution, of_zero, partition, case["rtol"]),
        ]
        rows += [
            {"assumption": name, "size": partition.size, "ratio": ratio}
            for name, ratio in zip(ASSUMPTIONS, ratios)
            if ratio is not None
        ]
    return pd.DataFrame(rows).assign(dimension=forest.dimension)


def _monotonicity(functional: ErrorFunctional, nodes: IntArray) -> tuple[float, float]:
    """The largest sqrt(e after / e before), over the nodes and all degrees."""
    errors = functional.errors(nodes)
    halves = functional.errors(functional.split(nodes).ravel())
    before = np.sqrt(errors) + 1e-13 * sqrt(functional.errors(functional.roots)[:, 0].sum())
    return (
        (np.sqrt(halves[::2] + halves[1::2]) / before).max(),
        (np.sqrt(errors[:, 1:]) / before[:, :-1]).max(),
    )


def _lipschitz(method: PaperMethod, partition: Partition, rng: np.random.Generator) -> float:
    """The step from v to w is nearly orthogonal to V_D, which is the hardest direction."""
    setting = method.setting
    finer = partition.bisected(np.ones(len(partition), int)).closed()
    v, rough = (
        random_function(setting, rng, finer.with_degrees(finer.degrees + 2)) for _ in range(2)
    )
    step = rough - ritz_projection(setting.data, rough, setting.closure(partition))
    scale = 10 ** rng.uniform(-1, 4) * v.gradient.norm() / step.gradient.norm()
    w = v - replace(step, modes=scale * step.modes)

    def root(gradient: Piecewise) -> float:
        return sqrt(method.functional(gradient).total(partition.nodes, partition.degrees))

    return abs(root(v.gradient) - root(w.gradient)) / (v - w).gradient.norm()


def _stability(
    method: PaperMethod,
    solution: TrueSolution,
    of_zero: ErrorFunctional,
    partition: Partition,
    rtol: float,
) -> float | None:
    """An upper bound on the ratio; None where it takes a solve beyond rtol. The best w is 0."""
    setting = method.setting
    bound = method.c1 * sqrt(of_zero.total(partition.nodes, partition.degrees))
    if (accuracy := rtol * solution.norm) > bound / 100:
        return None
    start = setting.closure(partition.with_degrees(partition.degrees + 3))
    last = method.run_reduce(start, setting.projected(partition), tolerance=accuracy).last
    return (solution.distance(last.function) + solution.doubt + setting.error_bound(last)) / bound


_SWEEP = schema.record(
    problems=schema.list_of(schema.text()),
    rtol=schema.number(below=1),
    partitions=schema.integer(),
    bisections=schema.integer(0),
    p=schema.integer(),
)
LOOP_ASSUMPTIONS = Experiment(
    name="loop_assumptions",
    settings={"sweeps": schema.list_of(_SWEEP)},
    cases=cases,
    run=run,
    cases_per_job=12,
)


def judge(tables: Tables) -> Finding:
    table = tables["loop_assumptions"]
    worst = table.groupby("assumption")["ratio"].max().reindex(ASSUMPTIONS)
    if worst.isna().any():
        return Finding(Verdict.INCONCLUSIVE, summary="No partition has a measurable oscillation.")
    groups = table.groupby(["dimension", "assumption"])["ratio"]
    overview = groups.agg(partitions="size", median="median", largest="max").reset_index()
    return Finding(
        ratio_verdict(table["ratio"].max(skipna=False)),
        measured=worst.max(),
        bound=1.0,
        range_tried=f"{(table['assumption'] == 'Lipschitz').sum()} random partitions with #D up "
        f"to {table['size'].max()}, on {table['problem'].nunique()} problems",
        summary=f"Refinement multiplies √e by at most {worst.iloc[:2].max():.4f}, the Lipschitz "
        f"quotient reaches {worst['Lipschitz']:.4f}, and projecting the data moves u by at most "
        f"{worst['data stability']:.2f} of its bound.",
        notes=[
            "The paper leaves constants in C₁ open. In 1D, Ĉ = 1/2 gives C₁ = 12√δ in the units "
            "in which the length, the least diffusion and C(f) are 1. In 2D, C₁ is √δ times the "
            "largest diam(K)/√(3|K|). The ratio for data stability does not depend on δ.",
            "The solution for the projected data is computed to a hundredth of the bound or "
            "better, and its guaranteed error is added to the distance. Partitions whose "
            "oscillation is too small for that are left out of this one check.",
        ],
        tables=[Table("The left side of each assumption over the right.", overview)],
    )


_SMALL = grid(
    problem=["smooth-1d", "layer-1e-2"], rtol=[1e-8], partitions=[8], bisections=[3], p=[3]
)


CLAIM = Claim(
    id="assumptions",
    title="The assumptions on the error functional",
    group=Group.LOOP,
    order=1,
    statement="Neither bisection nor a higher degree raises e_{K,d}; √E is Lipschitz in the "
    "function with C₂ = 1; and projecting the data moves the solution by at most C₁√E.",
    source="Section 2.1, Propositions 4.1, 5.1 and 5.2",
    criterion="On every random partition each left side is at most its right side, up to rounding.",
    quantity="largest left side / right side",
    experiments=[LOOP_ASSUMPTIONS],
    judge=judge,
    controls=[
        Controls(
            cases={LOOP_ASSUMPTIONS.name: _SMALL},
            catches=[bugs.NO_PENALTY, bugs.NO_MEASURE, bugs.SEMINORM_TWICE],
        )
    ],
    figures=["loop_assumptions"],
)
