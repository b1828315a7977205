"""Problems with the operator of a given one and other loads, on named parts of its mesh."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.base.exceptions import InputError
from hpafem.bisection.seams import Seams
from hpafem.formulas.expression import Expression
from hpafem.mesh.names import facets_named, is_region
from hpafem.prepared.singular_part import zero_field
from hpafem.problem.datum import GivenDatum, parse_datum
from hpafem.problem.field import GivenField
from hpafem.problem.pieces import field_of, pieces_of
from hpafem.problem.problem import LOADS, Problem


def loaded(problem: Problem, **loads: GivenField) -> Problem:
    """With these loads, and no others."""
    other = copy(problem)
    vars(other).update(point_sources=(), floating_flux=0 * problem.floating_flux)
    for name in LOADS:
        own: GivenField = getattr(problem, name)
        vars(other)[name] = loads.get(name) or zero_field(name, len(own.variable), own.components)
    return other


def has_load(problem: Problem, names: tuple[str, ...] = LOADS) -> bool:
    fields = (getattr(problem, name).may_be_nonzero.any() for name in names)
    return bool(any(fields) or problem.point_sources or problem.floating_flux.any())


def weighted(problem: Problem, name: Any, weight: Any, label: str) -> Problem:
    """Whose load is the integral over the named part; a region comes before its outline."""
    mesh, title = problem.mesh, f"the weight of {label}"
    if name is None or is_region(mesh, name, label):
        cells = np.arange(len(mesh.cells))
        pieces = list(pieces_of(title, weight, "region", mesh.regions, len(cells)))
        is_inside = np.isin(cells, cells if name is None else mesh.regions[str(name)])
        return loaded(problem, source=scaled(field_of(mesh, mesh.cells, title, pieces), is_inside))
    facets = facets_named(mesh, name, label)
    if isinstance(weight, Mapping):
        raise InputError(f"{title} is on a boundary, so it cannot be given by regions")
    datum = parse_datum(title, weight, (), "any", mesh.points[0])
    field = GivenField(title, len(facets), [(np.arange(len(facets)), datum)])
    return loaded(problem, boundary_flux=scaled(field, facets))


def on_seams(problem: Problem, label: str) -> Problem:
    """With its boundary weight counted once in a forest, which has both banks of a slit and one
    of two periodic facets. The problem is on the working mesh."""
    seams, field = Seams.of(problem), problem.boundary_flux
    factors = field.may_be_nonzero / (1.0 + seams.is_slit)
    if not field.may_be_nonzero[seams.pairs].any():
        return _with_weight(problem, scaled(field, factors))
    if field.variable.any():
        raise InputError(f"{label}: on a periodic side the weight must be a number")
    constants = field.constants[:, 0] * factors
    constants[seams.pairs] = constants[seams.pairs].sum(axis=1, keepdims=True)
    return _with_weight(problem, constant_field(field.name, constants))


def constant_field(name: str, values: FloatArray | BoolArray) -> GivenField:
    """With a value for each part."""
    field = zero_field(name, len(values))
    field.constants = np.asarray(values, float)[:, None]
    return field


def scaled(field: GivenField, factors: FloatArray | BoolArray) -> GivenField:
    """A field as the user gave it, times a factor on each part."""
    pieces = []
    for parts, datum in field.pieces:
        for factor in np.unique(factors[parts][factors[parts] != 0]):
            own = datum if factor == 1 else _Scaled(datum, float(factor))
            pieces.append((parts[factors[parts] == factor], own))
    return GivenField(field.name, len(factors), pieces)


def _with_weight(problem: Problem, field: GivenField) -> Problem:
    return loaded(problem, source=problem.source, boundary_flux=field)


@dataclass(frozen=True, init=False)
class _Scaled(GivenDatum):
    datum: GivenDatum
    factor: float

    def __init__(self, datum: GivenDatum, factor: float) -> None:
        vars(self).update(vars(datum), datum=datum, factor=factor)

    def expressions(self, points: FloatArray) -> list[Expression] | None:
        found = self.datum.expressions(points)
        return found and [self.factor * expression for expression in found]

    def __call__(self, points: FloatArray) -> FloatArray:
        return self.factor * self.datum(points)
