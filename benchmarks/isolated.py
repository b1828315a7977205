"""A call's time and memory, measured in a process of its own."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from benchmarks.suites.workloads import compile_kernels


@dataclass(frozen=True)
class Usage:
    """`peak` is the process's resident memory in GB, and `growth` the call's share of it."""

    result: Any
    seconds: float
    peak: float
    growth: float


def measure(function: Callable[..., Any], *arguments: Any) -> Usage:
    """Call a module-level function in a new interpreter, once the kernels are loaded."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Any], *arguments: Any) -> Usage:
    compile_kernels()
    before, start = _peak(), perf_counter()
    result = function(*arguments)
    return Usage(result, perf_counter() - start, _peak(), _peak() - before)


def _peak() -> float:
    # On Linux, getrusage's peak is inherited from the parent process.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024e-9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e-9
