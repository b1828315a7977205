"""Strategies that mark by Dörfler's rule, and then choose between h and p on each element."""

from dataclasses import dataclass

import numpy as np

from hpafem.adapt.marking import doerfler
from hpafem.adapt.reduce import Iterate
from hpafem.adapt.rivals.steps import MAX_DEGREE, Rival
from hpafem.base.arrays import BoolArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition


@dataclass(kw_only=True, eq=False)
class Marking(Rival):
    """A marked element gains a degree if it is smooth, and is bisected otherwise."""

    theta: float = 0.5

    def is_smooth(self, iterate: Iterate) -> BoolArray:
        raise NotImplementedError

    def refine(self, iterate: Iterate) -> Partition:
        partition, marked = iterate.partition, doerfler(iterate.indicators, self.theta)
        raised = marked & self.is_smooth(iterate)
        raised &= partition.degrees < MAX_DEGREE[partition.dimension]
        return partition.with_degrees(partition.degrees + raised).bisected(marked & ~raised)


class OnlyH(Marking):
    """h-adaptivity at a fixed degree."""

    def is_smooth(self, iterate: Iterate) -> BoolArray:
        return np.zeros(len(iterate.partition), bool)


@dataclass(kw_only=True, eq=False)
class OnlyP(Rival):
    """p-adaptivity on a fixed mesh."""

    theta: float = 0.5

    def refine(self, iterate: Iterate) -> Partition:
        partition, limit = iterate.partition, MAX_DEGREE[iterate.partition.dimension]
        raised = doerfler(iterate.indicators, self.theta) & (partition.degrees < limit)
        if not raised.any():
            raise ToleranceNotReached(f"every marked element has the degree {limit}", "degree")
        return partition.with_degrees(partition.degrees + raised)
