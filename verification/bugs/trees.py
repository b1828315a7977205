"""Bugs in the tree algorithms."""

from hpafem.trees import greedy, kernel, nearbest
from hpafem.trees.function_table import FunctionTable
from verification.framework import Bug, edit

H_PLAIN_GREEDY = Bug(
    "h-plain-greedy",
    "The h algorithm bisects the leaf of largest e, not ẽ.",
    edit(greedy.modified_error, "harmonic(error, parent_priority)", "error"),
)
H_MISPRINT = Bug(
    "h-misprint",
    "The h algorithm uses the preprint's ẽ, with the parent's plain error.",
    edit(greedy.modified_error, "(error, parent_priority)", "(error, parent_error)"),
)
H_PARENT_PRIORITY = Bug(
    "h-parent-priority",
    "The h algorithm computes a child's ẽ from its parent's error in place of its own.",
    edit(greedy.greedy_tree, "rule(half_error, error,", "rule(error, error,"),
)
H_ERRORS_AGAIN = Bug(
    "h-errors-again",
    "The h algorithm evaluates every leaf again to sum E.",
    edit(
        greedy.greedy_tree,
        "history.append(float(total))",
        "history.append(table.errors(np.array([leaf[1] for leaf in heap])).sum())",
    ),
)
H_HEAP_AGAIN = Bug(
    "h-heap-again",
    "The h algorithm orders all its leaves again at each step.",
    edit(greedy.greedy_tree, "heapq.heappop(heap)", "heap.sort() or heap.pop(0)"),
)
HP_NO_RECURSION = Bug(
    "hp-no-recursion",
    "The hp kernel leaves out the recursion for Ẽ.",
    edit(kernel.grow, "harmonic(this.error, this.modified)", "this.error"),
)
HP_MISPRINT = Bug(
    "hp-misprint",
    "The hp kernel starts a leaf with the preprint's ẽ, from the parent's plain error.",
    edit(kernel.grow, "ghost[leaf].modified", "ghost[leaf].error"),
)
HP_NO_TRIMMING = Bug(
    "hp-no-trimming",
    "The hp kernel does not compare a subtree's error with e_{K,d}.",
    edit(kernel.grow, "+ 1].error, this.own)", "+ 1].error, np.inf)"),
)
HP_STALE_ERROR = Bug(
    "hp-stale-error",
    "The hp kernel reads e_{K,d} one d too low.",
    edit(kernel.grow, "column[size]", "column[max(size - 1, 1)]"),
)
HP_SHIFTED_ROWS = Bug(
    "hp-shifted-rows",
    "The errors that are fetched later, for large d, are shifted by one.",
    edit(FunctionTable.next_rows, "function(key, d)", "function(key, d + 1)"),
)
HP_RESTART = Bug(
    "hp-restart",
    "The hp kernel starts again from the roots whenever it has had to wait for errors.",
    edit(
        nearbest.grow_near_best,
        "ghost = enlarged(ghost, explored.count)",
        "ghost = np.zeros(explored.count, kernel.GHOST_NODE); progress[kernel.STEPS] = 0; "
        "kernel.plant(ghost, matches, explored.rows[:roots, 0].copy())",
    ),
)
ROOT_BY_ERROR = Bug(
    "root-by-error",
    "Of several roots, that of largest error grows, not that of largest priority.",
    edit(
        kernel._replay,
        "_preferred(ghost, left.winner, right.winner)",
        "right.winner if ghost[right.winner].error > ghost[left.winner].error else left.winner",
    ),
)
