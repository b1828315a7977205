"""What REDUCE has reached when the estimator stops it."""

from matplotlib.figure import Figure

from paper_figures import style
from paper_figures.loop_curves import panel_legend

CAPTION = (
    "Left: the true reduction over ρ in each call that the rule ends above rounding level; none "
    "may pass the dashed line. Right: the reduction of the error against that of the estimator, "
    "after each pass; on the dashed line C = 1 would be exact."
)


def draw(tables: style.Tables) -> Figure:
    figure, (left, right) = style.panels(2, height=3.5)
    calls = tables["stopping_rule"].query("asked > 100 * call_doubt and not at_rounding")
    for index, (problem, rows) in enumerate(calls.groupby("problem", sort=False)):
        marks = style.series(index) | {"linestyle": "", "label": style.literal(problem)}
        left.semilogy(
            rows["passes"], (rows["reached"] + rows["call_doubt"]) / rows["asked"], **marks
        )
    left.axhline(1, **style.BOUND)
    left.locator_params(axis="x", integer=True)
    left.set(title="1D", xlabel="passes", ylabel=r"true reduction / $\rho$")
    decay = tables["estimator_decay"]
    for index, (p, rows) in enumerate(decay.groupby("p")):
        marks = style.series(index) | {"linestyle": "", "label": f"$p = {p}$"}
        right.loglog(rows["estimator_share"], rows["error_share"], **marks)
    ends = [decay["estimator_share"].min(), 1]
    right.plot(ends, ends, **style.BOUND)
    right.set(title="2D", xlabel=r"$\eta_i\,/\,\eta_0$", ylabel=r"$|u - u_i|\,/\,|u - u_0|$")
    panel_legend(left)
    panel_legend(right, 4)
    return figure
