"""Example 1: the h-or-p rule and the near-best tree on the lacunary polynomial."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "Left: the relative error for the largest degree p; the near-best curve drops to zero. "
    "Right: the unknowns for an exact representation; an open marker means that the rule was "
    "stopped before it was exact."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["lacunary"]
    figure, (errors, counts) = style.panels(2, height=2.9)
    degrees = np.unique(table["p"])
    for index, (method, rows) in enumerate(table.groupby("method")):
        look = style.series(index)
        largest = rows[rows["p"] == degrees[-1]]
        errors.loglog(largest["N"], np.sqrt(largest["error"]), **look)
        last = rows.groupby("p").last()
        counts.loglog(last.index, last["N"], **look, ms=4.5, label=method)
        stopped = last[~last["exact"]]
        counts.loglog(stopped.index, stopped["N"], **look, ms=4.5, ls="", mfc="white")
    counts.loglog(degrees, degrees**2, **style.BOUND, label="$p^2$")
    counts.loglog(degrees, degrees, "k:", lw=0.9, label="$p$")
    counts.set_xticks(degrees, map(str, degrees))
    counts.set_xticks([], minor=True)
    errors.set(xlabel="#$D$", ylabel=rf"$\sqrt{{E/E_1}}$ for $p = {degrees[-1]}$")
    counts.set(xlabel="$p$", ylabel="#$D$")
    style.legend_below(figure, counts)
    return figure
