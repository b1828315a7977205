"""The paper's parameters, checked against its conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import isfinite, sqrt
from numbers import Integral, Real
from typing import Any

from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name

# The paper allows anything short of 1 and 0, but a solve would then run practically for ever.
MAX_CONTRACTION, MIN_THETA = 0.99, 0.01
# 1 / delta multiplies squared errors.
MIN_DELTA = 1e-30


@dataclass(frozen=True)
class Parameters:
    """By default omega = 1.25 / b, and delta makes C1 omega a sixth of 1 - mu.

    `loop` is "practical" (REDUCE) or "basic" (PDE). `iterations` ends REDUCE: "proved" once the
    reduction is proved, "a priori" after the count M of Proposition 2.1 (1D), "estimator" by the
    stopping rule of section 2.4 (1D), or a fixed count.
    """

    B: float = 2.0
    mu: float = 0.4
    theta: float = 0.8
    omega: float | None = None
    delta: float | None = None
    loop: str = "practical"
    iterations: int | str = "proved"

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Parameters":
        names = [field.name for field in fields(cls)]
        for key in given:
            if key not in names:
                raise unknown_name("parameters", "parameter", key, names)
        return cls(**given)

    def __post_init__(self) -> None:
        for name in ("B", "mu", "theta", "omega", "delta"):
            value = getattr(self, name)
            optional = value is None and name in ("omega", "delta")
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (optional or (is_number and isfinite(value) and value > 0)):
                raise InputError(f"{name} must be a positive number, not {value!r}")
        count: Any = self.iterations
        is_count = isinstance(count, Integral) and not isinstance(count, bool) and int(count) > 0
        for holds, condition in (
            (self.B > 1, f"B must exceed 1 (Corollary 3.1), not {self.B}"),
            (self.mu < 1, f"mu must lie in (0, 1), not {self.mu}"),
            (MIN_THETA <= self.theta <= 1, f"theta must lie in [{MIN_THETA}, 1], not {self.theta}"),
            (
                self.loop in ("practical", "basic"),
                f"loop must be 'practical' or 'basic', not {self.loop!r}",
            ),
            (
                is_count or count in ("proved", "a priori", "estimator"),
                "iterations must be 'proved', 'a priori', 'estimator' or a positive integer, "
                f"not {count!r}",
            ),
        ):
            if not holds:
                raise InputError(condition)
        if self.omega is not None and self.omega * self.b <= 1:
            raise InputError(
                f"omega must exceed C2 / b = {1 / self.b:.4g} for B = {self.B}, not {self.omega}"
            )

    @property
    def b(self) -> float:
        """Of Corollary 3.1."""
        return sqrt((1 - 1 / self.B) / 2)

    def omega_and_delta(self, stability: float) -> tuple[float, float]:
        """Both, for C1 = stability sqrt(delta)."""
        omega = 1.25 / self.b if self.omega is None else self.omega
        limit = ((1 - self.mu) / (omega * stability)) ** 2
        if self.delta is not None and self.delta >= limit:
            raise InputError(
                f"delta = {self.delta} breaks the condition C1 omega < 1 - mu: with mu = {self.mu} "
                f"and omega = {omega:.4g} it must be below {limit:.4g}"
            )
        delta = limit / 36 if self.delta is None else self.delta
        if delta < MIN_DELTA:
            raise InputError(
                f"delta must be at least {MIN_DELTA:g}, and these parameters give {delta:.3g}"
            )
        if (factor := self.mu + stability * sqrt(delta) * omega) > MAX_CONTRACTION:
            raise InputError(
                f"mu + C1 omega must be at most {MAX_CONTRACTION}, or the loop hardly advances; "
                f"it is {factor:.9g}: lower mu or delta"
            )
        return omega, delta
