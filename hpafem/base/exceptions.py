"""The errors that the package raises."""

from typing import Any


class InputError(ValueError):
    """Bad input; the message names the datum and the cause."""


class ToleranceNotReached(RuntimeError):
    """The tolerance is out of reach.

    `reason` is "unknowns", "degree", "rounding", "resolution" or, for a strategy, "steps".
    `solution` is the best result found, with its own valid `error_bound`.
    """

    def __init__(self, message: str, reason: str = "unknowns", solution: Any = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.solution = solution
