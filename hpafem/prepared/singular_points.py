"""Where the singular points of a problem lie in its working mesh."""

import numpy as np
from numpy.typing import ArrayLike

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.pointwise import describe
from hpafem.mesh.chart import Chart
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.inputs import MAX_COORDINATE
from hpafem.mesh.root import Mesh
from hpafem.mesh.stars import holds, vertices_at
from hpafem.prepared.dirichlet_jumps import dirichlet_jumps
from hpafem.prepared.pulled_back import pull_back
from hpafem.problem.problem import Problem


def singular_places(problem: Problem, chart: Chart | None, points: ArrayLike) -> FloatArray:
    """The working coordinates of the jumps, the point sources and the further true `points`."""
    mesh = problem.mesh
    jumps = dirichlet_jumps(problem if chart is None else pull_back(problem, chart))
    places = [
        *mesh.points[list(jumps)],
        *(working_place(mesh, chart, at, "the point source") for at, _ in problem.point_sources),
        *(working_place(mesh, chart, at) for at in np.reshape(points, (-1, mesh.dimension))),
    ]
    return np.reshape(places, (-1, mesh.dimension))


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
