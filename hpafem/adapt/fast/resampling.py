"""Sampling the data again when their misfit is what holds up the bound."""

from dataclasses import dataclass, field

from hpafem.adapt.fast.tuning import TUNING
from hpafem.adapt.goal import Goal, undersampled
from hpafem.bisection.forest import Forest
from hpafem.bounds.energy import Certificate
from hpafem.sampled.data import SampledData
from hpafem.sampled.field import TooSingular

# A datum may take this share of the error aimed at. If it takes more, its new samples aim at the
# next share, but are finer by at most the last factor.
SHARE, _AIM, _LEAP = 1 / 8, 1 / 30, 1e-4
# The data are sampled for a relative tolerance of at most this.
_LOOSEST = 1e-2


def first_samples(goal: Goal, forest: Forest) -> SampledData:
    finer = TUNING[forest.dimension].sampling
    try:
        return SampledData.of(goal.problem, forest, finer * min(goal.relative, _LOOSEST))
    except TooSingular:
        # Coarser samples may stay in range, and give a best solution.
        return SampledData.of(goal.problem, forest, finer * _LOOSEST)


@dataclass(eq=False)
class Resampler:
    """Remembers the data whose finer samples left the range of floating point."""

    _exhausted: set[str] = field(default_factory=set)

    def __call__(
        self, certificate: Certificate, target: float, next_error: float
    ) -> SampledData | None:
        """Finer samples, if some datum is in the way of the error expected of the next solve."""
        factors = {
            name: max(_AIM * target / error, _LEAP)
            for name, error in certificate.sampling.items()
            if error > SHARE * max(target, next_error) and self._can_resample(certificate, name)
        }
        try:
            return certificate.local.data.resampled(factors) if factors else None
        except TooSingular:
            self._exhausted |= factors.keys()
            return None

    def require_below(self, certificate: Certificate, limit: float) -> None:
        """Raises ToleranceNotReached if a misfit is above the limit for good."""
        for name, error in certificate.sampling.items():
            if error > limit and not self._can_resample(certificate, name):
                raise undersampled(certificate.local.data, name)

    def _can_resample(self, certificate: Certificate, name: str) -> bool:
        return certificate.local.data.fields[name].sample.converged and name not in self._exhausted
