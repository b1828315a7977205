"""The league in the report. Every sentence with a result in it is computed from the table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from verification.framework import Section, Table, Tables
from verification.framework.typography import verbatim
from verification.league import rankings
from verification.league.entrants import BOTH, Finish
from verification.league.match import Outcome
from verification.league.season import LEAGUE, TITLES

_OURS = (TITLES["fast"], TITLES["paper"])
# Coarsening is what matters if it leaves under this share of the spread of the scores' logarithms.
_LEVELLED = 0.5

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
    "Every entrant is scored both ways. Raw is its own iterates. Coarsened is the fast method's "
    "last step applied to them: once an iterate's guaranteed bound is well below the tolerance, "
    "its tree is pruned to the tolerance and the problem solved there. The paper's method is also "
    "scored on the conforming closure of NEARBEST's partition Dᵢ, where REDUCE begins.",
    "Work is the sum of the unknowns of all Galerkin solves, auxiliary ones and those of the "
    "coarsening included; peak is the largest of them. Neither depends on the clock. Work leaves "
    "out the estimator and the tree algorithms, and that an unknown costs more at a high degree. "
    "This favours the fast method, which predicts its first mesh from the source: that takes no "
    "solve, and is not counted.{steps}",
)


def compose(tables: Tables) -> list[str | Table]:
    table = tables["league"]
    table = table.assign(
        strategy=table["strategy"].map(lambda x: x if x in TITLES.values() else verbatim(x)),
        problem=table["problem"].map(verbatim),
        cause=table["cause"].map(verbatim),
        parameters=table["parameters"].replace({"gamma": "γ", "theta": "θ"}, regex=True),
    )
    runs = table[table["target"] == table.groupby("problem")["target"].transform("min")]
    best, final = table[table["best_of_finish"]], runs[runs["best_of_finish"]]
    targets = best.groupby("problem")["target"].nunique().max()
    return [
        *(paragraph.format(targets=targets, steps=_large_steps(runs)) for paragraph in _METHOD),
        *_guests(final),
        *_what_matters(final),
        *rankings.by_size(final),
        *rankings.by_cost(runs),
        *rankings.scores(final),
        *(_losses(final, ours) for ours in _OURS if (final["strategy"] == ours).any()),
        *optimum_used(best),
        *rankings.by_problem(final),
        *rankings.retirements(final),
    ]


def _large_steps(runs: pd.DataFrame) -> str:
    """Which rivals could lower their work by marking more."""
    rivals = runs[runs["strategy"].isin({*TITLES.values()} - {*_OURS})]
    offered = rivals.loc[rivals["parameters"].str.contains("θ"), "strategy"].unique()
    if len(offered) == rivals["strategy"].nunique():
        return ""
    names = ", ".join(f"“{name}”" for name in offered) or "no rival"
    return (
        " Work also favours large steps, and this sweep offers a larger marking share θ to "
        f"{names}{', and to no other rival' if len(offered) else ''}."
    )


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


def _what_matters(final: pd.DataFrame) -> Iterator[str]:
    """How far the entrants that finish both ways lie apart, before and after the coarsening."""
    sentences, is_levelled = [], True
    for dimension, rows in final.groupby("dimension"):
        scores = rows.pivot(index=["problem", "strategy"], columns="finish", values="score")
        scores = scores[list(map(str, BOTH))].dropna()
        by_problem = scores.groupby("problem")
        spread = (by_problem.max() / by_problem.min())[by_problem.size() > 1]
        if len(spread):
            raw, coarsened = np.log(spread.median())
            is_levelled &= coarsened < _LEVELLED * raw
            sentences.append(
                f"In {dimension}D, {len(scores)} runs finish both ways. Their median score is "
                f"{_both_ways(scores)}. A problem's worst score over its best is in the median "
                f"{_both_ways(spread)}."
            )
    conclusion = (
        f"So, on the {_problems(final['problem'].nunique())} of this run, the coarsening decides "
        "the size of the result far more than the rule of refinement does. As far as that goes, it "
        "supports the paper's thesis: reduce the error by any means, and let a coarsening restore "
        "optimality. But the coarsening here is the fast method's pruning, not the paper's "
        "NEARBEST."
        if is_levelled
        else "So among these entrants the coarsening does not always level the field."
    )
    if sentences:
        yield " ".join([*sentences, conclusion, *_closure(final)])


def _closure(final: pd.DataFrame) -> Iterator[str]:
    """The scores of the paper's own coarsening, and their places among the coarsened ones."""
    scored = final.dropna(subset="score")
    pruned = scored[scored["finish"] == Finish.COARSENED].groupby("problem")["score"].max()
    parts = []
    for dimension, rows in scored[scored["finish"] == Finish.CLOSURE].groupby("dimension"):
        scores = ", ".join(f"{x:.2f} on {name}" for name, x in rows[["problem", "score"]].values)
        last = (rows["score"] > rankings.DRAW * rows["problem"].map(pruned)).sum()
        parts.append(f"in {dimension}D {scores} (behind every coarsened score on {last} of these)")
    if parts:
        yield (
            "With the paper's own NEARBEST, on the closure of Dᵢ, its method scores "
            f"{', and '.join(parts)}."
        )


def _problems(count: int) -> str:
    return f"{count} problem{'s' * (count != 1)}"


def _both_ways(values: pd.DataFrame) -> str:
    return " and ".join(
        f"{values[x].median():.2f} {x} (at worst {values[x].max():.2f})" for x in values
    )


def _losses(final: pd.DataFrame, ours: str) -> str:
    """Where a strategy from outside hpafem does better than one of its methods, at equal finish."""
    raw, coarsened = (_lost(final[final["finish"] == x], ours) for x in BOTH)
    if ours == TITLES["fast"]:
        return f"Raw, the fast method's score loses on {raw}. Coarsened, it loses on {coarsened}."
    sentences = [
        f"Raw, hp-AFEM as in the paper loses on {raw}.",
        f"The paper's iterates, with the fast method's pruning, lose on {coarsened}.",
    ]
    return " ".join([*sentences, *_closure(final)])


def _lost(final: pd.DataFrame, ours: str) -> str:
    losses, played = [], 0
    rivals = final[~final["strategy"].isin(_OURS)].dropna(subset="score")
    rivals = rivals.sort_values("score", kind="stable")
    for _, own in final[final["strategy"] == ours].iterrows():
        problem = own["problem"]
        others = rivals[rivals["problem"] == problem]
        if own["outcome"] == Outcome.NOT_APPLICABLE or others.empty:
            continue
        played += 1
        ahead = others[~(rankings.DRAW * others["score"] >= own["score"])]
        if len(ahead):
            score = own["outcome"] if np.isnan(own["score"]) else f"{own['score']:.2f}"
            more = f", and {len(ahead) - 1} more ahead" if len(ahead) > 1 else ""
            leader = ahead.iloc[0]
            losses.append(
                f"{problem} ({score} against {leader['score']:.2f} for {leader['strategy']}{more})"
            )
    if not losses:
        return f"none of {_problems(played)} on which another strategy finished"
    return f"{len(losses)} of {_problems(played)}: {'; '.join(losses)}"


def _guests(final: pd.DataFrame) -> Iterator[str]:
    guests = final[~final["strategy"].isin(TITLES.values())]
    # Those within a draw of each other share a place.
    scores = final.groupby(["problem", "finish"])["score"]
    places = scores.transform(lambda x: [1 + (rankings.DRAW * x < own).sum() for own in x])
    for (name, finish), rows in guests.groupby(["strategy", "finish"], sort=False):
        text = f"{str(finish).capitalize()}, {name} finished "
        text += f"{rows['score'].count()} of {_problems(len(rows))}"
        if len(done := rows["score"].dropna()):
            ranks = zip(places[done.index], rows["problem"][done.index])
            text += (
                f", with a median score of {done.median():.2f}, at worst {done.max():.2f}. Its "
                f"place is {', '.join(f'{place:.0f} on {problem}' for place, problem in ranks)}"
            )
        ended = rows[rows["outcome"] != Outcome.FINISHED].groupby("outcome", sort=False)
        causes = (f" On {len(x)} it {outcome}: {x['cause'].iloc[0]}." for outcome, x in ended)
        yield f"{text}.{''.join(causes)}"


SECTION = Section(
    id="league",
    title="hp strategies against the optimum",
    experiments=[LEAGUE],
    compose=compose,
    figures=["league_scores", "league_costs", "league_ratios"],
)
