"""The error bound over the true error."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from paper_figures import style

CAPTION = (
    "The error bound over the true error, one mark for each solution returned. The claim is that "
    "all lie between the dashed lines. Errors at rounding level are left out."
)


def draw(tables: style.Tables) -> Figure:
    rows = tables["catalogue_solves"]
    rows = rows.assign(
        relative=rows["true_error"] / rows["energy_norm"],
        ratio=rows["error_bound"] / rows["true_error"],
    )
    rows = rows[(rows["outcome"] == "reached") & (rows["relative"] > 1e-12)]
    is_nist = rows["problem"].str.startswith("nist-")
    families = {
        "1D": rows["dimension"] == 1,
        "2D": (rows["dimension"] == 2) & ~is_nist,
        "2D, NIST set": is_nist,
    }
    figure, (axes,) = style.panels(height=3.0)
    for index, (label, chosen) in enumerate(families.items()):
        marks = style.series(index) | {"linestyle": "", "fillstyle": "none", "markersize": 4}
        axes.semilogx(rows["relative"][chosen], rows["ratio"][chosen], label=label, **marks)
    for limit in (1, 2):
        axes.axhline(limit, **style.BOUND, zorder=1.8)
    if (rows["ratio"] > 4).any():
        axes.set_yscale("log", base=2)
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.set(xlabel="true error / energy norm", ylabel="bound / true error")
    figure.legend(loc="outside upper center", ncols=3)
    return figure
