"""Corollary 2.1 with REDUCE as the paper prints it: M(rho) passes, counted beforehand."""

from verification.bugs import loop as bugs
from verification.framework import Claim, Controls, Finding, Group, Tables, Verdict
from verification.loop.endings import (
    FIXED_COUNT,
    broken_promises,
    overview,
    range_tried,
    resolved_calls,
)
from verification.loop.runs import spread
from verification.verdicts import ratio_verdict


def judge(tables: Tables) -> Finding:
    table = tables[FIXED_COUNT.name]
    calls = resolved_calls(table)
    if calls.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No call's error is above rounding.")
    unmet, used = broken_promises(table), (calls["needed"] / calls["a_priori"]).max()
    return Finding(
        ratio_verdict(used, not unmet),
        unmet=unmet,
        measured=used,
        bound=1.0,
        range_tried=range_tried(table),
        summary=f"The true error meets ρ after at most {calls['needed'].max():g} passes, and "
        f"within {used:.3g} M(ρ), where M(ρ) is {table['a_priori'].min():,} to "
        f"{table['a_priori'].max():,}. Of {len(table)} calls, {table['at_rounding'].sum()} end at "
        f"rounding level; none makes more than {table['passes'].max()} passes. The loop's error is "
        f"at most {(table['error'] / table['tolerance']).max():.2g} ε_i.",
        notes=[
            "So these runs show that M(ρ) is enough, and cannot show that its formula is right: "
            f"a count of about {used:.2g} M(ρ) would meet ρ too. Only a gross error in the "
            "formula is detected. reduce-iterations-1d tests the contraction κ that it rests on.",
            "A call ends at rounding level, where the remaining passes could only add unknowns: "
            "they cannot raise the energy error. Even so its last partition is larger than D_i "
            f"by a factor of {spread(table['overshoot'])}.",
            f"The reduction is judged in the {len(calls)} calls whose target is well above "
            "rounding. In 2D the paper gives M only up to an unknown constant, so that loop "
            "cannot be run; reduce-iterations-2d measures the count that it needs.",
        ],
        tables=[overview(table)],
    )


_SMALL = {"problems": ["two-materials"], "theta": [0.5], "rtol": 1e-2}

CLAIM = Claim(
    id="fixed-count",
    title="The loop with the fixed count M(ρ)",
    group=Group.LOOP,
    order=5,
    statement="With M(ρ) passes, the least for which √(α^{*}/α_{*}) κ^M ≤ ρ, REDUCE lessens the "
    "best error by the factor ρ, and the loop keeps |u − ū_i| ≤ ε_i.",
    source="Proposition 2.1, Remark 4.1, Corollary 2.1",
    criterion="Both inequalities hold, for true errors, at every step of every run in 1D.",
    quantity="largest passes needed / M(ρ)",
    experiments=[FIXED_COUNT],
    judge=judge,
    controls=[
        Controls(
            cases={FIXED_COUNT.name: list(FIXED_COUNT.cases(_SMALL))},
            catches=[bugs.COUNT_IS_ONE, bugs.COUNT_WITHOUT_CONTRAST, bugs.RETURNS_FIRST],
        )
    ],
    figures=["loop_fixed_count"],
)
