"""The problems of the race, and the form of a result."""

from dataclasses import dataclass

from benchmarks.race import l_shape_series
from hpafem import catalogue

HPAFEM, SOLVE_BVP = "hpafem", "solve_bvp"
# Stopped by its true error, which no user could do, and by its own estimate.
NGSOLVE, NGSOLVE_ESTIMATE = "NGSolve, true stop", "NGSolve, own stop"


@dataclass(frozen=True)
class Contest:
    """An accuracy is a relative energy error in 2D, and a maximum error in 1D."""

    name: str
    accuracies: tuple[float, ...]

    @property
    def entry(self) -> catalogue.Entry:
        return l_shape_series.entry() if self.name == "l-shape" else catalogue.get(self.name)


CONTESTS = (
    Contest("l-shape", (1e-4, 1e-6, 1e-8)),
    Contest("smooth-square", (1e-4, 1e-6, 1e-8)),
    Contest("nist-4-mild", (1e-2, 1e-4, 1e-6)),
    Contest("nist-9-mild", (1e-2, 1e-4, 1e-6)),
    Contest("layer-1e-8", (1e-5, 1e-7, 1e-9)),
    Contest("smooth-1d", (1e-5, 1e-7, 1e-9)),
)


@dataclass(frozen=True)
class Finish:
    """One solver's run to one accuracy; `estimate` is its own opinion of `error`, if it has one."""

    problem: str
    accuracy: float
    solver: str
    setting: str
    unknowns: int
    estimate: float
    error: float
    seconds: float
