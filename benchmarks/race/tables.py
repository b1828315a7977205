"""The race as tables: who won, the targets, and every run."""

from collections.abc import Iterator, Sequence
from math import isnan, nan

from benchmarks.race.contests import HPAFEM, NGSOLVE, NGSOLVE_ESTIMATE, SOLVE_BVP, Finish
from benchmarks.reporting import Target, markdown_table, number

# Closer times than this cannot be told apart.
_TIE = 1.1


def outcomes(finishes: Sequence[Finish]) -> str:
    """hpafem beside the peer that stops at the same true error."""
    rows = []
    for problem, accuracy in dict.fromkeys((one.problem, one.accuracy) for one in finishes):
        own = _find(finishes, problem, accuracy, HPAFEM)
        peer = _find(finishes, problem, accuracy, NGSOLVE, SOLVE_BVP)
        name = peer.solver.partition(",")[0] if peer else "–"
        counts = (f"{one.unknowns:,}" if one else "–" for one in (own, peer))
        times = (number(one.seconds) if one else "–" for one in (own, peer))
        rows.append([problem, f"{accuracy:.0e}", name, *counts, *times, _outcome(own, peer)])
    header = ["problem", "accuracy", "peer", "unknowns", "peer's", "seconds", "peer's", "hpafem is"]
    return markdown_table(header, rows)


def runs(finishes: Sequence[Finish]) -> str:
    """Every run, with its setting and its errors."""
    rows = [
        [
            *(one.problem, f"{one.accuracy:.0e}", one.solver, one.setting, f"{one.unknowns:,}"),
            "–" if isnan(one.estimate) else f"{one.estimate:.1e}",
            *(f"{one.error:.1e}", number(one.seconds)),
        ]
        for one in finishes
    ]
    header = ["problem", "accuracy", "solver", "setting", "unknowns", "bound or estimate"]
    return markdown_table([*header, "true error", "seconds"], rows)


def targets(finishes: Sequence[Finish]) -> Iterator[Target]:
    """The project's targets, for those problems that were raced."""

    def fact(name: str, problem: str, accuracy: float, solver: str) -> float:
        return getattr(_find(finishes, problem, accuracy, solver), name, nan)

    def ratio(name: str, problem: str, accuracy: float, peer: str) -> float:
        return fact(name, problem, accuracy, HPAFEM) / fact(name, problem, accuracy, peer)

    raced = {(one.problem, one.accuracy) for one in finishes}
    for accuracy, most, share in ((1e-6, 9_000, 1.0), (1e-8, 21_000, 0.5)):
        if (case := ("l-shape", accuracy)) in raced:
            label = f"L-shape, {accuracy:.0e}"
            yield Target(f"{label}: unknowns", fact("unknowns", *case, HPAFEM), most)
            for peer in (NGSOLVE, NGSOLVE_ESTIMATE):
                yield Target(f"{label}: time over {peer}", ratio("seconds", *case, peer), share)
    if (case := ("layer-1e-8", 1e-9)) in raced:
        fewer = 1 / ratio("unknowns", *case, SOLVE_BVP)
        yield Target("layer, 1e-09: solve_bvp's unknowns over hpafem's", fewer, 20, at_least=True)
        yield Target("layer, 1e-09: time over solve_bvp", ratio("seconds", *case, SOLVE_BVP), 1)


def _find(
    finishes: Sequence[Finish], problem: str, accuracy: float, *solvers: str
) -> Finish | None:
    same = (one for one in finishes if (one.problem, one.accuracy) == (problem, accuracy))
    return next((one for one in same if one.solver in solvers), None)


def _outcome(own: Finish | None, peer: Finish | None) -> str:
    if own is None or own.error > own.accuracy:
        return "**short of the accuracy**"
    if peer is None:
        return "alone in arriving"
    if own.seconds > _TIE * peer.seconds:
        return f"**{number(round(own.seconds / peer.seconds, 1))} times slower**"
    if peer.seconds > _TIE * own.seconds:
        return f"{number(round(peer.seconds / own.seconds, 1))} times faster"
    return "level"
