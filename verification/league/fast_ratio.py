"""How far the fast method's result is from the optimum, as the tolerance falls."""

import numpy as np
import pandas as pd

from verification.framework import Case, Experiment, Section, Settings, Table, Tables
from verification.framework.typography import verbatim
from verification.league.entrants import solve_uncut
from verification.league.problems import SCHEMA, entry, listed
from verification.league.standings import optimum_used
from verification.league.yardstick import yardstick


def cases(settings: Settings) -> list[Case]:
    return [{"problem": key, "tolerance": x} for key, x in listed(settings).values()]


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each power of ten from 1e-2 down to the tolerance."""
    problem, rows = entry(case["problem"]).problem, []
    for exponent in range(2, 1 + int(1e-9 - np.log10(case["tolerance"]))):
        solution = solve_uncut(problem, 10.0**-exponent)
        function = solution.function
        measure = yardstick(case["problem"], case["tolerance"], function.partition.forest)
        about = {"dimension": problem.mesh.dimension, "rtol": 10.0**-exponent}
        score = measure.score(function.partition.size, measure.error(function))
        rows.append(about | score | {"unknowns": solution.ndofs})
    return pd.DataFrame(rows)


FAST_RATIO = Experiment(name="fast_ratio", settings={"problems": SCHEMA}, cases=cases, run=run)


def compose(tables: Tables) -> list[str | Table]:
    table = tables["fast_ratio"]
    table = table.assign(problem=table["problem"].map(verbatim))
    sentences = []
    for dimension, rows in table.groupby("dimension"):
        worst = rows.sort_values("ratio", kind="stable").iloc[-1]
        sentences.append(
            f"In {dimension}D the ratio is {rows['ratio'].median():.2f} in the median of "
            f"{len(rows)} solves, and at worst {worst['ratio']:.2f} "
            f"({worst['problem']}, rtol {worst['rtol']:.0e})."
        )
    by_problem = table.groupby("problem", sort=False)
    last = by_problem.last()
    overview = pd.DataFrame(
        {
            "median ratio": by_problem["ratio"].median().map("{:.2f}".format),
            "largest ratio": by_problem["ratio"].max().map("{:.2f}".format),
            "last rtol": last["rtol"].map("{:.0e}".format),
            "#D there": last["size"],
            "least #D": last["least"],
            "unknowns": last["unknowns"],
        }
    )
    return [
        "The ratio is #D of the solution that solve returns, over the least #D of any "
        "hp-partition with the same error in the H¹ seminorm. No theorem bounds it: the fast "
        "method gives up the paper's constants. In 2D it includes the price of a conforming mesh "
        "and a continuous function, which the optimum does not pay.",
        " ".join(sentences),
        *optimum_used(table),
        Table("The fast method against the optimum.", overview.reset_index()),
    ]


SECTION = Section(
    id="fast-ratio",
    title="The fast method's ratio to the optimum",
    experiments=[FAST_RATIO],
    compose=compose,
    figures=["fast_ratio"],
    order=-1,
)
