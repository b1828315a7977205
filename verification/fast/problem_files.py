"""The user's own problems, listed under `problem_files` in the config."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hpafem.base.exceptions import InputError
from hpafem.files.problem_file import read_problem
from verification import truth
from verification.fast.solves import assumptions_of, attempt
from verification.framework import Case, Experiment, Section, Settings, Table, Tables
from verification.framework.typography import verbatim

_QUADRATURE_ACCURACY = 1e-4
_FIGURES = ("ndofs", "energy_norm", "error_bound", "true_error", "norm_error", "seconds")


def cases(settings: Settings) -> Iterator[Case]:
    for path in settings["problem_files"]:
        # A mistake in a file stops the run now, not after the sweep.
        read_problem(path)
        yield {"file": path}


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    entry = read_problem(case["file"])
    row: dict[str, Any] = {"problem": entry.name, "assumptions": ""}
    row |= dict.fromkeys(_FIGURES, np.nan)
    try:
        found = attempt(entry.problem, **entry.settings)
        row |= found.row()
        if entry.exact is not None and truth.is_measurable(found.solution):
            function = found.solution._function
            asked = entry.settings.get("rtol") or entry.settings.get("atol") or 1e-6
            row["true_error"] = truth.true_error(
                entry, function, False, _QUADRATURE_ACCURACY, asked
            )
        if entry.energy is not None:
            row["norm_error"] = abs(np.sqrt(entry.energy) - found.solution.energy_norm)
    except InputError as error:
        row["outcome"] = f"refused: {error}"
    return pd.DataFrame([row])


FILES = Experiment(name="problem_solves", settings={}, cases=cases, run=run, memory_mb=4000)


def compose(tables: Tables) -> list[str | Table]:
    rows = tables[FILES.name]
    rows = rows.assign(**{x: rows[x].map(verbatim) for x in ("file", "problem", "outcome")})
    columns = {
        "file": rows["file"],
        "name": rows["problem"],
        "outcome": rows["outcome"],
        "unknowns": rows["ndofs"].astype("Int64"),
        "energy norm": rows["energy_norm"],
        "bound": rows["error_bound"],
        "true error": rows["true_error"],
        "error of the norm": rows["norm_error"],
        "CPU seconds": rows["seconds"].round(2),
    }
    caption = (
        "Each file is solved with its own settings. Errors are absolute, in the energy norm. The "
        "true error needs u in the file, and the error of the norm needs the energy."
    )
    parts: list[str | Table] = [Table(caption, pd.DataFrame(columns).dropna(axis=1, how="all"))]
    if rows["error_bound"].notna().any():
        parts.append(assumptions_of(rows, "file"))
    known = rows[["true_error", "norm_error"]].max(axis=1)
    doubtful = rows[known * (1 - _QUADRATURE_ACCURACY) > rows["error_bound"]]
    if len(doubtful):
        warning = (
            "In these files the error is above the bound. Either what is given as exact does not "
            "solve the problem, or the sampling of the data missed a feature."
        )
        parts.append(Table(warning, doubtful[["file"]]))
    return parts


SECTION = Section(
    id="problem-files", title="Your problem files", experiments=[FILES], compose=compose, order=90
)
