"""What a solve aims at, and the record of what it has reached."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from hpafem.approximation.functions import HpFunction
from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.bounds.energy import Certificate
from hpafem.fem.galerkin import count_unknowns
from hpafem.problem.datum import LARGEST, SMALLEST
from hpafem.problem.problem import Problem
from hpafem.sampled.data import SampledData

# No method aims below this relative error; the bound's own rounding is not far under it.
ATTAINABLE = 1e-13
# Below this relative error, a bound that has ceased to fall is put down to rounding.
_NOISY = 1e-7
# Where only a constant level makes the aim stricter, it stays this far above what is attainable.
# It is given up beyond this many unknowns, and this many times those that kept the promise.
_ABOVE_ROUNDING, _EXTRA_UNKNOWNS, _EXTRA_GROWTH = 1.5, 200_000, 8


@dataclass(frozen=True, eq=False)
class Result:
    function: HpFunction
    error_bound: float
    energy_norm: float
    ndofs: int
    # What the bound takes on trust beyond rounding, a sentence each.
    assumptions: tuple[str, ...] = ()
    # The total flux through each of the working mesh's `all_facets`, once the solve is over.
    fluxes: FloatArray | None = None


@dataclass(eq=False)
class Goal:
    """What a solve aims at, with the best result so far and the history.

    The promise is error_bound <= max(atol, rtol energy_norm). With `ignores_level` the aim is
    stricter: the norm is that of the solution less its best constant.
    """

    problem: Problem
    rtol: float
    atol: float
    max_dofs: int
    on_step: Callable[["Goal"], None] | None = None
    ignores_level: bool = False
    # What `atol` is taken to be, as a share of the energy norm, before that norm is known.
    guess: float = 1e-4
    best: Result | None = None
    # The certificate with the least bound.
    reference: Certificate | None = None
    history: list[dict[str, float]] = field(default_factory=list)
    # Of the latest certificate: its norm without the level, and what it takes on trust.
    variation: float = 0.0
    assumptions: tuple[str, ...] = ()
    # The aim over the promise.
    _share: float = 1.0
    _started: float = field(default_factory=perf_counter)

    @property
    def relative(self) -> float:
        """The relative accuracy that meshes, samples and degrees are first laid out for."""
        return self.rtol or self.guess

    def promise(self, energy_norm: float) -> float:
        return max(self.atol, self.rtol * energy_norm)

    def tolerance(self, energy_norm: float) -> float:
        """The aim."""
        return max(self.atol, self.rtol * energy_norm * self._share)

    def is_met(self, result: Result) -> bool:
        return result.error_bound <= self.tolerance(result.energy_norm)

    def result(self, function: HpFunction, error_bound: float, energy_norm: float) -> Result:
        ndofs = count_unknowns(function.partition, self.problem.is_dirichlet)
        return Result(function, error_bound, energy_norm, ndofs, self.assumptions)

    def observe(self, certificate: Certificate) -> Result:
        """Add a certified solution to the history, and adjust the aim to it."""
        norm, self.assumptions = certificate.energy_norm, certificate.local.data.assumptions
        if self.reference is None or certificate.bound < self.reference.bound:
            self.reference = certificate
        if self.ignores_level and self.rtol and norm:
            self.variation = certificate.variation
            attainable = _ABOVE_ROUNDING * ATTAINABLE * certificate.scale / self.rtol
            self._share = min(max(self.variation, attainable) / norm, 1)
        result = self.record(certificate.function, certificate.bound, norm)
        if self._share < 1 and not self.is_met(result):
            self._limit_extra_work(result.ndofs)
        return result

    def _limit_extra_work(self, ndofs: int) -> None:
        for step in self.history:
            is_kept = step["error_bound"] <= self.promise(step["energy_norm"])
            if is_kept and ndofs > max(_EXTRA_UNKNOWNS, _EXTRA_GROWTH * step["ndofs"]):
                raise ToleranceNotReached("more would take too many unknowns", "unknowns")

    def record(self, function: HpFunction, error_bound: float, energy_norm: float) -> Result:
        """Add a step to the history."""
        partition, result = function.partition, self.result(function, error_bound, energy_norm)
        if self.best is None or error_bound < self.best.error_bound:
            self.best = result
        self.history.append(
            {
                "step": len(self.history),
                "ndofs": result.ndofs,
                "elements": len(partition),
                "max_degree": partition.max_degree,
                "error_bound": error_bound,
                "energy_norm": energy_norm,
                "seconds": perf_counter() - self._started,
            }
        )
        if self.on_step is not None:
            self.on_step(self)
        return result


def require_in_range(certificate: Certificate) -> None:
    """Refuse a problem whose solution is so large or small that squares overflow or vanish."""
    data, function = certificate.local.data, certificate.function
    values, slopes = (float(np.abs(part.modes).max()) for part in (function, function.gradient))
    energy = certificate.bound + certificate.scale
    is_loaded = not (
        data.source.is_zero and data.flux_source.is_zero and data.boundary_flux.is_zero
    )
    if not all(size <= LARGEST for size in (values, slopes, energy)):
        fault = f"exceeds {LARGEST:g}"
    elif 0 < values < SMALLEST or ((is_loaded or slopes) and energy < 1e10 * SMALLEST):
        fault = f"is below {1e10 * SMALLEST:g}"
    else:
        return
    raise InputError(
        f"the solution or its energy norm {fault} in size, beyond the range of the error bound; "
        "choose other units for the data or the mesh"
    )


def may_be_noise(certificate: Certificate) -> bool:
    """Whether the bound is small enough for rounding to explain that it does not fall."""
    level = max(_NOISY * certificate.energy_norm, 1e4 * ATTAINABLE * certificate.scale)
    return certificate.bound <= level


def undersampled(data: SampledData, name: str) -> ToleranceNotReached:
    """The failure where the samples of the named datum are in the way."""
    datum = data.fields[name]
    label = datum.field.name if datum.field else name
    if datum.sample.cancels:
        return ToleranceNotReached(
            f"{label} loses its digits to cancellation; write it without a difference of nearly "
            "equal terms, as in erfc(x) for 1 - erf(x), or 2*sin(x/2)^2 for 1 - cos(x)",
            "rounding",
        )
    facts = datum.sample.facts
    if name == "dirichlet" and (facts["reducible"] <= facts["noise"]).all():
        return ToleranceNotReached(
            "the rounding of the Dirichlet values dominates the bound; subtract their constant "
            "level from the data",
            "rounding",
        )
    advice = (
        "it is smooth, but varies on too small a scale: widen its thinnest feature, or move it to 0"
        if datum.is_smooth
        else "put its jumps and singularities on the mesh, and a singular point at 0"
    )
    return ToleranceNotReached(
        f"{label} cannot be sampled more finely, within the resolution of x and the limit on "
        f"samples; {advice}",
        "resolution",
    )


def stalled(certificate: Certificate) -> ToleranceNotReached:
    """Why a bound no longer falls."""
    name, error = max(certificate.sampling.items(), key=lambda item: item[1], default=("", 0.0))
    if error > max(certificate.bound / 10, 100 * ATTAINABLE * certificate.scale):
        return undersampled(certificate.local.data, name)
    if not may_be_noise(certificate):
        return ToleranceNotReached(
            "refinement no longer lowers the bound, within the resolution of x; the solution may "
            "have no finite energy",
            "resolution",
        )
    hint = (
        "; a solution this near 0 needs atol" if certificate.energy_norm < certificate.bound else ""
    )
    return ToleranceNotReached(f"rounding errors dominate the bound{hint}", "rounding")
