"""hp-adaptive finite elements with a guaranteed error bound.

The public interface is `__all__` and the `__all__` of `hpafem.trees`; see docs/python.md.
"""

import os

from hpafem import trees
from hpafem.exceptions import InputError, ToleranceNotReached
from hpafem.fem.problem import Problem
from hpafem.mesh.root import Mesh
from hpafem.solution import Solution
from hpafem.solver import solve

__all__ = [
    "InputError",
    "Mesh",
    "Problem",
    "Solution",
    "ToleranceNotReached",
    "load",
    "solve",
    "trees",
]


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote."""
    from hpafem.files import storage

    return storage.load(path)
