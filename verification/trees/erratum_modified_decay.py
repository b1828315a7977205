"""Section 3.1 has ẽ within a half of e, and falling exponentially where e stalls.

With 1/ẽ_K = 1/e_K + 1/ẽ_{K*}, 1/ẽ is the sum of 1/e over K and its ancestors. So at level l
ẽ/e is at least 1/(l + 1), and equal to that where the error has never fallen.
"""

import numpy as np
import pandas as pd

from hpafem.trees import Node
from hpafem.trees.greedy import modified_error
from verification.bugs import trees as bugs
from verification.fits import slope
from verification.framework import (
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Tables,
    Verdict,
    grid,
    schema,
)
from verification.trees.bounds import ROUNDING
from verification.trees.erratum_modified_error import printed_error
from verification.trees.error_trees import family_errors
from verification.verdicts import at_least, at_most, misprint_verdict, none_of

# The families whose leftmost nodes are followed; along the first the error stalls.
PATHS = {"stalled": "stubborn root", "x^0.6": "x^0.6", "x^0.7": "x^0.7", "layer": "layer"}


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """ẽ/e below the root, by the corrected and by the printed formula."""
    errors = family_errors(PATHS[case["path"]], rng)
    above = modified = errors(Node(0, 0, 0), 1)
    rows = []
    for level in range(1, case["levels"] + 1):
        error = errors(Node(0, level, 0), 1)
        printed = printed_error(error, above, modified)
        above, modified = error, modified_error(error, above, modified)
        rows.append((level, modified / error, printed / error))
    return pd.DataFrame(rows, columns=["level", "corrected", "printed"])


MODIFIED_DECAY = Experiment(
    name="modified_decay",
    settings={"levels": schema.integer(8) | {"maximum": 200}},
    cases=lambda settings: grid(path=PATHS, levels=[settings["levels"]]),
    run=run,
    cases_per_job=10,
)


def judge(tables: Tables) -> Finding:
    table = tables["modified_decay"]
    stalled = table[table["path"] == "stalled"]
    least = table["corrected"].min()
    scaled = table["corrected"] * (table["level"] + 1)
    off_harmonic = (scaled[stalled.index] - 1).abs().max(skipna=False)
    unmet = [
        *at_least("(level + 1) ẽ/e", scaled.min(), 1 - ROUNDING),
        *none_of("Nodes with ẽ ≥ e", table["corrected"] >= 1),
        *at_most("|(level + 1) ẽ/e − 1| where the error stalls", off_harmonic, ROUNDING),
    ]
    order = -slope(np.log(stalled["level"] + 1), np.log(stalled["corrected"]))
    exponential = (stalled["corrected"].pct_change().dropna() <= -0.1).all()
    singular = table.loc[table["path"] == "x^0.6", "corrected"].min()
    return Finding(
        misprint_verdict(least >= 0.5 and exponential, not unmet),
        unmet=unmet,
        measured=least,
        bound=0.5,
        range_tried=f"{table['path'].nunique()} paths, to level {table['level'].max()}",
        summary=f"Where the error stalls, ẽ/e falls like (level + 1)^−{order:.2f}, not "
        f"exponentially, to {least:.3f}. At the singularity of x^0.6 it falls to {singular:.2f}.",
        notes=[
            "The correction: at level ℓ ≥ 1, 1/(ℓ + 1) ≤ ẽ/e < 1, with equality on the left where "
            "the error has never fallen. That slow decay is enough for Theorem 3.1.",
            "No reading saves both remarks, for ẽ cannot stay above e/2 and also decay while e "
            f"stalls. By the printed formula ẽ/e stays at {stalled['printed'].min():g} there: the "
            "first remark holds, but the second fails, and Theorem 3.1 with it.",
        ],
    )


CLAIM = Claim(
    id="erratum-modified-decay",
    title="The size and decay of the modified error",
    group=Group.ERRATA,
    order=1,
    statement="Always 1/2 ≤ ẽ_K / e_K < 1, and ẽ falls exponentially where the error stalls.",
    source="Section 3.1",
    criterion="It fails as printed if the ẽ of Theorem 3.1 gets below e/2, or falls by less than a "
    "tenth a level where e stalls, while 1/(level + 1) ≤ ẽ/e < 1, with equality where e stalls.",
    quantity="least ẽ / e (at least 1/2 is claimed)",
    experiments=[MODIFIED_DECAY],
    judge=judge,
    controls=[
        Controls(
            cases={"modified_decay": grid(path=PATHS, levels=[16])},
            catches=[bugs.H_PLAIN_GREEDY, bugs.H_MISPRINT],
        )
    ],
    expected=Verdict.FAILS_AS_PRINTED,
    figures=["modified_decay"],
)
