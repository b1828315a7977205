"""Compare the tables of two result folders digit for digit, times aside."""

import argparse
import sys
from pathlib import Path

import pandas as pd

from verification.framework.storage import read_tables


def differences(first: Path, second: Path) -> list[str]:
    """A line for each table that differs; a folder without tables is a difference too."""
    left, right = (read_tables(folder.glob("tables/*.json")) for folder in (first, second))
    if not (left and right):
        return [f"{second if left else first} has no tables"]
    lines = [f"{name}: only in {first if name in left else second}" for name in {*left} ^ {*right}]
    for name in left.keys() & right.keys():
        if cause := _difference(_untimed(left[name]), _untimed(right[name])):
            lines.append(f"{name}: {cause}")
    return sorted(lines)


def _untimed(table: pd.DataFrame) -> pd.DataFrame:
    return table[[name for name in table.columns if not name.endswith("seconds")]]


def _difference(left: pd.DataFrame, right: pd.DataFrame) -> str:
    if list(left.columns) != list(right.columns):
        return "the columns differ"
    if len(left) != len(right):
        return f"{len(left)} rows against {len(right)}"
    changed = [name for name in left.columns if not left[name].equals(right[name])]
    return f"values differ in {', '.join(changed)}" if changed else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs=2, type=Path, metavar="FOLDER")
    first, second = parser.parse_args().folders
    lines = differences(first, second)
    print("\n".join(lines) or f"All {len(list(first.glob('tables/*.json')))} tables agree.")
    return 1 if lines else 0


if __name__ == "__main__":
    sys.exit(main())
