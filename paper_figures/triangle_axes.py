"""What the figures against the polynomial degree share."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator


def degree_axis(axes: Axes, degrees: pd.Series) -> None:
    """A logarithmic axis of p, with whole numbers as ticks."""
    ticks = [p for p in (1, 2, 4, 8, 12, 16, 24) if p <= degrees.max()]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [str(p) for p in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("degree $p$")
