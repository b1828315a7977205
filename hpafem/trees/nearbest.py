"""Binev's near-best hp partition of a table: feeds the kernel the errors that it lacks."""

from dataclasses import dataclass

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.trees import kernel
from hpafem.trees.explored import Explored, enlarged
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.table import ErrorTable

MAX_SIZE = 1_000_000
_NO_LIMIT = 2**62
# Leaves whose modified error is within this factor of the current priority are opened early.
_LOOK_AHEAD = 64.0


@dataclass(frozen=True)
class TableRun:
    """Elements (`nodes[i]`, `sizes[i]`) from left to right, and E for #D = roots, ..., N.

    `reached` is False where a limit ended the run before its size or tolerance.
    """

    nodes: IntArray
    sizes: IntArray
    errors: FloatArray
    work: int
    reached: bool


def near_best_table(
    table: ErrorTable,
    *,
    size: int | None = None,
    tolerance: float | None = None,
    max_size: int = MAX_SIZE,
    max_work: int = _NO_LIMIT,
) -> TableRun:
    """The first of Binev's partitions with #D = size or with sqrt(E) <= tolerance."""
    return grow_near_best(Explored(table), size, tolerance, max_size, max_work)


def grow_near_best(
    explored: Explored,
    size: int | None,
    tolerance: float | None,
    max_size: int = MAX_SIZE,
    max_work: int = _NO_LIMIT,
) -> TableRun:
    """As `near_best_table`, leaving in `explored` the nodes that were fetched."""
    roots, table = explored.roots, explored.table
    last_size = max(roots, max_size if size is None else min(size, max_size))
    target = -1.0 if tolerance is None else float(tolerance)
    ghost = np.zeros(explored.count, kernel.GHOST_NODE)
    matches = np.zeros(2 << (roots - 1).bit_length(), kernel.MATCH)
    kernel.plant(ghost, matches, explored.rows[:roots, 0].copy())
    history = np.empty(last_size - roots + 1)
    progress = np.array([0, 0, -1])
    sliding = isinstance(table, FunctionTable)
    while status := kernel.grow(
        ghost,
        matches,
        explored.child,
        explored.rows,
        explored.column,
        sliding,
        history,
        target,
        max_work,
        progress,
    ):
        if status == kernel.LACKS_CHILDREN:
            steps_left = len(history) - 1 - progress[kernel.STEPS]
            explored.open(_leaves_due(explored, ghost, matches, steps_left))
            ghost = enlarged(ghost, explored.count)
        elif isinstance(table, FunctionTable):
            _slide_rows(table, explored, ghost, progress[kernel.NODE], len(history))
    errors = history[: progress[kernel.STEPS] + 1].copy()
    final_size = roots + len(errors) - 1
    elements = kernel.trim(ghost, explored.child, roots, final_size)
    return TableRun(
        nodes=explored.ids[elements],
        sizes=ghost["leaves"][elements].astype(np.int64),
        errors=errors,
        work=int(progress[kernel.WORK]),
        reached=bool(np.sqrt(errors[-1]) <= target or (size is not None and final_size >= size)),
    )


def _leaves_due(
    explored: Explored, ghost: kernel.Records, matches: kernel.Records, most: int
) -> IntArray:
    """The leaf that the kernel waits for, and up to `most` that it may soon want."""
    leaves = kernel.unopened_leaves(ghost, matches, explored.child, explored.count, _LOOK_AHEAD)
    if len(leaves) <= most:
        return leaves
    likeliest = np.argpartition(-ghost["modified"][leaves], most)[:most]
    return np.union1d(leaves[likeliest], ghost["next"][matches["winner"][1]])


def _slide_rows(
    table: FunctionTable, explored: Explored, ghost: kernel.Records, node: int, largest: int
) -> None:
    """Replace the rows that are used up, from `node` to its root, by the values that follow."""
    spent = kernel.spent_rows(ghost, node, len(explored.sizes))
    ghost["skipped"][spent] = sizes = ghost["leaves"][spent]
    rows = explored.rows
    rows[spent] = table.next_rows(explored.ids[spent], sizes, rows[:, -1][spent], largest)
