"""SciPy's LAPACK and BLAS, as compiled code calls them: by name, so that it can be cached."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray
from hpafem.base.compiling import njit


def _routine(library: str, name: str, arguments: int) -> Any:
    """Every argument is an address."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    add_symbol(f"hpafem_{name}", address)
    return types.ExternalFunction(f"hpafem_{name}", types.void(*[types.uintp] * arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dtrsm, _dsyrk = _routine("blas", "dtrsm", 11), _routine("blas", "dsyrk", 10)
_LETTERS = np.frombuffer(b"LRTN", np.uint8)


@njit(nogil=True)
def eliminate(
    panel: FloatArray, rest: FloatArray, counts: NDArray[np.int32], factors: FloatArray
) -> bool:
    """Factorise the rows `panel` of an upper triangle, and update the `rest`; False if it fails.

    `counts` is scratch for four numbers, and `factors` holds 1 and -1.
    """
    counts[0], counts[1], counts[2] = len(panel), len(rest), panel.shape[1]
    pivots, others, stride, status = _four(counts)
    lower, right, transposed, plain = _four(_LETTERS)
    one, minus_one = factors.ctypes.data, factors[1:].ctypes.data
    block, below = panel.ctypes.data, panel[0, len(panel) :].ctypes.data
    _dpotrf(lower, pivots, block, stride, status)
    if counts[3]:
        return False
    _dtrsm(right, lower, transposed, plain, others, pivots, one, block, stride, below, stride)
    _dsyrk(lower, plain, others, pivots, minus_one, below, stride, one, rest.ctypes.data, others)
    return True


@njit
def _four(array: NDArray[Any]) -> tuple[int, int, int, int]:
    return array.ctypes.data, array[1:].ctypes.data, array[2:].ctypes.data, array[3:].ctypes.data
