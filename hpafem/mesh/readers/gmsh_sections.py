"""The header and the sections of a Gmsh file, and the numbers in them, as text or binary."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.base.reading import decode

_HEADER_BYTES = 4096
# Text is parsed to doubles, which hold every whole number below this.
_INTEGER_LIMIT = 2**53
_MESH_SECTIONS = ("PhysicalNames", "Entities", "Nodes", "ParametricNodes", "Elements")


class Numbers:
    """The numbers of a section, taken in turn. A ValueError means that they are damaged."""

    def __init__(self, body: bytes, byte_order: str | None, size_bytes: int) -> None:
        self._byte_order, self._size_code, self._position = byte_order, f"u{size_bytes}", 0
        self._items: NDArray[Any] = np.frombuffer(body, np.uint8)
        if byte_order is None:
            words = chain.from_iterable(map(bytes.split, io.BytesIO(body)))
            self._items = np.fromiter(map(float, words), np.float64)

    def reals(self, count: int) -> FloatArray:
        return self._take("f8", count).astype(np.float64)

    def integers(self, count: int) -> IntArray:
        """Values that a binary file holds as C's int."""
        return _whole(self._take("i4", count))

    def sizes(self, count: int) -> IntArray:
        """Values that a binary file holds as C's size_t."""
        return _whole(self._take(self._size_code, count))

    def remaining_integers(self) -> IntArray:
        return self.integers((len(self._items) - self._position) // (4 if self._byte_order else 1))

    def tagged_points(self, count: int) -> tuple[IntArray, FloatArray]:
        """Records of an integer and three coordinates."""
        if self._byte_order is None:
            rows = self.reals(4 * count).reshape(-1, 4)
            return _whole(rows[:, 0]), rows[:, 1:]
        records = self._take(f"i4,{self._byte_order}3f8", count)
        return _whole(records["f0"]), records["f1"].astype(np.float64)

    def require_end(self) -> None:
        rest = self._items[self._position :].tobytes()
        if rest.strip() if self._byte_order else rest:
            raise ValueError("it holds more than it announces")

    def _take(self, code: str, count: int) -> NDArray[Any]:
        dtype = np.dtype(self._byte_order + code) if self._byte_order else self._items.dtype
        start = self._position
        self._position += int(count) * dtype.itemsize // self._items.itemsize
        if not start <= self._position <= len(self._items):
            raise ValueError("it holds less than it announces")
        return self._items[start : self._position].view(dtype)


class Sections:
    """`bodies` maps the name of each section to the bytes between its opening and its end."""

    def __init__(self, content: bytes) -> None:
        start = content[:_HEADER_BYTES]
        self.binary = re.search(rb"\$MeshFormat\s+\S+ 1 ", start) is not None
        if not self.binary:
            text = decode(content) if b"$MeshFormat" in start.replace(b"\0", b"") else ""
            content = "\n".join(filter(None, map(str.strip, text.split("\n")))).encode()
        header = re.search(rb"(?m)^\$MeshFormat\s+(\S+)\s+[01]\s+([48])\s", content)
        if not header:
            raise InputError(
                "this is not a Gmsh mesh, for it has no $MeshFormat header, nor any other known "
                "format; save it as Gmsh 4.1, VTU, Abaqus or Medit, with the usual suffix"
            )
        version = header[1].decode(errors="replace")
        if not re.fullmatch(r"2|(2\.[012]|4\.1)0*", version):
            raise InputError(f"Gmsh format {version[:20]!r} is not supported; save as 2.2 or 4.1")
        self.version, self._size_bytes = float(version), int(header[2])
        # A binary file shows its byte order by the integer 1.
        self._byte_order = ">" if content.startswith(b"\0\0\0\1", header.end()) else "<"
        self.bodies: dict[str, bytes] = {}
        for name, body in _split(content):
            if self.bodies.setdefault(name, body) != body and name in _MESH_SECTIONS:
                raise InputError(f"the file has several ${name} sections; save it again from Gmsh")

    @contextmanager
    def numbers(self, name: str, *, text: bool = False) -> Iterator[Numbers]:
        """A section's numbers, all of which must be taken. `text` is for one never in binary."""
        if name not in self.bodies:
            raise InputError(f"the file is truncated or holds no mesh: it has no ${name} section")
        body, byte_order = self.bodies[name], self._byte_order if self.binary and not text else None
        try:
            if byte_order and self.version < 4:
                # Format 2 gives the count as a line of text even here.
                count, _, body = body.partition(b"\n")
                body = np.array(int(count), f"{byte_order}i4").tobytes() + body
            numbers = Numbers(body, byte_order, self._size_bytes)
            yield numbers
            numbers.require_end()
        except InputError:
            raise
        except (ValueError, OverflowError) as error:
            cause = str(error).replace("could not convert string to float: b", "not a number: ")
            raise InputError(f"${name} is damaged or truncated: {cause[:100]}") from error


def _split(content: bytes) -> Iterator[tuple[str, bytes]]:
    position, opening = 0, re.compile(rb"(?m)^\$(\w+)\r?\n")
    while start := opening.search(content, position):
        name = start[1].decode()
        end = content.find(b"$End" + start[1], start.end())
        if end < 0:
            raise InputError(f"the file is truncated: ${name[:40]} has no $End{name[:40]}")
        yield name, content[start.end() : end]
        position = end + 1


def _whole(values: NDArray[Any]) -> IntArray:
    if values.dtype.kind != "i":
        for value in values[~(np.abs(values) < _INTEGER_LIMIT) | (values != values.round())][:1]:
            raise ValueError(f"{value} stands where a whole number below 2^53 belongs")
    return values.astype(np.int64)
