"""Bugs in the guaranteed bound. Each makes it too small."""

from hpafem.bounds import energy
from hpafem.bounds.energy import Certificate, certify
from hpafem.formulas import tracing
from hpafem.polynomials.simplex import poincare_constant
from verification.framework import Bug, assign, edit

POINCARE_HALVED = Bug(
    "poincare-halved",
    "The Poincaré constant is halved.",
    edit(poincare_constant, "return 1 /", "return 0.5 /"),
)
POINCARE_HALVED_2D = Bug(
    "poincare-halved-2d",
    "The Poincaré constant is halved on triangles only.",
    edit(poincare_constant, "else 3 *", "else 12 *"),
)
NO_OSCILLATION = Bug(
    "no-oscillation",
    "The oscillation term is dropped.",
    edit(certify, "(flux_part + oscillation)", "flux_part"),
)
NO_REACTION_TERM = Bug(
    "no-reaction-term", "The reaction term is dropped.", edit(certify, " + reaction_part", "")
)
NO_DIRICHLET_TERM = Bug(
    "no-dirichlet-term",
    "The Dirichlet term is dropped.",
    edit(certify, "_dirichlet_lifts(local)", "0"),
)
NO_TRACE_TERM = Bug(
    "no-trace-term", "The oscillation of the boundary flux is dropped.", assign(energy, "TRACE", 0)
)
NO_SAMPLING_TERM = Bug(
    "no-sampling-term",
    "The sampling term is dropped.",
    edit(Certificate.floor, "sum(self.sampling.values())", "0"),
)
CALLABLES_ONLY_SAMPLED = Bug(
    "callables-only-sampled",
    "Every trace of a callable is discarded, so that it is known only by its samples.",
    assign(tracing, "MAX_OPERATIONS", 0),
)
BOUND_OF_REFERENCE = Bug(
    "bound-of-reference",
    "The coarsened solution keeps the bound of the finer one it came from.",
    assign(Certificate, "enclose", lambda self, other: (self.bound, self.bound)),
)
