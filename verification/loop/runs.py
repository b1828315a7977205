"""Runs of hp-AFEM, with every step measured against the true solution and the optimum."""

from collections.abc import Iterator
from math import ceil, sqrt
from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.loop import Step, hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import MAX_DOFS
from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import ToleranceNotReached
from verification.framework import Case, Experiment, Settings, schema
from verification.loop.optimum import Optimum
from verification.loop.solutions import TrueSolution

# Relative to |u|; the true solution is never trusted further.
ROUNDING = 1e-13
# Below this #D a ratio of sizes says little: at #D = 1 it is 1 for any method.
TRIVIAL_SIZE = 10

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
    ("max_dofs",),
    max_dofs=schema.integer(),
    problems=schema.list_of(schema.text()),
    rtol=schema.number(below=1),
    parameters=schema.list_of(schema.record(tuple(_SWEPT), **_SWEPT)),
)


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        {"problem": name, "given": given, "exact_size": settings["exact_size"]}
        | {key: sweep[key] for key in ("rtol", "max_dofs") if key in sweep}
        for sweep in settings["sweeps"]
        for name in sweep["problems"]
        for given in sweep["parameters"]
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each step, until eps_i <= rtol |u| or a solve would pass `max_dofs`."""
    entry, given = catalogue.get(case["problem"]), dict(case["given"])
    setting, limit = paper_setting(entry.problem, case["rtol"]), given.pop("p", None)
    method = PaperMethod(setting, Parameters(**given), case.get("max_dofs", MAX_DOFS), limit)
    solution = TrueSolution.of(entry, setting.data.forest, case["rtol"])
    table = measured_run(method, solution, case["rtol"] * solution.norm, case["exact_size"])
    variation = ", ".join(f"{key} = {value}" for key, value in case["given"].items())
    return table.assign(variation=variation or "default")


def true_functional(method: PaperMethod, solution: TrueSolution) -> ErrorFunctional:
    """E_D(u), put together here so that a fault in the loop's own does not move the yardstick."""
    setting, top = method.setting, method.max_degree

    def penalty(nodes: IntArray) -> FloatArray:
        return np.sum([term(nodes)[:, :top] for term in setting.oscillation], axis=0) / method.delta

    terms = [seminorm_term(setting.data.forest, solution.gradient, top), penalty]
    return ErrorFunctional(setting.data.forest, terms, top, setting.roots)


def steps_until(method: PaperMethod, target: float) -> Iterator[tuple[Step, float, float]]:
    """Each step with the theorem's eps_{i-1} and eps_i, whatever the loop takes them to be."""
    before = method.start()[1]
    for step in hp_afem(method):
        after = (method.parameters.mu + method.c1 * method.omega) * before
        yield step, before, after
        if after <= target:
            return
        before = after


def measured_run(
    method: PaperMethod, solution: TrueSolution, target: float, exact_size: int
) -> pd.DataFrame:
    """The steps until eps_i <= target; `cut_short` is the message of a limit that ended them.

    The doubt about u always counts against the claim: by (2.6) it moves sqrt(E) by no more.
    """
    setting, parameters = method.setting, method.parameters
    functional = true_functional(method, solution)
    doubt = solution.doubt + ROUNDING * solution.norm

    rows: list[dict[str, float]] = []
    cut_short = ""
    try:
        for step, before, after in steps_until(method, target):
            partition, last = step.near_best, step.reduction.last
            rows.append(
                {
                    "step": len(rows) + 1,
                    "previous_tolerance": before,
                    "tolerance": after,
                    "error": solution.distance(last.function),
                    "functional": sqrt(functional.total(partition.nodes, partition.degrees)),
                    "size": partition.size,
                    "degree": partition.max_degree,
                    "solved_size": last.partition.size,
                    "iterations": step.reduction.iterations,
                }
            )
    except ToleranceNotReached as limit:
        # The theorem does not bound REDUCE's space, so the steps so far still count.
        if not rows or not str(limit).startswith("the next solve"):
            raise
        cut_short = str(limit)
    table = pd.DataFrame(rows)

    margin, sizes = parameters.b * method.omega - 1, table["size"]
    targets = {
        "least": margin * table["previous_tolerance"] + doubt,
        # Both the run's error and the optimum's are in doubt.
        "equal": table["functional"] + 2 * doubt,
    }
    lowest = min(errors.min() for errors in targets.values())
    optimum = Optimum(functional, lowest, sizes.max(), exact_size)
    for name, errors in targets.items():
        table[[f"{name}_size", f"{name}_size_above"]] = [optimum.least_size(t) for t in errors]
        table[f"{name}_is_exact"] = [optimum.is_exact(size) for size in table[f"{name}_size"]]
    return table.assign(
        best_error=[optimum.best_error(size) for size in sizes],
        best_error_below_share=[optimum.best_error(ceil(n / parameters.B) - 1) for n in sizes],
        dimension=setting.data.forest.dimension,
        roots=len(setting.roots),
        cut_short=cut_short,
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


def small_runs(*runs: tuple[str, float, dict[str, Any]]) -> dict[str, list[Case]]:
    """The cases of a negative control, each from a problem, its rtol and the parameters."""
    limits = {"exact_size": 200, "max_dofs": 20_000}
    return {LOOP.name: [dict(zip(("problem", "rtol", "given"), run)) | limits for run in runs]}


def spread(values: pd.Series) -> str:
    """The median, never without the worst case."""
    median, worst = (
        f"{x:,.0f}" if x >= 100 or x == round(x) else f"{x:#.3g}"
        for x in (values.median(), values.max())
    )
    return f"{median} in the median and {worst} at worst"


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
