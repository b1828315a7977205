"""The best constants of Theorem 5.2 and Corollary 5.1 on one partition, as eigenvalues.

The squared error |u(f) - w|^2 and the squared estimator are both quadratic forms in the pair
(f, w) of F_D x V_D^c. Here u(f) is replaced by the Galerkin solution in a much richer space.
"""

import numpy as np
from scipy import linalg

from hpafem.adapt.reduce import Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.bisection.partition import Partition
from hpafem.fem.estimators import melenk_wohlmuth_residuals
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.triangles.loads import Loads
from verification.triangles.spaces import gluing, shape_modes, stiffness_matrices

# Relative to the largest, a smaller estimator or squared error is rounding.
_KERNEL = 1e-9


def best_constants(data: SampledData, partition: Partition, fine: Partition) -> dict[str, float]:
    """The suprema R of error^2 / estimator^2 over Galerkin solutions, 1 / r of estimator^2 /
    error^2 over all pairs, and of the same over the pairs with f = 0.

    `jump_reliability` is R over the loads that leave no interior residual, NaN if there are none.
    `doubt` bounds the relative change in R if the error of its maximiser were taken exactly.
    """
    loads, functions = Loads(data, partition), _orthonormal_basis(partition)
    homogeneous = ProjectedData(loads.as_data(np.zeros(len(loads))), partition)
    zero = HpFunction(partition, np.zeros(functions.shape[1:]))
    of_differences = np.array(
        [melenk_wohlmuth_residuals(homogeneous, HpFunction(partition, w)) for w in functions]
    )
    is_interior = np.indices(of_differences.shape[1:])[1].ravel() < functions.shape[2]
    of_differences = of_differences.reshape(len(functions), -1)
    of_sources = [
        melenk_wohlmuth_residuals(ProjectedData(loads.as_data(f), partition), zero).ravel()
        for f in np.eye(len(loads))
    ]

    # In the variables f and d = w - u_D(f), Galerkin orthogonality splits the error in two.
    tested = functions[..., : loads.used.shape[1]] * partition.forest.measure[partition.nodes, None]
    galerkin = tested[:, loads.used]
    of_solutions = np.array(of_sources) + galerkin.T @ of_differences
    errors = loads.energies(fine) - galerkin.T @ galerkin

    ratios, maximisers = _error_ratios(errors, of_solutions)
    of_unit_errors = (maximisers / np.sqrt(ratios)).T @ of_solutions
    worst = loads.as_data(maximisers[:, -1])
    found = {
        "reliability": ratios[-1],
        "jump_reliability": np.nan,
        "doubt": Iterate(worst, fine).certificate.bound ** 2 / ratios[-1],
        "efficiency": linalg.norm(np.vstack([of_unit_errors, of_differences]), 2) ** 2,
        "stability": linalg.norm(of_differences, 2) ** 2,
    }
    # Where f = -Laplace w for a w with no kinks, both forms vanish. No other load may go unseen.
    unseen = linalg.null_space(of_solutions.T, _KERNEL)
    if linalg.norm(unseen.T @ errors @ unseen) > _KERNEL * linalg.norm(errors):
        return found | {"reliability": np.inf, "jump_reliability": np.inf}
    kinks = linalg.null_space(of_solutions[:, is_interior].T, _KERNEL)
    if kinks.shape[1] > unseen.shape[1]:
        ratios = _error_ratios(kinks.T @ errors @ kinks, kinks.T @ of_solutions)[0]
        found["jump_reliability"] = ratios[-1]
    return found


def _error_ratios(errors: FloatArray, residuals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rising eigenvalues of error^2 / estimator^2, and their loads with estimator 1."""
    left, singular, _ = linalg.svd(residuals, full_matrices=False)
    kept = singular > _KERNEL * singular[0]
    unit = left[:, kept] / singular[kept]
    ratios, vectors = linalg.eigh(unit.T @ errors @ unit)
    return ratios, unit @ vectors


def _orthonormal_basis(partition: Partition) -> FloatArray:
    """Of V_D^c in the H1 seminorm, as modes (functions, triangles, modes)."""
    skeleton, bubbles = shape_modes(partition.max_degree)
    inner = [bubbles[:, : mode_count(2, max(p - 3, -1))] for p in partition.degrees]
    glued = np.kron(np.eye(len(partition)), skeleton) @ gluing(partition)
    basis = np.hstack([glued, linalg.block_diag(*inner)])
    matrices, which = stiffness_matrices(partition)
    gram = basis.T @ linalg.block_diag(*(matrices[kind] for kind in which)) @ basis
    basis = linalg.solve_triangular(linalg.cholesky(gram, lower=True), basis.T, lower=True)
    return basis.reshape(-1, len(partition), len(skeleton))
