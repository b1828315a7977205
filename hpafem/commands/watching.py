"""Running Snakemake behind a progress bar, with its own output in a log.

The workflow appends its events, a JSON object a line, to the file that `EVENTS_VARIABLE` names.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

EVENTS_VARIABLE = "HPAFEM_WORKFLOW_EVENTS"
_PATH_VARIABLES = ("PYTHONPATH", "TMPDIR", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
_POLL_SECONDS = 0.2
_SECONDS_BETWEEN_LINES = 30.0
# After an interrupt, Snakemake has this long to cancel its jobs.
_GRACE_SECONDS = 30.0


@dataclass
class Run:
    """What the workflow has told so far. `report` is set once that folder is up to date."""

    done: int = 0
    total: int = 0
    report: str = ""
    causes: list[str] = field(default_factory=list)
    status: int | None = None

    def hear(self, line: bytes) -> None:
        for key, value in json.loads(line).items():
            if key == "cause":
                self.causes.append(value)
            else:
                setattr(self, key, value)


def watch(command: Sequence[str], log: Path) -> Run:
    """Run `command` to its end. Its standard output, as of `--dry-run`, passes through."""
    run, unfinished = Run(), b""
    with tempfile.NamedTemporaryFile() as events, log.open("ab") as output:
        environment = os.environ | _absolute_paths() | {EVENTS_VARIABLE: events.name}
        process = subprocess.Popen(command, stderr=output, env=environment)
        display = _Bar() if sys.stderr.isatty() else _Lines()
        try:
            while run.status is None:
                with suppress(subprocess.TimeoutExpired):
                    run.status = process.wait(_POLL_SECONDS)
                *lines, unfinished = (unfinished + events.read()).split(b"\n")
                for line in lines:
                    run.hear(line)
                if run.total:
                    display.show(run)
        finally:
            display.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
            process.kill()
    return run


def _absolute_paths() -> dict[str, str]:
    """The variables that name folders, made absolute, since jobs start in another folder."""
    return {
        name: os.pathsep.join(map(os.path.abspath, os.environ[name].split(os.pathsep)))
        for name in _PATH_VARIABLES
        if os.environ.get(name)
    }


class _Bar:
    """Jobs differ too much in length for a forecast, so there is none."""

    def __init__(self) -> None:
        self._bar: tqdm | None = None

    def show(self, run: Run) -> None:
        if self._bar is None:
            layout = "verifying {percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed}"
            self._bar = tqdm(total=run.total, bar_format=layout, dynamic_ncols=True, leave=False)
        self._bar.n, self._bar.total = run.done, run.total
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Lines:
    def __init__(self) -> None:
        self._start = self._due = time.monotonic()

    def show(self, run: Run) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_LINES
            elapsed = tqdm.format_interval(now - self._start)
            print(f"verifying: {run.done}/{run.total} jobs, {elapsed}", file=sys.stderr)

    def close(self) -> None:
        pass
