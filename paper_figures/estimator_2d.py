"""The constants of the residual estimator against the degree."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.triangle_axes import degree_axis

CAPTION = (
    "Lines are suprema over all data on a coarse partition, with uniform (solid) and mixed "
    "(dotted) degrees; grey dots are the Galerkin solutions met in REDUCE, on its own meshes. "
    "Left: reliability. Middle: the same over the loads without interior residual. Right: "
    "efficiency, beside the order p²."
)


def draw(tables: style.Tables) -> Figure:
    constants, runs = tables["estimator_constants_2d"], tables["reduce_runs_2d"]
    figure, (reliability, jumps, efficiency) = style.panels(3, height=2.9)
    ratio = (runs["error"] / runs["estimator"]) ** 2
    for axes, values in ((reliability, ratio), (efficiency, 1 / ratio)):
        axes.plot(runs["p"], values, ".", color="#aaaaaa", label="passes of REDUCE")
    columns = {"reliability": reliability, "jump_reliability": jumps, "efficiency": efficiency}
    for column, axes in columns.items():
        for index, (domain, of_domain) in enumerate(constants.groupby("domain", sort=False)):
            for pattern, rows in of_domain.groupby("pattern", sort=False):
                line, label = ("-", domain) if pattern == "uniform" else (":", None)
                axes.plot(rows["p"], rows[column], line, label=label, **style.series(index))
        degree_axis(axes, constants["p"])
    jumps.set(ylabel="error$^2$ / jumps$^2$", ylim=(0, None))
    degrees = constants["p"].drop_duplicates().nlargest(4)
    line = 2.5 * constants["efficiency"].max() * (degrees / degrees.max()) ** 2
    efficiency.plot(degrees, line, label="order $p^2$", **style.BOUND)
    reliability.set(ylabel="error$^2$ / estimator$^2$", ylim=(0, None))
    efficiency.set(ylabel="estimator$^2$ / error$^2$", yscale="log")
    figure.legend(*efficiency.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
