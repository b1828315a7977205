"""Where the singular points of a problem lie in its working mesh."""

import numpy as np
from numpy.typing import ArrayLike

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.pointwise import describe
from hpafem.formulas.real_ranges import RIM
from hpafem.mesh.chart import Chart
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.cutting import Cut
from hpafem.mesh.inputs import MAX_COORDINATE
from hpafem.mesh.root import Mesh
from hpafem.mesh.stars import holds, vertices_at, with_stars
from hpafem.prepared.dirichlet_jumps import dirichlet_jumps, untraced_jumps
from hpafem.prepared.pulled_back import pull_back
from hpafem.prepared.rounding import Rounding
from hpafem.problem.problem import Problem

# A ring reaches so many of the lengths over which a reaction damps the solution.
_DECAY_LENGTHS = 8


def singular_mesh(
    problem: Problem, chart: Chart | None, points: ArrayLike
) -> tuple[Cut | None, FloatArray]:
    """Stars at the jumps, the point sources and the further true `points`; and their places."""
    mesh, working = problem.mesh, problem if chart is None else pull_back(problem, chart)
    found = [
        *mesh.points[list(dirichlet_jumps(working))],
        *untraced_jumps(working),
        *(working_place(mesh, chart, at, "the point source") for at, _ in problem.point_sources),
        *(working_place(mesh, chart, at) for at in np.reshape(points, (-1, mesh.dimension))),
    ]
    places = np.reshape(found, (-1, mesh.dimension))
    return with_stars(mesh, places, np.array([_radius(working, at) for at in places])), places


def _radius(problem: Problem, place: FloatArray) -> float:
    """In a wider ring the remainder would be mostly -chi s, and far larger than the solution."""
    mesh = problem.mesh
    cells = holds(mesh, place)
    probes = place + (mesh.points[mesh.cells[cells]].mean(axis=1, keepdims=True) - place) / 100
    reaction, diffusion = problem.reaction(cells, probes), problem.diffusion(cells, probes)
    rate = float((reaction / diffusion.max(axis=1, keepdims=True)).min())
    return _DECAY_LENGTHS / rate**0.5 if rate else np.inf


def source_roundings(problem: Problem, chart: Chart | None) -> list[Rounding]:
    """A source that all but touches an edge or a vertex is put on it."""
    mesh, roundings = problem.mesh, []
    for point, _ in problem.point_sources if mesh.dimension == 2 else ():
        place = working_place(mesh, chart, point)
        shift, nearest = np.sort(np.hypot(*(mesh.points - place).T))[:2]
        if shift > RIM * np.abs(mesh.points).max():
            sentence = (
                f"The point source at {describe(np.array(point))} is moved by {shift:.0e}, onto an "
                "edge or a vertex. That matters at this tolerance, and is not in the bound."
            )
            roundings.append(Rounding(shift / nearest, sentence))
    return roundings


def working_place(
    mesh: Mesh, chart: Chart | None, point: ArrayLike, name: str = "the point"
) -> FloatArray:
    """An InputError if the true `point` is outside the domain."""
    place = true = np.ravel(np.asarray(point, float))
    is_inside = bool((np.abs(true) <= 2 * MAX_COORDINATE).all())
    if is_inside and chart is not None:
        (place,), (is_bent,) = chart.inverse(true[None])
        # The straight triangle covers places that the curved one has left.
        cells = holds(mesh, place)
        gaps = np.abs(chart(cells, np.tile(place, (len(cells), 1, 1)))[0] - true)
        is_inside = bool(is_bent or (gaps <= touching_distance(mesh.points)).all(axis=2).any())
    if not (is_inside and len(holds(mesh, place))):
        raise InputError(f"{name} at {describe(true)} is outside the domain")
    return place


def source_vertices(problem: Problem, chart: Chart | None) -> dict[int, float]:
    """The strength at each vertex, on a mesh from `with_stars`."""
    mesh, sources = problem.mesh, dict[int, float]()
    for point, strength in problem.point_sources:
        vertex, *others = vertices_at(mesh, working_place(mesh, chart, point)).tolist()
        if cause := "a slit; move it to one side" if others else obstacle(problem, vertex):
            raise InputError(f"the point source at {describe(np.array(point))} lies on {cause}")
        sources[vertex] = sources.get(vertex, 0.0) + strength
    return sources


def obstacle(problem: Problem, vertex: int) -> str:
    """What the vertex lies on, if that rules out a point source."""
    mesh = problem.mesh
    facets = np.flatnonzero((mesh.all_facets == vertex).any(axis=1))
    if problem.is_dirichlet[facets].any():
        return "a Dirichlet part, where it has no effect; move or remove it"
    if mesh.dimension == 1:
        return ""
    if (problem.floating[facets] >= 0).any():
        return "a floating part; add it to the total of that part"
    if any(np.isin(facets, mesh.boundaries[n]).any() for pair in problem.periodic for n in pair):
        return "a periodic side; shift the cell so that it lies inside"
    return ""
