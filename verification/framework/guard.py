"""Running a computation that may run away, in a forked process with limits on time and memory."""

import math
import multiprocessing
import os
import pickle
import resource
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")


class Runaway(Exception):
    """A run passed a limit. An experiment may raise it too, on a count of unknowns or steps."""


def guarded(compute: Callable[[], Result], seconds: float, memory_mb: int) -> Result:
    """`compute()`, or `Runaway` once it has used this processor time or this much more memory.

    What it changes in the process is lost, and what it raises is raised here.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(compute, seconds, memory_mb, sender))
    process.start()
    sender.close()
    try:
        value, error = receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGPROF:
            raise Runaway(f"more than {seconds:g} processor seconds") from None
        raise ChildProcessError(f"the run ended with exit status {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()
    if error is not None:
        raise error
    result: Result = value
    return result


def end_with_parent() -> None:
    """Let this process end when the one that started it does, even if that is killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(compute: Callable[[], Any], seconds: float, memory_mb: int, sender: Connection) -> None:
    end_with_parent()
    _limit_memory(memory_mb)
    # The default action ends the process, inside compiled code too.
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        sender.send((compute(), None))
    except MemoryError:
        sender.send((None, Runaway(f"more than {memory_mb:,} MB")))
    except Exception as error:
        error.add_note(traceback.format_exc().rstrip())
        sender.send((None, _portable(error)))


def _portable(error: Exception) -> Exception:
    """The error itself if it survives pickling, and else its text."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError("\n".join([repr(error), *error.__notes__]))
    return error


def _limit_memory(memory_mb: int) -> None:
    with suppress(OSError):  # only Linux has this file, and enforces the limit
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        allowed = math.inf if soft == resource.RLIM_INFINITY else soft
        resource.setrlimit(resource.RLIMIT_AS, (int(min(used + memory_mb * 2**20, allowed)), hard))
