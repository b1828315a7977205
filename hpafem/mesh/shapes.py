"""The built-in domains, as arguments for `Mesh`."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.mesh.inputs import real_array

_MAX_SQUARES = 64


def interval(breaks: tuple[float, ...], named: Any = None) -> dict[str, Any]:
    """A numbered region between each two break points, and a vertex at each named point."""
    points = real_array(breaks, "interval: the break points")
    if points.ndim == 2 and len(points) == 1:
        raise InputError("interval: give the break points one by one, as in Mesh.interval(*points)")
    if points.ndim != 1 or len(points) < 2 or (np.diff(points) <= 0).any():
        shown = reprlib.repr(points.tolist())
        raise InputError(f"interval: give two or more increasing numbers, not {shown}")
    if not isinstance(named, Mapping | None):
        raise InputError("interval: points must be a dictionary from names to places")
    places = {
        name: real_array(x, f"interval: the point {name!r}").ravel()
        for name, x in (named or {}).items()
    }
    for name, x in places.items():
        if not len(x) or x.min() < points[0] or x.max() > points[-1]:
            raise InputError(f"interval: the point {name!r} is not within the interval")
    vertices = np.unique(np.concatenate([points, *places.values()]))
    starts, count = np.searchsorted(vertices, points), len(vertices) - 1
    return {
        "points": vertices,
        "cells": np.arange(count)[:, None] + np.arange(2),
        "boundaries": {"left": [0], "right": [count]},
        "regions": {str(k): np.arange(starts[k - 1], starts[k]) for k in range(1, len(points))},
        "lines": {name: np.searchsorted(vertices, x) for name, x in places.items()},
    }


def rectangle(x0: float, x1: float, y0: float, y1: float) -> dict[str, Any]:
    """A row of near-squares, since bisection never improves the shape of a root triangle."""
    limits = real_array([x0, x1, y0, y1], "rectangle: the limits")
    if limits.ndim != 1 or not (x0 < x1 and y0 < y1):
        raise InputError(f"rectangle: x0 < x1 and y0 < y1 must hold, not {limits.tolist()}")
    sides = limits[1::2] - limits[::2]
    columns, rows = np.clip(np.round(sides / sides[::-1]), 1, _MAX_SQUARES).astype(int)
    return grid(np.linspace(x0, x1, columns + 1), np.linspace(y0, y1, rows + 1))


def grid(x: Any, y: Any) -> dict[str, Any]:
    """The tensor grid on these lines, with each box cut along its rising diagonal."""
    index = np.arange(len(x) * len(y)).reshape(len(y), len(x))
    boxes = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1)
    sides = {"left": index[:, 0], "right": index[:, -1], "bottom": index[0], "top": index[-1]}
    return {
        "points": np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2),
        "cells": boxes[..., [1, 2, 0, 3, 0, 2]].reshape(-1, 3),
        "boundaries": {name: np.column_stack([row[:-1], row[1:]]) for name, row in sides.items()},
    }


def sector(eighths: int) -> dict[str, Any]:
    """The part 0 < angle < eighths * pi / 4 of (-1, 1)^2, fanned round the origin."""
    rim = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    outer = [(point, point + 1) for point in range(1, eighths + 1)]
    return {
        "points": [(0, 0), *rim[: eighths + 1]],
        "cells": [(0, *edge) for edge in outer],
        "boundaries": {"reentrant": [(0, 1), (0, eighths + 1)], "outer": outer},
    }
