"""Narrowing an interval: finer samples for the misfits, and finer solves for the product."""

from dataclasses import dataclass, replace

import numpy as np

from hpafem.adapt.goal import undersampled
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.measuring.estimate import Estimate, Samples
from hpafem.measuring.interval import Interval
from hpafem.measuring.measurement import Measurement
from hpafem.measuring.solves import Solve
from hpafem.sampled.field import TooSingular

# While an interval holds 0, the size of the quantity is sought in stages of this factor.
_STAGE = 1e-4
# Of the room above rounding, the misfits may take the first share, and aim at the second.
_MISFITS, _MISFIT_AIM = 0.5, 0.15
# To spare another round, samples are made finer than seems needed by at most this factor.
_LUCK = 0.1
# The product aims at this share of what they leave.
_PRODUCT = 0.9
# The cheaper solve is taken this much further before the two are compared again.
_STEP = 60.0
# A width that is out of reach is replaced by this many times the least one.
_ABOVE_FLOOR = 2.0


@dataclass(frozen=True)
class Tolerance:
    rtol: float
    atol: float

    def at(self, size: float) -> float:
        return max(self.atol, self.rtol * abs(size))

    def is_met(self, interval: Interval) -> bool:
        return interval.upper / 2 - interval.lower / 2 <= self.at(interval.value)


def narrowed(measurement: Measurement, tolerance: Tolerance) -> Interval:
    """Raises ToleranceNotReached with the best interval."""
    stuck: set[tuple[Samples, str]] = set()
    while True:
        estimate = measurement.estimate()
        centre, radius = abs(estimate.centre), estimate.radius
        interval = measurement.interval(estimate, tolerance.at(centre))
        if tolerance.is_met(interval):
            return replace(interval, _tolerance=tolerance.at(interval.value))
        if radius >= centre and tolerance.at(centre + radius) < estimate.rounding:
            break
        stuck |= {(s, n) for s, n in estimate.misfits if not s.data.fields[n].sample.converged}
        floor = estimate.rounding + sum(e for key, e in estimate.misfits.items() if key in stuck)
        # What the mesh's rounding adds to the interval.
        floor += max(interval.upper / 2 - interval.lower / 2 - radius, 0)
        aim = tolerance.at(centre - radius)
        if 2 * radius > centre:
            aim = max(tolerance.at(centre), _STAGE * radius)
            if tolerance.rtol and not tolerance.atol:
                # An interval round 0 that is this narrow shows that rtol is out of reach.
                aim = max(aim, min(estimate.rounding / tolerance.rtol, radius) / 3)
        room = aim - floor if aim > 1.1 * floor else (_ABOVE_FLOOR - 1) * floor
        misfits = {key: error for key, error in estimate.misfits.items() if key not in stuck}
        has_resampled = _resample(misfits, room, estimate.size, stuck)
        room -= min(sum(misfits.values()), _MISFITS * room)
        has_refined = _refine(measurement.solves, _PRODUCT * room / (estimate.product or 1))
        if not (has_resampled or (has_refined and estimate.product)):
            break
    raise _failure(measurement, estimate, interval, tolerance)


def _resample(
    misfits: dict[tuple[Samples, str], float],
    room: float,
    size: float,
    stuck: set[tuple[Samples, str]],
) -> bool:
    """Whether anything was tried."""
    if sum(misfits.values()) <= _MISFITS * room:
        return False
    for (samples, name), error in misfits.items():
        if error > _MISFITS * room / len(misfits):
            factor = _MISFIT_AIM * room / len(misfits) / error
            # The samples at hand may be better than their tolerance by luck.
            unlucky = _MISFITS * room / (size or 1) / samples.data.fields[name].tolerance
            factor = min(factor, max(unlucky, _LUCK * factor))
            try:
                samples.data = samples.data.resampled({name: factor})
            except TooSingular:
                stuck.add((samples, name))
    return True


def _refine(solves: list[Solve], factor: float) -> bool:
    """Cut the product of the two bounds by the factor; whether anything was tried."""
    if factor >= 1 or not solves:
        return False
    first, second = solves
    wanted, has_tried = factor * first.certificate.bound * second.certificate.bound, False
    while (excess := first.certificate.bound * second.certificate.bound / wanted) > 1 + 1e-6:
        able = [solve for solve in solves if solve.failure is None]
        if not able:
            break
        solve, has_tried = min(able, key=lambda solve: solve.ndofs), True
        step = np.sqrt(excess) if first is second else min(excess, _STEP)
        solve.reach(solve.certificate.bound / step)
    return has_tried


def _failure(
    measurement: Measurement, estimate: Estimate, interval: Interval, tolerance: Tolerance
) -> ToleranceNotReached:
    cause = ToleranceNotReached("rounding errors dominate the width", "rounding")
    failures = [solve.failure for solve in measurement.solves if solve.failure]
    worst = max(estimate.misfits, key=estimate.misfits.__getitem__, default=None)
    misfit = estimate.misfits[worst] if worst else 0.0
    if failures and estimate.product > max(misfit, estimate.rounding):
        cause = max(failures, key=lambda failure: failure.reason != "rounding")
    elif worst and misfit > 10 * estimate.rounding and not estimate.product > misfit:
        cause = undersampled(worst[0].data, worst[1])
    advice = (
        f"and the interval's half-width {(interval.upper - interval.lower) / 2:.3g} is above the "
        f"tolerance {tolerance.at(interval.value):.3g}: {cause}"
    )
    if 0 in interval and not tolerance.atol:
        advice = "and a quantity that is 0, or so near it, needs atol"
        advice += f"; {cause}" if cause.reason != "rounding" else ""
    message = f"{measurement.label} is {interval}, {advice}"
    return ToleranceNotReached(message, cause.reason, interval)
