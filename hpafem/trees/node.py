"""Nodes of the master tree, and the result of a tree algorithm in their terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hpafem.base.arrays import FloatArray


class Node(NamedTuple):
    """Node `index` of the 2**level descendants of a root; Python ints, so of any depth."""

    root: int
    level: int
    index: int  # type: ignore[assignment]

    def children(self) -> tuple["Node", "Node"]:
        """The two halves."""
        root, level, index = self
        return Node(root, level + 1, 2 * index), Node(root, level + 1, 2 * index + 1)


ErrorFunction = Callable[[Node, int], float]


@dataclass(frozen=True)
class Run:
    """A near-best partition, and the errors of those that came before it.

    `elements` lists (node, d) from left to right, `errors` holds E for #D = roots, ..., N, and
    `work` counts the node updates made.
    """

    elements: list[tuple[Node, int]]
    errors: FloatArray
    work: int
