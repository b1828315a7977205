"""The step of Binev's hp algorithm, compiled.

P. Binev, Tree approximation for hp-adaptivity; Theorem 3.2 of the paper. The kernel runs until
it lacks an e_{K,d}, says which, and resumes from the same place at the next call.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit

Records = NDArray[Any]

GHOST_NODE = np.dtype(
    [
        ("parent", np.int32),  # -1 for a root
        ("leaves", np.int32),  # n; 0 for a node that is not in the ghost tree
        ("next", np.int32),  # s, the leaf to split next
        ("skipped", np.int32),  # the node's row starts at d = skipped + 1
        ("own", np.float64),  # e_{K,n}
        ("error", np.float64),  # E
        ("modified", np.float64),  # Ẽ, which is ẽ for a leaf
        ("priority", np.float64),  # q
    ]
)
# A binary tournament over the roots finds the one to grow, and sums E without cancellation.
MATCH = np.dtype([("winner", np.int64), ("error", np.float64)])

# Entries of the kernel's progress vector, and its reasons to return.
STEPS, WORK, NODE = 0, 1, 2
FINISHED, LACKS_CHILDREN, LACKS_SIZES = 0, 1, 2

# Values this close are ties, so that rounding, and hence the scale of the data, decides nothing.
TIE = 1 + 1e-13


@njit(inline="always", error_model="numpy")
def harmonic(first: float, second: float) -> float:
    """1 / (1/first + 1/second), and 0 if either is 0, without underflow."""
    low, high = min(first, second), max(first, second)
    return low / (1.0 + low / high) if low > 0.0 else 0.0


@njit(inline="always")
def _preferred(ghost: Records, left: int, right: int) -> int:
    if ghost[right].priority > TIE * ghost[left].priority:
        return right
    # With no error left the choice is free, and a balanced tree is the cheapest.
    if ghost[left].priority == 0.0 and ghost[right].leaves < ghost[left].leaves:
        return right
    return left


@njit(inline="always")
def _make_leaf(ghost: Records, node: int, parent: int, error: float, modified: float) -> None:
    leaf = ghost[node]
    leaf.parent, leaf.leaves, leaf.next = parent, 1, node
    leaf.own = leaf.error = error
    leaf.modified = leaf.priority = modified


@njit(inline="always")
def _replay(ghost: Records, matches: Records, match: int) -> None:
    left, right = matches[2 * match], matches[2 * match + 1]
    matches[match].error = left.error + right.error
    if right.winner < 0:
        matches[match].winner = left.winner
    else:
        matches[match].winner = _preferred(ghost, left.winner, right.winner)


@njit
def plant(ghost: Records, matches: Records, errors: FloatArray) -> None:
    """Start each root as a leaf; `matches` has twice a power of two of entries."""
    seats = len(matches) // 2
    for root in range(seats):
        matches[seats + root].winner = -1
        if root < len(errors):
            _make_leaf(ghost, root, -1, errors[root], errors[root])
            matches[seats + root].winner = root
            matches[seats + root].error = errors[root]
    for match in range(seats - 1, 0, -1):
        _replay(ghost, matches, match)


@njit(error_model="numpy")
def grow(
    ghost: Records,
    matches: Records,
    child: IntArray,
    rows: FloatArray,
    column: IntArray,
    rows_slide: bool,
    history: FloatArray,
    target: float,
    max_work: int,
    progress: IntArray,
) -> int:
    """Split leaves until sqrt(E) <= target, `history` is full, or a value is lacking."""
    steps, work, node = progress[STEPS], progress[WORK], progress[NODE]
    widest = len(column) - 1
    status = FINISHED
    while True:
        root = matches[1].winner
        if node < 0:
            history[steps] = matches[1].error
            if np.sqrt(history[steps]) <= target or steps + 1 == len(history) or work >= max_work:
                break
            leaf = ghost[root].next
            if child[leaf] == 0:
                status = LACKS_CHILDREN
                break
            for half in range(child[leaf], child[leaf] + 2):
                error = rows[half, 0]
                _make_leaf(ghost, half, leaf, error, harmonic(error, ghost[leaf].modified))
            node = leaf
        while node >= 0:
            this = ghost[node]
            size = this.leaves + 1 - this.skipped
            if size <= widest:
                this.own = rows[node, column[size]]
            elif rows_slide:
                break
            left = child[node]
            chosen = ghost[_preferred(ghost, left, left + 1)]
            this.leaves += 1
            this.error = min(ghost[left].error + ghost[left + 1].error, this.own)
            this.modified = harmonic(this.error, this.modified)
            this.priority = min(chosen.priority, this.modified)
            this.next = chosen.next
            work += 1
            node = this.parent
        if node >= 0:
            status = LACKS_SIZES
            break
        match = len(matches) // 2 + root
        matches[match].error = ghost[root].error
        while match > 1:
            match //= 2
            _replay(ghost, matches, match)
        steps += 1
    progress[STEPS], progress[WORK], progress[NODE] = steps, work, node
    return status


@njit
def trim(ghost: Records, child: IntArray, roots: int, size: int) -> IntArray:
    """The leaves of the subordinate hp tree, from left to right."""
    elements, stack = np.empty(size, np.int64), np.empty(size, np.int64)
    for root in range(roots):  # assigning to a slice would take numba seconds to compile
        stack[root] = roots - 1 - root
    found, height = 0, roots
    while height:
        height -= 1
        node = stack[height]
        if ghost[node].own <= TIE * ghost[node].error:
            elements[found] = node
            found += 1
        else:
            stack[height], stack[height + 1] = child[node] + 1, child[node]
            height += 2
    return elements[:found]


@njit
def unopened_leaves(
    ghost: Records, matches: Records, child: IntArray, count: int, factor: float
) -> IntArray:
    """Those whose modified error is within this factor of the current priority."""
    least = ghost[matches[1].winner].priority / factor
    leaves, found = np.empty(count, np.int64), 0
    for node in range(count):
        if child[node] == 0 and ghost[node].leaves == 1 and ghost[node].modified >= least:
            leaves[found] = node
            found += 1
    return leaves[:found]


@njit
def spent_rows(ghost: Records, node: int, width: int) -> IntArray:
    """Those of `node` and its ancestors whose next d lies past the end of their row."""
    spent = []
    while node >= 0:
        if ghost[node].leaves - ghost[node].skipped == width:
            spent.append(node)
        node = ghost[node].parent
    return np.array(spent)
