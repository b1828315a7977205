"""Cells and boundary facets chosen by a test of their midpoints, and what that gets wrong."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.base.exceptions import InputError
from hpafem.formulas.enclosure import Enclosure
from hpafem.formulas.formula import Formula
from hpafem.formulas.pointwise import require_pointwise

# A test such as y < 1e-9 means the side y = 0, so this share of an edge's ends is not looked at.
EDGE_MARGIN = 1e-6
# Simplices are bisected while there are fewer pieces than this, and at most so many times.
_PIECES, _ROUNDS = 20_000, 64


def select(test: Callable[..., Any], corners: FloatArray, label: str) -> IntArray:
    """The simplices (n, corners, dim) whose midpoint passes; warns if the test divides any."""
    chosen = _passes(test, corners, label)
    is_pointwise = isinstance(test, Formula) or _is_pointwise(test, corners, chosen, label)
    if not chosen.any():
        raise InputError(
            f"{label} is empty: no midpoint passes its test. If it is meant to be smaller than a "
            "cell or an edge, give the mesh points at its ends, such as corners of a polygon, or "
            "put the test into the formula of a datum"
        )
    has_extent = corners.shape[1] > 1
    if is_pointwise and has_extent and (share := _misassigned(test, corners, chosen, label)):
        kind = "cells" if corners.shape[1] > corners.shape[2] else "edges"
        warnings.warn(
            f"{label}: its test divides {kind}, which go whole by their midpoints, so a part as "
            f"large as {100 * share:.2g}% of it is misassigned; use a mesh whose {kind} end where "
            "the test changes, or put the test into the formula of a datum",
            stacklevel=2,
        )
    return np.flatnonzero(chosen)


def _is_pointwise(
    test: Callable[..., Any], corners: FloatArray, chosen: BoolArray, label: str
) -> bool:
    """A test sees all midpoints at once, so `x == x.max()` is sound; one answer for all is not."""
    is_one_number = not _answer(test, corners, label).ndim
    try:
        require_pointwise(
            f"{label}: its test",
            lambda points: _passes(test, points[:, None], label)[None].astype(float),
            corners.mean(axis=1),
            chosen[None].astype(float),
            is_one_number,
        )
    except InputError:
        if is_one_number:
            raise
        return False
    return True


def _passes(test: Callable[..., Any], corners: FloatArray, label: str) -> BoolArray:
    return np.full(len(corners), _answer(test, corners, label))


def _answer(test: Callable[..., Any], corners: FloatArray, label: str) -> BoolArray:
    """One truth value for each midpoint, or one for all."""
    try:
        with np.errstate(all="ignore"):
            answer = np.asarray(test(*corners.mean(axis=1).T), dtype=bool)
        return np.broadcast_to(answer, len(corners)) if answer.ndim else answer
    except Exception as error:
        raise InputError(f"{label}: its test of the midpoints failed: {error!r}") from error


def _misassigned(
    test: Callable[..., Any], corners: FloatArray, chosen: BoolArray, label: str
) -> float:
    """The measure of the points that disagree with their midpoint, over that of the chosen part.

    A formula is followed into the pieces on which it is undecided; a callable is sampled evenly.
    """
    spans = corners[:, 1:] - corners[:, :1]
    spans = spans / abs(spans).max()
    is_edge = corners.shape[1] == corners.shape[2]
    sizes = np.linalg.norm(spans[:, 0], axis=1) if is_edge else abs(np.linalg.det(spans))
    sizes /= sizes[chosen].sum()
    if is_edge:
        corners = corners + EDGE_MARGIN * (corners[:, ::-1] - corners)
    enclosure = Enclosure([test.expression]) if isinstance(test, Formula) else None
    share = 0.0
    for attempt in range(_ROUNDS):
        if enclosure is not None:
            low, high = (bound[:, 0] for bound in enclosure.ranges(corners))
            is_open = (low <= 0) & (high >= 0) & (low < high)
            share += sizes[~is_open & (chosen != ((low > 0) | (high < 0)))].sum()
            corners, sizes, chosen = corners[is_open], sizes[is_open], chosen[is_open]
        if not len(corners):
            return float(share)
        if len(corners) > _PIECES and attempt > 1:
            break
        corners, sizes, chosen = _halves(corners), np.tile(sizes / 2, 2), np.tile(chosen, 2)
    return float(share + sizes[chosen != _passes(test, corners, label)].sum())


def _halves(corners: FloatArray) -> FloatArray:
    middle = corners[:, -2:].mean(axis=1, keepdims=True)
    return np.vstack([np.hstack([middle, corners[:, :-2], corners[:, [k]]]) for k in (-2, -1)])
