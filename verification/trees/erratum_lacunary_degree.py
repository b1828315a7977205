"""Example 1 asks for degree 2^L - 1, at which only the constants meet its constraints."""

import numpy as np
import pandas as pd

from hpafem.trees import Node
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
from verification.trees.lacunary import LEVEL_MISSING
from verification.trees.rational import exact_errors, lacunary_solutions
from verification.verdicts import misprint_verdict


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """For the printed and the corrected degree, a row for each level up to L."""
    levels = case["levels"]
    rows = []
    for version, degree in (("printed", 2**levels - 1), ("corrected", 2**levels)):
        solutions = lacunary_solutions(levels, degree)[1:]
        errors = exact_errors(solutions[-1]) if solutions else None
        for level in range(levels + 1):
            nodes = [Node(0, level, index) for index in range(2**level)]
            gain = sum(errors(node, 1) - errors(node, 2) for node in nodes) if errors else 0
            rows.append((version, degree, len(solutions), level, float(gain)))
    return pd.DataFrame(rows, columns=["version", "degree", "solutions", "level", "linear_gain"])


LACUNARY_DEGREE = Experiment(
    name="lacunary_degree",
    settings={"levels": schema.list_of(schema.integer(1))},
    cases=lambda settings: grid(levels=settings["levels"]),
    run=run,
    cases_per_job=10,
)


def judge(tables: Tables) -> Finding:
    table = tables["lacunary_degree"]
    counts = table.pivot_table(index="levels", columns="version", values="solutions").astype(int)
    corrected = table[table["version"] == "corrected"]
    has_gap = ((corrected["linear_gain"] == 0) == (corrected["level"] < corrected["levels"])).all()
    overview = counts[["printed", "corrected"]].reset_index()
    overview.columns = pd.Index(["L", "degree 2^L − 1", "degree 2^L"])
    return Finding(
        misprint_verdict(counts["printed"].min() > 0, counts["corrected"].min() > 0 and has_gap),
        measured=float(counts["printed"].min()),
        bound=1.0,
        range_tried=f"L from {counts.index.min()} to {counts.index.max()}, in exact arithmetic",
        summary=f"Besides the constants, degree 2^L − 1 has {counts['printed'].max()} solutions "
        f"and degree 2^L has {counts['corrected'].min()}.",
        notes=[
            "The preprint counts 2^L parameters against 2^L − 1 constraints. The constants meet "
            "every constraint, and they are the one solution that this count promises. The "
            "correction is degree 2^L; the example's conclusion stands."
        ],
        tables=[Table("Independent solutions besides the constants.", overview)],
    )


CLAIM = Claim(
    id="erratum-lacunary-degree",
    title="The degree of the lacunary polynomial",
    group=Group.ERRATA,
    order=2,
    statement="A non-constant polynomial of degree 2^L − 1 is orthogonal to the linear functions "
    "of mean zero on every dyadic interval of level below L.",
    source="Example 1",
    criterion="It fails as printed if only constants solve the constraints for some L, and degree "
    "2^L always gives a polynomial on which linears gain nothing before level L, and gain there.",
    quantity="fewest non-constant solutions (at least 1 is claimed)",
    experiments=[LACUNARY_DEGREE],
    judge=judge,
    controls=[Controls(cases={"lacunary_degree": grid(levels=[2, 3])}, catches=[LEVEL_MISSING])],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["lacunary_degree"],
)
