"""Exact solutions as formulas with their derivatives, and Gauss rules; nothing here uses hpafem."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import roots_legendre

_POINTS, _ANGLES, _LAYERS = 40, 160, 20
# The distance from a fan's apex is t to this power, which smooths a logarithm there.
_GRADING = 4
_NAMES = {name: getattr(np, name) for name in ("exp", "sin", "cos", "log", "pi")}
_NAMES["atan2"] = np.arctan2


@dataclass(frozen=True)
class Jet:
    """The formulas of a function and of its derivatives."""

    value: str
    x: str = "0"
    y: str = "0"
    xx: str = "0"
    xy: str = "0"
    yy: str = "0"

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(*map(plus, vars(self).values(), vars(other).values()))

    def __mul__(self, other: "Jet") -> "Jet":
        a, b = self, other
        return Jet(
            times(a.value, b.value),
            dot((a.x, a.value), (b.value, b.x)),
            dot((a.y, a.value), (b.value, b.y)),
            dot((a.xx, times(2, a.x), a.value), (b.value, b.x, b.xx)),
            dot((a.xy, a.x, a.y, a.value), (b.value, b.y, b.x, b.xy)),
            dot((a.yy, times(2, a.y), a.value), (b.value, b.y, b.yy)),
        )


def plus(*terms: Any) -> str:
    return " + ".join(f"({term})" for term in terms if term not in (0, "0")) or "0"


def times(*factors: Any) -> str:
    return "0" if {0, "0"} & {*factors} else "*".join(f"({factor})" for factor in factors)


def dot(first: Any, second: Any) -> str:
    return plus(*map(times, first, second))


def wave(height: float, growth: Any, numbers: Any, phase: float) -> Jet:
    """height exp(growth . (x, y)) cos(numbers . (x, y) + phase)."""
    size, angle = f"{height}*exp({dot(growth, 'xy')})", plus(dot(numbers, "xy"), phase)
    cos, sin = f"cos({angle})", f"-sin({angle})"
    (p, q), (k, m) = growth, numbers
    bends = (times(-1, a, b, cos) for a, b in ((k, k), (k, m), (m, m)))
    rises = (times(*factors, size) for factors in ((p,), (q,), (p, p), (p, q), (q, q)))
    return Jet(size, *rises) * Jet(cos, times(k, sin), times(m, sin), *bends)


def power(exponent: float) -> Jet:
    """Of x."""
    a = exponent
    return Jet(f"x**{a}", f"{a}*x**{a - 1}", xx=f"{a * (a - 1)}*x**{a - 2}")


def logarithm(x: float, y: float) -> Jet:
    """log r about (x, y). Being harmonic, it is given without second derivatives."""
    square = f"((x - {x})**2 + (y - {y})**2)"
    return Jet(f"log{square}/2", f"(x - {x})/{square}", f"(y - {y})/{square}")


# Harmonic too.
ANGLE = Jet("atan2(y, x)", "-y/(x**2 + y**2)", "x/(x**2 + y**2)")


@dataclass(frozen=True, eq=False)
class Rule:
    """Points (n, 2) and weights (n,), in extended precision where the machine has it."""

    points: Any
    weights: Any

    def terms(self, formula: str) -> Any:
        """Their sum is the integral."""
        x, y = np.asarray(self.points, np.longdouble).T
        return eval(formula, {"x": x, "y": y, **_NAMES}) * np.asarray(self.weights, np.longdouble)


def point(x: float, y: float = 0.0) -> Rule:
    return Rule([(x, y)], [1.0])


def segment(start: Any, end: Any) -> Rule:
    t, weights = _gauss()
    step = np.subtract(end, start, dtype=np.longdouble)
    return Rule(start + t[:, None] * step, weights * np.hypot(*step))


def graded(end: float) -> Rule:
    """On (0, end), in pieces that shrink towards 0, where a power of x may be singular."""
    cuts = [*(end * 0.25 ** np.arange(_LAYERS)), 0]
    rules = [segment((a, 0), (b, 0)) for a, b in pairwise(cuts)]
    return Rule(np.vstack([r.points for r in rules]), np.hstack([r.weights for r in rules]))


def fan(apex: Any, corners: Any) -> Rule:
    """On the triangles from the apex to each side of a polygon."""
    (t, weights), points, shares = _gauss(), [], []
    spokes = np.subtract(corners, apex, dtype=np.longdouble)
    for a, b in zip(spokes, np.roll(spokes, -1, axis=0)):
        if area := a[0] * b[1] - a[1] * b[0]:
            points.append(apex + np.multiply.outer(t**_GRADING, a + t[:, None] * (b - a)))
            shares.append(area * np.outer(_GRADING * t ** (2 * _GRADING - 1) * weights, weights))
    return Rule(np.reshape(points, (-1, 2)), np.ravel(shares))


def circle(radius: Any) -> Rule:
    turn = 8 * np.arctan(np.longdouble(1))
    angles = turn * np.arange(_ANGLES) / _ANGLES
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return Rule(points, np.full(_ANGLES, turn * radius / _ANGLES))


def ring(inner: float, outer: float) -> Rule:
    radii, unit = segment((inner, 0), (outer, 0)), circle(1)
    r = radii.points[:, 0]
    points = np.multiply.outer(r, unit.points).reshape(-1, 2)
    return Rule(points, np.outer(r * radii.weights, unit.weights).ravel())


@cache
def _gauss() -> tuple[Any, Any]:
    """On (0, 1); Newton's method takes SciPy's points to extended precision."""
    t = roots_legendre(_POINTS)[0].astype(np.longdouble)
    for _ in range(2):
        lower, value = np.ones_like(t), t
        for n in range(2, _POINTS + 1):
            lower, value = value, ((2 * n - 1) * t * value - (n - 1) * lower) / n
        slope = _POINTS * (lower - t * value) / (1 - t**2)
        t = t - value / slope
    return (t + 1) / 2, 1 / ((1 - t**2) * slope**2)
