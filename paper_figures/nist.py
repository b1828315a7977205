"""Error against unknowns on the NIST problems."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The relative energy error of the solution for each tolerance, against its unknowns N. Left: "
    "the corners of no. 2, where a straight line is decay like exp(−c N^{1/3}). Right: the other "
    "problems. The bound stands in, with a hollow mark, where the true error is not known."
)


def draw(tables: style.Tables) -> Figure:
    rows = tables["catalogue_solves"]
    rows = rows[rows["problem"].str.startswith("nist-") & (rows["ndofs"] > 0)]
    rows = rows.assign(error=rows["true_error"].fillna(rows["error_bound"]) / rows["energy_norm"])
    is_corner = rows["problem"].str.startswith("nist-2-")
    figure, (left, right) = style.panels(2, height=3.7)
    for axes, chosen, power in ((left, is_corner, 1 / 3), (right, ~is_corner, 1)):
        for index, (name, solves) in enumerate(rows[chosen].groupby("problem", sort=False)):
            solves = solves.sort_values("ndofs")
            line = style.series(index) | {"linestyle": "-" if index < len(style.COLOURS) else ":"}
            sizes, unknown = solves["ndofs"] ** power, solves["true_error"].isna()
            axes.semilogy(sizes, solves["error"], label=str(name).removeprefix("nist-"), **line)
            hollow = line | {"linestyle": "", "markerfacecolor": "white", "markersize": 4.5}
            axes.semilogy(sizes[unknown], solves["error"][unknown], **hollow)
        if chosen.any():
            columns = 3 if axes is right else 2
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, columnspacing=1)
    left.set(xlabel="$N^{1/3}$", ylabel="relative error")
    right.set(xlabel="$N$", xscale="log")
    return figure
