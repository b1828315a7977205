"""Bugs in the enclosure of a quantity. Each moves the interval or makes it too narrow."""

from hpafem.measuring.estimate import Estimate, add_singular, paired
from hpafem.measuring.working import working
from verification.framework import Bug, edit

NO_CORRECTION = Bug(
    "no-correction",
    "The correction by the residual, l(y) − a(v, y), is dropped.",
    edit(paired, "data = samples.data\n", "data, estimate.centre = samples.data, 0.0\n"),
)
PRODUCT_HALVED = Bug(
    "product-halved",
    "The product of the two bounds is halved.",
    edit(paired, "+= estimate.weight *", "+= 0.5 * estimate.weight *"),
)
NO_MISFIT = Bug(
    "no-misfit",
    "The misfit of the samples is dropped.",
    edit(Estimate.add, "term.misfit", "0.0"),
)
NO_DIRICHLET_RAYS = Bug(
    "no-dirichlet-rays",
    "Where two Dirichlet sides meet, a flux leaves out the term of their values.",
    edit(add_singular, "on_rays(part, data)", "Sum()"),
)
NO_SINGULAR_LOAD = Bug(
    "no-singular-load",
    "The quantity leaves out the singular part of u.",
    edit(working, "_load_of(whole, own))] if own", "_load_of(whole, own))] if False"),
)
