"""The problems of the race, and the form of a result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks import closed_forms
from benchmarks.race import l_shape_series
from hpafem import catalogue

HPAFEM, SOLVE_BVP = "hpafem", "solve_bvp"
# Stopped by its true error, which no user could do, and by its own estimate.
NGSOLVE, NGSOLVE_ESTIMATE = "NGSolve, true stop", "NGSolve, own stop"
# One solve on a mesh graded towards the corners and layers, of which the others know nothing.
NGSOLVE_TOLD = "NGSolve, told where"
_OWN_ENTRIES: dict[str, Callable[[], catalogue.Entry]] = {
    "l-shape": l_shape_series.entry,
    "disc": closed_forms.disc,
    "annulus": closed_forms.annulus,
    "layer-square": partial(closed_forms.layer, "square", 1e-8),
}


@dataclass(frozen=True)
class Contest:
    """An accuracy is a relative energy error in 2D, and a maximum error in 1D."""

    name: str
    accuracies: tuple[float, ...]
    # For NGSolve's loop; likely winners come first, so that the others can be abandoned early.
    degrees: tuple[int, ...] = (8, 10, 7, 6, 9, 12, 14, 16, 20, 5, 4, 3)

    @property
    def entry(self) -> catalogue.Entry:
        return _OWN_ENTRIES[self.name]() if self.name in _OWN_ENTRIES else catalogue.get(self.name)


CONTESTS = (
    Contest("l-shape", (1e-4, 1e-6, 1e-8)),
    Contest("smooth-square", (1e-4, 1e-6, 1e-8)),
    Contest("nist-4-mild", (1e-2, 1e-4, 1e-6)),
    Contest("nist-9-mild", (1e-2, 1e-4, 1e-6)),
    Contest("disc", (1e-6, 1e-8, 1e-10)),
    Contest("annulus", (1e-4, 1e-6, 1e-8)),
    # Few degrees, since each of them runs until it is stopped.
    Contest("layer-square", (1e-2, 1e-4, 1e-6), degrees=(5, 8)),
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

    @property
    def has_arrived(self) -> bool:
        """If not, this is the nearest that the solver came."""
        return self.error <= self.accuracy
