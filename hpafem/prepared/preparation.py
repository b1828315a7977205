"""`prepare`: the one step between the user's problem and the fast method."""

from dataclasses import dataclass

from hpafem.prepared.origin import Origin
from hpafem.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Prepared:
    """The working `problem`, the way back to the user's mesh, and what this step took on trust."""

    problem: Problem
    origin: Origin
    assumptions: tuple[str, ...] = ()

    @classmethod
    def unchanged(cls, problem: Problem) -> "Prepared":
        return cls(problem, Origin.unchanged(problem.mesh))


def prepare(problem: Problem) -> Prepared:
    """The same problem on the mesh that suits its data."""
    return Prepared.unchanged(problem)
