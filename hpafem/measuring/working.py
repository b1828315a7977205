"""A functional in the terms of the working problem: straight cells, and no singular part.

With u = S + w and z = Z + y, where the singular parts S and Z do not meet, B(u, z) is
j(S) + l(Z) + B(w, y) for the two remainder problems, less the term of `rays.py`.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from hpafem.base.arrays import FloatArray
from hpafem.measuring.duals import Functional
from hpafem.measuring.hats import with_hat
from hpafem.measuring.loads import constant_field, has_load, loaded
from hpafem.measuring.multiples import multiple_of
from hpafem.prepared.derived import DerivedField, Term
from hpafem.prepared.preparation import Prepared
from hpafem.prepared.pulled_back import pull_back, unpulled
from hpafem.prepared.remainder import load_densities, split
from hpafem.prepared.singular_part import SingularPart
from hpafem.problem.problem import BOUNDARY_DATA, CELL_DATA, Problem
from hpafem.sampled.data import SampledData

# The tolerance of the samples that balance a dual load, and the share that counts as rounding.
_BALANCE, _ROUNDING = 4e-15, 1e-13


def in_true_coordinates(prepared: Prepared) -> Problem:
    """The user's problem on the working mesh."""
    problem = copy(prepared.whole)
    vars(problem).update({n: unpulled(getattr(problem, n)) for n in (*CELL_DATA, *BOUNDARY_DATA)})
    return problem


def working(given: Functional, prepared: Prepared, data: SampledData, label: str) -> Functional:
    """`given` has data in the true coordinates; `data` are samples of the working problem."""
    chart, own = prepared.origin.chart, prepared.origin.singular
    totals = [(sign, _pulled(problem, prepared)) for sign, problem in given.totals]
    on_dirichlet = given.on_dirichlet and _pulled(given.on_dirichlet, prepared)
    if own and on_dirichlet:
        totals.append((1.0, _load_of(on_dirichlet, own)))
    dual, multiple, part = given.dual, given.multiple, None
    if dual:
        if data.topology.is_free.any() and not multiple:
            dual = _balanced(given, dual, prepared, data)
        elif not (multiple or own or given.sources or given.under_hat is not None):
            multiple = multiple_of(in_true_coordinates(prepared), dual)
        whole = _pulled(dual, prepared)
        dual, part = split(whole, chart, given.sources, {} if given.multiple else None)
        totals += [(given.sign, _load_of(whole, own))] if own else []
        totals += [(given.sign, _load_of(prepared.whole, part))] if part else []
        if given.under_hat is not None:
            dual, densities = with_hat(prepared.problem, dual, given.under_hat, label)
            totals.append((-1.0, densities))
    return replace(
        given,
        dual=_if_loaded(dual),
        totals=tuple(total for total in totals if has_load(total[1])),
        on_dirichlet=_if_loaded(on_dirichlet),
        divisor=given.divisor and _pulled(given.divisor, prepared),
        multiple=multiple,
        singular=part,
    )


def _pulled(problem: Problem, prepared: Prepared) -> Problem:
    return problem if prepared.origin.chart is None else pull_back(problem, prepared.origin.chart)


def _if_loaded(problem: Problem | None) -> Problem | None:
    return problem if problem and has_load(problem) else None


def _load_of(problem: Problem, part: SingularPart) -> Problem:
    """Whose total is the problem's load applied to the singular part."""
    on_cells, on_facets = load_densities(problem, part)
    return loaded(problem, source=on_cells, boundary_flux=on_facets)


def _balanced(given: Functional, dual: Problem, prepared: Prepared, data: SampledData) -> Problem:
    """Where u has mean 0 a constant source leaves j(u) as it is, and makes z exist."""
    mesh, topology, source = dual.mesh, data.topology, dual.source
    ones = loaded(dual, source=constant_field("area", np.ones(len(mesh.cells))))
    totals, areas = (_totals(_pulled(problem, prepared), data) for problem in (dual, ones))
    for vertex, strength in given.sources.items():
        totals[topology.cell_component[(mesh.cells == vertex).any(axis=1).argmax()]] += strength
    for group, flux in enumerate(dual.floating_flux):
        totals[topology.facet_component[(dual.floating == group).argmax()]] += flux
    levels = (totals / areas * topology.is_free)[topology.cell_component]
    balanced = copy(dual)
    if source.variable.any():
        term = Term(np.arange(len(levels)), levels[:, None], [], lambda at, row, _: [-row[0]])
        vars(balanced)["source"] = DerivedField(source, [term])
    else:
        rest = source.constants[:, 0] - levels
        is_other = np.bincount(topology.cell_component, abs(rest) > _ROUNDING * abs(levels)) > 0
        rest *= is_other[topology.cell_component]
        vars(balanced)["source"] = constant_field(source.name, rest)
    return balanced


def _totals(problem: Problem, data: SampledData) -> FloatArray:
    """The integrals of the source and the boundary flux, on each component."""
    data, topology = data.with_loads_of(problem, _BALANCE), data.topology
    totals = np.zeros(len(topology.is_free))
    for datum, labels in (
        (data.source.function, topology.cell_component),
        (data.boundary_flux.function, topology.facet_component),
    ):
        integrals = datum.modes[:, 0, 0] * datum.forest.measure[datum.nodes]
        np.add.at(totals, labels[datum.forest.part[datum.nodes]], integrals)
    return totals
