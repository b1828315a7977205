"""`measure` and what it can measure: guaranteed intervals for numbers that depend on u."""

import reprlib
import warnings
from collections.abc import Mapping
from typing import Any, overload

from hpafem.adapt.progress import progress_bar
from hpafem.adapt.reduce import MAX_DOFS
from hpafem.base.arrays import BoolArray
from hpafem.base.compiling import interruptible
from hpafem.base.exceptions import InputError, ToleranceNotReached
from hpafem.linear.threads import one_blas_thread
from hpafem.measuring.interval import Interval
from hpafem.measuring.kinds import Energy, Flux, Integral, Mean, Quantity, Value
from hpafem.mesh.names import flux_caveat
from hpafem.problem.problem import Problem
from hpafem.sampled.assumptions import is_grave
from hpafem.solver import checked_rtol

__all__ = ["Energy", "Flux", "Integral", "Interval", "Mean", "Value"]

# The relative width that the first solves are laid out for, where only `atol` is given.
_UNKNOWN = 1e-6
# The solves are laid out for a relative error between these.
_FINEST, _LOOSEST = 1e-7, 1e-2


@overload
def measure(
    problem: Problem,
    quantity: Quantity,
    rtol: float | None = None,
    *,
    atol: float = 0.0,
    max_dofs: int = MAX_DOFS,
    progress: bool | None = None,
) -> Interval: ...
@overload
def measure(
    problem: Problem,
    quantity: Mapping[Any, Quantity],
    rtol: float | None = None,
    *,
    atol: float = 0.0,
    max_dofs: int = MAX_DOFS,
    progress: bool | None = None,
) -> dict[Any, Interval]: ...
def measure(
    problem: Problem,
    quantity: Quantity | Mapping[Any, Quantity],
    rtol: float | None = None,
    *,
    atol: float = 0.0,
    max_dofs: int = MAX_DOFS,
    progress: bool | None = None,
) -> Interval | dict[Any, Interval]:
    """An interval that holds the quantity, with (upper - lower) / 2 <= max(atol, rtol |value|).

    A mapping of quantities gives a dict of intervals, which share the solve of the problem. The
    other arguments are those of `solve`.

    Raises InputError for bad input, and ToleranceNotReached whose `solution` is the best result.
    """
    # Imported here, so that a program that only solves starts sooner.
    from hpafem.measuring.measurement import Settings, measurements
    from hpafem.measuring.narrowing import Tolerance, narrowed

    rtol = checked_rtol(problem, rtol, atol, max_dofs)
    is_many = isinstance(quantity, Mapping)
    given = dict(quantity) if isinstance(quantity, Mapping) else {None: quantity}
    labels = {key: f"quantity {key!r}" if is_many else _label(given[key]) for key in given}
    for key, each in given.items():
        if not isinstance(each, Quantity):
            raise InputError(
                f"{labels[key] if is_many else 'quantity'} must be one from hpafem.quantities, "
                f"such as Energy() or Flux('top'), not {reprlib.repr(each)}"
            )
    results, failures = {}, []
    with interruptible(), one_blas_thread(), progress_bar(progress) as on_step:
        first = min(max((rtol or _UNKNOWN) ** 0.5, _FINEST), _LOOSEST)
        named = {labels[key]: each for key, each in given.items()}
        start = measurements(problem, named, Settings(first, int(max_dofs), on_step))
        for key, label in labels.items():
            try:
                results[key] = narrowed(start(label), Tolerance(rtol, float(atol)))
            except ToleranceNotReached as failure:
                results[key] = failure.solution
                failures.append(failure)
    for key, each in given.items():
        if isinstance(each, Flux) and (
            caveat := flux_caveat(problem.mesh, each.name, _has_condition(problem), labels[key])
        ):
            warnings.warn(caveat, stacklevel=2)
    for assumption in dict.fromkeys(text for each in results.values() for text in each.assumptions):
        if is_grave(assumption):
            warnings.warn(assumption, stacklevel=2)
    result = results if is_many else results[None]
    if failures:
        raise ToleranceNotReached("; ".join(map(str, failures)), failures[0].reason, result)
    return result


def _has_condition(problem: Problem) -> BoolArray:
    is_loaded = problem.boundary_flux.may_be_nonzero | problem.boundary_reaction.may_be_nonzero
    return problem.is_dirichlet | (problem.floating >= 0) | is_loaded


def _label(quantity: object) -> str:
    """As the user wrote it."""
    fields = vars(quantity) if isinstance(quantity, Quantity) else {}
    shown = [repr(value) for key, value in fields.items() if key != "weight" and value is not None]
    weight = fields.get("weight", 1)
    if not (isinstance(weight, int) and weight == 1):
        shown.append(f"weight={getattr(weight, '__name__', None) or reprlib.repr(weight)}")
    return f"{type(quantity).__name__}({', '.join(shown)})"
