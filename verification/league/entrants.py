"""Each kind of entrant as a sequence of solutions, with what each has cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import process_time
from typing import Any
from unittest.mock import patch

import hpafem as hp
from hpafem.adapt.fast.method import solve_fast
from hpafem.adapt.goal import Goal, Result
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import MAX_DOFS
from hpafem.adapt.rivals.steps import Rival
from hpafem.approximation.functions import HpFunction
from hpafem.fem import galerkin
from hpafem.linear.threads import one_blas_thread


@dataclass
class Cost:
    """Galerkin solves, auxiliary ones included, and processor time."""

    solves: int = 0
    seconds: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        minimise, start = galerkin.minimise, process_time()

        def counted(*arguments: Any, **options: Any) -> Any:
            self.solves += 1
            return minimise(*arguments, **options)

        with patch.object(galerkin, "minimise", counted):
            yield
        self.seconds += process_time() - start


Entrant = Iterator[tuple[HpFunction, Cost]]


def metered(functions: Iterator[HpFunction]) -> Entrant:
    """The functions of one run, each with the cost so far."""
    cost = Cost()
    while True:
        with cost.running():
            function = next(functions)
        yield function, cost


def rival(strategy: Rival, problem: hp.Problem, tolerance: float, max_dofs: int) -> Entrant:
    iterates = strategy.iterates(problem, tolerance, max_dofs)
    return metered(iterate.function for iterate in iterates)


def paper(problem: hp.Problem, tolerance: float, max_dofs: int) -> Entrant:
    """The solution after each pass of the loop: those among which `solve` picks its result."""

    def functions() -> Iterator[HpFunction]:
        method = PaperMethod(paper_setting(problem, tolerance), Parameters(), max_dofs)
        yield from (step.reduction.last.function for step in hp_afem(method))

    return metered(functions())


def solve_uncut(problem: hp.Problem, rtol: float) -> Result:
    """The fast method on the problem's own mesh, where its rivals and the optimum are too."""
    with one_blas_thread():
        return solve_fast(Goal(problem, rtol, 0.0, MAX_DOFS))


def fast(problem: hp.Problem, first: float, factor: float) -> Entrant:
    """The results of separate solves, at tolerances that fall by the factor."""
    rtol = first
    while True:
        cost = Cost()
        with cost.running():
            result = solve_uncut(problem, rtol)
        yield result.function, cost
        rtol /= factor
