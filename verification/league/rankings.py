"""The league's tables: entrants by size and by cost, and each problem's runs.

Each function takes the rows of the last target, one for each run.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from verification.framework import Table
from verification.league.entrants import BOTH, Finish
from verification.league.match import Outcome

# Scores closer than this factor are a draw.
DRAW = 1.02
_UNSCORED = {Outcome.LIMIT: "limit", Outcome.STALLED: "stalled", Outcome.NOT_APPLICABLE: "n/a"}


def by_size(final: pd.DataFrame) -> Iterator[Table]:
    for dimension, runs in final.groupby("dimension"):
        columns = {}
        for finish, rows in _heats(runs):
            scores = rows.groupby("strategy", sort=False)["score"]
            columns[f"{finish}: finished"] = _finished(rows)
            columns[f"{finish}: median"] = scores.median().map(_two_places)
            columns[f"{finish}: worst"] = scores.max().map(_two_places)
        table = pd.DataFrame(columns, scores.size().index).fillna("–")
        yield Table(
            f"Scores over the problems in {dimension}D; median and worst are of those finished.",
            table.rename_axis("strategy").reset_index(),
        )


def scores(final: pd.DataFrame) -> Iterator[Table]:
    for finish, heat in _heats(final):
        for dimension, rows in heat.groupby("dimension"):
            columns = {}
            for problem, here in rows.groupby("problem", sort=False):
                top = here["score"].min()
                columns[problem] = {
                    strategy: _UNSCORED.get(outcome, "failed")
                    if np.isnan(score)
                    else f"{score:.2f}{' ★' if score <= DRAW * top else ''}"
                    for strategy, score, outcome in here[["strategy", "score", "outcome"]].values
                }
            ends = ", ".join(f"{x:.0e}" for x in rows.drop_duplicates("problem")["target"])
            yield Table(
                f"{finish.capitalize()} scores in {dimension}D, down to the relative errors "
                f"{ends}. ★ is within 2% of the best.",
                pd.DataFrame(columns).rename_axis("strategy").reset_index(),
            )


def by_cost(runs: pd.DataFrame) -> Iterator[Table]:
    """Of the runs with every choice of parameters, each entrant's cheapest counts."""
    runs = runs.assign(work=runs["work"].where(runs["score"].notna()))
    cheapest = runs.sort_values("work", kind="stable")
    cheapest = cheapest.drop_duplicates(["problem", "strategy", "finish"])
    for finish, rows in _heats(cheapest):
        done = rows.dropna(subset="score")
        if done.empty:
            continue
        costs = done[["work", "peak_unknowns"]].clip(lower=1)
        costs /= costs.groupby(done["problem"]).transform("min")
        grouped = costs.assign(score=done["score"]).groupby(done["strategy"])
        median, worst = grouped.median(), grouped.max()
        is_missed = rows["score"].isna() & (rows["outcome"] != Outcome.NOT_APPLICABLE)
        order = median.assign(missed=is_missed.groupby(rows["strategy"]).sum())
        columns = {"finished": _finished(rows)}
        for name, heading in {"work": "work", "peak_unknowns": "peak", "score": "score"}.items():
            columns[f"{heading}: median"] = median[name].map(_two_places)
            columns[f"{heading}: worst"] = worst[name].map(_two_places)
        table = pd.DataFrame(columns).loc[order.sort_values(["missed", "work"]).index]
        yield Table(
            f"Ranked by cost, {finish}: first by problems missed, then by median work. Work and "
            "peak unknowns up to the last target are divided by the least of any entrant on that "
            "problem. Each rival has its cheapest choice of parameters, and that choice's score.",
            table.rename_axis("strategy").reset_index(),
        )


def by_problem(final: pd.DataFrame) -> Iterator[Table]:
    counts = {"size": "#D", "least": "least #D", "unknowns": "unknowns", "peak_unknowns": "peak"}
    counts |= {"work": "work", "solves": "solves"}
    for problem, rows in final.dropna(subset="score").groupby("problem", sort=False):
        rows = rows.sort_values(["finish", "score"], kind="stable")
        numbers = rows[list(counts)].astype(int).rename(columns=counts)
        yield Table(
            f"{problem}: the first solution with an error below {rows['target'].iloc[0]:.0e}, and "
            "the cost up to it.",
            rows[["strategy", "finish", "parameters"]].assign(
                error=rows["error"].map("{:.1e}".format),
                **{heading: numbers[heading] for heading in counts.values()},
                seconds=rows["seconds"].map(_two_places),
            ),
        )


def retirements(final: pd.DataFrame) -> Iterator[Table]:
    ended = final[final["outcome"] != Outcome.FINISHED]
    if len(ended):
        keys = ["strategy", "outcome", "cause"]
        runs = ended.groupby([*keys, "problem"], sort=False)["finish"].agg(", ".join).reset_index()
        problems = runs.groupby([*keys, "finish"], sort=False)["problem"].agg(", ".join)
        yield Table(
            "Runs that ended before the last target.", problems.reset_index(name="problems")
        )


def _heats(runs: pd.DataFrame) -> Iterator[tuple[Finish, pd.DataFrame]]:
    """The runs that compete with each other. D_i comes from a coarsening, so it counts as one."""
    is_closure = runs["finish"] == Finish.CLOSURE
    runs = runs.assign(
        strategy=runs["strategy"].mask(is_closure, runs["strategy"] + ", closure of Dᵢ"),
        finish=runs["finish"].mask(is_closure, str(Finish.COARSENED)),
    )
    return ((finish, runs[runs["finish"] == finish]) for finish in BOTH)


def _finished(rows: pd.DataFrame) -> pd.Series:
    scores = rows.groupby("strategy", sort=False)["score"]
    return scores.count().astype(str) + " of " + scores.size().astype(str)


def _two_places(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.2f}"
