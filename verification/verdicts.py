"""Verdicts on inequalities, and on statements for which a correction is offered."""

import numpy as np

from verification.framework import Verdict


def ratio_verdict(worst: float, others_hold: bool = True) -> Verdict:
    """For the largest quantity / bound; a bound never approached within a half is not sharp."""
    if not (worst <= 1 + 1e-9 and others_hold):
        return Verdict.FAILS
    return Verdict.HOLDS if worst >= 0.5 else Verdict.NOT_SHARP


def misprint_verdict(printed_holds: bool | np.bool_, correction_holds: bool | np.bool_) -> Verdict:
    if printed_holds:
        return Verdict.HOLDS
    return Verdict.FAILS_AS_PRINTED if correction_holds else Verdict.FAILS
