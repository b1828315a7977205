"""An experiment: settings give cases, and each case gives rows of one tidy table."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from verification.framework.schema import Schema

Settings = Mapping[str, Any]
Case = Mapping[str, Any]
Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Experiment:
    """`name` is its key in the config and the name of its table.

    `settings` has a schema for each key under that name. `cases` gets their values, and also
    `problem_files` and `strategy_files`, the user's lists of `Path`. A case holds JSON values and
    `Path`s; a change in such a file reruns the case. `run` draws random numbers only from the
    generator it is given.

    A job runs `cases_per_job` cases: raise it where a case is shorter than Python's start.
    `threads`, `memory_mb` and `minutes` are what a job of the full sweep asks of a cluster.
    """

    name: str
    settings: Mapping[str, Schema]
    cases: Callable[[Settings], Iterable[Case]]
    run: Callable[[Case, np.random.Generator], pd.DataFrame]
    cases_per_job: int = 1
    threads: int = 1
    memory_mb: int = 2000
    minutes: int = 10

    def table(self, cases: Iterable[Case], seed: int = 0) -> pd.DataFrame:
        """Run `cases` here. Rows gain the case's scalar parameters, and its label as `case`."""
        return stack(self._rows(case, seed) for case in cases)

    def _rows(self, case: Case, seed: int) -> pd.DataFrame:
        label = case_label(case)
        rows = self.run(case, np.random.default_rng([seed, int(label, 16)]))
        leading: dict[str, Any] = {"case": label}
        for name, value in case.items():
            if isinstance(value, str | int | float | Path):
                leading[name] = value.name if isinstance(value, Path) else value
        added = {name: value for name, value in leading.items() if name not in rows}
        return rows.assign(**added)[[*added, *rows.columns]]


def grid(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    """A case for each combination of the values."""
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def case_label(case: Case) -> str:
    """A hash of the parameters. A file counts by name, so that seeds do not depend on folders."""
    text = json.dumps(dict(case), sort_keys=True, default=_file_name)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all the tables, in order."""
    filled = [table for table in tables if not table.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def _file_name(value: object) -> str:
    if isinstance(value, Path):
        return value.name
    raise TypeError(f"a case holds JSON values and paths, not {type(value).__name__}")
