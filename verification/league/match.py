"""One entrant on one problem: follow it until it has met every target, or a limit ends it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from hpafem import ToleranceNotReached
from hpafem.fem.galerkin import count_unknowns
from verification.framework import Case
from verification.league.entrants import BOTH, SPACING, Entrant, Finish, Finisher
from verification.league.problems import Key, entry
from verification.league.yardstick import yardstick

Row = dict[str, Any]

_MEASURED = (
    *("error", "size", "least", "least_upper", "ratio", "unknowns"),
    *("solves", "seconds", "work", "peak_unknowns"),
)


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

    def finisher(self) -> Finisher:
        return Finisher(entry(self.problem).problem, self.errors[0])

    def follow(self, entrant: Entrant, finishes: Sequence[Finish] = BOTH) -> Iterator[Row]:
        """A row for each finish and target, from the first solution that meets it.

        Raises `Retired` at a limit. The limits are on the solutions of the first finish, from
        which the others are made.
        """
        waiting = dict.fromkeys(finishes, self.errors)
        is_dirichlet = entry(self.problem).problem.is_dirichlet
        steps, mark, idle = 0, inf, 0
        try:
            for finish, function, cost in entrant:
                is_step, partition = finish == finishes[0], function.partition
                if not (is_step or waiting[finish]):
                    continue
                measure = yardstick(self.problem, self.tolerance, partition.forest)
                error = measure.error(function)
                while waiting[finish] and error <= waiting[finish][0]:
                    waiting[finish] = waiting[finish][1:]
                    about = {"finish": finish, "unknowns": count_unknowns(partition, is_dirichlet)}
                    yield about | measure.score(partition.size, error) | asdict(cost)
                if not any(waiting.values()):
                    return
                if is_step:
                    mark, idle = (error, 0) if error < 0.9 * mark else (mark, idle + 1)
                    self._require_within_limits(partition.size, steps, idle)
                    steps += 1
        except ToleranceNotReached as limit:
            raise Retired(Outcome.LIMIT, str(limit)) from None

    def _require_within_limits(self, size: int, steps: int, idle: int) -> None:
        if idle >= self.patience:
            raise Retired(Outcome.STALLED, f"the error fell by under 10% in {idle} steps")
        if size > self.max_size:
            raise Retired(Outcome.LIMIT, f"#D passed {self.max_ratio:g} times the optimum")
        if steps >= self.max_steps:
            raise Retired(Outcome.LIMIT, f"it took over {self.max_steps} steps")

    def tables(
        self,
        rows: Iterator[Row],
        strategy: str,
        parameters: str = "",
        finishes: Sequence[Finish] = BOTH,
    ) -> dict[Finish, pd.DataFrame]:
        """For each finish a row for every target, met or not."""
        met: dict[Finish, list[Row]] = {finish: [] for finish in finishes}
        ending = finished = Outcome.FINISHED, ""
        try:
            for row in rows:
                met[row.pop("finish")].append(row)  # those before a retirement count too
        except Retired as retired:
            ending = retired.args
        tables = {}
        for finish, found in met.items():
            outcome, cause = finished if len(found) == self.targets else ending
            about = {
                "dimension": entry(self.problem).problem.mesh.dimension,
                "strategy": strategy,
                "parameters": parameters,
                "finish": str(finish),
                "outcome": str(outcome),
                "cause": cause,
            }
            tables[finish] = self._table(about, found)
        return tables

    def _table(self, about: Row, met: list[Row]) -> pd.DataFrame:
        """`score`, the geometric mean of the ratios, needs every target."""
        missed = dict.fromkeys(_MEASURED, np.nan) | {"optimum": "", "cap_binds": False}
        padded = [*met, *[{}] * (self.targets - len(met))]
        table = pd.DataFrame(
            [about | {"target": x} | missed | row for x, row in zip(self.errors, padded)]
        )
        return table.assign(score=np.exp(np.log(table["ratio"].to_numpy()).mean()))
