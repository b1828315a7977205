"""What the conforming closure costs, in triangles and in unknowns."""

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "Left: triangles after the closure over triangles before it, for the paper's example, a chain "
    "of bisections towards a point, random bisections, and the steps of the method (grey). Right: "
    "the same for #D, smoothing included in the method's steps; only the example grows."
)


def draw(tables: style.Tables) -> Figure:
    table = tables["closure"]
    figure, (triangles, sizes) = style.panels(2, height=2.9)
    steps = tables["paper_meshes_2d"].groupby(["stage", "problem", "step"])["d"]
    counts, sums = steps.size(), steps.sum()
    for axes, column, in_runs in (
        (triangles, "triangle_ratio", counts["closed"] / counts["near-best"]),
        (sizes, "size_ratio", sums["smoothed"] / sums["near-best"]),
    ):
        axes.plot(counts["near-best"], in_runs, ".", color="#999999", label="steps of the method")
        for index, (family, rows) in enumerate(table.groupby("family", sort=False)):
            axes.plot(rows["triangles"], rows[column], label=family, **style.series(index))
        axes.set(xscale="log", xlabel="triangles $n$ before the closure")
    example = table[table["family"] == "example"]
    slope = (example["triangles"] / example["triangles"].iloc[-1]) ** 0.5
    line = 1.6 * example["size_ratio"].iloc[-1] * slope
    sizes.plot(example["triangles"], line, label=r"order $\sqrt{n}$", **style.BOUND)
    triangles.set(ylabel="ratio of triangles", ylim=(0, None))
    sizes.set(ylabel=r"$\#\mathcal{C}(\mathcal{D})\,/\,\#\mathcal{D}$", yscale="log")
    figure.legend(*sizes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
