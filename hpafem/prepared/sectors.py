"""The singular function of a point source or a jump, from the cells round its vertex.

With G = A_i grad s in sector i, the logarithm's G is radial, and the angle's has the same flux
through each ray if twist_i sqrt(det A_i) is the same. So div G vanishes but at the vertex.
"""

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.mesh.chart import Chart
from hpafem.mesh.checks import cross
from hpafem.prepared.pulled_back import unpulled
from hpafem.prepared.singular_part import Sector
from hpafem.problem.field import GivenField
from hpafem.problem.problem import Problem

# |z| is kept above this share of the domain's size, and below the second share of the core's.
_LEAST, _OF_CORE = 1e-13, 1e-3
# A sector's diffusion is taken this many roundings inside it, to be on the right side of a jump.
_INSIDE = 256
# Tensors that agree to this share are one material.
_SAME = 1e-11
# The logarithms close up round the vertex if they miss by less than this.
_CLOSED = 1e-13


def sector_rows(
    problem: Problem, chart: Chart | None, vertex: int, source: float, jump: float
) -> tuple[IntArray, FloatArray]:
    """The cells of the vertex's core and ring, and their rows of `Sector`.

    Either the `source` is 0, or the `jump`: by how much s rises anticlockwise round the vertex.
    """
    mesh, place = problem.mesh, problem.mesh.points[vertex]
    core, rims = _fan(mesh.cells, vertex)
    rays, is_inner = mesh.points[rims] - place, rims[0, 0] == rims[-1, 1]
    towards = rays.mean(axis=1)
    share = _INSIDE * EPSILON * np.abs(mesh.points[rims]).max() / np.hypot(*towards.T)
    probes = (place + np.minimum(share, _OF_CORE)[:, None] * towards)[:, None]
    tensors, true_place, is_true = _tensors(problem.diffusion, core, probes), place, False
    if chart is not None and is_inner:
        true = _tensors(unpulled(problem.diffusion), core, chart(core, probes)[0])
        slack = _SAME * true.max() * unpulled(problem.diffusion).variable[core].all()
        if is_true := bool(np.ptp(true, axis=0).max() <= slack):
            tensors, true_place = true[[0] * len(core)], chart(core[:1], place[None, None])[0][0, 0]

    roots = np.sqrt(np.linalg.det(tensors))
    maps = _isotropic_maps(tensors / roots[:, None, None], rays)
    z = (rays @ maps.swapaxes(1, 2)) @ np.array([1, 1j])
    angles, logarithms = np.angle(z), np.log(np.abs(z))
    openings = angles[:, 1] - angles[:, 0]
    # The angle makes up for what the logarithms fail to close, and then carries flux too.
    stretch, resistance = np.diff(logarithms).sum(), (openings / roots).sum()
    stretch *= is_inner and abs(stretch) > _CLOSED
    strength = source / (roots @ openings + stretch**2 / resistance)
    twists = (jump + strength * stretch) / resistance / roots
    ends = twists[:, None] * angles - strength * logarithms
    # s is 0 at the end of the first ray; the other rays have their own lengths.
    levels = np.append(0, np.cumsum(ends[:-1, 1] - ends[1:, 0])) - ends[0, 0]

    cells = np.flatnonzero(np.isin(mesh.cells, rims).any(axis=1))
    corners = mesh.points[mesh.cells[cells]] - place
    directions = corners.mean(axis=1)[:, None]
    units = rays / np.linalg.norm(rays, axis=2, keepdims=True)
    own = np.minimum(cross(units[:, 0], directions), cross(directions, units[:, 1])).argmax(axis=1)
    heights = np.isin(mesh.cells[cells], np.append(rims, vertex)).astype(float)
    rises = (heights[:, 1:] - heights[:, :1])[..., None]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises)[..., 0]
    size = np.ptp(mesh.points, axis=0).max()
    columns = Sector(
        *(place[0], place[1], heights[:, 0] - (slopes * corners[:, 0]).sum(axis=1)),
        *(slopes[:, 0], slopes[:, 1], is_true, true_place[0], true_place[1]),
        *(maps[own, 0, 0], maps[own, 0, 1], maps[own, 1, 0], maps[own, 1, 1]),
        *(tensors[own, 0, 0], tensors[own, 0, 1], tensors[own, 1, 1]),
        *(strength, twists[own], levels[own], min(_LEAST * size, _OF_CORE * np.abs(z).min())),
    )
    return cells, np.column_stack(np.broadcast_arrays(*columns))


def _fan(cells: IntArray, vertex: int) -> tuple[IntArray, IntArray]:
    """The cells at a vertex, anticlockwise from any boundary, and their far sides."""
    around, corner = np.nonzero(cells == vertex)
    rims = cells[around[:, None], (corner[:, None] + np.arange(1, 3)) % 3]
    order = [int(np.isin(rims[:, 0], rims[:, 1]).argmin())]
    while len(order) < len(around):
        order.append(int((rims[:, 0] == rims[order[-1], 1]).argmax()))
    return around[order], rims[order]


def _tensors(diffusion: GivenField, cells: IntArray, points: FloatArray) -> FloatArray:
    values = diffusion(cells, points)[:, :, 0]
    return values[:, :, None] * np.eye(2) if values.shape[1] == 1 else values[:, [[0, 1], [1, 2]]]


def _isotropic_maps(tensors: FloatArray, rays: FloatArray) -> FloatArray:
    """M with M A M^T = I for tensors of determinant 1, turned so that 0 is mid-sector."""
    (xx, xy), (_, yy) = tensors.transpose(1, 2, 0)
    maps = (np.array([[yy + 1, -xy], [-xy, xx + 1]]) / np.sqrt(xx + yy + 2)).transpose(2, 0, 1)
    z = (rays @ maps.swapaxes(1, 2)) @ np.array([1, 1j])
    middle = z[:, 0] * np.exp(0.5j * np.angle(z[:, 1] / z[:, 0])) / np.abs(z[:, 0])
    turns = np.array([[middle.real, middle.imag], [-middle.imag, middle.real]])
    return np.asarray(turns.transpose(2, 0, 1) @ maps)
