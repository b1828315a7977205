"""When the fast method gives up: further refinement would not bring the bound to its target."""

from dataclasses import dataclass

import numpy as np

from hpafem.adapt.goal import ATTAINABLE, Goal, may_be_noise, stalled
from hpafem.bounds.energy import Certificate

# Refinements that may pass without the bound falling by a tenth.
_PATIENCE = 12
# A space up to this size is not worth sparing.
CHEAP = 10_000
# Near rounding level, this growth of a larger space must cut the bound by this gain.
_GROWTH, _GAIN = 8, 3


@dataclass(eq=False)
class Watchdog:
    goal: Goal
    _mark: float = np.inf
    _idle: int = 0

    def reset(self) -> None:
        """Forget the bound reached, which a coarsening gives up on purpose."""
        self._mark = np.inf

    def require_progress(self, latest: Certificate, best: Certificate, target: float) -> None:
        """Called before each refinement; raises ToleranceNotReached with the cause."""
        self._idle += 1
        if latest.bound < 0.9 * self._mark:
            self._mark, self._idle = latest.bound, 0
        if self._chases_noise(best):
            raise stalled(best)
        near_rounding = latest.bound < 1e3 * ATTAINABLE * latest.scale
        hopeless = latest.floor > max(2 * latest.discretisation, target)
        if hopeless or self._idle > (2 if near_rounding else _PATIENCE):
            raise stalled(latest)

    def _chases_noise(self, best: Certificate) -> bool:
        """Noise is everywhere, so refining against it multiplies the unknowns for little gain."""
        history = self.goal.history
        unknowns = history[-1]["ndofs"]
        if unknowns < CHEAP or not may_be_noise(best):
            return False
        bounds = [step["error_bound"] for step in history if _GROWTH * step["ndofs"] <= unknowns]
        return min(bounds, default=np.inf) < _GAIN * best.bound
