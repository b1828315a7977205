"""`hpafem verify` on the toy suite: its options, and what it prints."""

import json
import logging
import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest

from hpafem.cli import main


def command(suite, *arguments, **variables):
    return {
        "args": [sys.executable, "-m", "hpafem", "verify", *arguments],
        "env": os.environ | {"PYTHONPATH": str(suite)} | variables,
    }


def verify(suite, cwd, *arguments, status=0, **variables):
    options = command(suite, *arguments, **variables)
    done = subprocess.run(**options, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def parsed(monkeypatch, tmp_path):
    """What Snakemake makes of the arguments that `hpafem verify out ...` would start it with."""
    from snakemake.cli import get_argument_parser, parse_config

    class Started(Exception):
        pass

    def start(words, **options):
        raise Started(words[words.index("snakemake") + 1 :])

    def parse(*arguments):
        with pytest.raises(Started) as started, monkeypatch.context() as patch:
            patch.setattr(subprocess, "Popen", start)
            main(["verify", "out", *arguments])
        options = get_argument_parser().parse_args(started.value.args[0])
        options.config = parse_config(options.config)
        return options

    monkeypatch.chdir(tmp_path)
    return parse


@pytest.mark.parametrize(
    "words",
    ["-C only=x", "-Conly=x", "-nC only=x", "--config=only=x", "--config only=x --config seed=1"],
)
def test_every_spelling_of_config_joins_ours(parsed, words):
    config = parsed("--full", *words.split()).config
    assert config.items() >= {"only": "x", "sweep": "full", "results": "."}.items()


@pytest.mark.parametrize(
    "words", ["--profile=slurm", "--prof slurm", "--jobname slurm --prof=slurm"]
)
def test_every_spelling_of_the_slurm_profile_is_the_shipped_one(parsed, monkeypatch, words):
    from snakemake.cli import get_argument_parser

    # The profile's options exist only with the plugin, which the tests do without.
    with suppress(ImportError):
        from hpafem.commands import snakemake_line

        monkeypatch.setattr(snakemake_line, "find_spec", lambda name: True)
        monkeypatch.setattr(snakemake_line, "get_argument_parser", lambda _: get_argument_parser())
    Path("slurm").mkdir()
    options = parsed(*words.split())
    assert "executor: slurm" in Path(*options.profile, "config.yaml").read_text()
    assert "/" not in options.jobname


def test_paths_in_options_start_from_the_callers_folder(parsed, tmp_path):
    for name in "abc":
        Path(name).write_text("seed: 1")
    options = parsed("--configfile", "a", "--configfiles", "b", "c", "--archive", "all.tar")
    assert [Path(name) for name in options.configfile] == [tmp_path / name for name in "abc"]
    assert options.archive == tmp_path / "all.tar"


def test_all_cores_are_only_a_default(parsed):
    assert parsed().cores == parsed("-c", "all").cores
    assert parsed("-c", "99").cores == 99 and parsed("-j", "1").cores is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--nonsense", "--nonsense"), ("-C only", "key=value"), ("--profile absent", "'absent'")],
)
def test_a_bad_option_is_one_line(tmp_path, capfd, words, cause):
    assert main(["verify", str(tmp_path / "out"), "--dry-run", *words.split()]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


def test_windows_is_refused_in_one_line(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["verify", str(tmp_path), "--version"]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "needs Linux or macOS" in line


def test_a_snakemake_that_does_not_load_is_one_line(suite, tmp_path):
    (tmp_path / "immutables.py").write_text("raise ImportError('no immutables')")
    path = os.pathsep.join([str(suite), str(tmp_path)])
    (line,) = verify(suite, tmp_path, "out", status=2, PYTHONPATH=path).stderr.splitlines()
    assert "needs Snakemake" in line and "no immutables" in line


def test_the_folder_may_be_called_default(suite, tmp_path):
    (tmp_path / "default").mkdir()
    assert "run_toy" in verify(suite, tmp_path, "default", "--dry-run").stdout


def test_files_in_the_config_start_from_the_callers_folder(suite, tmp_path):
    (tmp_path / "é.toml").write_text("mine")
    path = os.path.relpath(suite, tmp_path)
    verify(suite, tmp_path, "out", "--config", "problem_files=[é.toml]", PYTHONPATH=path)
    assert "mine" in json.loads((tmp_path / "out/report/claims.json").read_bytes())[0]["summary"]


def test_tmpdir_may_be_long(suite, tmp_path):
    (long := tmp_path / ("t" * 100)).mkdir()
    verify(suite, tmp_path, "out", TMPDIR=str(long))
    assert (tmp_path / "out/report/index.html").is_file()


def test_a_run_prints_progress_the_verdicts_and_the_path(suite, tmp_path):
    """With the Makefile's arguments."""
    done = verify(suite, tmp_path, ".", "--results-from-config", "--", "-C", "results=there")
    assert done.stdout == f"holds  Small\nThe report is {tmp_path}/there/report/index.html\n"
    assert re.fullmatch(r"(verifying: \d/8 jobs, [\d:]+\n)+", done.stderr)
    (log,) = tmp_path.glob("there/logs/snakemake/*.log")
    assert "rule run_toy" in log.read_text()


def test_a_terminal_gets_one_bar_and_a_failed_claim_its_cause(suite, tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    options = command(suite, "out", "--config", "toy={sizes: [6]}")
    process = subprocess.Popen(**options, cwd=tmp_path, stdout=theirs, stderr=theirs)
    os.close(theirs)
    output = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            output += chunk
    assert process.wait() == 1
    first, path, cause, last = output.decode().removesuffix("\r\n").split("\r\n")
    assert re.search(r"verifying +\d+%\|.*\| \d/6 jobs", first) and first.endswith("\rfails  Small")
    assert path.endswith("out/report/index.html") and cause.startswith("small: fails (expected")
    assert Path(last.partition("its log is ")[2]).is_file()


@pytest.mark.parametrize(
    ("setting", "cause"), [("toy={sizes: [13]}", "an unlucky size"), ("sead=1", "key 'sead'")]
)
def test_a_failure_shows_its_cause_and_the_log_but_no_verdict(suite, tmp_path, setting, cause):
    done = verify(suite, tmp_path, "out", "--config", setting, status=1)
    *lines, last = done.stderr.splitlines()
    assert done.stdout == "" and len(lines) < 20 and cause in "".join(lines)
    assert cause in Path(last.partition("failed; its log is ")[2]).read_text()


def test_a_job_that_could_not_be_submitted_has_the_executors_message(tmp_path, monkeypatch):
    from verification.framework import events

    monkeypatch.setattr(events, "_FILE", tmp_path / "events")
    job = {"rule_name": "warm_up", "rule_msg": "No sbatch.", "log": [tmp_path / "absent.log"]}
    events.Relay().emit(logging.makeLogRecord({"event": "job_error", **job}))
    told = json.loads((tmp_path / "events").read_bytes())
    assert told == {"cause": "The job warm_up failed. No sbatch."}
