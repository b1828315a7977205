"""Telling `hpafem verify` how the run goes; `hpafem.commands.watching` listens."""

import json
import logging
import os
from pathlib import Path
from typing import Any

from hpafem.commands.watching import EVENTS_VARIABLE
from verification.framework.processes import LAST_LINE, log_ending

# Taken out of the environment, which cluster jobs inherit.
_FILE = os.environ.pop(EVENTS_VARIABLE, None)


def tell(**event: object) -> None:
    if _FILE:
        with open(_FILE, "a", encoding="utf-8") as file:
            file.write(json.dumps(event) + "\n")


class Relay(logging.Handler):
    """Passes on Snakemake's count of jobs, less the instant `stamp` jobs, and its failed jobs."""

    def __init__(self) -> None:
        super().__init__()
        self._running_stamps: set[int] = set()
        self._finished_stamps = 0
        self._failed_logs: set[Path] = set()

    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, Any] = vars(record)
        match fields.get("event"):
            case "run_info":
                tell(total=fields["stats"]["total"] - fields["stats"].get("stamp", 0))
            case "job_info" if fields["rule_name"] == "stamp":
                self._running_stamps.add(fields["jobid"])
            case "job_finished" if fields["job_id"] in self._running_stamps:
                self._finished_stamps += 1
            case "progress":
                tell(done=max(fields["done"] - self._finished_stamps, 0))
            case "job_error":
                self._failed(fields)
            case "group_error":
                for job in fields["job_error_info"]:
                    self._failed(job)

    def _failed(self, job: dict[str, Any]) -> None:
        log = Path(job["log"][0]).absolute()
        if log in self._failed_logs:  # Snakemake repeats its errors at the end
            return
        self._failed_logs.add(log)
        ending = log_ending(log) if log.is_file() else ""
        if job["rule_name"] == "all" and ending:
            tell(cause=log.read_text(encoding="utf-8"))
            return
        # An executor gives a message, as when it cannot submit the job.
        details = [job["rule_msg"]] if job["rule_msg"] else []
        if ending and not ending.splitlines()[-1].startswith(LAST_LINE):
            details.append(f"The end of {log}:\n{ending}")
        if details:
            tell(cause=" ".join([f"The job {job['rule_name']} failed.", *details]))
