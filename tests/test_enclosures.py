"""The claim that intervals hold the true value: its judge, its true values and its benchmarks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hpafem.files.problem_file import read_problem
from verification.framework import Verdict, config, grid
from verification.quantities import exact
from verification.quantities.enclosures import CLAIM
from verification.quantities.families import FAMILIES
from verification.quantities.published import PUBLISHED, benchmarks
from verification.quantities.random_quantities import RANDOM, SHARING


@pytest.fixture(scope="module")
def tables():
    return {
        RANDOM.name: RANDOM.table(grid(family=["1D layers", "1D level"], number=range(2))),
        PUBLISHED.name: PUBLISHED.table(grid(benchmark=["torsion"], least_rtol=[1e-3])),
    }


def test_the_claim_holds(tables):
    assert CLAIM.assess(tables).verdict == Verdict.HOLDS
    assert CLAIM.assess(tables | {RANDOM.name: pd.DataFrame()}).verdict == Verdict.INCONCLUSIVE


@pytest.mark.parametrize("excess", [1e-9, np.nan])
@pytest.mark.parametrize(("name", "column"), [(RANDOM.name, "true"), (PUBLISHED.name, "reference")])
def test_one_value_outside_fails_the_claim(tables, name, column, excess):
    changed = tables[name].copy()
    changed.loc[0, column] = changed["upper"][0] + excess * abs(changed["upper"][0])
    assert CLAIM.assess(tables | {name: changed}).verdict == Verdict.FAILS


def test_the_full_sweep_has_two_thousand_quantities():
    counts = config.shipped("full")[RANDOM.name]["problems"]
    assert counts.keys() == FAMILIES.keys() and all(counts.values())
    assert sum(n * SHARING[1 if "1D" in name else 2] for name, n in counts.items()) >= 2000


@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_fluxes_balance_the_sources(family):
    for seed in range(3):
        known = FAMILIES[family](np.random.default_rng(seed))
        terms = [side.rule.terms(side.flux) for side in known.sides]
        terms += [r.rule.terms(f"{r.source} - ({r.reaction})*({r.u.value})") for r in known.regions]
        terms = np.hstack([*terms, *known.extras.get("point_sources", {}).values()])
        assert abs(terms.sum()) < 1e-11 * abs(terms).sum()


def test_the_rules_integrate_to_rounding():
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    for rule, formula, value in [
        (exact.graded(1), "x**0.05", 1 / 1.05),
        (exact.ring(0.5, 1), "x**2", 15 * np.pi / 64),
        (exact.fan((0, 0), square), "log(x**2 + y**2)", np.log(2) - 3 + np.pi / 2),
    ]:
        assert float(rule.terms(formula).sum()) == pytest.approx(value, rel=2e-15, abs=0)


def test_the_thermal_bridge_is_that_of_the_example():
    entry = read_problem(Path(__file__).parents[1] / "examples" / "thermal_bridge.toml")
    own = benchmarks()["ISO case 2"]
    assert [quantity for quantity, _ in own.values.values()] == [*entry.quantities.values()]
    assert np.array_equal(own.problem.mesh.points, entry.problem.mesh.points)
    for name in ("diffusion", "boundary_reaction", "boundary_flux"):
        found, given = (getattr(each.problem, name).constants for each in (own, entry))
        assert found == pytest.approx(given)
