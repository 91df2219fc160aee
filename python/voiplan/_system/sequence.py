"""The policy to follow after some outcomes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats, Indices
from voiplan._base.clock import Clock
from voiplan._base.search import Request
from voiplan._system.tree import Node

# The inspections so far, and whether each gave an alarm.
Known = tuple[tuple[int, bool], ...]
Handles = Callable[[Known, Clock], _core.Inspection]
MOST_KEPT = 256


class Found(NamedTuple):
    root: Node
    lower_bound: float
    proven: bool
    beats_plan: bool
    lookahead: int


class Sequencer:
    """A shortlist changes with each outcome, so a new tree could cost more than what is left of
    the last one. Keeping the better of the two makes the advice, if it is followed to its end,
    cost no more than the first tree."""

    def __init__(self, prices: Floats, allowed: Indices) -> None:
        self._prices, self._allowed = prices, allowed
        self._solved: dict[Known, Found] = {}

    def best(self, known: Known, handles: Handles, clock: Clock) -> Found:
        found = self._solve(known, handles, clock)
        if found.proven or not known or clock.left() is not None:
            return found
        outcomes, quiet = dict(known), Clock(clock.threads)
        path: Known = ()
        root = self._solve(path, handles, quiet).root
        while root.component is not None and root.component in outcomes:
            is_alarm = outcomes.pop(root.component)
            path += ((root.component, is_alarm),)
            new = self._solve(path, handles, quiet).root
            root = min(new, root.after[is_alarm], key=lambda node: node.cost)
        if outcomes:
            return found
        return found._replace(root=root, lower_bound=min(found.lower_bound, root.cost))

    def _solve(self, known: Known, handles: Handles, clock: Clock) -> Found:
        key, is_timed = tuple(sorted(known)), clock.left() is not None
        if key in self._solved and not is_timed:
            if clock.progress:
                clock.progress(1.0)
            return self._solved[key]
        allowed = self._allowed[~np.isin(self._allowed, [number for number, _ in known])]
        request = _core.Request(Request(self._prices, allowed))
        tree = handles(key, clock).tree(request, clock.left(), clock.searching())
        found = Found(Node.of(tree), tree.lower_bound, tree.proven, tree.beats_plan, tree.lookahead)
        if not is_timed and not found.proven:
            if len(self._solved) >= MOST_KEPT:
                self._solved.clear()
            self._solved[key] = found
        return found
