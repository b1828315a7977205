"""Named test problems, most of them with a known solution."""

from functools import cache

from hpafem.base.spelling import unknown_name
from hpafem.catalogue import general, interval, nist, poisson
from hpafem.catalogue.entry import Entry

__all__ = ["Entry", "get", "names"]

_BUILDERS = interval.BUILDERS | poisson.BUILDERS | general.BUILDERS | nist.BUILDERS


def names() -> list[str]:
    """The names of all problems, the 1D ones first."""
    return list(_BUILDERS)


@cache
def get(name: str) -> Entry:
    """The problem of this name."""
    if name not in _BUILDERS:
        raise unknown_name("catalogue", "problem", name, _BUILDERS)
    return _BUILDERS[name](name)
