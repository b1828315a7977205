"""The bound that `solve` returns is above the true error, and near it on the catalogue."""

from collections.abc import Sequence

import pandas as pd

from verification.bugs import bounds as bugs
from verification.fast.sharp_terms import SHARP_TERMS
from verification.fast.solves import REACHED, SOLVES, assumptions_of
from verification.framework import (
    Case,
    Claim,
    Controls,
    Finding,
    Group,
    Table,
    Tables,
    Verdict,
    grid,
)
from verification.verdicts import none_of

FACTOR = 2.0
# A relative error below this is at rounding level.
ROUNDING_LEVEL = 1e-12


def judge(tables: Tables) -> Finding:
    solves = tables[SOLVES.name]
    rows = solves.dropna(subset="true_error")
    rows = rows.assign(ratio=rows["error_bound"] / rows["true_error"])
    is_sharp_case = (rows["outcome"] == REACHED) & (
        rows["true_error"] > ROUNDING_LEVEL * rows["energy_norm"]
    )
    is_low = ~(rows["true_error"] - rows["uncertainty"] <= rows["error_bound"])
    is_high = is_sharp_case & (rows["ratio"] > FACTOR)
    broken, ratios = rows[is_low | is_high], rows["ratio"][is_sharp_case]
    if ratios.empty and broken.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No true error above rounding was measured.")
    terms = tables.get(SHARP_TERMS.name, pd.DataFrame())
    low_terms, sharp_note, sharp_table = _judged_terms(terms) if len(terms) else ([], "", None)
    unmet = [
        *_too_low("solves", rows, is_low),
        *none_of(f"Bounds above {FACTOR:g} times the true error", is_high),
        *low_terms,
    ]
    tightest = solves.loc[solves.groupby("problem", sort=False)["rtol"].idxmin()]
    assumed = assumptions_of(tightest, "problem", "rtol")
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=ratios.max(),
        bound=FACTOR,
        range_tried=f"{rows['problem'].nunique()} problems, {len(rows)} solves, rtol from "
        f"{rows['rtol'].max():.0e} to {rows['rtol'].min():.0e}, up to {rows['ndofs'].max():,} "
        "unknowns",
        summary=f"The bound is below the true error in {is_low.sum()} of {len(rows)} solves of "
        f"the catalogue; for the solutions returned it is {ratios.min():.4f} to "
        f"{ratios.max():.2f} times the true error, with median {ratios.median():.2f}.{sharp_note}",
        notes=_notes(solves, rows) + ([assumed] if isinstance(assumed, str) else []),
        tables=[
            _listing("The solves that break the criterion.", broken)
            if len(broken)
            else _listing("The five largest ratios.", rows.loc[ratios.nlargest(5).index]),
            *(part for part in (sharp_table, assumed) if isinstance(part, Table)),
        ],
    )


def _too_low(name: str, rows: pd.DataFrame, is_low: pd.Series) -> list[str]:
    if not is_low.any():
        return []
    least = (rows["error_bound"] / rows["true_error"]).min()
    return [f"Bound / true error: {least:.3g}, below 1 in {is_low.sum()} of {len(rows)} {name}."]


def _judged_terms(terms: pd.DataFrame) -> tuple[list[str], str, Table]:
    """On meshes too coarse for the data the bound must hold, though it need not be sharp."""
    is_low = ~(terms["true_error"] - terms["uncertainty"] <= terms["error_bound"])
    ratios = terms["error_bound"] / terms["true_error"]
    rows = ratios.groupby(terms["term"], sort=False).agg(
        least="min", median="median", largest="max"
    )
    return (
        _too_low("fixed meshes", terms, is_low),
        f" On fixed meshes too coarse for the data it is below in {is_low.sum()} of {len(terms)}, "
        f"and {ratios.min():.3f} to {ratios.max():.0f} times the true error.",
        Table(
            "Bound / true error on fixed meshes, by the datum that is missed.", rows.reset_index()
        ),
    )


def _listing(caption: str, rows: pd.DataFrame) -> Table:
    headings = {
        "problem": "problem",
        "rtol": "rtol",
        "ndofs": "unknowns",
        "true_error": "true error",
        "error_bound": "bound",
        "ratio": "bound / true error",
    }
    return Table(caption, rows[list(headings)].rename(columns=headings))


def _notes(solves: pd.DataFrame, measured: pd.DataFrame) -> list[str]:
    def names(rows: pd.DataFrame) -> str:
        return ", ".join(rows["problem"].unique())

    above = (measured["true_error"] > measured["error_bound"]).sum()
    notes = [
        f"With no allowance for its uncertainty, the measured error is above the bound in {above} "
        f"solves; the smallest bound / true error is {measured['ratio'].min():.8f}."
    ]
    if len(rows := measured[~measured["exact"]]):
        notes.append(
            f"No exact solution is known for {names(rows)}. There the error is the distance to a "
            "reference at least 100 times more accurate, by the same kind of bound."
        )
    if len(rows := measured[measured["outcome"] != REACHED]):
        notes.append(
            f"In {len(rows)} solves ({names(rows)}) the tolerance was not reached. The best "
            f"solution found must keep the guarantee, but not the factor 2; its bound is "
            f"{rows['ratio'].min():.2f} to {rows['ratio'].max():.2f} times its true error."
        )
    if len(rows := solves.drop(measured.index)):
        notes.append(
            f"Not judged, for want of an accurate enough reference: {len(rows)} of "
            f"{len(solves)} solves ({names(rows)})."
        )
    return notes


_SMALL: dict[str, Sequence[Case]] = {
    SOLVES.name: grid(problem=["power-1.5"], rtol=[1e-3], max_dofs=[10**5], quadrature=[1e-4]),
    SHARP_TERMS.name: list(SHARP_TERMS.cases({"half_waves": [4, 10], "p": [1, 6]})),
}

CLAIM = Claim(
    id="error-bound",
    title="The guaranteed error bound",
    group=Group.FAST,
    order=1,
    statement="The error bound that the default method returns is at least the true error in the "
    "energy norm. On the catalogue it is also at most twice it; elsewhere it can be far larger, "
    "as narrow-features shows.",
    source="This package, after Prager and Synge",
    criterion="No true error exceeds its bound by more than the uncertainty of its measurement "
    "(at most 1% of it), in whole solves or on fixed meshes where one term of the bound dominates. "
    "On the catalogue no returned bound exceeds twice the true error, unless that is below 1e-12 "
    "of the energy norm.",
    quantity="largest bound / true error on the catalogue",
    experiments=[SOLVES, SHARP_TERMS],
    judge=judge,
    controls=[
        Controls(
            cases=_SMALL,
            catches=[
                bugs.POINCARE_HALVED,
                bugs.POINCARE_HALVED_2D,
                bugs.NO_OSCILLATION,
                bugs.NO_REACTION_TERM,
                bugs.NO_DIRICHLET_TERM,
                bugs.NO_TRACE_TERM,
                bugs.NO_SAMPLING_TERM,
                bugs.BOUND_OF_REFERENCE,
            ],
        )
    ],
    figures=["error_bound"],
)
