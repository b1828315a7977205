"""A partition foreseen from the load alone, before anything is solved.

Where the solution is as rough as its load and no rougher, the modes of the load that an element
cannot follow tell its error. Corners and layers are left to refinement.
"""

import numpy as np

from hpafem.adapt.fast.coarsening import Pruner, mean_diffusion
from hpafem.adapt.fast.tuning import TUNING
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import is_ancestor
from hpafem.polynomials.modes import tails
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import SampledField


class Forecast:
    """`size` is the foreseen error at degree 1 on the roots, which stands in for the norm."""

    def __init__(self, data: SampledData, top: int) -> None:
        forest = data.forest
        leaves = np.concatenate([load.function.nodes for load in _varying_loads(data)])
        nodes = np.union1d(np.flatnonzero(is_ancestor(forest, leaves)), leaves)
        self._errors = _foreseen_errors(data, nodes, top)
        self._pruner = Pruner(data, nodes, self._errors)
        self._least_degree = min(TUNING[forest.dimension].start_degree, top)
        self.size = float(np.sqrt(self._errors[: len(forest.roots), 0].sum()))

    @classmethod
    def of(cls, data: SampledData, top: int) -> "Forecast | None":
        """None if the load tells nothing."""
        forecast = cls(data, top) if _varying_loads(data) else None
        return forecast if forecast and 0 < forecast.size < np.inf else None

    def __call__(self, error: float) -> Partition:
        return self._pruner(error, self._least_degree)


def _varying_loads(data: SampledData) -> list[SampledField]:
    """None of them if one is too rough for its samples."""
    loads = [load for load in (data.source, data.flux_source) if not load.is_constant]
    return loads if all(load.sample.converged for load in loads) else []


def _foreseen_errors(data: SampledData, nodes: IntArray, top: int) -> FloatArray:
    """Squared, (nodes, degrees from 1 to top)."""
    forest, extra = data.forest, data.extra_degrees
    diffusion = np.abs(np.einsum("naa->n", mean_diffusion(data, nodes)))[:, None] / forest.dimension
    reaction = np.abs(data.reaction.project(nodes, 0)[0][:, 0, :1])

    def beyond(load: SampledField) -> FloatArray:
        """Column k: the mean square of the degrees from k on."""
        modes, remainder = load.project(nodes, top + extra)
        squares = np.einsum("ncm,ncm->nm", modes, modes)
        whole = squares.sum(axis=1) + remainder
        return np.column_stack([whole, tails(forest.dimension, squares, remainder, top)])

    # A source's mode of degree k makes one of degree k + 1 in the gradient.
    waves = TUNING[forest.dimension].smoothing * np.arange(1, top + 1)
    stiffness = diffusion * (waves / forest.diameter(nodes)[:, None]) ** 2 + reaction
    by_degree = -np.diff(beyond(data.source)[:, :top], append=0) / stiffness
    errors = np.cumsum(by_degree[:, ::-1], axis=1)[:, ::-1]
    if not data.flux_source.is_constant:
        errors = errors + beyond(data.flux_source)[:, 1:] / diffusion
    return errors * forest.measure[nodes, None]
