"""The panels that the figures of Theorems 3.1 and 3.2 share."""

import pandas as pd
from matplotlib.figure import Figure

from paper_figures import style

_DRAWN = ("random", "searched")


def family_label(family: object) -> str:
    name = str(family)
    return f"$x^{{{name[2:]}}}$" if name.startswith("x^") else name


def draw_bound(table: pd.DataFrame) -> Figure:
    """The error beside the optimum, and its ratio to the theorem's bound."""
    figure, (errors, ratios) = style.panels(2, height=3.0)
    drawn = table["family"].isin(_DRAWN)
    for index, (family, rows) in enumerate(table[~drawn].groupby("family", sort=False)):
        colour, first = style.series(index)["color"], rows["error"].iloc[0]
        errors.loglog(rows["N"], rows["error"] / first, color=colour)
        errors.loglog(rows["N"], rows["best"] / first, color=colour, linestyle=":")
        ratios.semilogx(rows["N"], rows["upper_ratio"], color=colour, label=family_label(family))
    if drawn.any():
        worst = table[drawn].groupby("N")["upper_ratio"].max()
        ratios.semilogx(worst.index, worst, "o", color="#555555", ms=2, label="worst random tree")
    ratios.axhline(1, **style.BOUND, label="bound")
    errors.set(xlabel="$N$", ylabel=r"$E_N/E_1$ (solid), $\sigma_N/E_1$ (dotted)", ylim=(1e-8, 2))
    ratios.set(xlabel="$N$", ylabel=r"largest $E_N$ / bound over $n \geq N/2$", ylim=(0, None))
    style.legend_below(figure, ratios, columns=5)
    return figure
