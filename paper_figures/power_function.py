"""Example 2: convergence and degrees for the power function."""

import numpy as np
from matplotlib.figure import Figure

from paper_figures import style

CAPTION = (
    "Left: the H¹ error of the near-best tree for x^α, the exact optimum, and in dashes the a "
    "priori meshes. Right: the degrees of the last tree against the size of the element; a marker "
    "shows the element at 0."
)


def draw(tables: style.Tables) -> Figure:
    figure, (errors, degrees) = style.panels(2, height=2.9)
    for index, (alpha, rows) in enumerate(tables["power_function"].groupby("alpha")):
        look = style.series(index)
        history, elements = (rows[rows["kind"] == kind] for kind in ("history", "element"))
        roots = np.sqrt(history["N"])
        label = rf"$\alpha = {alpha}$"
        errors.semilogy(roots, history["error"], color=look["color"], lw=1.6, label=label)
        (optimum,) = errors.semilogy(roots, history["best"], "k:", lw=0.9)
        graded = rows[rows["kind"] == "a priori"]
        errors.semilogy(np.sqrt(graded["N"]), graded["error"], "--", color=look["color"], lw=0.8)
        origin, away = elements.iloc[:1], elements.iloc[1:]
        degrees.step(-away["level"], away["degree"], where="mid", color=look["color"])
        degrees.plot(-origin["level"], origin["degree"], **look, ms=5)
    optimum.set_label("optimum")
    errors.set(xlabel=r"$\sqrt{N}$", ylabel=r"$\sqrt{E_N}$")
    degrees.set(xlabel=r"$\log_2 h$", ylabel="degree", ylim=(0, None))
    style.legend_below(figure, errors, columns=5)
    return figure
