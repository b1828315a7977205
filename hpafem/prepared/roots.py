"""Where an expression changes its sign along a segment."""

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.expression import Evaluator, Expression

# Each round cuts the pieces that may hold a root into so many parts: 16^20 is about 1e24.
_PARTS, _ROUNDS = 16, 20


def roots(expression: Expression, ends: FloatArray, limit: int) -> FloatArray:
    """Points (n, 2) on the segment `ends` (2, 2), to the last digit; none if n exceeds `limit`.

    Pieces are discarded by their enclosed range, so roots are found however close they lie.
    """
    enclosure, evaluate = Enclosure([expression]), Evaluator([expression])
    pieces, shares = ends[None], np.linspace(0, 1, _PARTS + 1)[:, None]
    for _ in range(_ROUNDS):
        stops = pieces[:, :1] + shares * (pieces[:, 1:] - pieces[:, :1])
        stops[:, -1] = pieces[:, 1]
        pieces = np.stack([stops[:, :-1], stops[:, 1:]], axis=2).reshape(-1, 2, 2)
        pieces = pieces[(pieces[:, 0] != pieces[:, 1]).any(axis=1)]
        values = evaluate(pieces[..., 0], pieces[..., 1])[0]
        changes = abs(np.sign(values[:, 0]) - np.sign(values[:, 1])) > 0
        # A root that is met exactly ends two pieces.
        if changes.sum() > 2 * limit:
            return np.empty((0, 2))
        low, high = enclosure.ranges(pieces)
        is_open = changes | ((low < 0) & (high > 0))[:, 0]
        keep = is_open if is_open.sum() <= 2 * limit else changes
        pieces, values, changes = pieces[keep], values[keep], changes[keep]
    found = pieces[changes, abs(values[changes]).argmin(axis=1)]
    found[abs(found) <= abs(ends[1] - ends[0]) * float(_PARTS) ** -_ROUNDS] = 0
    return np.unique(found, axis=0)
