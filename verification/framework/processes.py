"""Running a task in a process of its own, with a log and a limit on its threads.

Jobs are forked from a server that has done the imports once, which saves each about two seconds.
"""

import atexit
import fcntl
import multiprocessing
import multiprocessing.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hpafem.base.exceptions import InputError
from verification.framework.guard import end_with_parent
from verification.framework.sources import ROOT

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# How the log of a task that succeeded ends.
LAST_LINE = "processor seconds"
_LOG_LINES_SHOWN = 12
# A socket's path has at most 103 bytes on macOS, and multiprocessing adds 32 to the folder's.
_LONGEST_SOCKET_FOLDER = 103 - 32
_CONTEXT = multiprocessing.get_context("forkserver")
# Starting a process polls all the others, and two threads must not read the same exit code.
_POLLING = threading.Lock()


def prepare_jobs(preload: bool) -> None:
    """Set what the server, and so each job, inherits; `preload` pays only for many jobs."""
    paths = [str(ROOT), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(paths))
    os.environ |= {"PYTHONSAFEPATH": "1", "PYTHONHASHSEED": "0", "MPLBACKEND": "agg"}
    os.environ |= dict.fromkeys(_THREAD_VARIABLES, "1")
    _CONTEXT.set_forkserver_preload(["verification.framework.preload"] if preload else [])
    _choose_socket_folder()


def _choose_socket_folder() -> None:
    """Put the server's socket where its path is short enough; other files still go to TMPDIR."""
    usual = tempfile.gettempdir()
    for folder in (usual, "/tmp", "/var/tmp"):
        if len(os.fsencode(folder)) <= _LONGEST_SOCKET_FOLDER and os.access(folder, os.W_OK):
            tempfile.tempdir = folder
            try:
                multiprocessing.util.get_temp_dir()  # made once, and remembered
            finally:
                tempfile.tempdir = usual
            return
    raise InputError(f"set TMPDIR to a folder of at most {_LONGEST_SOCKET_FOLDER} characters")


def use_private_compile_cache(shared: str) -> None:
    """Give this cluster job its own copy of the warm cache, so that no two jobs write to one."""
    private = tempfile.mkdtemp(prefix="hpafem-numba-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    if Path(shared).is_dir():
        shutil.copytree(shared, private, dirs_exist_ok=True)
    os.environ["NUMBA_CACHE_DIR"] = private


def lock_folder(folder: str) -> None:
    """Refuse a second run. Unlike Snakemake's lock, this one dies with a killed process."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    descriptor = os.open(Path(folder, ".lock"), os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is writing to {Path(folder).absolute()}") from None
    except OSError:
        pass  # Some cluster file systems have no locks; every output is written atomically.


def run_task(task: Callable[..., None], *arguments: Any, log: object, threads: int = 1) -> None:
    """Call `task(*arguments)` in a new process whose output goes to the file `log`."""
    process = _CONTEXT.Process(target=_work, args=(task, arguments, str(log), threads))
    with _POLLING:
        process.start()
    wait([process.sentinel])
    with _POLLING:
        process.join()
        status = process.exitcode
    if status != 0:
        with open(str(log), "a") as file:
            print(f"exit status {status}", file=file)
        raise ChildProcessError(f"The end of {log}:\n{log_ending(Path(str(log)))}")


def log_ending(log: Path) -> str:
    return "\n".join(log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:])


def _work(task: Callable[..., None], arguments: tuple[Any, ...], log: str, threads: int) -> None:
    with open(log, "w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    end_with_parent()
    try:
        with threadpool_limits(threads):
            task(*arguments)
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"{LAST_LINE}: {sum(os.times()[:4]):.2f}")
