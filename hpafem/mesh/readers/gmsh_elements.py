"""The kinds of element that a Gmsh file can hold, by their type numbers."""

from collections.abc import Callable
from dataclasses import dataclass

from hpafem.base.exceptions import InputError
from hpafem.mesh.readers.listing import solid_error


@dataclass(frozen=True)
class Kind:
    """A shape with a polynomial order. An incomplete kind has nodes on its edges only."""

    shape: str
    dimension: int
    order: int
    node_count: int


def _family(
    shape: str, dimension: int, first_order: int, node_count: Callable[[int], int], *types: int
) -> dict[int, Kind]:
    return {
        number: Kind(shape, dimension, order, node_count(order))
        for order, number in enumerate(types, start=first_order)
    }


_KINDS = {
    **_family("point", 0, 1, lambda p: 1, 15),
    **_family("line", 1, 1, lambda p: p + 1, 1, 8, 26, 27, 28, *range(62, 67)),
    **_family("triangle", 2, 1, lambda p: (p + 1) * (p + 2) // 2, 2, 9, 21, 23, 25, *range(42, 47)),
    **_family("quadrilateral", 2, 1, lambda p: (p + 1) ** 2, 3, 10, 36, 37, 38, *range(47, 52)),
    # The incomplete kinds.
    **_family("triangle", 2, 3, lambda p: 3 * p, 20, 22, 24, *range(52, 57)),
    **_family("quadrilateral", 2, 2, lambda p: 4 * p, 16, 39, 40, 41, *range(57, 62)),
}
_SOLIDS = {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 137}.union(
    range(29, 34), range(71, 76), range(79, 84), range(90, 133)
)


def kind_of(type_number: int) -> Kind:
    """Any kind of point, line, triangle or quadrilateral; solids are refused."""
    if type_number in _KINDS:
        return _KINDS[type_number]
    if type_number in _SOLIDS:
        raise solid_error(f"Gmsh type {type_number}")
    raise InputError(f"the file is damaged, or holds elements of the unknown type {type_number}")
