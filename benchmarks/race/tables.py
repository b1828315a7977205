"""The race as tables: who won, the targets, and every run."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan, nan

from benchmarks.race.contests import (
    HPAFEM,
    NGSOLVE,
    NGSOLVE_ESTIMATE,
    NGSOLVE_TOLD,
    SOLVE_BVP,
    Finish,
)
from benchmarks.reporting import Target, markdown_table, number

# Closer times than this cannot be told apart.
_TIE = 1.1
# The most that hpafem may take of the time of a peer that stops by itself.
_SHARES = {
    ("l-shape", 1e-8): 0.07,
    ("nist-4-mild", 1e-6): 0.7,
    ("nist-9-mild", 1e-6): 1,
    ("smooth-square", 1e-8): 4,
    ("smooth-1d", 1e-9): 2,
}
_START_UP_SHARE = 1.5
_TITLES = {
    "l-shape": "L-shape",
    "smooth-square": "smooth",
    "nist-4-mild": "peak",
    "nist-9-mild": "wave front",
    "layer-square": "2D layer",
    "layer-1e-8": "1D layer",
    "smooth-1d": "1D smooth",
}
_PEERS = {NGSOLVE: "NGSolve", NGSOLVE_TOLD: NGSOLVE_TOLD, SOLVE_BVP: "`solve_bvp`"}


def outcomes(finishes: Sequence[Finish]) -> str:
    """hpafem beside each peer that stops at the same true error."""
    rows = [
        [
            *(f"`{own.problem}`", _power(own.accuracy), _PEERS[peer.solver]),
            *(_unknowns(own), _unknowns(peer), number(own.seconds), number(peer.seconds)),
            _outcome(own, peer),
        ]
        for own, peer in _pairs(finishes)
    ]
    header = ["problem", "accuracy", "peer", "unknowns", "peer's", "seconds", "peer's", "hpafem is"]
    return markdown_table(header, rows)


def short(finishes: Sequence[Finish]) -> str:
    """The README's table: every problem and peer, at the tightest accuracy."""
    rows = [
        [
            f"{_TITLES.get(own.problem, own.problem)}, {_power(own.accuracy)}",
            *(_PEERS[peer.solver], _unknowns(own), _unknowns(peer), f"{own.seconds:.2g}"),
            _outcome(own, peer),
        ]
        for own, peer in _pairs(finishes)
        if own.accuracy == min(one.accuracy for one in finishes if one.problem == own.problem)
    ]
    return markdown_table(["problem", "peer", "unknowns", "peer's", "seconds", "hpafem is"], rows)


def runs(finishes: Sequence[Finish]) -> str:
    """Every run, with its setting and its errors."""
    rows = [
        [
            *(one.problem, f"{one.accuracy:.0e}", one.solver, one.setting, f"{one.unknowns:,}"),
            "–" if isnan(one.estimate) else f"{one.estimate:.1e}",
            *(f"{one.error:.1e}", number(one.seconds)),
            "yes" if one.has_arrived else "**no**",
        ]
        for one in finishes
    ]
    header = ["problem", "accuracy", "solver", "setting", "unknowns", "bound or estimate"]
    return markdown_table([*header, "true error", "seconds", "arrived"], rows)


def targets(finishes: Sequence[Finish], starts: Mapping[str, float]) -> Iterator[Target]:
    """The project's targets, for those problems that were raced; `starts` are in seconds."""

    def fact(name: str, problem: str, accuracy: float, solver: str) -> float:
        found = _find(finishes, problem, accuracy, solver)
        return getattr(found, name) if found and found.has_arrived else nan

    def ratio(name: str, problem: str, accuracy: float, peer: str) -> float:
        return fact(name, problem, accuracy, HPAFEM) / fact(name, problem, accuracy, peer)

    raced = {(one.problem, one.accuracy) for one in finishes}
    for accuracy, most, share in ((1e-6, 9_000, 1.0), (1e-8, 21_000, 0.5)):
        if (case := ("l-shape", accuracy)) in raced:
            label = f"L-shape, {accuracy:.0e}"
            yield Target(f"{label}: unknowns", fact("unknowns", *case, HPAFEM), most)
            for peer in (NGSOLVE,) if case in _SHARES else (NGSOLVE, NGSOLVE_ESTIMATE):
                yield Target(f"{label}: time over {peer}", ratio("seconds", *case, peer), share)
    if (case := ("layer-1e-8", 1e-9)) in raced:
        fewer = 1 / ratio("unknowns", *case, SOLVE_BVP)
        yield Target("layer, 1e-09: solve_bvp's unknowns over hpafem's", fewer, 20, at_least=True)
        yield Target("layer, 1e-09: time over solve_bvp", ratio("seconds", *case, SOLVE_BVP), 1)
    for case, share in _SHARES.items():
        if case in raced:
            peer = SOLVE_BVP if _find(finishes, *case, SOLVE_BVP) else NGSOLVE_ESTIMATE
            label = f"{case[0]}, {case[1]:.0e}: time over {peer}"
            yield Target(label, ratio("seconds", *case, peer), share)
    if SOLVE_BVP in starts:
        share = starts[HPAFEM] / starts[SOLVE_BVP]
        yield Target("start-up: time over solve_bvp", share, _START_UP_SHARE)


def _find(finishes: Sequence[Finish], problem: str, accuracy: float, solver: str) -> Finish | None:
    same = (one for one in finishes if (one.problem, one.accuracy) == (problem, accuracy))
    return next((one for one in same if one.solver == solver), None)


def _pairs(finishes: Sequence[Finish]) -> Iterator[tuple[Finish, Finish]]:
    """hpafem and a peer; a solver with no run at all stands as one that did not arrive."""
    for case in dict.fromkeys((one.problem, one.accuracy) for one in finishes):
        raced = {one.solver for one in finishes if one.problem == case[0]}
        own, *peers = (
            _find(finishes, *case, solver) or Finish(*case, solver, "", 0, nan, nan, nan)
            for solver in (HPAFEM, *(peer for peer in _PEERS if peer in raced))
        )
        yield from ((own, peer) for peer in peers)


def _power(value: float) -> str:
    return f"{value:.0e}".replace("e-0", "e-")


def _factor(value: float) -> str:
    return number(float(f"{value:.2g}"))


def _unknowns(finish: Finish) -> str:
    return f"{finish.unknowns:,}" if finish.unknowns else "–"


def _outcome(own: Finish, peer: Finish) -> str:
    if not own.has_arrived:
        return "**short of the accuracy**"
    if not peer.has_arrived:
        ending = "" if isnan(peer.error) else f"; the peer was stopped at {_power(peer.error)}"
        return f"alone in arriving{ending}"
    if own.seconds > _TIE * peer.seconds:
        return f"**{_factor(own.seconds / peer.seconds)} times slower**"
    if peer.seconds > _TIE * own.seconds:
        return f"{_factor(peer.seconds / own.seconds)} times faster"
    return "level"
