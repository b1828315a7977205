"""The trees and meshes that are timed; they stay fixed, so that commits can be compared."""

import numpy as np
from scipy.spatial import Delaunay

import hpafem as hp
from hpafem import catalogue
from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray, IntArray
from hpafem.trees.nearbest import TableRun, near_best_table
from hpafem.trees.table import ErrorTable


class BalancedTable:
    """Equal errors across each level, which only bisection lowers; ids are those of a heap."""

    roots = sizes = np.ones(1, np.int64)

    def split(self, nodes: IntArray) -> IntArray:
        return 2 * nodes[:, None] + np.arange(2)

    def errors(self, nodes: IntArray) -> FloatArray:
        return 0.125 ** (np.frexp(nodes)[1][:, None] - 1.0)


class ChainTable:
    """Error only at the left end. An id is twice the level, plus 1 for a node with no error."""

    roots, sizes = np.zeros(1, np.int64), np.ones(1, np.int64)

    def split(self, nodes: IntArray) -> IntArray:
        return np.column_stack([nodes + 2, nodes + 2 | 1])

    def errors(self, nodes: IntArray) -> FloatArray:
        return ((nodes % 2 == 0) / (1.0 + nodes // 2))[:, None]


def balanced_errors(node: hp.trees.Node, d: int) -> float:
    """`BalancedTable` as an error function."""
    return 0.125**node.level


def chain_errors(node: hp.trees.Node, d: int) -> float:
    """`ChainTable` as an error function."""
    return 0.0 if node.index else 1 / (1 + node.level)


def grow(table: ErrorTable, size: int) -> TableRun:
    """NEARBEST up to #D = size."""
    return near_best_table(table, size=size, max_size=size)


def computed_solution(name: str, rtol: float) -> HpFunction:
    """A catalogue problem's solution, as a function to approximate."""
    return hp.solve(catalogue.get(name).problem, rtol, progress=False)._function


def seminorm_table(function: HpFunction) -> ErrorTable:
    """The function's local errors in the H¹ seminorm, none of them computed yet."""
    forest, degree = function.partition.forest, function.partition.max_degree
    return ErrorFunctional(forest, [seminorm_term(forest, function.gradient, degree)], degree)


def unstructured_square(triangles: int) -> hp.Mesh:
    """About this many Delaunay triangles on a shaken grid, no two of them alike."""
    count = round(np.sqrt(triangles / 2))
    line = np.linspace(0, 1, count + 1)
    points = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    shake = np.random.default_rng(0).uniform(-0.3, 0.3, points.shape) / count
    points += shake * ((points > 0) & (points < 1))
    return hp.Mesh(points, Delaunay(points).simplices)


def compile_kernels() -> None:
    """Fill numba's cache, so that no measurement includes the compiler's time or memory."""
    grow(BalancedTable(), 4)
    hp.trees.near_best(balanced_errors, 40)
    for name in ("layer-1e-2", "l-shape"):
        computed_solution(name, 1e-4)
