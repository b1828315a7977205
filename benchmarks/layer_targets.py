"""The targets that need stretched elements: thin layers, anisotropy and singular lines."""

from collections.abc import Iterator
from itertools import product
from math import nan
from time import perf_counter

import hpafem as hp
from benchmarks import closed_forms
from benchmarks.reporting import Target, number
from benchmarks.samples import sample_solution
from benchmarks.shape_targets import sharpness
from hpafem import catalogue

_MOST_UNKNOWNS = {"square": 8_000, "L-shape": 20_000, "disc": 20_000}
# No solve on the way may exceed those limits by more than this factor.
_OVERSHOOT = 5
# A run that has lost its way ends here, above every limit.
_MAX_DOFS = 200_000


def targets() -> Iterator[Target]:
    """Measure each target in turn."""
    for (domain, most), diffusion in product(_MOST_UNKNOWNS.items(), (1e-8, 1e-12)):
        entry, label = closed_forms.layer(domain, diffusion), f"layer, {domain}, ν = {diffusion:g}"
        solution, arrived, detail = _attempt(entry.problem, atol=1e-6)
        yield Target(f"{label}: unknowns", solution.ndofs if arrived else nan, most, detail=detail)
        yield Target(f"{label}: largest solve", solution.history.ndofs.max(), _OVERSHOOT * most)
        error = closed_forms.true_error(entry, sample_solution(solution))
        yield sharpness(label, solution.error_bound, error)

    solution, arrived, detail = _attempt(catalogue.get("nist-5").problem, rtol=1e-3)
    unknowns = solution.ndofs if arrived else nan
    yield Target("nist-5 to 1e-03: unknowns", unknowns, 20_000, detail=detail)

    anisotropic = hp.Problem(hp.Mesh.rectangle(), 1, diffusion=[[1, 0], [0, 1e-6]])
    for name, problem, rtol in (
        ("diffusion [[1, 0], [0, 1e-6]]", anisotropic, 1e-6),
        ("nist-7", catalogue.get("nist-7").problem, 5e-2),
        ("nist-10-strong", catalogue.get("nist-10-strong").problem, 1e-4),
    ):
        solution, _, detail = _attempt(problem, rtol=rtol)
        reached = solution.error_bound / solution.energy_norm
        yield Target(f"{name}: relative bound", reached, rtol, detail=detail)


def _attempt(
    problem: hp.Problem, rtol: float = 0.0, atol: float = 0.0
) -> tuple[hp.Solution, bool, str]:
    """The best solution, whether it meets the tolerance, and a remark on the run."""
    start, ending = perf_counter(), ""
    try:
        solution = hp.solve(problem, rtol, atol=atol, max_dofs=_MAX_DOFS, progress=False)
    except hp.ToleranceNotReached as failure:
        solution, ending = failure.solution, f"; stopped by {failure.reason}"
    seconds = number(perf_counter() - start)
    return solution, not ending, f"{solution.ndofs:,} unknowns in {seconds} s{ending}"
