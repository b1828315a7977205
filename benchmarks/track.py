"""`make track`: asv on the current commit and on its base. A rise in a count fails."""

import argparse
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import comparison
from benchmarks.reporting import machine, write_text

_ROOT = Path(__file__).parents[1]
_ONE_SAMPLE = ["--attribute=repeat=1", "--attribute=number=1"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.track", description=__doc__)
    parser.add_argument("--base", default="main", help="compare with where HEAD leaves this branch")
    parser.add_argument("--bench", default=".", help="a regular expression for asv's benchmarks")
    parser.add_argument("--quick", action="store_true", help="take each time only once")
    parser.add_argument("--output", type=Path, default=Path("results/bench"), help="a folder")
    options = parser.parse_args()
    report = options.output / "track.md"
    report.unlink(missing_ok=True)

    commits = _git("merge-base", options.base, "HEAD"), _git("rev-parse", "HEAD")
    if _git("status", "--porcelain", "--untracked-files=no"):
        print("Changes that are not committed are not measured.", file=sys.stderr)
    arguments = [f"--bench={options.bench}", *(_ONE_SAMPLE if options.quick else [])]
    base, head = (_measure(commit, arguments) for commit in commits)

    faults = comparison.faults(base, head)
    verdict = "\n".join(f"- `{fault}`" for fault in faults) or "No count rose."
    title = f"# Head {commits[1][:8]} against base {commits[0][:8]}"
    text = "\n\n".join([title, verdict, comparison.tables(base, head), machine("asv")])
    write_text(report, f"{text}\n")
    print(f"\n{text}", flush=True)
    if faults:
        sys.exit("\n".join(["the comparison with the base failed:", *faults]))


def _measure(commit: str, arguments: list[str]) -> dict[str, float]:
    """Run a commit's own suites, since they import its internal modules, with its constraints."""
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path(scratch)
        _git("clone", "--quiet", "--shared", "--no-checkout", ".", scratch)
        _git("-C", scratch, "checkout", "--quiet", "--detach", commit)
        path = tree / "asv.conf.json"
        if not path.exists():
            sys.exit(f"commit {commit[:8]} has no {path.name}")
        config = json.loads(path.read_text(encoding="utf-8"))
        # The environment is kept between runs. The results are not, so that none is stale.
        config |= {"repo": str(_ROOT), "branches": [commit]}
        config["env_dir"] = str(_ROOT / config["env_dir"])
        path.write_text(json.dumps(config), encoding="utf-8")
        asv = [sys.executable, "-m", "asv"]
        run = partial(subprocess.run, cwd=tree, stdin=subprocess.DEVNULL)
        run([*asv, "machine", "--yes"], stdout=subprocess.DEVNULL)
        # A benchmark that fails shows as a missing value, so asv's status adds nothing.
        run([*asv, "run", "--show-stderr", *arguments, f"{commit}^!"])
        results = comparison.read_results(tree / config["results_dir"])
    if not results:
        sys.exit(f"asv measured nothing on commit {commit[:8]}; see its output above")
    return results


def _git(*arguments: str) -> str:
    run = subprocess.run(["git", *arguments], cwd=_ROOT, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"git {' '.join(arguments)} failed: {run.stderr.strip()}")
    return run.stdout.strip()


if __name__ == "__main__":
    main()
