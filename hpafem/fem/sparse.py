"""The direct solve of a symmetric positive definite system given element by element."""

import numpy as np

from hpafem.arrays import FloatArray, IntArray


def solve_sparse(
    pieces: list[tuple[IntArray, FloatArray, FloatArray]], loads: FloatArray
) -> FloatArray:
    """Solve for loads (cases, unknowns); a piece is (unknowns or -1, signs, matrices)."""
    import qdldl
    from scipy.sparse import csc_array

    entries = []
    for unknowns, signs, matrices in pieces:
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        upper = (rows >= 0) & (rows <= columns)
        values = matrices * signs[:, :, None] * signs[:, None]
        entries.append((values[upper], rows[upper], columns[upper]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    factor = qdldl.Solver(csc_array((values, (rows, columns))), upper=True)
    return np.array([factor.solve(load) for load in loads])
