"""The errors of Galerkin solutions on an interval, as matrices that act on the load.

The loads f_1 + f_2' of F_D are the derivatives of the piecewise polynomials g of degree p_K, so
the problem is (nu u', v') + (sigma u, v) = -(g, v'). The unknowns are the Legendre modes of u',
orthonormal in L2, whose integral must vanish. Nothing here uses the solver's assembly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from hpafem.base.arrays import FloatArray, IntArray

# nu = 2.5 + 2 T_{p+1} fills the widened class of section 4.1 for 1 <= nu <= 4.
NU_MEAN, NU_SWING, NU_MAX = 2.5, 2.0, 4.0
# Relative to the largest, a smaller best error belongs to a solution that lies in the first space.
_KERNEL = 1e-9


def chebyshev_product(order: int, count: int) -> sparse.csr_array:
    """Multiplication by T_order, on the first `count` orthonormal Legendre modes."""
    k = np.arange(1, count + order)
    times_x = sparse.diags_array([k / np.sqrt(4 * k**2 - 1)] * 2, offsets=[-1, 1], format="csr")
    before, current = sparse.eye_array(count + order, format="csr"), times_x
    for _ in range(order - 1):
        before, current = current, 2 * times_x @ current - before
    return current[:count, :count]


@dataclass(frozen=True, eq=False)
class LoadMap:
    """Elements from left to right, with sigma = `reaction` (1 + T_{p+1}) / 2 on each.

    The exact solution is taken from `count` modes an element.
    """

    lengths: FloatArray
    degrees: IntArray
    reaction: float
    count: int

    def errors(self, degrees: IntArray) -> FloatArray:
        """The modes of (u - u_D)' for these degrees, with a column for each of `loads`."""
        return self.exact - self._solve(degrees, self.loads)

    def energies(self, errors: FloatArray) -> FloatArray:
        """a(e_i, e_j) for the columns of `errors`."""
        return errors.T @ (self._form @ errors)

    @cached_property
    def loads(self) -> FloatArray:
        """Columns g, whose solutions' best errors from the first space are orthonormal."""
        return self._units @ self._normalising

    @cached_property
    def exact(self) -> FloatArray:
        """The modes of u', for each of `loads`."""
        return self._unit_solutions @ self._normalising

    @cached_property
    def _normalising(self) -> FloatArray:
        tails = self._unit_solutions[~self._below(self.degrees)]
        _, singular, right = linalg.svd(tails, full_matrices=False)
        kept = singular > _KERNEL * singular[0]
        return right[kept].T / singular[kept]

    @cached_property
    def _units(self) -> FloatArray:
        rows = np.flatnonzero(self._below(self.degrees + 1))
        return (np.arange(len(self.lengths) * self.count)[:, None] == rows).astype(float)

    @cached_property
    def _unit_solutions(self) -> FloatArray:
        return self._solve(np.full(len(self.lengths), self.count), self._units)

    def _below(self, degrees: IntArray) -> np.ndarray:
        return (np.arange(self.count) < degrees[:, None]).ravel()

    def _solve(self, degrees: IntArray, loads: FloatArray) -> FloatArray:
        rows = np.flatnonzero(self._below(degrees))
        mean = sparse.csr_array(np.kron(np.sqrt(self.lengths), np.eye(1, self.count))[:, rows])
        system = sparse.block_array([[self._form[rows][:, rows], mean.T], [mean, None]]).tocsc()
        solutions = np.zeros_like(loads)
        solutions[rows] = splu(system).solve(np.vstack([-loads[rows], 0 * loads[:1]]))[:-1]
        return solutions

    @cached_property
    def _form(self) -> sparse.csr_array:
        count, size = self.count + 1, len(self.lengths)
        waves = [chebyshev_product(p + 1, count) for p in self.degrees]
        wave, one = sparse.block_diag(waves, "csr"), sparse.eye_array(size * count)
        # From the modes of u' to those of u, within each element and from those to its left.
        k = np.arange(1, count)
        steps = 0.5 / np.sqrt(4 * k**2 - 1)
        within = sparse.diags_array([steps, np.eye(1, count)[0] / 2, -steps], offsets=[-1, 0, 1])
        carried = np.tril(np.sqrt(np.outer(self.lengths, self.lengths)), -1)
        integral = sparse.kron(sparse.diags_array(self.lengths), within, "csr")
        integral += sparse.kron(carried, sparse.coo_array(([1.0], ([0], [0])), (count, count)))
        form = NU_MEAN * one + NU_SWING * wave
        if self.reaction:
            form += integral.T @ (self.reaction / 2 * (one + wave)) @ integral
        kept = np.flatnonzero(np.arange(size * count) % count < self.count)
        return sparse.csr_array(form)[kept][:, kept]
