"""Assembly, and the time to a tolerance."""

from functools import cache

import numpy as np

import hpafem as hp
from hpafem import catalogue
from hpafem.base.arrays import FloatArray
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition
from hpafem.fem import assembly, galerkin
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData

from . import workloads


def setup_cache() -> None:
    workloads.compile_kernels()


@cache
def _unknowns(name: str, rtol: float) -> int:
    return hp.solve(catalogue.get(name).problem, rtol, progress=False).ndofs


class Assembly:
    """About 500 unstructured triangles of one degree."""

    param_names = ("degree", "diffusion")
    params = ([3, 10], ["1", "1 + x*y"])
    rounds, repeat, warmup_time = 1, (3, 10, 0.5), 0

    def setup(self, degree: int, diffusion: str) -> None:
        problem = hp.Problem(workloads.unstructured_square(500), 1, diffusion=diffusion)
        forest = Forest(problem.mesh)
        self.local = ProjectedData(
            SampledData.of(problem, forest, 1e-8), Partition.uniform(forest, degree)
        )
        self.time_galerkin_solve(degree, diffusion)

    def time_condensed_matrices(self, degree: int, diffusion: str) -> None:
        """Element matrices, condensation and its reversal, with no global system."""

        def zero_skeleton(blocks: list[assembly.Block]) -> FloatArray:
            return np.zeros((1, len(self.local.partition), 3 * degree))

        form, load = galerkin._form(self.local), galerkin._load(self.local)
        assembly.minimise(form, load[None], zero_skeleton)

    def time_galerkin_solve(self, degree: int, diffusion: str) -> None:
        galerkin.galerkin(self.local)


class Tolerance:
    """`solve`, on a catalogue problem to a relative tolerance, after one untimed call."""

    param_names = ("case",)
    params = (
        [
            "layer-1e-8 to 1e-8",
            "power-0.6 to 1e-8",
            "l-shape to 1e-6",
            "l-shape to 1e-8",
            "nist-4-mild to 1e-4",
        ],
    )
    rounds, number, repeat, warmup_time, timeout = 1, 1, (2, 5, 1.0), 0, 300

    def setup(self, case: str) -> None:
        name, rtol = case.split(" to ")
        self.problem, self.rtol = catalogue.get(name).problem, float(rtol)
        self.unknowns = _unknowns(name, self.rtol)

    def time_solve(self, case: str) -> None:
        hp.solve(self.problem, self.rtol, progress=False)

    def track_unknowns(self, case: str) -> int:
        return self.unknowns

    track_unknowns.unit = "unknowns"  # type: ignore[attr-defined]
