"""Poisson's equation in 2D with u = 0 on the boundary: the paper's class."""

from functools import partial
from math import pi

from hpafem.catalogue import terms
from hpafem.catalogue.entry import Builder, Entry
from hpafem.mesh import shapes
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem


def _sines() -> terms.Term:
    value = "sin(pi*x)*sin(pi*y)"
    return terms.formula_term(
        value, "pi*cos(pi*x)*sin(pi*y)", "pi*sin(pi*x)*cos(pi*y)", f"2*pi^2*{value}"
    )


def _square(name: str) -> Entry:
    # The energy is the sum of a Fourier series.
    problem = Problem(Mesh.rectangle(), 1)
    return Entry(name, "f = 1 on the unit square", problem, energy=0.0351442537387884289)


def _smooth_square(name: str) -> Entry:
    description = "u = sin(pi x) sin(pi y) on the unit square"
    return _sines().entry(name, description, Mesh.rectangle(), 0, pi**2 / 2, 1e-8)


def _peaked_square(name: str) -> Entry:
    description = "u = sin(pi x) sin(pi y) exp(-200 d^2), centred at (0.4, 0.55)"
    return (_sines() * terms.peak(200, (0.4, 0.55))).entry(name, description, Mesh.rectangle(), 0)


def _l_shape(name: str) -> Entry:
    # The energy is a computed reference value, good to about 1e-13.
    return Entry(name, "f = 1 on the L-shape", Problem(Mesh.l_shape(), 1), energy=0.21407580268653)


def _slit(name: str) -> Entry:
    problem = Problem(Mesh(**shapes.sector(8)), 1)
    return Entry(name, "f = 1 on (-1, 1)^2 slit along the positive x axis", problem)


def _singular(eighths: int, description: str, name: str) -> Entry:
    solution, mesh = terms.corner_in_square(eighths), Mesh(**shapes.sector(eighths))
    return solution.entry(name, f"u = (1 - x^2) (1 - y^2) {description}", mesh, 0)


BUILDERS: dict[str, Builder] = {
    "square": _square,
    "smooth-square": _smooth_square,
    "peaked-square": _peaked_square,
    "l-shape": _l_shape,
    "l-shape-singular": partial(_singular, 6, "r^(2/3) sin(2 theta/3) on the L-shape"),
    "slit": _slit,
    "slit-singular": partial(_singular, 8, "r^(1/2) sin(theta/2) on the slit square"),
}
