"""Calls of REDUCE from a coarse partition, with the true error and the estimator at every pass."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.marking import doerfler
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import Iterate
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners
from hpafem.sampled.data import SampledData
from verification.framework import Case, Experiment, Settings, grid, schema
from verification.triangles.contraction import with_contraction
from verification.triangles.loads import Loads
from verification.triangles.partitions import STARTS, with_pattern
from verification.triangles.reference import projected_reference

# The catalogue problem, and how often its roots are bisected at the start.
PROBLEMS = {
    "smooth square": ("smooth-square", 1),
    "peaked square": ("peaked-square", 3),
    "square": ("square", 1),
    "L-shape": ("l-shape", 0),
    "slit": ("slit", 0),
    "singular L-shape": ("l-shape-singular", 0),
    "singular slit": ("slit-singular", 0),
    "rough L-shape": ("l-shape", 0),
}
# A true error counts if the reference is this much more accurate.
MARGIN = 100
# A call is cut short here; with theta near 1 it would not end at a corner.
_MAX_PASSES, _MAX_UNKNOWNS = 200, 60_000


def cases(settings: Settings) -> list[dict[str, Any]]:
    shared = {key: [settings[key]] for key in ("degrees", "rho")}
    return grid(
        problem=settings["problems"],
        pattern=settings["patterns"],
        theta=settings["theta"],
        **shared,
    )


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    name, levels = PROBLEMS[case["problem"]]
    setting = paper_setting(catalogue.get(name).problem, 1e-2)
    method, calls = PaperMethod(setting, Parameters(theta=case["theta"]), _MAX_UNKNOWNS), []
    for p in case["degrees"]:
        partition = with_pattern(setting, case["pattern"], p, levels)
        data = setting.projected(partition)
        if case["problem"].startswith("rough"):
            loads = Loads(data, partition)
            data = loads.as_data(rng.standard_normal(len(loads)))
        passes = pd.DataFrame(_passes(method, data, partition, case["rho"]))
        calls.append(with_contraction(passes, case["theta"]))
    return pd.concat(calls, ignore_index=True)


def _passes(
    method: PaperMethod, data: SampledData, partition: Partition, rho: float
) -> Iterator[dict[str, float]]:
    reducer, iterates, proved = method.reducer(partition), [], []
    with suppress(ToleranceNotReached):
        for iterate in islice(reducer.iterates(reducer.solve(data, partition)), _MAX_PASSES):
            iterates.append(iterate)
            proved.append(method.setting.proved_reduction(iterates[0], iterate))
            if proved[-1] <= rho:
                break
    reference = projected_reference(data, partition, iterate.certificate.bound / (2 * MARGIN))
    for count, iterate in enumerate(iterates):
        yield {
            "p": partition.max_degree,
            "pass": count,
            "triangles": len(iterate.partition),
            "error": (reference.function - iterate.function).gradient.norm(),
            "reference_error": reference.bound,
            "estimator": float(np.sqrt(iterate.indicators.sum())),
            "proved": proved[count],
        } | (_refinement(method, iterates[count - 1], iterate) if count else {})


def _refinement(method: PaperMethod, old: Iterate, new: Iterate) -> dict[str, float]:
    """What REFINE did to the squared indicators of the old solution, and how far SOLVE moved it."""
    marked = doerfler(old.indicators, method.parameters.theta)
    carried = old.function.on(new.partition)
    owner = owners(new.partition.forest, old.partition.nodes, new.partition.nodes)
    after = np.bincount(owner, method.setting.estimator(new.local, carried))
    rest = old.indicators[~marked].sum()
    return {
        "growth": len(new.partition) / len(old.partition),
        "marked_share": old.indicators[marked].sum() / old.indicators.sum(),
        "marked_ratio": after[marked].sum() / old.indicators[marked].sum(),
        "unmarked_ratio": after[~marked].sum() / rest if rest else 0.0,
        "carried_estimator": float(np.sqrt(after.sum())),
        "change": (new.function - carried).gradient.norm(),
    }


REDUCE_RUNS = Experiment(
    name="reduce_runs_2d",
    settings={
        "problems": schema.list_of(schema.text(*PROBLEMS)),
        "patterns": schema.list_of(schema.text(*STARTS)),
        "theta": schema.list_of(schema.number() | {"maximum": 1}),
        "degrees": schema.list_of(schema.integer() | {"maximum": 18}) | {"minItems": 1},
        "rho": schema.number(below=0.5),
    },
    cases=cases,
    run=run,
)


def trusted(table: pd.DataFrame) -> pd.DataFrame:
    """The calls whose reference is accurate enough at every pass."""
    accuracy = (table["error"] / table["reference_error"]).groupby([table["case"], table["p"]])
    return table[accuracy.transform("min") >= MARGIN]
