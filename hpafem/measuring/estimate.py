"""The enclosure of a quantity from approximations v and y of u and z; see docs/quantities.md.

B(u, z) - B(v, y) is a(u - v, z - y), less each equilibrated flux times the other's Dirichlet
defect. B(v, y) is exact for the samples, whose misfit so enters at first order.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.bisection.forest import SimplexForest
from hpafem.bounds.energy import ROUNDING
from hpafem.measuring.factors import Factor, height
from hpafem.measuring.integrals import (
    Sum,
    bilinear,
    largest_misfit,
    linear,
    misfit_mass,
    on_overlay,
)
from hpafem.measuring.rays import on_rays
from hpafem.polynomials.modes import resize
from hpafem.prepared.singular_part import SingularPart
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import SampledField

# The allowance for rounding in an integral, relative to that of the integrand's size.
_SUMMING = 16 * float(np.finfo(float).eps)
# Where neither function has its Dirichlet values exactly, the product of the bounds grows by this.
_BOTH_DEFECTS = 1 + np.sqrt(2)


@dataclass(eq=False)
class Samples:
    """A problem's data, sampled as finely as the quantities have needed so far."""

    data: SampledData


@dataclass(eq=False)
class Estimate:
    """The quantity is within `radius` of `centre`."""

    centre: float = 0.0
    # The part that refinement lessens, and what it is over the product of the two bounds.
    product: float = 0.0
    weight: float = 1.0
    misfits: dict[tuple[Samples, str], float] = field(default_factory=dict)
    rounding: float = 0.0
    # What a relative change of the problem by 1 could do to the quantity.
    size: float = 0.0

    @property
    def radius(self) -> float:
        return self.product + sum(self.misfits.values()) + self.rounding

    def add(self, samples: Samples, name: str, term: Sum, sign: float = 1.0) -> None:
        """A term with the named datum."""
        self.centre += sign * term.value
        self.rounding += _SUMMING * term.size
        self.size += term.size
        self._add_misfit((samples, name), term.misfit)

    def divide(self, divisor: "Estimate") -> None:
        """By a positive number."""
        least = divisor.centre - divisor.radius
        self.centre /= divisor.centre
        self.product, self.weight, self.size = (
            part / least for part in (self.product, self.weight, self.size)
        )
        self.rounding = (self.rounding + abs(self.centre) * divisor.rounding) / least
        self.misfits = {key: error / least for key, error in self.misfits.items()}
        for key, error in divisor.misfits.items():
            self._add_misfit(key, abs(self.centre) * error / least)

    def _add_misfit(self, key: tuple[Samples, str], error: float) -> None:
        if error:
            self.misfits[key] = self.misfits.get(key, 0.0) + error


def paired(primal: Samples, v: Factor, dual: Samples, y: Factor) -> Estimate:
    """Of B(u, z)."""
    estimate, data = Estimate(), primal.data
    for name, first, second in (
        ("diffusion", v.function.gradient, y.function.gradient),
        ("reaction", v.function.values, y.function.values),
        ("boundary_reaction", v.trace, y.trace),
    ):
        estimate.add(primal, name, bilinear(getattr(data, name), first, second), -1)
    defects = 0
    for samples, own, other in ((primal, v, y), (dual, y, v)):
        data = samples.data
        estimate.add(samples, "source", linear(data.source, other.function.values))
        estimate.add(samples, "flux_source", linear(data.flux_source, other.function.gradient), -1)
        estimate.add(samples, "boundary_flux", linear(data.boundary_flux, other.trace))
        for group in np.flatnonzero(data.floating_flux):
            term = data.floating_flux[group] * other.level_on(int(group))
            estimate.add(samples, "boundary_flux", Sum(term, size=abs(term)))
        if data.topology.is_free.any():
            _add_imbalance(estimate, samples, other)
        if not (data.dirichlet.is_constant and data.dirichlet.is_exact):
            defects += 1
            _add_defect(estimate, samples, own, other)
    estimate.rounding += ROUNDING * (v.scale * y.norm + v.norm * y.scale) / 2
    estimate.size += v.norm * y.norm
    if v.certificate is y.certificate and not defects:
        # What is missing is a multiple of the squared error, so its sign is known.
        estimate.weight = 0.5
        estimate.centre += np.sign(y.multiple.factor) * v.bound * y.bound / 2
    elif defects == 2:
        estimate.weight = _BOTH_DEFECTS
    estimate.product += estimate.weight * v.bound * y.bound
    return estimate


def add_singular(estimate: Estimate, part: SingularPart, primal: Samples, sign: float) -> None:
    """Add what the dual's singular part contributes beyond its totals."""
    data, own = primal.data, part.columns
    estimate.add(primal, "dirichlet", on_rays(part, data), -sign)
    # Within `least` of its point the part is cut off, which a load that is not a source feels.
    cut_off = 2 * np.pi * (own.least * np.hypot(own.strength, own.twist)).max()
    for datum, cells in (
        (data.flux_source.function, data.forest.roots),
        (data.boundary_flux.function, data.forest.mesh.all_facet_cells),
    ):
        is_near = part.reaches(cells[datum.forest.part[datum.nodes]])
        estimate.rounding += cut_off * height(replace(datum, modes=datum.modes[is_near]))


def add_total(estimate: Estimate, samples: Samples, sign: float = 1.0) -> None:
    """Add the integrals of a source and a boundary flux."""
    for name in ("source", "boundary_flux"):
        datum: SampledField = getattr(samples.data, name)
        estimate.add(samples, name, linear(datum, _one(datum.function.forest)), sign)


def add_on_dirichlet(estimate: Estimate, weights: Samples, primal: Samples) -> None:
    """Add the integral of a boundary flux times the Dirichlet values."""
    weight, given = weights.data.boundary_flux, primal.data.dirichlet
    estimate.add(weights, "boundary_flux", linear(weight, given.function))
    misfit = linear(given, weight.function).misfit
    misfit += misfit_mass(weight) * largest_misfit(given).max()
    estimate.add(primal, "dirichlet", Sum(misfit=misfit))


def _add_defect(estimate: Estimate, samples: Samples, own: Factor, other: Factor) -> None:
    """The other's flux times what `own` lacks of its Dirichlet values."""
    given = samples.data.dirichlet
    nodes, (wanted, held) = on_overlay(given.function, own.trace)
    count = max(wanted.shape[-1], held.shape[-1])
    defect = Piecewise(own.trace.forest, nodes, resize(wanted, count) - resize(held, count))
    whole, missing = (linear(d, other.outflow) for d in (given, SampledField.exact(defect)))
    estimate.add(samples, "dirichlet", Sum(missing.value, whole.misfit, whole.size), -1)
    if other.unsampled_load:
        # The harmonic extension of the defect is no larger than the defect.
        estimate.product += other.unsampled_load * (height(defect) + largest_misfit(given).max())


def _add_imbalance(estimate: Estimate, samples: Samples, other: Factor) -> None:
    """Where the level is open, what the load lacks of a balance is spread over the domain."""
    data, largest = samples.data, height(other.function.values)
    unexplained = data.imbalance()
    for name in ("source", "boundary_flux"):
        datum: SampledField = getattr(data, name)
        doubt = linear(datum, _one(datum.function.forest)).misfit
        estimate.add(samples, name, Sum(misfit=2 * doubt * largest))
        unexplained -= doubt
    estimate.rounding += max(unexplained, 0) * largest


def _one(forest: SimplexForest) -> Piecewise:
    return Piecewise(forest, forest.roots, np.ones((len(forest.roots), 1, 1)))
