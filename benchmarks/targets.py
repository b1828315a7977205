"""The performance targets that need no peer, measured in one run."""

import runpy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import nan
from pathlib import Path

import hpafem as hp
from benchmarks import layer_targets, shape_targets, startup
from benchmarks.isolated import measure
from benchmarks.reporting import Target, number
from benchmarks.suites import workloads
from benchmarks.timing import least_seconds
from hpafem.quantities import Energy
from hpafem.shapes import Rectangle
from hpafem.trees.explored import Explored
from hpafem.trees.nearbest import TableRun, grow_near_best
from hpafem.trees.node import ErrorFunction
from hpafem.trees.table import ErrorTable

_ORACLES = Path(__file__).parents[1] / "tests" / "trees" / "tree_oracles.py"
# The table, the same errors as a function, N against plain Python, and N over two decades.
_TREES: dict[str, tuple[ErrorTable, ErrorFunction, int, tuple[int, ...]]] = {
    "balanced": (
        workloads.BalancedTable(),
        workloads.balanced_errors,
        2**15,
        (10**4, 10**5, 10**6),
    ),
    "chain": (workloads.ChainTable(), workloads.chain_errors, 2000, (200, 2000, 20_000)),
}


def targets() -> Iterator[Target]:
    """Measure each target in turn."""
    workloads.compile_kernels()
    yield from _tree_speed()
    tree = measure(_balanced_tree, 10**6)
    yield Target("balanced tree, N = 1e6: GB", tree.peak, 1, detail=f"{number(tree.seconds)} s")
    yield from _l_shape()
    yield _coaxial_line()
    yield from _root_meshes(2_000, 20_000)
    yield from layer_targets.targets()
    yield from shape_targets.targets()
    yield Target("import and a small solve: seconds", startup.later_starts("hpafem")["hpafem"], 2)


def _tree_speed() -> Iterator[Target]:
    plain_near_best = runpy.run_path(str(_ORACLES))["plain_near_best"]
    for shape, (table, errors, size, decades) in _TREES.items():
        if plain_near_best(errors, size)[2] != workloads.grow(table, size).work:
            raise RuntimeError(f"the kernel and the plain algorithm differ on the {shape} tree")
        plain = least_seconds(partial(plain_near_best, errors, size), 1.0)
        kernel = least_seconds(partial(workloads.grow, table, size), 1.0)
        called = least_seconds(partial(hp.trees.near_best, errors, size), 1.0)
        detail = f"N = {size:,}; {number(plain / called)} with the errors from a Python function"
        yield Target(f"{shape} tree: plain Python over kernel", plain / kernel, 30, True, detail)

        whole = _spread(
            f"{shape} tree: spread of time per update",
            [partial(workloads.grow, table, size) for size in decades],
            decades,
        )
        # The first run fills `Explored`, so the timed ones ask the table for nothing.
        alone = _spread(
            f"{whole.quantity}, the tree alone",
            [partial(grow_near_best, Explored(table), size, None, size) for size in decades],
            decades,
        )
        if shape == "chain":
            # A short chain's time goes on a call to the table for each level, not on updates.
            yield replace(alone, detail=f"{alone.detail}; {number(whole.measured)} with the errors")
        else:
            yield from (whole, alone)


def _spread(label: str, runs: Sequence[Callable[[], TableRun]], sizes: Sequence[int]) -> Target:
    costs = [1e9 / run().work * least_seconds(run, 1.0) for run in runs]
    detail = f"{', '.join(map(number, costs))} ns from N = {sizes[0]:,} to {sizes[-1]:,}"
    return Target(label, max(costs) / min(costs), 3, detail=detail)


def _l_shape() -> Iterator[Target]:
    for method, rtol, most_seconds in (("fast", 1e-10, None), ("paper", 1e-5, 60)):
        usage = measure(_solve, hp.Mesh.l_shape(), rtol, method)
        label = f"L-shape to {rtol:.0e}, {method} method"
        if usage.result is None:
            yield Target(f"{label}: GB", nan, 2, detail="the tolerance was not reached")
            continue
        detail = f"{usage.result:,} unknowns in {number(usage.seconds)} s"
        yield Target(f"{label}: GB", usage.peak, 2, detail=detail)
        if most_seconds:
            yield Target(f"{label}: seconds", usage.seconds, most_seconds)


def _coaxial_line() -> Target:
    mesh = hp.Mesh.from_shapes({"a": Rectangle(-2, 2, -2, 2)}, {"b": Rectangle(-1, 1, -1, 1)})
    problem = hp.Problem(mesh, dirichlet={"a": 0, "b": 1})
    measuring = least_seconds(partial(hp.measure, problem, Energy(), 1e-10, progress=False), 2.0)
    solving = least_seconds(partial(hp.solve, problem, 1e-5, progress=False), 2.0)
    label = "square coaxial line: its energy to 1e-10 over a solve to 1e-05"
    detail = f"{number(measuring)} over {number(solving)} s"
    return Target(label, measuring / solving, 3, detail=detail)


def _root_meshes(*triangles: int) -> Iterator[Target]:
    meshes = [workloads.unstructured_square(count) for count in triangles]
    small, large = (measure(_solve, mesh, 1e-6, "fast") for mesh in meshes)
    label = f"{len(meshes[1].cells):,} over {len(meshes[0].cells):,} root triangles, to 1e-06"
    if small.result is None or large.result is None:
        yield Target(f"{label}: time", nan, 15, detail="the tolerance was not reached")
        return
    for name, unit, first, second in (
        ("time", "s", small.seconds, large.seconds),
        ("added memory", "GB", small.growth, large.growth),
    ):
        detail = f"{number(second)} over {number(first)} {unit}"
        yield Target(f"{label}: {name}", second / first if first else nan, 15, detail=detail)


def _balanced_tree(size: int) -> int:
    return workloads.grow(workloads.BalancedTable(), size).work


def _solve(mesh: hp.Mesh, rtol: float, method: str) -> int | None:
    """The unknowns for -Δu = 1, or None where the tolerance is not reached."""
    try:
        return hp.solve(hp.Problem(mesh, 1), rtol, method=method, progress=False).ndofs
    except hp.ToleranceNotReached:
        return None
