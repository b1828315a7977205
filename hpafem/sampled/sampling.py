"""Adaptive sampling of a function into a piecewise polynomial, with a bound on the misfit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hpafem.approximation.piecewise import Piecewise
from hpafem.approximation.projections import Projections
from hpafem.base.arrays import EPSILON, BoolArray, FloatArray, IntArray
from hpafem.bisection.forest import SimplexForest
from hpafem.bisection.subtrees import is_ancestor, owners
from hpafem.polynomials.modes import mean_square, tails, truncate
from hpafem.sampled.enclosed import EnclosedField
from hpafem.sampled.fits import FACTS, SAMPLING, Facts, fit, is_bounded
from hpafem.sampled.points import Evaluator, coarseness

MAX_LEVEL = 800
# The share of the domain to which a patch without a finite enclosure is shrunk.
NEGLIGIBLE_SHARE = 1e-12
# A fit is close if its largest misfit is below this share of its values.
CLOSE = 0.02
# The narrowest simplex, in units of rounding, that takes a polynomial, and that takes a constant.
_NARROWEST, _NARROWEST_ROUGH = 1e3, 32
# The limit on leaves falls in proportion for a formula with more instructions than this.
_LONG_FORMULA = 300
# Rough leaves this few cost less than a round does, and are bisected this often in one.
_FEW, _LEAP = 16, 3
# A round splits the leaves within these factors of the worst one.
_NEAR_LIMIT, _FAR_FROM_LIMIT = 8, 1000
# A leaf this far above its share of the error will be split, and is not worth sampling.
_HOPELESS = 2.0
# In this many levels a cusp in Dirichlet data falls to rounding, if its slope is in L2.
_CUSP = 110
# The pieces of a rough leaf in the Darboux sums for its mean.
_DARBOUX_PIECES = 24
# A proof has failed if it ends this far from its aim, with its misfit spread over this share of
# the domain. On less, it has more likely found a thin feature that samples would miss.
_FAR, _WIDE = 100.0, 0.05


@dataclass(frozen=True)
class Norm:
    """The misfit is measured by sqrt(sum |K|^power mean_K misfit^2).

    That is the L2 norm for power 1; power 2 behaves like the H^-1 norm on triangles, and power 0
    like the H^(1/2) norm on edges. The last does so only for a misfit that is analytic.
    """

    power: int = 1
    # A singular reaction need not be integrable, since the solution can vanish there.
    allows_poles: bool = False
    # Whether proved leaves are merged afterwards, which gives up the bound on the peak.
    merges: bool = False
    # Whether each smooth leaf must be close to its own values, however small those are.
    is_relative: bool = False


@dataclass(frozen=True, eq=False)
class Fit:
    """A sampled function, with the `FACTS` of each leaf."""

    function: Piecewise
    facts: Facts
    # Whether the tolerance was met, so that a lower one could help.
    converged: bool = True
    # Whether cancellation within its formula is most of the misfit.
    cancels: bool = False

    @classmethod
    def exact(cls, function: Piecewise) -> "Fit":
        return cls(function, np.zeros(len(function.nodes), FACTS), converged=False)

    @property
    def misfit(self) -> FloatArray:
        """The mean square on each leaf."""
        return self.facts["misfit"] ** 2

    @property
    def error(self) -> float:
        """The misfit in L2."""
        return float(np.sqrt(self.misfit @ self.function.forest.measure[self.function.nodes]))


def sample(
    forest: SimplexForest,
    roots: IntArray,
    evaluate: Evaluator,
    tolerance: float,
    norm: Norm = Norm(),
    enclosed: EnclosedField | None = None,
) -> Fit:
    """Sample until the misfit is below `tolerance` times the function's size, if that can be done.

    The limits are rounding noise, the resolution of the coordinates and the number of leaves.
    """
    share = min(tolerance**2, NEGLIGIBLE_SHARE) if norm.allows_poles else NEGLIGIBLE_SHARE

    def is_enclosed(nodes: IntArray) -> BoolArray:
        if enclosed is None:
            return np.zeros(len(nodes), bool)
        return is_bounded(*enclosed.ranges(forest.part[nodes], forest.corners[nodes]))

    nodes = isolated(forest, roots, is_enclosed, share)
    effort = min(1, _LONG_FORMULA / max(enclosed.length, 1)) if enclosed else 1
    budget = effort * SAMPLING[forest.dimension].max_leaves + len(nodes)
    modes, facts = fit(forest, nodes, evaluate, enclosed)
    all_modes, rows, count = [modes], np.arange(len(nodes)), len(nodes)
    while True:
        weights = forest.measure[nodes] ** (norm.power / 2)
        errors = facts["misfit"] * ~(norm.allows_poles & are_poles(facts)) * weights
        target = max(tolerance, 8 * EPSILON) * _size(facts, forest.measure[nodes], norm.power)
        can_split = _can_split(forest, nodes, facts)
        open_errors = np.where(can_split, np.minimum(facts["reducible"] * weights, errors), 0)
        marked = can_split & (norm.power == 0) & is_jagged(facts) & (forest.level[nodes] < _CUSP)
        if norm.is_relative and _NEAR_LIMIT * len(nodes) < budget:
            is_fitted = ~(facts["is_rough"] | facts["is_estimated"] | facts["is_put_off"])
            marked |= can_split & is_fitted & ~is_close(facts)
        allowance = target / np.sqrt(len(nodes))
        if _total(open_errors) > max(target, 0.3 * _total(errors[~can_split])):
            # Near the limit on leaves, the worst must come first.
            spread = _NEAR_LIMIT if _NEAR_LIMIT * len(nodes) > budget else _FAR_FROM_LIMIT
            marked |= open_errors >= max(open_errors.max() / spread, allowance)
        if marked.any() and len(nodes) + marked.sum() <= budget:
            children = _children(forest, nodes[marked], facts["is_rough"][marked])
            limits = _HOPELESS * allowance / forest.measure[children] ** (norm.power / 2)
        elif facts["is_put_off"].any():
            marked = facts["is_put_off"].copy()
            children, limits = nodes[marked], np.full(marked.sum(), np.inf)
        else:
            break
        modes, found = fit(forest, children, evaluate, enclosed, limits)
        all_modes.append(modes)
        nodes = np.append(nodes[~marked], children)
        facts = np.concatenate([facts[~marked], found], dtype=FACTS)
        rows, count = np.append(rows[~marked], count + np.arange(len(found))), count + len(found)

    is_far = marked.any() and _total(open_errors) > _FAR * target
    if enclosed and is_far and _spread(open_errors, forest.measure[nodes]) > _WIDE:
        return sample(forest, nodes, evaluate, tolerance, norm)
    converged = bool(_total(errors) <= 1.5 * target and tolerance > 8 * EPSILON)
    sampled = Fit(Piecewise(forest, nodes, np.concatenate(all_modes)[rows]), facts, converged)
    if enclosed:
        _average_rough_leaves(sampled, enclosed)
    if norm.allows_poles:
        sampled.function.modes[are_poles(facts), :, 1:] = 0
    if len(nodes) > len(roots) and (norm.merges or facts["is_estimated"].all()):
        sampled = _merged(sampled, allowance**2, norm.power)
    return _without_noise(sampled)


def are_poles(facts: Facts) -> BoolArray:
    """The leaves that have no enclosure, have been shrunk, and still defy a polynomial."""
    return facts["is_estimated"] & facts["is_rough"]


def is_close(facts: Facts) -> BoolArray:
    """The leaves on which the fit is proved to be near the function at every point."""
    return ~facts["is_estimated"] & (facts["peak"] < CLOSE * facts["size"])


def is_jagged(facts: Facts) -> BoolArray:
    """The leaves on which more than rounding is not known to be analytic."""
    return facts["remainder"] > 4 * EPSILON * facts["size"].max()


def isolated(
    forest: SimplexForest,
    roots: IntArray,
    passes: Callable[[IntArray], BoolArray],
    share: float = NEGLIGIBLE_SHARE,
) -> IntArray:
    """Leaves of which those that fail the test have at most this share, or else are many."""
    done, nodes, least = [], roots, share * forest.measure[roots].sum()
    while True:
        is_done = passes(nodes) | (coarseness(forest, nodes) * EPSILON * _NARROWEST > 1)
        done.append(nodes[is_done])
        nodes = nodes[~is_done]
        is_dense = len(nodes) >= SAMPLING[forest.dimension].dense_leaves
        if is_dense or forest.measure[nodes].sum() <= least:
            return np.concatenate([*done, nodes])
        nodes = forest.split(nodes).ravel()


def _can_split(forest: SimplexForest, nodes: IntArray, facts: Facts) -> BoolArray:
    is_range = facts["is_rough"] & ~facts["is_estimated"]
    narrowest = np.where(is_range, _NARROWEST_ROUGH, _NARROWEST)
    is_wide = coarseness(forest, nodes) * EPSILON * narrowest < 1
    return is_wide & (facts["reducible"] > facts["noise"] / 4) & (forest.level[nodes] < MAX_LEVEL)


def _children(forest: SimplexForest, nodes: IntArray, is_rough: BoolArray) -> IntArray:
    leaps = is_rough & (is_rough.sum() <= _FEW)
    leaps &= coarseness(forest, nodes) * EPSILON * _NARROWEST * 2**_LEAP < 1
    return np.append(forest.split(nodes[~leaps]), forest.uniform(nodes[leaps], _LEAP))


def _total(errors: FloatArray) -> float:
    return float(np.hypot.reduce(errors))


def _spread(errors: FloatArray, measure: FloatArray) -> float:
    """The least share of the domain that holds half of the squared errors."""
    squares = (errors / errors.max()) ** 2
    order = np.argsort(-squares / measure)
    is_needed = np.cumsum(squares[order]) <= squares.sum() / 2
    return float(measure[order][is_needed].sum() / measure.sum())


def _size(facts: Facts, measure: FloatArray, power: int) -> float:
    """The size that the function surely has, in the units of its norm."""
    magnitude = np.maximum(facts["size"] - facts["misfit"] * ~facts["is_estimated"], 0)
    if power == 1:
        return _total(magnitude * np.sqrt(measure))
    return float(magnitude @ measure * measure.sum() ** (power / 2 - 1))


def _average_rough_leaves(sampled: Fit, enclosed: EnclosedField) -> None:
    """Replace the middle of each range by a mean, which leaves less misfit."""
    function, facts, forest = sampled.function, sampled.facts, sampled.function.forest
    rows = np.flatnonzero(facts["is_rough"] & ~facts["is_estimated"] & (not sampled.converged))
    nodes = function.nodes[rows]
    mean, square, doubt = enclosed.moments(
        forest.part[nodes], forest.corners[nodes], _DARBOUX_PIECES
    )
    # Each bisection rounds its midpoint, so this share of a leaf may count for the wrong piece.
    shifted, half = _DARBOUX_PIECES * EPSILON / 2 * coarseness(forest, nodes), facts["peak"][rows]
    square = square.sum(axis=1) + shifted * (2 * half) ** 2
    doubt = doubt.sum(axis=1) + shifted * 2 * half
    rows, mean, square, doubt = (part[doubt < half] for part in (rows, mean, square, doubt))
    facts["peak"][rows] += np.sqrt(mean_square(mean - function.modes[rows, :, 0]))
    facts["misfit"][rows], facts["mean"][rows] = np.sqrt(square), doubt
    function.modes[rows, :, 0] = mean


def _merged(sampled: Fit, allowance: float, power: int) -> Fit:
    """Merge leaves of one kind where little but noise is lost; a proof needs more than a fit."""
    function, forest, own = sampled.function, sampled.function.forest, sampled.facts
    nodes = np.append(np.flatnonzero(is_ancestor(forest, function.nodes)), function.nodes)
    modes, remainder = Projections(function)(nodes)
    columns = [sampled.misfit, own["noise"] ** 2, own["mean"]]
    averaged = Projections(replace(function, modes=np.column_stack(columns)[:, :, None]))
    square, noise, mean = np.maximum(averaged(nodes)[0][:, :, 0].T, 0)
    facts = np.zeros(len(nodes), FACTS)
    facts["size"], facts["noise"] = np.sqrt(mean_square(modes)), np.sqrt(noise)
    facts["misfit"], facts["mean"] = np.sqrt(square) + np.sqrt(remainder), mean
    facts["is_estimated"] = own["is_estimated"].all()
    facts["peak"] = facts["misfit"] if own["is_estimated"].all() else np.inf
    facts[-len(own) :] = own
    # With power 2 a misfit counts for more on a larger node, so that must be negligible too.
    kept = facts["misfit"] ** 2 * forest.measure[nodes] ** power <= allowance
    kept |= facts["misfit"] <= 2 * facts["noise"]
    kept &= (
        own["is_estimated"].all() | ~is_ancestor(forest, function.nodes[own["is_estimated"]])[nodes]
    )
    kept[-len(own) :] = True
    topmost = kept & (
        (forest.parent[nodes] < 0) | (owners(forest, nodes[kept], forest.parent[nodes]) < 0)
    )
    function = Piecewise(forest, nodes[topmost], modes[topmost])
    return replace(sampled, function=function, facts=facts[topmost])


def _without_noise(sampled: Fit) -> Fit:
    """Drop the degrees that hold only noise, so that polynomials come out exact."""
    function, facts, dimension = sampled.function, sampled.facts, sampled.function.forest.dimension
    squares = (function.modes**2).sum(axis=1)
    beyond = tails(dimension, squares, np.zeros(len(facts)), function.degree + 1)
    degrees = (beyond > facts["noise"][:, None] ** 2).sum(axis=1)
    modes, dropped = truncate(dimension, function.modes, degrees)
    facts["misfit"] = np.hypot(facts["misfit"], np.sqrt(dropped))
    # A polynomial is at most its number of modes times its root mean square.
    facts["peak"] += function.modes.shape[-1] * np.sqrt(dropped)
    return replace(sampled, function=replace(function, modes=modes))
