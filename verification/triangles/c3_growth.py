"""Theorem 5.1: continuity costs at most a factor (1 + log p)^(3/2) over the broken best error."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hpafem.bisection.forest import Forest
from hpafem.mesh.root import Mesh
from verification.bugs import reduce as bugs
from verification.fits import LEAST_DEGREE, exponents
from verification.framework import (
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
    grid,
    schema,
)
from verification.triangles.angle import Angle
from verification.triangles.partitions import DOMAINS, PATTERNS, domain_forest, enriched

EXTRA_DEGREES = 4
GAP = 0.01
# Alternating degrees grow fastest, and the laws fitted to them differ by less than GAP.
_NARROW_GAP = 5e-4
# From this exponent of 1 + log p on, a family is used to tell the laws of growth apart.
GROWING = 0.5
_MAX_LEVELS = 10


def cases(settings: Settings) -> list[dict[str, Any]]:
    return [
        case
        for domain, patterns in settings["patterns"].items()
        for case in grid(domain=[domain], pattern=patterns, p=settings["degrees"])
    ]


def run(case: Case, rng: np.random.Generator, flatten: bool = False) -> pd.DataFrame:
    """A row for each W, which is graded further until the enclosure is narrow."""
    forest = domain_forest(case["domain"])
    if flatten:
        points = forest.mesh.points * [1, 1 / case["p"] ** 2]
        forest = Forest(Mesh(points, forest.mesh.cells), forest.vertices[forest.roots])
    partition = PATTERNS[case["pattern"]](forest, case["p"])
    gap = _NARROW_GAP if case["pattern"] == "alternating" else GAP
    angle, rows = Angle(partition), []
    for levels in range(0, _MAX_LEVELS + 1, 2):
        lower, upper = angle.enclosure(enriched(partition, EXTRA_DEGREES, levels))
        rows.append({"triangles": len(partition), "levels": levels, "lower": lower, "upper": upper})
        if upper <= (1 + gap) * lower:
            break
    return pd.DataFrame(rows)


C3_GROWTH = Experiment(
    name="c3_growth",
    settings={
        "degrees": schema.list_of(schema.integer() | {"maximum": 28}),
        "patterns": schema.record(
            DOMAINS, **{domain: schema.list_of(schema.text(*PATTERNS)) for domain in DOMAINS}
        ),
    },
    cases=cases,
    run=run,
    cases_per_job=40,
)


def judge(tables: Tables) -> Finding:
    table = tables["c3_growth"]
    last = table.groupby("case").tail(1).assign(log=lambda rows: 1 + np.log(rows["p"]))
    fits, from_below = (
        exponents(last[last["p"] >= LEAST_DEGREE], ["domain", "pattern"], "log", bound)
        for bound in ("upper", "lower")
    )
    if fits.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="A fit needs three degrees of 4 or more.")
    gap, worst = (last["upper"] / last["lower"]).max() - 1, last.sort_values("upper").iloc[-1]
    verdict = Verdict.HOLDS if fits.max() <= 1.5 and gap <= GAP else Verdict.INCONCLUSIVE
    top = last[last["p"] == last["p"].max()].set_index(["domain", "pattern"])
    overview = top[["triangles", "lower", "upper"]].assign(**{"exponent of 1 + log p": fits})
    laws = _laws(last[last["p"] >= LEAST_DEGREE], fits)
    is_logarithmic = laws["misfit of log p"] < laws["misfit of the power 3/2"]
    if verdict == Verdict.HOLDS and is_logarithmic.all():
        verdict = Verdict.NOT_SHARP
    return Finding(
        Verdict.FAILS if from_below.max() > 1.5 else verdict,
        measured=fits.max(),
        bound=1.5,
        range_tried=f"p from {last['p'].min()} to {last['p'].max()}, {len(fits)} families",
        summary=f"C_3 grows at most like (1 + log p)^{{{fits.max():.2f}}} and reaches "
        f"{worst['upper']:.2f} at p = {worst['p']} with {worst['pattern']} degrees. At the highest "
        f"degree it is at most {(top['upper'] / top['log'] ** 1.5).max():.2f} (1 + log p)^{{3/2}}."
        f"{_best_power(laws)}",
        notes=[
            "C_3 is a supremum over all of H¹₀, computed as an eigenvalue. A conforming space W "
            "gives a lower bound, and the curls of continuous functions of the same degree on the "
            f"same mesh give an upper bound. W has degree p + {EXTRA_DEGREES} and is bisected "
            f"towards every vertex until the two agree; they differ by at most {gap:.2%}.",
            "Alternating degrees are 1, p, 1, p, … round the origin. Smoothing raises the ones to "
            "p/2, as the method does. Graded meshes are bisected four times towards the origin, "
            "with degrees that rise linearly from 1 there to p.",
            f"In {is_logarithmic.sum()} of the {len(laws)} families that grow, a + b log p has a "
            "smaller misfit than a + b (1 + log p)^{3/2}. The bound counts as not sharp if it has "
            "in all. That is weak evidence: over so few degrees the two laws lie close together.",
            "A finite range supports an order of growth and cannot prove it.",
        ],
        tables=[
            Table(f"Bounds on C_3 at p = {last['p'].max()}.", overview.reset_index()),
            Table("The families that grow: largest relative misfits, and the best power s.", laws),
            *_first_and_settled(table, last),
        ],
    )


def _laws(last: pd.DataFrame, fits: pd.Series) -> pd.DataFrame:
    """Least-squares fits of a + b (1 + log p)^s, where the exponent is at least `GROWING`."""
    rows, powers = [], np.linspace(0.5, 2, 151)
    for key in fits.index[(fits >= GROWING) & np.isfinite(fits)]:
        family = last.groupby(["domain", "pattern"]).get_group(key)
        misfit = partial(_misfit, family)
        rises = np.diff(family["upper"]) / np.diff(family["log"])
        shown = ", ".join(f"{rise:.2f}" for rise in rises)
        rows.append([*key, len(family), misfit(1), misfit(1.5), min(powers, key=misfit), shown])
    columns = [
        "domain",
        "pattern",
        "values of p",
        "misfit of log p",
        "misfit of the power 3/2",
        "s",
        "slopes in log p",
    ]
    return pd.DataFrame(rows, columns=columns)


def _best_power(laws: pd.DataFrame) -> str:
    if laws.empty:
        return ""
    law = laws.sort_values("s").iloc[-1]
    return (
        f" In the families that grow, the best power s in a + b (1 + log p)^s is at most "
        f"{law['s']:.2f}; that rests on only {law['values of p']} values of p, which s = 1 and "
        f"s = 3/2 miss by {law['misfit of log p']:.2%} and {law['misfit of the power 3/2']:.2%}."
    )


def _misfit(family: pd.DataFrame, power: float) -> float:
    x, values = family["log"] ** power, (family["lower"] + family["upper"]) / 2
    return float(np.abs(np.polyval(np.polyfit(x, values, 1), x) / values - 1).max())


def _first_and_settled(table: pd.DataFrame, last: pd.DataFrame) -> list[Table]:
    rows = table[table["levels"] == 0].merge(last, on="case", suffixes=("", "_settled"))
    rows = rows.query("domain == 'l-shape' and pattern in ('uniform', 'alternating')")
    rows = rows[rows["p"].isin([1, 4, 8, 16])]
    columns = {
        "lower": "W on the same mesh",
        "lower_settled": "W graded",
        "upper_settled": "upper bound",
    }
    shown = rows[list(columns)].map("{:.4f}".format).rename(columns=columns)
    caption = (
        f"The six triangles of the L-shape, with W of degree p + {EXTRA_DEGREES}. On the same "
        "mesh W falls further short as p grows."
    )
    return [] if rows.empty else [Table(caption, rows[["pattern", "p"]].join(shown))]


_SMALL_CASES = grid(domain=["square"], pattern=["uniform"], p=[4, 5, 6])


def control() -> Tables:
    broken = replace(C3_GROWTH, run=partial(run, flatten=True))
    return {"c3_growth": broken.table(_SMALL_CASES)}


CLAIM = Claim(
    id="c3-growth",
    title="The price of continuity",
    group=Group.TWO_D,
    order=1,
    headline=True,
    statement="On a conforming triangulation, the best continuous error is at most "
    "C_3 ≤ c (1 + log p)^{3/2} times the best broken error, for every function in H¹₀.",
    source="Theorem 5.1",
    criterion="In every family of partitions, the exponent of 1 + log p fitted to the upper bound "
    f"on C_3, from p = {LEAST_DEGREE} on, is at most 3/2, and the lower bound is within {GAP:.0%} "
    "of the upper. It fails if the lower bound's exponent exceeds 3/2.",
    quantity="largest exponent of 1 + log p",
    experiments=[C3_GROWTH],
    judge=judge,
    controls=[Controls(cases={"c3_growth": _SMALL_CASES}, catches=[bugs.EDGES_LOSE_A_DEGREE])],
    control=control,
    control_description="Triangles that flatten as p grows, and so are not shape regular.",
    figures=["c3_growth"],
)
