"""What the rounding of coordinates does to the thinnest parts of the data."""

from copy import copy
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray
from hpafem.formulas.expression import Evaluator, Expression
from hpafem.formulas.pointwise import describe
from hpafem.formulas.real_ranges import RIM
from hpafem.mesh.checks import cross
from hpafem.mesh.root import Mesh
from hpafem.prepared.jumps import MAX_LINES
from hpafem.prepared.switches import arguments, candidate_lines, is_periodic
from hpafem.problem.problem import Problem


@dataclass(frozen=True)
class Rounding:
    """A change of the problem by the relative amount `share`, and the assumption that states it."""

    share: float
    sentence: str

    def matters(self, tolerance: float, energy_norm: float) -> bool:
        """What is lost wholly always does: the solution may be 0 for the lack of it."""
        return self.share >= 1 or self.share * energy_norm > tolerance


def with_roundings(problem: Problem, roundings: list[Rounding]) -> Problem:
    """The same problem, which remembers what was rounded when its mesh was made."""
    marked = copy(problem)
    vars(marked)["_roundings"] = tuple(map(astuple, roundings))
    return marked


def roundings_of(problem: Problem) -> list[Rounding]:
    return [Rounding(*entry) for entry in problem._roundings]


def cut_rounding(given: Mesh, working: Mesh) -> Rounding:
    """An enclosure takes a jump that is within RIM of a side to lie on that side."""

    def keys(mesh: Mesh) -> NDArray[np.complex128]:
        return np.asarray(mesh.points @ np.array([1, 1j])[: mesh.dimension])

    is_new = ~np.isin(keys(working), keys(given))[working.cells].all(axis=1)
    corners = working.points[working.cells[is_new] if is_new.any() else working.cells]
    shifts, sides = RIM * abs(corners).max(axis=1), np.roll(corners, -1, axis=1) - corners
    if working.dimension == 1:
        shares = shifts[:, 0] / sides[:, 0, 0]
    else:
        swept = (abs(sides) * shifts[:, None, ::-1]).sum(axis=2).max(axis=1)
        shares = swept / cross(sides[:, 0], sides[:, 1])
    place = describe(corners[shares.argmax()].mean(axis=0), digits=9)
    return Rounding(
        float(shares.max()),
        f"The jumps of the data near {place} lie where their coordinates round to. That may change "
        f"the width of a thin part there by {shares.max():.0e} of itself, which is more than the "
        "tolerance and is not in the bound.",
    )


def lost_layers(expressions: list[Expression], points: FloatArray) -> list[Rounding]:
    """A layer among these points (n, dim) so thin that neither a cut nor an enclosure holds it."""
    tested = [tests for node, tests in arguments(expressions).items() if not is_periodic(node)]
    if not tested:
        return []
    dimension = points.shape[1]
    box = np.pad([points.min(axis=0), points.max(axis=0)], [(0, 0), (0, 2 - dimension)])
    lines, centre = candidate_lines(expressions, box, MAX_LINES), box.mean(axis=0)
    # Step across each line along the axis that it is most nearly normal to.
    is_across = np.column_stack([lines[:, 0] == 1, lines[:, 0] != 1])
    place = -(np.where(is_across, 0, lines[:, :2]) @ centre + lines[:, 2])
    across = place[:, None] * (1 + np.linspace(-2 * RIM, 2 * RIM, 65))
    probes = np.where(is_across.T[..., None], across, centre[:, None, None])
    signs = np.sign(Evaluator(tested)(*probes))
    is_lost = (signs[..., 0] == signs[..., -1]) & (signs * signs[..., :1] < 0).any(axis=2)
    return [
        Rounding(
            1.0,
            f"A datum has a layer through {describe(probes[:dimension, line, 0], digits=9)} that "
            "is as thin as the rounding of its coordinates. It is taken to have no effect, and "
            "if it has one then the bound is wrong.",
        )
        for line in np.nonzero(is_lost)[1][:1]
    ]
