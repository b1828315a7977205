"""REDUCE in 1D on its worst loads.

With theta = 1 the spaces do not depend on the load, so the largest reduction after each step is a
singular value. With theta < 1 and several elements they do, and a few hard loads are tried. In
both cases the solver's own REDUCE is run on the loads.
"""

from itertools import islice
from math import ceil, log2
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import linalg

from hpafem.adapt.paper import interval
from hpafem.adapt.paper.method import PaperMethod
from hpafem.adapt.paper.parameters import Parameters
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.polynomials.modes import resize
from hpafem.sampled.data import SampledData
from verification.framework import Case, Experiment, Settings, grid, schema
from verification.interval.load_map import NU_MAX, NU_MEAN, NU_SWING, LoadMap, chebyshev_product
from verification.interval.random_data import class_setting

# A step halves the error, so the reference lies this many halvings below rho.
_REFERENCE_STEPS = 14
# A call is given up after this many steps for each element and halving of the error.
_PATIENCE = 2
# Above this first degree the solver is not run on the maximiser: it would end on thousands.
MAX_SOLVED_DEGREE = 32


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        case | {key: family[key] for key in ("elements", "reaction", "rho")}
        for family in settings["families"]
        for case in grid(theta=family["theta"], p=family["p"])
    ]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """For each load and step, the real `reduction`; and its `supremum`, where that is known.

    Both compare the H1 error with the best one from the first space, as REDUCE's contract does.
    `energy_supremum` compares the energy error with the first one.
    """
    setting, p, rho = class_setting(NU_MAX, case["reaction"]), case["p"], case["rho"]
    start = _start(setting, case["elements"], p)
    count = (p + 3) * ceil(_REFERENCE_STEPS - log2(rho))
    model = LoadMap(start.forest.measure[start.nodes], start.degrees, case["reaction"], count)
    method = PaperMethod(setting, Parameters(theta=case["theta"]))
    most = ceil(-_PATIENCE * len(start) * log2(rho)) + 2
    # The solver's limit on the degree would end the calls from p = 32 on.
    with patch.object(interval, "MAX_REDUCE_DEGREE", np.inf):
        suprema, worst = _suprema(setting, model, start, rho, most)
        is_linear = case["theta"] == 1 or len(start) == 1
        loads = {"worst": worst} if is_linear else {"worst": worst} | _spread(model, start)
        # The linear call takes as many steps as the supremum.
        aim, most = (0, len(suprema)) if is_linear else (rho, most)
        if is_linear and p > MAX_SOLVED_DEGREE:
            calls = [pd.DataFrame({"load": "worst", "reduction": np.full(len(suprema), np.nan)})]
        else:
            calls = [
                pd.DataFrame(
                    {"load": name, "reduction": _call(method, model, start, load, aim, most)}
                )
                for name, load in loads.items()
            ]
    table = pd.concat(calls).rename_axis("iteration").reset_index()
    table = table.join(suprema if is_linear else suprema * np.nan, on="iteration")
    return table.assign(a_priori=setting.a_priori_iterations(rho, case["theta"]))


def _start(setting: interval.IntervalSetting, elements: int, p: int) -> Partition:
    """Lengths 1/2, 1/4, ... from the left, with degrees p, p/2, p, ..."""
    forest = setting.data.forest
    nodes = forest.roots
    for _ in range(elements - 1):
        nodes = np.append(nodes[:-1], forest.split(nodes[-1:]))
    return Partition(forest, nodes, np.where(np.arange(elements) % 2, (p + 1) // 2, p))


def _suprema(
    setting: interval.IntervalSetting, model: LoadMap, start: Partition, rho: float, most: int
) -> tuple[pd.DataFrame, FloatArray]:
    """On the spaces that REFINE makes with all elements marked, and the last step's worst load."""
    partition, suprema, first = start, [], model.energies(model.errors(start.degrees))
    for _ in range(most):
        errors = model.errors(partition.degrees)
        squares, vectors = linalg.eigh(errors.T @ errors)
        in_energy = linalg.eigvalsh(model.energies(errors), first)[-1]
        suprema.append(np.sqrt([squares[-1], in_energy]))
        if suprema[-1].max() <= rho:
            break
        partition = setting.refine(partition, np.ones(len(start), bool), start)
    return pd.DataFrame(suprema, columns=["supremum", "energy_supremum"]), vectors[:, -1]


def _spread(model: LoadMap, start: Partition) -> dict[str, FloatArray]:
    """Each element's slowest load at once, so that MARK cannot serve them all in one step."""
    errors = model.errors(start.degrees + 4 * (start.degrees + 3))
    blocks = errors.reshape(len(start), model.count, -1)
    slowest = np.array([linalg.eigh(block.T @ block)[1][:, -1] for block in blocks])
    slowest *= np.sign(slowest[:, :1] + (slowest[:, :1] == 0))
    position = np.arange(len(start))
    weights = {"equal": 1.0**position, "staggered": (-(0.5 ** (1 / len(start)))) ** position}
    return {name: w @ slowest / linalg.norm(w @ slowest) for name, w in weights.items()}


def _call(
    method: PaperMethod, model: LoadMap, start: Partition, load: FloatArray, rho: float, most: int
) -> list[float]:
    exact = (model.exact @ load).reshape(len(start), -1)
    reducer, reductions = method.reducer(start), []
    first = reducer.solve(_data(method.setting.data, model, start, load), start)
    for iterate in islice(reducer.iterates(first), most):
        modes = resize(iterate.function.gradient.modes[:, 0], model.count)
        reductions.append(float(linalg.norm(exact - modes * np.sqrt(model.lengths)[:, None])))
        if reductions[-1] <= rho:
            break
    return reductions


def _data(data: SampledData, model: LoadMap, start: Partition, load: FloatArray) -> SampledData:
    width = start.max_degree + 2
    flux = (model.loads @ load).reshape(len(start), -1)[:, :width] / np.sqrt(model.lengths)[:, None]
    wave = np.array([chebyshev_product(p + 1, width).toarray()[0] for p in start.degrees])
    one = np.eye(1, width)
    modes = {
        "source": 0 * flux[:, :1],
        "flux_source": flux[:, :-1],
        "diffusion": NU_MEAN * one + NU_SWING * wave,
        "reaction": model.reaction / 2 * (one + wave),
    }
    return data.frozen_at(
        **{name: Piecewise(start.forest, start.nodes, x[:, None]) for name, x in modes.items()}
    )


WORST_LOADS_1D = Experiment(
    name="worst_loads_1d",
    settings={
        "families": schema.list_of(
            schema.record(
                elements=schema.integer(),
                reaction={"type": "number", "minimum": 0},
                theta=schema.list_of(schema.number() | {"maximum": 1}),
                p=schema.list_of(schema.integer() | {"maximum": 256}),
                rho=schema.number(above=1e-7, below=0.5),
            )
        )
    },
    cases=cases,
    run=run,
    cases_per_job=50,
)
