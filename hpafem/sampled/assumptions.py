"""Sentences for what the error bound takes on trust about a sampled datum."""

from collections.abc import Iterator

import numpy as np

from hpafem.base.arrays import BoolArray, FloatArray, IntArray
from hpafem.sampled.field import SampledField
from hpafem.sampled.ranges import enclosed_range
from hpafem.sampled.sampling import is_jagged, isolated

# A patch is named by its middle if it spans less than this share of the domain's width.
_POINT = 1e-4
# On more than this share of its domain, an estimate is worth a warning.
_WIDE = 0.01
_MAY_BE_WRONG = "so a narrow feature may have been missed, and then the bound is wrong"


def is_grave(assumption: str) -> bool:
    """Whether the assumption concerns more than a negligible patch."""
    return assumption.endswith("then the bound is wrong.")


def assumptions_of(datum: SampledField) -> Iterator[str]:
    if datum.field is None or datum.enclosed is None:
        return
    function, facts, name = datum.function, datum.sample.facts, datum.field.name
    forest, nodes = function.forest, function.nodes
    is_opaque = datum.enclosed.is_opaque[forest.part[nodes]] & facts["is_estimated"]
    if is_opaque.any():
        yield (
            f"{name} is a callable that could not be traced into a formula. It is known only by "
            f"its samples {_place(datum, nodes[is_opaque])}, {_MAY_BE_WRONG}."
        )
    patch = nodes[facts["is_estimated"] & ~is_opaque]
    if len(patch) and _share(datum, patch) > _WIDE:
        yield (
            f"{name} defeats the proof, within the limit on pieces. It is known only by its "
            f"samples {_place(datum, patch)}, {_MAY_BE_WRONG}."
        )
    elif len(patch):
        yield (
            f"{name} could not be proved bounded {_place(datum, patch)}; its effect there is "
            "estimated from samples."
        )
    if datum.role == "dirichlet" and (is_open := is_jagged(facts)).any():
        yield (
            f"{name} could not be proved smooth {_place(datum, nodes[is_open])}; the energy of "
            "its misfit there is estimated."
        )
    if datum.role == "diffusion" and datum.varies and len(patch := _not_positive(datum)):
        yield (
            f"{name} could not be proved positive {_place(datum, patch)}; its least value there "
            "is estimated from samples."
        )


def _not_positive(datum: SampledField) -> IntArray:
    forest, enclosed, ranges = datum.function.forest, datum.enclosed, datum.ranges
    assert enclosed is not None

    def passes(nodes: IntArray, ends: tuple[FloatArray, FloatArray] | None = None) -> BoolArray:
        identity = np.tile(np.eye(forest.dimension), (len(nodes), 1, 1))
        ends = ends or enclosed.ranges(forest.part[nodes], forest.corners[nodes])
        return (enclosed_range(*ends, identity)[0] > 0) | enclosed.is_opaque[forest.part[nodes]]

    doubtful = ranges.leaves[~passes(ranges.leaves, (ranges.low, ranges.high))]
    if not len(doubtful):
        return doubtful
    # Narrow the place down, if intervals can.
    leaves = isolated(forest, doubtful, passes)
    return doubtful if passes(leaves).all() else leaves[~passes(leaves)]


def _share(datum: SampledField, patch: IntArray) -> float:
    measure = datum.function.forest.measure
    return float(measure[patch].sum() / measure[datum.function.nodes].sum())


def _place(datum: SampledField, patch: IntArray) -> str:
    forest, share = datum.function.forest, _share(datum, patch)
    if share > 1 - 1e-9:
        return "throughout"
    corners = forest.corners[patch].reshape(-1, forest.corners.shape[2])
    least = _POINT * np.ptp(forest.corners[forest.roots], axis=(0, 1)).max()
    spans = []
    for axis, low, high in zip("xy", corners.min(axis=0), corners.max(axis=0)):
        if high - low < least:
            spans.append(f"{axis} = {0 if abs(low) < least else (low + high) / 2:.6g}")
        else:
            spans.append(f"{low:.3g} ≤ {axis} ≤ {high:.3g}")
    return f"at {', '.join(spans)} ({share:.1g} of where it applies)"
