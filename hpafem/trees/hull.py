"""Exact points of the convex hull of sigma_N, for sizes too large for the exact optimum.

A minimiser of E + price * #D is a best partition of its size, and no partition lies below the
line through it. An unopened node claims the cost 2 * price, and is opened if that is used.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hpafem.base.arrays import FloatArray, IntArray
from hpafem.base.compiling import njit
from hpafem.trees.explored import Explored
from hpafem.trees.nearbest import MAX_SIZE, grow_near_best
from hpafem.trees.optimum import NOISE
from hpafem.trees.table import ErrorTable


@dataclass(frozen=True)
class Hull:
    """`errors[i]` is sigma at `sizes[i]`, and minimises E + `prices[i]` * #D; sizes ascend."""

    sizes: IntArray
    errors: FloatArray
    prices: FloatArray

    def size_bounds(self, error: float) -> tuple[float, float]:
        """Lower and upper bounds on the least #D with E <= error (a squared error).

        The upper bound is infinite below the last point; the lower one holds everywhere.
        """
        enough = self.errors <= error
        upper = float(self.sizes[enough].min()) if enough.any() else np.inf
        lines = self.sizes + (self.errors - error) / self.prices
        lower = max(float(np.ceil(lines.max() * (1 - 1e-12))), float(self.sizes[0]))
        return min(lower, upper), upper


def hull_table(
    table: ErrorTable,
    smallest_error: float,
    largest_error: float = np.inf,
    *,
    spacing: float = 1.01,
    max_size: int = MAX_SIZE,
) -> Hull:
    """Hull points that cover this range of E, unless `max_size` or rounding ends them first.

    Within the range, neighbours differ in size by at most the factor `spacing`, or have no
    vertex of the hull between them.
    """
    explored = Explored(table)
    total = float(explored.rows[: explored.roots, 0].sum())
    points = [(explored.roots, total, total or 1.0)]
    smallest_error = max(smallest_error, NOISE * total)
    # As for the exact optimum, the near-best tree opens the deep paths cheaply.
    run = grow_near_best(explored, None, np.sqrt(smallest_error), max_size)
    price = 16 * max(run.errors[-1], smallest_error) / (explored.roots + len(run.errors))
    least_price = smallest_error / (16 * max_size)
    while points[-1][1] > smallest_error and points[-1][0] < max_size and price > least_price:
        points.append(_point(explored, price))
        price /= 2
    gaps = list(pairwise(points))
    while gaps:
        coarse, fine = gaps.pop()
        wanted = fine[1] <= largest_error and coarse[1] > max(smallest_error, fine[1])
        if wanted and fine[0] > max(spacing * coarse[0], coarse[0] + 1):
            middle = _point(explored, (coarse[1] - fine[1]) / (fine[0] - coarse[0]))
            points.append(middle)
            if coarse[0] < middle[0] < fine[0]:
                gaps += [(coarse, middle), (middle, fine)]
    sizes, errors, prices = zip(*sorted(points), strict=True)
    return Hull(np.array(sizes), np.array(errors), np.array(prices))


def _point(explored: Explored, price: float) -> tuple[int, float, float]:
    while True:
        size, error, claimed = _minimise(
            explored.child[: explored.count], explored.rows, explored.sizes, explored.roots, price
        )
        if len(claimed) == 0:
            return size, error, price
        explored.open(claimed)


@njit
def _minimise(
    child: IntArray, rows: FloatArray, sizes: IntArray, roots: int, price: float
) -> tuple[int, float, IntArray]:
    """#D and E of the minimiser, and the unopened nodes whose claim it uses."""
    # Arrays are indexed by the place in a breadth-first queue of the nodes worth a visit.
    queue, below = np.empty(len(child), np.int64), np.empty(len(child), np.int64)
    column, cost = np.empty(len(child), np.int64), np.empty(len(child))
    used = np.zeros(len(child), np.bool_)
    for root in range(roots):
        queue[root], used[root] = root, True
    place, queued = 0, roots
    while place < queued:
        node = queue[place]
        cost[place], below[place] = np.inf, 0
        for trial in range(len(sizes)):
            if price * sizes[trial] >= cost[place]:
                break
            if rows[node, trial] + price * sizes[trial] < cost[place]:
                cost[place], column[place] = rows[node, trial] + price * sizes[trial], trial
        if cost[place] > 2 * price and child[node] == 0:
            cost[place], below[place] = 2 * price, -1
        elif cost[place] > 2 * price:
            below[place] = queued
            queue[queued], queue[queued + 1] = child[node], child[node] + 1
            queued += 2
        place += 1
    for place in range(queued - 1, -1, -1):
        if below[place] > 0:
            halves = cost[below[place]] + cost[below[place] + 1]
            if halves < cost[place]:
                cost[place] = halves
            else:
                below[place] = 0

    size, error, claims = 0, 0.0, 0
    for place in range(queued):
        if used[place] and below[place] > 0:
            used[below[place]] = used[below[place] + 1] = True
        elif used[place] and below[place] == 0:
            size += sizes[column[place]]
            error += rows[queue[place], column[place]]
        elif used[place]:
            queue[claims] = queue[place]  # the queue is spent up to here
            claims += 1
    return size, error, queue[:claims]
