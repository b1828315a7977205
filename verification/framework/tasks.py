"""What each rule of the workflow does."""

import importlib
import json
import os
import shutil
import textwrap
import time
import traceback
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd

from hpafem.base.exceptions import InputError
from paper_figures import style
from verification.framework import storage
from verification.framework.controls import control_table
from verification.framework.discovery import discover
from verification.framework.experiment import Case, Experiment, stack
from verification.framework.guard import Runaway, guarded
from verification.framework.kernels import call_kernels
from verification.framework.outputs import write_outputs
from verification.framework.plan import Plan
from verification.framework.report import assemble


def warm_up(plan: Plan, done: str) -> None:
    """Fill numba's cache while nothing else runs, and publish it for cluster jobs to copy."""
    call_kernels()
    private = os.environ.get("NUMBA_CACHE_DIR", "")
    if Path(private).name.startswith("hpafem-numba-"):
        shutil.copytree(private, plan.path(".numba"), dirs_exist_ok=True)
    storage.write_text(Path(done), "")


def renew_stamp(stamp: str) -> None:
    """The earlier stamp goes, so that a return to earlier settings counts as a change too."""
    path = Path(stamp)
    for earlier in path.parent.glob("*"):
        earlier.unlink()
    storage.write_text(path, path.name)


def run_cases(plan: Plan, name: str, key: str, output: str) -> None:
    experiment = discover().experiments[name]
    if key not in plan.jobs[name]:  # a cluster job makes the plan again when it starts
        raise InputError("the code or the config changed after this run began; run it again")
    factor = plan.config["limit_factor"]
    seconds = factor * 60 * experiment.minutes * experiment.threads
    compute = partial(_rows, experiment, plan.jobs[name][key], plan.config["seed"])
    try:
        table, runaways = guarded(compute, seconds, round(factor * experiment.memory_mb))
    except Runaway as error:
        table, runaways = (
            stack([]),
            [f"A job of {name} took {error}; the config's limit_factor allows more."],
        )
    storage.write_table(Path(output), table, runaways)


def _rows(experiment: Experiment, cases: list[Case], seed: int) -> tuple[pd.DataFrame, list[str]]:
    tables, runaways = [], []
    for case in cases:
        print(json.dumps(dict(case), default=str), flush=True)
        start = time.perf_counter()
        try:
            tables.append(experiment.table([case], seed))
        except Runaway as error:
            runaways.append(f"A case of {experiment.name} took {error}.")
        else:
            print(f"{len(tables[-1])} rows in {time.perf_counter() - start:.2f} s", flush=True)
    return stack(tables), runaways


def run_controls(plan: Plan, claim: str, key: str, output: str) -> None:
    if key != plan.controls[claim]:
        raise InputError("the code changed after this run began; run it again")
    storage.write_table(Path(output), control_table(discover().claims[claim]))


def gather_table(plan: Plan, name: str, output: str, export: str) -> None:
    parts = list(map(Path, plan.case_files(name)))
    table = stack(map(storage.read_table, parts))
    storage.write_table(Path(output), table, chain(*map(storage.read_runaways, parts)))
    storage.export_csv(Path(export), table)
    print(f"{len(table)} rows from {len(plan.jobs[name])} jobs")


def draw_figure(plan: Plan, name: str, caption: str) -> None:
    """A figure that cannot be drawn fails the run, but only after the report is written."""
    module = importlib.import_module(f"paper_figures.{name}")
    tables = storage.read_tables(map(Path, plan.table_files(name)))
    stem = Path(plan.path(f"report/figures/{name}"))
    failure = ""
    try:
        if all(table.empty for table in tables.values()):
            _draw_notice("The sweep has no points for this figure.", stem)
        else:
            style.save(module.draw(tables), stem)
    except Exception as error:
        traceback.print_exc()
        failure = f"figure {name} could not be drawn: {error!r}"
        _draw_notice(failure, stem)
    storage.write_text(Path(caption), json.dumps({"caption": module.CAPTION, "failure": failure}))


def write_report(plan: Plan, failures: str) -> None:
    report = assemble(plan)
    write_outputs(report, Path(plan.path("report")))
    current = set(map(Path, plan.export_files() + plan.picture_files()))
    for pattern in ("tables/*.csv", "figures/*.png", "figures/*.pdf"):
        # These belong to claims that an earlier config selected.
        for stale in set(Path(plan.path("report")).glob(pattern)) - current:
            stale.unlink()
    storage.write_text(Path(failures), "".join(f"{line}\n" for line in report.failures))
    print(report.tally)


def _draw_notice(text: str, stem: Path) -> None:
    figure, (axes,) = style.panels(height=0.8)
    axes.set_axis_off()
    axes.text(0.5, 0.5, style.literal(textwrap.fill(text, 70, max_lines=3)), ha="center")
    style.save(figure, stem)
