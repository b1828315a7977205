"""The quantities of a problem file, for `hpafem solve`."""

from collections.abc import Mapping
from typing import Any

from hpafem.base.exceptions import ToleranceNotReached
from hpafem.catalogue.entry import Entry
from hpafem.files.problem_file import ProblemFile
from hpafem.quantities import Interval, measure


def measured(
    entry: Entry, settings: Mapping[str, Any]
) -> tuple[dict[str, Interval], ToleranceNotReached | None]:
    """The best intervals, and the failure if one is too wide; `settings` are those of `solve`."""
    if not isinstance(entry, ProblemFile) or not entry.quantities:
        return {}, None
    options: dict[str, Any] = dict(entry.quantity_settings) or {
        "rtol": settings.get("rtol") or None
    }
    options |= {key: settings[key] for key in settings.keys() & {"max_dofs"}}
    try:
        return measure(entry.problem, entry.quantities, **options), None
    except ToleranceNotReached as failure:
        return failure.solution, failure


def summary_of(interval: Interval) -> dict[str, Any]:
    return {
        "lower": interval.lower,
        "upper": interval.upper,
        "value": interval.value,
        "assumptions": list(interval.assumptions),
    }
