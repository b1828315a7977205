"""Plain versions of the tree algorithms, and error functions to try them on."""

import functools
import itertools
import random
from types import SimpleNamespace

import numpy as np

from hpafem.trees import Node


def harmonic(a, b):
    return 1 / (1 / a + 1 / b) if a and b else 0.0


def plain_near_best(errors, size, roots=1):
    """Binev's hp algorithm as he states it: the elements, E for each size, and the work."""

    def leaf(node, parent):
        e = errors(node, 1)
        t = harmonic(e, parent.t) if parent else e
        new = SimpleNamespace(node=node, parent=parent, halves=[], n=1, E=e, t=t, q=t)
        new.s = new
        return new

    tops = [leaf(Node(root, 0, 0), None) for root in range(roots)]
    history, work = [sum(top.E for top in tops)], 0
    for _ in range(size - roots):
        k = max(tops, key=lambda top: top.q).s
        k.halves = [leaf(half, k) for half in k.node.children()]
        while k:
            k.n += 1
            k.E = min(k.halves[0].E + k.halves[1].E, errors(k.node, k.n))
            k.t = harmonic(k.E, k.t)
            larger = k.halves[k.halves[1].q > k.halves[0].q]
            k.q, k.s = min(larger.q, k.t), larger.s
            k, work = k.parent, work + 1
        history.append(sum(top.E for top in tops))
    elements, pending = [], tops[::-1]
    while pending:
        k = pending.pop()
        if errors(k.node, k.n) <= k.E:
            elements.append((k.node, k.n))
        else:
            pending += k.halves[::-1]
    return elements, np.array(history), work


def brute_force(errors, size, roots=1):
    """sigma_n for n = roots, ..., size, from the list of every partition."""

    @functools.cache
    def every_error(node, n):
        left, right = node.children()
        found = [errors(node, n)]
        for a in range(1, n):
            found += map(sum, itertools.product(every_error(left, a), every_error(right, n - a)))
        return found

    best = np.full(size + 1, np.inf)
    for shares in itertools.product(range(1, size - roots + 2), repeat=roots):
        if (n := sum(shares)) <= size:
            parts = [min(every_error(Node(r, 0, 0), share)) for r, share in enumerate(shares)]
            best[n:] = np.minimum(best[n:], sum(parts))
    return best[roots:]


def random_errors(seed):
    """A monotone error function with plateaus and sudden drops, defined on the whole forest."""

    @functools.cache
    def errors(node, d):
        draw = random.Random(f"{seed} {node} {d}")
        factor = draw.choice([0.999, draw.random(), draw.random() ** 3])
        limit = errors(node, d - 1) if d > 1 else 1.0
        if d == 0:
            return 1.0
        if node.level == 0:
            return limit * factor
        share = random.Random(f"{seed} {node.root} {node.level} {node.index // 2}").random()
        parent = errors(Node(node.root, node.level - 1, node.index // 2), d)
        return min(limit, parent * (share if node.index % 2 else 1 - share)) * factor

    return errors


class StairTable:
    """An error function as a table with the given columns and scrambled ids; counts its calls."""

    def __init__(self, errors, sizes, roots=1):
        self.function, self.sizes, self.calls = errors, np.array(sizes), 0
        self.nodes, self.ids = {}, {}
        self.roots = np.array([self._id(Node(root, 0, 0)) for root in range(roots)])

    def _id(self, node):
        number = self.ids.setdefault(node, 2**40 - 7 * len(self.ids))
        self.nodes[number] = node
        return number

    def split(self, nodes):
        return np.array([[self._id(half) for half in self.nodes[k].children()] for k in nodes])

    def errors(self, nodes):
        self.calls += 1
        return np.array([[self.function(self.nodes[k], int(d)) for d in self.sizes] for k in nodes])

    def stairs(self, node, d):
        return self.function(node, int(self.sizes[self.sizes <= d][-1]))
