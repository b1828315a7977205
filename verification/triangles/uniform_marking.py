"""What theta = 1 costs in 2D: every pass quadruples the space, whatever it gains."""

from contextlib import suppress

import numpy as np
import pandas as pd

from hpafem import catalogue
from hpafem.adapt.loop import hp_afem
from hpafem.adapt.paper.method import PaperMethod, paper_setting
from hpafem.adapt.paper.parameters import Parameters
from hpafem.adapt.paper.triangles import TriangleSetting
from hpafem.base.arrays import BoolArray
from hpafem.base.exceptions import ToleranceNotReached
from hpafem.bisection.partition import Partition
from hpafem.fem.galerkin import count_unknowns
from verification.framework import Case, Experiment, grid, schema


class _Counting(TriangleSetting):
    """Keeps the size of the largest space that REFINE has asked for, solved on or not."""

    unknowns = 0

    def refine(self, partition: Partition, marked: BoolArray, first: Partition) -> Partition:
        finer = super().refine(partition, marked, first)
        self.unknowns = max(self.unknowns, count_unknowns(finer, self.data.topology.is_dirichlet))
        return finer


def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    """The method with theta = 1 until it passes `max_dofs`, and with the default as far."""
    rows, steps = [], np.inf
    for theta in (1.0, Parameters().theta):
        setting = _Counting(paper_setting(catalogue.get(case["problem"]).problem, 1e-4).data)
        method, step = PaperMethod(setting, Parameters(theta=theta), case["max_dofs"]), 1
        with suppress(ToleranceNotReached):
            for _ in hp_afem(method):
                if step == steps:
                    break
                step += 1
        steps = step
        rows.append({"theta": theta, "step": step, "unknowns": setting.unknowns})
    return pd.DataFrame(rows)


UNIFORM_MARKING = Experiment(
    name="uniform_marking_2d",
    settings={"problems": schema.list_of(schema.text()), "max_dofs": schema.integer()},
    cases=lambda s: grid(problem=s["problems"], max_dofs=[s["max_dofs"]]),
    run=run,
    memory_mb=3000,
)


def notes(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return []
    sentences = []
    for problem, rows in table.groupby("problem", sort=False):
        uniform, default = rows.iloc[0], rows.iloc[1]
        sentences.append(
            f"On {problem} the method asks for {uniform['unknowns']:,} unknowns in step "
            f"{uniform['step']}, where θ = {default['theta']:g} has needed {default['unknowns']:,} "
            f"by step {default['step']}."
        )
    return [
        "The paper allows θ = 1, and bounds the passes but not their size. Each pass then "
        f"quadruples the space. {' '.join(sentences)} Spaces above {table['max_dofs'].max():,} "
        "unknowns are counted and not solved on."
    ]
