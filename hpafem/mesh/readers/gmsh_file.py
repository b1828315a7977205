"""The nodes, elements and physical groups of a Gmsh 2.2 or 4.1 file.

The formats are those of the Gmsh reference manual, "MSH file format". meshio's reader is not used:
it prints to stderr, fails on some valid files, and keeps only one group of each entity.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import decode
from hpafem.mesh.readers.gmsh_elements import Kind, kind_of
from hpafem.mesh.readers.gmsh_sections import Numbers, Sections

# A dimension and a tag: Gmsh's key for an entity (a point, curve or surface) or a group.
Key = tuple[int, int]

_PARTITIONED = "the mesh is partitioned; save it without partitions"


@dataclass(frozen=True)
class Block:
    """Elements of one kind, in the order of the file.

    Attributes:
        nodes: shape (m, kind.node_count); indices of points in Gmsh's order, corners first.
        numbers: shape (m,); the tag of each element.
        entities: shape (m,); the tag of each element's entity, or 0.
        groups: a physical group's tag -> indices into `nodes`.
    """

    kind: Kind
    nodes: IntArray
    numbers: IntArray
    entities: IntArray
    groups: dict[int, IntArray]


@dataclass(frozen=True)
class GmshFile:
    """What a file says, with nothing inferred.

    Attributes:
        points: shape (n, 3).
        blocks: none is empty. Format 2 lists an element once for each of its groups.
        names: of the physical groups that have one.
        entities: the groups of every entity in the model, saved or not; None if not listed.
    """

    points: FloatArray
    blocks: list[Block]
    names: dict[Key, str]
    entities: dict[Key, list[int]] | None


def parse(content: bytes) -> GmshFile:
    """Points, lines, triangles and quadrilaterals of any order are kept."""
    sections = Sections(content)
    if "PartitionedEntities" in sections.bodies:
        raise InputError(_PARTITIONED)
    old = sections.version < 4
    entities = None
    if "Entities" in sections.bodies:
        with sections.numbers("Entities", text=old) as numbers:
            entities = dict(_entities_2(numbers) if old else _entities_4(numbers))
    tags, points = _nodes(sections)
    with sections.numbers("Elements") as numbers:
        blocks = list(_elements_2(numbers, sections) if old else _elements_4(numbers))
    if entities and not any(block.groups for block in blocks):
        blocks = [_with_groups(block, entities) for block in blocks]
    lines = decode(sections.bodies.get("PhysicalNames", b""))
    found = re.findall(r'(?m)^([0-3])[ \t]+(\d{1,18})[ \t]+"(.+)"', lines)
    names = {(int(dimension), int(tag)): name for dimension, tag, name in found}
    return GmshFile(points, list(_with_point_indices(blocks, tags)), names, entities)


def _entities_2(numbers: Numbers) -> Iterator[tuple[Key, list[int]]]:
    """The section that Mesh.SaveTopology adds."""
    for dimension, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag = int(numbers.integers(1)[0])
            if dimension:
                _tag_list(numbers)  # the entity's boundary
            yield (dimension, tag), _tag_list(numbers)


def _entities_4(numbers: Numbers) -> Iterator[tuple[Key, list[int]]]:
    for dimension, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag = int(numbers.integers(1)[0])
            numbers.reals(6 if dimension else 3)  # its bounding box
            yield (dimension, tag), _tag_list(numbers)
            if dimension:
                _tag_list(numbers)  # its boundary


def _tag_list(numbers: Numbers) -> list[int]:
    # A negative tag only reverses the orientation.
    return [abs(tag) for tag in numbers.integers(numbers.sizes(1)[0]).tolist()]


def _nodes(sections: Sections) -> tuple[IntArray, FloatArray]:
    """The nodes' tags and their coordinates."""
    parametric = "ParametricNodes" in sections.bodies
    with sections.numbers("ParametricNodes" if parametric else "Nodes") as numbers:
        if sections.version < 4 and not parametric:
            return numbers.tagged_points(numbers.integers(1)[0])
        parts = list(_parametric_nodes_2(numbers) if parametric else _nodes_4(numbers))
    tags, points = zip((np.empty(0, np.int64), np.empty((0, 3))), *parts)
    return np.concatenate(tags), np.concatenate(points)


def _parametric_nodes_2(numbers: Numbers) -> Iterator[tuple[IntArray, FloatArray]]:
    for _ in range(numbers.integers(1)[0]):
        yield numbers.tagged_points(1)
        dimension, _entity = numbers.integers(2)
        numbers.reals(dimension if dimension < 3 else 0)


def _nodes_4(numbers: Numbers) -> Iterator[tuple[IntArray, FloatArray]]:
    for _ in range(numbers.sizes(4)[0]):
        dimension, _entity, parametric = numbers.integers(3).tolist()
        count, width = int(numbers.sizes(1)[0]), 3 + (abs(dimension) if parametric else 0)
        yield numbers.sizes(count), numbers.reals(count * width).reshape(count, width)[:, :3]


def _elements_2(numbers: Numbers, sections: Sections) -> Iterator[Block]:
    """An element's tags are its group, its entity and then its partitions, as far as given."""
    count = int(numbers.integers(1)[0])
    values = numbers.remaining_integers()
    records = np.fromiter(_records_2(values, sections.binary), np.dtype((np.int64, 3)))
    if len(records) != count:
        raise ValueError(f"it announces {count} elements and holds {len(records)}")
    for type_number in np.unique(records[:, 0]).tolist():
        kind = kind_of(type_number)
        _, tag_counts, starts = records[records[:, 0] == type_number].T
        groups, entities, partitions = (
            np.where(tag_counts > k, values.take(starts + k, mode="clip"), 0) for k in range(3)
        )
        # From 2.2 on, the third tag only counts the partitions that follow it.
        if partitions[(tag_counts > 3) | (sections.version < 2.2)].any():
            raise InputError(_PARTITIONED)
        nodes = values[(starts + tag_counts)[:, None] + np.arange(kind.node_count)]
        tags = values[starts - (1 if sections.binary else 3)]
        yield Block(kind, nodes, tags, entities, positions_by_tag(np.abs(groups)))


def _records_2(values: IntArray, binary: bool) -> Iterator[tuple[int, int, int]]:
    """Each element's type, its number of tags and the position of the first in `values`.

    A line of text is: number, type, tag count, tags, nodes. In binary, a header (type, element
    count, tag count) stands before a run of: number, tags, nodes.
    """
    items, position, end = values.data, 0, len(values)
    while position < end:
        start = position + 3
        if start > end:
            raise ValueError("an element is incomplete")
        first, second, tag_count = items[position:start]
        type_number, count = (first, second) if binary else (second, 1)
        width = binary + tag_count + kind_of(type_number).node_count
        position = start + count * width
        if tag_count < 0 or count < 0 or position > end:
            raise ValueError("an element is incomplete")
        for element in range(start, position, width):
            yield type_number, tag_count, element + binary


def _elements_4(numbers: Numbers) -> Iterator[Block]:
    for _ in range(numbers.sizes(4)[0]):
        _dimension, entity, type_number = numbers.integers(3).tolist()
        if count := int(numbers.sizes(1)[0]):
            kind = kind_of(type_number)
            rows = numbers.sizes(count * (1 + kind.node_count)).reshape(count, -1)
            yield Block(kind, rows[:, 1:], rows[:, 0], np.full(count, entity), {})


def positions_by_tag(tags: IntArray) -> dict[int, IntArray]:
    """Where each positive tag occurs, by rising tag."""
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return {tag: part for tag, part in zip(values.tolist(), np.split(order, starts[1:])) if tag > 0}


def _with_groups(block: Block, entities: dict[Key, list[int]]) -> Block:
    """Put each element in the groups of its entity."""
    members: dict[int, list[IntArray]] = {}
    for entity in np.unique(block.entities).tolist():
        for tag in entities.get((block.kind.dimension, entity), ()):
            members.setdefault(tag, []).append(np.flatnonzero(block.entities == entity))
    return replace(block, groups={tag: np.concatenate(members[tag]) for tag in sorted(members)})


def _with_point_indices(blocks: list[Block], tags: IntArray) -> Iterator[Block]:
    """Replace the tags of nodes, which may have any gaps and order, by their positions."""
    order = np.argsort(tags)
    tags = tags[order]
    for tag in tags[1:][np.diff(tags) == 0][:1]:
        raise InputError(f"$Nodes is damaged: node {tag} is listed twice")
    for block in blocks:
        found = np.searchsorted(tags, block.nodes)
        listed = tags.take(found, mode="clip") == block.nodes if len(tags) else found < 0
        for tag in block.nodes[~listed][:1]:
            raise InputError(
                f"the file is damaged: an element uses a node that is not listed ({tag})"
            )
        yield replace(block, nodes=order[found])
