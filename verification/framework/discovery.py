"""Finding the experiments, claims and sections that the modules of `verification` declare."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import verification
from verification.framework.claim import Claim, Group, Section
from verification.framework.experiment import Experiment

Declared = TypeVar("Declared", Experiment, Claim, Section)


@dataclass(frozen=True)
class Suite:
    """Everything declared, by name, in the order of the report."""

    experiments: dict[str, Experiment]
    claims: dict[str, Claim]
    sections: dict[str, Section]
    homes: dict[Experiment | Claim | Section, str]


@cache
def discover() -> Suite:
    """Import every module outside the framework, and collect its top-level declarations."""
    homes: dict[Experiment | Claim | Section, str] = {}
    for module in pkgutil.walk_packages(verification.__path__, "verification."):
        if module.name.startswith(("verification.framework", "verification.__main__")):
            continue
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, Experiment | Claim | Section):
                # Others import an experiment too; its home is where its `run` is, if it is there.
                is_home = isinstance(value, Experiment) and value.run.__module__ == module.name
                if is_home or value not in homes:
                    homes[value] = module.name
    experiments = sorted((x for x in homes if isinstance(x, Experiment)), key=lambda x: x.name)
    claims = [x for x in homes if isinstance(x, Claim)]
    claims.sort(key=lambda claim: (list(Group).index(claim.group), claim.order, claim.id))
    sections = sorted((x for x in homes if isinstance(x, Section)), key=lambda x: (x.order, x.id))
    return Suite(
        _by_name(experiments, lambda experiment: experiment.name),
        _by_name(claims, lambda claim: claim.id),
        _by_name(sections, lambda section: section.id),
        homes,
    )


def _by_name(items: Iterable[Declared], name: Callable[[Declared], str]) -> dict[str, Declared]:
    found: dict[str, Declared] = {}
    for item in items:
        if found.setdefault(name(item), item) is not item:
            raise ValueError(f"two modules of verification declare {name(item)!r}")
    return found
