"""What a module of `verification` needs to declare an experiment, a claim or a section."""

from verification.framework import schema
from verification.framework.claim import Claim, Controls, Finding, Group, Section, Table, Verdict
from verification.framework.experiment import Case, Experiment, Settings, Tables, grid
from verification.framework.guard import Runaway
from verification.framework.injection import Bug, assign, edit, swap, together

__all__ = [
    "Bug",
    "Case",
    "Claim",
    "Controls",
    "Experiment",
    "Finding",
    "Group",
    "Runaway",
    "Section",
    "Settings",
    "Table",
    "Tables",
    "Verdict",
    "assign",
    "edit",
    "grid",
    "schema",
    "swap",
    "together",
]
