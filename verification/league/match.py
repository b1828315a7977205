"""One entrant on one problem: follow it until it has met every target, or a limit ends it."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from hpafem import ToleranceNotReached
from hpafem.fem.galerkin import count_unknowns
from verification.framework import Case
from verification.league.entrants import Entrant
from verification.league.problems import Key, entry
from verification.league.yardstick import yardstick

Row = dict[str, Any]

# Targets lie this factor apart.
SPACING = 10**0.5
_MEASURED = ("error", "size", "least", "least_upper", "ratio", "unknowns", "solves", "seconds")


class Outcome(StrEnum):
    FINISHED = "finished"
    LIMIT = "hit a limit"
    STALLED = "stalled"
    NOT_APPLICABLE = "not applicable"
    NO_IMPORT = "failed to import"
    RAISED = "raised"
    EXITED = "exited"
    NONSENSE = "returned nonsense"
    HUNG = "did not return"


class Retired(Exception):
    """The run ends early; the arguments are an `Outcome` and the cause."""


@dataclass(frozen=True)
class Match:
    """A problem and the rules, as in the config."""

    problem: Key
    tolerance: float
    targets: int
    max_ratio: float
    max_steps: int
    patience: int

    @classmethod
    def of(cls, case: Case) -> "Match":
        return cls(case["problem"], case["tolerance"], **case["rules"])

    @property
    def errors(self) -> list[float]:
        """The targets, down to the tolerance."""
        return [self.tolerance * SPACING**k for k in reversed(range(self.targets))]

    @property
    def max_size(self) -> int:
        least = yardstick(self.problem, self.tolerance).least(self.tolerance)[0]
        return int(self.max_ratio * least)

    @property
    def max_dofs(self) -> int:
        """Refuses, before the solve, only what is well past `max_size`."""
        return 4 * self.max_size

    def follow(self, entrant: Entrant) -> Iterator[Row]:
        """A row for each target, from the first solution that meets it; or raises `Retired`."""
        waiting, mark, idle = self.errors, inf, 0
        is_dirichlet = entry(self.problem).problem.is_dirichlet
        try:
            for step, (function, cost) in enumerate(entrant):
                partition = function.partition
                measure = yardstick(self.problem, self.tolerance, partition.forest)
                error = measure.error(function)
                while error <= waiting[0]:
                    unknowns = count_unknowns(partition, is_dirichlet)
                    spent = {"unknowns": unknowns, "solves": cost.solves, "seconds": cost.seconds}
                    yield measure.score(partition.size, error) | spent
                    if not (waiting := waiting[1:]):
                        return
                mark, idle = (error, 0) if error < 0.9 * mark else (mark, idle + 1)
                if idle >= self.patience:
                    raise Retired(Outcome.STALLED, f"the error fell by under 10% in {idle} steps")
                if partition.size > self.max_size:
                    raise Retired(Outcome.LIMIT, f"#D passed {self.max_ratio:g} times the optimum")
                if step >= self.max_steps:
                    raise Retired(Outcome.LIMIT, f"it took over {self.max_steps} steps")
        except ToleranceNotReached as limit:
            raise Retired(Outcome.LIMIT, str(limit)) from None

    def table(self, rows: Iterator[Row], strategy: str, parameters: str = "") -> pd.DataFrame:
        """A row for every target. `score`, the geometric mean of the ratios, needs them all."""
        met: list[Row] = []
        outcome, cause = Outcome.FINISHED, ""
        try:
            for row in rows:
                met.append(row)  # those before a retirement count too
        except Retired as retired:
            outcome, cause = retired.args
        missed = dict.fromkeys(_MEASURED, np.nan) | {"optimum": "", "cap_binds": False}
        about = {
            "dimension": entry(self.problem).problem.mesh.dimension,
            "strategy": strategy,
            "parameters": parameters,
            "outcome": str(outcome),
            "cause": cause,
        }
        padded = [*met, *[{}] * (self.targets - len(met))]
        table = pd.DataFrame(
            [about | {"target": x} | missed | row for x, row in zip(self.errors, padded)]
        )
        return table.assign(score=np.exp(np.log(table["ratio"].to_numpy()).mean()))
