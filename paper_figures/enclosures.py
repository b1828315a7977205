"""Where the true value lies in its interval, against the interval's width."""

from typing import Any

from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "The distance from the midpoint to the true value over the half-width, one mark for each "
    "random quantity; crosses are intervals wider than asked. The claim is that none lies above "
    "the dashed line. Ratios below 1e-6 are drawn there, and intervals as narrow as the rounding "
    "of the true value are left out."
)
_LEAST = 1e-6


def draw(tables: style.Tables) -> Figure:
    rows = tables["enclosures"]
    half_width = (rows["upper"] - rows["lower"]) / 2
    error = abs((rows["lower"] - rows["true"]) + (rows["upper"] - rows["true"])) / 2
    rows = rows.assign(
        width=half_width / abs(rows["true"]), ratio=(error / half_width).clip(lower=_LEAST)
    )
    # A true value that is 0 but for rounding has no relative width.
    rows = rows[half_width.clip(upper=abs(rows["true"])) > 10 * rows["uncertainty"]]
    figure, panels = style.panels(columns=2, height=3.2)
    for dimension, axes in enumerate(panels, start=1):
        for index, kind in enumerate(sorted(set(rows["kind"]))):
            own = rows[(rows["dimension"] == dimension) & (rows["kind"] == kind)]
            reached, wide = own[own["is_reached"]], own[~own["is_reached"]]
            marks: dict[str, Any] = style.series(index) | {"ls": "", "rasterized": True}
            axes.plot(reached["width"], reached["ratio"], label=kind, ms=2.2, mew=0, **marks)
            marks["marker"] = "x"
            axes.plot(wide["width"], wide["ratio"], mew=0.5, **marks)
        axes.axhline(1, **style.BOUND)
        axes.set(title=f"{dimension}D", xlabel="half-width / |true|", xscale="log", yscale="log")
        axes.set_ylim(bottom=_LEAST / 2)
    panels[0].set_ylabel("|midpoint − true| / half-width")
    style.legend_below(figure, panels[0], columns=5)
    return figure
