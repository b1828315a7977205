"""The conforming space on a triangulation: its vertex and edge unknowns and their linear system."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.bisection.partition import Partition
from hpafem.fem.assembly import Block, times
from hpafem.linear.fronts import Fronts
from hpafem.linear.multifrontal import solve_multifrontal
from hpafem.linear.sparse import Piece, solve_sparse

# Up to this many unknowns, a dense factorisation is quicker than finding an order.
_DENSE = 400


@dataclass(frozen=True, eq=False)
class Skeleton:
    """`unknowns` (elements, s) numbers each element's three vertex values and its edge shapes, with
    -1 where one is absent or prescribed; `signs` reverse odd shapes on flipped edges. `corners`
    (elements, 3) tell the vertices apart, the prescribed ones too."""

    unknowns: IntArray
    signs: FloatArray
    count: int
    corners: IntArray

    @classmethod
    def number(
        cls, partition: Partition, vertices: IntArray, edge_degrees: IntArray, max_degree: int
    ) -> "Skeleton":
        """`vertices` (elements, 3) are labels, negative where prescribed; an edge of degree 1 in
        `edge_degrees` (elements, 3) has no unknown."""
        numbers, used = _ranks(np.maximum(vertices, -1))
        absent = int(vertices.min() < 0)
        numbers, used = numbers - absent, used - absent
        flipped = partition.forest.flipped[partition.nodes]
        owned = (partition.opposite < 0) | ~flipped
        counts = (edge_degrees - 1) * owned
        starts = used + np.cumsum(counts) - counts.ravel()
        starts = np.where(owned, starts.reshape(-1, 3), starts[partition.opposite])
        order = np.arange(max_degree - 1)[:, None]
        edges = np.where(order < edge_degrees[:, None] - 1, starts[:, None] + order, -1)
        signs = 1.0 - 2.0 * (flipped[:, None] & (order % 2 == 1))
        return cls(
            np.hstack([numbers, edges.reshape(len(partition), -1)]),
            np.hstack([np.ones((len(partition), 3)), signs.reshape(len(partition), -1)]),
            used + int(counts.sum()),
            np.where(vertices < 0, -1 - partition.forest.vertices[partition.nodes], vertices),
        )

    def solve(self, prescribed: FloatArray | None, blocks: list[Block]) -> FloatArray:
        """The coefficients (cases, elements, s); `prescribed` is laid out like `unknowns`."""
        loads = np.zeros((len(blocks[0].loads), self.count + 1))
        pieces = []
        for block in blocks:
            matrices, local = block.matrices, block.loads
            # From (1, lambda_1, lambda_2) to the three hat functions.
            matrices[:, 0] -= matrices[:, 1] + matrices[:, 2]
            matrices[:, :, 0] -= matrices[:, :, 1] + matrices[:, :, 2]
            local[..., 0] -= local[..., 1] + local[..., 2]
            window = block.elements, slice(matrices.shape[1])
            if prescribed is not None:
                local = local - times(matrices, block.which, prescribed[window][None])
            unknowns, signs = self.unknowns[window], self.signs[window]
            for total, case in zip(loads, local * signs, strict=True):
                total += np.bincount(unknowns.ravel() + 1, case.ravel(), len(total))
            pieces.append(Piece(block.elements, unknowns, signs, matrices, block.which))

        solution = np.zeros_like(loads)
        if self.count:
            solution[:, 1:] = self._solve(pieces, loads[:, 1:])
        coefficients = solution[:, self.unknowns + 1] * self.signs
        if prescribed is not None:
            coefficients += prescribed
        coefficients[..., 1:3] -= coefficients[..., :1]
        return coefficients

    def _solve(self, pieces: list[Piece], loads: FloatArray) -> FloatArray:
        is_small = self.count <= _DENSE
        fronts = Fronts.single(len(self.unknowns), self.count) if is_small else self._fronts()
        with suppress(np.linalg.LinAlgError):
            return solve_multifrontal(pieces, loads, fronts)
        # LDL^T carries on past a pivot that rounding has made negative.
        return solve_sparse(pieces, loads)

    def _fronts(self) -> Fronts:
        return Fronts.build(_ranks(self.corners)[0], self.unknowns, self.count)


def _ranks(labels: IntArray) -> tuple[IntArray, int]:
    """The labels numbered from 0 in their order, and how many differ."""
    shifted = labels - labels.min()
    ranks = np.cumsum(np.bincount(shifted.ravel()) > 0)
    return ranks[shifted] - 1, int(ranks[-1])
