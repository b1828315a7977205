"""Each kind of entrant as a sequence of solutions, raw and coarsened, with what each has cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import hpafem as hp
from hpafem.adapt.fast.finishing import coarsened
from hpafem.adapt.fast.method import reference_margin, solve_fast
from hpafem.adapt.goal import ATTAINABLE, Goal, Result
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.reduce import MAX_DOFS, Iterate
from hpafem.approximation.functions import HpFunction
from hpafem.bounds.energy import Certificate
from hpafem.linear.threads import one_blas_thread
from verification.league.cost import Cost, Meter

# Targets, and the tolerances of the final coarsening, lie this factor apart.
SPACING = 10**0.5


class Finish(StrEnum):
    RAW = "raw"
    COARSENED = "coarsened"
    # For the paper's method alone: the Galerkin solution on the closure of D_i.
    CLOSURE = "closure"


BOTH = (Finish.RAW, Finish.COARSENED)


class Offer(NamedTuple):
    """A solution to be scored."""

    finish: Finish
    function: HpFunction
    cost: Cost


Entrant = Iterator[Offer]


@dataclass
class Finisher:
    """The fast method's final coarsening, for anyone's iterates, at `rtol` and on downwards.

    Like `solve`, it goes by the guaranteed bound, and never sees the true error.
    """

    problem: hp.Problem
    rtol: float

    def offers(self, reference: Certificate, cost: Cost) -> Entrant:
        """One for each tolerance that this reference is the first to be good enough for.

        Each costs the run so far and its own coarsening, as if it were the only one asked for.
        """
        data = reference.local.data
        needed = reference_margin(data) * reference.bound
        while self.rtol > ATTAINABLE and needed <= self.rtol * reference.energy_norm:
            meter, goal = Meter(cost), Goal(self.problem, self.rtol, 0.0, MAX_DOFS)
            with meter.running():
                result, _ = coarsened(goal, reference, data.forest.has_slivers)
            yield Offer(Finish.COARSENED, result.function, meter.cost)
            self.rtol /= SPACING


def refining(iterates: Iterator[Iterate], finisher: Finisher) -> Entrant:
    """A rival's or a user's strategy."""
    meter = Meter()
    while True:
        with meter.running():
            iterate = next(iterates)
            certificate = iterate.certificate
        # The raw solution comes last, because a limit may end the run at it.
        yield from finisher.offers(certificate, meter.cost)
        yield Offer(Finish.RAW, iterate.function, meter.cost)


def paper(finisher: Finisher, tolerance: float, max_dofs: int) -> Entrant:
    """Of each pass of the loop: REDUCE's first solution, and its last, which `solve` returns."""
    meter = Meter()
    with meter.running():
        method = PaperMethod(paper_setting(finisher.problem, tolerance), Parameters(), max_dofs)
    steps = hp_afem(method)
    while True:
        limit = None
        try:
            with meter.running():
                certificate = method.certify(next(steps).reduction.last)
        except hp.ToleranceNotReached as error:
            limit = error  # The closure's solution does not need the rest of its pass.
        yield from (Offer(Finish.CLOSURE, *first) for first in meter.iterates[:1])
        if limit:
            raise limit
        yield from finisher.offers(certificate, meter.cost)
        yield Offer(Finish.RAW, certificate.function, meter.cost)


def solve_uncut(problem: hp.Problem, rtol: float) -> Result:
    """The fast method on the problem's own mesh, where its rivals and the optimum are too."""
    with one_blas_thread():
        return solve_fast(Goal(problem, rtol, 0.0, MAX_DOFS))


def fast(problem: hp.Problem, rtol: float, finish: Finish) -> Entrant:
    """Separate solves, at `rtol` and on downwards: their iterates, or else their results."""
    while True:
        meter = Meter()
        with meter.running():
            result = solve_uncut(problem, rtol)
        solutions = meter.iterates if finish == Finish.RAW else [(result.function, meter.cost)]
        yield from (Offer(finish, *solution) for solution in solutions)
        rtol /= SPACING
