"""`make race`: runs every contest and writes the tables and the figure."""

import argparse
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import startup
from benchmarks.race import figure, interval, plane, tables
from benchmarks.race.contests import CONTESTS, Contest, Finish
from benchmarks.reporting import machine, markdown_table, number, target_table, write_text
from paper_figures import style

# Seconds for which each run is repeated.
_PATIENCE = 1.0
_METHOD = """\
Times are wall seconds, warm, the least of repeated runs; hpafem has one thread. An accuracy is a
true error: relative and in the energy norm in 2D, the maximum in 1D. In 2D hpafem stops by its own
bound. NGSolve runs at its fastest degree and is stopped for free at the first mesh whose true
error is small enough ("true stop"); "own stop" is the same loop ended by its estimate.
"Told where" is one solve on a mesh that RefineHP has graded towards the corners and layers."""


def main() -> None:
    options = _options()
    contests = [one for one in CONTESTS if not options.only or one.name in options.only]
    peers = {
        "NGSolve" if one.entry.problem.mesh.dimension == 2 else "solve_bvp" for one in contests
    }
    if "NGSolve" in peers and find_spec("ngsolve") is None:
        sys.exit('the 2D race needs NGSolve: run `make race`, or pip install ".[race]"')

    finishes = []
    for contest in contests:
        print(f"racing on {contest.name}", file=sys.stderr, flush=True)
        if options.quick:
            contest = replace(contest, accuracies=contest.accuracies[:2])
        finishes += _finishes(contest, options.threads, 0.0 if options.quick else _PATIENCE)

    starts = [["hpafem, first run (compiles its kernels)", number(startup.first_start())]]
    later = startup.later_starts("hpafem", *sorted(peers))
    starts += [[name, number(seconds)] for name, seconds in later.items()]
    packages = ["hpafem", "numpy", "scipy", "numba", *(["ngsolve"] if "NGSolve" in peers else [])]
    summary = [
        *("# The race", machine(*packages), _METHOD, tables.outcomes(finishes)),
        *("## Targets", target_table(tables.targets(finishes, later))),
        *("## Start-up", markdown_table(["a new process and a small solve", "seconds"], starts)),
    ]
    rest = ["## Every run", "![Time against true error](race.png)", tables.runs(finishes)]
    table = pd.DataFrame(finishes)
    write_text(options.output / "race.csv", table.to_csv(index=False))
    write_text(options.output / "race.md", "\n\n".join(summary + rest) + "\n")
    write_text(options.output / "short.md", tables.short(finishes) + "\n")
    style.save(figure.draw(table), options.output / "race")
    print(
        *summary,
        f"Every run, the figure and the README's table are in {options.output}/.",
        sep="\n\n",
    )


def _finishes(contest: Contest, threads: int, patience: float) -> list[Finish]:
    # Idle BLAS threads would spin against NGSolve's own, which this does not limit.
    with threadpool_limits(1, "blas"):
        if contest.entry.problem.mesh.dimension == 1:
            found = interval.finishes(contest, patience)
        else:
            from benchmarks.race import ngsolve_graded, ngsolve_search

            found = plane.finishes(contest, patience)
            found += ngsolve_search.finishes(contest, threads, patience)
            found += ngsolve_graded.finishes(contest, threads, patience)
    return sorted(found, key=lambda finish: -finish.accuracy)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.race", description=__doc__)
    names = [contest.name for contest in CONTESTS]
    parser.add_argument("--only", nargs="+", choices=names, help="these problems alone")
    parser.add_argument("--quick", action="store_true", help="no repeats, no finest accuracy")
    parser.add_argument("--threads", type=int, default=2, help="NGSolve's threads (default 2)")
    parser.add_argument("--output", type=Path, default=Path("results/race"), help="a folder")
    options = parser.parse_args()
    if options.threads < 1:
        parser.error(f"--threads must be at least 1, not {options.threads}")
    return options


if __name__ == "__main__":
    main()
