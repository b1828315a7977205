"""The experiment: `measure` on random quantities whose true values are known."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import hpafem as hp
from verification.framework import Case, Experiment, Settings, schema
from verification.quantities.families import FAMILIES

# How many quantities share a problem, by dimension.
SHARING = {1: 10, 2: 5}
# What rounding may do to a true value, relative to the sizes of its terms.
TRUTH_ROUNDING = 1e-15
_MAX_DOFS = 30_000


def best_intervals(problem: hp.Problem, quantities: Any, **options: Any) -> Any:
    """The intervals, whether or not they are as narrow as asked."""
    with warnings.catch_warnings():
        # What the solver tells its user is in the intervals; a warning from arithmetic is a fault.
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            return hp.measure(problem, quantities, **options)
        except hp.ToleranceNotReached as failure:
            return failure.solution


def cases(settings: Settings) -> Iterator[Case]:
    """The families take turns, so that the jobs are about equally long."""
    counts = settings["problems"]
    turns = [(n / count, name, n) for name, count in counts.items() for n in range(count)]
    return ({"family": name, "number": n} for _, name, n in sorted(turns))


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    known, rtol = FAMILIES[case["family"]](rng), 10 ** rng.uniform(-10, -2)
    rtol, dimension = case.get("rtol", rtol), known.mesh.dimension
    truths, start = known.quantities(SHARING[dimension], rng), time.process_time()
    asked = dict(enumerate(truths))
    found = best_intervals(known.problem(), asked, rtol=rtol, max_dofs=_MAX_DOFS)
    seconds, rows = (time.process_time() - start) / len(asked), []
    for key, quantity in asked.items():
        interval, terms = found[key], truths[quantity]
        half_width = (interval.upper - interval.lower) / 2
        rows.append(
            {
                "kind": type(quantity).__name__,
                "quantity": repr(quantity),
                "true": float(terms.sum()),
                "uncertainty": TRUTH_ROUNDING * float(abs(terms).sum()),
                "lower": interval.lower,
                "upper": interval.upper,
                "is_reached": half_width <= rtol * abs(interval.value),
                "assumptions": len(interval.assumptions),
                "ndofs": interval.ndofs,
            }
        )
    return pd.DataFrame(rows).assign(dimension=dimension, rtol=rtol, seconds=seconds)


RANDOM = Experiment(
    name="enclosures",
    settings={"problems": schema.record((), **dict.fromkeys(FAMILIES, schema.integer(0)))},
    cases=cases,
    run=run,
    cases_per_job=60,
)
