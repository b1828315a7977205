"""The NIST problems, and no. 2 beside another hp code."""

import pandas as pd

from hpafem import catalogue
from verification.fast.solves import REACHED, SOLVES, assumptions_of
from verification.framework import Section, Table, Tables

# Free unknowns of Hermes at a relative energy error, on no. 2 with the angle 3 pi / 2;
# interpolated from the convergence data of benchmark-lshape in hpfem/hermes-examples.
HERMES_PROBLEM, HERMES_UNKNOWNS = "nist-2-270", {1e-4: 1380, 1e-6: 4800}


def compose(tables: Tables) -> list[str | Table]:
    rows = tables[SOLVES.name]
    rows = rows[rows["problem"].str.startswith("nist-")]
    if rows.empty:
        return ["The sweep has no NIST problem."]
    relative = {name: rows[name] / rows["energy_norm"] for name in ("true_error", "error_bound")}
    rows = rows.assign(**relative)
    tightest = rows.loc[rows.groupby("problem", sort=False)["rtol"].idxmin()]
    return [
        "These are the scalar, coercive problems of W. F. Mitchell, A collection of 2D elliptic "
        "problems for testing adaptive algorithms (NISTIR 7668), solved by the default method "
        "with no hint of where their difficulties lie. Nos. 7 and 10 are singular along a line, "
        "along which the method lays thin strips.",
        _coverage(tightest),
        _results(tightest),
        assumptions_of(tightest, "problem"),
        *_beside_hermes(rows),
    ]


def _coverage(tightest: pd.DataFrame) -> str:
    entries = [catalogue.get(name) for name in catalogue.names() if name.startswith("nist-")]
    asked = dict(zip(tightest["problem"], tightest["rtol"]))
    eased = [entry.name for entry in entries if asked.get(entry.name, 0) > entry.rtol]
    absent = [entry.name for entry in entries if entry.name not in asked]
    reached = (tightest["outcome"] == REACHED).sum()
    sentences = [f"{reached} of the {len(tightest)} problems tried reach the tolerance asked."]
    if eased:
        sentences.append(f"This sweep asks less than the usual tolerance of {', '.join(eased)}.")
    if absent:
        sentences.append(f"It leaves out {', '.join(absent)}.")
    return " ".join(sentences)


def _results(rows: pd.DataFrame) -> Table:
    limited = rows["outcome"] == "limit: unknowns"
    limits = rows["max_dofs"].map("limit: {:,} unknowns".format)
    return Table(
        "Each problem at the tightest tolerance tried. Errors are in the energy norm, relative to "
        "that of the solution; a dash means that the true error is not known. At a limit, the row "
        "is the best solution found, which is not coarsened.",
        pd.DataFrame(
            {
                "problem": rows["problem"],
                "rtol": rows["rtol"],
                "outcome": rows["outcome"].mask(limited, limits),
                "unknowns": rows["ndofs"],
                "true error": rows["true_error"],
                "bound": rows["error_bound"],
                "CPU seconds": rows["seconds"].round(2),
            }
        ),
    )


def _beside_hermes(rows: pd.DataFrame) -> list[str | Table]:
    rows = rows[(rows["problem"] == HERMES_PROBLEM) & rows["rtol"].isin(HERMES_UNKNOWNS)]
    if rows.empty:
        return []
    hermes = rows["rtol"].map(HERMES_UNKNOWNS)
    comparison = {
        "error asked": rows["rtol"],
        "true error": rows["true_error"],
        "unknowns": rows["ndofs"],
        "unknowns of Hermes": hermes,
        "ratio": (rows["ndofs"] / hermes).round(2),
    }
    return [
        Table("No. 2 on the L-shape, beside Hermes.", pd.DataFrame(comparison)),
        "The figures for Hermes were not measured here: they are interpolated, at a true error "
        "equal to the one asked, from the convergence data of benchmark-lshape in "
        "hpfem/hermes-examples. Hermes uses quadrilaterals with hanging nodes; hpafem uses "
        "conforming triangles, and stops on its bound rather than on the true error.",
    ]


SECTION = Section(
    id="nist",
    title="The NIST problems",
    experiments=[SOLVES],
    compose=compose,
    figures=["nist"],
    order=10,
)
