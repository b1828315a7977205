"""The folder of results that `hpafem solve` writes."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpafem.base.exceptions import InputError
from hpafem.solution import Solution

VERSION = 1
_PICTURES = {"solution.png": Solution.plot, "mesh.png": Solution.plot_mesh}
_FILES = ("solution.npz", "solution.vtu", "history.csv", "summary.json", *_PICTURES)


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot take the results, before a long solve rather than after."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    cause = None
    if not existing.is_dir():
        cause = f"{existing} is not a folder"
    elif not os.access(existing, os.W_OK | os.X_OK):
        cause = f"no permission to write in {existing}"
    elif taken := [name for name in _FILES if (folder / name).is_dir()]:
        cause = f"{taken[0]} is a folder"
    if cause:
        raise InputError(f"cannot write results to {folder}: {cause}")


def write_results(
    solution: Solution, summary: Mapping[str, Any], folder: Path, plots: bool = True
) -> None:
    """Replace the earlier results, but only once all the new ones are written."""
    folder.mkdir(parents=True, exist_ok=True)
    pictures = list(_PICTURES) if plots else []
    outdated = [name for name in _earlier_pictures(folder) if name not in pictures]
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as name:
        stage = Path(name)
        solution.save(stage / "solution.npz")
        solution.save(stage / "solution.vtu")
        solution.history.to_csv(stage / "history.csv", index=False, lineterminator="\n")
        for picture in pictures:
            _draw(solution, stage / picture)
        content = {"version": VERSION, **summary, "pictures": pictures}
        (stage / "summary.json").write_text(json.dumps(content, indent=2) + "\n")
        for file in list(stage.iterdir()):
            file.replace(folder / file.name)
    for picture in outdated:
        (folder / picture).unlink(missing_ok=True)


def _draw(solution: Solution, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="compressed")
    _PICTURES[path.name](solution, figure.subplots())
    figure.savefig(path, dpi=200, bbox_inches="tight")


def _earlier_pictures(folder: Path) -> list[str]:
    """Those that an earlier solve wrote here; a user's own file of the same name is not one."""
    try:
        listed = json.loads((folder / "summary.json").read_bytes())["pictures"]
        return [name for name in _PICTURES if name in listed]
    except (OSError, ValueError, KeyError, TypeError):
        return []
