"""The checked inputs of a maintenance problem, which the problem and its policies share."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from voiplan import _core
from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.job import HoldsCore
from voiplan._degradation.process import GammaProcess

History = Iterable[tuple[float, float]]

POLICIES = {
    "optimal": _core.PolicyKind.Optimal,
    "voi": _core.PolicyKind.Index,
    "periodic": _core.PolicyKind.Periodic,
    "age": _core.PolicyKind.Age,
}


@dataclass(frozen=True)
class Setting(HoldsCore):
    process: GammaProcess
    threshold: float
    failure_cost: float
    replacement_cost: float
    inspection_cost: float
    noise: float
    min_interval: float
    refinement: float
    # The share of the usual paths that is simulated.
    effort: float = 1.0

    @cached_property
    def _handle(self) -> _core.Planner:
        return _core.Planner(self)

    def solve(self, policy: str, seed: int, job: _core.Job) -> _core.Policy:
        is_free = self.inspection_cost == self.min_interval == 0
        if policy != "age" and is_free and self.failure_cost > self.replacement_cost:
            raise InputError(
                "inspection_cost: free inspections would be made at every instant; "
                "set min_interval to the least interval between two"
            )
        return self._handle.plan(POLICIES[policy], seed, job)

    def history(self, history: History) -> list[list[float]]:
        """As rows of an age and a reading."""
        pairs = checks.array("history", checks.listed("history", history))
        if not pairs.size:
            return []
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise InputError("history: give a list of (age, reading) pairs, such as [(70, 31.5)]")
        rows: list[list[float]] = pairs.tolist()
        for place, (age, _) in enumerate(rows):
            if age < (rows[place - 1][0] if place else 0):
                raise InputError(
                    f"history[{place}]: the age {age:g} is out of order; "
                    "list the inspections from age 0 on, the oldest first"
                )
        self.process._ages("history", rows[-1][0])
        return rows
