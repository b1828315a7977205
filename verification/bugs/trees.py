"""Bugs in the tree algorithms."""

from hpafem.trees import greedy, kernel
from verification.framework import Bug, edit

H_PLAIN_GREEDY = Bug(
    "h-plain-greedy",
    "The h algorithm bisects the leaf of largest e, not ẽ.",
    edit(greedy.modified_error, "harmonic(error, parent_priority)", "error"),
)
HP_NO_RECURSION = Bug(
    "hp-no-recursion",
    "The hp kernel leaves out the recursion for Ẽ.",
    edit(kernel.grow, "harmonic(this.error, this.modified)", "this.error"),
)
