"""Two commits' asv results side by side. Counts are judged; times and memory are only shown."""

import json
from collections.abc import Mapping
from itertools import product
from math import isnan, nan
from pathlib import Path

from benchmarks.reporting import markdown_table, number

# A value for each benchmark and case, NaN where it failed or was skipped.
Results = Mapping[str, float]
# asv tells the kinds of benchmark by these prefixes. Every `track_` of the suites is a count.
_COUNT, _TIME, _MEMORY = ".track_", ".time_", ".peakmem_"


def read_results(folder: Path) -> dict[str, float]:
    """The values in an asv results folder that holds one commit."""
    values = {}
    for path in folder.glob("*/*-*.json"):
        stored = json.loads(path.read_text(encoding="utf-8"))
        for name, columns in stored["results"].items():
            row = dict(zip(stored["result_columns"], columns))
            cases = list(product(*row.get("params") or []))
            for case, value in zip(cases, row["result"] or [None] * len(cases), strict=True):
                values[f"{name}({', '.join(case)})"] = nan if value is None else value
    return values


def faults(base: Results, head: Results) -> list[str]:
    """A line for each count that rose or cannot be compared, and each benchmark that failed."""
    counts = _names(_COUNT, base, head)
    found = [f"{name}: {fault}" for name in counts if (fault := _count_fault(name, base, head))]
    found += [f"{name}: failed" for name in head if name not in counts and isnan(head[name])]
    if not any(name in base and name in head for name in counts):
        found.append("the two commits have no count in common")
    return found


def tables(base: Results, head: Results) -> str:
    """The counts, the times and the memory, as Markdown."""
    counts = [
        [
            f"`{name}`",
            *(_count(side.get(name, nan)) for side in (base, head)),
            _count_change(name, base, head),
        ]
        for name in _names(_COUNT, base, head)
    ]
    parts = ["## Counts", markdown_table(["benchmark", "base", "head", "change"], counts)]
    for title, kind, unit in (("Times in ms", _TIME, 1e-3), ("Peak memory in MB", _MEMORY, 1e6)):
        rows = []
        for name in _names(kind, base, head):
            before, after = base.get(name, nan) / unit, head.get(name, nan) / unit
            ratio = after / before if before else nan
            rows.append([f"`{name}`", *map(number, (before, after, ratio))])
        if rows:
            parts += [f"## {title}", markdown_table(["benchmark", "base", "head", "ratio"], rows)]
    return "\n\n".join(parts)


def _names(kind: str, base: Results, head: Results) -> list[str]:
    return [name for name in {**head, **base} if kind in name]


def _count(value: float) -> str:
    return "–" if isnan(value) else f"{value:,.0f}"


def _count_fault(name: str, base: Results, head: Results) -> str | None:
    if isnan(head.get(name, nan)):
        return "no value at the head"
    if name not in base:
        return None
    if isnan(base[name]):
        return "no value at the base"
    if head[name] > base[name]:
        return f"rose from {_count(base[name])} to {_count(head[name])}"
    return None


def _count_change(name: str, base: Results, head: Results) -> str:
    if fault := _count_fault(name, base, head):
        return f"**{fault}**"
    if name not in base:
        return "new"
    return "fell" if head[name] < base[name] else "none"
