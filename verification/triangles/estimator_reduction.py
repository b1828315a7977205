"""Propositions 5.3 and 2.2: REFINE halves the marked indicators, and the total error contracts."""

from verification.bugs import reduce as bugs
from verification.framework import Claim, Controls, Finding, Group, Table, Tables, Verdict, grid
from verification.triangles.contraction import GAMMA
from verification.triangles.reduce_runs import REDUCE_RUNS, trusted
from verification.verdicts import at_least, at_most

ROUNDING = 1e-6


def judge(tables: Tables) -> Finding:
    passes = trusted(tables["reduce_runs_2d"]).query("`pass` > 0")
    if passes.empty:
        return Finding(Verdict.INCONCLUSIVE, summary="No reference was accurate enough.")
    calls = passes.groupby(["case", "p"])
    columns = {
        "marked_ratio": "marked indicators",
        "unmarked_ratio": "other indicators",
        "growth": "triangles",
        "contraction": "total error²",
    }
    worst = passes[list(columns)].max()
    share = (passes["marked_share"] / passes["theta"]).min(skipna=False)
    contraction = (passes["contraction"] / passes["promised"]).max(skipna=False)
    unmet = [
        *at_most("Factor on the marked indicators", worst["marked_ratio"], GAMMA + ROUNDING),
        *at_most("Factor on the other indicators", worst["unmarked_ratio"], 1 + ROUNDING),
        *at_least("Marked share / θ", share, 1 - ROUNDING),
        *at_most("Factor on the number of triangles", worst["growth"], 4),
        *at_most("Factor on the total error² / the promised one", contraction, 1),
    ]
    overview = passes.groupby("problem", sort=False)[list(columns)].max().rename(columns=columns)
    return Finding(
        Verdict.FAILS if unmet else Verdict.HOLDS,
        unmet=unmet,
        measured=worst["marked_ratio"],
        bound=GAMMA,
        range_tried=f"{len(passes)} passes of {len(calls)} calls, p up to {passes['p'].max()}",
        summary=f"REFINE multiplies the marked squared indicators by "
        f"{passes['marked_ratio'].min():.3f} to {worst['marked_ratio']:.3f}. A pass multiplies the "
        f"squared total error by at most {worst['contraction']:.3f}, where the paper promises "
        f"{passes['promised'].min():.4f} at best.",
        notes=[
            "Interior residuals fall by 1/4 and jumps by 1/2, so γ = 1/2 is approached where "
            "jumps dominate.",
            "The paper gives no values for r and R. Each call uses the best ones that its own "
            "iterates allow, which makes the promised factor as small as it can be.",
            "The estimator in the total error is squared, as in section 2.4.",
        ],
        tables=[Table("The largest factor in one pass.", overview.reset_index())],
    )


_SMALL_CASES = grid(problem=["L-shape"], pattern=["uniform"], theta=[0.8], degrees=[[1]], rho=[0.3])

CLAIM = Claim(
    id="estimator-reduction",
    title="Estimator reduction and contraction",
    group=Group.TWO_D,
    order=4,
    statement="Splitting the marked triangles into their four grandchildren reduces their squared "
    "indicators by γ = 1/2 and raises no others; so each pass contracts the total error.",
    source="Propositions 5.3 and 2.2",
    criterion="In every pass, up to rounding, the marked squared indicators hold the share θ and "
    "fall to half or less, and the others do not rise; the triangles multiply by at most 4; and "
    "the squared total error falls by the factor of Proposition 2.2 or more.",
    quantity="largest factor on the marked indicators",
    experiments=[REDUCE_RUNS],
    judge=judge,
    controls=[
        Controls(
            cases={"reduce_runs_2d": _SMALL_CASES},
            catches=[
                bugs.BISECTS_ONCE,
                bugs.BISECTS_THRICE,
                bugs.MARKS_UNSORTED,
                bugs.MARKS_COMPLEMENT,
            ],
        )
    ],
    figures=["estimator_reduction"],
)
