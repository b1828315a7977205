"""A user's strategy, run in a process of its own so that whatever it does ends that run only.

This guards against accidents. The file is trusted code, with all the rights of its user.
"""

import multiprocessing
import os
import random
import runpy
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from hpafem import InputError, strategies
from verification.league import entrants
from verification.league.match import Match, Outcome, Retired, Row
from verification.league.problems import entry

# A fork inherits the yardstick; elsewhere forking is unsafe, and the guest computes it again.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def guest_rows(match: Match, path: Path, wait_seconds: float, seed: int) -> Iterator[Row]:
    """As `Match.follow`. The clock runs only while the user's own code does."""
    receiver, sender = _CONTEXT.Pipe(duplex=False)
    process = _CONTEXT.Process(target=_host, args=(sender, match, match.max_dofs, path, seed))
    process.start()
    sender.close()
    try:
        kind = ""
        while kind != "finished":
            if not receiver.poll(wait_seconds if kind == "called" else None):
                raise Retired(Outcome.HUNG, f"no answer within {wait_seconds:g} s")
            kind, content = receiver.recv()
            if kind == "row":
                yield content
            elif kind == "retired":
                raise Retired(*content)
    except EOFError:
        process.join(5)
        raise Retired(Outcome.EXITED, f"the process ended with status {process.exitcode}") from None
    finally:
        process.kill()
        process.join()
        receiver.close()


def _host(sender: Connection, match: Match, max_dofs: int, path: Path, seed: int) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    sys.path.insert(0, str(path.parent))

    def guarded(failure: Outcome, call: Callable[..., Any], *arguments: Any) -> Any:
        sender.send(("called", None))
        try:
            return call(*arguments)
        except SystemExit as stop:
            raise Retired(Outcome.EXITED, f"it called sys.exit({stop.code!r})"[:200]) from None
        except BaseException as error:
            traceback.print_exc()
            raise Retired(failure, _describe(error, path)) from None
        finally:
            sys.stdout.flush()
            sender.send(("returned", None))

    try:
        strategy = guarded(Outcome.NO_IMPORT, _load, path)
        guest = strategies._Guest(strategy=lambda state: guarded(Outcome.RAISED, strategy, state))
        iterates = guest.iterates(entry(match.problem).problem, match.tolerance, max_dofs)
        for row in match.follow(entrants.refining(iterates, match.finisher())):
            sender.send(("row", row))
        sender.send(("finished", None))
    except Retired as retired:
        sender.send(("retired", retired.args))
    except InputError as error:
        stalled = isinstance(error, strategies._Stalled)
        sender.send(("retired", (Outcome.STALLED if stalled else Outcome.NONSENSE, str(error))))


def _load(path: Path) -> strategies.Strategy:
    strategy = runpy.run_path(str(path), run_name="strategy_file").get("strategy")
    if isinstance(strategy, type):
        strategy = strategy()
    if not callable(strategy):
        raise InputError("the file defines no function or class called 'strategy'")
    return strategy


def _describe(error: BaseException, path: Path) -> str:
    """One line, with the place in the user's file."""
    lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)]
    message = " ".join(str(error).replace(str(path), path.name).split())[:200]
    return f"{type(error).__name__}{f' in line {lines[-1]}' if lines else ''}: {message}"


def _end_with_the_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
