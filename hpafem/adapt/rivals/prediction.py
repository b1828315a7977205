"""Smoothness from whether the last refinement gained what it would for a smooth solution."""

from dataclasses import dataclass, field

import numpy as np

from hpafem.adapt.reduce import Iterate
from hpafem.adapt.rivals.marked import Marking
from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners


@dataclass(kw_only=True, eq=False)
class MelenkWohlmuth(Marking):
    """Smooth if the squared indicator is at most its prediction.

    That is `gamma_p` times the last one after a raise, and an equal share of `gamma_h` 4^-p times
    the parent's after the diameter is halved; otherwise it stays. The first refinement is in p.

    J. M. Melenk and B. I. Wohlmuth, On residual-based a posteriori error estimation in hp-FEM
    (2001).
    """

    gamma_h: float = 4.0
    gamma_p: float = 0.4
    # The last partition, its indicators and their predictions.
    _last: tuple[Partition, FloatArray, FloatArray] | None = field(default=None, init=False)

    def is_smooth(self, iterate: Iterate) -> BoolArray:
        predicted = self._predicted(iterate.partition)
        self._last = iterate.partition, iterate.indicators, predicted
        return iterate.indicators <= predicted

    def _predicted(self, partition: Partition) -> FloatArray:
        if self._last is None:
            return np.full(len(partition), np.inf)
        (before, indicators, predicted), forest = self._last, partition.forest
        parents = owners(forest, before.nodes, partition.nodes)
        bisections = forest.level[partition.nodes] - forest.level[before.nodes[parents]]
        raised = partition.degrees - before.degrees[parents]
        halving = self.gamma_h * 0.25 ** before.degrees[parents]
        gain = halving ** (bisections / forest.dimension) * 0.5**bisections * self.gamma_p**raised
        return np.where(bisections + raised > 0, gain * indicators[parents], predicted[parents])
