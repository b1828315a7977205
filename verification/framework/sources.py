"""Which code a job depends on, read from the import statements, and a digest of it."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import hpafem

# The checkout, or hpafem/suite in an installed package.
ROOT = Path(__file__).resolve().parents[2]
_PARENTS = {
    "hpafem": Path(hpafem.__file__).resolve().parents[1],
    "paper_figures": ROOT,
    "verification": ROOT,
}


def source_files(*modules: str) -> list[Path]:
    """The project's files that these modules import, at any depth and lazily too.

    Data files count with the modules beside them.
    """
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen and _file(module):
            seen.add(module)
            waiting += _imports(module)
    files = [path for module in sorted(seen) if (path := _file(module))]
    data = (path for folder in dict.fromkeys(x.parent for x in files) for path in _data(folder))
    return [*files, *data]


def digest(files: Iterable[Path], *values: object) -> str:
    """A short hash of the files' contents and the values' `repr`; times of change do not count."""
    total = hashlib.sha256(repr(values).encode())
    for path in files:
        total.update(hashlib.sha256(path.read_bytes()).digest())
    return total.hexdigest()[:12]


@cache
def _file(module: str) -> Path | None:
    parts = module.split(".")
    if parts[0] not in _PARENTS:
        return None
    stem = _PARENTS[parts[0]].joinpath(*parts)
    # Listing the folder keeps `Mesh` apart from `mesh` where the file system does not.
    if not stem.parent.is_dir() or stem.name not in {x.stem for x in stem.parent.iterdir()}:
        return None
    return next((x for x in (stem / "__init__.py", stem.with_suffix(".py")) if x.is_file()), None)


@cache
def _imports(module: str) -> tuple[str, ...]:
    path = _file(module)
    assert path is not None
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    found = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            anchor = package[: len(package) - node.level + 1] if node.level else []
            base = ".".join([*anchor, *filter(None, [node.module])])
            members = (f"{base}.{alias.name}" for alias in node.names)
            found += [member if _file(member) else base for member in members]
    return tuple(found)


@cache
def _data(folder: Path) -> tuple[Path, ...]:
    files = (x for x in sorted(folder.iterdir()) if x.is_file() and not x.name.startswith("."))
    return tuple(x for x in files if x.suffix != ".py")
