"""Proposition 2.1 in 1D: REDUCE contracts, and needs of order log(1/rho) steps whatever p is."""

import numpy as np
import pandas as pd

from paper_figures.counts import steps_to_reach
from verification.bugs import reduce as bugs
from verification.fits import slope
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict, grid
from verification.interval.reduce_runs import (
    DATA_NOTE,
    REDUCE_1D,
    SMALL_CASES,
    is_resolved,
    range_tried,
)
from verification.interval.worst_loads import WORST_LOADS_1D
from verification.verdicts import at_most, none_of

# Between p = 16 and 128, a count proportional to 1 + log p has an exponent of 0.18 or more.
MOST_IN_P = 0.15
LEAST_DEGREE = 16
MOST_IN_LOG_RHO = 1.25
# Relative, between the solver's reduction on the worst load and the singular value.
AGREEMENT = 1e-6
_FAMILY = ["elements", "reaction", "theta", "rho"]


def worst_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For each family and p, the steps to rho and to its root, on the worst load."""
    rows = []
    for _, call in table.groupby(["case", "load"], sort=False):
        first, exact = call.iloc[0], bool(call["supremum"].notna().all())
        reductions = call["supremum" if exact else "reduction"]
        rows.append(
            first[[*_FAMILY, "p", "a_priori"]].to_dict()
            | {
                "exact": exact,
                "count": steps_to_reach(reductions, first["rho"]),
                "half": steps_to_reach(reductions, first["rho"] ** 0.5),
                "energy": steps_to_reach(call["energy_supremum"], first["rho"])
                if exact
                else np.nan,
            }
        )
    return pd.DataFrame(rows).groupby([*_FAMILY, "p"], as_index=False).max()


def _last_exponent(family: pd.DataFrame) -> float:
    top = family[family["p"] >= LEAST_DEGREE].tail(2)
    return slope(np.log(top["p"]), np.log(top["count"])) if len(top) == 2 else np.nan


def _one_at_a_time(worst: pd.DataFrame) -> pd.Series:
    """The steps to raise each element in turn, once more than theta = 1 needs at any degree."""
    keys = [worst[key] for key in ("elements", "reaction", "rho")]
    return worst["elements"] * (
        worst["count"].where(worst["exact"]).groupby(keys).transform("max") + 1
    )


def _searched(worst: pd.DataFrame) -> str:
    """What the counts show where no supremum is known."""
    tops = [rows.tail(2) for _, rows in worst[~worst["exact"]].groupby(_FAMILY) if len(rows) > 1]
    if not tops:
        return ""
    rising = sum(top["count"].iloc[1] > top["count"].iloc[0] for top in tops)
    return (
        " With θ < 1 on several elements the counts are only lower bounds, up to p = "
        f"{max(top['p'].max() for top in tops)}; {rising} of these {len(tops)} curves still rise "
        "at their last degree."
    )


def _random_calls(table: pd.DataFrame) -> pd.DataFrame:
    keys = ["case", "rho"]
    calls = table.groupby(keys).last()
    calls["count"] = table[table["reduction"] <= table["rho"]].groupby(keys)["iteration"].min()
    factors = (table["error"] / table.groupby(keys)["error"].shift())[is_resolved(table)]
    calls["factor"] = factors.groupby([table[key] for key in keys]).max()
    return calls.reset_index()


def judge(tables: Tables) -> Finding:
    table, loads = tables["reduce_1d"], tables["worst_loads_1d"]
    if table.empty or loads.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="It needs random data and worst loads.")
    first = table[table["iteration"] == 0]
    if (100 * first["doubt"] > first["rho"] * first["error"]).any():
        return Finding(Verdict.INCONCLUSIVE, summary="The reference does not resolve the least ρ.")
    calls, worst = _random_calls(table), worst_counts(loads)
    if np.isinf(worst["count"]).any():
        return Finding(Verdict.FAILS, summary="A call was given up before it met its ρ.")
    exact = worst[worst["exact"]]
    in_p = pd.Series(
        {key: _last_exponent(rows) for key, rows in exact.groupby(_FAMILY)}, dtype=float
    )
    last = loads.groupby(["case", "load"]).tail(1)
    mismatch = (last["reduction"] / last["supremum"] - 1).abs().max()
    if in_p.isna().all() or np.isnan(mismatch):
        summary = f"It needs two degrees of {LEAST_DEGREE} or more, and a supremum to attain."
        return Finding(Verdict.INCONCLUSIVE, summary=summary)

    in_rho = np.log2(exact["count"] / exact["half"]).max()
    contraction = (calls["factor"] / calls["kappa"]).max()
    is_late = pd.concat([~(rows["count"] <= rows["a_priori"]) for rows in (calls, worst)])
    growth = (calls["growth"] / calls["most_growth"]).max(skipna=False)
    unmet = [
        *at_most("A step's contraction / κ", contraction, 1),
        *none_of("Calls that miss ρ within the a priori count", is_late),
        *at_most("Growth of the partition / that of p + 3 a step", growth, 1 + 1e-12),
        *at_most("Exponent of p", in_p.max(), MOST_IN_P),
        *none_of("Counts above n (m + 1)", worst["count"] > _one_at_a_time(worst)),
        *at_most("Exponent of log(1/ρ)", in_rho, MOST_IN_LOG_RHO),
        *at_most("The solver's relative distance from the supremum", mismatch, AGREEMENT),
    ]
    (elements, _, theta, rho), plain = next(iter(exact.groupby(_FAMILY)))
    hardest = calls[calls["rho"] == calls["rho"].min()]
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=in_p.max(),
        bound=MOST_IN_P,
        range_tried=f"worst loads for p up to {worst['p'].max()} and θ from "
        f"{worst['theta'].min():g} to {worst['theta'].max():g}; {range_tried(table)}",
        summary=f"On {'one element' if elements == 1 else f'{elements} elements'}, with "
        f"θ = {theta:g} and ρ = {rho:g}, the largest count over all loads is "
        + ", ".join(f"{x:.1f}" for x in plain["count"])
        + f" at p = {', '.join(map(str, plain['p']))}. Between its two highest degrees no supremum "
        f"grows faster than p^{{{in_p.max():.2f}}}.{_searched(worst)}",
        notes=[
            "The count is the number of steps until the H¹ error is ρ times the best one from the "
            "first space, interpolated between steps. With the energy error against the first "
            f"one, the counts above are {', '.join(f'{x:.1f}' for x in plain['energy'])}.",
            "The coefficients are ν = 2.5 + 2 T_{p+1} and σ = σ_{max} (1 + T_{p+1})/2 on each "
            "element; they are hard, but not shown to be the worst. The elements halve in length, "
            "and have the degrees p, p/2, p, …",
            "With θ = 1 or one element the error is linear in the load, and its supremum is a "
            "singular value, computed without the solver's assembly. The solver attains it on the "
            f"worst load to a relative {mismatch:.0e}; it is run up to p = "
            f"{last.dropna()['p'].max()}. These counts vary at most like "
            f"log(1/ρ)^{{{in_rho:.2f}}}.",
            "Otherwise MARK depends on the load. The count is then the largest of three loads: the "
            "worst for θ = 1, and two sums of each element's slowest. That is a lower bound on the "
            "supremum; the a priori count M is an upper bound. It moves in whole steps, so no "
            "exponent is fitted to it.",
            f"On random data no step leaves more than {calls['factor'].max():.2f} of the energy "
            f"error, or {contraction:.2f} κ. {DATA_NOTE}",
        ],
        tables=[
            Table("The count on the worst load.", _overview(worst, in_p)),
            Table(f"Random data, with ρ = {hardest['rho'].min():g}.", _random_overview(hardest)),
        ],
    )


def _overview(worst: pd.DataFrame, in_p: pd.Series) -> pd.DataFrame:
    families = worst.groupby(_FAMILY)
    counts = worst.pivot_table("count", _FAMILY, "p").rename(columns="p = {}".format)
    counts.insert(0, "by", families["exact"].all().map({True: "supremum", False: "search"}))
    counts = counts.assign(**{"last exponent": in_p, "M": families["a_priori"].min()})
    return counts.rename_axis(index=["elements", "σ_{max}", "θ", "ρ"], columns=None).reset_index()


def _random_overview(calls: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "count, median": ("count", "median"),
        "count, largest": ("count", "max"),
        "until proved, largest": ("iteration", "max"),
        "a priori M, least": ("a_priori", "min"),
        "size after / before, median": ("growth", "median"),
        "size after / before, largest": ("growth", "max"),
    }
    return calls.groupby("p").agg(**columns).reset_index()


_SMALL_CASES = {
    "reduce_1d": SMALL_CASES,
    "worst_loads_1d": grid(elements=[1], reaction=[0], theta=[1], p=[16, 40], rho=[0.01]),
}

CLAIM = Claim(
    id="reduce-iterations-1d",
    title="REDUCE's count in 1D",
    group=Group.ONE_D,
    order=1,
    headline=True,
    statement="Each step of REDUCE contracts the energy error by κ = √(1 − θ α_{*}/α^{*}). So the "
    "count is of order log(1/ρ) and the partition grows by a bounded factor, whatever the degree.",
    source="Proposition 2.1, Remark 4.1, section 4.4",
    criterion="On random data every step contracts by κ and adds at most p + 3 to an element, "
    "and every call meets its ρ within the a priori count. "
    f"The count's supremum over all loads has an exponent of at most {MOST_IN_P} in "
    f"p, between the two highest degrees, and of at most {MOST_IN_LOG_RHO} in log(1/ρ); the solver "
    "attains it. With θ < 1 on n elements, no load tried needs more than n (m + 1) steps, where m "
    "is the largest count for θ = 1.",
    quantity="largest exponent of the worst count in p",
    experiments=[REDUCE_1D, WORST_LOADS_1D],
    judge=judge,
    controls=[
        Controls(
            cases=_SMALL_CASES,
            catches=[bugs.ADDS_3, bugs.DOUBLES, bugs.RAISES_UNMARKED],
            harmless={
                bugs.ADDS_P_PLUS_1: "Each step still spans one wave of the diffusion, so the "
                "count stays bounded. The claim on the 1D estimator catches it."
            },
        )
    ],
    figures=["reduce_1d"],
)
