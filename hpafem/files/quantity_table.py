"""The [quantities] table of a problem file."""

import reprlib
from typing import Any

from hpafem.base.exceptions import InputError
from hpafem.base.spelling import unknown_name
from hpafem.formulas.formula import Formula
from hpafem.measuring.kinds import Energy, Flux, Integral, Mean, Quantity, Value

_KINDS = ("energy", "flux", "integral", "mean", "value")


def split_quantities(table: Any) -> tuple[dict[str, Quantity], dict[str, Any]]:
    """The quantities by their names, and what the table gives for `rtol` and `atol`."""
    if not isinstance(table, dict):
        raise InputError(f"[quantities] must be a table, not {reprlib.repr(table)}")
    quantities, tolerances = {}, {}
    for name, given in table.items():
        if name.lower() in ("rtol", "atol") and not isinstance(given, dict):
            tolerances[name.lower()] = given
        else:
            quantities[name] = _quantity(given, f"[quantities] {name!r}")
    return quantities, tolerances


def _quantity(given: Any, label: str) -> Quantity:
    if not isinstance(given, dict):
        raise InputError(f'{label} must be a table such as {{ flux = "top" }} or {{ mean = true }}')
    entries = {key.lower(): value for key, value in given.items()}
    for key in entries.keys() - {*_KINDS, "weight"}:
        raise unknown_name(label, "key", key, (*_KINDS, "weight"))
    kinds = [kind for kind in _KINDS if kind in entries]
    if len(kinds) != 1:
        raise InputError(f"{label} must have exactly one of the keys {', '.join(_KINDS)}")
    if "weight" in entries and kinds != ["integral"]:
        raise InputError(f"{label}: only an integral takes a weight")
    match kinds[0], entries[kinds[0]]:
        case "energy", True:
            return Energy()
        case "flux", str() | int() as name if not isinstance(name, bool):
            return Flux(name)
        case "integral" | "mean" as kind, str() | int() as name if name is not False:
            part = None if name is True else name
            return Mean(part) if kind == "mean" else Integral(part, entries.get("weight", 1))
        case "value", ([_] | [_, _]) as point:
            return Value(*(_coordinate(x, label) for x in point))
        case "value", str() | int() | float() as x:
            return Value(_coordinate(x, label))
    forms = {"energy": "true", "flux": "a name", "value": "a point, [x, y] or x"}
    form = forms.get(kinds[0], "a name, or true for the whole domain")
    raise InputError(f"{label}: {kinds[0]} must be {form}")


def _coordinate(given: Any, label: str) -> Any:
    return float(Formula(given, 0, label)()) if isinstance(given, str) else given
