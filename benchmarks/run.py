"""`make bench`: the asv suites on this checkout, the kernels, and then the targets."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.reporting import machine, target_table, write_text
from benchmarks.targets import targets

_ROOT = Path(__file__).parents[1]
_PARTS = ("asv", "kernels", "targets")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="these parts")
    parser.add_argument("--bench", default=".", help="a regular expression for asv's benchmarks")
    parser.add_argument("--output", type=Path, default=Path("results/bench"), help="a folder")
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

    failed = []
    if "asv" in options.only and not _asv(options.bench):
        failed.append("asv")
    if "kernels" in options.only and not _kernels(options.output.resolve()):
        failed.append("kernels")
    if "targets" in options.only:
        print("Measuring the targets.", file=sys.stderr, flush=True)
        with threadpool_limits(1):
            table = target_table(targets())
        text = f"# Targets\n\n{machine('hpafem', 'numpy', 'scipy', 'numba')}\n\n{table}\n"
        write_text(options.output / "targets.md", text)
        print(f"\n{text}", end="")
    if failed:
        sys.exit(f"these parts did not run to the end: {', '.join(failed)}")


def _asv(pattern: str) -> bool:
    if not (_ROOT / ".git").exists():
        print("asv files its results by commit, so it needs a git clone", file=sys.stderr)
        return False
    # In an existing environment asv saves nothing unless it is told the commit.
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=_ROOT, text=True).strip()
    arguments = ["--python=same", f"--set-commit-hash={commit}", f"--bench={pattern}"]
    described = _module("asv", "machine", "--yes", stdout=subprocess.DEVNULL)
    return described and _module("asv", "run", "--show-stderr", *arguments)


def _kernels(output: Path) -> bool:
    output.mkdir(parents=True, exist_ok=True)
    arguments = ["--benchmark-columns=min,median,rounds", f"--benchmark-json={output}/kernels.json"]
    return _module("pytest", "--quiet", "benchmarks", *arguments)


def _module(*command: str, stdout: int | None = None) -> bool:
    run = subprocess.run(
        [sys.executable, "-m", *command], cwd=_ROOT, stdin=subprocess.DEVNULL, stdout=stdout
    )
    return run.returncode == 0


if __name__ == "__main__":
    main()
