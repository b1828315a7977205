"""Functions of (x, y) with known derivatives, from which 2D solutions are put together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.catalogue.entry import Entry, from_formulas
from hpafem.formulas.formula import Formula
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem

Function = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Term:
    """u, its gradient, and -Δu = source + div flux. No source, or no flux, stands for 0.

    The flux carries whatever part of Δu is not square integrable.
    """

    value: Function
    gradient: Function
    source: Function | None = None
    flux: Function | None = None

    def __add__(self, other: "Term") -> "Term":
        def add(first: Any, second: Any) -> Any:
            if first is None or second is None:
                return first or second
            return lambda x, y: np.add(first(x, y), second(x, y))

        return Term(*map(add, vars(self).values(), vars(other).values()))

    def __mul__(self, other: "Term") -> "Term":
        """The product of two terms that have no flux."""

        def gradient(x: Any, y: Any) -> Any:
            return sum(a.value(x, y) * np.array(b.gradient(x, y)) for a, b in orders)

        def source(x: Any, y: Any) -> Any:
            mixed = np.multiply(self.gradient(x, y), other.gradient(x, y)).sum(axis=0)
            return sum(a.value(x, y) * b.source(x, y) for a, b in orders if b.source) - 2 * mixed

        orders = (self, other), (other, self)
        return Term(lambda x, y: self.value(x, y) * other.value(x, y), gradient, source)

    def entry(
        self,
        name: str,
        description: str,
        mesh: Mesh,
        dirichlet: Any = None,
        energy: float | None = None,
        rtol: float = 1e-6,
    ) -> Entry:
        """Poisson's equation for this solution; by default the Dirichlet data are its values."""
        dirichlet = self.value if dirichlet is None else dirichlet
        problem = Problem(mesh, self.source or 0, self.flux or 0, dirichlet=dirichlet)
        return Entry(
            name,
            description,
            problem,
            self.value,
            lambda x, y: (*self.gradient(x, y),),
            energy,
            rtol,
        )


def formula_term(value: str, along_x: str, along_y: str, source: str) -> Term:
    """A term from the formulas for u, its two derivatives and -Δu."""
    return Term(*from_formulas(value, along_x, along_y), Formula(source, 2))


def polar_angle(x: Any, y: Any, start: float = 0.0) -> FloatArray:
    """The angle in [start, start + 2 pi], for -pi <= start <= 0."""
    angle = np.arctan2(y, x)
    return np.where(angle < start, angle + 2 * np.pi, angle)


def corner(eighths: int) -> Term:
    """The harmonic r^a sin(a theta) that vanishes on both sides of the angle eighths * pi / 4."""
    power, cut = 4 / eighths, _cut(eighths)

    def value(x: Any, y: Any) -> Any:
        return np.hypot(x, y) ** power * np.sin(power * polar_angle(x, y, cut))

    def gradient(x: Any, y: Any) -> Any:
        angle = (power - 1) * polar_angle(x, y, cut)
        return power * np.hypot(x, y) ** (power - 1) * np.array([np.sin(angle), np.cos(angle)])

    return Term(value, gradient)


def corner_in_square(eighths: int) -> Term:
    """`corner` times (1 - x^2) (1 - y^2)."""
    bubble = formula_term(
        "(1 - x^2)*(1 - y^2)", "-2*x*(1 - y^2)", "-2*y*(1 - x^2)", "4 - 2*x^2 - 2*y^2"
    )
    power = 4 / eighths

    def source(x: Any, y: Any) -> Any:
        # In polar form, so that no factor is infinite at the corner.
        angle = polar_angle(x, y, _cut(eighths))
        turn = (power - 1) * angle
        mixed = (1 - y**2) * np.cos(angle) * np.sin(turn) + (1 - x**2) * np.sin(angle) * np.cos(
            turn
        )
        plain = (4 - 2 * x**2 - 2 * y**2) * np.sin(power * angle)
        return np.hypot(x, y) ** power * (plain + 4 * power * mixed)

    return replace(bubble * corner(eighths), source=source)


def _cut(eighths: int) -> float:
    """It halves the missing wedge, so points a rounding error outside are on the right branch."""
    return (eighths - 8) * np.pi / 8


def peak(sharpness: float, centre: tuple[float, float]) -> Term:
    """exp(-sharpness d^2), with d the distance to the centre."""
    dx, dy = f"(x - {centre[0]})", f"(y - {centre[1]})"
    exponent = f"{sharpness}*({dx}^2 + {dy}^2)"
    value = f"exp(-{exponent})"
    along_x, along_y = (f"-2*{sharpness}*{offset}*{value}" for offset in (dx, dy))
    return formula_term(value, along_x, along_y, f"4*{sharpness}*(1 - {exponent})*{value}")


def wave_front(
    steepness: float, centre: tuple[float, float], radius: float, *, has_tip: bool
) -> Term:
    """atan(steepness (d - radius)), which has the tip of a cone at d = 0.

    There Δu grows like 1 / d; if the domain has the tip, the cone's load is given as a flux.
    """
    tip_slope = steepness / (1 + (steepness * radius) ** 2)

    def distance(x: Any, y: Any) -> Any:
        return np.hypot(x - centre[0], y - centre[1])

    def outward(x: Any, y: Any) -> Any:
        d = distance(x, y)
        with np.errstate(invalid="ignore"):
            return np.array([np.where(d, along / d, 0) for along in (x - centre[0], y - centre[1])])

    def phase(x: Any, y: Any) -> Any:
        return steepness * (distance(x, y) - radius)

    def source(x: Any, y: Any) -> Any:
        d, s = distance(x, y), phase(x, y)
        # (u_d - tip_slope) / d, or u_d / d, times 1 + s^2.
        bend = tip_slope * steepness**2 * (2 * radius - d) if has_tip else steepness / d
        return (2 * steepness**2 * s / (1 + s**2) - bend) / (1 + s**2)

    return Term(
        lambda x, y: np.arctan(phase(x, y)),
        lambda x, y: steepness / (1 + phase(x, y) ** 2) * outward(x, y),
        source,
        (lambda x, y: -tip_slope * outward(x, y)) if has_tip else None,
    )
