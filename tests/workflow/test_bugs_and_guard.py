"""Injected bugs reach every caller and leave no trace; a run that runs away gets a verdict."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hpafem import trees
from hpafem.base.exceptions import InputError
from hpafem.trees import greedy, kernel
from verification.framework import (
    Bug,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Runaway,
    Verdict,
    edit,
    storage,
    tasks,
)
from verification.framework.controls import control_fault, control_table
from verification.framework.guard import guarded
from verification.framework.injection import StaleBug
from verification.framework.plan import make_plan
from verification.framework.report import judge
from verification.framework.seeds import remembering


def doubled(case, rng):
    return pd.DataFrame({"value": [2 * case["n"]]})


def at_most_five(tables):
    value = tables["doubled"]["value"].max()
    return Finding(Verdict.HOLDS if value <= 5 else Verdict.FAILS, value, 5)


def refuse():
    raise InputError("a check of the solver")


def too_many():
    raise Runaway("more than 3 steps")


TEXTS = dict.fromkeys(["id", "title", "statement", "source", "criterion", "quantity"], "toy")
TOY = Experiment("doubled", {}, lambda _: [], doubled)
CLAIM = Claim(**TEXTS, group=Group.TREES, experiments=[TOY], judge=at_most_five)


def only_row(new, n=1, harmless=False):
    bug = Bug("bug", "A bug.", edit(doubled, "2 *", new))
    bugs = {"harmless": {bug: "It is."}} if harmless else {"catches": [bug]}
    controls = Controls(cases={"doubled": [{"n": n}]}, seconds=0.5, memory_mb=200, **bugs)
    (row,) = control_table(replace(CLAIM, controls=[controls])).itertuples()
    return row


@pytest.mark.parametrize(
    ("new", "outcome", "caught"),
    [
        ("9 *", "rejected", True),
        ("3 *", "passes", False),
        ("refuse() *", "stopped", True),
        ("too_many() *", "runs away", True),
        ("sum(k for k in range(10**12)) *", "runs away", True),
        ("misspelt *", "broken", False),
    ],
)
def test_only_a_caught_bug_is_no_fault(new, outcome, caught):
    row = only_row(new)
    assert (row.outcome, row.clean_measured) == (outcome, 2)
    assert (control_fault(row) == "") == caught


def test_a_caught_bug_comes_with_what_failed():
    assert only_row("9 *").evidence == "Toy: 9, above 5."
    assert only_row("3 *").evidence == ""
    assert "took" in only_row("too_many() *").evidence


def test_a_harmless_bug_must_pass_and_so_must_the_cases_without_a_bug():
    assert control_fault(only_row("3 *", harmless=True)) == ""
    assert "not harmless" in control_fault(only_row("9 *", harmless=True))
    assert "without a bug" in control_fault(only_row("9 *", n=3))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the memory")
def test_too_much_memory_is_a_runaway():
    with pytest.raises(Runaway, match="100 MB"):
        guarded(lambda: np.empty(10**8).size, 10, 100)


def test_an_edit_ends_with_its_block_and_fails_where_its_text_is_gone():
    with edit(greedy.modified_error, "error, parent_priority)", "error, parent_error)")():
        assert greedy.modified_error(2.0, 2.0, 6.0) == 1
    assert greedy.modified_error(2.0, 2.0, 6.0) == 1.5
    with pytest.raises(StaleBug), edit(greedy.modified_error, "no such text", "")():
        pass


def test_an_edited_kernel_reaches_its_compiled_callers_and_not_the_cache():
    def first():
        return trees.near_best(lambda node, d: 0.25**node.level, size=1).errors[0]

    for factor in (2, 3):
        with edit(kernel._make_leaf, "leaf.error = error", f"leaf.error = {factor} * error")():
            ghost = np.zeros(1, kernel.GHOST_NODE)
            kernel.plant(ghost, np.zeros(2, kernel.MATCH), np.ones(1))
            assert ghost["error"][0] == factor
    assert first() == 1


def test_a_job_that_runs_away_leaves_its_claim_inconclusive(tmp_path):
    plan = make_plan({"only": ["h-tree"], "limit_factor": 1e-5, "results": str(tmp_path)})
    output = tmp_path / "rows.json"
    tasks.run_cases(plan, "h_tree", next(iter(plan.jobs["h_tree"])), str(output))
    runaways = storage.read_runaways(output)
    assert "took more than" in runaways[0]
    for n, verdict in ((1, Verdict.INCONCLUSIVE), (3, Verdict.FAILS)):
        tables = {"doubled": TOY.table([{"n": n}])}
        assert judge(CLAIM, tables, runaways).finding.verdict == verdict


def test_only_cases_without_random_numbers_are_remembered():
    calls = []

    def run(case, rng):
        calls.append(case["use"])
        uses = {"none": lambda: 0, "draw": rng.random, "spawn": lambda: len(rng.spawn(1))}
        return pd.DataFrame({"value": [uses[case["use"]]()]})

    experiment = remembering(replace(TOY, run=run))
    for seed in (0, 1):
        experiment.table([{"use": use} for use in ("none", "draw", "spawn")], seed)
    assert calls == ["none", "draw", "spawn", "draw", "spawn"]
