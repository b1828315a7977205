"""The verdict on a statement for which a correction is offered."""

import numpy as np

from verification.framework import Verdict


def misprint_verdict(printed_holds: bool | np.bool_, correction_holds: bool | np.bool_) -> Verdict:
    if printed_holds:
        return Verdict.HOLDS
    return Verdict.FAILS_AS_PRINTED if correction_holds else Verdict.FAILS
