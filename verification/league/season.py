"""The league's experiment: every entrant, with each choice of its parameters, on every problem."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hpafem import InputError
from hpafem.adapt.rivals import RIVALS
from hpafem.adapt.rivals.geometric import Feature
from verification.framework import Case, Experiment, Settings, grid, schema
from verification.league import entrants, problems
from verification.league.entrants import BOTH, Finish
from verification.league.guest import guest_rows
from verification.league.match import Match, Outcome, Retired, Row

# The key in the config, and the name in the report. A user's strategy goes by its file's name.
TITLES = {
    "fast": "hpafem, fast",
    "paper": "hpafem, paper",
    "reference": "reference solution",
    "melenk-wohlmuth": "Melenk–Wohlmuth",
    "mavriplis": "Mavriplis",
    "houston-sueli": "Houston–Süli",
    "geometric": "a priori geometric",
    "h": "h only",
    "p": "p only",
}

# One run of one entrant: a table for each finish.
Trial = dict[Finish, pd.DataFrame]

_FRACTION = schema.number(below=1)
_START = {"degree": schema.integer() | {"maximum": 20}, "halvings": schema.integer(0)}
_MARKING = _START | {"theta": _FRACTION}
_PARAMETERS = {
    "h": _MARKING,
    "p": _MARKING,
    "mavriplis": _MARKING | {"rate": schema.number()},
    "houston-sueli": _MARKING | {"ratio": _FRACTION, "sobolev": schema.boolean()},
    "melenk-wohlmuth": _MARKING | {"gamma_h": schema.number(), "gamma_p": _FRACTION},
    "reference": _START | {"share": _FRACTION},
    "geometric": _START | {"slope": schema.number(above=0.01), "widen": schema.number()},
}
_FEATURE = schema.record(
    ("exponent", "width", "decay"),
    at=schema.list_of(schema.number(above=None)),
    exponent=schema.number(),
    width=schema.number(),
    decay=schema.number(),
)


def _grids(parameters: dict[str, schema.Schema]) -> schema.Schema:
    lists = {name: schema.list_of(x) | {"minItems": 1} for name, x in parameters.items()}
    return schema.list_of(schema.record(tuple(lists), **lists)) | {"minItems": 1}


def cases(settings: Settings) -> Iterator[Case]:
    """A case a problem for the built-in entrants, and one for each file, which so reruns alone."""
    for name, (problem, tolerance) in problems.listed(settings).items():
        match = {"problem": problem, "tolerance": tolerance, "rules": settings["rules"]}
        if settings["entrants"]:
            grids = {key: settings["grids"].get(key) for key in settings["entrants"]}
            yield match | {"grids": grids, "features": _features(settings, name, problem)}
        for path in settings["strategy_files"]:
            yield match | {"guest": {"file": path, "wait": settings["wait_seconds"]}}


def _features(settings: Settings, name: str, problem: problems.Key) -> list[dict[str, Any]]:
    features = settings["features"].get(name, [])
    for feature in features:
        dimension = problems.entry(problem).problem.mesh.dimension
        if len(feature["at"]) != dimension or ("exponent" in feature) == ("width" in feature):
            raise InputError(
                f"features.{name}: a feature needs a point in {dimension}D, "
                "and either an exponent or a width"
            )
    return features


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    match = Match.of(case)
    if guest := case.get("guest"):
        rows = guest_rows(match, guest["file"], guest["wait"], int(rng.integers(2**32)))
        return _with_the_best([match.tables(rows, guest["file"].name)], Finish.RAW)
    features = [Feature(**feature) for feature in case["features"]]
    tables = []
    for key in (key for key in TITLES if key in case["grids"]):
        trials = [_trial(match, key, x, features) for x in _choices(case["grids"][key] or [{}])]
        tables.append(_with_the_best(trials, Finish.COARSENED if key == "fast" else Finish.RAW))
    return pd.concat(tables, ignore_index=True)


def _with_the_best(trials: list[Trial], own: Finish) -> pd.DataFrame:
    """Marks the best choice for each finish, and as `best` that for the entrant's `own` finish."""
    tables = []
    for finish in trials[0]:
        best = min((trial[finish] for trial in trials), key=_rank)
        for table in (trial[finish] for trial in trials):
            is_best = table is best
            tables.append(table.assign(best=is_best and finish == own, best_of_finish=is_best))
    return pd.concat(tables, ignore_index=True)


def _choices(grids: list[dict[str, list[Any]]]) -> list[dict[str, Any]]:
    return [dict(sorted(choice.items())) for axes in grids for choice in grid(**axes)]


def _label(choice: dict[str, Any]) -> str:
    shown = {name: value for name, value in choice.items() if value is not False}
    return ", ".join(name if x is True else f"{name} {x:g}" for name, x in shown.items())


def _rank(trial: pd.DataFrame) -> tuple[int, float]:
    """The most targets met, and then the least ratios."""
    return -int(trial["ratio"].count()), float(np.nansum(np.log(trial["ratio"])))


def _trial(match: Match, key: str, choice: dict[str, Any], features: list[Feature]) -> Trial:
    problem, title = problems.entry(match.problem).problem, TITLES[key]
    if key == "fast":
        trial: Trial = {}
        for finish in BOTH:
            rows = match.follow(entrants.fast(problem, match.errors[0], finish), [finish])
            trial |= match.tables(rows, title, finishes=[finish])
        return trial
    if key == "paper":
        return match.tables(_paper_rows(match), title, finishes=list(Finish))
    rival = RIVALS[key](**choice, **({"features": features} if key == "geometric" else {}))
    iterates = rival.iterates(problem, match.tolerance, match.max_dofs)
    rows = match.follow(entrants.refining(iterates, match.finisher()))
    return match.tables(rows, title, _label(choice))


def _paper_rows(match: Match) -> Iterator[Row]:
    entrant = entrants.paper(match.finisher(), match.tolerance, match.max_dofs)
    try:
        yield from match.follow(entrant, list(Finish))
    except InputError as error:
        raise Retired(Outcome.NOT_APPLICABLE, str(error)) from None


LEAGUE = Experiment(
    name="league",
    settings={
        "problems": problems.SCHEMA,
        "entrants": schema.list_of(schema.text(*TITLES)),
        "grids": schema.record((), **{key: _grids(value) for key, value in _PARAMETERS.items()}),
        "features": schema.mapping_of(schema.list_of(_FEATURE)),
        "rules": schema.record(
            targets=schema.integer(),
            max_ratio=schema.number(above=1),
            max_steps=schema.integer(),
            patience=schema.integer(),
        ),
        "wait_seconds": schema.number(),
    },
    cases=cases,
    run=run,
)
