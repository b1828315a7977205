"""Point sources as the user gave them."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from hpafem.base.exceptions import InputError
from hpafem.problem.datum import is_sequence, parse_datum

# The place and the strength of each.
PointSources = tuple[tuple[tuple[float, ...], float], ...]


def point_sources_of(given: Any, dimension: int) -> PointSources:
    """From {(x, y): q} or {x: q}, or from rows [x, y, q] or [x, q]; without those of strength 0."""
    form = "{(x, y): strength}" if dimension == 2 else "{x: strength}"
    rows = () if given is None else given
    if isinstance(rows, Mapping):
        rows = [[*(key if is_sequence(key) else [key]), value] for key, value in rows.items()]
    if not is_sequence(rows) or not all(is_sequence(r) and len(r) == dimension + 1 for r in rows):
        raise InputError(
            f"point_sources must be {form} or rows [{'x, y, '[: 3 * dimension]}strength] in "
            f"{dimension}D, not {reprlib.repr(given)}"
        )
    numbers = [[_number(entry) for entry in row] for row in rows]
    return tuple((tuple(row[:-1]), row[-1]) for row in numbers if row[-1])


def _number(given: Any) -> float:
    datum = parse_datum("each entry of point_sources", given, (), "any", np.zeros(2))
    if not datum.is_constant or not math.isfinite(datum.source):
        raise InputError(f"{datum.name} must be a finite number, not {reprlib.repr(given)}")
    return float(datum.source)
