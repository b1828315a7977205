"""The tree algorithms for a caller's error function e_{K,d} = errors(node, d)."""

import math
from numbers import Integral, Real

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.trees.explored import Explored
from hpafem.trees.function_table import FunctionTable
from hpafem.trees.greedy import greedy_tree
from hpafem.trees.joined import JoinedRoots
from hpafem.trees.nearbest import MAX_SIZE, TableRun, near_best_table
from hpafem.trees.node import ErrorFunction, Run
from hpafem.trees.optimum import exact_errors

# Limits that end the pursuit of a tolerance within seconds, unless `max_size` is given.
_MAX_WORK = 3_000_000
_MAX_H_SIZE = 100_000
_LARGEST_SIZE = 100_000_000
_ROW_WIDTH = 8
# `best_errors` may visit this many nodes, and ten times the size^2 that a chain needs.
_SPARE_VISITS = 4_000_000


def near_best(
    errors: ErrorFunction,
    size: int | None = None,
    *,
    tolerance: float | None = None,
    roots: int = 1,
    join_roots: bool = False,
    max_size: int | None = None,
) -> Run:
    """Binev's hp partition with #D = size, or the first with sqrt(E) <= tolerance.

    E_N <= 2N / (N - n + 1) sigma_n for all n <= N (Theorem 3.2). Every root starts at d = 1.
    With `join_roots` they are united as in Remark 3.1 instead: `errors` is then also asked for
    d = 0 at the roots, elements may have d = 0, and the run's errors start at #D = 1.
    """
    _check_goal(errors, size, tolerance, roots, max_size, join_roots)
    joined = JoinedRoots(errors, int(roots)) if join_roots else None
    limit = int(size or max_size or MAX_SIZE)
    table = _table(joined or errors, int(roots), limit, _ROW_WIDTH)
    limits = {} if size or max_size else {"max_work": _MAX_WORK}
    run = near_best_table(table, size=size, tolerance=tolerance, max_size=limit, **limits)
    return _finished(table, run, tolerance, joined)


def near_best_h(
    errors: ErrorFunction,
    size: int | None = None,
    *,
    tolerance: float | None = None,
    roots: int = 1,
    max_size: int | None = None,
) -> Run:
    """The h partition of Binev and DeVore, in which every element has d = 1.

    E_N <= N / (N - n + 1) sigma_n for all n <= N, with sigma over h partitions (Theorem 3.1).
    """
    _check_goal(errors, size, tolerance, roots, max_size, join_roots=False)
    table = FunctionTable(errors, roots, 1)
    run = greedy_tree(table, size or max_size or _MAX_H_SIZE, tolerance)
    return _finished(table, run, tolerance, None)


def best_errors(
    errors: ErrorFunction, size: int, *, roots: int = 1, join_roots: bool = False
) -> FloatArray:
    """The exact sigma_n = min {E_D : #D <= n} for n = roots, ..., size.

    With `join_roots` it is that of the united tree of Remark 3.1, from n = 1.
    """
    if size is None:
        raise InputError("best_errors needs a size")
    _check_goal(errors, size, None, roots, None, join_roots)
    size, roots = int(size), int(roots)
    table = _table(JoinedRoots(errors, roots) if join_roots else errors, roots, size, 2)
    return exact_errors(Explored(table), size, claim=0.0, max_visits=_SPARE_VISITS + 10 * size**2)


def _table(errors: ErrorFunction, roots: int, size: int, width: int) -> FunctionTable:
    """Rows of at most `width` values, and none for a d that the size does not allow."""
    if isinstance(errors, JoinedRoots):
        return FunctionTable(errors, 1, min(width, size), errors.name)
    return FunctionTable(errors, roots, max(1, min(width, size - roots + 1)))


def _finished(
    table: FunctionTable, run: TableRun, tolerance: float | None, joined: JoinedRoots | None
) -> Run:
    nodes = map(table.nodes.__getitem__, run.nodes.tolist())
    elements = list(zip(nodes, run.sizes.tolist(), strict=True))
    result = Run(joined.separate(elements) if joined else elements, run.errors, run.work)
    if tolerance is not None and not run.reached:
        raise ToleranceNotReached(
            f"sqrt(E) is still {math.sqrt(run.errors[-1]):.3g} at #D = {run.sizes.sum()}, above "
            f"the tolerance {float(tolerance):.3g}; give a larger max_size to go on",
            reason="unknowns",
            solution=result,
        )
    return result


def _check_goal(
    errors: ErrorFunction,
    size: int | None,
    tolerance: float | None,
    roots: int,
    max_size: int | None,
    join_roots: bool,
) -> None:
    if not callable(errors):
        raise InputError(f"errors must be a function of (node, d), not {type(errors).__name__}")
    if (size is None) == (tolerance is None):
        raise InputError("give either size or tolerance")
    if tolerance is not None and not (isinstance(tolerance, Real) and tolerance >= 0):
        raise InputError(f"tolerance must be a number that is not negative, not {tolerance!r}")
    _check_count("roots", roots, 1)
    for name, count in (("size", size), ("max_size", max_size)):
        if count is not None:
            _check_count(name, count, 1 if join_roots else roots)
    if size is not None and max_size is not None and size > max_size:
        raise InputError(f"size {size} exceeds max_size {max_size}")


def _check_count(name: str, count: object, least: int) -> None:
    whole = isinstance(count, Integral) and not isinstance(count, bool)
    if not (whole and least <= count <= _LARGEST_SIZE):  # type: ignore[operator]
        reason = " (one for each root)" if least > 1 else ""
        raise InputError(
            f"{name} must be an integer from {least}{reason} to {_LARGEST_SIZE:,}, not {count!r}"
        )
