"""Problems on (0, 1). All but the last have u = 0 at both ends, as in the paper."""

from functools import partial
from math import atan, e, pi, sqrt, tanh

from hpafem.catalogue.entry import Builder, Entry, from_formulas
from hpafem.catalogue.lacunary import lacunary_polynomial
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem

_RTOL = 1e-8


def _sine(waves: int, name: str) -> Entry:
    k = waves * pi
    problem = Problem(Mesh.interval(0, 1), f"{k * k}*sin({k}*x)")
    known = from_formulas(f"sin({k}*x)", f"{k}*cos({k}*x)")
    factor = "" if waves == 1 else f"{waves} "
    return Entry(name, f"u = sin({factor}pi x)", problem, *known, k * k / 2, _RTOL)


def _power(alpha: float, name: str) -> Entry:
    # -u'' is not square integrable for alpha <= 3/2, so the load is given as a flux.
    slope = f"{alpha}*x^({alpha} - 1)"
    problem = Problem(Mesh.interval(0, 1), flux_source=f"-{slope}")
    known = from_formulas(f"x^{alpha} - x", f"{slope} - 1")
    energy = (alpha - 1) ** 2 / (2 * alpha - 1)
    return Entry(name, f"u = x^{alpha} - x, singular at 0", problem, *known, energy, _RTOL)


def _interior_singularity(name: str) -> Entry:
    start, rise = (1 / 3) ** 1.5, (2 / 3) ** 1.5 - (1 / 3) ** 1.5
    slope = "1.5*sign(x - 1/3)*sqrt(abs(x - 1/3))"
    problem = Problem(Mesh.interval(0, 1), flux_source=f"-{slope}")
    known = from_formulas(f"abs(x - 1/3)^1.5 - {start} - {rise}*x", f"{slope} - {rise}")
    description = "u = |x - 1/3|^1.5 less a line, singular where no bisection falls"
    return Entry(name, description, problem, *known, 5 / 8 - rise**2, _RTOL)


def _layer(exponent: int, name: str) -> Entry:
    diffusion = 10.0**-exponent
    width = sqrt(diffusion)
    left, right, scale = f"(-x/{width})", f"((x - 1)/{width})", f"(1 + exp(-1/{width}))"
    known = from_formulas(
        f"expm1{left}*expm1{right}/{scale}", f"(exp{left} - exp{right})/({width}*{scale})"
    )
    problem = Problem(Mesh.interval(0, 1), 1, diffusion=diffusion, reaction=1)
    description = f"-1e-{exponent} u'' + u = 1, with a layer at each end"
    return Entry(name, description, problem, *known, 1 - 2 * width * tanh(0.5 / width), _RTOL)


def _front(name: str) -> Entry:
    start, end = -40, 60
    rise, s = atan(end) - atan(start), "(100*x - 40)"
    problem = Problem(Mesh.interval(0, 1), f"2e4*{s}/(1 + {s}^2)^2")
    known = from_formulas(f"atan{s} - atan({start}) - {rise}*x", f"100/(1 + {s}^2) - {rise}")
    energy = 50 * (rise + end / (1 + end**2) - start / (1 + start**2)) - rise**2
    return Entry(name, "u = atan(100 (x - 0.4)) less a line", problem, *known, energy, _RTOL)


def _variable(name: str) -> Entry:
    source = "(pi^2*(1 + x^2) + exp(x))*sin(pi*x) - 2*pi*x*cos(pi*x)"
    problem = Problem(Mesh.interval(0, 1), source, diffusion="1 + x^2", reaction="exp(x)")
    known = from_formulas("sin(pi*x)", "pi*cos(pi*x)")
    energy = 2 * pi**2 / 3 + 1 / 4 + 2 * pi**2 * (e - 1) / (1 + 4 * pi**2)
    description = "diffusion 1 + x^2, reaction exp(x), u = sin(pi x)"
    return Entry(name, description, problem, *known, energy, _RTOL)


def _jump(name: str) -> Entry:
    # The flux is cos(pi x) + shift, with the shift that makes u vanish at both ends.
    node, wave = 0.3, (1 + sqrt(5)) / (4 * pi)  # sin(pi node) / pi
    shift = -0.99 * wave / (node + (1 - node) / 100)
    mesh = Mesh.interval(0, node, 1)
    problem = Problem(mesh, "pi*sin(pi*x)", diffusion={"1": 1, "2": 100})
    known = from_formulas(
        f"where(x < {node}, sin(pi*x)/pi + {shift}*x, (sin(pi*x)/pi + {shift}*(x - 1))/100)",
        f"(cos(pi*x) + {shift})/where(x < {node}, 1, 100)",
    )
    description = "diffusion jumps from 1 to 100 at the root node 0.3"
    return Entry(name, description, problem, *known, None, _RTOL)


def _lacunary(name: str) -> Entry:
    slope = lacunary_polynomial(4)
    problem = Problem(Mesh.interval(0, 1), -slope.deriv())
    description = "u' is the lacunary polynomial of degree 16 (the paper's Example 1)"
    return Entry(name, description, problem, slope.integ(lbnd=0), slope, 1.0, _RTOL)


def _robin(name: str) -> Entry:
    problem = Problem(
        Mesh.interval(0, 1),
        "-3*exp(2*x)",
        reaction=1,
        neumann={"left": -2},
        robin={"right": (3, "5*exp(2)")},
    )
    known = from_formulas("exp(2*x)", "2*exp(2*x)")
    description = "u = exp(2 x), with a reaction, a Neumann end and a Robin end"
    return Entry(name, description, problem, *known, 5 * (e**4 - 1) / 4 + 3 * e**4, _RTOL)


BUILDERS: dict[str, Builder] = {
    "smooth-1d": partial(_sine, 1),
    **{f"power-{alpha}": partial(_power, alpha) for alpha in (0.6, 0.7, 1.5)},
    "interior-singularity": _interior_singularity,
    **{f"layer-1e-{exponent}": partial(_layer, exponent) for exponent in (2, 4, 6, 8)},
    "front": _front,
    "oscillating": partial(_sine, 40),
    "variable-1d": _variable,
    "jump-1d": _jump,
    "lacunary": _lacunary,
    "robin-1d": _robin,
}
