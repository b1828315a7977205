"""Every claim's criterion can fail: it catches its bugs, and does not pass on no data."""

import pandas as pd
import pytest

from verification.framework import Verdict
from verification.framework.controls import Outcome, run_trial
from verification.framework.discovery import discover

CLAIMS = discover().claims
TRIALS = [
    pytest.param(claim, controls, bug, id=f"{claim.id}-{bug.id if bug else 'no-bug'}")
    for claim in CLAIMS.values()
    for controls in claim.controls
    for bug in [None, *controls.bugs]
]


@pytest.mark.parametrize(("claim", "controls", "bug"), TRIALS)
def test_the_small_cases_pass_unless_a_harmful_bug_is_in(claim, controls, bug):
    trial = run_trial(claim, controls, bug)
    print(trial)
    if bug in controls.catches:
        assert trial.outcome.caught, trial
    else:
        assert trial.outcome == Outcome.PASSES and not trial.unmet, trial


@pytest.mark.parametrize("name", [name for name, claim in CLAIMS.items() if claim.control])
def test_the_judge_rejects_the_broken_variant(name):
    claim = CLAIMS[name]
    verdict = claim.assess(claim.control()).verdict
    assert verdict != Verdict.INCONCLUSIVE
    assert not claim.confirms(verdict)


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_has_a_control_and_needs_data(name):
    claim = CLAIMS[name]
    assert claim.control_text
    empty = {experiment.name: pd.DataFrame() for experiment in claim.experiments}
    assert claim.assess(empty).verdict == Verdict.INCONCLUSIVE
