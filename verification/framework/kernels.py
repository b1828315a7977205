"""Small calls that reach the solver's compiled kernels."""

from functools import cache
from importlib.metadata import version

from hpafem import trees
from verification.framework.sources import digest, source_files


def call_kernels() -> None:
    def errors(node: trees.Node, degree: int) -> float:
        return float(0.25**node.level / degree)

    trees.near_best(errors, size=8, roots=2)
    trees.best_errors(errors, size=8, roots=2)


@cache
def kernel_digest() -> str:
    """Changes when numba has to compile again."""
    return digest(
        (x for x in source_files(__name__) if b"njit" in x.read_bytes()), version("numba")
    )
