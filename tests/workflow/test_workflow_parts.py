"""The parts of the verification framework, without Snakemake."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hpafem.base.exceptions import InputError
from hpafem.commands.verify import run_workflow
from verification.framework import Claim, Experiment, Finding, Group, Verdict, config, grid, schema
from verification.framework.compare import differences
from verification.framework.discovery import discover
from verification.framework.plan import make_plan
from verification.framework.report import judge
from verification.framework.sources import ROOT, source_files
from verification.framework.storage import export_csv, read_table, write_table
from verification.framework.typography import column, markdown, number, prose, verbatim

DRAWS = Experiment(
    name="draws",
    settings={"size": schema.integer(), "tolerance": schema.number(below=1)},
    cases=lambda settings: grid(size=[settings["size"]]),
    run=lambda case, rng: pd.DataFrame({"draw": rng.random(case["size"])}),
)
BELOW_ONE = Claim(
    **dict.fromkeys(["id", "title", "statement", "source", "criterion", "quantity"], "x"),
    group=Group.TREES,
    experiments=[DRAWS],
    judge=lambda tables: Finding(Verdict.HOLDS, tables["draws"]["draw"].max(), 1),
    control=dict,
    control_description="",
)


def load(overrides, files=()):
    return config.load(overrides, files, {"draws": DRAWS})


@pytest.mark.parametrize("sweep", ["quick", "full"])
def test_the_shipped_sweeps_are_valid_and_give_every_experiment_a_reader(sweep):
    plan = make_plan(config.shipped(sweep))
    assert plan.jobs.keys() == discover().experiments.keys()


def test_every_figure_is_shown():
    modules = (ROOT / "paper_figures").glob("*.py")
    drawn = {path.stem for path in modules if b"\nCAPTION" in path.read_bytes()}
    assert drawn == make_plan({}).figures.keys()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sead": 1}, "unknown key 'sead'; valid keys: .*seed.*draws"),
        ({"draws": {"sise": 1}}, "draws: unknown key 'sise'; valid keys: size, tolerance"),
        ({"draws": {"size": 2.0, "tolerance": 0.1}}, "draws.size: 2.0 is not of type 'integer'"),
        ({"draws": {"size": 2, "tolerance": math.nan}}, "draws.tolerance: nan"),
        ({"sweep": "ful"}, "'ful' is not one of"),
        ({"problem_files": ["absent.toml"]}, "there is no file .*absent.toml"),
    ],
)
def test_a_bad_config_names_its_fault(overrides, message):
    with pytest.raises(InputError, match=message):
        load(overrides)


def test_numbers_from_the_command_line_are_numbers():
    loaded = load({"draws": {"size": "2", "tolerance": "0.5"}})
    assert loaded["draws"] == {"size": 2, "tolerance": 0.5}


def test_an_unknown_claim_is_refused():
    with pytest.raises(InputError, match="unknown id 'nonsense'; valid ids"):
        make_plan({"only": "nonsense"})


def test_a_config_file_has_exponents_and_paths_relative_to_itself(tmp_path):
    (tmp_path / "mine.py").touch()
    file = tmp_path / "config.yaml"
    file.write_text("strategy_files: [mine.py]\ndraws: {size: 2, tolerance: 1e-8}")
    loaded = load(config.read(file), [file])
    assert loaded["strategy_files"] == [tmp_path / "mine.py"]
    assert loaded["draws"]["tolerance"] == 1e-8


@pytest.mark.parametrize("content", [None, b"", b"seed: [", b"- 1", b"\xff\xfe\x00"])
def test_verify_refuses_a_file_that_is_no_config(tmp_path, content):
    if content is not None:
        (tmp_path / "config.yaml").write_bytes(content)
    with pytest.raises(InputError, match="the config file"):
        run_workflow(tmp_path / "out", configfile=tmp_path / "config.yaml")
    assert not (tmp_path / "out").exists()


def test_random_numbers_depend_on_the_seed_and_the_case_alone():
    alone = DRAWS.table(grid(size=[2]))["draw"].tolist()
    together = DRAWS.table(grid(size=[1, 2]))["draw"].tolist()
    assert together[1:] == alone and together[0] != alone[0]
    assert DRAWS.table(grid(size=[2]), seed=1)["draw"].tolist() != alone


@pytest.mark.parametrize("columns", [{"draw": []}, {"draw": [math.nan]}, {"other": [0.5]}])
def test_no_data_no_number_and_a_judge_that_raises_are_inconclusive(columns):
    judged = judge(BELOW_ONE, {"draws": pd.DataFrame(columns)})
    assert judged.finding.verdict == Verdict.INCONCLUSIVE and not judged.accepted


def test_only_an_expected_failure_is_accepted():
    erratum = replace(BELOW_ONE, expected=Verdict.FAILS_AS_PRINTED)
    assert erratum.accepts(Verdict.FAILS_AS_PRINTED) and not erratum.accepts(Verdict.FAILS)
    assert BELOW_ONE.accepts(Verdict.NOT_SHARP) and not BELOW_ONE.accepts(Verdict.FAILS_AS_PRINTED)


def test_a_stored_table_keeps_types_and_digits_and_exports_names_as_text(tmp_path):
    table = pd.DataFrame(
        {"name": ["NA", "1", "=1+1"], "x": [0.1 + 0.2, np.nan, -np.inf], "n": [2**60, 0, -1]}
    ).assign(good=[True, False, True])
    write_table(tmp_path / "table.json", table)
    pd.testing.assert_frame_equal(read_table(tmp_path / "table.json"), table, check_exact=True)
    export_csv(tmp_path / "table.csv", table)
    assert (tmp_path / "table.csv").read_text().endswith("\n'=1+1,-inf,-1,True\n")


def test_comparison_sees_the_last_digit_but_not_times(tmp_path):
    for folder, value, seconds in [("a", 0.3, 1), ("b", 0.3, 2), ("c", 0.1 + 0.2, 1)]:
        table = pd.DataFrame({"x": [value, np.nan], "solve_seconds": seconds})
        write_table(tmp_path / folder / "tables" / "runs.json", table)
    assert differences(tmp_path / "a", tmp_path / "b") == []
    assert differences(tmp_path / "a", tmp_path / "c") == ["runs: values differ in x"]
    assert differences(tmp_path / "none", tmp_path / "none") != []


def test_dependencies_follow_imports_and_nothing_else():
    names = {path.relative_to(ROOT).as_posix() for path in source_files("hpafem.trees")}
    assert {"hpafem/trees/kernel.py", "hpafem/base/exceptions.py"} <= names
    assert not any(name.startswith("hpafem/fem") for name in names)


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("E_N ≤ e_{K,d} p^2", "E<sub>N</sub> ≤ e<sub>K,d</sub> p<sup>2</sup>"),
        ("x^0.7, N^(1/3) and 2.5e-08.", "x<sup>0.7</sup>, N<sup>1/3</sup> and 2.5×10⁻⁸."),
        ("l_shape, nist_2 & <b>", "l_shape, nist_2 &amp; &lt;b&gt;"),
        (f"γ_h on {verbatim('x^2 a_1 1e-6<')}", "γ<sub>h</sub> on x^2 a_1 1e-6&lt;"),
    ],
)
def test_formulas_are_set_and_names_are_not(text, html):
    assert prose(text) == html


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([1.0, 1.0019, -1.18, float("nan")], ["1.000", "1.002", "−1.180", "–"]),
        ([1.5, 2.0], ["1.5", "2.0"]),
        ([1.0, 1200.0], ["1", "1,200"]),
        ([0.5, 2e-9], ["0.5", "2.00×10⁻⁹"]),
    ],
)
def test_a_column_has_its_decimal_points_in_line(values, cells):
    assert column(pd.Series(values)) == cells


def test_numbers_and_markdown():
    assert prose("layer-1e-6 to 1e-6") == "layer-1e-6 to 10⁻⁶"
    values = [12345, 0.123456, -1.5e-9, 1e-8, None, np.True_]
    assert [*map(number, values)] == ["12,345", "0.1235", "−1.50×10⁻⁹", "10⁻⁸", "–", "yes"]
    assert markdown("a|b\n<i>") == r"a\|b \<i\>"
