"""Problem files: a mesh, an equation, boundary conditions and solve settings in TOML."""

import math
import re
import reprlib
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hpafem.base.exceptions import InputError
from hpafem.base.reading import FilePath, as_path, blaming, decode_toml, read_bytes
from hpafem.base.spelling import unknown_name
from hpafem.catalogue.entry import Entry, from_formulas
from hpafem.files import drawn_parts
from hpafem.files.named_parts import with_named_parts
from hpafem.files.quantity_table import split_quantities
from hpafem.formulas.formula import Formula
from hpafem.measuring.kinds import Quantity
from hpafem.mesh.readers.recognition import recognise
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem

VERSION = 1
MAX_MEGABYTES = 1

_MESH_SOURCES = ("file", "interval", "rectangle", "polygon", "points", "shape")
_TABLES = {
    "mesh": (*_MESH_SOURCES, "holes", "cells", "boundaries", "regions", "lines"),
    "equation": ("source", "flux_source", "diffusion", "reaction", "point_sources"),
    "boundary": ("dirichlet", "neumann", "robin", "periodic", "floating"),
    "exact": ("u", "gradient", "energy"),
    "solve": ("rtol", "atol", "method", "max_dofs"),
}
_SHAPES = {"l-shape": Mesh.l_shape, "unit-square": Mesh.rectangle, "unit-interval": Mesh.interval}


@dataclass(frozen=True)
class ProblemFile(Entry):
    """A catalogue entry, with keyword arguments for `solve` and the files that it was read from."""

    settings: dict[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    # The argument of `measure`, and its tolerances.
    quantities: dict[str, Quantity] = field(default_factory=dict)
    quantity_settings: dict[str, Any] = field(default_factory=dict)


def read_problem(path: FilePath) -> ProblemFile:
    """Read and check a problem file. A mesh file that it names is sought beside it."""
    path = as_path(path)
    with blaming(path):
        document = _document(path)
        tables = {
            name: _table(document.get(name, {}), f"[{name}]", keys)
            for name, keys in _TABLES.items()
        }
        files = [path]
        if "file" in tables["mesh"]:
            files.append(path.parent / _text(tables["mesh"]["file"], "file").replace("\\", "/"))
        drawn, tables["mesh"] = drawn_parts.separate(tables["mesh"])
        mesh = _mesh(tables["mesh"], drawn, files[-1])
        data = tables["equation"] | {k: _with_dots(v) for k, v in tables["boundary"].items()}
        problem = with_named_parts(mesh, tables["mesh"], lambda named: Problem(named, **data))
        settings = _settings(tables["solve"])
        quantities, tolerances = split_quantities(document.get("quantities", {}))
        return ProblemFile(
            name=_text(document.get("name", path.stem), "name"),
            description=_text(document.get("description", ""), "description"),
            problem=problem,
            **_exact(tables["exact"], mesh.dimension),
            rtol=settings.get("rtol", Entry.rtol),
            settings=settings,
            files=tuple(files),
            quantities=quantities,
            quantity_settings={k: _number(v, f"[quantities]: {k}") for k, v in tolerances.items()},
        )


def _document(path: Path) -> dict[str, Any]:
    try:
        return _parse(decode_toml(read_bytes(path, MAX_MEGABYTES)))
    except InputError:
        if path.suffix.lower() == ".toml" or not (form := recognise(path)):
            raise
        cure = f"{form.cure.format(file=path.name)}, then " if form.cure else ""
        raise InputError(
            f"this is a mesh or a geometry ({form.name}), not a problem; {cure}name it in a "
            f'problem file, as [mesh] file = "{"..." if cure else path}"'
        ) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError("arrays or tables are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]
        unquoted = re.match(r"Invalid value|Expected newline", str(error)) and "=" in line
        hint = "; formulas and text need quotes" if unquoted and line.isascii() else ""
        if unquoted and re.fullmatch(r"[^=]*=[-+\d\s.,eE\[\]]*(#.*)?", line):
            is_bare = re.search(r"(?<!\d)\.\d|\d\.(?!\d)", line.split("#")[0].partition("=")[2])
            hint = "; a decimal point needs a digit on each side, as in 0.3" if is_bare else hint
        raise InputError(f"this is not valid TOML: {error}: {line[:60]!a}{hint}") from None
    # A later version may have other keys, so the version is judged first.
    version = next((value for key, value in document.items() if key.lower() == "version"), VERSION)
    if str(version) not in (f"{VERSION}", f"{VERSION}.0"):
        raise InputError(f"version {reprlib.repr(version)} is unknown; this hpafem reads {VERSION}")
    return _table(document, "top level", ("version", "name", "description", *_TABLES, "quantities"))


def _table(given: Any, context: str, valid: Iterable[str]) -> dict[str, Any]:
    """The table with its keys in lower case, all of them valid."""
    if not isinstance(given, dict):
        raise InputError(f"{context} must be a table, not {reprlib.repr(given)}")
    table: dict[str, Any] = {}
    for spelling, value in given.items():
        key = spelling.strip().lower().replace("-", "_")
        if key not in valid:
            error = unknown_name(context, "key", spelling, valid)
            homes = [f"; {key} belongs in [{name}]" for name in _TABLES if key in _TABLES[name]]
            raise InputError(f"{error}{''.join(homes)}")
        if key in table:
            raise InputError(f"{context}: the key {key!r} is given twice")
        table[key] = value
    return table


def _with_dots(by_name: Any) -> Any:
    """TOML reads the name of a side, such as plate.left, as a table within a table."""
    if not isinstance(by_name, dict):
        return by_name
    joined: dict[str, Any] = {}
    for name, value in by_name.items():
        is_nested = isinstance(value, dict) and value
        own = {f"{name}.{side}": x for side, x in value.items()} if is_nested else {name: value}
        if twice := own.keys() & joined.keys():
            raise InputError(f"[boundary]: the name {min(twice)!r} is given twice")
        joined |= own
    return joined


def _mesh(table: dict[str, Any], drawn: drawn_parts.Drawn, mesh_file: Path) -> Mesh:
    sources = [key for key in _MESH_SOURCES if key in table]
    if len(sources) > 1 or not (sources or "regions" in drawn):
        raise InputError(
            f"[mesh] must have exactly one of the keys {', '.join(_MESH_SOURCES)}, or regions "
            "that are shapes, as in regions.disc = { circle = [0, 0, 1] }"
        )
    for key, companion in (("holes", "polygon"), ("cells", "points"), ("points", "cells")):
        if key in table and companion not in table:
            raise InputError(f"[mesh]: {key} needs {companion}")
    if not sources:
        return drawn_parts.from_shapes(drawn)
    if drawn and "points" in table:
        raise InputError("[mesh]: with points, a part is a list of indices or a test, not a shape")
    mesh = _given_mesh(sources[0], table, mesh_file)
    return drawn_parts.with_points(mesh, drawn) if drawn else mesh


def _given_mesh(source: str, table: dict[str, Any], mesh_file: Path) -> Mesh:
    match source, table[source]:
        case "file", _:
            return Mesh.read(mesh_file)
        case "interval", [_, _, *_] as breaks:
            return Mesh.interval(*breaks)
        case "rectangle", [x0, x1, y0, y1]:
            return Mesh.rectangle(x0, x1, y0, y1)
        case "polygon", outline:
            if isinstance(holes := table.get("holes", ()), list):
                holes = list(map(drawn_parts.with_arcs, holes))
            return Mesh.polygon(drawn_parts.with_arcs(outline), holes)
        case "points", points:
            return Mesh(points, table["cells"])
        case "shape", name:
            if (shape := _text(name, "shape").lower().replace("_", "-")) not in _SHAPES:
                raise unknown_name("[mesh]", "shape", name, _SHAPES)
            return _SHAPES[shape]()
    form = "[x0, x1, y0, y1]" if "rectangle" in table else "a list of two or more break points"
    raise InputError(f"[mesh]: {source} must be {form}")


def _exact(table: dict[str, Any], dimension: int) -> dict[str, Any]:
    known: dict[str, Any] = {}
    if "u" in table or "gradient" in table:
        parts = table.get("gradient", [])
        parts = parts if isinstance(parts, list) else [parts]
        if "u" not in table or len(parts) != dimension:
            raise InputError(f"[exact] needs u and its gradient, of {dimension} formula(s)")
        known["exact"], known["gradient"] = from_formulas(*map(str, [table["u"], *parts]))
    if "energy" in table:
        known["energy"] = _number(table["energy"], "[exact]: energy")
    return known


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {
        key: _number(value, f"[solve]: {key}") for key, value in table.items() if key != "method"
    }
    if "max_dofs" in settings:
        settings["max_dofs"] = int(settings["max_dofs"])
    if "method" in table:
        settings["method"] = _text(table["method"], "method").lower()
    return settings


def _number(value: Any, name: str) -> float:
    number = float(Formula(str(value), 0, name)()) if isinstance(value, str | int) else value
    if not isinstance(number, float) or not 0 <= number < math.inf:
        raise InputError(f"{name} must be a finite number >= 0, not {reprlib.repr(value)}")
    return number


def _text(value: Any, name: str) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{name} must be text in quotes, not {reprlib.repr(value)}")
    return value.strip()
