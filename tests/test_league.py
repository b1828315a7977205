"""The league's optimum, its scores, its text, and its handling of users' strategies."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hpafem as hp
from hpafem.adapt.fast import method as fast_method
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.rivals import RIVALS
from hpafem.approximation.functionals import ErrorFunctional, seminorm_term
from hpafem.fem.galerkin import count_unknowns
from hpafem.trees.optimum import best_errors_table
from paper_figures import league_costs, league_ratios, league_scores
from verification.framework.config import shipped
from verification.framework.typography import prose
from verification.league import entrants, rankings, season, standings
from verification.league.cost import Cost
from verification.league.entrants import Finish, Finisher
from verification.league.problems import INTERIOR_POINT, entry
from verification.league.yardstick import yardstick
from verification.truth import true_error

EXAMPLES = Path(__file__).parents[1] / "examples"


def league(*files, problem="power-0.7", tolerance=1e-2, **changes):
    settings = shipped("quick")["league"] | {"strategy_files": files, "problem_files": []}
    settings |= {"entrants": []} | changes
    settings["problems"] = [{"name": problem, "tolerance": tolerance}]
    return season.LEAGUE.table(season.cases(settings))


def text_of(table):
    parts = standings.compose({"league": table})
    return " ".join(prose(x).unescape() for x in parts if isinstance(x, str))


def test_the_optimum_of_the_power_function_matches_400_digit_values():
    measure = yardstick("power-0.7", 1e-4)
    for size, squared in {10: 0.0174376388299352, 50: 1.10991745346203e-4}.items():
        error = np.sqrt(squared) / measure.norm
        assert measure.least(error) == (size, size, "exact")
        assert measure.least(0.999 * error)[0] == size + 1


def test_the_hull_encloses_the_exact_optimum_at_a_higher_cap():
    measure = yardstick("l-shape", 1e-3)
    forest, cap = measure.forest, measure.cap + 4
    table = ErrorFunctional(forest, [seminorm_term(forest, measure.gradient, cap)], cap)
    error = np.sqrt(best_errors_table(table, 1300)[-1]) / measure.norm
    lower, upper, kind = measure.least(error)
    assert kind == "hull" and not measure.cap_binds
    assert 1280 <= lower <= 1300 and upper <= 1320


@pytest.mark.parametrize("name", ["layer-1e-4", "lacunary", INTERIOR_POINT])
def test_errors_agree_with_quadrature(name):
    function = hp.solve(entry(name).problem, 0.3 if name == "lacunary" else 1e-2)._function
    measure = yardstick(name, 1e-3)
    expected = true_error(entry(name), function, seminorm=True)
    assert measure.error(function) * measure.norm == pytest.approx(expected, rel=2e-3, abs=1e-11)


def test_the_interior_point_problem_has_the_solution_it_states():
    known = entry(INTERIOR_POINT)
    x, y = np.random.default_rng(0).random((2, 50))
    assert hp.solve(known.problem, 1e-4)(x, y) == pytest.approx(known.exact(x, y), abs=1e-6)


@pytest.mark.parametrize(("key", "solves"), [("h", [1, 2, 3]), ("reference", [1, 3, 5])])
def test_auxiliary_solves_are_counted(key, solves):
    problem = entry("l-shape").problem
    entrant = entrants.refining(RIVALS[key]().iterates(problem, 1e-3), Finisher(problem, 1e-3))
    assert [next(entrant).cost.solves for _ in solves] == solves


def test_work_and_peak_count_every_solve_and_one_coarsening(tmp_path):
    # Step k has 2^k quadratic elements, so 2^(k + 1) - 1 unknowns.
    (tmp_path / "halve.py").write_text("def strategy(state): return 1, 2")
    table = league(tmp_path / "halve.py", problem="front", tolerance=1e-2)
    for row in table.dropna(subset="ratio").itertuples():
        steps = round(np.log2(row.peak_unknowns + 1))
        refining = sum(2**k - 1 for k in range(1, steps + 1))
        assert row.peak_unknowns == 2**steps - 1
        if row.finish == "raw":
            assert (row.solves, row.work, row.unknowns) == (steps, refining, row.peak_unknowns)
        else:
            extra = row.solves - steps
            assert 1 <= extra <= 6 and row.unknowns <= row.peak_unknowns
            assert row.unknowns <= row.work - refining <= extra * row.peak_unknowns
    assert set(table.dropna(subset="ratio")["finish"]) == {"raw", "coarsened"}


@pytest.mark.parametrize("name", ["power-0.7", "l-shape"])
def test_the_rivals_get_the_very_coarsening_of_the_fast_method(name, monkeypatch):
    problem, references = entry(name).problem, []

    def watched(goal, reference, polish):
        references.append(reference)
        return entrants.coarsened(goal, reference, polish)

    monkeypatch.setattr(fast_method, "coarsened", watched)
    own = entrants.solve_uncut(problem, 1e-2).function
    offer = next(Finisher(problem, 1e-2).offers(references[-1], Cost()))
    assert np.array_equal(offer.function.modes, own.modes)
    assert not list(Finisher(problem, 1e-5).offers(references[-1], Cost()))


def test_the_closure_is_that_of_the_near_best_partition_and_costs_no_later_solve():
    problem = entry("l-shape").problem
    method = PaperMethod(paper_setting(problem, 1e-2), Parameters())
    offers = entrants.paper(Finisher(problem, 1e-9), 1e-2, 100_000)
    for _, step in zip(range(6), hp_afem(method)):
        closure, raw = next(offers), next(offers)
        assert (closure.finish, raw.finish) == (Finish.CLOSURE, Finish.RAW)
        expected = method.setting.closure(step.near_best)
        assert closure.function.partition.size == expected.size
        assert raw.cost.solves - closure.cost.solves == step.reduction.iterations
    assert raw.cost.peak_unknowns >= count_unknowns(raw.function.partition, problem.is_dirichlet)


def test_nothing_but_the_seconds_depends_on_the_seed_or_the_run():
    settings = shipped("quick")["league"] | {"strategy_files": [], "problem_files": []}
    settings["problems"] = [{"name": "interior-singularity", "tolerance": 1e-3}]
    first, second = (season.LEAGUE.table(season.cases(settings), seed) for seed in (0, 1))
    pd.testing.assert_frame_equal(first.drop(columns="seconds"), second.drop(columns="seconds"))


def test_coarsening_levels_the_field_and_the_text_says_so_only_then():
    table = league(entrants=["fast", "h", "paper"], tolerance=1e-3)
    scores = table.groupby(["finish", "strategy"])["score"].min()
    assert scores["coarsened"].max() < 1.05 < 1.2 < scores["raw"].min()
    assert "supports the paper's thesis" in text_of(table).replace("’", "'")
    is_closure = table["finish"] == "closure"
    behind = text_of(table.assign(score=table["score"].mask(is_closure, 9.0)))
    assert behind.count("9.00 on power-0.7 (behind every coarsened score on 1 of these)") == 2
    unlevelled = table.assign(score=table["strategy"].map(scores["raw"]))
    assert "thesis" not in text_of(unlevelled)
    # `best` marks one run of each entrant: what it delivers by itself.
    own = table[table["best"]].groupby("strategy")["finish"].agg(list)
    assert own["hpafem, fast"] == 4 * ["coarsened"]
    assert own["hpafem, paper"] == own["h only"] == 4 * ["raw"]


def test_the_cost_ranking_takes_the_cheapest_choice_and_puts_a_miss_last():
    runs = pd.DataFrame(
        [
            ("a", "dear", 1.0, 900), ("a", "dear", 2.0, 300), ("b", "dear", 1.0, 1000),
            ("a", "cheap", 1.5, 200), ("b", "cheap", 1.5, 200),
            ("a", "misses", 1.0, 100), ("b", "misses", np.nan, np.nan),
        ],
        columns=["problem", "strategy", "score", "work"],
    ).assign(finish="raw", outcome="", peak_unknowns=1)  # fmt: skip
    (table,) = rankings.by_cost(runs)
    assert table.rows[["strategy", "work: median", "work: worst"]].values.tolist() == [
        ["cheap", "1.50", "2.00"],
        ["dear", "4.00", "5.00"],
        ["misses", "1.00", "1.00"],
    ]


def test_a_run_that_fails_after_its_raw_targets_keeps_its_raw_score():
    grids = {"h": [{"degree": [3]}]}
    steps = int(league(entrants=["h"], grids=grids).query("finish == 'raw'")["solves"].max())
    rules = shipped("quick")["league"]["rules"] | {"max_steps": steps - 1}
    table = league(entrants=["h"], grids=grids, rules=rules)
    outcomes = table.groupby("finish")["outcome"].first()
    assert dict(outcomes) == {"raw": "finished", "coarsened": "hit a limit"}
    assert list(table["score"].notna()) == list(table["finish"] == "raw")


@pytest.mark.filterwarnings("error")
def test_the_paper_method_is_excused_outside_its_class_and_the_report_needs_no_finisher():
    table = league(entrants=["paper"], problem="robin-1d")
    assert set(table["outcome"]) == {"not applicable"} and "thesis" not in text_of(table)
    for figure in (league_costs, league_ratios, league_scores):
        figure.draw({"league": table}).draw_without_rendering()


def test_nobody_beats_the_optimum_and_the_best_choice_is_reported():
    grids = shipped("quick")["league"]["grids"] | {"h": [{"degree": [1, 3, 9]}]}
    grids["p"] = [{"halvings": [4]}]
    table = league(entrants=list(season.TITLES), grids=grids, problem="front", tolerance=1e-3)
    met = table.dropna(subset="ratio")
    assert set(met["strategy"]) == set(season.TITLES.values())
    assert (met["ratio"] >= 1).all() and (met["error"] <= met["target"]).all()
    h = table[table["strategy"] == "h only"].query("finish == 'raw'")
    assert h["parameters"].nunique() == 3 and set(h.loc[h["best"], "score"]) == {h["score"].min()}


def test_p_adaptivity_is_optimal_on_a_polynomial_and_the_text_follows_the_scores():
    grids = {"p": [{"halvings": [0]}]}
    table = league(entrants=["paper", "p"], grids=grids, problem="lacunary", tolerance=1e-6)
    is_p = table["strategy"] == "p only"
    assert set(table.loc[is_p, "size"]) == set(table.loc[is_p, "least"]) == {17}
    lost = text_of(table.assign(score=np.where(is_p, 1.0, 2.0)))
    assert "loses on 1 of 1 problem: lacunary (2.00 against 1.00 for p only)" in lost
    assert "loses on none" in text_of(table.assign(score=np.where(is_p, 2.0, 1.0)))


def test_a_problem_file_scores_as_the_same_problem_from_the_catalogue(tmp_path):
    path = tmp_path / "x^2_1e-3.toml"
    path.write_text('[mesh]\nshape = "l-shape"\n[equation]\nsource = 1\n')
    settings = {"entrants": ["fast", "h"], "problem_files": [path]}
    own, known = (league(problem=name, **settings) for name in (path.name, "l-shape"))
    assert list(own["ratio"]) == pytest.approx(list(known["ratio"]), rel=0.05, nan_ok=True)
    assert own["score"].notna().any()
    lost = own.assign(score=np.where(own["strategy"] == "h only", 1.0, 2.0))
    assert f"1 of 1 problem: {path.name} (" in text_of(lost)
    assert "1 of 1 problem:" in text_of(pd.concat([lost, known.query("strategy == 'h only'")]))
    with pytest.raises(hp.InputError, match=r"problem_files 'other\.toml'"):
        league(problem="other.toml", **settings)


BROKEN = {
    "syntax": ("def strategy(:", "failed to import", "SyntaxError"),
    "missing": ("import no_such_module", "failed to import", "in line 1: No module named"),
    "nameless": ("x = 1", "failed to import", "no function or class called 'strategy'"),
    "raises": ("def strategy(s):\n 1 / 0", "raised", "ZeroDivisionError in line 2"),
    "writes": ("def strategy(s):\n s.degrees[0] = 3", "raised", "read-only"),
    "exits": ("import sys\ndef strategy(s): sys.exit(0)", "exited", "sys.exit(0)"),
    "exits_early": ("raise SystemExit", "exited", "sys.exit(None)"),
    "dies": ("import os\ndef strategy(s): os._exit(7)", "exited", "status 7"),
    "idle": ("def strategy(s): return False, s.degrees", "stalled", "split no element"),
    "dithers": ("def strategy(s): return 0, 3 - s.step % 2", "stalled", "under 10% in 60 steps"),
    "hangs": ("def strategy(s):\n while True: pass", "did not return", "within 3 s"),
    "nonsense": ("def strategy(s): return 'h'", "returned nonsense", "not str"),
    "greedy": ("def strategy(s): return 8, 32", "hit a limit", "unknowns"),
}


def test_broken_strategies_are_reported_and_do_not_stop_the_others(tmp_path):
    for name, (source, *_) in BROKEN.items():
        (tmp_path / f"{name}.py").write_text(source)
    files = [*sorted(tmp_path.iterdir()), EXAMPLES / "own_strategy.py"]
    table = league(*files, wait_seconds=3, entrants=["fast"])
    last, text = table.groupby("strategy").last(), text_of(table)
    for name, (_, outcome, cause) in BROKEN.items():
        row = last.loc[f"{name}.py"]
        assert row["outcome"] == outcome and cause in row["cause"] and np.isnan(row["score"])
        assert f"{name}.py finished 0 of 1 problem. On 1 it {outcome}" in text
    assert set(last.loc[["own_strategy.py", "hpafem, fast"], "outcome"]) == {"finished"}
    assert str(tmp_path) not in text


def test_a_class_keeps_state_and_scores_as_the_same_built_in_strategy(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import dataclasses, numpy as np\n"
        "@dataclasses.dataclass\n"
        "class strategy:\n"
        "    calls: 'int' = 0\n"
        "    def __call__(self, state):\n"
        "        assert self.calls == state.step\n"
        "        self.calls += 1\n"
        "        order = np.argsort(-state.indicators)\n"
        "        squares = state.indicators[order] ** 2\n"
        "        split = np.empty(len(order), bool)\n"
        "        split[order] = np.cumsum(squares) - squares < squares.sum() / 2\n"
        "        return split, 2\n"
    )
    table = league(tmp_path / "mine.py", entrants=["h"], grids={"h": [{"degree": [2]}]})
    built_in, own = (
        rows[["finish", "size", "work", "peak_unknowns"]].values.tolist()
        for _, rows in table.groupby("strategy")
    )
    assert own == built_in and set(table["outcome"]) == {"finished"}


def test_the_example_is_scored_by_one_command(tmp_path):
    smaller = {"problems": [{"name": "l-shape", "tolerance": 0.01}], "entrants": ["fast", "h"]}
    command = [sys.executable, "-m", "hpafem", "verify", str(tmp_path), "--cores", "1"]
    command += ["--configfile", str(EXAMPLES / "own_strategy.yaml")]
    subprocess.run([*command, "--config", f"league={json.dumps(smaller)}"], check=True)
    table = pd.read_csv(next(tmp_path.rglob("league.csv")))
    assert 1 < table.loc[table["strategy"] == "own_strategy.py", "score"].max() < 15
    assert "own_strategy.py finished 1 of 1" in (tmp_path / "report" / "index.html").read_text()
    summary = (tmp_path / "report" / "summary.md").read_text(encoding="utf-8")
    assert "| hpafem, fast | 1 of 1 |" in summary and "| claim |" not in summary
