"""Remarks 2.1 and 2.2: the iterates inherit the decay of the best errors."""

from typing import Any

import numpy as np
import pandas as pd

from verification.bugs import loop as bugs
from verification.fits import slope
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict
from verification.loop.runs import LOOP, range_tried, small_runs

# A rate fitted to a few steps is allowed to miss by a tenth.
LEAST_SHARE = 0.9


def fitted_rates(steps: pd.DataFrame) -> dict[str, Any] | None:
    """Rates of the run and of the optimum at the same sizes, or None where the range is short."""
    steps = steps[steps["best_error"] > 100 * steps["doubt"]].drop_duplicates("size")
    steps = steps[steps["size"] >= steps["size"].max() / 16]
    if len(steps) < 4 or steps["best_error"].max() < 5 * steps["best_error"].min():
        return None
    first = steps.iloc[0]
    tau = 1 / (first["dimension"] + 1)
    size = np.log(steps["size"]) if first["capped"] else steps["size"] ** tau
    found, best = (-slope(size, np.log(steps[name])) for name in ("functional", "best_error"))
    promised = best if first["capped"] else best * first["B"] ** -tau
    return {
        "problem": first["problem"],
        "variation": first["variation"],
        "decay": "N^{−s}" if first["capped"] else f"exp(−η N^{{1/{first['dimension'] + 1}}})",
        "optimum": best,
        "iterates": found,
        "promised": promised,
    }


def judge(tables: Tables) -> Finding:
    table = tables["loop"]
    fits = [fitted_rates(steps) for _, steps in table.groupby("case", sort=False)]
    rates = pd.DataFrame([fit for fit in fits if fit])
    if rates.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No run is long enough to fit a rate.")
    factor = (table["omega"] + 1) / table["margin"]
    bound = factor * (table["best_error_below_share"] - table["doubt"]).clip(lower=0)
    envelope = ((table["functional"] + table["doubt"]) / bound).max()
    share = (rates["iterates"] / rates["promised"]).min()
    kept = (rates["iterates"] / rates["optimum"]).groupby(rates["decay"]).agg(["min", "max"])
    shown = rates[rates["variation"].str.fullmatch(r"default|p = \d+")]
    return Finding(
        Verdict.HOLDS if share >= LEAST_SHARE and envelope <= 1 else Verdict.FAILS,
        measured=share,
        bound=LEAST_SHARE,
        range_tried=range_tried(table),
        summary=f"In {len(rates)} fits the iterates decay at {kept['min'].min():.2f} to "
        f"{kept['max'].max():.2f} times the optimum's rate, and at no less than {share:.2f} times "
        f"the promised one; √E reaches at most {envelope:.2f} of its envelope.",
        notes=[
            "Here σ_N is the least √E with #D ≤ N, as in the remarks. Algebraic decay comes from "
            "runs in which the degree, of the loop and of the optimum, is limited to p.",
            "A fit takes the steps within a factor 16 of a run's largest #D at which u is known "
            "to σ_N/100, and needs four sizes over which σ_N falls by 5; "
            f"{len(fits) - len(rates)} of {len(fits)} runs are too short. A finite range supports "
            "a rate but cannot prove it.",
        ],
        tables=[Table("Fitted η or s, with the default parameters.", shown)],
    )


CLAIM = Claim(
    id="rates",
    title="Algebraic and exponential rates",
    group=Group.LOOP,
    order=4,
    statement="If σ_N decays like N^{−s}, so does √E on the loop's partitions; if it decays like "
    "exp(−η N^τ), √E does so with B^{−τ} η in place of η.",
    source="Remarks 2.1 and 2.2",
    criterion="Every fitted rate is at least 0.9 of the promised one. At every step, √E is below "
    "the envelope from which both remarks follow: (ω + C₂)/(bω − C₂) times σ_n, for the largest "
    "n below #D_i/B.",
    quantity="least fitted rate / promised rate",
    experiments=[LOOP],
    judge=judge,
    controls=[
        Controls(
            cases=small_runs(("power-1.5", 1e-3, {})),
            catches=[bugs.LINEAR_ONLY, bugs.NO_COARSENING],
        )
    ],
    figures=["loop_rates"],
)
