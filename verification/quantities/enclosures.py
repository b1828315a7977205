"""Every interval from `measure` holds the true value."""

import pandas as pd

from verification.bugs import measuring
from verification.framework import Bug, Claim, Controls, Finding, Group, Table, Tables, Verdict
from verification.quantities.published import PUBLISHED, SOURCES
from verification.quantities.random_quantities import RANDOM

# A ratio counts where the half-width is this many times the true value's uncertainty.
_RESOLVED = 10
_LISTED = 10


def judge(tables: Tables) -> Finding:
    rows, published = tables[RANDOM.name], tables[PUBLISHED.name]
    if rows.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No random quantity was measured.")
    true, uncertainty = rows["true"], rows["uncertainty"]
    half_width = (rows["upper"] - rows["lower"]) / 2
    ratio = abs((rows["lower"] - true) + (rows["upper"] - true)) / 2 / half_width
    is_resolved = half_width > _RESOLVED * uncertainty
    rows = rows.assign(ratio=ratio.where(is_resolved), is_outside=~_meets(rows, true, uncertainty))
    outside, plane = rows[rows["is_outside"]], (rows["dimension"] == 2).sum()
    summary = (
        f"{len(outside):,} of {len(rows):,} true values lie outside their intervals; "
        f"{rows['is_reached'].mean():.1%} of the intervals reach the width asked"
    )
    notes = [
        f"With no allowance for the rounding of the true values, {(~_meets(rows, true, 0)).sum():,}"
        f" lie outside. The ratios leave out {(~is_resolved).sum():,} intervals whose half-width "
        f"is at most {_RESOLVED} times that allowance. {(rows['assumptions'] > 0).sum():,} "
        "intervals come with an assumption."
    ]
    parts = [_grouped(rows, "family"), _grouped(rows, "kind")]
    parts += [_listing(outside)] if len(outside) else []
    misses = 0
    if not published.empty:
        agrees = _meets(published, published["reference"], published["allowance"])
        misses = (~agrees).sum()
        summary += f"; {agrees.sum()} of {len(published)} benchmark values agree"
        notes.append(SOURCES)
        parts.append(_benchmarks(published, agrees))
    return Finding(
        Verdict.FAILS if len(outside) or misses else Verdict.HOLDS,
        measured=rows["ratio"].max(),
        bound=1.0,
        range_tried=f"{len(rows):,} quantities of {rows['case'].nunique():,} problems, {plane:,} "
        f"of the quantities in 2D; rtol from {rows['rtol'].max():.0e} to {rows['rtol'].min():.0e}",
        summary=f"{summary}.",
        notes=notes,
        tables=parts,
    )


def _meets(rows: pd.DataFrame, value: pd.Series, allowance: pd.Series | float) -> pd.Series:
    return (rows["lower"] <= value + allowance) & (value - allowance <= rows["upper"])


def _grouped(rows: pd.DataFrame, column: str) -> Table:
    groups = rows.groupby(column)
    columns = {
        "quantities": groups.size(),
        "outside": groups["is_outside"].sum(),
        "reach the width": groups["is_reached"].mean().map("{:.1%}".format),
        "median ratio": groups["ratio"].median(),
        "worst ratio": groups["ratio"].max().map("{:.4f}".format),
    }
    return Table(
        f"The random quantities by {column}. The ratio is |midpoint − true| over the half-width. "
        "Where the width is out of reach, the best interval counts.",
        pd.DataFrame(columns).reset_index(),
    )


def _listing(outside: pd.DataFrame) -> Table:
    worst = outside.sort_values("ratio", ascending=False).head(_LISTED)
    return Table("The worst misses.", worst[["family", "number", "kind", "rtol", "ratio"]])


def _benchmarks(rows: pd.DataFrame, agrees: pd.Series) -> Table:
    outcome = agrees.map({True: "yes", False: "no"})
    columns = {
        "benchmark": rows["benchmark"],
        "quantity": rows["quantity"],
        "reference": rows["reference"].map("{:.16g}".format),
        "interval": rows["interval"],
        "width": (rows["upper"] - rows["lower"]).map("{:.1e}".format),
        "unknowns": rows["ndofs"],
        "agrees": outcome.where(rows["is_reached"], outcome + ", but wider than asked"),
    }
    return Table(
        "Published benchmarks. A reference agrees if the interval holds it, to half a unit of its "
        "last digit; in ISO 10211 case 2, to the 0.1 that the standard allows. The unknowns are "
        "those of the problem and its dual together.",
        pd.DataFrame(columns),
    )


def _small(family: str, number: int, rtol: float, *bugs: Bug) -> Controls:
    return Controls(
        cases={RANDOM.name: [{"family": family, "number": number, "rtol": rtol}]}, catches=bugs
    )


CLAIM = Claim(
    id="enclosures",
    title="Intervals hold the true value",
    group=Group.FAST,
    order=3,
    statement="The interval that measure gives for an energy, a flux, an integral, a mean or a "
    "point value holds the true value.",
    source="This package",
    criterion="On random problems with known solutions, no true value lies outside its interval "
    "by more than its own rounding, 1e-15 of the sizes of its terms. Every benchmark agrees with "
    "its reference.",
    quantity="largest |midpoint − true| / half-width",
    experiments=[RANDOM, PUBLISHED],
    judge=judge,
    controls=[
        _small("1D layers", 0, 1e-2, measuring.PRODUCT_HALVED),
        _small("1D layers", 0, 1e-3, measuring.NO_CORRECTION),
        _small("1D rough", 0, 1e-3, measuring.NO_MISFIT),
        _small("jump", 0, 1e-3, measuring.NO_SINGULAR_LOAD, measuring.NO_DIRICHLET_RAYS),
    ],
    figures=["enclosures"],
)
