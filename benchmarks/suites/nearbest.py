"""NEARBEST's time, peak memory and node updates."""

from collections.abc import Callable
from functools import cache, partial

from hpafem.trees.table import ErrorTable

from . import workloads

# asv calls `setup` before every repeat.
_solution = cache(workloads.computed_solution)


def setup_cache() -> None:
    workloads.compile_kernels()


class _Tree:
    """The time includes that of the local errors, which are computed as the tree grows."""

    param_names = ("N",)
    rounds, number, repeat, warmup_time, timeout = 1, 1, (1, 10, 1.0), 0, 300
    make_table: Callable[[], ErrorTable]

    def setup(self, size: int) -> None:
        workloads.grow(self.make_table(), 50)

    def time_tree(self, size: int) -> None:
        workloads.grow(self.make_table(), size)

    def peakmem_tree(self, size: int) -> None:
        workloads.grow(self.make_table(), size)

    def track_node_updates(self, size: int) -> int:
        return workloads.grow(self.make_table(), size).work

    track_node_updates.unit = "node updates"  # type: ignore[attr-defined]


class Balanced(_Tree):
    params = ([10_000, 100_000, 1_000_000],)
    make_table = workloads.BalancedTable


class Chain(_Tree):
    params = ([200, 2_000, 20_000],)
    make_table = workloads.ChainTable


class _Function(_Tree):
    """The function is a solution accurate enough to have error left at the largest N."""

    problem: tuple[str, float]

    def setup(self, size: int) -> None:
        self.make_table = partial(workloads.seminorm_table, _solution(*self.problem))
        super().setup(size)


class Function1D(_Function):
    params = ([100, 1_000],)
    problem = "power-0.6", 1e-8


class Function2D(_Function):
    params = ([400, 4_000],)
    problem = "l-shape", 1e-7
