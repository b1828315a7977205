"""Random domains and partitions for the property tests."""

import numpy as np

import hpafem as hp
from hpafem.bisection.forest import Forest
from hpafem.bisection.partition import Partition


def star_polygon(rng, corners=7):
    """A polygon round the origin, usually with re-entrant corners."""
    angles = (np.arange(corners) + rng.uniform(0, 0.6, corners)) * 2 * np.pi / corners
    radii = rng.uniform(0.45, 1, corners)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]


def random_mesh(rng, dimension):
    if dimension == 1:
        return hp.Mesh.interval(*np.cumsum(rng.uniform(0.2, 0.6, 4)) - 1)
    return hp.Mesh.polygon(star_polygon(rng))


def random_partition(rng, mesh, degrees=(1, 6), rounds=3):
    """Not conforming; the newest vertices are random too."""
    cells = mesh.cells
    if mesh.dimension == 2:
        cells = np.array([np.roll(cell, rng.integers(3)) for cell in cells])
    partition = Partition.uniform(Forest(mesh, cells), 1)
    for _ in range(rounds):
        partition = partition.bisected(rng.random(len(partition)) < 0.3)
    return partition.with_degrees(rng.integers(*degrees, len(partition)))
