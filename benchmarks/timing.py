"""The wall time of a call, repeated alike for every contestant."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

_MOST_ROUNDS = 10


def rounds(patience: float) -> Iterator[None]:
    """Yield once, and then again until `patience` seconds have passed, ten times at most."""
    start = perf_counter()
    for _ in range(_MOST_ROUNDS):
        yield
        if perf_counter() - start >= patience:
            return


def least_seconds(call: Callable[[], Any], patience: float) -> float:
    """The least wall time of repeated calls."""
    times = []
    for _ in rounds(patience):
        start = perf_counter()
        call()
        times.append(perf_counter() - start)
    return min(times)
