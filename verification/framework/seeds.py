"""Judge claims for several seeds, and say whether each verdict stays the same."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hpafem.base.exceptions import InputError
from verification.framework import config
from verification.framework.discovery import discover
from verification.framework.experiment import Case, Experiment, case_label
from verification.framework.plan import Plan, make_plan
from verification.framework.report import Judged, judge


def remembering(experiment: Experiment) -> Experiment:
    """The same experiment, except that a case that leaves its generator alone runs only once."""
    fixed: dict[str, pd.DataFrame] = {}

    def run(case: Case, rng: np.random.Generator) -> pd.DataFrame:
        if (label := case_label(case)) in fixed:
            return fixed[label]
        before = _state(rng)
        rows = experiment.run(case, rng)
        if _state(rng) == before:
            fixed[label] = rows
        return rows

    return replace(experiment, run=run)


def _state(rng: np.random.Generator) -> str:
    return repr((rng.bit_generator.state, rng.bit_generator.seed_seq))  # spawning changes the last


def judgements(plan: Plan, count: int) -> Iterator[Judged]:
    """Each of the plan's claims, for `count` seeds from the config's."""
    suite = discover()
    claims = [claim for claim in suite.claims.values() if claim.id in plan.entries]
    experiments = {x.name: remembering(x) for claim in claims for x in claim.experiments}
    for seed in range(plan.config["seed"], plan.config["seed"] + count):
        tables = {
            name: x.table((case for job in plan.jobs[name].values() for case in job), seed)
            for name, x in experiments.items()
        }
        yield from (judge(claim, tables) for claim in claims)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="*", metavar="CLAIM", help="ids; all claims if none")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--configfile", type=Path)
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be at least 1")
    files = [options.configfile] if options.configfile else []
    try:
        overrides = config.read(files[0]) if files else {}
        plan = make_plan(overrides | ({"only": options.claims} if options.claims else {}), files)
    except InputError as error:
        parser.error(str(error))
    found: dict[str, list[Judged]] = {}
    for judged in judgements(plan, options.seeds):
        found.setdefault(judged.claim.id, []).append(judged)
    steady = True
    for name, runs in found.items():
        verdicts = Counter(x.finding.verdict for x in runs)
        values = pd.Series([x.finding.measured for x in runs], dtype=float)
        tally = ", ".join(f"{count} × {verdict}" for verdict, count in verdicts.items())
        print(f"{name}: {tally}; measured {values.min():.4g} to {values.max():.4g}")
        steady &= len(verdicts) == 1 and runs[0].accepted
    return 0 if steady else 1


if __name__ == "__main__":
    sys.exit(main())
