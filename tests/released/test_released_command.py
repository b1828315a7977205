"""A user's scripts, written against the `hpafem` command of release 0.1.0."""

import io
import json
import runpy
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import hpafem as hp

FILES = Path(__file__).parents[1] / "data" / "released"
RESULTS = {"solution.npz", "solution.vtu", "history.csv", "summary.json"}
PICTURES = {"solution.png", "mesh.png"}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hpafem(*arguments):
    """The exit status of `python -m hpafem`, run in this process to save its start."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as caught:
        patch.setattr(sys, "argv", ["hpafem", *map(str, arguments)])
        runpy.run_module("hpafem", run_name="__main__")
    return caught.value.code or 0


def verify(*arguments):
    command = [sys.executable, "-m", "hpafem", "verify", "checks", *map(str, arguments)]
    return subprocess.run(command).returncode


def read_json(*path):
    return json.loads(Path(*path).read_text(encoding="utf-8"))


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def assert_same_keys_and_types(now, then):
    for key, value in then.items():
        assert type(now[key]) is type(value), key


def test_the_installed_command_and_its_help(monkeypatch, capsys):
    (script,) = entry_points(group="console_scripts", name="hpafem")
    monkeypatch.setattr(sys, "argv", ["hpafem", "problems"])
    assert not script.load()()
    listed = {line.partition(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert listed >= {*(FILES / "catalogue.txt").read_text().split()}
    for option in ("--version", "--help"):
        assert hpafem(option) == 0
        assert "hpafem" in capsys.readouterr().out


def test_solve_writes_what_the_release_wrote():
    assert hpafem("solve", FILES / "corner.toml", "--no-plots") == 0
    folder = Path("results", "corner")
    assert names(folder) >= RESULTS
    assert not names(folder) & PICTURES
    now, then = read_json(folder, "summary.json"), read_json(FILES, "corner", "summary.json")
    assert_same_keys_and_types(now, then)
    for key in ("version", "problem", "reached", "pictures"):
        assert now[key] == then[key]
    assert now["energy_norm"] == approx(then["energy_norm"], rel=2e-3)
    u = hp.load(folder / "solution.npz")
    assert (now["unknowns"], now["error_bound"]) == (u.ndofs, u.error_bound)
    assert {*pd.read_csv(folder / "history.csv")} >= {*pd.read_csv(FILES / "corner/history.csv")}


def test_options_of_solve():
    assert hpafem("solve", "power-0.7", "--rtol", "1e-2", "--method", "paper", "-o", "out") == 0
    summary = read_json("out", "summary.json")
    assert names("out") >= RESULTS | PICTURES
    assert {*summary["pictures"]} >= PICTURES
    assert 1e-5 < summary["error_bound"] / summary["energy_norm"] <= 1e-2
    assert "epsilon" in pd.read_csv("out/history.csv")

    options = ["--atol", "1e-9", "--method", "fast", "--max-dofs", "1e6", "--no-plots"]
    assert hpafem("solve", "smooth-1d", *options, "--output", "out") == 0
    assert read_json("out", "summary.json")["error_bound"] <= 1e-9
    assert not names("out") & PICTURES


def test_a_released_summary_still_names_the_pictures_to_remove():
    Path("out").mkdir()
    Path("out/mesh.png").touch()
    summary = read_json(FILES, "corner", "summary.json") | {"pictures": ["mesh.png"]}
    Path("out/summary.json").write_text(json.dumps(summary))
    assert hpafem("solve", "smooth-1d", "--no-plots", "-o", "out") == 0
    assert "mesh.png" not in names("out")


def test_exit_statuses(monkeypatch):
    assert hpafem("solve", "no-such-problem") == 2
    assert hpafem("solve", "smooth-1d", "--no-such-option") == 2
    assert hpafem("verify", "checks", "--configfile", "absent.yaml") == 2
    assert hpafem("solve", "power-0.7", "--max-dofs", "30", "--no-plots", "-o", "out") == 3
    assert names("out/not-reached") >= RESULTS
    assert read_json("out/not-reached/summary.json")["reached"] is False

    for failure, status in ((OSError("the disk is full"), 1), (KeyboardInterrupt(), 130)):

        class Failing(io.StringIO):
            def write(self, text, failure=failure):
                raise failure

        monkeypatch.setattr(sys, "stdout", Failing())
        assert hpafem("problems") == status


def test_a_released_config_repeats_its_run():
    assert verify("--configfile", FILES / "config.yaml", "--cores", 1, "--config", "seed=7") == 0
    report = Path("checks", "report")
    files = "index.html claims.json summary.md junit.xml config.yaml provenance.json figures tables"
    assert names(report) >= {*files.split()}
    assert names("checks") >= {"tables", "cases", "logs"}

    (now,), (then,) = read_json(report, "claims.json"), read_json(FILES, "claims.json")
    assert_same_keys_and_types(now, then)
    for key in ("format", "id", "verdict", "expected", "accepted"):
        assert now[key] == then[key]
    used, given = (yaml.safe_load((f / "config.yaml").read_bytes()) for f in (report, FILES))
    assert used["seed"] == 7
    assert used.keys() >= given.keys()
    assert used["green_function"].items() >= given["green_function"].items()


def test_snakemake_takes_the_general_keys():
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--directory", Path.cwd()]
    ids = {"erratum-green-function", "erratum-error-ratio"}
    settings = ["sweep=full", "results=elsewhere", f"only={','.join(ids)}"]
    subprocess.run([*command, "--config", *settings], cwd=Path(__file__).parents[2], check=True)
    report = Path("elsewhere", "report")
    assert {claim["id"] for claim in read_json(report, "claims.json")} == ids
    assert read_json(report, "provenance.json")["sweep"] == "full"


def test_every_id_and_optional_key_is_accepted():
    """A dry run checks the config and plans every job."""
    assert verify("--full", "--configfile", FILES / "optional-keys.yaml", "--dry-run") == 0
    assert not Path("checks/report/claims.json").exists()


def test_a_workflow_that_fails_has_status_1(capfd):
    assert verify("--configfile", FILES / "config.yaml", "--forcerun", "no_such_rule") == 1
    logs = [path.read_text(encoding="utf-8") for path in Path("checks").rglob("*.log")]
    assert "no_such_rule" in "".join([*capfd.readouterr(), *logs])
