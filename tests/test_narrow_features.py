"""A short run of the random problems, and checks of the problems and the quadrature themselves."""

from dataclasses import replace

import numpy as np
import pytest

import hpafem as hp
from hpafem.approximation.functions import HpFunction
from hpafem.bisection.forest import Forest
from verification.fast import features, narrow_features
from verification.fast.features import Feature
from verification.fast.graded_error import true_error
from verification.fast.manufactured import FAMILIES, Manufactured, draw, function
from verification.framework import Verdict, config, grid

CHEAP = [name for name in FAMILIES if name != "2D front"]


@pytest.fixture(scope="module")
def table():
    return narrow_features.RANDOM.table(grid(family=CHEAP, number=range(3)))


def verdict(table):
    return narrow_features.CLAIM.assess({"narrow_features": table}).verdict


def test_no_bound_is_below_its_error(table):
    assert verdict(table) == Verdict.HOLDS
    assert not table["assumptions"].str.contains("samples").any()
    assert set(table["form"]) == {"formula", "callable"}


@pytest.mark.parametrize("factor", [0.98, np.nan])
def test_one_low_bound_fails_the_claim(table, factor):
    changed, row = table.copy(), (table["true_error"] / table["energy_norm"]).idxmax()
    changed.loc[row, "error_bound"] = factor * table["true_error"][row]
    assert verdict(changed) == Verdict.FAILS


def test_a_vague_measurement_proves_nothing(table):
    assert verdict(table.assign(uncertainty=table["error_bound"])) == Verdict.INCONCLUSIVE


def test_the_full_sweep_has_ten_thousand_problems():
    counts = config.shipped("full")["narrow_features"]["problems"]
    assert sum(counts.values()) >= 10_000 and all(counts.values())
    assert sum(counts[name] for name in counts if FAMILIES[name].dimension == 2) >= 1000


@pytest.mark.parametrize("name", FAMILIES)
def test_the_derivatives_are_those_of_the_solution(name):
    rng, step = np.random.default_rng(0), 1e-6
    for _ in range(8):
        exact = draw(replace(FAMILIES[name], widths=(0.05, 0.2)), rng).exact
        at = rng.uniform([-0.3, 0], 0.3, (30, 2)).T

        def slope(text, axis, at=at):
            shift = step * np.eye(2)[axis, :, None]
            return (function(text)(*at + shift) - function(text)(*at - shift)) / (2 * step)

        fluxes = [f"({exact.diffusion})*({part})" for part in exact.gradient]
        pairs = [(slope(exact.value, axis), exact.gradient[axis]) for axis in (0, 1)]
        pairs.append((slope(fluxes[0], 0) + slope(fluxes[1], 1), exact.divergence))
        for found, text in pairs:
            given = function(text)(*at)
            assert np.abs(found - given).max() < 1e-5 * (1 + np.abs(given).max())


def error_of_zero(exact, centre, width, **data):
    data = {"source": "0", "diffusion": exact.diffusion, "reaction": "0"} | data
    known = Manufactured(centre, width, 0.0, exact, data)
    return true_error(known, HpFunction.zero(Forest(known.problem("formula").mesh)))[0]


@pytest.mark.parametrize("w", [1e-2, 1e-5, 1e-8])
def test_the_quadrature_finds_the_energy_of_each_kind_of_feature(w):
    rng, centre = np.random.default_rng(1), (0.3137, 0.7291)
    front = Feature("0", (f"1/(1 + (X/{w})**2)", "0"), "0")
    film = Feature("0", (f"1.0*(abs(X) < {w})", "0"), "0", "3", is_smooth=False)
    for place in (centre[:1], centre):
        assert error_of_zero(front, place, w) ** 2 == pytest.approx(np.pi * w / 2, rel=1e-4, abs=0)
        assert error_of_zero(film, place, w) ** 2 == pytest.approx(6 * w, rel=1e-6, abs=0)
    peak = features.round_peak(w, rng)
    height = function(peak.value)(0, 0)
    assert error_of_zero(peak, centre, w) ** 2 == pytest.approx(np.pi * height**2, rel=1e-5)
    bump = features.square_box(w, rng)
    assert error_of_zero(bump, centre, w) ** 2 == pytest.approx(2 * 256**2 / 105 / 315, rel=1e-6)
    trace = Feature(f"exp(-(X/{w})**2)", ("0", "0"), "0")
    on_top = error_of_zero(trace, centre, w, robin={"top": ("2", "0")})
    assert on_top**2 == pytest.approx(np.sqrt(2 * np.pi) * w, rel=1e-6, abs=0)


def test_the_error_is_what_galerkin_orthogonality_says():
    exact = Feature("X*(1 - X)*Y*(1 - Y)", ("(1 - 2*X)*Y*(1 - Y)", "(1 - 2*Y)*X*(1 - X)"), "0")
    data = {"source": "2*X*(1 - X) + 2*Y*(1 - Y)", "diffusion": "1", "reaction": "0"}
    known = Manufactured((0.0, 0.0), 1e-3, 0.0, exact, data)
    u = hp.solve(known.problem("formula"), rtol=0.3)
    assert true_error(known, u._function)[0] ** 2 == pytest.approx(1 / 45 - u.energy_norm**2)
