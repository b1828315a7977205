"""The real Snakefile and framework, on a copy whose only claim is a toy."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml

from verification.framework.compare import differences
from verification.framework.sources import ROOT


def start(suite, folder, *arguments):
    command = [sys.executable, "-P", "-m", "snakemake", "-s", "workflow/Snakefile", "--cores", "2"]
    return subprocess.Popen(
        [*command, "-d", folder, "--configfile", "mine/config.yaml", *arguments],
        cwd=suite,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def run(suite, folder, *arguments, status=0):
    """The output of a run, and the sizes of the cases that it computed."""
    calls = Path(folder, "calls")
    calls.write_text("")
    process = start(suite, folder, *arguments)
    output = process.communicate(timeout=600)[0]
    assert process.returncode == status, output
    return output, sorted(map(int, calls.read_text().split()))


@pytest.fixture(scope="module")
def finished(suite, tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    assert run(suite, folder)[1] == [0, 1, 2, 3]
    return folder


def test_a_run_writes_the_report_in_every_format(finished):
    report = finished / "results" / "report"
    claims = json.loads((report / "claims.json").read_bytes())
    schema = yaml.safe_load((ROOT / "workflow/schemas/claims.schema.yaml").read_bytes())
    jsonschema.validate(claims, schema)
    assert [(x["id"], x["verdict"], x["measured"]) for x in claims] == [("small", "holds", 3)]
    assert ElementTree.parse(report / "junit.xml").find(".//testcase").get("name") == "small"
    assert (report / "figures" / "toy.pdf").read_bytes().startswith(b"%PDF")
    page = (report / "index.html").read_text(encoding="utf-8")
    assert "A paragraph." in page and "data:image/png" in page and "http" not in page


def test_names_stay_text(finished):
    for name in ("index.html", "summary.md"):
        text = (finished / "results" / "report" / name).read_text(encoding="utf-8")
        assert "alert(1)" in text and "<script>" not in text


def test_jobs_keep_to_their_threads(finished):
    table = json.loads((finished / "results" / "tables" / "toy.json").read_bytes())
    assert set(table["columns"]["threads"]) == {1}


def test_a_killed_run_resumes_and_gives_the_same_tables(suite, finished, tmp_path):
    (tmp_path / "hold").touch()
    process = start(suite, tmp_path)
    try:
        deadline = time.monotonic() + 300
        while len(list(tmp_path.glob("results/cases/toy/[!.]*.json"))) < 3:
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        assert "another run is writing" in run(suite, tmp_path, status=1)[0]
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    (tmp_path / "hold").unlink()
    assert run(suite, tmp_path)[1] == [3]
    assert differences(finished / "results", tmp_path / "results") == []
    figures = (x / "results/report/figures/toy.pdf" for x in (finished, tmp_path))
    assert len({path.read_bytes() for path in figures}) == 1


def test_changes_rerun_what_they_affect_and_failures_are_reported(suite, finished, tmp_path):
    suite = shutil.copytree(suite, tmp_path / "suite")
    folder = shutil.copytree(finished, tmp_path / "run")
    (suite / "config/quick/toy.yaml").write_text("toy: {sizes: [1, 2, 9]}")
    (suite / "mine/problem.toml").write_text("changed")
    claim, experiment = suite / "verification/small.py", suite / "verification/toy.py"
    claim.write_text(claim.read_text().replace("Nowhere", "Elsewhere"))
    output, calls = run(suite, folder, status=1)
    assert calls == [0, 9]
    assert "small: fails" in output and "figure toy could not be drawn" in output
    report = folder / "results" / "report"
    assert "Elsewhere" in (report / "index.html").read_text(encoding="utf-8")
    assert len(ElementTree.parse(report / "junit.xml").findall(".//failure")) == 2

    (suite / "config/quick/toy.yaml").write_text("toy: {sizes: [1, 2]}")
    assert run(suite, folder)[1] == []
    assert json.loads((report / "claims.json").read_bytes())[0]["measured"] == 2

    experiment.write_text(experiment.read_text() + "# changed")
    assert run(suite, folder)[1] == [0, 1, 2]


def test_a_deleted_report_is_made_again_from_the_stored_cases(suite, finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run")
    report = folder / "results" / "report"
    files = sorted(report.rglob("*"))
    shutil.rmtree(report)
    (report / "tables").mkdir(parents=True)
    (report / "tables" / "of-an-earlier-config.csv").touch()
    assert run(suite, folder)[1] == []
    assert sorted(report.rglob("*")) == files


def test_the_report_follows_the_config_without_snakemakes_records(suite, finished, tmp_path):
    folder = shutil.copytree(finished, tmp_path / "run")
    for seed, computed in [(7, [0, 1, 2, 3]), (2016, [])]:
        shutil.rmtree(folder / ".snakemake")
        assert run(suite, folder, "--config", f"seed={seed}")[1] == computed
        assert json.loads((folder / "results/report/provenance.json").read_bytes())["seed"] == str(
            seed
        )
        for name in ("tables/toy.csv", "figures/toy.pdf"):
            ours, first = (x / "results/report" / name for x in (folder, finished))
            assert (ours.read_bytes() == first.read_bytes()) == (seed == 2016)
