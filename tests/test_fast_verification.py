"""The judge of the error bound, the NIST table, and users' files in the sweep."""

import numpy as np
import pytest

from hpafem import InputError, catalogue
from verification.fast import error_bound, nist, problem_files, solves
from verification.framework import Verdict, config, grid
from verification.framework.typography import prose

LIMITS = {"max_dofs": [10**5], "quadrature": [1e-4], "finest_reference": [1e-9]}


@pytest.fixture(scope="module")
def table():
    return solves.SOLVES.table(grid(problem=["square", "nist-2-270"], rtol=[1e-4], **LIMITS))


@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [(0.98, Verdict.FAILS), (1.5, Verdict.HOLDS), (2.1, Verdict.FAILS), (np.nan, Verdict.FAILS)],
)
def test_the_criterion_has_two_sides(table, ratio, verdict):
    changed = table.assign(error_bound=ratio * table["true_error"])
    assert error_bound.CLAIM.assess({"catalogue_solves": changed}).verdict == verdict


def test_a_reference_gives_the_error_that_the_known_energy_does(table):
    row = table.iloc[0]
    expected = np.sqrt(0.0351442537387884289 - row["energy_norm"] ** 2)
    assert row["true_error"] == pytest.approx(expected, rel=1e-3)
    assert 0 < row["uncertainty"] <= row["true_error"] / 100


def test_without_a_fine_enough_reference_nothing_is_judged():
    cases = grid(problem=["square"], rtol=[1e-3], **LIMITS | {"finest_reference": [1e-4]})
    finding = error_bound.CLAIM.assess({"catalogue_solves": solves.SOLVES.table(cases)})
    assert finding.verdict == Verdict.INCONCLUSIVE


def test_the_nist_section_says_what_it_left_out(table):
    _, coverage, results, assumed, hermes, _ = nist.compose({"catalogue_solves": table})
    assert "usual tolerance of nist-2-270" in coverage and "nist-12" in coverage
    assert list(results.rows["problem"]) == ["nist-2-270"]
    assert assumed.startswith("None of these")
    assert 5e-5 < hermes.rows["true error"].item() <= 1e-4


def test_the_full_sweep_asks_every_problem_for_its_own_tolerance():
    cases = list(solves.cases(config.shipped("full")["catalogue_solves"]))
    for name in catalogue.names():
        tightest = min(case["rtol"] for case in cases if case["problem"] == name)
        assert tightest <= catalogue.get(name).rtol


def test_problem_files_are_solved_refused_or_doubted(tmp_path):
    line = '[mesh]\ninterval = [0, 1]\n[equation]\nsource = "pi^2*sin(pi*x)"\n'
    contents = {
        "right": f'name = "=x_1<b>"\n{line}[exact]\nu = "sin(pi*x)"\ngradient = "pi*cos(pi*x)"',
        "wrong": f"{line}[exact]\nenergy = 5",
        "negative": f'{line}diffusion = "x - 0.5"',
    }
    paths = [tmp_path / f"{name}.toml" for name in contents]
    for path, content in zip(paths, contents.values()):
        path.write_text(content)
    rows = problem_files.FILES.table(problem_files.cases({"problem_files": paths}))
    results, _, doubts = problem_files.compose({"problem_solves": rows})
    found, doubted = results.rows, doubts.rows
    assert prose(found["name"][0]) == "=x_1&lt;b&gt;"
    assert 0.5 < found["true error"][0] / found["bound"][0] < 1.001
    assert prose(found["outcome"][2]).startswith("refused: diffusion must be positive")
    assert list(doubted["file"].map(prose)) == ["wrong.toml"]

    paths[0].write_text(f"{line}sourse = 1")
    with pytest.raises(InputError, match=r"right\.toml.*sourse"):
        list(problem_files.cases({"problem_files": paths}))


def test_the_report_shows_what_a_bound_takes_on_trust(tmp_path):
    paths = [tmp_path / "pole.toml", tmp_path / "plain.toml"]
    for path, source in zip(paths, ["x^(-0.25)", "x"]):
        path.write_text(f'[mesh]\ninterval = [0, 1]\n[equation]\nsource = "{source}"\n')
    rows = problem_files.FILES.table(problem_files.cases({"problem_files": paths}))
    assumed = problem_files.compose({"problem_solves": rows})[1].rows
    assert list(assumed["file"].map(prose)) == ["pole.toml"]
    assert "source could not be proved bounded at x = 0" in prose(assumed["assumptions"].item())
