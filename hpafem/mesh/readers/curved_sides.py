"""The curved edges that elements of higher order describe."""

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.mesh.bends import Bends
from hpafem.mesh.checks import cross
from hpafem.mesh.readers.listing import Elements
from hpafem.mesh.readers.precision import last_place

# Rounding moves a node and its chord apart by at most this many units of the last digit.
_ROUNDED_UNITS = 1.5
# A node that is further from the chord than this share of its length is meant to be there.
_PLAINLY_CURVED = 1e-3


def sides(block: Elements) -> IntArray:
    """The nodes along every side of plane elements, from end to end: (sides, order + 1)."""
    count = block.corners.shape[1]
    between = block.nodes[:, count : count * block.order].reshape(len(block.nodes), count, -1)
    parts = [block.corners[..., None], between, np.roll(block.corners, -1, axis=1)[..., None]]
    return np.concatenate(parts, axis=2).reshape(-1, block.order + 1)


def bends_of(points: FloatArray, blocks: list[Elements]) -> Bends:
    """A side whose nodes lie on its chord is straight, however they are spaced along it."""
    bends, blocks = Bends.none(), [block for block in blocks if block.order > 1]
    if not blocks:
        return bends
    units = last_place(points)
    for block in blocks:
        nodes = sides(block)
        offsets = points[nodes] - points[nodes[:, :1]]
        length = np.hypot(*offsets[:, -1].T)
        slack = np.minimum(_ROUNDED_UNITS * units[nodes].max(axis=1), _PLAINLY_CURVED * length)
        nodes = nodes[np.abs(cross(offsets[:, -1:], offsets)).max(axis=1) > slack * length]
        if len(nodes):
            places = np.linspace(-1, 1, block.order + 1)
            bends += Bends.through(nodes[:, [0, -1]], places, points[nodes])
    once = np.unique(np.sort(bends.edges), axis=0, return_index=True)[1]
    return Bends(bends.edges[once], bends.series[once])
