"""Corollary 3.1: the size of the near-best partition against the least."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.tree_curves import family_label

CAPTION = (
    "Left: the largest ratio of #D at tolerance ε to the least #D at bε, over all ε with #D ≥ 10. "
    "Right: #D against the least #D at the same tolerance, about which the corollary is silent."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["nearbest_ratio"].query("N >= 10")
    figure, (bound, equal) = style.panels(2, height=3.0)
    for index, (family, rows) in enumerate(table.groupby("family", sort=False)):
        look = style.series(index)
        worst = (rows["N"] / rows["least"]).groupby(rows["B"]).max()
        bound.plot(worst.index, worst, **look, label=family_label(family))
        points = rows.drop_duplicates(["N", "least_at_equal_error"])
        least = points["least_at_equal_error"]
        layer = 1.5 if family == "random" else 2
        equal.semilogx(least, points["N"] / least, **look, ms=2, ls="", zorder=layer)
    factors = sorted(set(table["B"]))
    bound.plot(factors, factors, **style.BOUND, label="bound $B$")
    bound.set(xlabel="$B$", ylabel=r"#$D$ / least #$D$ at $b\varepsilon$")
    equal.set(xlabel=r"least #$D$ at $\varepsilon$", ylabel=r"#$D$ / least #$D$ at $\varepsilon$")
    style.legend_below(figure, bound, columns=5)
    return figure
