"""The spaces that the fast method solves on: the first one, and the next after each solve."""

import numpy as np

from hpafem.adapt.fast.forecast import Forecast
from hpafem.adapt.fast.refinement import Refiner
from hpafem.adapt.fast.tuning import TUNING
from hpafem.adapt.goal import ATTAINABLE, Goal
from hpafem.adapt.reduce import Iterate
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import count_unknowns
from hpafem.sampled.data import SampledData

# A step cuts the error by at least this factor.
_LEAST_STEP = 1.5
# So many steps may be shortened to stay within `max_dofs`.
_SHORT_STEPS = 2


class Stepper:
    def __init__(self, goal: Goal, data: SampledData) -> None:
        self._goal, self._data, self._tuning = goal, data, TUNING[data.forest.dimension]
        self._refiner, self._short_steps = Refiner(), 0

    def unknowns(self, partition: Partition) -> int:
        return count_unknowns(partition, self._data.topology.is_dirichlet)

    def first(self, margin: float) -> Partition:
        """`margin` is the factor by which the tolerance is to be beaten."""
        goal, tuning, forest = self._goal, self._tuning, self._data.forest
        top = tuning.degree_limit(-np.log10(goal.relative / margin))
        if forecast := Forecast.of(self._data, top):
            wanted = max(
                goal.promise(forecast.size) / margin / tuning.forecast_doubt,
                ATTAINABLE * forecast.size,
            )
            partition = forecast(wanted)
            if self.unknowns(partition) < tuning.forecast_small:
                partition = forecast(wanted / tuning.forecast_spare)
            if self.unknowns(partition) <= goal.max_dofs:
                return partition
        degree, levels = tuning.start_degree, (tuning.start_elements - 1) // len(forest.roots)
        partition = Partition.uniform(forest, degree, levels.bit_length())
        while degree and self.unknowns(partition) > goal.max_dofs:
            partition, degree = Partition.uniform(forest, degree), degree - 1
        return partition

    def next(self, iterate: Iterate, target: float, floor: float) -> Partition:
        """`target` is the bound wanted in the end, of which refinement cannot remove `floor`."""
        error, norm = iterate.certificate.discretisation, iterate.certificate.energy_norm
        final = max(target - floor, floor / 4, 1e-20 * error) / self._tuning.overshoot
        # Equal steps, so that the last and dearest one is not a small one.
        steps = max(1, np.ceil(np.log(error / final) / np.log(self._tuning.step)))
        factor = max((error / final) ** (1 / steps), _LEAST_STEP)
        top = self._tuning.degree_limit(np.log10(max(norm, error) / final))
        return self._refined(iterate, factor, top)

    def _refined(self, iterate: Iterate, factor: float, top: int) -> Partition:
        error, limit = iterate.certificate.discretisation, self._goal.max_dofs
        partition = self._refiner(iterate, error / factor, top)
        if self._short_steps < _SHORT_STEPS and self.unknowns(partition) > limit:
            self._short_steps += 1
            while factor > _LEAST_STEP and self.unknowns(partition) > limit:
                factor = np.sqrt(factor)
                partition = self._refiner(iterate, error / factor, top)
        return partition
