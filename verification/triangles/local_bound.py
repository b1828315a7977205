"""The local bound from which Theorem 5.1 follows, for the projector of its proof."""

from typing import Any

import numpy as np
import pandas as pd

from hpafem.bisection.partition import Partition
from verification.bugs import reduce as bugs
from verification.fits import LEAST_DEGREE, exponents
from verification.framework import (
    Bug,
    Case,
    Claim,
    Controls,
    Experiment,
    Finding,
    Group,
    Settings,
    Table,
    Tables,
    Verdict,
    edit,
    grid,
    schema,
)
from verification.triangles.partitions import domain_forest
from verification.triangles.projector import Projector

ROUNDING = 1e-8
# The most that a constant may gain when W's degree rises from 3p/2 + 4 to 2p + 4.
SETTLED = 0.05
# A projector that moves a function of V_D^c gets a constant far above this.
_UNBOUNDED = 1e3
_PATTERNS = {
    "uniform": lambda index, p: np.full(len(index), p),
    "alternating": lambda index, p: np.where(index % 2, p, 1),
    "one high": lambda index, p: np.where(index == 0, p, 1),
    "one low": lambda index, p: np.where(index == 0, 1, p),
}


def cases(settings: Settings) -> list[dict[str, Any]]:
    return grid(levels=settings["levels"], pattern=_PATTERNS, p=settings["degrees"])


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each triangle of the square, bisected `levels` times."""
    p = case["p"]
    partition = Partition.uniform(domain_forest("square"), 1, case["levels"])
    index = np.arange(len(partition))
    partition = partition.with_degrees(_PATTERNS[case["pattern"]](index, p))
    rough, fine = Projector(partition, 3 * p // 2 + 4), Projector(partition, 2 * p + 4)
    return pd.DataFrame(
        {
            "triangles": len(partition),
            "patch_degree": partition.patch_maximum(partition.degrees),
            "constant": [fine.constant(k) for k in range(len(partition))],
            "rough": [rough.constant(k) for k in range(len(partition))],
            "defect": fine.defect(),
        }
    )


LOCAL_BOUND = Experiment(
    name="local_bound",
    settings={
        "levels": schema.list_of(schema.integer() | {"maximum": 4}),
        "degrees": schema.list_of(schema.integer() | {"maximum": 16}),
    },
    cases=cases,
    run=run,
    cases_per_job=100,
)


def judge(tables: Tables) -> Finding:
    table = tables["local_bound"]
    if table["defect"].max() > ROUNDING:
        return Finding(Verdict.FAILS, summary="The projector's image leaves the conforming space.")
    if table["constant"].max() > _UNBOUNDED:
        return Finding(Verdict.FAILS, summary="The projector moves a function that has no error.")
    table = table.assign(log=1 + np.log(table["patch_degree"]))
    family = ["triangles", "pattern"]
    fits = exponents(table[table["patch_degree"] >= LEAST_DEGREE], family, "log", "constant")
    if fits.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    gain = (table["constant"] / table["rough"]).max() - 1
    verdict = Verdict.HOLDS if gain <= SETTLED else Verdict.INCONCLUSIVE
    top = table[table["p"] == table["p"].max()].groupby(family)["constant"]
    highest = table[table["patch_degree"] == table["patch_degree"].max()]
    overview = top.agg(median="median", largest="max").assign(**{"exponent of 1 + log p": fits})
    return Finding(
        verdict if fits.max() <= 1.5 else Verdict.FAILS,
        measured=fits.max(),
        bound=1.5,
        range_tried=f"every triangle of {len(fits)} families, p up to {table['p'].max()}",
        summary=f"The local constant grows at most like (1 + log p)^{{{fits.max():.2f}}} and "
        f"reaches {table['constant'].max():.2f}. At the highest degree it is at most "
        f"{(highest['constant'] / highest['log'] ** 1.5).max():.2f} (1 + log p)^{{3/2}}.",
        notes=[
            "Π is built as in the proof, with Slobodeckij's norm on the edges and the extension of "
            "least energy. The constant is the supremum of |Πw − w_K| over the root of the patch's "
            "errors, an eigenvalue. The square of |w − Πw| is larger by e_K(w).",
            "The supremum is over conforming functions of degree 2p + 4, so a lower bound on that "
            f"over H¹₀. From the degree 3p/2 + 4 it rose by at most {gain:.1%}.",
            *_on_linear_patches(table[table["patch_degree"] == 1]),
        ],
        tables=[Table(f"Over the triangles, at p = {table['p'].max()}.", overview.reset_index())],
    )


def _on_linear_patches(linear: pd.DataFrame) -> list[str]:
    if linear.empty:
        return []
    return [
        "The paper prints the bound with no constant c. With these choices it needs one: where the "
        f"whole patch is linear, the supremum reaches {linear['constant'].max():.2f}."
    ]


_INNER_EDGE = Bug(
    "boundary-vertex-from-inner-edge",
    "A boundary vertex takes its value from an interior edge.",
    edit(Projector._vertex_values, "ravel() < 0", "ravel() >= 0"),
)

CLAIM = Claim(
    id="c3-local",
    title="The local price of continuity",
    group=Group.TWO_D,
    order=1,
    statement="A projector Π on the conforming space has |w − Πw|² ≤ c (1 + log p)³ Σ e_{K′}(w) on "
    "each triangle K. The sum is over the triangles that touch K, and p is their largest degree.",
    source="Proof of Theorem 5.1",
    criterion="Π maps into the conforming space and leaves it fixed. In every family the largest "
    f"constant has an exponent of at most 3/2 in 1 + log p, from p = {LEAST_DEGREE} on, and the "
    f"last enrichment of the functions tried adds at most {SETTLED:.0%} to it.",
    quantity="largest exponent of 1 + log p",
    experiments=[LOCAL_BOUND],
    judge=judge,
    controls=[
        Controls(
            cases={
                "local_bound": grid(levels=[1], pattern=["uniform", "alternating"], p=[4, 5, 6])
            },
            catches=[bugs.MAXIMUM_RULE, bugs.EDGES_LOSE_A_DEGREE, _INNER_EDGE],
        )
    ],
    figures=["local_bound"],
)
