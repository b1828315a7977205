"""The gallery's answers from closed forms and series, without finite elements."""

from math import comb, gamma, pi

import numpy as np
from scipy.special import ellipk

TERMS = 60


def square_coax_capacitance(core, shield):
    """Per unit permittivity, by Bowman's conformal map of an eighth of the cross-section."""
    nome, n = np.exp(-pi * (shield + core) / (shield - core)), np.arange(-TERMS, TERMS)
    small = (np.sum(nome ** (n + 0.5) ** 2) / np.sum(nome ** (n**2))) ** 2
    large = np.sqrt(1 - small**2)
    parameter = ((large - small) / (large + small)) ** 4
    return 8 * ellipk(parameter) / ellipk(1 - parameter)


def torsion_constant(radius, bore, offset):
    """The stress function is Re f - |z|²/2, with f a series in z and 1/(z - offset).

    The bore's flux condition says that f has no logarithm. The trapezoid rule on the circles gives
    the integral of f, as that of f conj(z) dz / 2i.
    """
    turn, n = np.exp(2j * pi * np.arange(8 * TERMS) / (8 * TERMS)), np.arange(TERMS)
    z = np.concatenate([radius * turn, offset + bore * turn])
    dz = np.concatenate([radius * turn, -bore * turn]) * 2j * pi / len(turn)
    on_bore = np.repeat([0, 1], len(turn))
    basis = np.hstack([(z[:, None] / radius) ** n, (bore / (z[:, None] - offset)) ** (n + 1)])
    system = np.column_stack([basis.real, -on_bore])
    fit = np.linalg.lstsq(system, abs(z) ** 2 / 2)[0]
    assert abs(system @ fit - abs(z) ** 2 / 2).max() < 1e-13 * radius**2
    harmonic = (np.sum(basis @ fit[:-1] * z.conj() * dz) / 2j).real
    polar_moment = pi * (radius**4 - bore**4) / 2 - pi * (bore * offset) ** 2
    return 2 * harmonic - polar_moment + 2 * pi * bore**2 * fit[-1]


def aquifer_green(point, well, length, width):
    """The Green's function of a strip with zero sides, mirrored in y = 0 and y = width."""
    shifts = 2 * width * np.arange(-TERMS, TERMS)
    images = np.concatenate([shifts + well[1], shifts - well[1]])
    along = np.cosh(pi * (point[1] - images) / length)
    far, near = (np.cos(pi * (point[0] + x) / length) for x in (well[0], -well[0]))
    return np.sum(np.log((along - far) / (along - near))) / (4 * pi)


def square_array_conductivity(contrast, fraction):
    """Rayleigh's multipole method (1892); the lattice sums by Weierstrass's recurrence."""
    c = {2: 3 * gamma(0.25) ** 8 / (960 * pi**2), 3: 0}
    for n in range(4, TERMS):
        c[n] = 3 * sum(c[m] * c[n - m] for m in range(2, n - 1)) / ((2 * n + 1) * (n - 3))
    sums = {2: pi} | {2 * n: value / (2 * n - 1) for n, value in c.items()}
    odd, radius = range(1, TERMS, 2), np.sqrt(fraction / pi)
    coupling = [[comb(n + m - 1, n) * sums[n + m] * radius ** (n + m) for m in odd] for n in odd]
    unit = np.eye(len(odd))
    poles = np.linalg.solve(unit * (contrast + 1) / (contrast - 1) - coupling, unit[0])
    return 1 + 2 * fraction * poles[0]
