"""`python -m benchmarks.ablation`: what each rule of the fast method is worth on the catalogue.

Each rule is switched off in turn, through its constant in `Tuning`. Work is the sum of the unknowns
of all recorded solves, plus a charge for each, so the table does not depend on the clock.
"""

import argparse
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

import hpafem as hp
from benchmarks.reporting import markdown_table
from hpafem import catalogue
from hpafem.adapt.fast.tuning import TUNING

# A solve's fixed cost, in unknowns, and the limit on them.
_CHARGE, _MAX_DOFS = 500, 100_000
# Problems whose time goes on sampling, which no rule changes.
_LEFT_OUT = ("nist-7", "nist-9-steep", "nist-9-asymmetric", "nist-10", "nist-12")
SWITCHES: dict[str, dict[str, Any]] = {
    "a limit on the degree by the digits": {"spare_degrees": 99},
    "a first mesh foreseen from the load": {"forecast_doubt": 1e-30, "forecast_small": 0},
    "a lower aim for a small forecast": {"forecast_small": 0},
    "a last step beyond the target": {"overshoot": 1.0},
    "only the worst near by is bisected": {"worst_share": 0.0},
    "bisection for slow decay": {"slow_decay": inf},
    "two bisections far above the level": {"far_above": inf},
    "a degree more with a bisection": {"low_degree": 0},
    "flat elements bisected late": {"flat_degree": 0},
    "vertices where errors gather": {"gathering": 1e300},
    "vertices where top degrees peak": {"peaking": 1e300},
    "a limit on the levels added": {"level_growth": 999},
    "coarsening on the way": {"coarsen_from": 10**9},
    "higher degrees for merged elements": {"merged_degrees": 0, "few_elements": 0},
    "a cost for each element": {"element_cost": 0.0},
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""], help="rules with these words")
    words = parser.parse_args().only
    names = [name for name in catalogue.names() if not name.startswith(_LEFT_OUT)]
    base, rows = _costs(names, {}), []
    for rule, change in SWITCHES.items():
        if any(word in rule for word in words):
            row = [rule]
            for ratios in (_costs(names, change) / base).T:
                mean, worst = np.exp(np.log(ratios).mean()), ratios.argmax()
                row += [f"{mean:.2f}", f"{ratios[worst]:.2f} on `{names[worst]}`"]
            rows.append(row)
    print(markdown_table(["without", "work", "at worst", "unknowns", "at worst"], rows))


def _costs(names: list[str], change: dict[str, Any]) -> np.ndarray:
    """The work and the unknowns of the result; a tolerance that is missed counts as the limit."""
    usual, costs = dict(TUNING), []
    TUNING.update({dimension: replace(own, **change) for dimension, own in usual.items()})
    try:
        for entry in map(catalogue.get, names):
            try:
                u = hp.solve(entry.problem, entry.rtol, max_dofs=_MAX_DOFS, progress=False)
                costs.append(((u.history.ndofs + _CHARGE).sum(), u.ndofs))
            except hp.ToleranceNotReached:
                costs.append((10 * _MAX_DOFS, _MAX_DOFS))
    finally:
        TUNING.update(usual)
    return np.array(costs, float)


if __name__ == "__main__":
    main()
