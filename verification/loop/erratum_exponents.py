"""Two formulas lack an exponent, so that their truth depends on the units of f."""

from itertools import islice

import numpy as np
import pandas as pd

from hpafem import Problem, catalogue
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from verification.bugs import loop as bugs
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.verdicts import at_most, misprint_verdict


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """Left side over right side of both inequalities, for a constant f on the square."""
    entry, source = catalogue.get("square"), case["source"]
    assert entry.energy is not None
    parameters = Parameters()
    method = PaperMethod(paper_setting(Problem(entry.problem.mesh, source), 1e-2), parameters)
    *_, step = islice(hp_afem(method), 5)
    partition, first = step.near_best, step.reduction.first
    functional = method.functional(step.previous.gradient).total(partition.nodes, partition.degrees)
    tolerance = method.omega * step.previous_tolerance

    iterates = list(islice(method.reducer(first.partition).iterates(first), 3))
    errors = np.array(
        [source**2 * entry.energy - u.function.gradient.norm() ** 2 for u in iterates]
    )
    estimators = np.sqrt([iterate.indicators.sum() for iterate in iterates])
    # With the largest r that efficiency allows on these iterates.
    weight = (1 - np.sqrt(1 - parameters.theta / 2)) * (errors / estimators**2).min()
    totals = [((errors + weight * estimators**power) / (2 * errors)).max() for power in (1, 2)]
    return pd.DataFrame(
        {
            "formula": ["Corollary 2.1", "total error"],
            "printed": [functional / tolerance, totals[0]],
            "corrected": [np.sqrt(functional) / tolerance, totals[1]],
        }
    )


DROPPED_EXPONENTS = Experiment(
    name="dropped_exponents",
    settings={"source": schema.list_of(schema.number())},
    cases=lambda settings: grid(source=settings["source"]),
    run=run,
    cases_per_job=20,
)


def judge(tables: Tables) -> Finding:
    table = tables["dropped_exponents"]
    worst = table.groupby("formula")[["printed", "corrected"]].max()
    printed, corrected = worst["printed"].min(), worst["corrected"].max()
    return Finding(
        misprint_verdict(printed <= 1, corrected <= 1),
        unmet=at_most("Left side / right side with the correction", corrected, 1),
        measured=printed,
        bound=1.0,
        range_tried=f"constant f from {table['source'].min():g} to {table['source'].max():g} on "
        "the unit square",
        summary=f"As printed, each inequality fails by a factor of {printed:,.0f} or more for some "
        f"f; corrected, both sides scale alike and the ratio is at most {corrected:.2f}.",
        notes=[
            "The proof of Corollary 2.1 needs √E in place of E, and the total error of section "
            "5.2 needs η² in place of η, as in section 2.4. Neither result is affected."
        ],
        tables=[Table("The largest left side over right side.", worst.reset_index())],
    )


CLAIM = Claim(
    id="erratum-exponents",
    title="Two dropped exponents",
    group=Group.ERRATA,
    order=5,
    statement="NEARBEST's partition has E ≤ ω ε_{i−1}; and error² + (1 − √(1 − θ/2)) r η is "
    "equivalent to error², with the factor 2 of Proposition 2.2.",
    source="Proof of Corollary 2.1; section 5.2",
    criterion="They fail as printed if each is broken for some size of f, and both hold for every "
    "size with √E and η².",
    quantity="largest left side / right side as printed, the lesser of the two",
    experiments=[DROPPED_EXPONENTS],
    judge=judge,
    controls=[
        Controls(
            cases={DROPPED_EXPONENTS.name: grid(source=[1e-4, 1e4])},
            catches=[bugs.OMEGA_TWICE],
        )
    ],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["dropped_exponents"],
)
