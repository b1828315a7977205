"""Running the verification workflow, and telling how it ended."""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import hpafem
from hpafem.base.exceptions import InputError

_LOG_LINES_SHOWN = 12


def workflow_folder() -> Path:
    """The folder of the Snakefile: inside an installed package, or beside it in a checkout."""
    package = Path(hpafem.__file__).resolve().parent
    installed = package / "suite" / "workflow"
    return installed if installed.is_dir() else package.parent / "workflow"


def run_workflow(
    folder: str | os.PathLike[str],
    *,
    full: bool = False,
    configfile: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    arguments: Sequence[str] = (),
    results_from_config: bool = False,
) -> None:
    """Run the sweep in `folder` and print the verdicts; raise `ChildProcessError` if it fails.

    `arguments` go to Snakemake; among them, `--profile slurm` names the shipped profile.
    With `results_from_config`, the output goes to the subfolder that the key `results` names.
    """
    if sys.platform == "win32":
        raise InputError("the workflow needs Linux or macOS; on Windows, run it under WSL")
    if cores is not None and cores < 1:
        raise InputError(f"cores must be at least 1, not {cores}")
    try:
        from hpafem.commands.snakemake_line import snakemake_line
    except ImportError as error:
        raise InputError(f"the workflow needs Snakemake, which does not load: {error}") from error
    from hpafem.commands.watching import watch

    words = [f"--configfile={configfile}"] if configfile is not None else []
    words += [f"--cores={cores}"] if cores else []
    config = [] if results_from_config else ["results=."]
    config += ["sweep=full"] if full else []
    line = snakemake_line(workflow_folder(), Path(folder), [*words, *arguments], config)
    log = line.results / "logs" / "snakemake" / f"{time.strftime('%Y%m%d-%H%M%S')}.log"
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {line.results}: {error.strerror}") from error

    run = watch([sys.executable, "-P", "-m", "snakemake", *line.arguments], log)
    if run.report:
        print(*_verdicts(Path(run.report)), sep="\n", flush=True)
    if run.status:
        ending = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        _warn(run.causes[0].splitlines() if run.causes else ending)
        more = f" in {len(run.causes)} jobs" if len(run.causes) > 1 else ""
        raise ChildProcessError(f"the workflow failed{more}; its log is {log}")
    if not run.total:  # no job ran, as with --lint, so Snakemake's output is the answer
        _warn(log.read_text(errors="replace").splitlines())


def _verdicts(report: Path) -> list[str]:
    """The headline claims, or all where the report has none of those; the counts; the path."""
    claims = json.loads((report / "claims.json").read_bytes())
    shown = [claim for claim in claims if claim["headline"]] or claims
    width = max((len(claim["verdict"]) for claim in shown), default=0)
    lines = [f"{claim['verdict']:{width}}  {claim['title']}" for claim in shown]
    if len(shown) < len(claims):
        counts = Counter(claim["verdict"] for claim in claims).most_common()
        tally = "; ".join(f"{verdict}: {count}" for verdict, count in counts)
        lines.append(f"Claims judged: {len(claims)}; {tally}.")
    return [*lines, f"The report is {report / 'index.html'}"]


def _warn(lines: Sequence[str]) -> None:
    """Logs quote users' files: keep terminal codes in them from acting."""
    for line in lines:
        print("".join(char if char.isprintable() else " " for char in line), file=sys.stderr)
