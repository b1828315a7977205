"""Curved domains and thin layers whose true errors are known without a second solve."""

from dataclasses import dataclass
from math import log, pi, sqrt

import numpy as np
from scipy.integrate import quad
from scipy.special import ive

import hpafem as hp
from benchmarks.samples import Samples
from hpafem.catalogue.entry import Entry, from_formulas
from hpafem.shapes import Circle

BORE = 0.3
# Each polygon's area, perimeter, and interior angles in right angles.
_POLYGONS = {
    "square": (hp.Mesh.rectangle, 1, 4, [1] * 4),
    "L-shape": (hp.Mesh.l_shape, 3, 8, [1] * 5 + [3]),
}


@dataclass(frozen=True)
class Layer(Entry):
    """-width² Δu + u = 1 with u = 0 on the boundary; `deficit` is the integral of 1 - u."""

    width: float = 0.0
    deficit: float = 0.0


def disc() -> Entry:
    """-Δu = 1 on the unit disc."""
    solution = from_formulas("(1 - x^2 - y^2)/4", "-x/2", "-y/2")
    return Entry("disc", "-Δu = 1", hp.Problem(_unit_disc(), 1), *solution, pi / 8)


def annulus() -> Entry:
    """Δu = 0, with u = 1 on the inner circle and 0 on the outer one."""
    mesh = hp.Mesh.from_shapes({"outer": Circle((0, 0), 1)}, holes={"inner": Circle((0, 0), BORE)})
    slopes = (f"{axis}/(x^2 + y^2)/log({BORE})" for axis in "xy")
    solution = from_formulas(f"log(x^2 + y^2)/(2*log({BORE}))", *slopes)
    problem = hp.Problem(mesh, dirichlet={"inner": 1, "outer": 0})
    return Entry("annulus", "Δu = 0", problem, *solution, -2 * pi / log(BORE))


def layer(domain: str, diffusion: float) -> Layer:
    """On the "square", the "L-shape" or the "disc", for a diffusion of at most 1e-4.

    A polygon's deficit is the Laplace transform of its heat content (van den Berg and
    Srisatkunarajah, Probab. Theory Related Fields 86, 1990), exact but for terms like
    exp(-1 / width).
    """
    width = sqrt(diffusion)
    if domain == "disc":
        mesh, area = _unit_disc(), pi
        deficit = 2 * pi * width * float(ive(1, 1 / width) / ive(0, 1 / width))
    else:
        build, area, perimeter, angles = _POLYGONS[domain]
        mesh = build()
        deficit = perimeter * width - diffusion * sum(_corner(k * pi / 2) for k in angles)
    problem = hp.Problem(mesh, 1, diffusion=diffusion, reaction=1)
    name = f"layer-{domain}"
    return Layer(name, "a layer", problem, energy=area - deficit, width=width, deficit=deficit)


def true_error(entry: Entry, samples: Samples) -> float:
    """The energy error of a function, for a `Layer` or for Poisson's equation.

    For a layer and any v that vanishes on the boundary, |u - v|² = |1 - v|² - deficit in the energy
    norm. So the quadrature need not resolve a layer that v has missed.
    """
    if isinstance(entry, Layer):
        density = (1 - samples.values) ** 2 + entry.width**2 * (samples.gradients**2).sum(axis=1)
        return sqrt((samples.weights * density).sum() - entry.deficit)
    assert entry.gradient is not None
    gaps = np.transpose(entry.gradient(*samples.points.T)) - samples.gradients
    return sqrt(samples.weights @ (gaps**2).sum(axis=1))


def _corner(angle: float) -> float:
    def integrand(s: float) -> float:
        return float(4 * np.sinh((pi - angle) * s) / (np.sinh(pi * s) * np.cosh(angle * s)))

    return float(quad(integrand, 0, 40, epsabs=1e-13)[0])


def _unit_disc() -> hp.Mesh:
    return hp.Mesh.from_shapes({"disc": Circle((0, 0), 1)})
