"""The best constants of Theorem 5.2 and Corollary 5.1 on one partition, as eigenvalues.

The squared error |u(f) - w|^2 and the squared estimator are both quadratic forms in the pair
(f, w) of F_D x V_D^c. Here u(f) is replaced by the Galerkin solution in a much richer space.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners
from hpafem.fem.assembly import Form, minimise
from hpafem.polynomials.modes import resize
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.triangles.spaces import gluing, number_skeleton, shape_modes, stiffness_matrices

# The weighted residuals, whose sum of squares is the squared estimator.
Residuals = Callable[[ProjectedData, HpFunction], FloatArray]


def best_constants(
    data: SampledData, partition: Partition, fine: Partition, residuals: Residuals
) -> dict[str, float]:
    """For a uniform degree: the suprema R of error^2 / estimator^2 over Galerkin solutions, 1 / r
    of estimator^2 / error^2 over all pairs, and of the same over the pairs with f = 0.

    `doubt` bounds the relative change in R if the error of its maximiser were taken exactly.
    """
    forest, count = partition.forest, mode_count(2, partition.max_degree - 1)
    sources = np.eye(len(partition) * count).reshape(-1, len(partition), count)
    functions = _orthonormal_basis(partition)

    def with_source(modes: FloatArray) -> SampledData:
        return data.frozen_at(source=Piecewise(forest, partition.nodes, modes[:, None]))

    homogeneous = ProjectedData(with_source(0 * sources[0]), partition)
    of_functions = [residuals(homogeneous, HpFunction(partition, w)).ravel() for w in functions]
    zero = HpFunction(partition, np.zeros(functions.shape[1:]))
    of_sources = [
        residuals(ProjectedData(with_source(f), partition), zero).ravel() for f in sources
    ]

    # In the variables f and d = w - u_D(f), Galerkin orthogonality splits the error in two.
    galerkin = functions[..., :count] * forest.measure[partition.nodes, None]
    galerkin = galerkin.reshape(len(functions), len(sources))
    of_differences = np.array(of_functions)
    of_solutions = np.array(of_sources) + galerkin.T @ of_differences
    errors = _source_energies(data, partition, fine) - galerkin.T @ galerkin

    # Where f = -Laplace w for a w with no kinks, both forms vanish.
    left, singular, right = linalg.svd(of_solutions, full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    unit = left[:, kept] / singular[kept]
    ratios, vectors = linalg.eigh(unit.T @ errors @ unit)
    of_unit_errors = (vectors / np.sqrt(ratios)).T @ right[kept]
    worst = with_source((unit @ vectors[:, -1]).reshape(-1, count))
    return {
        "reliability": ratios[-1],
        "doubt": Iterate(worst, fine).certificate.bound ** 2 / ratios[-1],
        "efficiency": linalg.norm(np.vstack([of_unit_errors, of_differences]), 2) ** 2,
        "stability": linalg.norm(of_differences, 2) ** 2,
    }


def _orthonormal_basis(partition: Partition) -> FloatArray:
    """Of V_D^c in the H1 seminorm, as modes (functions, triangles, modes)."""
    skeleton, bubbles = shape_modes(partition.max_degree)
    each = np.eye(len(partition))
    basis = np.hstack([np.kron(each, skeleton) @ gluing(partition), np.kron(each, bubbles)])
    matrices, which = stiffness_matrices(partition)
    gram = basis.T @ linalg.block_diag(*(matrices[kind] for kind in which)) @ basis
    basis = linalg.solve_triangular(linalg.cholesky(gram, lower=True), basis.T, lower=True)
    return basis.reshape(-1, len(partition), len(skeleton))


def _source_energies(data: SampledData, partition: Partition, fine: Partition) -> FloatArray:
    """a(u(f_i), u(f_j)) on `fine`, for the modes f_i of each triangle in turn."""
    forest, count = partition.forest, mode_count(2, partition.max_degree - 1)
    modes = np.tile(np.eye(count), (len(partition), 1, 1))
    pieces = Projections(Piecewise(forest, partition.nodes, modes))(fine.nodes)[0]
    pieces = pieces * forest.measure[fine.nodes, None, None]
    owner = owners(forest, partition.nodes, fine.nodes)
    form = Form(fine.degrees, ProjectedData(data, fine).metric, np.zeros((len(fine), 1)))
    solver, rows = partial(number_skeleton(fine).solve, None), []
    for triangle in range(len(partition)):
        loads = (pieces * (owner == triangle)[:, None, None]).transpose(1, 0, 2)
        solutions = minimise(form, resize(loads, mode_count(2, fine.max_degree)), solver)
        products = np.zeros((len(partition), count, count))
        np.add.at(products, owner, pieces @ solutions[..., :count].transpose(1, 2, 0))
        rows.append(products.reshape(-1, count).T)
    return np.vstack(rows)
