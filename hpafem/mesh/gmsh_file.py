"""The sections of a Gmsh 2.2 or 4.1 file.

meshio reads the nodes and elements. The groups are read here, because meshio keeps one group of
an entity and one dimension of a name, and fails where only some entities are in groups.
"""

import contextlib
import io
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import decode

MAX_NODE_TAG = 10**8 - 1

# A dimension and a tag: Gmsh's key for an entity or a group.
Key = tuple[int, int]


@dataclass(frozen=True)
class Block:
    """Elements of one kind, with the tag of each one's entity and the elements of each group."""

    kind: str
    dimension: int
    nodes: IntArray
    entities: IntArray
    groups: dict[int, IntArray]


def parse(content: bytes) -> tuple[FloatArray, list[Block], dict[Key, str]]:
    """The points, the blocks of elements and the names of the groups."""
    binary = re.search(rb"\$MeshFormat\s+\S+ 1 ", content[:4096]) is not None
    if not binary:
        text = decode(content) if b"M" in content[:4096] else ""
        content = "\n".join(filter(None, map(str.strip, text.split("\n")))).encode()
    header = re.search(rb"(?m)^\$MeshFormat\s+(\S+)\s+[01]\s+([48])\s", content)
    if not header:
        raise InputError("this is not a Gmsh mesh: it has no $MeshFormat header")
    version = header[1].decode(errors="replace")
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(f"Gmsh format {version[:20]!r} is not supported; save as 2.2 or 4.1")
    sections = dict(_sections(content))
    if "PartitionedEntities" in sections:
        raise InputError("the mesh is partitioned; save it without partitions")
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in sections:
            raise InputError(f"the file is truncated or holds no mesh: it has no ${name} section")
    size = "Q" if header[2] == b"8" else "I"
    try:
        _refuse_huge_tags(sections["Nodes"], version, binary, size)
        mesh = _read_with_meshio(sections)
        memberships = None
        if "Entities" in sections:
            memberships = dict(_entities(_reader(sections["Entities"], binary), size))
        blocks = [_block(mesh, index, memberships) for index in range(len(mesh.cells))]
    except InputError:
        raise
    except Exception as error:  # meshio lets out whatever the damage happens to raise
        raise InputError(f"the Gmsh data are damaged ({type(error).__name__}: {error})") from error
    names = re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', decode(sections.get("PhysicalNames", b"")))
    return mesh.points, blocks, {(int(dim), int(tag)): name for dim, tag, name in names if name}


def _sections(content: bytes) -> Iterator[tuple[str, bytes]]:
    position, opening = 0, re.compile(rb"(?m)^\$(\w+)\r?\n")
    while start := opening.search(content, position):
        name = start[1].decode()
        end = content.find(b"$End" + start[1], start.end())
        if end < 0:
            raise InputError(f"the file is truncated: ${name[:40]} has no $End{name[:40]}")
        yield name, content[start.end() : end]
        position = end + 1


def _refuse_huge_tags(nodes: bytes, version: str, binary: bool, size: str) -> None:
    """meshio allocates an array as long as the largest node tag."""
    if version == "4.1":
        header = nodes if binary else nodes[: nodes.index(b"\n")]
        _, count, _, largest = _reader(header, binary)(size, 4)
        if count > len(nodes) // 8:
            raise InputError(f"the file is truncated: it cannot hold its {count} nodes")
        huge = largest > MAX_NODE_TAG or (not binary and re.search(rb"(?m)^\d{9,}$", nodes))
    else:
        huge = not binary and re.search(rb"(?m)^\d{9,}\s", nodes)
    if huge:
        raise InputError(f"node tags exceed the limit of {MAX_NODE_TAG}; renumber the nodes")


def _read_with_meshio(sections: dict[str, bytes]) -> Any:
    from meshio.gmsh.main import read_buffer

    # meshio needs a real file, and prints its remarks about tags that are of no use here.
    with tempfile.TemporaryFile() as file, contextlib.redirect_stderr(io.StringIO()):
        for name in ("MeshFormat", "Nodes", "Elements"):
            file.write(b"$%b\n%b$End%b\n" % (name.encode(), sections[name], name.encode()))
        file.seek(0)
        with warnings.catch_warnings(action="ignore"):
            return read_buffer(file)


def _reader(section: bytes, binary: bool) -> Callable[[str, int], list[int]]:
    """A function that takes the next `count` values of a struct code from the section."""
    stream, words = io.BytesIO(section), iter(() if binary else section.split())

    def take(code: str, count: int) -> list[int]:
        if binary:
            return list(
                struct.unpack(f"<{count}{code}", stream.read(count * struct.calcsize(code)))
            )
        values = [0 if code == "d" else int(word) for word in islice(words, count)]
        if len(values) < count:
            raise ValueError("a section ends early")
        return values

    return take


def _entities(take: Callable[[str, int], list[int]], size: str) -> Iterator[tuple[Key, list[int]]]:
    for dimension, count in enumerate(take(size, 4)):
        for _ in range(count):
            (tag,) = take("i", 1)
            take("d", 6 if dimension else 3)
            # A negative group tag only reverses the entity's orientation.
            yield (dimension, tag), [abs(group) for group in take("i", take(size, 1)[0])]
            if dimension:
                take("i", take(size, 1)[0])


def _block(mesh: Any, index: int, memberships: dict[Key, list[int]] | None) -> Block:
    cells = mesh.cells[index]
    nodes = cells.data.astype("int64")
    physical, entities = (
        mesh.cell_data[key][index] if key in mesh.cell_data else 0 * nodes[:, 0]
        for key in ("gmsh:physical", "gmsh:geometrical")
    )
    if memberships is None:
        groups = {tag: nodes[physical == tag] for tag in set(physical.tolist()) - {0}}
    else:
        groups = dict.fromkeys(memberships.get((cells.dim, entities[0]), ()), nodes)
    return Block(cells.type, cells.dim, nodes, entities, groups)
