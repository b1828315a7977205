"""The error bound over the true error, against the width of the feature."""

from typing import Any

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The error bound over the true error, one mark for each random problem; crosses are solves "
    "that stopped at a limit. The claim is that none lies below the dashed line. Errors at "
    "rounding level are left out."
)


def draw(tables: style.Tables) -> Figure:
    rows = tables["narrow_features"]
    rows = rows[rows["true_error"] > 1e-12 * rows["energy_norm"]]
    rows = rows.assign(ratio=rows["error_bound"] / rows["true_error"])
    figure, panels = style.panels(columns=2, height=3.6)
    for dimension, axes in enumerate(panels, start=1):
        families = rows[rows["dimension"] == dimension].groupby("family")
        for index, (name, own) in enumerate(families):
            marks: dict[str, Any] = {"color": style.COLOURS[index], "ls": "", "rasterized": True}
            is_reached = own["outcome"] == "reached"
            reached, stopped = own[is_reached], own[~is_reached]
            label = str(name).partition(" ")[2]
            axes.plot(reached["width"], reached["ratio"], marker=".", label=label, **marks)
            axes.plot(stopped["width"], stopped["ratio"], marker="x", mew=0.5, **marks)
        axes.axhline(1, **style.BOUND)
        axes.set(title=f"{dimension}D", xlabel="width of the feature", xscale="log", yscale="log")
        if len(families):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, markerscale=2.5)
    panels[0].set_ylabel("bound / true error")
    return figure
