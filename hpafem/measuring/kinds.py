"""The quantities that can be measured."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Energy:
    """a(u, u), with the reaction and Robin terms."""


@dataclass(frozen=True)
class Flux:
    """The integral of flux.n over a named boundary, as in the Neumann condition.

    On an inner line it is that of both sides together.
    """

    name: str | int


@dataclass(frozen=True)
class Integral:
    """The integral of `weight`, a datum, times u over a region, a boundary or the domain."""

    name: str | int | None = None
    weight: Any = 1


@dataclass(frozen=True)
class Mean:
    """The mean of u over a region, a boundary or the domain."""

    name: str | int | None = None


@dataclass(frozen=True)
class Value:
    """u at a point."""

    x: float
    y: float | None = None


Quantity = Energy | Flux | Integral | Mean | Value
