"""The mesh of an Abaqus or CalculiX input file.

meshio's reader is not used: it lacks the elements for heat transfer and most for plane strain,
drops surfaces, and can give an element set to the wrong elements.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hpafem.base.arrays import IntArray
from hpafem.base.exceptions import InputError
from hpafem.mesh.readers.abaqus_deck import Card
from hpafem.mesh.readers.listing import Elements, Listing, solid_error

_PLANE = r"(?:CP[SE]G?|CG?AX|(?:DCC?|AC|EMC)(?:2D|AX)|(?:SF)?M3D|R3D|STRI|D?S)([34689])"
_LINE = r"T[23]D|B[23]|DCC?1D|RB?2D|RAX|D?SAX|MAX|PIPE"
_NO_EXTENT = r"MASS|ROTARYI|SPRING|DASHPOT|HEATCAP|CONN"
_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system")


@dataclass
class _Model:
    """Everything goes by the file's own numbers. A set's key is (kind, in a part, name)."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    blocks: list[Elements] = field(default_factory=list)
    sets: dict[tuple[str, bool, str], list[int]] = field(default_factory=dict)
    faces: dict[tuple[bool, str], list[tuple[int, int]]] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    doubts: set[str] = field(default_factory=set)
    in_part: bool = False
    instance: str = ""
    shift: list[float] = field(default_factory=list)

    def key(self, name: str) -> tuple[bool, str]:
        """Abaqus ignores the case of names; the first spelling is kept."""
        return self.in_part, self.spellings.setdefault(name.lower(), name)

    def members(self, kind: str, word: str) -> list[int]:
        """A number, or the name of a set."""
        inner = word.lower().removeprefix(f"{self.instance.lower()}.")
        if inner.isdigit():
            return [int(inner)]
        for in_part in (self.in_part or inner != word.lower(), True):
            if (key := (kind, in_part, self.spellings.get(inner, ""))) in self.sets:
                return list(self.sets[key])
        raise ValueError(f"there is no {kind} {word!r}")

    def add(self, kind: str, name: str | None, members: list[int]) -> None:
        if name:
            self.sets.setdefault((kind, *self.key(name)), []).extend(members)


def read_abaqus(deck: list[Card]) -> Listing:
    """Element sets, node sets and surfaces give the names."""
    model = _Model()
    for card in deck:
        try:
            _take(model, card)
        except (ValueError, KeyError, IndexError, OverflowError) as error:
            cause = error if isinstance(error, InputError) else f"it is damaged: {error}"
            raise InputError(f"*{card.keyword.upper()} at {card.place}: {cause}") from error
    if not model.nodes:
        raise InputError("the Abaqus file is truncated or holds no mesh: it has no *NODE")
    tags = np.array(sorted(model.nodes))
    points = np.array([model.nodes[tag] for tag in tags.tolist()]) + (model.shift or 0)

    def positions(numbers: IntArray) -> IntArray:
        found = np.searchsorted(tags, numbers)
        return np.where(tags.take(found, mode="clip") == numbers, found, -1)

    blocks = [Elements(b.shape, b.order, positions(b.nodes), b.numbers) for b in model.blocks]
    node_sets = {name: positions(numbers) for name, numbers in _sets(model, "nset")}
    groups = list(_groups(model, blocks))
    return Listing(points, blocks, groups, node_sets, sorted(model.doubts))


def _take(model: _Model, card: Card) -> None:
    options, rows = card.options, card.rows
    match card.keyword:
        case "part" | "end part" | "end instance":
            model.in_part = card.keyword == "part"
        case "instance":
            if model.instance or len(rows) > 1:
                raise _not_flattened("several instances, or a rotated one")
            model.in_part, model.instance = True, options["name"]
            model.shift = _coordinates(rows[0]) if rows else []
        case "node":
            nodes = {int(row[0]): _coordinates(row[1:]) for row in rows}
            if nodes.keys() & model.nodes.keys() or options.get("system", "R").upper() != "R":
                raise _not_flattened("node numbers that recur, or polar coordinates")
            model.nodes |= nodes
            model.add("nset", options.get("nset"), list(nodes))
        case "element" if rows and not re.match(_NO_EXTENT, options["type"].upper()):
            model.blocks.append(_elements(options["type"].upper(), rows))
            model.add("elset", options.get("elset"), model.blocks[-1].numbers.tolist())
            if "AX" in options["type"].upper():
                model.doubts.add(
                    "the elements are axisymmetric, but the mesh is read as a plane one; "
                    "multiply the problem's data by the radius x"
                )
        case "nset" if "elset" in options:
            chosen = model.members("elset", options["elset"])
            nodes_of = (block.nodes[np.isin(block.numbers, chosen)] for block in model.blocks)
            model.add("nset", options["nset"], [int(k) for part in nodes_of for k in part.flat])
        case "nset" | "elset" as kind if "generate" in options:
            known = model.nodes if kind == "nset" else [k for b in model.blocks for k in b.numbers]
            for first, last, *step in ([int(word) for word in row] for row in rows):
                span = range(first, last + 1, *step)
                model.add(kind, options[kind], [k for k in map(int, known) if k in span])
        case "nset" | "elset" as kind:
            words = (word for row in rows for word in row if word)
            model.add(kind, options[kind], [k for w in words for k in model.members(kind, w)])
        case "surface" if options.get("type", "element").lower() == "node":
            model.add(
                "nset", options["name"], [k for r in rows for k in model.members("nset", r[0])]
            )
        case "surface" if options.get("type", "element").lower() == "element":
            faces = model.faces.setdefault(model.key(options["name"]), [])
            for row in rows:
                if side := re.fullmatch(r"[SE]([1-4])", row[-1].upper()):
                    faces += [(k, int(side[1]) - 1) for k in model.members("elset", row[0])]
        case keyword if keyword in _GENERATORS and (rows or keyword == "elcopy"):
            raise _not_flattened("generated or transformed nodes and elements")


def _elements(kind: str, rows: list[list[str]]) -> Elements:
    if plane := re.match(_PLANE, kind):
        count = int(plane[1])
        table = np.array([int(word) for row in rows for word in row]).reshape(-1, count + 1)
        shape = "triangle" if count in (3, 6) else "quadrilateral"
        return Elements(shape, 1 + (count > 4), table[:, 1:], table[:, 0])
    if re.match(_LINE, kind):
        # A middle node stands between the ends, and a beam may list one more for its orientation.
        last = 3 if re.match(r"(T[23]D|DC1D)3|(B|PIPE)[23]2|D?SAX2|MAX2", kind) else 2
        table = np.array([[int(row[k]) for k in (0, 1, last)] for row in rows])
        return Elements("line", 1, table[:, 1:], table[:, 0])
    if "3D" in kind or kind.startswith(("SC", "CSS")):
        raise solid_error(kind)
    raise InputError(f"elements of the type {kind} are not read; use plane ones, such as DC2D6")


def _groups(model: _Model, blocks: list[Elements]) -> Iterator[tuple[str, IntArray]]:
    for name, numbers in _sets(model, "elset"):
        yield from ((name, block.corners[np.isin(block.numbers, numbers)]) for block in blocks)
    for (in_part, name), faces in model.faces.items():
        name = f"{model.instance}.{name}" if in_part and (False, name) in model.faces else name
        numbers, sides = np.array(faces, dtype=np.int64).reshape(-1, 2).T
        for block in (block for block in blocks if block.dimension == 2):
            count = block.corners.shape[1]
            for side in range(count):
                chosen = block.corners[np.isin(block.numbers, numbers[sides == side])]
                yield name, chosen[:, [side, (side + 1) % count]]


def _sets(model: _Model, wanted: str) -> Iterator[tuple[str, IntArray]]:
    """A part's set goes by "instance.name" where the assembly has one of the same name."""
    for (kind, in_part, name), members in model.sets.items():
        if kind == wanted:
            is_hidden = in_part and any((k, False, name) in model.sets for k in ("nset", "elset"))
            yield f"{model.instance}.{name}" if is_hidden else name, np.array(members, np.int64)


def _coordinates(words: list[str]) -> list[float]:
    return [float(word.lower().replace("d", "e") or 0) for word in [*words, "", "", ""][:3]]


def _not_flattened(what: str) -> InputError:
    return InputError(
        f"a file with {what} is not read; import it into Abaqus/CAE, and write it with the "
        'model attribute "Do not use parts and assemblies in input files"'
    )
