"""Running a claim's small cases with and without its bugs."""

import math
import time
import traceback
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Any

import pandas as pd

from hpafem.base import exceptions
from verification.framework.claim import Claim, Controls, Finding, Verdict
from verification.framework.experiment import Tables
from verification.framework.guard import Runaway, guarded
from verification.framework.injection import Bug, forget_results
from verification.framework.typography import number


class Outcome(StrEnum):
    PASSES = "passes"
    REJECTED = "rejected"
    RUNS_AWAY = "runs away"
    STOPPED = "stopped"  # by one of the solver's own checks
    UNDECIDED = "undecided"
    BROKEN = "broken"  # the control itself raised

    @property
    def caught(self) -> bool:
        return self in (Outcome.REJECTED, Outcome.RUNS_AWAY, Outcome.STOPPED)


@dataclass(frozen=True)
class Trial:
    """One run of the small cases; `unmet` and `bound` are the finding's."""

    outcome: Outcome
    measured: float | None
    summary: str
    unmet: str = ""
    bound: float | None = None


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


def control_table(claim: Claim) -> pd.DataFrame:
    """A row for each bug of the claim: its trial, and as `clean_…` the trial without it."""
    rows = []
    for controls in claim.controls:
        clean = _logged_trial(claim, controls, None)
        for bug in controls.bugs:
            trial = _logged_trial(claim, controls, bug)
            names = {"claim": claim.id, "bug": bug.id, "description": bug.description}
            row = names | {"harmless": controls.harmless.get(bug, "")} | vars(trial)
            row["evidence"] = _evidence(claim, clean, trial)
            rows.append(row | {f"clean_{name}": value for name, value in vars(clean).items()})
    return pd.DataFrame(rows)


def _evidence(claim: Claim, clean: Trial, trial: Trial) -> str:
    """What caught a bug: unmet conditions, a quantity that crossed its bound, or the summary."""
    if trial.outcome == Outcome.PASSES:
        return ""
    before, after, bound = clean.measured, trial.measured, trial.bound
    if trial.unmet or before is None or after is None or bound is None or math.isnan(after):
        return trial.unmet or trial.summary
    was_above, is_above = (x > bound and not math.isclose(x, bound) for x in (before, after))
    if was_above == is_above:
        return trial.summary
    name, side = claim.quantity[0].upper() + claim.quantity[1:], "above" if is_above else "below"
    return f"{name}: {number(after)}, {side} {number(bound)}."


def control_fault(row: Any) -> str:
    """Why a row of `control_table` fails the run; empty if it is as the claim declares."""
    if row.clean_outcome != Outcome.PASSES:
        return (
            f"controls of {row.claim}: the small cases do not pass without a bug "
            f"({row.clean_outcome}). {row.clean_summary}"
        )
    if row.outcome == Outcome.PASSES if row.harmless else Outcome(row.outcome).caught:
        return ""
    wanted = "harmless" if row.harmless else "caught"
    return f"controls of {row.claim}: {row.bug} is not {wanted} ({row.outcome}). {row.summary}"


def _logged_trial(claim: Claim, controls: Controls, bug: Bug | None) -> Trial:
    start = time.perf_counter()
    try:
        trial = run_trial(claim, controls, bug)
    except Exception as error:
        traceback.print_exc()
        trial = Trial(Outcome.BROKEN, None, f"The control raised {error!r}.")
    name = bug.id if bug else "no bug"
    print(f"{name}: {trial.outcome} in {time.perf_counter() - start:.2f} s", flush=True)
    return trial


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
    return Trial(outcome, measured, finding.summary, " ".join(finding.unmet), finding.bound)
