"""The [quantities] table of a problem file, and what `hpafem solve` makes of it."""

import json
from pathlib import Path

import pytest

import hpafem as hp
from hpafem.cli import BAD_INPUT, NOT_REACHED, main
from hpafem.files.problem_file import read_problem
from hpafem.quantities import Energy, Flux, Integral, Mean, Value

BRIDGE = Path(__file__).parents[1] / "examples" / "thermal_bridge.toml"
ROD = "[mesh]\ninterval = [0, 1]\n[equation]\nsource = 2\n[quantities]\n"


def written(folder, table):
    (folder / "rod.toml").write_text(ROD + table)
    return folder / "rod.toml"


def test_iso_10211_case_2(tmp_path, capsys):
    assert len(BRIDGE.read_text().splitlines()) < 40
    assert main(["solve", str(BRIDGE), "-o", str(tmp_path), "--no-plots"]) == 0
    found = json.loads((tmp_path / "summary.json").read_text())["quantities"]
    standard = [7.1, 0.8, 7.9, 6.3, 0.8, 16.4, 16.3, 16.8, 18.3, 9.5]
    for interval, value in zip(found.values(), standard, strict=True):
        assert value - 0.1 < interval["lower"] < interval["upper"] < value + 0.1
        assert interval["upper"] - interval["lower"] < 1e-4
        assert interval["assumptions"] == []
    assert "heat_flow = 9.49" in capsys.readouterr().out


def test_each_kind_is_read(tmp_path):
    table = """RTOL = 1e-9
    a = { energy = true }
    b = { flux = "left" }
    c = { integral = true, weight = "x" }
    d = { Mean = 1 }
    e = { value = "1/4" }
    """
    case = read_problem(written(tmp_path, table))
    expected = [Energy(), Flux("left"), Integral(None, "x"), Mean(1), Value(0.25)]
    assert list(case.quantities.values()) == expected
    found = hp.measure(case.problem, case.quantities, **case.quantity_settings)
    for interval, exact in zip(found.values(), [1 / 3, -1, 1 / 12, 1 / 6, 3 / 16], strict=True):
        assert exact in interval


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('a = "energy"', "must be a table such as"),
        ('a = { flx = "left" }', "did you mean 'flux'"),
        ("a = { flux = true }", "flux must be a name"),
        ("a = { mean = true, energy = true }", "exactly one"),
        ("a = { mean = true, weight = 2 }", "only an integral"),
        ("a = { value = [] }", "must be a point"),
        ("a = { value = 3 }", "quantity 'a': the point at"),
        ('a = { flux = "lft" }', "did you mean 'left'"),
        ("rtol = -1", "rtol must be"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, capsys, table, message):
    assert main(["solve", str(written(tmp_path, table)), "-o", str(tmp_path)]) == BAD_INPUT
    assert message in capsys.readouterr().err


def test_a_width_out_of_reach_keeps_the_best_interval(tmp_path):
    path = written(tmp_path, "rtol = 1e-17\na = { mean = true }")
    assert main(["solve", str(path), "-o", str(tmp_path), "--no-plots"]) == NOT_REACHED
    summary = json.loads((tmp_path / "not-reached" / "summary.json").read_text())
    assert not summary["reached"]
    assert summary["quantities"]["a"]["lower"] < 1 / 6 < summary["quantities"]["a"]["upper"]
