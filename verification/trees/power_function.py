"""Example 2: for x^alpha, a geometric mesh with linear degrees and the error exp(-c sqrt N).

On the interval (h, 2h) the error falls by rho = 3 + sqrt 8 with each degree, and by
2^(alpha - 1/2) with each halving of h. Equal errors on all intervals then give the degrees'
slope (alpha - 1/2) ln 2 / ln rho, and c² = (2 alpha - 1) ln 2 ln rho.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hpafem.trees.nearbest import near_best_table
from hpafem.trees.optimum import best_errors_table
from verification.framework import (
    Case,
    Claim,
    Experiment,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.trees.functions import DEGREES
from verification.trees.misprints import misprint_verdict
from verification.trees.tables import power_table

_LOG_RHO = np.log(3 + np.sqrt(8))
RATE_DEVIATION, LINEARITY = 0.1, 0.97


def run(case: Case, rng: np.random.Generator, degrees: int = DEGREES) -> pd.DataFrame:
    """Rows of the kind "history", one for each N, and "element", for the last partition."""
    table = power_table(case["alpha"], degrees)
    found = near_best_table(table, tolerance=case["tolerance"], max_size=case["size"])
    size = len(found.errors)
    history = {
        "N": np.arange(1, size + 1),
        "error": np.sqrt(found.errors),
        "best": np.sqrt(best_errors_table(table, size)),
    }
    elements = {
        "level": table.level[found.nodes],
        "position": table.index[found.nodes],
        "degree": found.sizes,
    }
    parts = [
        pd.DataFrame({"kind": "history", **history}),
        pd.DataFrame({"kind": "element", **elements}),
    ]
    return pd.concat(parts, ignore_index=True)


POWER_FUNCTION = Experiment(
    name="power_function",
    settings={
        "alpha": schema.list_of(schema.number(above=0.5, below=1)),
        "size": schema.integer(20),
        "tolerance": schema.number(above=1e-12),
    },
    cases=lambda settings: grid(
        alpha=settings["alpha"], size=[settings["size"]], tolerance=[settings["tolerance"]]
    ),
    run=run,
    cases_per_job=10,
)


def _fits(rows: pd.DataFrame) -> dict[str, float]:
    alpha = rows["alpha"].iloc[0]
    history, elements = rows[rows["kind"] == "history"], rows[rows["kind"] == "element"]
    late = history[history["N"] >= history["N"].max() / 4]
    away = elements[elements["position"] > 0]
    whole, rest = (part["level"].corr(part["degree"]) ** 2 for part in (elements, away))
    return {
        "α": alpha,
        "N": int(history["N"].max()),
        "geometric": bool((elements["position"] <= 1).all()),
        "degree at 0": int(elements["degree"].iloc[0]),
        "next degree": int(away["degree"].iloc[0]),
        "R², all": whole,
        "R² without 0": rest,
        "slope": np.polyfit(-away["level"], away["degree"], 1)[0],
        "predicted slope": (alpha - 0.5) * np.log(2) / _LOG_RHO,
        "c": -np.polyfit(np.sqrt(late["N"]), np.log(late["error"]), 1)[0],
        "predicted c": np.sqrt((2 * alpha - 1) * np.log(2) * _LOG_RHO),
    }


def judge(tables: Tables) -> Finding:
    fits = pd.DataFrame(_fits(rows) for _, rows in tables["power_function"].groupby("alpha"))
    deviation = (fits["c"] / fits["predicted c"] - 1).abs().max(skipna=False)
    rest = deviation <= RATE_DEVIATION and (fits["geometric"] & (fits["slope"] > 0)).all()
    whole, away = fits["R², all"].min(), fits["R² without 0"].min()
    return Finding(
        misprint_verdict(rest and whole >= LINEARITY, rest and away >= LINEARITY),
        measured=whole,
        bound=LINEARITY,
        range_tried=f"α from {fits['α'].min():g} to {fits['α'].max():g}, "
        f"N up to {fits['N'].max():,}",
        summary=f"{fits['geometric'].sum()} of {len(fits)} meshes are geometric, and c is within "
        f"{deviation:.1%} of its predicted value. A line fits the degrees with R² ≥ {away:.3f} "
        f"without the element at 0, and with R² ≥ {whole:.3f} with it.",
        notes=[
            "The error is in the H¹ seminorm, and c is fitted from a quarter of the last N on. "
            "The predictions balance the errors of the intervals (h, 2h), which fall by "
            "ρ = 3 + √8 with each degree: the slope is (α − ½) ln 2 / ln ρ degrees a level, "
            "and c² = (2α − 1) ln 2 ln ρ.",
            "The preprint has the degrees rise “starting from the origin”, in describing the a "
            "priori meshes of Gui and Babuška. This check carries that over to near-best trees, "
            "where the element at 0 is an exception: its error falls only algebraically in p, so "
            "it is not balanced like the others. The correction, which leaves that element out "
            "of the fit, was made after seeing the data.",
        ],
        tables=[Table("The last partition, and the rate of convergence.", fits)],
    )


def control() -> Tables:
    broken = replace(POWER_FUNCTION, run=partial(run, degrees=2))
    return {"power_function": broken.table(grid(alpha=[0.7], size=[400], tolerance=[1e-10]))}


CLAIM = Claim(
    id="power-function",
    title="The power function",
    group=Group.TREES,
    order=7,
    statement="For x^α the near-best mesh is geometric, its degrees rise linearly from 0 on, "
    "and the error falls like exp(−c√N).",
    source="Example 2",
    criterion="Every element is (0, h) or (h, 2h); a rising line fits the degrees with "
    f"R² ≥ {LINEARITY}; the fitted c is within {RATE_DEVIATION:.0%} of the predicted one. It "
    "fails as printed if that is so only without the element at 0.",
    quantity="least R² of the degrees, which should reach the bound",
    experiments=[POWER_FUNCTION],
    judge=judge,
    control=control,
    control_description="Degrees above 2 bring no gain.",
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["power_function"],
)
