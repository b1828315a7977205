"""The content of the report: each claim judged, each section composed."""

import json
import traceback
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from verification.framework.claim import Claim, Finding, Section, Table, Verdict
from verification.framework.controls import control_fault
from verification.framework.discovery import discover
from verification.framework.experiment import Tables
from verification.framework.plan import Plan
from verification.framework.provenance import provenance
from verification.framework.storage import read_runaways, read_table, read_tables


@dataclass(frozen=True)
class Judged:
    claim: Claim
    finding: Finding

    @property
    def accepted(self) -> bool:
        return self.claim.accepts(self.finding.verdict)


@dataclass(frozen=True)
class Report:
    """`faults` are the figures and sections that could not be made, and the controls that failed.

    `controls` has the rows of each claim's `control_table`, and their `fault`.
    """

    claims: Sequence[Judged]
    sections: Mapping[Section, Sequence[str | Table]]
    captions: Mapping[str, str]
    faults: Sequence[str]
    provenance: Mapping[str, str]
    config: Mapping[str, Any]
    controls: Sequence[Mapping[str, Any]] = ()

    @property
    def failures(self) -> list[str]:
        """Why the run fails, a line a cause."""
        return [
            f"{x.claim.id}: {x.finding.verdict} (expected: {x.claim.expected}). {x.finding.summary}"
            for x in self.claims
            if not x.accepted
        ] + list(self.faults)

    @property
    def counts(self) -> dict[Verdict, int]:
        found = Counter(judged.finding.verdict for judged in self.claims)
        return {verdict: found[verdict] for verdict in Verdict if found[verdict]}

    @property
    def tally(self) -> str:
        counts = (f"{verdict}: {count}" for verdict, count in self.counts.items())
        return "; ".join([f"Claims judged: {len(self.claims)}", *counts]) + "."


def assemble(plan: Plan) -> Report:
    suite = discover()
    tables = read_tables(map(Path, plan.table_files()))
    drawn = {path.stem: json.loads(path.read_bytes()) for path in map(Path, plan.caption_files())}
    faults = [figure["failure"] for figure in drawn.values() if figure["failure"]]
    runaways = {path.stem: read_runaways(path) for path in map(Path, plan.table_files())}
    claims = [
        judge(claim, tables, [line for x in claim.experiments for line in runaways[x.name]])
        for claim in suite.claims.values()
        if claim.id in plan.entries
    ]
    trials = (read_table(Path(path)).itertuples(index=False) for path in plan.control_files())
    rows: list[Any] = list(chain(*trials))
    controls = [row._asdict() | {"fault": control_fault(row)} for row in rows]
    faults += dict.fromkeys(row["fault"] for row in controls if row["fault"])
    sections: dict[Section, Sequence[str | Table]] = {}
    for section in (x for x in suite.sections.values() if x.id in plan.entries):
        stopped = (line for x in section.experiments for line in runaways[x.name])
        faults += [f"section {section.id} is incomplete: {line}" for line in stopped]
        try:
            sections[section] = _compose(section, _own(section, tables))
        except Exception as error:
            traceback.print_exc()
            faults.append(f"section {section.id} could not be composed: {error!r}")
            sections[section] = faults[-1:]
    unused = suite.experiments.keys() - plan.jobs.keys()
    return Report(
        claims,
        sections,
        {name: figure["caption"] for name, figure in drawn.items()},
        faults,
        provenance(plan.config["sweep"], plan.config["seed"]),
        {key: value for key, value in plan.config.items() if key not in {*unused, "results"}},
        controls,
    )


def judge(claim: Claim, tables: Tables, runaways: Sequence[str] = ()) -> Judged:
    """A judge that raises leaves its claim inconclusive, and the others are still reported.

    So does a run that ran away, unless the other runs already refute the claim.
    """
    try:
        finding = claim.assess(_own(claim, tables))
    except Exception as error:
        traceback.print_exc()
        finding = Finding(Verdict.INCONCLUSIVE, summary=f"The judge raised {error!r}.")
    if finding.unmet and not claim.accepts(finding.verdict):
        finding = replace(finding, summary=" ".join([*finding.unmet, finding.summary]))
    if runaways:
        verdict = Verdict.FAILS if finding.verdict == Verdict.FAILS else Verdict.INCONCLUSIVE
        summary = " ".join([*dict.fromkeys(runaways), "Of the rest:", finding.summary])
        finding = replace(finding, verdict=verdict, summary=summary)
    return Judged(claim, finding)


def _compose(section: Section, tables: Tables) -> Sequence[str | Table]:
    if tables and all(table.empty for table in tables.values()):
        return ["The sweep has no cases for this section."]
    return section.compose(tables)


def _own(entry: Claim | Section, tables: Tables) -> Tables:
    return {experiment.name: tables[experiment.name].copy() for experiment in entry.experiments}
