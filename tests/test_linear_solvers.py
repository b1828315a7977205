"""The solvers of the condensed system against a dense solve, and their use of threads."""

import numpy as np
import pytest
from random_meshes import random_mesh, random_partition
from threadpoolctl import threadpool_info, threadpool_limits

import hpafem as hp
from hpafem.fem.skeleton import Skeleton
from hpafem.linear.multifrontal import solve_multifrontal
from hpafem.linear.sparse import Piece, solve_sparse
from hpafem.polynomials.modes import by_degree


def two_pieces():
    square = hp.Mesh.rectangle(0, 3, 0, 1)
    points, cells = square.points, square.cells
    return hp.Mesh(np.vstack([points, points + 5]), np.vstack([cells, cells + len(points)]))


def random_system(seed, shift=1.0):
    """Random element matrices, with some vertices prescribed and some sharing an unknown."""
    rng = np.random.default_rng(seed)
    mesh = two_pieces() if seed % 3 == 0 else random_mesh(rng, 2)
    partition = random_partition(rng, mesh, degrees=(1, 2 + seed), rounds=6).closed()
    labels = np.arange(partition.forest.vertex_count)
    labels[rng.random(len(labels)) < 0.2] = -1
    labels[rng.random(len(labels)) < 0.1 * (seed % 2)] = 0
    vertices = labels[partition.forest.vertices[partition.nodes]]
    skeleton = Skeleton.number(partition, vertices, partition.facet_degrees, partition.max_degree)
    pieces, dense = [], np.zeros((skeleton.count + 1,) * 2)
    for degree, elements in by_degree(partition.degrees):
        factors = rng.normal(size=(len(elements), 3 * degree, 3 * degree))
        matrices = factors @ factors.transpose(0, 2, 1) + shift * np.eye(3 * degree)
        which = rng.integers(len(elements), size=len(elements))
        unknowns, signs = (a[elements, : 3 * degree] for a in (skeleton.unknowns, skeleton.signs))
        pieces.append(Piece(elements, unknowns, signs, matrices, which))
        for rows, sign, matrix in zip(unknowns, signs, matrices[which]):
            np.add.at(dense, np.ix_(rows, rows), matrix * np.outer(sign, sign))
    loads = rng.normal(size=(1 + seed % 3, skeleton.count))
    return skeleton, pieces, loads, np.linalg.solve(dense[:-1, :-1], loads.T).T


@pytest.mark.parametrize("seed", range(9))
def test_both_solvers_equal_a_dense_solve(seed):
    skeleton, pieces, loads, expected = random_system(seed)
    fronts = skeleton._fronts()
    assert seed < 3 or len(fronts.parent) > 2
    assert solve_multifrontal(pieces, loads, fronts) == pytest.approx(expected, abs=1e-11)
    assert solve_sparse(pieces, loads) == pytest.approx(expected, abs=1e-11)


def test_a_negative_pivot_falls_back_on_the_scalar_solver():
    skeleton, pieces, loads, expected = random_system(4, shift=-1000.0)
    with pytest.raises(np.linalg.LinAlgError):
        solve_multifrontal(pieces, loads, skeleton._fronts())
    assert skeleton._solve(pieces, loads) == pytest.approx(expected, abs=1e-13)


def test_solves_use_one_blas_thread_and_restore_the_setting():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def source(x):
        seen.update(threads())
        return np.exp(x)

    seen = set()
    with threadpool_limits(2):
        hp.solve(hp.Problem(hp.Mesh.interval(0, 1), source))
        assert seen == {1}
        assert threads() == {2}
