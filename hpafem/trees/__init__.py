"""Near-best and best tree approximation for any local error functional (the paper's section 3)."""

from hpafem.trees.interface import best_errors, near_best, near_best_h
from hpafem.trees.node import Node, Run

__all__ = ["Node", "Run", "best_errors", "near_best", "near_best_h"]
