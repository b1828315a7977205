"""u(f_D), the exact solution for projected data, to a guaranteed accuracy."""

from itertools import islice

from hpafem.adapt.fast.refinement import Refiner
from hpafem.adapt.fast.tuning import TUNING
from hpafem.adapt.reduce import Iterate, Reducer
from hpafem.bisection.partition import Partition
from hpafem.bounds.energy import Certificate
from hpafem.sampled.data import SampledData

_STEP, _STEPS = 24, 20


def projected_reference(data: SampledData, partition: Partition, target: float) -> Certificate:
    """Refine the data's partition until the bound is below `target`, or rounding prevents it."""
    refiner = Refiner()

    def refine(iterate: Iterate) -> Partition:
        aim = max(target / 2, iterate.certificate.discretisation / _STEP)
        return refiner(iterate, aim, TUNING[2].max_degree)

    reducer = Reducer(refine)
    first = reducer.solve(data, partition.with_degrees(partition.degrees + 2))
    for iterate in islice(reducer.iterates(first), _STEPS):
        if iterate.certificate.bound <= max(target, 10 * iterate.certificate.floor):
            break
    return iterate.certificate
