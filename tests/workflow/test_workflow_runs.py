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

EXPERIMENT = """
import os, time
from pathlib import Path
import pandas as pd
from threadpoolctl import threadpool_info
from verification.framework import Experiment, grid, schema

def run(case, rng):
    with open("calls", "a") as calls:
        print(case["size"], file=calls)
    while case["size"] == 3 and Path("hold").exists():
        time.sleep(0.05)
    threads = max(pool["num_threads"] for pool in threadpool_info())
    name = case["file"].read_text() if "file" in case else "plain"
    row = {"draw": rng.random(), "name": name, "threads": threads, "seconds": time.time()}
    return pd.DataFrame([row])

def cases(settings):
    return grid(size=settings["sizes"]) + grid(size=[0], file=settings["problem_files"])

TOY = Experiment("toy", {"sizes": schema.list_of(schema.integer())}, cases, run)
"""
CLAIM = """
from verification.framework import Claim, Finding, Group, Section, Table, Verdict
from verification.toy import TOY

def judge(tables):
    largest = tables["toy"]["size"].max()
    names = " ".join(tables["toy"]["name"])
    verdict = Verdict.HOLDS if largest <= 5 else Verdict.FAILS
    return Finding(verdict, largest, 5, summary=names, tables=[Table("Rows", tables["toy"])])

CLAIM = Claim(
    id="small", title="Small", group=Group.TREES, statement="n_i <= 5", source="Nowhere",
    criterion="At most 5.", quantity="size", experiments=[TOY], judge=judge, control=dict,
    control_description="None.", headline=True, figures=["toy"],
)
SECTION = Section(id="about", title="About", experiments=[TOY], compose=lambda _: ["A paragraph."])
"""
FIGURE = """
from paper_figures import style
CAPTION = "Draws."

def draw(tables):
    figure, (axes,) = style.panels()
    assert tables["toy"]["size"].max() < 9
    axes.plot(tables["toy"]["size"], tables["toy"]["draw"])
    return figure
"""
NAME = "<script>alert(1)</script>|x"


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    root = tmp_path_factory.mktemp("suite")
    for folder in ("workflow", "verification/framework"):
        shutil.copytree(ROOT / folder, root / folder)
    files = {
        "verification/toy.py": EXPERIMENT,
        "verification/small.py": CLAIM,
        "verification/framework/kernels.py": "call_kernels = kernel_digest = lambda: 'none'",
        "paper_figures/toy.py": FIGURE,
        "config/quick/toy.yaml": "toy: {sizes: [1, 2, 3]}",
        "mine/config.yaml": "problem_files: [problem.toml]",
        "mine/problem.toml": NAME,
    }
    packages = ("verification/__init__.py", "paper_figures/__init__.py")
    for name in (*packages, "paper_figures/style.py", "config/quick/general.yaml"):
        files[name] = (ROOT / name).read_text(encoding="utf-8")
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    return root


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
    (suite / "verification/small.py").write_text(CLAIM.replace("Nowhere", "Elsewhere"))
    output, calls = run(suite, folder, status=1)
    assert calls == [0, 9]
    assert "small: fails" in output and "figure toy could not be drawn" in output
    report = folder / "results" / "report"
    assert "Elsewhere" in (report / "index.html").read_text(encoding="utf-8")
    assert len(ElementTree.parse(report / "junit.xml").findall(".//failure")) == 2

    (suite / "config/quick/toy.yaml").write_text("toy: {sizes: [1, 2]}")
    assert run(suite, folder)[1] == []
    assert json.loads((report / "claims.json").read_bytes())[0]["measured"] == 2

    (suite / "verification/toy.py").write_text(EXPERIMENT + "# changed")
    assert run(suite, folder)[1] == [0, 1, 2]
