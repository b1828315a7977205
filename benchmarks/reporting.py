"""Targets and their verdicts, as Markdown."""

import os
import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from math import isnan
from pathlib import Path

from hpafem.base.atomic import atomic_path


@dataclass(frozen=True)
class Target:
    """`measured` must be at most `limit`, or at least; NaN stands for a run that did not arrive.

    A `floor` makes the target a range.
    """

    quantity: str
    measured: float
    limit: float
    at_least: bool = False
    detail: str = ""
    floor: float | None = None

    @property
    def is_met(self) -> bool:
        if self.floor is not None and self.measured < self.floor:
            return False
        return self.measured >= self.limit if self.at_least else self.measured <= self.limit


def target_table(targets: Iterable[Target]) -> str:
    """A row a target, each marked met or missed."""
    rows = [
        [
            target.quantity,
            _demand(target),
            number(target.measured),
            "met" if target.is_met else "**missed**",
            target.detail,
        ]
        for target in targets
    ]
    return markdown_table(["quantity", "target", "measured", "verdict", "detail"], rows)


def _demand(target: Target) -> str:
    if target.floor is not None:
        return f"{number(target.floor)} to {number(target.limit)}"
    return f"{'≥' if target.at_least else '≤'} {number(target.limit)}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it also reads well on a terminal."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def number(value: float) -> str:
    """Three digits, or all those before the point."""
    if isnan(value):
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def machine(*packages: str) -> str:
    """A sentence on the hardware and the versions."""
    processor, listing = platform.machine(), Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}."


def write_text(path: Path, text: str) -> None:
    """Write the whole file or nothing."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
