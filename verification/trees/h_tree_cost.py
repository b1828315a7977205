"""Theorem 3.1, the cost: O(N) for the N-th h partition."""

import numpy as np
import pandas as pd

from hpafem.trees import Node
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.greedy import greedy_tree, modified_error
from hpafem.trees.node import ErrorFunction
from verification.bugs import trees as bugs
from verification.fits import exponents
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.verdicts import at_most

SHAPES: dict[str, ErrorFunction] = {
    "balanced": lambda node, d: 0.125**node.level,
    "chain": lambda node, d: float(node.index == 0),
    "uneven": lambda node, d: 0.2**node.level * 3.0 ** node.index.bit_count(),
}
# A binary heap's most for a step, in units of log₂ N: one removal and two insertions.
_HEAP_COMPARISONS = 4


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The counts are taken from outside, through the error function and the priorities."""
    counts = {"evaluations": 0, "comparisons": 0}

    class Priority(float):
        def __neg__(self) -> "Priority":
            return Priority(-float(self))

        def __eq__(self, other: object) -> bool:  # a comparison of tuples starts with this
            counts["comparisons"] += 1
            return super().__eq__(other)

    def errors(node: Node, d: int) -> float:
        counts["evaluations"] += 1
        return SHAPES[case["shape"]](node, d)

    def rule(error: float, parent_error: float, parent_priority: float) -> float:
        return Priority(modified_error(error, parent_error, float(parent_priority)))

    greedy_tree(FunctionTable(errors, 1, 1), case["N"], rule=rule)
    return pd.DataFrame([counts])


H_TREE_COST = Experiment(
    name="h_tree_cost",
    settings={"sizes": schema.list_of(schema.integer(4))},
    cases=lambda settings: grid(shape=SHAPES, N=settings["sizes"]),
    run=run,
    cases_per_job=100,
)


def judge(tables: Tables) -> Finding:
    table = tables["h_tree_cost"]
    if table["N"].nunique() < 3:
        return Finding(Verdict.INCONCLUSIVE, summary="An order of growth needs three sizes.")
    evaluations = (table["evaluations"] / table["N"]).max()
    comparisons = (table["comparisons"] / (table["N"] * np.log2(table["N"]))).max()
    last = table[table["N"] == table["N"].max()].set_index("shape")
    overview = pd.DataFrame(
        {
            "N": last["N"],
            "evaluations / N": last["evaluations"] / last["N"],
            "their exponent of N": exponents(table, ["shape"], "N", "evaluations").to_numpy(),
            "comparisons / N": last["comparisons"] / last["N"],
            "their exponent": exponents(table, ["shape"], "N", "comparisons").to_numpy(),
        }
    )
    unmet = [
        *at_most("Local errors / N", evaluations, 2),
        *at_most("Comparisons / (N log₂ N)", comparisons, _HEAP_COMPARISONS),
    ]
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=evaluations,
        bound=2.0,
        range_tried=f"{len(last)} shapes, N from {table['N'].min()} to {table['N'].max():,}",
        summary=f"The N-th partition takes at most {evaluations:.2f} N local errors. Finding the "
        f"largest ẽ takes up to {comparisons:.2f} N log₂ N comparisons, which is not O(N).",
        notes=[
            "The O(N) is confirmed for evaluations of e_K only. Bisecting in the exact order of ẽ "
            "sorts the nodes, and this package does so with a heap. Binev and DeVore avoid the "
            "logarithm by sorting only into binary bins, which is not tested here."
        ],
        tables=[Table("Counts at the largest N, and fitted exponents.", overview)],
    )


CLAIM = Claim(
    id="h-tree-cost",
    title="The cost of the h tree, in local errors only",
    group=Group.TREES,
    order=1,
    statement="The N-th h partition takes O(N) evaluations of the local error. The theorem says "
    "O(N) of the whole complexity, which this package's heap does not attain.",
    source="Theorem 3.1",
    criterion=f"At most 2N local errors are evaluated, and at most {_HEAP_COMPARISONS}N log₂ N "
    "priorities compared, on balanced trees, uneven trees and chains.",
    quantity="largest count of local errors / N (the comparisons, of order N log N, are left out)",
    experiments=[H_TREE_COST],
    judge=judge,
    controls=[
        Controls(
            cases={"h_tree_cost": grid(shape=SHAPES, N=[64, 128, 256])},
            catches=[bugs.H_ERRORS_AGAIN, bugs.H_HEAP_AGAIN],
        )
    ],
)
