"""Several roots united under a single one, as in the paper's Remark 3.1."""

import math

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.trees.function_table import ROUNDING, as_floats
from hpafem.trees.node import ErrorFunction, Node


class JoinedRoots:
    """The error function of the extended tree; it also asks for e_{K,0} at the roots.

    Node (level, index) above the given roots unites those from index * 2**(height - level) on.
    It is virtual, with no error, if there are none.
    """

    def __init__(self, errors: ErrorFunction, roots: int) -> None:
        self._errors, self._roots = errors, roots
        self._height = (roots - 1).bit_length()
        self._rows: dict[Node, list[float]] = {}

    def __call__(self, node: Node, size: int) -> float:
        """e_{K,d}; for a union, the least e_{K',d'} + e_{K'',d - d'} over 0 <= d' <= d."""
        if self._is_virtual(node):
            return 0.0
        if node.level > self._height:
            return self._errors(self._original(node), size)
        return self._row(node, size)[size]

    def separate(self, elements: list[tuple[Node, int]]) -> list[tuple[Node, int]]:
        """The same partition in the given nodes: unions share out their d, which may leave 0."""
        pending, found = elements[::-1], []
        while pending:
            node, size = pending.pop()
            if self._is_virtual(node):
                continue
            if node.level >= self._height:
                found.append((self._original(node), size))
            else:
                left, right = node.children()
                share = int(self._sharings(node, size).argmin())
                pending += [(right, share), (left, size - share)]
        return found

    def name(self, node: Node) -> str:
        """What the caller knows this node as."""
        return str(self._original(node)) if node.level >= self._height else "a union of roots"

    def _original(self, node: Node) -> Node:
        level = node.level - self._height
        root, index = divmod(node.index, 1 << level)
        return Node(root, level, index)

    def _is_virtual(self, node: Node) -> bool:
        return (node.index << self._height) >> node.level >= self._roots

    def _sharings(self, node: Node, size: int) -> np.ndarray:
        """The error of a union for each share 0, ..., size of its second half."""
        left, right = node.children()
        return np.add(self._row(left, size)[size::-1], self._row(right, size)[: size + 1])

    def _row(self, node: Node, size: int) -> list[float]:
        row = self._rows.setdefault(node, [])
        for d in range(len(row), size + 1):
            if self._is_virtual(node):
                row.append(0.0)
            elif node.level < self._height:
                row.append(float(self._sharings(node, d).min()))
            else:
                row.append(self._root_error(self._original(node), row))
        return row

    def _root_error(self, root: Node, row: list[float]) -> float:
        """The next entry of a root's row, checked here because a union's minimum would hide it."""
        error = as_floats([self._errors(root, len(row))]).item()
        slack = ROUNDING * row[0] if row else 0.0
        if not math.isfinite(error) or error < -slack or (row and error > row[-1] + slack):
            raise InputError(
                f"errors({root}, {len(row)}) = {error:.6g} is negative, not finite or not monotone"
            )
        return max(error, 0.0)
