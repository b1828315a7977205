"""The entries of the report: claims, which get a verdict, and sections, which do not."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import pandas as pd

from verification.framework.experiment import Case, Experiment, Tables
from verification.framework.injection import Bug


class Verdict(StrEnum):
    HOLDS = "holds"
    NOT_SHARP = "holds, not sharp"
    FAILS_AS_PRINTED = "fails as printed"
    FAILS = "fails"
    INCONCLUSIVE = "inconclusive"

    @property
    def holds(self) -> bool:
        return self in (Verdict.HOLDS, Verdict.NOT_SHARP)


class Group(StrEnum):
    """The chapters of the report, in order."""

    TREES = "Trees"
    LOOP = "The loop"
    ONE_D = "One dimension"
    TWO_D = "Two dimensions"
    FAST = "The fast method"
    ERRATA = "Errors in the preprint"


@dataclass(frozen=True, eq=False)
class Table:
    """A small table for the reader; the column names are its headings."""

    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Finding:
    """What a judge concludes. `summary` is one sentence with the numbers that matter.

    Where a criterion has several conditions, `unmet` names those that fail, with their values.
    """

    verdict: Verdict
    measured: float | None = None
    bound: float | None = None
    range_tried: str = ""
    summary: str = ""
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    unmet: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Controls:
    """Small cases of a claim's experiments, by name, and the bugs under which they are run.

    The criterion must pass these cases as they are, and reject them under each bug of `catches`.
    It must still pass under each bug of `harmless`, whose value says why that is right.
    A run that needs more than `seconds` of processor time or `memory_mb` has run away.
    """

    cases: Mapping[str, Sequence[Case]]
    catches: Sequence[Bug] = ()
    harmless: Mapping[Bug, str] = field(default_factory=dict)
    seconds: float = 60
    memory_mb: int = 1500

    @property
    def bugs(self) -> list[Bug]:
        return [*self.catches, *self.harmless]


@dataclass(frozen=True, kw_only=True, eq=False)
class Claim:
    """A statement of the paper, and how it is judged. All text is plain Unicode, not TeX.

    `quantity` says what the finding's `measured` is. `controls` name the bugs that `judge` must
    catch. Where no code can have such a bug, `control` makes the tables of a broken variant, which
    `control_description` describes. `figures` names modules of `paper_figures`.
    """

    id: str
    title: str
    group: Group
    statement: str
    source: str
    criterion: str
    quantity: str
    experiments: Sequence[Experiment]
    judge: Callable[[Tables], Finding]
    controls: Sequence[Controls] = ()
    control: Callable[[], Tables] | None = None
    control_description: str = ""
    expected: Verdict = Verdict.HOLDS
    headline: bool = False
    figures: Sequence[str] = ()
    order: int = 0

    @property
    def control_text(self) -> str:
        """A sentence for each broken variant that the criterion must reject."""
        caught = (bug.description for controls in self.controls for bug in controls.catches)
        return " ".join(dict.fromkeys(filter(None, [*caught, self.control_description])))

    def assess(self, tables: Tables) -> Finding:
        """The judge's finding, except that nothing holds without data or a measured value."""
        if all(table.empty for table in tables.values()):
            return Finding(Verdict.INCONCLUSIVE, summary="The sweep has no usable points.")
        finding = self.judge(tables)
        if finding.verdict.holds and (finding.measured is None or math.isnan(finding.measured)):
            return replace(finding, verdict=Verdict.INCONCLUSIVE, summary="Nothing was measured.")
        return finding

    def accepts(self, verdict: Verdict) -> bool:
        """Whether a run with this verdict succeeds."""
        return verdict.holds or verdict == self.expected

    def confirms(self, verdict: Verdict) -> bool:
        """Whether this is the expected verdict, sharp or not."""
        return verdict.holds if self.expected.holds else verdict == self.expected


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    """A part of the report with no verdict: `compose` gives its paragraphs and tables."""

    id: str
    title: str
    experiments: Sequence[Experiment]
    compose: Callable[[Tables], Sequence[str | Table]]
    figures: Sequence[str] = ()
    order: int = 0
