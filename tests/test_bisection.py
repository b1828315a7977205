from collections import Counter

import numpy as np
import pytest
from random_meshes import random_mesh, random_partition

import hpafem as hp
from hpafem.bisection.forest import Forest
from hpafem.bisection.location import locate
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import decode, encode, owners

SEEDS = pytest.mark.parametrize("seed", range(6))


def unshared_length(partition):
    """The length of the edges that only one triangle has, found from coordinates alone."""
    corners = partition.forest.corners[partition.nodes].round(12)
    edges = Counter(frozenset(map(tuple, np.delete(c, k, 0))) for c in corners for k in range(3))
    return sum(np.linalg.norm(np.subtract(*edge)) for edge, uses in edges.items() if uses == 1)


@SEEDS
def test_the_closure_is_a_conforming_refinement_for_any_newest_vertices(seed):
    rng = np.random.default_rng(seed)
    partition = random_partition(rng, random_mesh(rng, 2), rounds=5)
    forest, closed = partition.forest, partition.closed()
    perimeter = unshared_length(Partition.uniform(forest, 1))
    assert unshared_length(partition) > perimeter * 1.01
    assert unshared_length(closed) == pytest.approx(perimeter)
    assert forest.measure[closed.nodes].sum() == pytest.approx(forest.measure[forest.roots].sum())
    assert (
        partition.degrees[owners(forest, partition.nodes, closed.nodes)] == closed.degrees
    ).all()
    assert len(closed.closed()) == len(closed)


def test_bisection_makes_four_shapes_at_most():
    forest = Forest(hp.Mesh([[0, 0], [1, 0.1], [0.3, 0.7]], [[0, 1, 2]]))
    forest.uniform(forest.roots, 8)
    sides = np.sort(np.linalg.norm(forest.corners - np.roll(forest.corners, 1, 1), axis=2))
    assert len(np.unique((sides / sides[:, :1]).round(8), axis=0)) == 4


def test_jacobians_stay_exact_far_below_the_resolution_of_the_coordinates():
    forest = Forest(hp.Mesh([[7, 7], [8, 7], [7, 8]], [[0, 1, 2]]))
    graded = Partition.uniform(forest, 1).bisected(np.array([300]), towards=np.array([0]))
    assert forest.level[graded.nodes].max() == 300
    areas = np.linalg.det(forest.jacobian[graded.nodes]) / 2
    assert areas == pytest.approx(0.5 ** (forest.level[graded.nodes] + 1.0), rel=1e-12, abs=0)


@SEEDS
def test_smoothing_raises_degrees_no_further_than_needed(seed):
    rng = np.random.default_rng(seed)
    partition = random_partition(rng, random_mesh(rng, 2), degrees=(1, 20)).closed()
    vertices = partition.forest.vertices[partition.nodes]
    touching = (vertices[:, None, :, None] == vertices[None, :, None]).any(axis=(2, 3))
    degrees = partition.smoothed().degrees
    needed = np.ceil((touching * degrees).max(axis=1) / 2)
    assert (degrees == np.maximum(partition.degrees, needed)).all()


@SEEDS
@pytest.mark.parametrize("dimension", [1, 2])
def test_points_are_found_in_their_elements(seed, dimension):
    rng = np.random.default_rng(seed)
    partition = random_partition(rng, random_mesh(rng, dimension))
    corners = partition.forest.corners[partition.nodes]
    weights = rng.dirichlet(np.ones(dimension + 1), len(corners))
    points = np.einsum("nv,nvd->nd", weights, corners)
    elements, found = locate(partition.forest, partition.nodes, points)
    assert (elements == np.arange(len(corners))).all()
    assert found == pytest.approx(weights)
    assert (locate(partition.forest, partition.nodes, np.vstack(corners))[0] >= 0).all()
    assert (locate(partition.forest, partition.nodes, points + 5)[0] == -1).all()


@SEEDS
def test_a_subtree_moves_to_another_forest(seed):
    rng = np.random.default_rng(seed)
    partition = random_partition(rng, random_mesh(rng, 2))
    forest = partition.forest
    is_split, order = encode(forest, partition.nodes)
    other = Forest(forest.mesh, forest.vertices[forest.roots])
    leaves = decode(other, is_split)
    assert (other.corners[leaves] == forest.corners[partition.nodes[order]]).all()
