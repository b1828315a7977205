"""Solving the catalogue through `solve`, and measuring the true error of what comes back."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import hpafem as hp
from hpafem import catalogue
from hpafem.bisection.forest import Forest
from verification import truth
from verification.framework import Case, Experiment, Settings, Table, schema
from verification.framework.typography import verbatim

# A reference must be this much more accurate than the error that it measures.
REFERENCE_MARGIN = 100
REACHED = "reached"
_LOOSEST = 0.1


@dataclass(frozen=True)
class Attempt:
    """The solution returned, or the best one found; `outcome` is REACHED or what stopped it."""

    solution: hp.Solution
    outcome: str
    seconds: float

    def row(self) -> dict[str, Any]:
        return {
            "dimension": self.solution.mesh.dimension,
            "outcome": self.outcome,
            "ndofs": self.solution.ndofs,
            "energy_norm": self.solution.energy_norm,
            "error_bound": self.solution.error_bound,
            "assumptions": " ".join(self.solution.assumptions),
            "seconds": self.seconds,
        }


def attempt(problem: hp.Problem, **settings: Any) -> Attempt:
    """Solve, and time it on the CPU with the kernels already loaded."""
    _load_kernels()
    start = time.process_time()
    try:
        solution, outcome = hp.solve(problem, progress=False, **settings), REACHED
    except hp.ToleranceNotReached as failure:
        solution, outcome = failure.solution, f"limit: {failure.reason}"
    return Attempt(solution, outcome, time.process_time() - start)


@cache
def _load_kernels() -> None:
    hp.solve(hp.Problem(hp.Mesh.l_shape(), source=1), rtol=1e-2, progress=False)


def assumptions_of(rows: pd.DataFrame, *keys: str) -> Table | str:
    """A part of the report; the columns `keys` tell the solves apart."""
    assuming = rows[rows["assumptions"] != ""]
    if assuming.empty:
        return "None of these bounds takes anything on trust beyond rounding."
    return Table(
        "What these bounds take on trust beyond rounding; the other bounds assume nothing.",
        assuming[list(keys)].assign(assumptions=assuming["assumptions"].map(verbatim)),
    )


def measure(entry: catalogue.Entry, solution: hp.Solution, case: Case) -> tuple[float, float]:
    """The true error and its uncertainty; NaN if that needs too fine a reference."""
    function = solution._function
    if entry.exact is not None:
        error = truth.true_error(entry, function, accuracy=case["quadrature"], asked=case["rtol"])
        return error, case["quadrature"] * error
    own, error = function.partition.forest, solution.error_bound
    while (rtol := error / solution.energy_norm / (1.3 * REFERENCE_MARGIN)) >= case[
        "finest_reference"
    ]:
        try:
            forest = Forest(own.mesh, own.vertices[own.roots])
            reference = truth.reference(entry, forest, rtol, case["rtol"])
        except hp.ToleranceNotReached:
            break
        error = truth.distance(reference, function)
        if REFERENCE_MARGIN * reference.bound <= error:
            return error, reference.bound
    return np.nan, np.nan


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    entry = catalogue.get(case["problem"])
    found = attempt(entry.problem, rtol=case["rtol"], max_dofs=case["max_dofs"])
    error, uncertainty = measure(entry, found.solution, case)
    row = found.row() | {
        "true_error": error,
        "uncertainty": uncertainty,
        "exact": entry.exact is not None,
    }
    return pd.DataFrame([row])


def cases(settings: Settings) -> Iterator[Case]:
    """Each problem at multiples of its own tolerance, unless it has settings of its own."""
    special = {
        catalogue.get(name).name: group
        for group in settings["special"]
        for name in group["problems"]
    }
    for name in settings["problems"] or catalogue.names():
        own = settings | special.get(name, {})
        usual = (float(f"{catalogue.get(name).rtol * x:.3g}") for x in own["factors"])
        for rtol in own.get("rtol", [rtol for rtol in usual if rtol <= _LOOSEST]):
            yield {"problem": name, "rtol": rtol} | {key: own[key] for key in _LIMITS}


_LIMITS = {
    "max_dofs": schema.integer(),
    "finest_reference": schema.number(),
    "quadrature": schema.number(0, 1 / REFERENCE_MARGIN),
}
_NAMES = schema.list_of(schema.text())
_TOLERANCES = schema.list_of(schema.number())

SOLVES = Experiment(
    name="catalogue_solves",
    settings={
        "problems": _NAMES,
        "factors": _TOLERANCES,
        **_LIMITS,
        "special": schema.list_of(
            schema.record(optional=("rtol", *_LIMITS), problems=_NAMES, rtol=_TOLERANCES, **_LIMITS)
        ),
    },
    cases=cases,
    run=run,
    cases_per_job=16,
    memory_mb=4000,
    minutes=20,
)
