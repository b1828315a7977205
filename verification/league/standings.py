"""The league in the report. Every sentence with a result in it is computed from the table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from verification.framework import Section, Table, Tables
from verification.framework.typography import verbatim
from verification.league.match import Outcome
from verification.league.season import LEAGUE, TITLES

_OURS = (TITLES["fast"], TITLES["paper"])
# Scores closer than this factor are a draw.
_DRAW = 1.02
_UNSCORED = {Outcome.LIMIT: "limit", Outcome.STALLED: "stalled", Outcome.NOT_APPLICABLE: "n/a"}

_METHOD = (
    "The ratio of a solution is its #D over the least #D of any hp-partition with the same error "
    "in the H¹ seminorm. #D counts p for an interval and p(p + 1)/2 for a triangle. The optimum "
    "is taken over all bisections of the same root mesh and all degrees, for the true solution. "
    "It need be neither conforming nor continuous, so in 2D a ratio includes the price of both.",
    "A strategy's score is the geometric mean of its ratios at the first solutions that meet each "
    "of {targets} target errors, a factor √10 apart; lower is better. Each published strategy is "
    "shown with the best of its parameter choices for that problem, picked afterwards, and the "
    "a priori grading is told where and how strong the singularities are. hpafem's two methods "
    "run with their defaults.",
)


def compose(tables: Tables) -> list[str | Table]:
    table = tables["league"]
    table = table.assign(
        strategy=table["strategy"].map(lambda x: x if x in TITLES.values() else verbatim(x)),
        problem=table["problem"].map(verbatim),
        cause=table["cause"].map(verbatim),
        parameters=table["parameters"].replace({"gamma": "γ", "theta": "θ"}, regex=True),
    )
    best = table[table["best"]]
    final = best.drop_duplicates(["problem", "strategy"], keep="last")
    targets = best.groupby(["problem", "strategy"]).size().max()
    return [
        *(paragraph.format(targets=targets) for paragraph in _METHOD),
        *_guests(final),
        *(_scores(final, dimension) for dimension in sorted(set(final["dimension"]))),
        *(_losses(final, ours) for ours in _OURS if (final["strategy"] == ours).any()),
        *optimum_used(best),
        *_summary(final, table),
        *_costs(final),
        *_retirements(final),
    ]


def optimum_used(table: pd.DataFrame) -> Iterator[str]:
    """Which of the two optima the ratios rest on, and whether its cap on the degree matters."""
    exact, hull = (table[table["optimum"] == kind] for kind in ("exact", "hull"))
    sentences = []
    if len(exact):
        sentences.append(
            f"{len(exact)} ratios rest on the exact optimum (#D up to {exact['least'].max():,.0f})."
        )
    if len(hull):
        gap = (hull["least_upper"] / hull["least"]).max() - 1
        sentences.append(
            f"{len(hull)} rest on the certified lower bound from the optimum's convex hull, and "
            f"are too high by at most {gap:.1%}."
        )
    if capped := list(table.loc[table["cap_binds"], "problem"].unique()):
        sentences.append(f"On {', '.join(capped)}, higher degrees would still lower the optimum.")
    elif sentences:
        sentences.append("Its cap on the degree was raised until that changed it by under 0.2%.")
    if sentences:
        yield " ".join(sentences)


def _scores(final: pd.DataFrame, dimension: int) -> Table:
    rows = final[final["dimension"] == dimension]
    columns = {}
    for problem, here in rows.groupby("problem", sort=False):
        top = here["score"].min()
        columns[problem] = {
            strategy: _UNSCORED.get(outcome, "failed")
            if np.isnan(score)
            else f"{score:.2f}{' ★' if score <= _DRAW * top else ''}"
            for strategy, score, outcome in zip(here["strategy"], here["score"], here["outcome"])
        }
    ends = ", ".join(f"{x:.0e}" for x in rows.drop_duplicates("problem")["target"])
    return Table(
        f"Scores in {dimension}D, down to the relative errors {ends}. ★ is within 2% of the best.",
        pd.DataFrame(columns).rename_axis("strategy").reset_index(),
    )


def _losses(final: pd.DataFrame, ours: str) -> str:
    """Where a strategy from outside hpafem does better than one of its methods."""
    losses, played = [], 0
    rivals = final[~final["strategy"].isin(_OURS)].dropna(subset="score")
    rivals = rivals.sort_values("score", kind="stable")
    for _, own in final[final["strategy"] == ours].iterrows():
        problem = own["problem"]
        others = rivals[rivals["problem"] == problem]
        if own["outcome"] == Outcome.NOT_APPLICABLE or others.empty:
            continue
        played += 1
        ahead = others[~(_DRAW * others["score"] >= own["score"])]
        if len(ahead):
            score = own["outcome"] if np.isnan(own["score"]) else f"{own['score']:.2f}"
            more = f", and {len(ahead) - 1} more ahead" if len(ahead) > 1 else ""
            leader = ahead.iloc[0]
            losses.append(
                f"{problem} ({score} against {leader['score']:.2f} for {leader['strategy']}{more})"
            )
    name = "The fast method" if ours == TITLES["fast"] else "hp-AFEM as in the paper"
    if not losses:
        return f"{name} loses on none of the {played} problems on which another strategy finished."
    return f"{name} loses on {len(losses)} of {played} problems: {'; '.join(losses)}."


def _guests(final: pd.DataFrame) -> Iterator[str]:
    guests = final[~final["strategy"].isin(TITLES.values())]
    ranks = final.groupby("problem")["score"].rank(method="min")
    for name, rows in guests.groupby("strategy", sort=False):
        text = f"{name} finished {rows['score'].count()} of {len(rows)} problems"
        if len(done := rows.dropna(subset="score")):
            places = ", ".join(f"{x:.0f}" for x in ranks[done.index])
            text += f", with a mean score of {_mean(done['score']):.2f} and the places {places}"
        ended = rows[rows["outcome"] != Outcome.FINISHED].groupby("outcome", sort=False)
        causes = (f" On {len(x)} it {outcome}: {x['cause'].iloc[0]}." for outcome, x in ended)
        yield f"{text}.{''.join(causes)}"


def _summary(final: pd.DataFrame, table: pd.DataFrame) -> Iterator[Table]:
    done = final.dropna(subset="score")
    if done.empty:
        return
    # Relative to each problem's best, so that missing a hard problem is no great gain.
    columns = ["score", "unknowns", "solves", "seconds"]
    relative = done[columns].clip(lower=1e-9)
    relative /= relative.groupby(done["problem"]).transform("min")
    means = relative.groupby(done["strategy"]).agg(_mean).sort_values("score", kind="stable")
    rows = means.map("{:.2f}".format)
    rows.insert(0, "problems finished", done.groupby("strategy").size())
    rows = rows.sort_values("problems finished", ascending=False, kind="stable")
    rows.insert(0, "choices tried", table.groupby("strategy")["parameters"].nunique())
    yield Table(
        f"Over all {final['problem'].nunique()} problems: each figure over the least of any "
        "strategy, as a geometric mean over the problems finished. The time and solves spent on "
        "other choices of parameters are not counted.",
        rows.reset_index(),
    )


def _costs(final: pd.DataFrame) -> Iterator[Table]:
    done = final.dropna(subset="score")
    for problem, rows in done.groupby("problem", sort=False):
        rows = rows.sort_values("score", kind="stable")
        yield Table(
            f"{problem}: the first solution with an error below {rows['target'].iloc[0]:.0e}, and "
            "the Galerkin solves and processor time up to it.",
            pd.DataFrame(
                {
                    "strategy": rows["strategy"],
                    "parameters": rows["parameters"],
                    "error": rows["error"].map("{:.1e}".format),
                    "#D": rows["size"].astype(int),
                    "least #D": rows["least"].astype(int),
                    "unknowns": rows["unknowns"].astype(int),
                    "solves": rows["solves"].astype(int),
                    "seconds": rows["seconds"].map("{:.2f}".format),
                }
            ),
        )


def _mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _retirements(final: pd.DataFrame) -> Iterator[Table]:
    ended = final[final["outcome"] != Outcome.FINISHED]
    if len(ended):
        grouped = ended.groupby(["strategy", "outcome", "cause"], sort=False)["problem"]
        rows = grouped.agg(", ".join).reset_index(name="problems")
        yield Table("Runs that ended before the last target.", rows)


SECTION = Section(
    id="league",
    title="hp strategies against the optimum",
    experiments=[LEAGUE],
    compose=compose,
    figures=["league_scores", "league_ratios"],
)
