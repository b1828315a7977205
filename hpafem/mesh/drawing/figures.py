"""The shapes that `hpafem.shapes` offers. Each checks its numbers and gives its sides as tracks."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.formulas.expression import Expression
from hpafem.formulas.formula import Formula
from hpafem.mesh.clipping import touching_distance
from hpafem.mesh.drawing import tracks
from hpafem.mesh.drawing.network import place
from hpafem.mesh.drawing.spans import as_pairs, rounding
from hpafem.mesh.drawing.tracks import Track
from hpafem.mesh.inputs import real_array

Point = tuple[float, float]
# The sides in order, each with its name; the only side of a smooth shape has the name "".
Sides = list[tuple[str, Track]]


@dataclass(frozen=True)
class Arc:
    """Between two corners of a `Polygon` or a `Line`: the circular arc through (x, y)."""

    x: float
    y: float

    def __post_init__(self) -> None:
        _keep_numbers(self, "x", "y")


@dataclass(frozen=True)
class Circle:
    centre: Point
    radius: float

    def __post_init__(self) -> None:
        vars(self)["centre"] = _point(self.centre, "Circle: the centre")
        _keep_numbers(self, "radius", positive=True)

    def _sides(self) -> Sides:
        return [("", tracks.ellipse(complex(*self.centre), self.radius, self.radius))]


@dataclass(frozen=True)
class Ellipse:
    """With the semi-axes `a` and `b`; the first is turned from the x axis by `angle` radians."""

    centre: Point
    a: float
    b: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        vars(self)["centre"] = _point(self.centre, "Ellipse: the centre")
        _keep_numbers(self, "a", "b", positive=True)
        _keep_numbers(self, "angle")

    def _sides(self) -> Sides:
        return [("", tracks.ellipse(complex(*self.centre), self.a, self.b, self.angle))]


@dataclass(frozen=True)
class Rectangle:
    """(x0, x1) x (y0, y1), with the sides "left", "right", "bottom" and "top"."""

    x0: float
    x1: float
    y0: float
    y1: float

    def __post_init__(self) -> None:
        _keep_numbers(self, "x0", "x1", "y0", "y1")
        if not (self.x0 < self.x1 and self.y0 < self.y1):
            raise InputError(f"Rectangle: x0 < x1 and y0 < y1 must hold, not in {self}")

    def _sides(self) -> Sides:
        corners = (self.x0, self.y0), (self.x1, self.y0), (self.x1, self.y1), (self.x0, self.y1)
        ends = pairwise(complex(*corner) for corner in (*corners, corners[0]))
        names = "bottom", "right", "top", "left"
        return [(name, tracks.segment(*pair)) for name, pair in zip(names, ends)]


@dataclass(frozen=True)
class Polygon:
    """Corners (x, y) in order, either way round, with an `Arc` between any two.

    The side "side1" starts at the first corner, "side2" at the second, and so on.
    """

    corners: Sequence[Point | Arc]

    def __post_init__(self) -> None:
        vars(self)["corners"] = _path(self.corners, "Polygon")

    def _sides(self) -> Sides:
        sides = _path_sides([*self.corners, self.corners[0]])
        if len(sides) < 3 and all(track.is_straight for _, track in sides):
            raise InputError("it needs at least three different corners, or two and an Arc")
        return sides


@dataclass(frozen=True)
class Line:
    """An open path through points (x, y), with an `Arc` between any two; sides as in `Polygon`."""

    points: Sequence[Point | Arc]

    def __post_init__(self) -> None:
        vars(self)["points"] = _path(self.points, "Line")
        if isinstance(self.points[-1], Arc):
            raise InputError("Line: an Arc must stand between two points, not last")

    def _sides(self) -> Sides:
        if not (sides := _path_sides(self.points)):
            raise InputError("it needs at least two different points")
        return sides


@dataclass(frozen=True)
class Curve:
    """The smooth curve (x(t), y(t)), from two formulas in t. Only a line may be open."""

    x: str
    y: str
    t: tuple[float, float] = (0.0, 2 * np.pi)

    def __post_init__(self) -> None:
        vars(self)["t"] = _point(self.t, "Curve: t", "(start, end)")
        if not self.t[0] < self.t[1]:
            raise InputError(f"Curve: t must be (start, end) with start < end, not {self.t}")
        self._expressions()

    def _expressions(self) -> tuple[Expression, Expression]:
        if not (isinstance(self.x, str) and isinstance(self.y, str)):
            raise InputError('Curve: x and y must be formulas in t, such as "cos(t)"')
        x, y = (Formula(getattr(self, axis), 1, f"Curve: {axis}", ["t"]) for axis in "xy")
        return x.expression, y.expression

    def _sides(self) -> Sides:
        return [("", tracks.parametric(*self._expressions(), *self.t))]


Shape = Circle | Curve | Ellipse | Line | Polygon | Rectangle


def sides_of(shape: Shape, label: str) -> Sides:
    """`label` is what messages call the shape."""
    try:
        return [(name, replace(track, label=label)) for name, track in shape._sides()]
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _keep_numbers(shape: Any, *names: str, positive: bool = False) -> None:
    for name in names:
        label = f"{type(shape).__name__}: {name}"
        value = real_array(getattr(shape, name), label)
        if value.ndim or (positive and value <= 0):
            kind = "a positive number" if positive else "a number"
            raise InputError(f"{label} must be {kind}, not {reprlib.repr(value.tolist())}")
        vars(shape)[name] = float(value)


def _point(given: Any, label: str, form: str = "(x, y)") -> Point:
    values = real_array(given, label)
    if values.shape != (2,):
        raise InputError(f"{label} must be {form}, not {reprlib.repr(given)}")
    return float(values[0]), float(values[1])


def _path(given: Any, kind: str) -> tuple[Point | Arc, ...]:
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{kind}: give a list of points (x, y), not {reprlib.repr(given)}")
    path = tuple(p if isinstance(p, Arc) else _point(p, f"{kind}: each point") for p in given)
    if len(path) < 2:
        raise InputError(f"{kind}: give at least two points")
    is_arc = [True, *(isinstance(item, Arc) for item in path)]
    if any(map(all, pairwise(is_arc))):
        raise InputError(f"{kind}: each Arc must follow a point (x, y)")
    return path


def _path_sides(path: Sequence[Point | Arc]) -> Sides:
    """A repeated corner counts once."""
    points = np.array([complex(p.x, p.y) if isinstance(p, Arc) else complex(*p) for p in path])
    found = []
    for first, last in pairwise(k for k, item in enumerate(path) if not isinstance(item, Arc)):
        start, through, end = points[[first, first + 1, last]]
        if last > first + 1:
            touch = touching_distance(as_pairs(points[first : last + 1]))
            if abs(((through - start) * np.conj(end - start)).imag) <= touch * abs(end - start):
                raise InputError(
                    f"no arc runs from {place(start)} through {place(through)} to {place(end)}: "
                    "the three points lie on one line"
                )
            found.append(tracks.arc(start, through, end))
        elif abs(end - start) > rounding(points[[first, last]]):
            found.append(tracks.segment(start, end))
    return [(f"side{number}", track) for number, track in enumerate(found, start=1)]
