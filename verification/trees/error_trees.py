"""Error functionals that come from no function: random ones, and traps for greedy rules."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.trees import Node
from hpafem.trees.node import ErrorFunction
from verification.trees.functions import FUNCTIONS, function_errors

_LARGEST_D = 16


def random_errors(seed: int, redrawn: Mapping[Node, int] | None = None) -> ErrorFunction:
    """A monotone functional with plateaus and sudden drops; `redrawn` gives nodes new seeds."""
    seeds = dict(redrawn or {})

    @cache
    def draw(node: Node) -> tuple[FloatArray, float]:
        """The node's errors for d = 0, 1, ..., and the share that its left child inherits."""
        rng = np.random.default_rng([seeds.get(node, seed), *node])
        factors = np.where(rng.random(_LARGEST_D + 1) < 0.6, 1.0, rng.random(_LARGEST_D + 1) ** 2)
        if node.level == 0:
            return factors.cumprod(dtype=np.float64), rng.beta(0.5, 0.5)
        above, share = draw(Node(node.root, node.level - 1, node.index // 2))
        inherited = above * (1 - share if node.index % 2 else share)
        return np.minimum.accumulate(inherited * factors), rng.beta(0.5, 0.5)

    return lambda node, d: float(draw(node)[0][min(d, _LARGEST_D)])


def decoy_chain(node: Node, d: int) -> float:
    """An endless chain of error 1 beside an error of 64 that vanishes only eight levels down."""
    if node.level == 0:
        return 65.0
    if node.index < 1 << node.level - 1:
        return float(node.index == 0)
    return 2.0 ** (7 - node.level) if node.level <= 8 else 0.0


def late_drops(node: Node, d: int) -> float:
    """Two plateaus: the left one ends after twelve bisections, the right one at d = 20."""
    left, right = 1.0, 0.5 * (d < 20)
    if node.level == 0:
        return left + 0.5
    if node.index == 0:
        return left * (node.level <= 12)
    return right * (node.index == 2**node.level - 1)


def false_start(node: Node, d: int) -> float:
    """As `decoy_chain`, but the chain's error is huge at d = 1, where ẽ is taken from."""
    chain = 1e9 if d <= 1 else 1.0
    if node.level == 0:
        return chain + 100
    if node.index < 1 << node.level - 1:
        return chain * (node.index == 0)
    return 100 * 2.0 ** (1 - node.level) if node.level <= 8 else 0.0


def twin_chains(node: Node, d: int, depth: int = 60, endless: float = 0.99) -> float:
    """A chain of error 1 that ends after `depth` levels, beside one of error `endless`.

    No rule can tell them apart in time, so the second takes `endless` times as many steps.
    """
    if node.level == 0:
        return 1 + endless
    if node.index == 0:
        return endless
    return float(node.index == 2**node.level - 1 and node.level <= depth)


def stubborn_root(node: Node, d: int) -> float:
    """The first root has the largest error, which never falls; one bisection ends the others'."""
    return float(node.index == 0) if node.root == 0 else 0.9 * (node.level == 0)


TRAPS: dict[str, ErrorFunction] = {
    "decoy chain": decoy_chain,
    "late drops": late_drops,
    "false start": false_start,
    "twin chains": twin_chains,
    "stubborn root": stubborn_root,
}
# These traps close only at such a size, so they are run at least that far.
LEAST_SIZES = {"false start": 400, "twin chains": 130}
FAMILIES = (*FUNCTIONS, *TRAPS, "random")


def family_errors(family: str, rng: np.random.Generator, roots: int = 1) -> ErrorFunction:
    """A member of one of the FAMILIES."""
    if family in FUNCTIONS:
        return function_errors(FUNCTIONS[family], roots)
    return TRAPS[family] if family in TRAPS else random_errors(int(rng.integers(2**32)))
