"""The targets on curved domains: the disc, the annulus, and a plate with many round holes."""

import resource
import sys
from collections.abc import Iterator
from itertools import product
from math import isnan, nan
from time import perf_counter
from typing import Any

import hpafem as hp
from benchmarks import closed_forms
from benchmarks.isolated import measure
from benchmarks.reporting import Target, number
from benchmarks.samples import sample_solution
from hpafem.shapes import Circle, Rectangle

# Columns and rows of unit cells, each with a hole of this radius at its centre.
_PLATES, _RADIUS = ((5, 2), (10, 10)), 0.25
# A run that takes twice its allowance is stopped, before the machine runs out of memory.
_MAX_BYTES = 4 * 10**9
_LOADS: dict[str, dict[str, Any]] = {
    "held at 0 and 1": {"dirichlet": {"plate.left": 0, "plate.right": 1}},
    "-Δu = 1": {"source": 1},
}


def targets() -> Iterator[Target]:
    """Measure each target in turn."""
    for entry, rtol, most in (
        (closed_forms.disc(), 1e-10, 400),
        (closed_forms.annulus(), 1e-6, 1_500),
    ):
        label = f"{entry.name} to {rtol:.0e}"
        try:
            solution = hp.solve(entry.problem, rtol, progress=False)
        except hp.ToleranceNotReached as failure:
            yield Target(f"{label}: unknowns", nan, most, detail=str(failure))
            continue
        yield Target(f"{label}: unknowns", solution.ndofs, most)
        error = closed_forms.true_error(entry, sample_solution(solution))
        yield sharpness(label, solution.error_bound, error)
    for load in _LOADS:
        yield from _plates(load)


def sharpness(label: str, bound: float, error: float) -> Target:
    """The bound must lie between the true error and twice that."""
    return Target(f"{label}: bound over true error", bound / error, 2, floor=1)


def plate(columns: int, rows: int, load: str) -> hp.Problem:
    """A plate of unit cells, with a round hole in each."""
    holes = {
        f"hole-{i}-{j}": Circle((i + 0.5, j + 0.5), _RADIUS)
        for i, j in product(range(columns), range(rows))
    }
    mesh = hp.Mesh.from_shapes({"plate": Rectangle(0, columns, 0, rows)}, holes=holes)
    return hp.Problem(mesh, **_LOADS[load])


def _plates(load: str) -> Iterator[Target]:
    small, large = (measure(_solve, *size, load) for size in _PLATES)
    label = f"100 holes, {load}, to 1e-06"
    (few, short), (many, long) = small.result, large.result
    peak = nan if isnan(long) else large.peak
    yield Target(f"{label}: GB", peak, 2, detail=f"{many}; 10 holes: {few}")
    detail = f"{number(long)} over {number(short)} s"
    yield Target(f"{label}: time over 10 holes", long / short, 15, detail=detail)


def _solve(columns: int, rows: int, load: str) -> tuple[str, float]:
    """The outcome, and the seconds for meshing and solving, or NaN."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    hp.solve(plate(2, 1, load), 1e-3, progress=False)  # loads the kernels
    start = perf_counter()
    try:
        solution = hp.solve(plate(columns, rows, load), 1e-6, progress=False)
    except hp.ToleranceNotReached as failure:
        return f"stopped by {failure.reason}", nan
    except MemoryError:
        return f"out of memory at {_MAX_BYTES / 1e9:g} GB", nan
    return f"{solution.ndofs:,} unknowns", perf_counter() - start
