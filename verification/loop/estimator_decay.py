"""In 2D, how far the estimator's decay within a call of REDUCE runs ahead of the error's."""

from itertools import islice

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from verification.framework import Case, Experiment, grid, schema
from verification.loop.random_partitions import random_partition

# They have f = 1, which every partition holds, and a known energy, which gives the error.
_PROBLEMS = ("square", "l-shape")
_BISECTIONS = 4
# Relative to the energy; a smaller squared error is lost in the subtraction.
_RESOLVED = 1e-11


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """From a random partition with degrees p/2 to p: each iterate's error and estimator."""
    entry, p = catalogue.get(case["problem"]), case["p"]
    assert entry.energy is not None
    setting = paper_setting(entry.problem, 1e-2)
    start = setting.closure(random_partition(setting, rng, _BISECTIONS, ((p + 1) // 2, p)))
    reducer = PaperMethod(setting, Parameters(theta=case["theta"])).reducer(start)
    iterates = islice(reducer.iterates(reducer.solve(setting.data, start)), case["passes"] + 1)
    squares = np.array(
        [(entry.energy - u.function.gradient.norm() ** 2, u.indicators.sum()) for u in iterates]
    )
    shares = np.sqrt(squares[1:][squares[1:, 0] > _RESOLVED * entry.energy] / squares[0])
    return pd.DataFrame(shares, columns=["error_share", "estimator_share"])


ESTIMATOR_DECAY = Experiment(
    name="estimator_decay",
    settings={
        "p": schema.list_of(schema.integer()),
        "theta": schema.list_of(schema.number()),
        "passes": schema.integer(),
    },
    cases=lambda settings: grid(
        problem=_PROBLEMS, p=settings["p"], theta=settings["theta"], passes=[settings["passes"]]
    ),
    run=run,
    cases_per_job=30,
)
