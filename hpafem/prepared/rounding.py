"""How much the rounding of coordinates may change the thinnest cell that cutting has made."""

from dataclasses import dataclass

import numpy as np

from hpafem.formulas.real_ranges import RIM
from hpafem.mesh.checks import cross
from hpafem.mesh.root import Mesh


@dataclass(frozen=True)
class Rounding:
    """A change of the problem by the relative amount `share`, and the assumption that states it."""

    share: float
    sentence: str


def cut_rounding(given: Mesh, working: Mesh) -> Rounding:
    """An enclosure takes a jump that is within RIM of a side to lie on that side."""

    def keys(mesh: Mesh) -> np.ndarray:
        return np.asarray(mesh.points @ np.array([1, 1j])[: mesh.dimension])

    is_new = ~np.isin(keys(working), keys(given))[working.cells].all(axis=1)
    corners = working.points[working.cells[is_new] if is_new.any() else working.cells]
    shifts, sides = RIM * abs(corners).max(axis=1), np.roll(corners, -1, axis=1) - corners
    if working.dimension == 1:
        shares = shifts[:, 0] / sides[:, 0, 0]
    else:
        swept = (abs(sides) * shifts[:, None, ::-1]).sum(axis=2).max(axis=1)
        shares = swept / cross(sides[:, 0], sides[:, 1])
    centre = corners[shares.argmax()].mean(axis=0)
    place = ", ".join(f"{axis} = {value:.9g}" for axis, value in zip("xy", centre))
    return Rounding(
        float(shares.max()),
        f"The jumps of the data near {place} lie where their coordinates round to. That may change "
        f"the width of a thin part there by {shares.max():.0e} of itself, which is more than the "
        "tolerance and is not in the bound.",
    )
