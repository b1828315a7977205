"""Verdicts on inequalities, and on statements for which a correction is offered."""

import numpy as np
from numpy.typing import ArrayLike

from verification.framework import Verdict
from verification.framework.typography import number


def at_most(what: str, value: float, limit: float) -> list[str]:
    """For a finding's `unmet`: a sentence if the condition fails, as it does for NaN."""
    return [] if value <= limit else [f"{what}: {number(value)}, above {number(limit)}."]


def at_least(what: str, value: float, limit: float) -> list[str]:
    return [] if value >= limit else [f"{what}: {number(value)}, below {number(limit)}."]


def none_of(what: str, is_faulty: ArrayLike) -> list[str]:
    faults = np.asarray(is_faulty, bool)
    return [f"{what}: {faults.sum():,} of {faults.size:,}."] if faults.any() else []


def ratio_verdict(worst: float, others_hold: bool = True) -> Verdict:
    """For the largest quantity / bound; a bound never approached within a half is not sharp."""
    if not (worst <= 1 + 1e-9 and others_hold):
        return Verdict.FAILS
    return Verdict.HOLDS if worst >= 0.5 else Verdict.NOT_SHARP


def misprint_verdict(printed_holds: bool | np.bool_, correction_holds: bool | np.bool_) -> Verdict:
    if printed_holds:
        return Verdict.HOLDS
    return Verdict.FAILS_AS_PRINTED if correction_holds else Verdict.FAILS
