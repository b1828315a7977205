"""Theorem 2.1: every partition of the loop is within a factor B of the smallest possible."""

import numpy as np
import pandas as pd

from verification.bugs import loop as bugs
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict
from verification.framework.experiment import stack
from verification.loop.hard_cases import HARD_CASES
from verification.loop.runs import LOOP, TRIVIAL_SIZE, range_tried, small_runs, spread

# The theorem promises nothing at equal error. This limit was set when the worst seen was 1.44.
EQUAL_ERROR_LIMIT = 2.0


def _with_ratios(table: pd.DataFrame) -> pd.DataFrame:
    ratio = table["size"] / table["least_size"]
    return table.assign(
        ratio=ratio,
        allowance=(ratio - 1) / (table["B"] - 1),
        equal=table["size"] / table["equal_size"],
        solved=table["solved_size"] / table["size"],
    )


def _telling(table: pd.DataFrame) -> pd.DataFrame:
    """Without trivial sizes, and without the many steps for which a run may rest on the roots."""
    return table[(table["size"] >= TRIVIAL_SIZE) & (table["size"] > table["roots"])]


def _by_dimension(table: pd.DataFrame, column: str) -> str:
    return "; ".join(f"{spread(rows[column])} in {d}D" for d, rows in table.groupby("dimension"))


def judge(tables: Tables) -> Finding:
    steps = _with_ratios(stack(tables[x.name] for x in (LOOP, HARD_CASES)))
    is_searched = steps["problem"].isna() if "problem" in steps else steps["size"] > 0
    runs, searched = steps[~is_searched], _telling(steps[is_searched])
    if (telling := _telling(runs)).empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No run leaves the trivial sizes.")
    worst = steps["allowance"].max(skipna=False)
    holds = worst <= 1 + 1e-9 and runs["equal"].max() <= EQUAL_ERROR_LIMIT
    sentences = [
        f"The theorem allows #D_i to be B times the least #D at its tolerance, and B is "
        f"{_span(runs['B'])} here. On the catalogue, from #D = {TRIVIAL_SIZE} on, that ratio is "
        f"{spread(telling['ratio'])}.",
        f"Against the least #D at equal error it is {_by_dimension(telling, 'equal')}; with "
        f"smaller sizes too, at most {runs['equal'].max():.2f}.",
        *_search_result(searched),
        f"REDUCE ends on a partition larger than D_i by {_by_dimension(telling, 'solved')}; with "
        f"smaller sizes too, by up to {runs['solved'].max():,.0f}.",
        _overshoot(telling),
    ]
    return Finding(
        Verdict.HOLDS if holds else Verdict.FAILS,
        measured=worst,
        bound=1.0,
        range_tried=range_tried(tables[LOOP.name]),
        summary=" ".join(sentences),
        notes=[
            _source_of_optimum(runs),
            "The theorem compares with the best partition for a tolerance (bω − C₂) ε_{i−1}, "
            "well below the ω ε_{i−1} given to NEARBEST, so its ratio is often under 1. At equal "
            "error the comparison is with the least #D whose E(u) is no larger than that of D_i; "
            f"the limit {EQUAL_ERROR_LIMIT:g} on that is this package's, and was set after a first "
            "run. E includes the data oscillation times 1/δ; the league compares true errors.",
            "The search hides two wiggles deep in the tree, of which the optimum needs one, and "
            "then varies them at random. With ω = 1000 the two tolerances differ by little more "
            "than b. That start should cost about 2B/(B + 1) times the optimum; a search gives "
            "only a lower bound on the worst case.",
            "D_i is NEARBEST's partition, with the least d for each degree. The theorem does not "
            "bound the space in which REDUCE ends. Degrees end at "
            + " and ".join(f"{p} in {d}D" for d, p in runs.groupby("dimension")["p"].max().items())
            + ", for the loop and the optimum alike.",
            *_cut_short(runs),
        ],
        tables=[
            Table(
                f"#D_i over the least #D, from #D = {TRIVIAL_SIZE} on.",
                _overview(telling, "problem"),
            ),
            Table("The same, by B.", _overview(telling, "B")),
            *(
                [Table("The same, on the searched problems.", _overview(searched, "B"))]
                if len(searched)
                else []
            ),
        ],
    )


def _search_result(searched: pd.DataFrame) -> list[str]:
    found = [f"{x:.2f} for B = {B:g}" for B, x in searched.groupby("B")["ratio"].max().items()]
    if not found:
        return []
    return [
        f"Hard problems in 1D, found by a search, reach {', '.join(found)} at the theorem's "
        f"tolerance, and {searched['equal'].max():.2f} at equal error."
    ]


def _span(values: pd.Series) -> str:
    return " to ".join(f"{x:g}" for x in sorted({values.min(), values.max()}))


def _overshoot(telling: pd.DataFrame) -> str:
    """Where REDUCE ends furthest above D_i, and how far it does with the default parameters."""
    worst = telling.sort_values("solved").iloc[-1]
    given = worst["variation"].replace("theta", "θ").replace("default", "the default parameters")
    text = f"From #D = {TRIVIAL_SIZE} on, it is largest on {worst['problem']} with {given}"
    default = telling.loc[telling["variation"] == "default", "solved"]
    if worst["variation"] == "default" or default.empty:
        return f"{text}."
    return f"{text}; with the default parameters it is at most {default.max():,.0f}."


def _cut_short(runs: pd.DataFrame) -> list[str]:
    return [
        f"On {run['problem']} with {run['variation']}, REDUCE outgrows its limit in the step after "
        f"#D = {run['size']}: {run['cut_short']}. The steps before that are judged."
        for _, run in runs[runs["cut_short"] != ""].drop_duplicates("case", keep="last").iterrows()
    ]


def _source_of_optimum(table: pd.DataFrame) -> str:
    exact, lower, upper = (
        np.concatenate([table[f"{name}_{column}"] for name in ("least", "equal")])
        for column in ("is_exact", "size", "size_above")
    )
    if exact.all():
        return "Every step is compared with the exact optimum."
    return (
        f"Every step is compared with the optimum: with the exact one in {exact.sum():,} of "
        f"{len(exact):,} comparisons (#D up to {table['exact_size'].max():,.0f}), and in the "
        "others with a certified lower bound from its convex hull, which overstates a ratio by at "
        f"most {(upper / lower).max() - 1:.1%}."
    )


def _overview(table: pd.DataFrame, key: str) -> pd.DataFrame:
    groups = table.groupby(["dimension", key])
    columns = {
        "largest #D_i": groups["size"].max(),
        "theorem's tolerance, worst": groups["ratio"].max(),
        "equal error, median": groups["equal"].median(),
        "equal error, worst": groups["equal"].max(),
        "after REDUCE / #D_i, median": groups["solved"].median(),
        "after REDUCE / #D_i, worst": groups["solved"].max(),
    }
    return pd.DataFrame(columns).reset_index()


CLAIM = Claim(
    id="instance-optimality",
    title="Instance optimality",
    group=Group.LOOP,
    order=3,
    headline=True,
    statement="#D_i ≤ B #D for every hp-partition D on which u has √E ≤ (bω − C₂) ε_{i−1}.",
    source="Theorem 2.1",
    criterion="At every step of every run, and of every problem found by a search, #D_i is at most "
    "B times the least such #D. Beyond the theorem, on the catalogue #D_i is at most "
    f"{EQUAL_ERROR_LIMIT:g} times the least #D at equal error.",
    quantity="largest share of the allowance used, (#D_i / least #D − 1)/(B − 1)",
    experiments=[LOOP, HARD_CASES],
    judge=judge,
    controls=[
        Controls(
            cases=small_runs(
                ("variable-1d", 1e-3, {"B": 1.1, "omega": 50}),
                ("layer-1e-2", 1e-5, {"B": 1.1, "omega": 50}),
            ),
            catches=[
                bugs.NO_COARSENING,
                bugs.LINEAR_ONLY,
                bugs.DEGREE_TOO_HIGH,
                bugs.TOLERANCE_SQUARED,
                bugs.EPSILON_TOO_FAST,
            ],
            seconds=20,
        )
    ],
    figures=["loop_optimality"],
)
