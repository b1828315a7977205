"""The error for a name that is not among the valid ones."""

import difflib
from collections.abc import Iterable

from hpafem.base.exceptions import InputError

_MAX_LISTED = 60


def unknown_name(context: str, kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error that suggests the nearest valid name and lists the others."""
    names = list(valid)
    lowered = {option.lower(): option for option in names}
    nearest = difflib.get_close_matches(str(name).lower()[:80], lowered, n=1)
    hint = f" (did you mean {lowered[nearest[0]]!r}?)" if nearest else ""
    listed = ", ".join(map(repr, names[:_MAX_LISTED])) + (", ..." if names[_MAX_LISTED:] else "")
    choices = f"the valid ones are {listed}" if names else "none is defined"
    return InputError(f"{context}: unknown {kind} {str(name)[:80]!r}{hint}; {choices}")
