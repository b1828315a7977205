"""A solve that can be taken further, bit by bit, and is never coarsened at the end."""

from hpafem.adapt.fast.method import FastMethod, reference_margin
from hpafem.adapt.goal import Goal, stalled
from hpafem.adapt.loop import hp_afem
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.bounds.energy import Certificate
from hpafem.sampled.data import SampledData


class Solve:
    """`failure` says why it can go no further, once that is so."""

    def __init__(self, goal: Goal, data: SampledData) -> None:
        try:
            self._method = FastMethod(goal, data.forest, data)
        except ToleranceNotReached as failure:
            raise InputError(f"the problem is too large to start: {failure}") from None
        self._goal, self._steps = goal, hp_afem(self._method)
        self.failure: ToleranceNotReached | None = None

    @property
    def certificate(self) -> Certificate:
        return self._method.best.certificate

    @property
    def ndofs(self) -> int:
        assert self._goal.best is not None
        return self._goal.best.ndofs

    def reach(self, bound: float) -> None:
        """Refine until the error bound is at most this, or note the failure."""
        margin = reference_margin(self.certificate.local.data)
        self._goal.rtol, self._goal.atol = 0.0, bound * margin
        try:
            while not self._method.has_arrived:
                next(self._steps)
        except ToleranceNotReached as failure:
            self.failure = failure
        if self.failure is None and self.certificate.bound > bound * (1 + 1e-9):
            self.failure = stalled(self.certificate)
