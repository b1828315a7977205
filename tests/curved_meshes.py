"""Curved meshes made by hand, so that the solver is tested apart from the mesher."""

from itertools import pairwise

import numpy as np

import hpafem as hp
from hpafem.mesh.bends import Bends

PLACES = -np.cos(np.linspace(0, np.pi, 21))


def rings(radii, sectors=4, angle=2 * np.pi):
    """Circles "r1", "r2", ... of these radii, with regions "1", "2", ... between; 0 is a centre."""
    is_closed = angle == 2 * np.pi
    turns = np.linspace(0, angle, sectors + 1)
    count = sectors + (not is_closed)
    points, index = [], []
    for radius in radii:
        own = np.arange(sectors + 1) % count if radius else np.zeros(sectors + 1, int)
        index.append(len(points) + own)
        points += [(radius * np.cos(t), radius * np.sin(t)) for t in turns[: own.max() + 1]]
    cells, regions, names, bends = [], {}, {}, Bends.none()
    for ring, (inner, outer) in enumerate(pairwise(index), 1):
        new = [(inner[k], outer[k], outer[k + 1]) for k in range(sectors)]
        new += [(inner[k], outer[k + 1], inner[k + 1]) for k in range(sectors) if radii[ring - 1]]
        regions[str(ring)] = len(cells) + np.arange(len(new))
        cells += new
    for ring, (radius, own) in enumerate(zip(radii, index)):
        if radius:
            edges = np.column_stack([own[:-1], own[1:]])
            t = turns[:-1, None] + (PLACES + 1) / 2 * turns[1]
            bends += Bends.through(edges, PLACES, radius * np.stack([np.cos(t), np.sin(t)], axis=2))
            if ring in (0, len(radii) - 1):
                names[f"r{ring}"] = edges
    return hp.Mesh(points, cells, boundaries=names, regions=regions, bends=bends)


def areas(mesh):
    """Of each region, by Green's formula along the curved edges of its cells."""
    places, weights = np.polynomial.legendre.leggauss(40)
    edges = np.stack([mesh.cells, np.roll(mesh.cells, -1, axis=1)], axis=2).reshape(-1, 2)
    x, y = np.moveaxis(mesh.bends.trace(mesh.points, edges, places), 2, 0)
    series = np.polynomial.legendre.legfit(places, (y - y[:, :1]).T, len(places) - 1)
    slopes = np.polynomial.legendre.legval(places, np.polynomial.legendre.legder(series))
    sizes = ((x - mesh.points[mesh.cells[:, 0].repeat(3), :1]) * slopes) @ weights
    return {name: sizes.reshape(-1, 3)[cells].sum() for name, cells in mesh.regions.items()}
