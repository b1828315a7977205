"""hp-adaptive finite elements with a guaranteed error bound.

docs/python.md lists what is public: `__all__` here, and in the modules that it names.
"""

import os

from hpafem import quantities, shapes, trees
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.mesh.root import Mesh
from hpafem.problem.problem import Problem
from hpafem.quantities import measure
from hpafem.solution import Solution
from hpafem.solver import solve

__all__ = [
    "InputError",
    "Mesh",
    "Problem",
    "Solution",
    "ToleranceNotReached",
    "load",
    "measure",
    "quantities",
    "shapes",
    "solve",
    "trees",
]


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote."""
    from hpafem.files import storage

    return Solution(*storage.load(path))
