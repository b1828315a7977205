"""The scalar, coercive problems of W. F. Mitchell, "A collection of 2D elliptic problems for
testing adaptive algorithms" (NISTIR 7668), by their numbers there.
"""

from dataclasses import replace
from functools import partial
from math import asinh, pi, sqrt, tan
from typing import Any

import numpy as np

from hpafem.catalogue import terms
from hpafem.catalogue.entry import Builder, Entry, from_formulas
from hpafem.mesh import shapes
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem


def _analytic(name: str) -> Entry:
    bump, slope = "(4*t*(1 - t))^10", "40*(1 - 2*t)*(4*t*(1 - t))^9"
    load = "(80*(4*t*(1 - t))^9 - 1440*(1 - 2*t)^2*(4*t*(1 - t))^8)"
    along_x = terms.formula_term(*(part.replace("t", "x") for part in (bump, slope, "0", load)))
    along_y = terms.formula_term(*(part.replace("t", "y") for part in (bump, "0", slope, load)))
    description = "u = (16 x (1 - x) y (1 - y))^10"
    return (along_x * along_y).entry(name, description, Mesh.rectangle(), 0, 3.2668599595149824)


def _corner(eighths: int, energy: float, name: str) -> Entry:
    solution, mesh = terms.corner(eighths), Mesh(**shapes.sector(eighths))
    dirichlet = {"reentrant": 0, "outer": solution.value}
    description = f"a re-entrant corner of {45 * eighths} degrees"
    return solution.entry(name, description, mesh, dirichlet, energy)


def _peak(sharpness: float, centre: tuple[float, float], name: str) -> Entry:
    description = f"the peak exp(-{sharpness:g} d^2) at {centre}"
    return terms.peak(sharpness, centre).entry(name, description, Mesh.rectangle(), energy=pi)


def _battery(name: str) -> Entry:
    x, y = [0, 6.1, 6.5, 8, 8.4], [0, 0.8, 1.6, 3.6, 18.8, 21.2, 23.2, 24]
    rows = "1111", "5451", "2451", "3451", "2451", "5551", "1111"  # from the bottom up
    layout = np.array([list(row) for row in rows])
    materials = {  # diffusion along x and along y, source
        "1": (25, 25, 0),
        "2": (7, 0.8, 1),
        "3": (5, 0.0001, 1),
        "4": (0.2, 0.2, 0),
        "5": (0.05, 0.05, 0),
    }

    def holds(material: str, at_x: Any, at_y: Any) -> Any:
        return layout[np.searchsorted(y, at_y) - 1, np.searchsorted(x, at_x) - 1] == material

    # The two long blocks are cut evenly, so that no root triangle is a sliver.
    grid = shapes.grid(
        np.union1d(x, np.linspace(0, 6.1, 5)), np.union1d(y, np.linspace(3.6, 18.8, 9))
    )
    problem = Problem(
        Mesh(**grid, regions={material: partial(holds, material) for material in materials}),
        source={material: f for material, (_, _, f) in materials.items()},
        diffusion={material: [[p, 0], [0, q]] for material, (p, q, _) in materials.items()},
        robin={"left": (0, 0), "top": (1, 3), "right": (2, 2), "bottom": (3, 1)},
    )
    return Entry(name, "a battery of five materials, two of them anisotropic", problem, rtol=1e-2)


def _boundary_line(name: str) -> Entry:
    exact, gradient = from_formulas("abs(x)^0.6", "0.6*x^-0.4", "0")
    problem = Problem(Mesh.rectangle(), flux_source=("-0.6*x^-0.4", 0), dirichlet=exact)
    return Entry(name, "u = x^0.6, singular along a side", problem, exact, gradient, 1.8, 0.5)


def _wave_front(
    steepness: float,
    centre: tuple[float, float],
    radius: float,
    energy: float,
    rtol: float,
    name: str,
) -> Entry:
    inside = min(centre) >= 0 and max(centre) <= 1
    solution = terms.wave_front(steepness, centre, radius, has_tip=inside)
    description = f"the wave front atan({steepness} (d - {radius})) round {centre}"
    return solution.entry(name, description, Mesh.rectangle(), energy=energy, rtol=rtol)


def _interior_line(power: float, tilt: float, rtol: float, name: str) -> Entry:
    ramp = f"max(x - {tilt}*(y + 1), 0)"
    slope = f"{power}*{ramp}^({power} - 1)"
    load = f"-{power * (power - 1) * (1 + tilt**2)}*{ramp}^({power} - 2)"
    kink = terms.formula_term(f"{ramp}^{power}", slope, f"-{tilt}*{slope}", load)
    if power <= 1.5:
        gradient = kink.gradient
        kink = replace(kink, source=None, flux=lambda x, y: np.negative(gradient(x, y)))
    wave = terms.formula_term("cos(pi*y/2)", "0", "-pi/2*sin(pi*y/2)", "pi^2/4*cos(pi*y/2)")
    description = f"a power {power} of the distance to the line x = {tilt} (y + 1)"
    return (wave + kink).entry(name, description, Mesh.rectangle(-1, 1, -1, 1), rtol=rtol)


def _kellogg(name: str) -> Entry:
    tau, rho = 0.1, pi / 4
    sigma = pi / 4 - pi / (2 * tau)
    amplitudes = np.cos(tau * np.array([pi / 2 - sigma, rho, sigma, pi / 2 - rho]))
    shifts = np.array([pi / 2 - rho, pi - sigma, pi + rho, 3 * pi / 2 + sigma])

    def polar(x: Any, y: Any) -> tuple[Any, Any, Any, Any]:
        # The quadrant comes from signs, which stay right however near the axis a point is.
        left, below = np.less(x, 0), np.less(y, 0)
        quadrant = 2 * below + (left ^ below)
        angle = np.mod(np.arctan2(y, x) - (quadrant - 1) * pi / 2, 2 * pi) + (quadrant - 1) * pi / 2
        amplitude, shift = np.choose(quadrant, amplitudes), np.choose(quadrant, shifts)
        return amplitude, np.hypot(x, y), angle, tau * (angle - shift)

    def exact(x: Any, y: Any) -> Any:
        amplitude, radius, _, phase = polar(x, y)
        return amplitude * radius**tau * np.cos(phase)

    def gradient(x: Any, y: Any) -> Any:
        amplitude, radius, angle, phase = polar(x, y)
        size = amplitude * tau * radius ** (tau - 1)
        return size * np.cos(angle - phase), size * np.sin(angle - phase)

    regions = {"stiff": lambda x, y: x * y > 0, "soft": lambda x, y: x * y < 0}
    problem = Problem(
        Mesh(**shapes.grid([-1, 0, 1], [-1, 0, 1]), regions=regions),
        diffusion={"stiff": tan(pi * tau / 4) ** -2, "soft": 1},
        dirichlet=exact,
    )
    description = "Kellogg's chessboard, where u grows like r^0.1"
    return Entry(name, description, problem, exact, gradient, 0.31923804457854253, 1e-3)


def _multiple(name: str) -> Entry:
    layer = "exp(-100*(1 + y))"
    solution = (
        terms.corner(6)
        + terms.wave_front(200, (0, -0.75), 0.75, has_tip=True)
        + terms.peak(1000, (-sqrt(5) / 4, -0.25))
        + terms.formula_term(layer, "0", f"-100*{layer}", f"-1e4*{layer}")
    )
    description = "a corner, a wave front, a peak and a layer on the L-shape"
    return solution.entry(name, description, Mesh.l_shape(), rtol=1e-3)


BUILDERS: dict[str, Builder] = {
    "nist-1": _analytic,
    "nist-2-225": partial(_corner, 5, 1.8989085196057181),
    "nist-2-270": partial(_corner, 6, 1.8362266618751626),
    "nist-2-315": partial(_corner, 7, 1.7936005455980827),
    "nist-2-360": partial(_corner, 8, 2 * asinh(1)),
    "nist-4-mild": partial(_peak, 1e3, (0.5, 0.5)),
    "nist-4-sharp": partial(_peak, 1e5, (0.51, 0.117)),
    "nist-5": _battery,
    "nist-7": _boundary_line,
    "nist-9-mild": partial(_wave_front, 20, (-0.05, -0.05), 0.7, 31.38152091740449, 1e-6),
    "nist-9-steep": partial(_wave_front, 1000, (-0.05, -0.05), 0.7, 1569.9672507278728, 1e-3),
    "nist-9-asymmetric": partial(_wave_front, 1000, (1.5, 0.25), 0.92, 1775.0637241753691, 1e-3),
    "nist-9-well": partial(_wave_front, 50, (0.5, 0.5), 0.25, 123.35430268684718, 1e-6),
    "nist-10-mild": partial(_interior_line, 2.5, 0, 1e-5),
    "nist-10-strong": partial(_interior_line, 1.1, 0, 1e-2),
    "nist-10-slanted": partial(_interior_line, 1.5, 0.6, 1e-3),
    "nist-11": _kellogg,
    "nist-12": _multiple,
}
