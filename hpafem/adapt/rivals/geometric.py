"""A priori geometric grading towards points that the user names."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hpafem.adapt.reduce import Iterate
from hpafem.adapt.rivals.steps import MAX_DEGREE, Rival
from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition

# A point is near an element within this many diameters of its centre; its own points all are.
_REACH = 0.75


@dataclass(frozen=True)
class Feature:
    """A singularity like r^exponent, or else a layer or peak that needs elements of this width.

    With `decay`, all that is hard to approximate falls like exp(-r / decay) away from it.
    """

    at: Sequence[float]
    exponent: float | None = None
    width: float = 0.0
    decay: float = np.inf


@dataclass(kw_only=True, eq=False)
class Geometric(Rival):
    """Meshes graded by 1/2, with degrees that rise linearly away from each singularity.

    For an error of 2^-t, a singularity is graded until its own element's error, h^(exponent - 1 +
    dim / 2), is that small, and an element gains `slope` degrees for each factor 2 that it has
    to gain. A layer is graded to `widen` times its width. The solution is never looked at.

    After W. Gui and I. Babuška (1986) in 1D, and B. Guo and I. Babuška (1986) in 2D.
    """

    degree: int = 2
    slope: float = 0.45
    widen: float = 1.0
    features: Sequence[Feature] = ()
    _bits: float = field(default=0.0, init=False)

    def refine(self, iterate: Iterate) -> Partition:
        before, limit = iterate.partition, MAX_DEGREE[iterate.partition.dimension]
        while self.slope * self._bits <= limit:
            self._bits += 0.5
            partition = self._graded(before)
            wanted = self.degree + (self.slope * self._to_gain(partition)).astype(np.int64)
            degrees = np.minimum(wanted, limit)
            if len(partition) > len(before) or (degrees != before.degrees).any():
                return partition.with_degrees(degrees)
        raise ToleranceNotReached(f"the degree has reached {limit}", "degree")

    def _graded(self, partition: Partition) -> Partition:
        while True:
            diameters = partition.forest.diameter(partition.nodes)
            split = np.zeros(len(partition), bool)
            for feature in self.features:
                near = _distances(partition, feature) < _REACH * diameters
                coarse = self._bits_at(partition, feature, diameters) > 0
                split |= near & coarse & (diameters > self.widen * feature.width)
            if not split.any():
                return partition.closed()
            partition = partition.bisected(split)

    def _to_gain(self, partition: Partition) -> FloatArray:
        bits = np.full(len(partition), self._bits)
        half, faded = partition.forest.diameter(partition.nodes) / 2, []
        for feature in self.features:
            distances = _distances(partition, feature)
            bits = np.minimum(bits, self._bits_at(partition, feature, distances + half))
            faded.append(np.maximum(distances - half, 0) / (feature.decay * np.log(2)))
        return np.maximum(bits - (np.min(faded, axis=0) if faded else 0), 0)

    def _bits_at(self, partition: Partition, feature: Feature, radii: FloatArray) -> FloatArray:
        """log2 of the feature's energy within each radius, over the error aimed at."""
        forest = partition.forest
        power = 0 if feature.exponent is None else feature.exponent - 1 + forest.dimension / 2
        return self._bits + power * np.log2(radii / forest.diameter(forest.roots).max())


def _distances(partition: Partition, feature: Feature) -> FloatArray:
    centres = partition.forest.corners[partition.nodes].mean(axis=1)
    return np.linalg.norm(centres - np.asarray(feature.at), axis=1)
