"""What a module of `verification` needs to declare an experiment, a claim or a section."""

from verification.framework import schema
from verification.framework.claim import Claim, Finding, Group, Section, Table, Verdict
from verification.framework.experiment import Case, Experiment, Settings, Tables, grid

__all__ = [
    "Case",
    "Claim",
    "Experiment",
    "Finding",
    "Group",
    "Section",
    "Settings",
    "Table",
    "Tables",
    "Verdict",
    "grid",
    "schema",
]
