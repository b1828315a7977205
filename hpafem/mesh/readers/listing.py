"""The nodes, elements and names of a mesh file, whatever its format."""

from dataclasses import dataclass, field

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError

CORNERS = {"point": 1, "line": 2, "triangle": 3, "quadrilateral": 4}


@dataclass(frozen=True)
class Elements:
    """Elements of one shape and order.

    Attributes:
        nodes: shape (m, k); indices of points. The corners come first, then `order` - 1 evenly
            spaced nodes for each side in turn, along the outline, then any others.
        numbers: shape (m,); what the file calls each element.
    """

    shape: str
    order: int
    nodes: IntArray
    numbers: IntArray

    @property
    def corners(self) -> IntArray:
        return self.nodes[:, : CORNERS[self.shape]]

    @property
    def dimension(self) -> int:
        return min(CORNERS[self.shape] - 1, 2)


@dataclass(frozen=True)
class Listing:
    """What a reader has found.

    Attributes:
        points: shape (n, 1), (n, 2) or (n, 3).
        groups: pairs of a name and the corners of some of its elements; a name may recur.
        node_sets: a name -> indices of points.
        doubts: sentences to warn with.
        label: how the file refers to an element, from its `shape` and `number`.
        group_noun: what the format calls a group, before "curve" or "point".
        unchosen: groups that the user did not make, and so is not warned about.
    """

    points: FloatArray
    blocks: list[Elements]
    groups: list[tuple[str, IntArray]]
    node_sets: dict[str, IntArray] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    label: str = "element {number}"
    group_noun: str = "the"
    unchosen: frozenset[str] = frozenset()

    def named(self, dimension: int) -> dict[str, list[IntArray]]:
        """The corners of each name's elements of this dimension."""
        parts: dict[str, list[IntArray]] = {}
        for name, corners in self.groups:
            if len(corners) and min(corners.shape[1] - 1, 2) == dimension:
                parts.setdefault(name, []).append(corners)
        return parts


def solid_error(kind: str) -> InputError:
    return InputError(
        f"the mesh is not flat: it holds 3D elements ({kind}), and hpafem solves in 1D and 2D; "
        "mesh a cross-section in the plane z = 0"
    )
