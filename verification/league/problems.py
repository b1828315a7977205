"""The league's problems: the catalogue's, users' files, and a singularity off all bisections."""

from functools import cache
from pathlib import Path

import numpy as np

from hpafem import Mesh, catalogue
from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.catalogue import terms
from hpafem.catalogue.entry import Entry
from hpafem.files.problem_file import read_problem
from verification.framework import Settings, schema

INTERIOR_POINT = "interior-point"
NAMES = (*catalogue.names(), INTERIOR_POINT)
SCHEMA = schema.list_of(schema.record(name=schema.text(), tolerance=schema.number(1e-11, 0.1)))

# One of NAMES, or a problem file.
Key = str | Path


def listed(settings: Settings) -> dict[str, tuple[Key, float]]:
    """By name, the key and tolerance of each problem; a user's goes by the name of its file."""
    known: dict[str, Key] = {name: name for name in NAMES}
    known |= {path.name: path for path in settings["problem_files"]}
    found: dict[str, tuple[Key, float]] = {}
    for problem in settings["problems"]:
        if (name := problem["name"]) not in known:
            raise unknown_name("problems", "name or file of problem_files", name, known)
        if name in found:
            raise InputError(f"problems: {name} is listed twice")
        entry(known[name])  # A mistake in a file stops the run before any job.
        found[name] = known[name], problem["tolerance"]
    return found


@cache
def entry(name: Key) -> Entry:
    if isinstance(name, Path):
        return read_problem(name)
    return _interior_point() if name == INTERIOR_POINT else catalogue.get(name)


def _interior_point() -> Entry:
    # The exponent keeps the load in L2, so that the problem lies in the paper's class.
    def offset(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array(np.broadcast_arrays(x - 1 / 3, y - 3 / 5))

    def radius(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.maximum(np.hypot(*offset(x, y)), 1e-17)

    cusp = terms.Term(
        lambda x, y: radius(x, y) ** 1.25,
        lambda x, y: 1.25 * radius(x, y) ** -0.75 * offset(x, y),
        lambda x, y: -(1.25**2) * radius(x, y) ** -0.75,
    )
    bubble = terms.formula_term(
        "x*(1 - x)*y*(1 - y)",
        "(1 - 2*x)*y*(1 - y)",
        "x*(1 - x)*(1 - 2*y)",
        "2*x*(1 - x) + 2*y*(1 - y)",
    )
    description = "u = x (1 - x) y (1 - y) d^1.25, with d the distance to (1/3, 3/5)"
    return (bubble * cusp).entry(INTERIOR_POINT, description, Mesh.rectangle(), 0)
