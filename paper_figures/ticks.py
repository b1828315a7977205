"""Plain numbers on logarithmic axes that span few decades."""

from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter


def plain_ticks(axis: Axis, multiples: tuple[float, ...] = (1, 3)) -> None:
    """Label these multiples of each power of ten, and nothing else."""
    axis.set_major_locator(LogLocator(subs=multiples))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
