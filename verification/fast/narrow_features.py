"""No bound is below its true error, on random problems with features down to a width of 1e-8."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from verification.bugs import bounds as bugs
from verification.fast.features import log_uniform
from verification.fast.graded_error import true_error
from verification.fast.manufactured import FAMILIES, draw
from verification.fast.solves import REACHED, attempt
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
from verification.framework.typography import number
from verification.verdicts import none_of

# The share of the energy norm that rounding may add to a measured error.
ROUNDING = 1e-14
# The two quadrature rules must agree to this share of the bound, beyond rounding.
QUADRATURE = 0.01
_LISTED = 10


def cases(settings: Settings) -> Iterator[Case]:
    """The families take turns, so that the jobs are about equally long."""
    counts = settings["problems"]
    turns = [(n / count, name, n) for name, count in counts.items() for n in range(count)]
    return ({"family": name, "number": n} for _, name, n in sorted(turns))


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    family = FAMILIES[case["family"]]
    known, rtol = draw(family, rng), log_uniform(rng, *family.rtol)
    form = str(rng.choice(["formula", "callable"]))
    with warnings.catch_warnings():
        # What the solver tells its user is in the row; a warning from arithmetic is a fault.
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        found = attempt(known.problem(form), rtol=rtol, max_dofs=family.max_dofs)
    error, uncertainty = true_error(known, found.solution._function)
    drawn = {"form": form, "width": known.width, "level": known.level, "rtol": rtol}
    return pd.DataFrame([drawn | found.row() | {"true_error": error, "uncertainty": uncertainty}])


RANDOM = Experiment(
    name="narrow_features",
    settings={"problems": schema.record((), **dict.fromkeys(FAMILIES, schema.integer(0)))},
    cases=cases,
    run=run,
    cases_per_job=250,
)


def judge(tables: Tables) -> Finding:
    rows = tables[RANDOM.name]
    if rows.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No problem was solved.")
    rounding = ROUNDING * rows["energy_norm"]
    bound, error, uncertainty = rows["error_bound"], rows["true_error"], rows["uncertainty"]
    rows = rows.assign(
        ratio=(bound / error).where(error > 100 * rounding),
        is_low=~(error - np.minimum(uncertainty, QUADRATURE * error) <= bound + rounding),
    )
    low, is_vague = rows[rows["is_low"]], uncertainty > QUADRATURE * bound + rounding
    verdict = Verdict.INCONCLUSIVE if is_vague.any() else Verdict.HOLDS
    plane = (rows["dimension"] == 2).sum()
    return Finding(
        Verdict.FAILS if len(low) else verdict,
        unmet=none_of("Bounds below the true error", rows["is_low"]),
        measured=rows["ratio"].min(),
        bound=1.0,
        range_tried=f"{len(rows):,} problems, {plane:,} of them in 2D; widths from "
        f"{rows['width'].max():.0e} to {rows['width'].min():.0e}, rtol from "
        f"{rows['rtol'].max():.0e} to {rows['rtol'].min():.0e}",
        summary=f"The bound is below the true error in {len(low):,} of {len(rows):,} problems; "
        f"{(rows['outcome'] == REACHED).mean():.1%} reach their tolerance.{_excess(rows)}",
        notes=[
            f"With no allowance for quadrature or rounding, {(error > bound).sum():,} measured "
            f"errors are above their bounds. The two quadrature rules disagree by more than "
            f"{QUADRATURE:.0%} of the bound in {is_vague.sum():,} problems.",
            "A bound can lie far above the error. It allows for the share by which the "
            "rounding of coordinates may change the width of a film or box, though the widths here "
            "are exact. It also allows for the sampling of the data and for rounding, which "
            "matter where a large level hides a small error.",
        ],
        tables=[_by_family(rows), *([_listing(low)] if len(low) else [])],
    )


def _excess(rows: pd.DataFrame) -> str:
    """How far above the error the bounds lie that meet their tolerance."""
    reached = rows[rows["outcome"] == REACHED].dropna(subset="ratio")
    if reached.empty:
        return ""
    ratios, worst = reached["ratio"], reached.sort_values("ratio").iloc[-1]
    return (
        f" For those, bound / true error is {ratios.median():.2f} in the median, above 2 in "
        f"{(ratios > 2).sum():,} of the {len(ratios):,} with an error above rounding, and "
        f"{number(worst['ratio'])} at worst (a {worst['family']} whose bound is "
        f"{worst['error_bound'] / worst['energy_norm']:.0e} of the energy norm)."
    )


def _by_family(rows: pd.DataFrame) -> Table:
    def share(is_counted: pd.Series) -> pd.Series:
        return is_counted.groupby(rows["family"]).mean().map("{:.1%}".format)

    families = rows.groupby("family")
    columns = {
        "problems": families.size(),
        "bound too low": families["is_low"].sum(),
        "reach rtol": share(rows["outcome"] == REACHED),
        "with assumptions": share(rows["assumptions"] != ""),
        "least bound / error": families["ratio"].min().map("{:.4f}".format),
        "median": families["ratio"].median(),
        "largest": families["ratio"].max(),
    }
    return Table(
        "A solve that stops at a limit counts with its best solution. The ratios leave out errors "
        "below 1e-12 of the energy norm.",
        pd.DataFrame(columns).reset_index(),
    )


def _listing(low: pd.DataFrame) -> Table:
    headings = {"true_error": "true error", "error_bound": "bound"}
    worst = low.sort_values("ratio")[["family", "number", "width", "rtol", *headings]]
    return Table("The worst bounds.", worst.head(_LISTED).rename(columns=headings))


CLAIM = Claim(
    id="narrow-features",
    title="No narrow feature is missed",
    group=Group.FAST,
    order=2,
    statement="For data given as formulas or traceable callables, the error bound is at least the "
    "true error, wherever a peak, front, film or box lies and however narrow it is.",
    source="This package",
    criterion="On random problems with known solutions, no true error exceeds its bound by more "
    "than the uncertainty of its quadrature (at most 1% of it) plus 1e-14 of the energy norm.",
    quantity="least bound / true error",
    experiments=[RANDOM],
    judge=judge,
    controls=[
        Controls(
            cases={RANDOM.name: grid(family=["1D box"], number=range(10))},
            catches=[bugs.CALLABLES_ONLY_SAMPLED],
        )
    ],
    figures=["narrow_features"],
)
