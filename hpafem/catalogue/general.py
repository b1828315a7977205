"""2D problems with coefficients, natural boundary conditions or a hole."""

from functools import partial

import numpy as np

from hpafem.catalogue.entry import Builder, Entry, from_formulas
from hpafem.mesh import shapes
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem

_WAVE = "exp(x)*sin(2*y)", "exp(x)*sin(2*y)", "2*exp(x)*cos(2*y)"


def _variable(name: str) -> Entry:
    u, along_x, along_y = _WAVE
    problem = Problem(
        Mesh.rectangle(),
        f"(3*(1 + x*y) + 1 + x^2)*{u} - y*{along_x} - x*{along_y}",
        diffusion="1 + x*y",
        reaction="1 + x^2",
        dirichlet=u,
    )
    description = "diffusion 1 + x y, reaction 1 + x^2, u = exp(x) sin(2 y)"
    return Entry(name, description, problem, *from_formulas(*_WAVE))


def _tensor(name: str) -> Entry:
    u, along_x, along_y = _WAVE
    problem = Problem(
        Mesh.rectangle(),
        f"(1 - x)*{u} - (0.5 + x)*{along_y}",
        diffusion=[["2 + x", "x/2"], ["x/2", 1]],
        dirichlet={"left": u, "bottom": 0, "top": u},
        neumann={"right": f"3*{along_x} + {along_y}/2"},
    )
    description = "a variable diffusion tensor and a Neumann side, u = exp(x) sin(2 y)"
    return Entry(name, description, problem, *from_formulas(*_WAVE))


def _robin(name: str) -> Entry:
    u, along_x, along_y = _WAVE
    problem = Problem(
        Mesh.rectangle(),
        f"3*{u}",
        neumann={"left": f"-{along_x}", "bottom": f"-{along_y}"},
        robin={"right": (2, f"{along_x} + 2*{u}"), "top": ("1 + x", f"{along_y} + (1 + x)*{u}")},
    )
    description = "Neumann and Robin sides only, u = exp(x) sin(2 y)"
    return Entry(name, description, problem, *from_formulas(*_WAVE))


def _reaction(name: str) -> Entry:
    across, up = "exp(-50*x)", "exp(-50*y)"
    known = from_formulas(f"{across} + {up}", f"-50*{across}", f"-50*{up}")
    problem = Problem(Mesh.rectangle(), diffusion=4e-4, reaction=1, dirichlet=known[0])
    return Entry(name, "-4e-4 div grad u + u = 0, with layers along two sides", problem, *known)


def _hole(natural: bool, name: str) -> Entry:
    lines = np.arange(4) - 1.5
    grid = shapes.grid(lines, lines)
    mesh = Mesh(
        grid["points"],
        np.delete(grid["cells"], [8, 9], axis=0),
        boundaries={
            "outer": lambda x, y: np.hypot(x, y) > 1,
            "hole": lambda x, y: np.hypot(x, y) < 1,
        },
    )
    known = from_formulas("log(hypot(x, y))", "x/(x^2 + y^2)", "y/(x^2 + y^2)")
    if natural:
        problem = Problem(mesh, dirichlet={"outer": known[0]}, neumann={"hole": "-0.5/(x^2 + y^2)"})
    else:
        problem = Problem(mesh, dirichlet=known[0])
    condition = "Neumann" if natural else "Dirichlet"
    return Entry(name, f"u = log r round a square hole with {condition} data", problem, *known)


BUILDERS: dict[str, Builder] = {
    "variable-square": _variable,
    "tensor-square": _tensor,
    "robin-square": _robin,
    "reaction-square": _reaction,
    "hole": partial(_hole, False),
    "hole-neumann": partial(_hole, True),
}
