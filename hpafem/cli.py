"""The command line: `hpafem solve`, `hpafem problems` and `hpafem verify`."""

import argparse
import io
import math
import os
import sys
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NoReturn

from hpafem import catalogue
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.base.spelling import unknown_name
from hpafem.commands.measured import measured, summary_of
from hpafem.commands.results import require_writable, write_results
from hpafem.commands.verify import run_workflow
from hpafem.files.problem_file import read_problem
from hpafem.solver import solve

FAILED, BAD_INPUT, NOT_REACHED, INTERRUPTED = 1, 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status; a foreseen failure is one line on stderr."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options, extra = _parser().parse_known_args(arguments)
        if extra and options.run is not _verify:
            raise InputError(f"unknown arguments {' '.join(extra)}; see --help")
        options.extra = [word for word in extra if word != "--"]
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            options.run(options)
        sys.stdout.flush()
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except ToleranceNotReached as error:
        return _fail(error, NOT_REACHED)
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        return _fail(error, FAILED)
    except MemoryError:
        return _fail("out of memory; loosen the tolerance or lower --max-dofs", FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    return 0


def _solve(options: argparse.Namespace) -> None:
    entry, settings, stem = _find_problem(options.problem)
    given = {key: vars(options)[key] for key in ("rtol", "atol", "method", "max_dofs")}
    given = {key: value for key, value in given.items() if value is not None}
    if given.keys() & {"rtol", "atol"}:
        settings = {key: settings[key] for key in settings.keys() - {"rtol", "atol"}}
    folder = options.output or Path("results", stem)
    require_writable(folder)

    start = time.perf_counter()
    intervals, failure = measured(entry, settings | given)
    try:
        solution = solve(entry.problem, **settings | given)
    except ToleranceNotReached as error:
        if error.solution is None:
            raise
        causes = f"the solve: {error}; {failure}" if failure else str(error)
        solution, failure = (
            error.solution,
            ToleranceNotReached(causes, error.reason, error.solution),
        )
    if failure:
        folder /= "not-reached"
    is_finite = math.isfinite(solution.energy_norm)
    summary = {
        "problem": entry.name,
        "reached": failure is None,
        "unknowns": int(solution.ndofs),
        "error_bound": float(solution.error_bound),
        "energy_norm": float(solution.energy_norm) if is_finite else None,
        "seconds": time.perf_counter() - start,
        "assumptions": list(solution.assumptions),
    }
    if intervals:
        summary["quantities"] = {name: summary_of(found) for name, found in intervals.items()}
    write_results(solution, summary, folder, plots=options.plots)

    norm = solution.energy_norm
    relative = f" ({solution.error_bound / norm:.2e} relative)" if norm and is_finite else ""
    print(f"problem      {_one_line(entry.name)}")
    print(f"unknowns     {solution.ndofs}")
    print(f"energy norm  {norm:.15g}")
    print(f"error bound  {solution.error_bound:.2e}{relative}")
    width = max((len(_one_line(name)) for name in intervals), default=0)
    for name, found in intervals.items():
        print(f"quantity     {_one_line(name):{width}} = {found}")
    assumed = [text for found in intervals.values() for text in found.assumptions]
    for assumption in dict.fromkeys([*solution.assumptions, *assumed]):
        print(f"assumption   {_one_line(assumption)}")
    print(f"time         {summary['seconds']:.2f} s")
    print(f"results      {_one_line(folder)}")
    if failure:
        raise failure


def _find_problem(name: str) -> tuple[catalogue.Entry, dict[str, Any], str]:
    """The problem, its settings for `solve`, and the name of its folder of results."""
    path = Path(name)
    if name.lower() in catalogue.names() and not path.is_file():
        entry = catalogue.get(name.lower())
        return entry, {"rtol": entry.rtol}, entry.name
    if not (path.exists() or path.suffix[1:].isalpha() or path.name != name):
        raise unknown_name("solve", "file or catalogue problem", name, catalogue.names())
    case = read_problem(path)
    return case, case.settings, path.stem.strip(".") or "problem"


def _problems(options: argparse.Namespace) -> None:
    rows = [("name", "dim", "rtol", "exact", "description")]
    for entry in map(catalogue.get, catalogue.names()):
        known = "u" if entry.exact else "energy" if entry.energy else "-"
        dimension = f"{entry.problem.mesh.dimension}D"
        rows.append((entry.name, dimension, f"{entry.rtol:.0e}", known, entry.description))
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _verify(options: argparse.Namespace) -> None:
    run_workflow(
        options.folder,
        full=options.full,
        configfile=options.configfile,
        cores=options.cores,
        arguments=options.extra,
        results_from_config=options.results_from_config,
    )


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hpafem", description="hp-adaptive finite elements with a guaranteed error bound."
    )
    parser.add_argument("--version", action="version", version=f"hpafem {_version()}")
    commands = parser.add_subparsers(title="commands", required=True)

    def command(run: Any, purpose: str, epilog: str | None = None) -> Any:
        name = run.__name__.lstrip("_")
        sub = commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )
        sub.set_defaults(run=run)
        return sub.add_argument

    add = command(_solve, "solve a problem and write the results")
    add("problem", help="a problem file (TOML), or a name from `hpafem problems`")
    add("--rtol", type=float, help="tolerance on the energy error, relative to the energy norm")
    add("--atol", type=float, help="absolute tolerance on the energy error")
    add("--method", type=str.lower, choices=["fast", "paper"], help="default: fast")
    add("--max-dofs", type=float, metavar="N", help="give up beyond this many unknowns")
    add("-o", "--output", type=Path, metavar="FOLDER", help="default: results/PROBLEM")
    add("--no-plots", dest="plots", action="store_false", help="skip the two pictures")

    command(_problems, "list the catalogue of problems")

    add = command(
        _verify,
        "check the paper's claims and write a report",
        "Other options, after the folder, go to Snakemake, as in: --config only=lacunary",
    )
    add("folder", type=Path, help="for the tables, and the report in report/index.html")
    add("--full", action="store_true", help="run the full sweep instead of the quick one")
    add("--configfile", type=Path, metavar="FILE", help="YAML that overrides the sweep's settings")
    add("--cores", type=int, metavar="N", help="default: all")
    # For the Makefile.
    add("--results-from-config", action="store_true", help=argparse.SUPPRESS)
    return parser


def _version() -> str:
    try:
        return version("hpafem")
    except PackageNotFoundError:
        return "(not installed)"


def _one_line(text: object) -> str:
    """Names come from users' files: keep line ends and terminal codes in them from acting."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def _warn(message: object, *_: object, **__: object) -> None:
    print(f"hpafem: warning: {_one_line(message)}", file=sys.stderr)


def _fail(cause: object, status: int) -> int:
    print(f"hpafem: {_one_line(cause)}", file=sys.stderr)
    return status
