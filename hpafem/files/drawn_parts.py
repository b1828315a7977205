"""The shapes in the [mesh] table of a problem file, such as { circle = [0, 0, 1] }."""

import reprlib
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.base.reading import blaming
from hpafem.base.spelling import unknown_name
from hpafem.formulas.formula import Formula
from hpafem.mesh.cutting import cut_intervals
from hpafem.mesh.drawing import figures
from hpafem.mesh.root import Mesh

_KINDS = ("regions", "holes", "lines")
_PATH = "a list of points [x, y], with { arc = [x, y] } between any two"
_FORMS = {
    "circle": "[x, y, radius]",
    "ellipse": "[x, y, a, b] or [x, y, a, b, angle]",
    "rectangle": "[x0, x1, y0, y1]",
    "polygon": _PATH,
    "line": _PATH,
    "curve": '["x(t)", "y(t)"] or ["x(t)", "y(t)", start, end]',
}

# "regions", "holes" or "lines" -> a name -> its tables, each of which gives one shape.
Drawn = dict[str, dict[str, list[dict[str, Any]]]]


def separate(table: dict[str, Any]) -> tuple[Drawn, dict[str, Any]]:
    """The parts that are given by shapes, and the [mesh] table without them."""
    drawn: Drawn = {}
    rest = dict(table)
    for kind in (kind for kind in _KINDS if isinstance(table.get(kind), dict)):
        rest[kind] = dict(table[kind])
        for name, part in table[kind].items():
            items = part if isinstance(part, list) else [part]
            if kind == "holes" or any(isinstance(item, dict) for item in items):
                drawn.setdefault(kind, {})[name] = items
                del rest[kind][name]
    if rest.get("holes") == {}:
        del rest["holes"]
    return drawn, rest


def from_shapes(drawn: Drawn) -> Mesh:
    """Regions lie over one another in the order of the file."""
    shapes: dict[str, dict[str, Any]] = {kind: {} for kind in _KINDS}
    for kind, parts in drawn.items():
        for name, items in parts.items():
            with blaming(f"[mesh.{kind}] {name!r}"):
                shapes[kind][name] = list(map(_shape, items))
    return Mesh.from_shapes(**shapes)


def with_points(mesh: Mesh, drawn: Drawn) -> Mesh:
    """An interval with the inner points { point = x } named, and its cells divided there."""
    if mesh.dimension == 2 or drawn.keys() != {"lines"}:
        raise InputError(
            "[mesh]: shapes make a 2D mesh of their own; in place of a file, rectangle, polygon "
            "or the like, give the domain as the first region, as in "
            "regions.plate = { rectangle = [0, 1, 0, 1] }"
        )
    old, places = mesh.points[:, 0], {}
    for name, items in drawn["lines"].items():
        with blaming(f"[mesh.lines] {name!r}"):
            places[name] = [_inner_point(item, old[0], old[-1]) for item in items]
    if cut := cut_intervals(mesh, np.concatenate(list(places.values()))):
        mesh = cut.mesh
    named = mesh.named_parts()
    named["lines"] |= {name: np.abs(mesh.points - x).argmin(axis=0) for name, x in places.items()}
    return Mesh(mesh.points, mesh.cells, **named)


def with_arcs(corners: Any) -> Any:
    """A list of corners with an `Arc` for each { arc = [x, y] }; the rest is left as it is."""
    if not isinstance(corners, list):
        return corners
    return [_arc(item) if isinstance(item, dict) else item for item in corners]


def _shape(item: Any) -> figures.Shape:
    match kind_and_values := _entry(item):
        case "circle", [x, y, radius]:
            return figures.Circle((_number(x), _number(y)), _number(radius))
        case "ellipse", [x, y, *sizes] if len(sizes) in (2, 3):
            return figures.Ellipse((_number(x), _number(y)), *map(_number, sizes))
        case "rectangle", [_, _, _, _] as limits:
            return figures.Rectangle(*map(_number, limits))
        case "polygon" | "line" as word, [*items]:
            path = with_arcs([[*map(_number, p)] if isinstance(p, list) else p for p in items])
            return figures.Polygon(path) if word == "polygon" else figures.Line(path)
        case "curve", [x, y]:
            return figures.Curve(str(x), str(y))
        case "curve", [x, y, start, end]:
            return figures.Curve(str(x), str(y), (_number(start), _number(end)))
    kind, values = kind_and_values
    if kind not in _FORMS:
        raise unknown_name("in 2D", "shape", kind, _FORMS)
    raise InputError(f"{kind} must be {_FORMS[kind]}, not {reprlib.repr(values)}")


def _arc(item: dict[str, Any]) -> figures.Arc:
    match _entry(item):
        case "arc", [x, y]:
            return figures.Arc(_number(x), _number(y))
    raise InputError(f"an arc is {{ arc = [x, y] }}, not {reprlib.repr(item)}")


def _inner_point(item: Any, left: float, right: float) -> float:
    kind, value = _entry(item)
    if kind != "point" or not left < (x := _number(value)) < right:
        raise InputError(f"in 1D a line is {{ point = x }}, with {left:g} < x < {right:g}")
    return x


def _entry(item: Any) -> tuple[str, Any]:
    if not isinstance(item, dict) or len(item) != 1:
        raise InputError(
            f"a shape is a table of one key, as in {{ circle = [0, 0, 1] }}, not "
            f"{reprlib.repr(item)}; put several shapes in a list"
        )
    ((kind, values),) = item.items()
    return kind.strip().lower(), values


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{reprlib.repr(value)} is not a number")
    return value if isinstance(value, float) else float(Formula(str(value), 0, "a number")())
