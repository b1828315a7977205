"""A problem made from its solution, and random quantities of it with their true values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

import hpafem as hp
from hpafem.quantities import Energy, Flux, Integral, Mean, Value
from verification.quantities.exact import Jet, Rule, dot, plus, point, times, wave

KINDS = ("Energy", "Flux", "Integral", "Mean", "Value")


@dataclass(frozen=True, eq=False)
class Region:
    """The diffusion is `scale` times the constant `tensor`."""

    name: str | None
    rule: Rule
    u: Jet
    scale: Jet
    tensor: Any = ((1, 0), (0, 1))
    reaction: str = "0"

    @property
    def direction(self) -> list[str]:
        return [dot(row, (self.u.x, self.u.y)) for row in self.tensor]

    def flux(self, along: Any) -> str:
        return times(self.scale.value, dot(self.direction, along))

    @property
    def source(self) -> str:
        u, scale = self.u, self.scale
        bending = dot((*self.tensor[0], *self.tensor[1]), (u.xx, u.xy, u.xy, u.yy))
        divergence = plus(times(scale.value, bending), dot(self.direction, (scale.x, scale.y)))
        return plus(times(-1, divergence), times(self.reaction, u.value))

    @property
    def diffusion(self) -> Any:
        if self.tensor == Region.tensor:
            return self.scale.value
        return [[times(self.scale.value, entry) for entry in row] for row in self.tensor]

    @property
    def energy(self) -> str:
        u = self.u
        return plus(self.flux((u.x, u.y)), times(self.reaction, u.value, u.value))


@dataclass(frozen=True, eq=False)
class Side:
    """A boundary or inner line. `condition` is a keyword of `Problem`; `c` is Robin's."""

    name: str
    rule: Rule
    u: str
    flux: str
    condition: str
    c: str = "0"
    has_flux: bool = True

    @property
    def datum(self) -> Any:
        if self.condition == "floating":
            return float(self.rule.terms(self.flux).sum())
        robin = self.c, plus(self.flux, times(self.c, self.u))
        return {"dirichlet": self.u, "neumann": self.flux, "robin": robin}[self.condition]


@dataclass(frozen=True, eq=False)
class Known:
    """`probes` are points with the formula of u there; `extras` are further keywords."""

    mesh: hp.Mesh
    regions: list[Region]
    sides: list[Side]
    probes: list[tuple[Any, str]]
    extras: dict[str, Any] = field(default_factory=dict)
    has_energy: bool = True

    def problem(self) -> hp.Problem:
        data = dict(self.extras)
        for name in ("source", "diffusion", "reaction"):
            pieces = {region.name: getattr(region, name) for region in self.regions}
            data[name] = pieces.get(None, pieces)
        for side in self.sides:
            if side.condition != "periodic":
                data.setdefault(side.condition, {})[side.name] = side.datum
        return hp.Problem(self.mesh, **data)

    def quantities(self, count: int, rng: np.random.Generator) -> dict[Any, Any]:
        """Different ones, each with the terms whose sum is its true value."""
        found: dict[Any, Any] = {}
        kinds = [kind for kind in KINDS if self.has_energy or kind != "Energy"]
        while len(found) < count:
            for kind in rng.permutation(kinds):
                quantity, terms = self._draw(kind, rng)
                if len(found) < count:
                    found[quantity] = terms
        return found

    def _draw(self, kind: str, rng: np.random.Generator) -> tuple[Any, Any]:
        if kind == "Energy":
            robin = [(s.rule, times(s.c, s.u, s.u)) for s in self.sides]
            return Energy(), _terms([(r.rule, r.energy) for r in self.regions] + robin)
        if kind == "Flux":
            side = pick(rng, [side for side in self.sides if side.has_flux])
            return Flux(side.name), side.rule.terms(side.flux)
        if kind == "Value":
            place, u = pick(rng, self.probes)
            return Value(*map(float, place)), point(*place).terms(u)
        # Where a region and its outline share a name, it means the region.
        areas = {region.name: [(region.rule, region.u.value)] for region in self.regions}
        areas[None] = [(region.rule, region.u.value) for region in self.regions]
        lines = {s.name: [(s.rule, s.u)] for s in self.sides if s.name not in areas}
        name, parts = pick(rng, [*pick(rng, [areas, lines or areas]).items()])
        if kind == "Mean":
            measure = _terms([(rule, "1") for rule, _ in parts]).sum()
            return Mean(name), _terms(parts) / measure
        is_seam = any(s.name == name and s.condition == "periodic" for s in self.sides)
        weight = "2.5" if is_seam else random_wave(rng, self.mesh.dimension, 4).value
        return Integral(name, weight), _terms([(rule, times(weight, u)) for rule, u in parts])


def pick(rng: np.random.Generator, choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def number(rng: np.random.Generator, low: float, high: float) -> float:
    """A multiple of 1/1024, so that formulas multiply a few of them without rounding."""
    return round(1024 * rng.uniform(low, high)) / 1024


def random_wave(rng: np.random.Generator, dimension: int, fastest: float) -> Jet:
    growth, numbers = (
        [number(rng, -top, top) * (axis < dimension) for axis in (0, 1)] for top in (1, fastest)
    )
    return wave(number(rng, 0.5, 2), growth, numbers, number(rng, 0, 6))


def _terms(integrals: list[tuple[Rule, str]]) -> Any:
    return np.concatenate([rule.terms(formula) for rule, formula in integrals])
