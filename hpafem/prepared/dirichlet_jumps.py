"""The vertices at which the Dirichlet values of a working problem jump."""

import numpy as np

from hpafem.base.arrays import EPSILON, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.problem.problem import Problem

# A facet's values are looked at so many roundings from its end, but within the last share of it.
_NEAR, _FAR, _WITHIN = 64, 4096, 1e-2
# A gap is rounding if it is below this share of the values, or this many times their change there.
_ROUNDING, _BEYOND_CHANGE = 1e-12, 10
# A jump below this share of the values' spread is put down to digits that were not typed.
_SLIGHT = 1e-6
# A callable is scanned at about so many points, but not within this share of a facet's ends.
_SCAN, _MARGIN, _BISECTIONS = 2000, 1e-9, 60


def dirichlet_jumps(problem: Problem) -> dict[int, float]:
    """For each such vertex, the value on the facet that ends there less that on the next.

    Only the outer boundary counts, and not where an inner line with a given value meets it.
    """
    outer = len(problem.mesh.boundary_facets)
    facets = np.flatnonzero(problem.is_dirichlet[:outer])
    if problem.mesh.dimension == 1 or not len(facets):
        return {}
    vertices, (limits, changes) = problem.mesh.all_facets[facets], _limits(problem, facets)
    shared, leaving, arriving = np.intersect1d(*vertices.T, return_indices=True)
    jumps = limits[arriving, 1] - limits[leaving, 0]
    doubt = _BEYOND_CHANGE * (changes[arriving, 1] + changes[leaving, 0])
    held = problem.mesh.inner_facets[(problem.is_dirichlet | (problem.floating >= 0))[outer:]]
    rows = np.flatnonzero((np.abs(jumps) > doubt) & ~np.isin(shared, held))
    if len(rows):
        rows = rows[np.abs(jumps[rows]) > _ROUNDING * np.abs(_values(problem)).max()]
    return dict(zip(shared[rows].tolist(), jumps[rows].tolist()))


def untraced_jumps(problem: Problem) -> FloatArray:
    """Places (n, dim) inside facets where a callable without a formula jumps, to the last bit."""
    mesh, field = problem.mesh, problem.dirichlet
    outer, ends = len(mesh.boundary_facets), mesh.points[mesh.all_facets]
    if mesh.dimension == 1 or not field.variable.any():
        return np.empty((0, mesh.dimension))
    traced = [part for trace in field.traces(ends) for part in trace.parts]
    facets = np.setdiff1d(np.flatnonzero(field.variable[:outer]), np.array(traced, np.int64))
    shares = np.linspace(_MARGIN, 1 - _MARGIN, max(_SCAN // max(len(facets), 1), 8))[:, None]
    points = ends[facets, :1] + shares * (ends[facets, 1:] - ends[facets, :1])
    values = field(facets, points)[:, 0]
    steps = np.abs(np.diff(values))
    beside = np.pad(steps, [(0, 0), (1, 1)], mode="reflect")
    noise = _ROUNDING * np.abs(values).max(initial=0)
    rows, at = np.nonzero(steps > 2 * np.minimum(beside[:, :-2], beside[:, 2:]) + noise)
    low, high, facets = points[rows, at], points[rows, at + 1], facets[rows]
    gaps = steps[rows, at]
    for _ in range(_BISECTIONS * bool(len(rows))):
        middle = (low + high) / 2
        halves = np.abs(np.diff(field(facets, np.stack([low, middle, high], axis=1))[:, 0]))
        is_low, gaps = halves[:, :1] > halves[:, 1:], halves.max(axis=1)
        low, high = np.where(is_low, low, middle), np.where(is_low, middle, high)
    return np.asarray(high[gaps > steps[rows, at] / 3])


def are_slight(problem: Problem, jumps: dict[int, float]) -> bool:
    return max(map(abs, jumps.values())) <= _SLIGHT * float(np.ptp(_values(problem)))


def _values(problem: Problem) -> FloatArray:
    facets = np.flatnonzero(problem.is_dirichlet)
    ends = problem.mesh.points[problem.mesh.all_facets[facets]]
    shares = np.array([0.0123, 0.1937, 0.4142, 0.618, 0.8541, 0.9871])[:, None]
    return problem.dirichlet(facets, ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1]))


def _limits(problem: Problem, facets: IntArray) -> tuple[FloatArray, FloatArray]:
    """At both ends (n, 2) of each facet, the limit from within, and the change close to it."""
    ends = problem.mesh.points[problem.mesh.all_facets[facets]]
    inwards = ends[:, ::-1] - ends
    unit = EPSILON * np.abs(ends).max(axis=(1, 2)) / np.hypot(*inwards[:, 0].T)
    step = np.minimum(unit, _WITHIN / _FAR)[:, None, None] * inwards
    near, far = (problem.dirichlet(facets, ends + k * step)[:, 0] for k in (_NEAR, _FAR))
    changes = np.abs(far - near)
    try:
        exact = problem.dirichlet(facets, ends)[:, 0]
    except InputError:
        return near, changes  # As for x log(x) at 0.
    return np.where(np.abs(exact - near) <= _BEYOND_CHANGE * changes, exact, near), changes
