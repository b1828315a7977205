"""Runs of hp-AFEM, with every step measured against the true solution and the optimum."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil, sqrt
from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.paper.setting import Setting
from verification.framework import Case, Experiment, Settings, Tables, schema
from verification.loop.optimum import Optimum
from verification.loop.solutions import TrueSolution

# Relative to |u|; the true solution is never trusted further.
ROUNDING = 1e-13

Variant = Callable[[Setting, Parameters], PaperMethod]

_SWEPT = {
    "B": schema.number(above=1),
    "theta": schema.number(),
    "mu": schema.number(below=1),
    "omega": schema.number(),
    "delta": schema.number(),
    "loop": schema.text("practical", "basic"),
    "p": schema.integer(),
}
_SWEEP = schema.record(
    problems=schema.list_of(schema.text()),
    rtol=schema.number(below=1),
    parameters=schema.list_of(schema.record(tuple(_SWEPT), **_SWEPT)),
)


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        {
            "problem": name,
            "rtol": sweep["rtol"],
            "given": given,
            "exact_size": settings["exact_size"],
        }
        for sweep in settings["sweeps"]
        for name in sweep["problems"]
        for given in sweep["parameters"]
    ]


def run(case: Case, rng: np.random.Generator, variant: Variant | None = None) -> pd.DataFrame:
    """A row for each step, until eps_i <= rtol |u|.

    The doubt about u always counts against the claim: by (2.6) it moves sqrt(E) by no more.
    """
    entry, given = catalogue.get(case["problem"]), dict(case["given"])
    setting, limit = paper_setting(entry.problem, case["rtol"]), given.pop("p", None)
    parameters = Parameters(**given)
    method = PaperMethod(setting, parameters, max_degree=limit)
    solution = TrueSolution.of(entry, setting.data.forest, case["rtol"])
    functional = method.functional(solution.gradient)
    doubt = solution.doubt + ROUNDING * solution.norm

    rows: list[dict[str, float]] = []
    for step in hp_afem(variant(setting, parameters) if variant else method):
        partition, last = step.near_best, step.reduction.last
        rows.append(
            {
                "step": len(rows) + 1,
                "previous_tolerance": step.previous_tolerance,
                "tolerance": step.tolerance,
                "error": solution.distance(last.function),
                "functional": sqrt(functional.total(partition.nodes, partition.degrees)),
                "size": partition.size,
                "degree": partition.max_degree,
                "solved_size": last.partition.size,
                "iterations": step.reduction.iterations,
            }
        )
        if step.tolerance <= case["rtol"] * solution.norm:
            break
    table = pd.DataFrame(rows)

    margin, sizes = parameters.b * method.omega - 1, table["size"]
    targets = {
        "least": margin * table["previous_tolerance"] + doubt,
        # Both the run's error and the optimum's are in doubt.
        "equal": table["functional"] + 2 * doubt,
    }
    lowest = min(target.min() for target in targets.values())
    optimum = Optimum(functional, lowest, sizes.max(), case["exact_size"])
    for name, target in targets.items():
        table[[f"{name}_size", f"{name}_size_above"]] = [optimum.least_size(t) for t in target]
        table[f"{name}_is_exact"] = [optimum.is_exact(size) for size in table[f"{name}_size"]]
    return table.assign(
        best_error=[optimum.best_error(size) for size in sizes],
        best_error_below_share=[optimum.best_error(ceil(n / parameters.B) - 1) for n in sizes],
        dimension=setting.data.forest.dimension,
        variation=", ".join(f"{key} = {value}" for key, value in case["given"].items())
        or "default",
        B=float(parameters.B),
        theta=float(parameters.theta),
        mu=parameters.mu,
        omega=float(method.omega),
        delta=method.delta,
        margin=margin,
        loop=parameters.loop,
        p=method.max_degree,
        capped=method.max_degree < setting.max_degree,
        norm=solution.norm,
        doubt=doubt,
    )


LOOP = Experiment(
    name="loop",
    settings={"sweeps": schema.list_of(_SWEEP), "exact_size": schema.integer()},
    cases=cases,
    run=run,
    cases_per_job=12,
)


def broken_run(variant: Variant, problem: str, rtol: float) -> Tables:
    """One run of a broken method, measured like any other."""
    case = {"problem": problem, "rtol": rtol, "given": {}, "exact_size": 400}
    return {"loop": replace(LOOP, run=partial(run, variant=variant)).table([case])}


def range_tried(table: pd.DataFrame) -> str:
    """The sweep in a line."""
    problems = table.groupby("dimension")["problem"].nunique()
    spans = [
        f"{symbol} from {table[name].min():.3g} to {table[name].max():.3g}"
        for name, symbol in zip(("B", "theta", "mu", "omega", "delta"), "Bθμωδ")
    ]
    return (
        f"{len(table):,} steps of {table['case'].nunique()} runs on "
        + " and ".join(f"{count} problems in {dimension}D" for dimension, count in problems.items())
        + f"; {', '.join(spans)}; #D up to {table['size'].max():,}, p up to {table['degree'].max()}"
    )
