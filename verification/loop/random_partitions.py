"""Random hp-partitions, and random data without oscillation on them."""

import numpy as np

from hpafem.adapt.paper.setting import Setting
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import galerkin
from hpafem.polynomials.modes import truncate
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.projected import ProjectedData


def random_partition(
    setting: Setting, rng: np.random.Generator, bisections: int, degrees: tuple[int, int]
) -> Partition:
    """Bisect random leaves of the roots; the degrees are drawn from a closed range."""
    forest, nodes = setting.data.forest, setting.roots
    for _ in range(bisections):
        chosen = rng.integers(len(nodes), size=1)
        nodes = np.append(np.delete(nodes, chosen), forest.split(nodes[chosen]))
    return Partition(forest, nodes, rng.integers(*degrees, len(nodes), endpoint=True))


def random_polynomials(partition: Partition, rng: np.random.Generator, offset: int) -> Piecewise:
    """Of degree p + offset on each element, with normally distributed modes."""
    dimension, degrees = partition.dimension, partition.degrees + offset
    modes = rng.normal(size=(len(partition), 1, mode_count(dimension, int(degrees.max()))))
    return Piecewise(partition.forest, partition.nodes, truncate(dimension, modes, degrees)[0])


def random_function(setting: Setting, rng: np.random.Generator, partition: Partition) -> HpFunction:
    """A member of V: the Galerkin solution for a random source, on the partition's closure."""
    closed = setting.closure(partition)
    data = setting.projected(closed).frozen_at(source=random_polynomials(closed, rng, -1))
    return galerkin(ProjectedData(data, closed))
