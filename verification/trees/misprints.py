"""The verdict on a statement for which a correction is offered."""

from verification.framework import Verdict


def misprint_verdict(printed_holds: bool, correction_holds: bool) -> Verdict:
    if printed_holds:
        return Verdict.HOLDS
    return Verdict.FAILS_AS_PRINTED if correction_holds else Verdict.FAILS
