"""Edmonds' blossom algorithm, for a matching that may leave out only some optional vertices."""

from collections import deque

FREE = -1


def complete_matching(neighbours: list[list[int]], mate: list[int], optional: list[bool]) -> None:
    """Change `mate` along short alternating paths until only optional vertices are FREE."""
    for root in range(len(mate)):
        if mate[root] == FREE and not optional[root]:
            tree = _AlternatingTree(root, mate)
            end = tree.grow(neighbours, optional)
            while end != FREE:
                previous = tree.parent[end]
                following, mate[previous], mate[end] = mate[previous], end, previous
                end = following


class _AlternatingTree:
    """Kept in dictionaries, so that a search costs only what it visits."""

    def __init__(self, root: int, mate: list[int]) -> None:
        self.mate, self.queue, self.even = mate, deque([root]), {root}
        self.parent: dict[int, int] = {}
        self._merged: dict[int, int] = {}

    def grow(self, neighbours: list[list[int]], optional: list[bool]) -> int:
        """The far end of an augmenting path; an optional vertex may be set free to make one."""
        mate = self.mate
        while self.queue:
            vertex = self.queue.popleft()
            if optional[vertex]:
                end, mate[vertex] = mate[vertex], FREE
                return end
            for other in neighbours[vertex]:
                if other in self.even:
                    self._contract(vertex, other)
                elif other not in self.parent:
                    self.parent[other] = vertex
                    if mate[other] == FREE:
                        return other
                    self._make_even(mate[other])
        raise ValueError("the graph has no such matching")

    def _make_even(self, vertex: int) -> None:
        if vertex not in self.even:
            self.even.add(vertex)
            self.queue.append(vertex)

    def _base(self, vertex: int) -> int:
        while vertex in self._merged:
            vertex = self._merged[vertex]
        return vertex

    def _bases_to_root(self, vertex: int) -> list[int]:
        path = [self._base(vertex)]
        while self.mate[path[-1]] != FREE:
            path.append(self._base(self.parent[self.mate[path[-1]]]))
        return path

    def _contract(self, first: int, second: int) -> None:
        """Shrink the odd cycle that the edge between two even vertices closes."""
        above = set(self._bases_to_root(first))
        base = next(vertex for vertex in self._bases_to_root(second) if vertex in above)
        members = set()
        for vertex, across in ((first, second), (second, first)):
            while self._base(vertex) != base:
                self.parent[vertex], across = across, self.mate[vertex]
                members |= {self._base(vertex), self._base(across)}
                self._make_even(across)
                vertex = self.parent[across]
        self._merged |= dict.fromkeys(members - {base}, base)
