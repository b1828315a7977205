"""From an argument of `Problem`, whole or by names, to a field over cells or facets."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.spelling import unknown_name
from hpafem.mesh.root import Mesh
from hpafem.problem.datum import Sign, parse_datum
from hpafem.problem.field import GivenField

# A name for messages, the cells or facets, and what the user gave for them.
Piece = tuple[str, IntArray, Any]


def pieces_of(
    name: str, given: Any, kind: str, named: Mapping[str, IntArray], size: int
) -> Iterator[Piece]:
    if not isinstance(given, Mapping):
        yield name, np.arange(size), given
        return
    for key, datum in given.items():
        if str(key) not in named:
            raise unknown_name(name, f"{kind} name", key, named)
        yield f"{name} on {str(key)!r}", named[str(key)], datum


def field_of(
    mesh: Mesh,
    simplices: IntArray,
    name: str,
    pieces: list[Piece],
    shape: tuple[int, ...] = (),
    sign: Sign = "any",
) -> GivenField:
    data = []
    for label, parts, given in pieces:
        probe = mesh.points[simplices[parts[0]]].mean(axis=0)
        data.append((parts, parse_datum(label, given, shape, sign, probe)))
    return GivenField(name, len(simplices), data)
