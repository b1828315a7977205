"""The loads F_D of a conforming hp-partition, and the energies of their Galerkin solutions."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import BoolArray, FloatArray
from hpafem.bisection.partition import Partition
from hpafem.bisection.subtrees import owners
from hpafem.fem.assembly import minimise
from hpafem.fem.forms import Form
from hpafem.polynomials.modes import resize
from hpafem.polynomials.simplex import mode_count
from hpafem.sampled.data import SampledData
from hpafem.sampled.projected import ProjectedData
from verification.triangles.spaces import number_skeleton


@dataclass(frozen=True, eq=False)
class Loads:
    """A load is a vector: the modes of degree below p_K, for each triangle K in turn."""

    data: SampledData
    partition: Partition

    @cached_property
    def used(self) -> BoolArray:
        """(triangles, modes): which modes a load has."""
        counts = mode_count(2, self.partition.degrees - 1)
        return np.arange(counts.max()) < counts[:, None]

    def __len__(self) -> int:
        return int(self.used.sum())

    def as_data(self, load: FloatArray) -> SampledData:
        modes = np.zeros(self.used.shape)
        modes[self.used] = load
        forest, nodes = self.partition.forest, self.partition.nodes
        return self.data.frozen_at(source=Piecewise(forest, nodes, modes[:, None]))

    def energies(self, fine: Partition) -> FloatArray:
        """a(u(f_i), u(f_j)) for the unit loads, with the Galerkin solutions on `fine`."""
        forest, nodes, count = self.partition.forest, self.partition.nodes, self.used.shape[1]
        modes = np.tile(np.eye(count), (len(nodes), 1, 1))
        pieces = Projections(Piecewise(forest, nodes, modes))(fine.nodes)[0]
        pieces = pieces * forest.measure[fine.nodes, None, None]
        owner = owners(forest, nodes, fine.nodes)
        form = Form(fine.degrees, ProjectedData(self.data, fine).metric, np.zeros((len(fine), 1)))
        solver, rows = partial(number_skeleton(fine).solve, None), []
        for triangle, used in enumerate(self.used):
            loads = (pieces[:, used] * (owner == triangle)[:, None, None]).transpose(1, 0, 2)
            solutions = minimise(form, resize(loads, mode_count(2, fine.max_degree)), solver)
            products = np.zeros((len(nodes), count, len(loads)))
            np.add.at(products, owner, pieces @ solutions[..., :count].transpose(1, 2, 0))
            rows.append(products[self.used].T)
        return np.vstack(rows)
