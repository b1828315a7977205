"""Runs of the 1D loop in which REDUCE ends as the paper says, with each call's true reduction."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hpafem import Mesh, Problem, catalogue
from hpafem.adapt.goal import ATTAINABLE
from hpafem.adapt.loop import Reduction
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import Iterate, Reducer
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.partition import Partition
from hpafem.catalogue import Entry
from hpafem.fem.galerkin import ritz_projection
from verification.framework import Case, Experiment, Settings, Table, grid, schema
from verification.loop.runs import ROUNDING, steps_until
from verification.loop.solutions import TrueSolution
from verification.verdicts import at_most

# A call counts where the error asked of it is this many times the doubt about its reference.
RESOLVED = 100
_TWO_MATERIALS = "two-materials"


def _entry(name: str) -> Entry:
    """From the catalogue, or a problem whose estimator overlooks the error in its soft half."""
    if name != _TWO_MATERIALS:
        return catalogue.get(name)
    cells = [(k, k + 1) for k in range(32)]
    halves = {"soft": lambda x: x < 0.5, "stiff": lambda x: x > 0.5}
    mesh = Mesh(np.linspace(0, 1, 33), cells, regions=halves)
    source = {"soft": "exp(x)", "stiff": "100*exp(x)"}
    problem = Problem(mesh, source, diffusion={"soft": 1, "stiff": 100})
    return Entry(name, "", problem)


class _Watched(PaperMethod):
    """`earlier` has the solutions of the latest call of REDUCE, but for its last."""

    earlier: list[HpFunction]

    def reducer(self, first: Partition) -> Reducer:
        reducer, self.earlier = super().reducer(first), []

        def refine(iterate: Iterate) -> Partition:
            self.earlier.append(iterate.function)
            return reducer.refine(iterate)

        return replace(reducer, refine=refine)


def _true_errors(reduction: Reduction, earlier: list[HpFunction]) -> dict[str, float]:
    """Both sides of REDUCE's promise, from solves by bisection, which it never uses in 1D.

    `needed` is the first pass that keeps the promise; infinite if none does.
    """
    data, start = reduction.first.local.data, reduction.first.partition
    fine = start.bisected(np.full(len(start), 2))
    rough, reference = (
        Iterate(data, fine.with_degrees(fine.degrees + extra)).function for extra in (10, 14)
    )
    best = (reference - ritz_projection(data, reference, start)).gradient.norm()
    errors = ((reference - x).gradient.norm() for x in [*earlier, reduction.last.function])
    return {
        "needed": next((k for k, x in enumerate(errors) if x <= reduction.rho * best), np.inf),
        "asked": reduction.rho * best,
        "reached": (reference - reduction.last.function).gradient.norm(),
        "call_doubt": (reference - rough).gradient.norm(),
    }


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each step of the loop, and so for each call of REDUCE."""
    entry, theta = _entry(case["problem"]), case["theta"]
    setting = paper_setting(entry.problem, case["rtol"])
    method = _Watched(setting, Parameters(theta=theta, iterations=case["ending"]))
    solution = TrueSolution.of(entry, setting.data.forest, case["rtol"])
    rows = []
    for step, _, tolerance in steps_until(method, case["rtol"] * solution.norm):
        call = step.reduction
        row = {
            "tolerance": tolerance,
            "error": solution.distance(call.last.function) + solution.doubt,
            "passes": call.iterations,
            "at_rounding": setting.error_bound(call.last) <= ATTAINABLE * setting.solution_bound,
            "a_priori": setting.a_priori_iterations(call.rho, theta),
            "overshoot": call.last.partition.size / step.near_best.size,
        }
        rows.append(row | _true_errors(call, method.earlier))
    table = pd.DataFrame(rows)
    table["call_doubt"] += ROUNDING * setting.solution_bound
    return table


def resolved_calls(table: pd.DataFrame) -> pd.DataFrame:
    """The calls that can be judged; `share` is the true reduction over rho."""
    calls = table[table["asked"] > RESOLVED * table["call_doubt"]]
    return calls.assign(share=(calls["reached"] + calls["call_doubt"]) / calls["asked"])


def broken_promises(table: pd.DataFrame) -> list[str]:
    return [
        *at_most("True reduction / ρ", resolved_calls(table)["share"].max(), 1),
        *at_most("The loop's error / ε_i", (table["error"] / table["tolerance"]).max(), 1),
    ]


def overview(table: pd.DataFrame) -> Table:
    calls = resolved_calls(table)
    shown = table.assign(share=calls["share"].mask(calls["at_rounding"]), needed=calls["needed"])
    groups = shown.groupby(["problem", "theta"])
    columns = {
        "calls": groups.size(),
        "end at rounding level": groups["at_rounding"].sum(),
        "true reduction / ρ of the others": groups["share"].max(),
        "passes needed": groups["needed"].max(),
        "passes made": groups["passes"].max(),
        "M(ρ)": groups["a_priori"].max(),
        "after REDUCE / #D_i": groups["overshoot"].max(),
    }
    rows = pd.DataFrame(columns).rename_axis(["problem", "θ"]).reset_index()
    return Table("The calls of each run, and the largest values over them.", rows)


def range_tried(table: pd.DataFrame) -> str:
    return (
        f"{len(table):,} steps of {table['case'].nunique()} runs on {table['problem'].nunique()} "
        f"problems in 1D, θ from {table['theta'].min():g} to {table['theta'].max():g}"
    )


def _experiment(name: str, ending: str) -> Experiment:
    def cases(settings: Settings) -> list[dict[str, Any]]:
        axes = {"problem": settings["problems"], "theta": settings["theta"]}
        return grid(**axes, rtol=[settings["rtol"]], ending=[ending])

    settings = {
        "problems": schema.list_of(schema.text()),
        "theta": schema.list_of(schema.number()),
        "rtol": schema.number(below=1),
    }
    return Experiment(name=name, settings=settings, cases=cases, run=run, cases_per_job=12)


FIXED_COUNT = _experiment("fixed_count", "a priori")
STOPPING_RULE = _experiment("stopping_rule", "estimator")
