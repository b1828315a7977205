"""A named problem with what is known of its solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hpafem.formulas.formula import Formula
from hpafem.problem.problem import Problem


@dataclass(frozen=True)
class Entry:
    """`exact` and `gradient` take arrays (x) or (x, y); in 2D `gradient` returns a pair.

    `energy` is a(u, u), with the reaction and Robin terms. `rtol` is the tolerance to which the
    problem is usually solved.
    """

    name: str
    description: str
    problem: Problem
    exact: Callable[..., Any] | None = None
    gradient: Callable[..., Any] | None = None
    energy: float | None = None
    rtol: float = 1e-6


# Problems are built on demand, by a function that is told the entry's name.
Builder = Callable[[str], Entry]


def from_formulas(value: str, *derivatives: str) -> tuple[Formula, Callable[..., Any]]:
    """`exact` and `gradient` from the formulas for u and for its one or two derivatives."""
    exact, *parts = (Formula(text, len(derivatives), "exact") for text in (value, *derivatives))
    if len(parts) == 1:
        return exact, parts[0]
    return exact, lambda x, y: (parts[0](x, y), parts[1](x, y))
