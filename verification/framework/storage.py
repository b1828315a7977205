"""Tables on disk: JSON keeps every type and digit for the workflow, and CSV is for people."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hpafem.base.atomic import atomic_path
from hpafem.base.exceptions import InputError

FORMAT = 1


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_table(path: Path, table: pd.DataFrame, runaways: Iterable[str] = ()) -> None:
    """`runaways` has a sentence for each run that was stopped, and whose rows are missing."""
    columns = {str(name): column.tolist() for name, column in table.items()}
    stored = {"format": FORMAT, "columns": columns, "runaways": list(runaways)}
    write_text(path, json.dumps(stored, default=_plain))


def read_runaways(path: Path) -> list[str]:
    return list(json.loads(path.read_bytes()).get("runaways", ()))


def read_table(path: Path) -> pd.DataFrame:
    stored = json.loads(path.read_bytes())
    if stored["format"] != FORMAT:
        raise InputError(f"{path} has table format {stored['format']}, not {FORMAT}")
    return pd.DataFrame(stored["columns"])


def read_tables(paths: Iterable[Path]) -> dict[str, pd.DataFrame]:
    return {path.stem: read_table(path) for path in paths}


def export_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.map(_as_text).to_csv(index=False, lineterminator="\n"))


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name for a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell


def _plain(cell: object) -> object:
    if cell is pd.NA:
        return None
    if isinstance(cell, np.bool_ | np.integer | np.float32):
        return cell.item()
    raise TypeError(f"a cell is a number, a boolean or a string, not {type(cell).__name__}")
