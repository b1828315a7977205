"""The batched form in which the tree algorithms receive the local errors e_{K,d}."""

from typing import Protocol

from hpafem.base.arrays import FloatArray, IntArray


class ErrorTable(Protocol):
    """Local errors on a forest of infinite binary trees, many nodes a call.

    Nodes are the table's own non-negative ids. `sizes` increases from 1: column j holds e_{K,d}
    for sizes[j] <= d < sizes[j + 1], and the last column holds it for every larger d. The values
    are trusted to be monotone up to rounding; the algorithms do not check them.
    """

    @property
    def roots(self) -> IntArray:
        """The ids of the roots."""

    @property
    def sizes(self) -> IntArray:
        """The least d of each column."""

    def split(self, nodes: IntArray) -> IntArray:
        """The (n, 2) ids of the children; always possible, and the same at every call."""

    def errors(self, nodes: IntArray) -> FloatArray:
        """The (n, len(sizes)) local errors."""
