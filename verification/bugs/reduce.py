"""Bugs in the parts of the paper's REDUCE, and in the spaces that it starts from."""

from hpafem.adapt.marking import doerfler
from hpafem.adapt.paper.interval import IntervalSetting
from hpafem.adapt.paper.triangles import TriangleSetting
from hpafem.bisection.partition import Partition
from hpafem.fem.estimators import dual_norm_indicators, melenk_wohlmuth_residuals
from hpafem.fem.galerkin import ritz_projection
from verification.framework import Bug, edit

MARKS_ONE = Bug(
    "marks-one",
    "MARK takes only the largest indicator.",
    edit(doerfler, "(1 - theta) * indicators.sum()", "2 * indicators.sum()"),
)
MARKS_COMPLEMENT = Bug(
    "marks-complement",
    "MARK takes the share 1 − θ.",
    edit(doerfler, "(1 - theta) *", "theta *"),
)
MARKS_UNSORTED = Bug(
    "marks-unsorted",
    "MARK leaves its choice in sorted order, and so names the wrong elements.",
    edit(doerfler, "marked[order] =", "marked[:] ="),
)

ADDS_3 = Bug(
    "refine-adds-3",
    "In 1D, REFINE adds 3 degrees, not p + 3.",
    edit(IntervalSetting.refine, "first.degrees + 3", "3"),
)
ADDS_P_PLUS_1 = Bug(
    "refine-adds-p-plus-1",
    "In 1D, REFINE adds p + 1 degrees, not p + 3.",
    edit(IntervalSetting.refine, "first.degrees + 3", "first.degrees + 1"),
)
DOUBLES = Bug(
    "refine-doubles",
    "In 1D, REFINE takes p from the current partition, not from that of the data.",
    edit(IntervalSetting.refine, "first.degrees", "partition.degrees"),
)
RAISES_UNMARKED = Bug(
    "refine-raises-unmarked",
    "In 1D, REFINE raises the elements that are not marked.",
    edit(IntervalSetting.refine, "marked *", "~marked *"),
)
INDICATOR_WITHOUT_REACTION = Bug(
    "indicator-without-reaction",
    "The 1D indicator leaves out the reaction.",
    edit(dual_norm_indicators, "count) - reaction", "count) - 0 * reaction"),
)
INDICATOR_CUT = Bug(
    "indicator-cut",
    "The 1D indicator cuts its products at the degree of the other projected data.",
    edit(dual_norm_indicators, "np.maximum(degrees + widest - 1, local.orders)", "local.orders"),
)
ROOTS_UNREFINED = Bug(
    "roots-unrefined",
    "The roots are not bisected for Property 4.1.",
    edit(IntervalSetting._fine_roots, "not coarse.any()", "True"),
)
SLOPES_UNSCALED = Bug(
    "slopes-unscaled",
    "The projection of a coefficient forgets the element's length.",
    edit(IntervalSetting.projected, " * data.forest.measure[nodes, None]", ""),
)
RITZ_KEEPS_DIFFUSION = Bug(
    "ritz-keeps-diffusion",
    "The H¹ projection keeps the problem's diffusion.",
    edit(ritz_projection, "diffusion=one, ", ""),
)
RITZ_KEEPS_REACTION = Bug(
    "ritz-keeps-reaction",
    "The H¹ projection keeps the problem's reaction.",
    edit(ritz_projection, ", reaction=zero", ""),
)

JUMPS_OVER_P_SQUARED = Bug(
    "jumps-over-p-squared",
    "The squared jumps are weighted 1/p², not 1/p.",
    edit(
        melenk_wohlmuth_residuals, "2 * partition.facet_degrees", "2 * partition.facet_degrees**2"
    ),
)
JUMPS_DROPPED = Bug(
    "jumps-dropped",
    "The residual estimator has no jump term.",
    edit(melenk_wohlmuth_residuals, "parts.jumps", "0 * parts.jumps"),
)
INTERIOR_UNWEIGHTED = Bug(
    "interior-unweighted",
    "The interior residual is not divided by p.",
    edit(melenk_wohlmuth_residuals, " / partition.degrees[:, None]", ""),
)
SMOOTHING_SKIPPED = Bug(
    "smoothing-skipped",
    "The closure does not smooth the degrees.",
    edit(TriangleSetting.closure, ".smoothed()", ""),
)
SMOOTHS_EVERYWHERE = Bug(
    "smooths-everywhere",
    "Smoothing looks at the largest degree of the mesh, not of the patch.",
    edit(Partition.smoothed, "self.patch_maximum(degrees)", "degrees.max()"),
)
BISECTS_ONCE = Bug(
    "bisects-once",
    "Marked triangles are bisected once, which leaves two edges uncut.",
    edit(TriangleSetting.refine, "2 * marked", "marked"),
)
BISECTS_THRICE = Bug(
    "bisects-thrice",
    "Marked triangles are bisected three times.",
    edit(TriangleSetting.refine, "2 * marked", "3 * marked"),
)
CLOSURE_STOPS_EARLY = Bug(
    "closure-stops-early",
    "The closure overlooks the hanging nodes that it makes itself.",
    edit(Partition.closed, "cut_edges.append(forest.facet[nodes[hanging], 0])", "pass"),
)
EDGES_LOSE_A_DEGREE = Bug(
    "edges-lose-a-degree",
    "An interior edge has one degree too few.",
    edit(Partition.facet_degrees, "np.minimum(own, other)", "(np.minimum(own, other) - 1).clip(1)"),
)
MAXIMUM_RULE = Bug(
    "maximum-rule",
    "An edge takes the higher degree of its two triangles.",
    edit(Partition.facet_degrees, "np.minimum", "np.maximum"),
)
