"""A search for problems on which the loop needs Theorem 2.1's factor B.

u' is a sum of wiggles: Legendre polynomials on short dyadic intervals. Each is a plateau of the
error, which ends once bisection has reached it. The search starts from one wiggle that the optimum
removes, and a lower, deeper one that it ignores. NEARBEST cannot tell them apart and digs for both,
which takes about 2B / (B + 1) times the optimum's #D.
"""

from math import ceil, log, sqrt

import numpy as np
import pandas as pd

from hpafem import Mesh, Problem
from hpafem.adapt.paper.interval import IntervalSetting
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.approximation.piecewise import Piecewise
from hpafem.base.arrays import FloatArray
from hpafem.sampled.data import SampledData
from hpafem.trees.nearbest import near_best_table
from hpafem.trees.optimum import best_errors_table
from verification.framework import Case, Experiment, grid, schema
from verification.loop.runs import TRIVIAL_SIZE, measured_run, true_functional
from verification.loop.solutions import TrueSolution

# So that the theorem's tolerance (b omega - 1) eps is nearly NEARBEST's b omega eps.
_OMEGA = 1000.0
# Each root is graded towards its left end; a wiggle is a root, a level and a degree.
_ROOTS, _LEVELS, _MODES = 2, 40, 8
_LARGEST_SIZE = 60
# The loop's tolerance is put this far below the error at which NEARBEST stops one step earlier.
_JUST_BELOW = 1 - 1e-6


def _posed(
    data: SampledData, modes: FloatArray, parameters: Parameters
) -> tuple[PaperMethod, TrueSolution]:
    """-u'' = f_2' with f_2 = -u'. No mode is constant, so u vanishes at both ends."""
    forest, ends, rings = data.forest, data.forest.roots, []
    for _ in range(_LEVELS):
        ends, ring = forest.split(ends).T
        rings.append(ring)
    nodes = np.append(np.transpose(rings), ends)
    scaled = np.pad(modes.reshape(-1, _MODES), ((0, _ROOTS), (0, 0)))
    scaled /= np.sqrt(forest.measure[nodes, None])
    slope, load = (Piecewise(forest, nodes, sign * scaled[:, None]) for sign in (1, -1))
    setting = IntervalSetting(data.frozen_at(flux_source=load))
    return PaperMethod(setting, parameters), TrueSolution(slope, 0.0)


def _worst(method: PaperMethod, solution: TrueSolution) -> tuple[float, float]:
    """NEARBEST's largest #D over the theorem's least, on u itself, and the eps that brings it."""
    functional = true_functional(method, solution)
    errors = near_best_table(functional, size=_LARGEST_SIZE).errors
    tolerances = _JUST_BELOW * np.sqrt(errors[:-1]) / method.omega
    targets = (method.parameters.b * method.omega - 1) * tolerances
    sizes = _ROOTS + np.searchsorted(-errors, -((method.omega * tolerances) ** 2))
    least = _ROOTS + np.searchsorted(-best_errors_table(functional, _LARGEST_SIZE), -(targets**2))
    counts = (least >= TRIVIAL_SIZE) & (tolerances > 1e-6 * tolerances[0])
    ratios = np.where(counts, sizes / least, 0)
    return float(ratios.max()), float(tolerances[ratios.argmax()])


def _mutated(modes: FloatArray, rng: np.random.Generator) -> FloatArray:
    """With one wiggle rescaled, and moved or copied to a level and a degree nearby."""
    changed = modes.copy()
    root, level, degree = rng.permutation(np.argwhere(modes))[0]
    size = modes[root, level, degree] * np.exp(rng.normal(scale=0.05))
    if rng.random() < 0.7:
        changed[root, level, degree] = 0
    else:
        size *= rng.uniform(-1, 1)
    place = np.round(rng.normal([level, degree])).astype(int)
    changed[root, *np.clip(place, [0, 1], [_LEVELS - 1, _MODES - 1])] = size
    return changed


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """Climb towards the largest ratio, then run the real loop on the problem found."""
    data = paper_setting(Problem(Mesh.interval(*range(_ROOTS + 1)), source=0), 1e-8).data
    parameters = Parameters(B=case["B"], omega=_OMEGA)
    modes = np.zeros((_ROOTS, _LEVELS, _MODES))
    modes[0, case["level"], 1] = sqrt(1 - parameters.b**2)
    modes[1, -1, 1] = 0.98 * parameters.b
    ratio, tolerance = _worst(*_posed(data, modes, parameters))
    for _ in range(case["trials"]):
        tried = _mutated(modes, rng)
        if (found := _worst(*_posed(data, tried, parameters)))[0] >= ratio:
            modes, (ratio, tolerance) = tried, found

    # Any bound on |u| may serve as eps_0: take the one whose sequence meets that tolerance.
    method, solution = _posed(data, modes, parameters)
    factor = parameters.mu + method.c1 * method.omega
    steps = max(ceil(log(tolerance / method.setting.solution_bound, factor)), 0)
    method.setting.solution_bound = tolerance / factor**steps
    return measured_run(method, solution, tolerance * factor**1.5, 2 * _LARGEST_SIZE)


HARD_CASES = Experiment(
    name="loop_hard_cases",
    settings={
        "B": schema.list_of(schema.number(above=1)),
        "level": schema.list_of(schema.integer() | {"maximum": _LEVELS - 1}),
        "trials": schema.integer(0),
    },
    cases=lambda settings: grid(
        B=settings["B"], level=settings["level"], trials=[settings["trials"]]
    ),
    run=run,
    cases_per_job=6,
)
