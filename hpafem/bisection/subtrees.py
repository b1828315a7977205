"""The subtree whose leaves are a given set of nodes: ancestors, overlays and a portable code."""

import numpy as np

from hpafem.base.arrays import BoolArray, IntArray
from hpafem.base.compiling import njit
from hpafem.bisection.forest import SimplexForest


@njit
def _mark_ancestors(parent: IntArray, nodes: IntArray) -> BoolArray:
    marked = np.zeros(len(parent), np.bool_)
    for node in nodes:
        node = parent[node]
        while node >= 0 and not marked[node]:
            marked[node] = True
            node = parent[node]
    return marked


@njit
def _find_owners(parent: IntArray, coarse: IntArray, fine: IntArray) -> IntArray:
    owner = np.full(len(parent), -1)
    for position, node in enumerate(coarse):
        owner[node] = position
    for node in range(len(parent)):
        if owner[node] < 0 and parent[node] >= 0:
            owner[node] = owner[parent[node]]
    return owner[fine]


def is_ancestor(forest: SimplexForest, nodes: IntArray) -> BoolArray:
    """For every node of the forest, whether it lies strictly above one of `nodes`."""
    return _mark_ancestors(forest.parent, np.ascontiguousarray(nodes))


def owners(forest: SimplexForest, coarse: IntArray, fine: IntArray) -> IntArray:
    """For each fine node, the position in `coarse` of itself or its nearest ancestor, or -1."""
    return _find_owners(forest.parent, np.ascontiguousarray(coarse), np.ascontiguousarray(fine))


def overlay(forest: SimplexForest, first: IntArray, second: IntArray) -> IntArray:
    """The coarsest common refinement of two sets of leaves."""
    nodes = np.union1d(first, second)
    return nodes[~is_ancestor(forest, nodes)[nodes]]


def encode(forest: SimplexForest, leaves: IntArray) -> tuple[BoolArray, IntArray]:
    """Whether each node is split, level by level from the roots, and the leaves' order in that."""
    inner = is_ancestor(forest, leaves)
    levels = [forest.roots]
    while len(levels[-1]):
        levels.append(forest.split(levels[-1][inner[levels[-1]]]).ravel())
    nodes = np.concatenate(levels)
    return inner[nodes], owners(forest, leaves, nodes[~inner[nodes]])


def decode(forest: SimplexForest, is_split: BoolArray) -> IntArray:
    """The leaves that `encode` described, in its order, made in a forest with the same roots."""
    nodes, leaves = forest.roots, []
    while len(nodes):
        if len(is_split) < len(nodes):
            raise ValueError("the description of the tree ends early")
        here, is_split = is_split[: len(nodes)], is_split[len(nodes) :]
        leaves.append(nodes[~here])
        nodes = forest.split(nodes[here]).ravel()
    return np.concatenate(leaves)
