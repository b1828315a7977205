"""Running a claim's small cases with and without its bugs."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from hpafem.base import exceptions
from verification.framework.claim import Claim, Controls, Finding, Verdict
from verification.framework.experiment import Tables
from verification.framework.guard import Runaway, guarded
from verification.framework.injection import Bug, forget_results


class Outcome(StrEnum):
    PASSES = "passes"
    REJECTED = "rejected"
    RUNS_AWAY = "runs away"
    STOPPED = "stopped"  # by one of the solver's own checks
    UNDECIDED = "undecided"

    @property
    def caught(self) -> bool:
        return self in (Outcome.REJECTED, Outcome.RUNS_AWAY, Outcome.STOPPED)


@dataclass(frozen=True)
class Trial:
    """One run of the small cases."""

    outcome: Outcome
    measured: float | None
    summary: str


def small_tables(claim: Claim, controls: Controls, seed: int = 0) -> Tables:
    """An experiment for which no cases are given has an empty table."""
    if unknown := controls.cases.keys() - {x.name for x in claim.experiments}:
        raise ValueError(f"{claim.id} has no experiment {', '.join(sorted(unknown))}")
    return {x.name: x.table(controls.cases.get(x.name, ()), seed) for x in claim.experiments}


def run_trial(claim: Claim, controls: Controls, bug: Bug | None, seed: int = 0) -> Trial:
    """Judge the small cases under `bug`, in a process that takes the bug with it when it ends."""
    try:
        compute = partial(_trial, claim, controls, bug, seed)
        return guarded(compute, controls.seconds, controls.memory_mb)
    except Runaway as error:
        return Trial(Outcome.RUNS_AWAY, None, f"The run took {error}.")


def _trial(claim: Claim, controls: Controls, bug: Bug | None, seed: int) -> Trial:
    if bug is None:
        return _judged(claim, claim.assess(small_tables(claim, controls, seed)))
    with bug.inject():
        forget_results()
        try:
            tables = small_tables(claim, controls, seed)
        except Exception as error:
            if type(error).__module__ != exceptions.__name__:
                raise
            return Trial(Outcome.STOPPED, None, f"{type(error).__name__}: {error}")
    return _judged(claim, claim.assess(tables))


def _judged(claim: Claim, finding: Finding) -> Trial:
    if finding.verdict == Verdict.INCONCLUSIVE:
        outcome = Outcome.UNDECIDED
    else:
        outcome = Outcome.PASSES if claim.confirms(finding.verdict) else Outcome.REJECTED
    measured = None if finding.measured is None else float(finding.measured)
    return Trial(outcome, measured, finding.summary)
