"""Bugs in the paper's loop, its error functional and the ways in which REDUCE ends."""

from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.interval import IntervalSetting
from hpafem.adapt.paper.method import PaperMethod
from hpafem.approximation.functionals import ErrorFunctional, projection_term
from verification.framework import Bug, edit

NO_PENALTY = Bug(
    "no-penalty",
    "The functional lacks the factor 1/δ on the oscillation.",
    edit(PaperMethod.functional, " / self.delta", ""),
)
NO_MEASURE = Bug(
    "no-measure",
    "Local errors are mean squares, not integrals.",
    edit(projection_term, " * forest.measure[nodes, None]", ""),
)
SEMINORM_TWICE = Bug(
    "seminorm-twice",
    "The functional's sum counts its first term twice.",
    edit(ErrorFunctional.errors, "self.terms[1:]", "self.terms"),
)
TOLERANCE_ON_SQUARE = Bug(
    "tolerance-on-square",
    "NEARBEST stops at E ≤ ω ε, as the proof of Corollary 2.1 prints it.",
    edit(PaperMethod.near_best, "tolerance=tolerance", "tolerance=sqrt(tolerance)"),
)
TOLERANCE_SQUARED = Bug(
    "tolerance-squared",
    "NEARBEST's tolerance is squared once too often.",
    edit(PaperMethod.near_best, "tolerance=tolerance", "tolerance=tolerance**2"),
)
OMEGA_TWICE = Bug(
    "omega-twice",
    "NEARBEST's tolerance is multiplied by ω a second time.",
    edit(PaperMethod.near_best, "tolerance=tolerance", "tolerance=self.omega * tolerance"),
)
EPSILON_TOO_FAST = Bug(
    "epsilon-too-fast",
    "ε is multiplied by μ C₁ω, not by μ + C₁ω.",
    edit(PaperMethod.next_tolerance, "mu + self.c1", "mu * self.c1"),
)
EPSILON_NOT_KEPT = Bug(
    "epsilon-not-kept",
    "The loop keeps ε_0 for every step.",
    edit(PaperMethod.next_tolerance, "(self.parameters.mu + self.c1 * self.omega) * ", ""),
)
ITERATE_NOT_KEPT = Bug(
    "iterate-not-kept",
    "The loop hands REDUCE's first iterate to NEARBEST, not its last.",
    edit(hp_afem, "reduction.last.function", "reduction.first.function"),
)
DEGREE_TOO_HIGH = Bug(
    "degree-too-high",
    "p(d) is one too high.",
    edit(ErrorFunctional.degrees, 'side="right")', 'side="right") + 1'),
)
LINEAR_ONLY = Bug(
    "linear-only",
    "NEARBEST's functional ends at degree 1, so that it only bisects.",
    edit(PaperMethod.functional, "forest, self.max_degree", "forest, 1"),
)
NO_COARSENING = Bug(
    "no-coarsening",
    "The loop never coarsens: D_i is merged with the partition on which REDUCE ended.",
    edit(
        PaperMethod.near_best,
        "        return partition, ",
        "        zero = HpFunction(partition, np.zeros((len(partition), 2)))\n"
        "        partition = (function - zero).partition\n"
        "        return partition, ",
    ),
)
RHO_INVERTED = Bug(
    "rho-inverted",
    "REDUCE is asked for μ times 1 + (C₁ + C₃) ω, not μ over it.",
    edit(PaperMethod.reduce, "rho=mu / (", "rho=mu * ("),
)
RETURNS_FIRST = Bug(
    "returns-first",
    "REDUCE returns its first iterate.",
    edit(PaperMethod.run_reduce, "Reduction(first, last,", "Reduction(first, first,"),
)
COUNT_WITHOUT_CONTRAST = Bug(
    "count-without-contrast",
    "M(ρ) is computed as if α_{*} = α^{*}.",
    edit(
        IntervalSetting.a_priori_iterations,
        "log(wanted) / log1p(-theta * self.coercivity / self.continuity)",
        "log(rho) / log1p(-theta)",
    ),
)
COUNT_IS_ONE = Bug(
    "count-is-one",
    "M(ρ) has its quotient of logarithms upside down.",
    edit(
        IntervalSetting.a_priori_iterations,
        "2 * log(wanted) / log1p(-theta * self.coercivity / self.continuity)",
        "log1p(-theta * self.coercivity / self.continuity) / (2 * log(wanted))",
    ),
)
RULE_WITHOUT_CONSTANT = Bug(
    "rule-without-constant",
    "The stopping rule takes C = 1.",
    edit(PaperMethod.run_reduce, "setting.stopping_constant() * rho", "rho"),
)
RULE_CONSTANT_INVERTED = Bug(
    "rule-constant-inverted",
    "The stopping rule takes C = α^{*}/α_{*}.",
    edit(
        PaperMethod.run_reduce,
        "setting.stopping_constant() * rho",
        "rho / setting.stopping_constant()",
    ),
)
RULE_ON_SQUARES = Bug(
    "rule-on-squares",
    "The stopping rule compares squared estimators with C ρ, not with its square.",
    edit(PaperMethod.run_reduce, "share**2", "share"),
)
