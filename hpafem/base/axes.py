"""The matplotlib axes that a plot goes into. Importing this loads matplotlib."""

from matplotlib.axes import Axes

from hpafem.base.arrays import FloatArray
from hpafem.base.exceptions import InputError

# A domain more slender than this would be a line at true scale.
_MAX_ASPECT = 20
_MARGIN = 0.02


def axes(given: Axes | None) -> Axes:
    """The user's, or those of a new figure."""
    if isinstance(given, Axes):
        return given
    if given is not None:
        raise InputError(f"ax must be one matplotlib Axes, not {type(given).__name__}")
    # Through pyplot, so that plt.show() and notebooks show the figure.
    from matplotlib import pyplot

    return pyplot.subplots(layout="compressed")[1]


def frame(ax: Axes, points: FloatArray) -> bool:
    """Show the plane points (n, 2). Returns whether a key goes better below them than beside."""
    low, high = points.min(axis=0), points.max(axis=0)
    width, height = extent = high - low
    xlim, ylim = zip(low - _MARGIN * extent, high + _MARGIN * extent)
    aspect = "equal" if extent.max() <= _MAX_ASPECT * extent.min() else "auto"
    ax.set(xlabel="$x$", ylabel="$y$", xlim=xlim, ylim=ylim, aspect=aspect)
    return bool(width > 2 * height)
