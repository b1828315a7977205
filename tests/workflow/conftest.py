"""A copy of the project whose only claim is a toy."""

import shutil

import pytest

from verification.framework.sources import ROOT

EXPERIMENT = """
import os, time
from pathlib import Path
import pandas as pd
from threadpoolctl import threadpool_info
from verification.framework import Experiment, grid, schema

def run(case, rng):
    assert case["size"] != 13, "an unlucky size"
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


@pytest.fixture(scope="session")
def suite(tmp_path_factory):
    root = tmp_path_factory.mktemp("suite")
    for folder in ("hpafem", "workflow", "verification/framework"):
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
