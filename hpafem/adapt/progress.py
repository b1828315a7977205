"""A progress bar that counts the digits gained."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import log

from hpafem.adapt.goal import Goal

_DELAY_SECONDS = 2.0


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[Goal], None] | None]:
    """Yield a callback for each step, or None; by default only a long solve on a terminal shows."""
    if not (sys.stderr is not None and sys.stderr.isatty() if wanted is None else wanted):
        yield None
        return
    from tqdm import tqdm

    layout = "solving {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    delay = 0 if wanted else _DELAY_SECONDS
    with tqdm(total=1.0, bar_format=layout, delay=delay, leave=False, miniters=0) as bar:

        def advance(goal: Goal) -> None:
            first, last = goal.history[0]["error_bound"], goal.history[-1]
            bound, tolerance = last["error_bound"], goal.tolerance(last["energy_norm"])
            done = (
                log(first / bound) / log(first / tolerance) if first > bound > tolerance > 0 else 0
            )
            bar.set_postfix_str(f"bound {bound:.1e}, {last['ndofs']:,} unknowns", refresh=False)
            bar.update(max((1.0 if bound <= tolerance else done) - bar.n, 0))

        yield advance
