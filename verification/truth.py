"""True errors and true solutions, which owe nothing to the estimator under test."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hpafem.adapt.fast.method import reference_solution
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.forest import Forest
from hpafem.bounds.energy import Certificate
from hpafem.catalogue.entry import Entry
from hpafem.fem.residual import energy_norm
from hpafem.polynomials.modes import apply, batches
from hpafem.polynomials.orthonormal import basis, traces
from hpafem.polynomials.quadrature import gauss_rule, probing_rule
from hpafem.prepared.preparation import prepare
from hpafem.problem.problem import Problem
from hpafem.sampled.points import Evaluator, values_at
from hpafem.sampled.projected import ProjectedData
from hpafem.sampled.ranges import as_matrices
from hpafem.sampled.sampling import MAX_LEVEL, Fit, sample
from hpafem.solution import Solution

# Of the squared error.
_ACCURACY = 1e-4
# Bisections after which tanh-sinh rules take over from Gauss rules, and at which to give up.
_GAUSS_ROUNDS, _ROUNDS = 6, 120
_MAX_OPEN = 4000


def true_error(
    entry: Entry,
    function: HpFunction,
    seminorm: bool = False,
    accuracy: float = _ACCURACY,
    asked: float = 1e-6,
) -> float:
    """|u - function| in the energy norm (or the H1 seminorm), by adaptive quadrature.

    `asked` is the tolerance of the solve, on which its working mesh depends.
    """
    own = function.partition.forest
    entry = replace(entry, problem=_problem_in(entry, own, asked))
    function = function.moved_to(Forest(own.mesh, own.vertices[own.roots]))
    integrand = _Integrand(entry, function, seminorm)
    forest, nodes = function.partition.forest, function.partition.nodes
    # Start finely enough to see a narrow feature that the function has missed.
    while (large := forest.measure[nodes] > forest.measure[forest.roots].sum() / 200).any():
        nodes = np.append(nodes[~large], forest.split(nodes[large]))
    settled = 0.0 if seminorm else _robin_term(entry, function)
    for attempt in range(_ROUNDS):
        rough, fine = (integrand(nodes, attempt >= _GAUSS_ROUNDS, level) for level in (0, 1))
        total, doubt = settled + fine.sum(), np.abs(fine - rough)
        allowed = accuracy * total + (1e-15 * integrand.size) ** 2
        is_open = (doubt > allowed / (4 * len(nodes))) & (forest.level[nodes] < MAX_LEVEL + 50)
        if doubt[is_open].sum() <= allowed:
            break
        if is_open.sum() > _MAX_OPEN and attempt >= _GAUSS_ROUNDS:
            break
        settled += fine[~is_open].sum()
        nodes = forest.split(nodes[is_open]).ravel()
    return float(np.sqrt(total))


def exact_gradient(entry: Entry, forest: Forest, rtol: float) -> Fit:
    """The exact solution's gradient as a piecewise polynomial; `error` says how near it came."""
    return sample(forest, forest.roots, _evaluator(entry.gradient), rtol)


def reference(entry: Entry, forest: Forest, rtol: float, asked: float = 1e-6) -> Certificate:
    """A solution in this forest whose guaranteed bound is below rtol, where no exact one is known.

    It raises ToleranceNotReached if there is none.
    """
    return reference_solution(_problem_in(entry, forest, asked), forest, rtol)


def distance(reference: Certificate, function: HpFunction) -> float:
    """The energy norm of reference - function; their forests need the same roots."""
    forest = reference.function.partition.forest
    if function.partition.forest is not forest:
        function = function.moved_to(forest)
    difference = reference.function - function
    return energy_norm(ProjectedData(reference.local.data, difference.partition), difference)[0]


def is_measurable(solution: Solution) -> bool:
    """Whether the function that it holds is the solution itself, on a plain mesh."""
    origin, forest = solution._origin, solution._function.partition.forest
    return origin.chart is None and not origin.singular and not forest.seams


def _problem_in(entry: Entry, forest: Forest, asked: float) -> Problem:
    """The problem on the forest's roots: as given, or as the fast method prepares it."""
    problem = entry.problem
    problem = problem if forest.mesh == problem.mesh else prepare(problem, asked).problem
    assert problem.mesh == forest.mesh, "the solution was prepared for another tolerance"
    return problem


def _evaluator(formula: object) -> Evaluator:
    assert callable(formula), "the problem has no exact solution"

    def evaluate(parts: IntArray, points: FloatArray) -> FloatArray:
        coordinates = points.reshape(-1, points.shape[2]).T
        values = formula(*coordinates)
        components = values if isinstance(values, tuple | list) else np.atleast_2d(values)
        full = np.array([np.broadcast_to(part, coordinates.shape[1]) for part in components])
        return full.reshape(-1, *points.shape[:2]).swapaxes(0, 1)

    return evaluate


@lru_cache(maxsize=16)
def _rule(dimension: int, degree: int, singular: bool, level: int) -> tuple[FloatArray, ...]:
    if singular:
        count = (3 * degree + 30) * (3 + level) // 3 * (3 - dimension)
        points, weights = probing_rule(dimension, count, 4.2)
    else:
        points, weights = gauss_rule(dimension, 2 * degree + 6 + 8 * level)
    return points, weights, basis(points, degree)


class _Integrand:
    """Integrals of A grad e . grad e + c e^2 over nodes, with the problem's own coefficients."""

    def __init__(self, entry: Entry, function: HpFunction, seminorm: bool) -> None:
        self.entry, self.seminorm, self.partition = entry, seminorm, function.partition
        self.gradient, self.values = Projections(function.gradient), Projections(function.values)
        self.size = function.gradient.norm()
        if not seminorm and entry.energy is not None:
            self.size = np.sqrt(entry.energy)

    def __call__(self, nodes: IntArray, singular: bool, level: int) -> FloatArray:
        forest, problem = self.partition.forest, self.entry.problem
        points, weights, table = _rule(forest.dimension, self.partition.max_degree, singular, level)

        def error(exact: object, discrete: Projections, where: IntArray) -> FloatArray:
            modes = discrete(where)[0]
            found = apply(table[:, : modes.shape[-1]], modes)
            return values_at(forest, where, points, _evaluator(exact)) - found

        integrals = []
        for batch in batches(nodes, 16 * len(weights)):
            slope = flux = error(self.entry.gradient, self.gradient, batch)
            if not self.seminorm:
                diffusion = values_at(forest, batch, points, problem.diffusion)
                flux = np.einsum("nabq,nbq->naq", as_matrices(forest.dimension, diffusion), slope)
            density = (flux * slope).sum(axis=1)
            reacts = problem.reaction.variable.any() or problem.reaction.constants.any()
            if reacts and not self.seminorm:
                reaction = values_at(forest, batch, points, problem.reaction)
                density += (reaction * error(self.entry.exact, self.values, batch) ** 2)[:, 0]
            integrals.append(density @ weights * forest.measure[batch])
        return np.concatenate(integrals)


def _robin_term(entry: Entry, function: HpFunction) -> float:
    partition, coefficient = function.partition, entry.problem.boundary_reaction
    if not (coefficient.variable.any() or coefficient.constants.any()):
        return 0.0
    boundary, facets, degree = partition.boundary, partition.forest.facets, partition.max_degree
    points, weights = gauss_rule(facets.dimension, 2 * degree + 60)
    matrices = traces(partition.dimension, degree)[boundary.sides]
    found = np.einsum("nfm,nm->nf", matrices, function.modes[boundary.elements])
    exact = values_at(facets, boundary.nodes, points, _evaluator(entry.exact))[:, 0]
    squares = (exact - found @ basis(points, degree).T) ** 2
    squares *= values_at(facets, boundary.nodes, points, coefficient)[:, 0]
    return float(squares @ weights @ facets.measure[boundary.nodes])
