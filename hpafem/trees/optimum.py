"""The exact best errors sigma_n, by dynamic programming on a lazily opened tree.

sigma_K(n) = min(e_{K,n}, min over a of sigma_K'(a) + sigma_K''(n - a)). An unopened node claims
to have no error for a budget of 2, which makes the result a lower bound. The nodes whose claim
a minimiser uses are opened; once none is used, the bound is attained and so exact.

Arrays are indexed by the spare budget: n less the number of roots under the node.
"""

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.trees.explored import Explored
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.nearbest import grow_near_best
from hpafem.trees.table import ErrorTable

# A table's values below this fraction of the roots' error are rounding noise.
NOISE = 1e-28
# Where refinement gains nothing, exponentially many nodes must be ruled out: give up.
_SPARE_NODES, _NODES_PER_UNIT_SIZE = 200_000, 100
_OWN, _CLAIM = -1, -2


def best_errors_table(table: ErrorTable, size: int) -> FloatArray:
    """sigma_n for n = roots, ..., size; exact but for `size` times the table's noise."""
    explored = Explored(table)
    # The near-best tree is nearly the one needed, and saves a round for each of its levels.
    grow_near_best(explored, size, 0.0, max_size=size)
    return exact_errors(explored, size, NOISE * explored.rows[: explored.roots, 0].sum())


def exact_errors(
    explored: Explored, size: int, claim: float, max_visits: float = np.inf
) -> FloatArray:
    """sigma_n, where an unopened node claims the error `claim`; opens nodes of `explored`.

    Each round visits every node, and where errors tie it opens only a few; hence `max_visits`.
    """
    spare, visits = max(size - explored.roots, 0), 0
    function_rows: dict[int, list[float]] = {}
    while explored.count <= _SPARE_NODES + _NODES_PER_UNIT_SIZE * size and visits <= max_visits:
        visits += explored.count
        left, right, order = _joined(explored.child[: explored.count], explored.roots)
        length = _lengths(left, right, order, explored.rows[: explored.count, 0] > claim, spare)
        if isinstance(explored.table, FunctionTable):
            own = _function_errors(explored.table, explored, length, function_rows)
        else:
            own = _table_errors(explored.rows, explored.column, length[: explored.count])
        best, claimed = _minimise(left, right, order, length, own, explored.count, claim)
        if len(claimed) == 0:
            return np.pad(np.minimum.accumulate(best), (0, spare + 1 - len(best)), "edge")
        explored.open(claimed)
    raise ToleranceNotReached(
        f"the best errors up to size {size} are not settled after {explored.count} nodes: "
        "refinement hardly lowers these errors, so no partition can be ruled out"
    )


def _function_errors(
    table: FunctionTable, explored: Explored, length: IntArray, known: dict[int, list[float]]
) -> FloatArray:
    """e_{K,d} for d up to each node's length, end to end; `known` keeps them between rounds."""
    own: list[float] = []
    lengthened = []
    for node, count in enumerate(length[: explored.count].tolist()):
        if node not in known:
            known[node] = explored.rows[node].tolist()
        row = known[node]
        if len(row) < count:
            row += table.later(explored.ids[node], len(row) + 1, count + 1, row[-1])
            lengthened.append(node)
        own += row[:count]
    for node in lengthened:
        if first := int(explored.child[node]):
            rows = np.array(list(zip(known[node], known[first], known[first + 1], strict=False))).T
            table.check_subadditive(explored.ids[[node]], rows[:1], rows[1:2] + rows[2:])
    return np.array(own)


@njit
def _table_errors(rows: FloatArray, column: IntArray, length: IntArray) -> FloatArray:
    own = np.empty(length.sum())
    place = 0
    for node in range(len(length)):
        for size in range(1, length[node] + 1):
            own[place] = rows[node, column[min(size, len(column) - 1)]]
            place += 1
    return own


def _joined(child: IntArray, roots: int) -> tuple[IntArray, IntArray, IntArray]:
    """Children (-1 for none) and a bottom-up order, with extra nodes that pair off the roots."""
    count = len(child)
    joints = np.arange(count, count + roots - 1)
    queue = np.concatenate([np.arange(roots), joints])
    left = np.concatenate([np.where(child > 0, child, -1), queue[:-1:2]])
    right = np.concatenate([child + 1, queue[1::2]])
    return left, right, np.concatenate([np.arange(count)[::-1], joints])


@njit
def _lengths(
    left: IntArray, right: IntArray, order: IntArray, has_error: BoolArray, spare: int
) -> IntArray:
    """How many budgets each node needs: until its bound vanishes, or the budget runs out."""
    count = len(has_error)
    limit, length = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    for node in order:
        limit[node], length[node] = spare + 1, 1
    for node in range(count):
        if left[node] >= 0:
            limit[left[node]] = limit[right[node]] = max(limit[node] - 1, 1)
    for node in order:
        if node >= count:
            length[node] = length[left[node]] + length[right[node]] - 1
        elif has_error[node]:
            length[node] = 2 if left[node] < 0 else length[left[node]] + length[right[node]]
        length[node] = min(length[node], limit[node])
    return length


@njit
def _convolve(short: FloatArray, long: FloatArray, best: FloatArray, choice: IntArray) -> None:
    """Lower best[i + j] to short[i] + long[j], and note the i that did it."""
    for share in range(min(len(short), len(best))):
        error, values, shares = short[share], best[share:], choice[share:]
        for rest in range(min(len(long), len(values))):
            total = error + long[rest]
            lower = total < values[rest]
            values[rest] = total if lower else values[rest]
            shares[rest] = share if lower else shares[rest]


def _minimise(
    left: IntArray,
    right: IntArray,
    order: IntArray,
    length: IntArray,
    own: FloatArray,
    count: int,
    claim: float,
) -> tuple[FloatArray, IntArray]:
    """The lower bound for every budget, and the unopened nodes on which it rests."""
    start = np.concatenate([[0], np.cumsum(length)])
    first = start[:-1] + (np.arange(len(order)) < count)  # a bisection costs one unit, a joint none
    best = np.full(start[-1], np.inf)
    best[: len(own)] = own
    choice = np.full(len(best), _OWN)
    swap = (left >= 0) & (length[left] > length[np.where(left >= 0, right, 0)])
    short, long = np.where(swap, right, left), np.where(swap, left, right)
    _sweep_up(short, long, order, start, first, best, choice, claim)

    top = slice(start[order[-1]], start[order[-1] + 1])
    used = np.zeros(len(best), np.bool_)
    used[top] = True
    claimed = np.zeros(count, np.bool_)
    _sweep_down(short, long, order, start, first, used, choice, claimed)
    return best[top].copy(), np.flatnonzero(claimed)


# The kernels hold loops only: numba takes seconds to compile an array expression.
@njit
def _sweep_up(
    short: IntArray,
    long: IntArray,
    order: IntArray,
    start: IntArray,
    first: IntArray,
    best: FloatArray,
    choice: IntArray,
    claim: float,
) -> None:
    for node in order:
        place, end = first[node], start[node + 1]
        if short[node] >= 0:
            _convolve(
                best[start[short[node]] : start[short[node] + 1]],
                best[start[long[node]] : start[long[node] + 1]],
                best[place:end],
                choice[place:end],
            )
        elif end - start[node] == 2 and best[place] > claim:
            best[place], choice[place] = claim, _CLAIM


@njit
def _sweep_down(
    short: IntArray,
    long: IntArray,
    order: IntArray,
    start: IntArray,
    first: IntArray,
    used: BoolArray,
    choice: IntArray,
    claimed: BoolArray,
) -> None:
    for node in order[::-1]:
        for place in range(first[node], start[node + 1]):
            if used[place] and choice[place] == _CLAIM:
                claimed[node] = True
            elif used[place] and choice[place] != _OWN:
                used[start[short[node]] + choice[place]] = True
                used[start[long[node]] + place - first[node] - choice[place]] = True
