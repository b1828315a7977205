"""Example 1: a rule that chooses between h and p, and never goes back, can need p² unknowns."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import pandas as pd

from hpafem import trees
from verification.bugs import trees as bugs
from verification.framework import (
    Bug,
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    edit,
    grid,
    schema,
)
from verification.trees.rational import exact_errors, lacunary_solutions
from verification.verdicts import at_least, at_most, none_of

# The rule is stopped at this multiple of p² unknowns, if it is not exact by then.
_PATIENCE = 4


def h_or_p(errors: Callable[[trees.Node, int], Fraction], limit: int) -> list[tuple[int, Fraction]]:
    """#D and E after each sweep of the introduction's rule; exact elements are left alone."""
    elements = [(trees.Node(0, 0, 0), 1)]
    history = [(1, errors(*elements[0]))]
    while history[-1][1] > 0 and history[-1][0] < limit:
        previous, elements = elements, []
        for node, d in previous:
            halves = [(half, d) for half in node.children()]
            if errors(node, d) == 0:
                elements.append((node, d))
            elif errors(node, d + 1) < sum(errors(*half) for half in halves):
                elements.append((node, d + 1))
            else:
                elements += halves
        error = sum((errors(*element) for element in elements), Fraction(0))
        history.append((sum(d for _, d in elements), error))
    return history


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    degree = 2 ** case["levels"]
    errors = exact_errors(lacunary_solutions(case["levels"], degree)[-1])
    found = trees.near_best(lambda node, d: float(errors(node, d)), tolerance=0.0)
    rows = [
        *(("h or p", *step) for step in h_or_p(errors, _PATIENCE * degree**2)),
        *(("near-best", *step) for step in enumerate(found.errors, 1)),
    ]
    return pd.DataFrame(
        {"p": degree, "method": method, "N": size, "error": float(error), "exact": error == 0}
        for method, size, error in rows
    )


LACUNARY = Experiment(
    name="lacunary",
    settings={"levels": schema.list_of(schema.integer(1))},
    cases=lambda settings: grid(levels=settings["levels"]),
    run=run,
    cases_per_job=10,
)


def judge(tables: Tables) -> Finding:
    last = tables["lacunary"].groupby(["method", "p"]).last()
    rule, near_best = last.loc[["h or p"]].droplevel(0), last.loc[["near-best"]].droplevel(0)
    degrees = rule.index.to_numpy()
    worst = (near_best["N"] / (degrees + 1)).max()
    unmet = [
        *at_most("Near-best #D / (p + 1)", worst, 1),
        *none_of("Near-best trees that are not exact", ~near_best["exact"].astype(bool)),
        *at_least("The h-or-p rule's #D / p²", (rule["N"] / degrees**2).min(), 1),
    ]
    overview = pd.DataFrame(
        {
            "p": degrees,
            "h or p: #D": rule["N"].array,
            "h or p: #D / p²": (rule["N"] / degrees**2).array,
            "h or p: exact by then": rule["exact"].array,
            "near-best: #D": near_best["N"].array,
        }
    )
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=worst,
        bound=1.0,
        range_tried=f"p from {degrees.min()} to {degrees.max()}",
        summary=f"At p = {degrees.max()} the h-or-p rule needs "
        f"{'' if rule['exact'].iloc[-1] else 'more than '}{rule['N'].iloc[-1]:,} unknowns to be "
        f"exact, and the near-best tree {near_best['N'].iloc[-1]}.",
        notes=[
            "The polynomial has degree p = 2^L, which corrects the preprint's 2^L − 1. Errors and "
            f"the rule's decisions are in exact arithmetic; the rule is stopped at {_PATIENCE}p².",
            "The count is that for an exact representation. At a fixed positive tolerance the "
            "rule needs fewer, as the figure shows.",
        ],
        tables=[Table("Unknowns that represent the polynomial exactly.", overview)],
    )


LEVEL_MISSING = Bug(
    "lacunary-level-missing",
    "The lacunary polynomial's constraints leave out the last level.",
    edit(lacunary_solutions, "for level in range(levels)", "for level in range(levels - 1)"),
)

CLAIM = Claim(
    id="lacunary",
    title="The lacunary polynomial",
    group=Group.TREES,
    order=6,
    statement="To capture a lacunary polynomial of degree p, the greedy choice between h and p "
    "needs at least p² unknowns, and the near-best tree about p.",
    source="Example 1",
    criterion="For every p, the h-or-p rule is not exact with fewer than p² unknowns, and the "
    "near-best tree is exact with at most p + 1.",
    quantity="largest near-best #D / (p + 1)",
    experiments=[LACUNARY],
    judge=judge,
    controls=[
        Controls(
            cases={"lacunary": grid(levels=[2, 3])}, catches=[bugs.HP_STALE_ERROR, LEVEL_MISSING]
        )
    ],
    figures=["lacunary"],
)
