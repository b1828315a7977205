"""The work-precision figure: time against true error, a panel a problem."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from benchmarks.race.contests import HPAFEM, NGSOLVE, NGSOLVE_ESTIMATE, NGSOLVE_TOLD, SOLVE_BVP
from paper_figures import style

_CURVES = {
    HPAFEM: style.series(0),
    NGSOLVE: style.series(1),
    NGSOLVE_ESTIMATE: style.series(1) | {"linestyle": ":", "markerfacecolor": "white"},
    NGSOLVE_TOLD: style.series(3),
    SOLVE_BVP: style.series(2),
}
_STOPPED = "stopped short"


def draw(table: pd.DataFrame) -> Figure:
    """`table` has a row for each `Finish`."""
    problems = list(table.groupby("problem", sort=False))
    columns = min(3, len(problems))
    figure, panels = style.panels(columns, ceil(len(problems) / columns), height=2.1)
    handles = {}
    for axes, (problem, rows) in zip(panels, problems):
        for solver, look in _CURVES.items():
            own = rows[rows["solver"] == solver].sort_values("accuracy")
            is_short = own["error"] > own["accuracy"]
            if len(arrived := own[~is_short]):
                (handles[solver],) = axes.loglog(arrived["error"], arrived["seconds"], **look)
            if len(short := own[is_short]) and solver != NGSOLVE_ESTIMATE:
                cross = look | {"marker": "x", "linestyle": "none"}
                (handles[_STOPPED],) = axes.loglog(short["error"], short["seconds"], **cross)
        measure = "maximum error" if SOLVE_BVP in set(rows["solver"]) else "relative energy error"
        axes.set(title=style.literal(problem), xlabel=measure)
        low, high = np.log10([rows["seconds"].min() / 1.2, rows["seconds"].max() * 1.2])
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        axes.set_xlim(3 * rows[["accuracy", "error"]].to_numpy().max(), rows["error"].min() / 3)
        axes.xaxis.set_major_locator(LogLocator(numticks=5))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_minor_formatter(NullFormatter())
    for axes in panels[::columns]:
        axes.set_ylabel("seconds")
    for axes in panels[len(problems) :]:
        axes.remove()
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=3)
    return figure
