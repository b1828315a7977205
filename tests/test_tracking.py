"""The comparison of a commit's benchmarks with those of its base."""

import json
import re
from math import isnan, nan

import pytest

from benchmarks import comparison

COUNT, OTHER, TIME = "a.B.track_unknowns(1)", "a.B.track_unknowns(2)", "a.B.time_solve(1)"
BASE = {COUNT: 1_000_000, OTHER: 50, TIME: 0.25}


@pytest.mark.parametrize(
    ("base", "head", "expected"),
    [
        (BASE, BASE, []),
        (BASE, BASE | {COUNT: 9, TIME: 100.0, "a.C.track_new()": 7}, []),
        (BASE, BASE | {COUNT: 1_000_001, OTHER: 1}, [f"{COUNT}: rose from 1,000,000 to 1,000,001"]),
        (BASE, BASE | {COUNT: nan}, [f"{COUNT}: no value at the head"]),
        (BASE, {OTHER: 50, TIME: 0.25}, [f"{COUNT}: no value at the head"]),
        (BASE | {COUNT: nan}, BASE, [f"{COUNT}: no value at the base"]),
        (BASE, BASE | {TIME: nan}, [f"{TIME}: failed"]),
        ({TIME: 0.25}, BASE, ["the two commits have no count in common"]),
    ],
)
def test_a_count_that_rises_or_is_missing_is_a_fault(base, head, expected):
    assert comparison.faults(base, head) == expected


def test_times_are_reported():
    text = comparison.tables(BASE, BASE | {TIME: 0.5})
    assert re.search(r"time_solve\(1\)` +\| 250 +\| 500 +\| 2 ", text)


def test_failed_cases_are_read_as_missing_values(tmp_path):
    results = {
        "a.track_some": [[3, None, nan, 6], [["1", "2"], ["'x'", "'y'"]]],
        "a.track_none": [None, [["1"]]],
        "a.time_plain": [[0.5], []],
    }
    (tmp_path / "host").mkdir()
    (tmp_path / "host" / "machine.json").write_text("{}")
    stored = {"result_columns": ["result", "params", "version"], "results": results}
    (tmp_path / "host" / "0123abcd-virtualenv-py3.11.json").write_text(json.dumps(stored))
    values = comparison.read_results(tmp_path)
    assert {name: None if isnan(value) else value for name, value in values.items()} == {
        "a.track_some(1, 'x')": 3,
        "a.track_some(1, 'y')": None,
        "a.track_some(2, 'x')": None,
        "a.track_some(2, 'y')": 6,
        "a.track_none(1)": None,
        "a.time_plain()": 0.5,
    }
