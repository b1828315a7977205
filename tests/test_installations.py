"""The package where users install it: read-only, with a damaged cache, beside other threads."""

import os
import shutil
import subprocess
import sys
import threading
import tomllib
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from threadpoolctl import threadpool_info

import hpafem as hp

ROOT = Path(hp.__file__).parents[1]
STORED = Path(__file__).parent / "data" / "solutions" / "power-v1.npz"
# Copying a solution calls two small compiled kernels.
PROGRAM = f"import copy, hpafem; print(copy.copy(hpafem.load({str(STORED)!r})).ndofs)"


def run(folder, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (done.stdout.strip(), done.stderr) == (str(hp.load(STORED).ndofs), "")


def test_no_folder_is_writable(tmp_path):
    # Files stand where the folders would go, which stops root too.
    shutil.copytree(ROOT / "hpafem", tmp_path / "hpafem", ignore=shutil.ignore_patterns("__pyc*"))
    for package in (tmp_path / "hpafem").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    run(tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home), PYTHONPATH=str(tmp_path))


@pytest.mark.parametrize(("suffix", "kept"), [(".nbi", 0), (".nbc", 100)])
def test_a_damaged_cache_is_rebuilt(tmp_path, suffix, kept):
    run(ROOT, NUMBA_CACHE_DIR=str(tmp_path))
    files = list(tmp_path.rglob(f"*{suffix}"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:kept])
    run(ROOT, NUMBA_CACHE_DIR=str(tmp_path))
    assert all(file.stat().st_size > kept for file in files)


def test_overlapping_solves_give_the_blas_threads_back():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def solver(entered, proceed):
        def source(x):
            if threading.current_thread() is not threading.main_thread():
                entered.set()
                proceed.wait(60)
            return np.asarray(x)

        problem = hp.Problem(hp.Mesh.interval(), source)
        return threading.Thread(target=hp.solve, args=(problem,))

    hp.solve(hp.Problem(hp.Mesh.interval(), 1))
    before = counts()
    if before == {1}:
        pytest.skip("BLAS has only one thread here")
    first, second = solver(first_in, second_in), solver(second_in, first_out)
    first.start()
    first_in.wait(60)
    assert counts() == {1}
    second.start()
    first.join()
    first_out.set()
    second.join()
    assert counts() == before


def test_formulas_leave_the_warning_filters_alone(monkeypatch):
    # Swapping the filters, however briefly, is not safe beside another thread.
    with warnings.catch_warnings(action="error"), monkeypatch.context() as patch:
        patch.setattr(warnings, "catch_warnings", None)
        hp.Problem(hp.Mesh.interval(), "x>0.1and x<1")


@pytest.mark.parametrize("codec", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
def test_damage_is_named_whatever_the_codec(tmp_path, codec):
    path = tmp_path / "u.npz"
    with (
        zipfile.ZipFile(STORED) as old,
        zipfile.ZipFile(path, "w", codec) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name))
    assert hp.load(path).ndofs > 0
    good = path.read_bytes()
    for place in range(45, 200, 10):
        path.write_bytes(good[:place] + bytes(20 * [255]) + good[place + 20 :])
        with pytest.raises(hp.InputError, match="damaged"):
            hp.load(path)


def test_qdldl_without_factors_is_ruled_out():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (qdldl,) = (Requirement(line) for line in listed if line.startswith("qdldl"))
    assert "0.1.7" not in qdldl.specifier
