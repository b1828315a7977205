"""The direct solve of a symmetric positive definite system given element by element."""

from typing import NamedTuple

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray


class Piece(NamedTuple):
    """Elements with equally large matrices, of which element k has `matrices[which[k]]`.

    An unknown of -1 marks a row that is left out.
    """

    elements: IntArray
    unknowns: IntArray
    signs: FloatArray
    matrices: FloatArray
    which: IntArray


def solve_sparse(pieces: list[Piece], loads: FloatArray) -> FloatArray:
    """Solve for loads (cases, unknowns), by a scalar LDL^T factorisation."""
    import qdldl
    from scipy.sparse import csc_array

    entries = []
    for _, unknowns, signs, matrices, which in pieces:
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        upper = (rows >= 0) & (rows <= columns)
        values = matrices[which] * signs[:, :, None] * signs[:, None]
        entries.append((values[upper], rows[upper], columns[upper]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    factor = qdldl.Solver(csc_array((values, (rows, columns))), upper=True)
    return np.array([factor.solve(load) for load in loads])
