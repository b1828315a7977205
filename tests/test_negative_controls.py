"""Every claim's criterion can fail: it rejects a broken variant, and does not pass on no data."""

import pytest

from verification.framework import Verdict
from verification.framework.discovery import discover

CLAIMS = discover().claims


@pytest.mark.parametrize("name", CLAIMS)
def test_the_judge_rejects_the_negative_control(name):
    claim = CLAIMS[name]
    tables = claim.control()
    verdict = claim.assess(tables).verdict
    assert verdict not in (claim.expected, Verdict.INCONCLUSIVE)
    assert not (claim.expected.holds and verdict.holds)
    emptied = {key: table.iloc[:0] for key, table in tables.items()}
    assert claim.assess(emptied).verdict == Verdict.INCONCLUSIVE
