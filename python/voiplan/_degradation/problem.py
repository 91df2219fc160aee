"""When to inspect or replace."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError
from voiplan._base.job import HoldsCore, Progress, job, stage
from voiplan._degradation.policy import Action, History, Policy, PolicyComparison, Simulated
from voiplan._degradation.process import GammaProcess

POLICIES = ("optimal", "voi", "periodic", "age")
REFINEMENT = checks.Range(0.25, 4.0, "from 0.25 to 4")


class MaintenanceProblem(HoldsCore):
    """A unit fails, and shows it, when its level passes the threshold. Replacement makes it new.

    Args:
        process: How it wears.
        threshold: The level of failure.
        failure_cost: The whole cost of a failure, with the replacement that follows.
        replacement_cost: That of a planned replacement.
        inspection_cost: That of a reading.
        noise: The sd of a reading's error.
        min_interval: The least time to the next inspection. Free inspections need one.
        refinement: Multiplies the nodes of the solvers' grids. Try 2 to see their error.
    """

    @keeps_caveats
    def __init__(
        self,
        process: GammaProcess,
        threshold: float,
        failure_cost: float,
        replacement_cost: float,
        inspection_cost: float,
        *,
        noise: float = 0.0,
        min_interval: float = 0.0,
        refinement: float = 1.0,
    ) -> None:
        self._process = checks.instance("process", process, GammaProcess, "a GammaProcess")
        self._threshold = process._threshold(threshold)
        costs = {
            "failure_cost": failure_cost,
            "replacement_cost": replacement_cost,
            "inspection_cost": inspection_cost,
        }
        self._costs = [
            checks.number(name, cost, checks.NON_NEGATIVE) for name, cost in costs.items()
        ]
        if self._costs[1] == 0 < self._costs[0]:
            raise InputError(
                "replacement_cost: a free replacement would be made at every instant; "
                "give its price"
            )
        widest = 1e3 * (self._threshold - process.initial)
        self._noise = checks.number(
            "noise", noise, checks.Range(0.0, widest, f"from 0 to {widest:g}")
        )
        self._min_interval = float(
            process._ages("min_interval", checks.number("min_interval", min_interval))
        )
        self._refinement = checks.number("refinement", refinement, REFINEMENT)

    @cached_property
    def _handle(self) -> _core.Planner:
        return _core.Planner(
            self._process._parameters,
            self._threshold,
            self._costs,
            self._noise,
            self._min_interval,
            self._refinement,
        )

    @keeps_caveats
    def plan(
        self,
        policy: str = "optimal",
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Policy:
        """Solve for a policy.

        Args:
            policy: "optimal"; "voi", which inspects when a one-step index is largest; "periodic",
                with the best interval and limit; or "age", which replaces at the best fixed age.
            seed: For the figures that are simulated: those of "voi", and of "optimal" with noise.
            threads: By default, all the cores.
            progress: Called with the fraction done.
        """
        name, stream = checks.one_of("policy", policy, POLICIES), checks.seed(seed)
        if (
            name != "age"
            and self._costs[2] == self._min_interval == 0
            and self._costs[0] > self._costs[1]
        ):
            raise InputError(
                "inspection_cost: free inspections would be made at every instant; "
                "set min_interval to the least interval between two"
            )
        handle = self._handle.plan(name, stream, job(threads, None, progress))
        *figures, error = handle.summary()
        inspects, time = handle.next_action([])
        interval, limit = handle.schedule() or (None, None)
        method = (
            "simulation"
            if error is not None
            else "recursion on a grid"
            if inspects
            else "quadrature"
        )
        by_age = self._handle.plan("age", 0, job(threads)).summary()[0]
        first = Action("inspect" if inspects else "replace", time)
        found = Policy(
            name,
            figures[0],
            figures[1],
            figures[2],
            figures[3],
            error,
            method,
            first,
            by_age,
            interval,
            limit,
            self,
            stream,
        )
        vars(found)["_handle"] = handle
        return found

    def inspection_value(self, time: ArrayLike, history: History = ()) -> Any:
        """The one-step index of inspecting at an age, or at each of several: the fall in the best
        cost rate.

        A failure before that age counts as ``failure_cost / time``, so the index means little at
        ages that few units reach.
        """
        ages, known = self._process._ages("time", time), self._history(history)
        if known and known[-1][1] >= self._threshold and not self._noise:
            raise InputError(
                "history: the last reading is past the threshold, "
                "so there is nothing left to inspect"
            )
        if known and (ages < known[-1][0]).any():
            raise InputError(
                f"time: {ages.min():g} is before the last inspection, at {known[-1][0]:g}; "
                "give the unit's age"
            )
        values = self._handle.inspection_values(ages.ravel().tolist(), known, job())
        return np.reshape(values, ages.shape) if ages.ndim else values[0]

    @keeps_caveats
    def compare(
        self,
        *,
        cycles: int = 100_000,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> PolicyComparison:
        """Solve all four policies, and run them on the same random paths."""
        count = -(-checks.integer("cycles", cycles, 1000, 10**12) // 100) * 100
        policies = [
            self.plan(policy=name, seed=seed, threads=threads, progress=stage(progress, place, 5))
            for place, name in enumerate(POLICIES)
        ]
        floor = self._handle.floor(job(threads))
        runs = self._handle.simulate(
            [policy._handle for policy in policies],
            count,
            checks.seed(seed) ^ 2**63,
            job(threads, None, stage(progress, 4, 5)),
        )
        figures = {
            name: Simulated(*summary[:4], summary[4] or 0.0, summary[0] - runs[0][0][0], paired)
            for name, (summary, paired) in zip(POLICIES, runs, strict=True)
        }
        return PolicyComparison(figures, floor, count)

    _guesses = ("failure cost", "sd of the wear")

    def _varied(self, cost: float, spread: float) -> Self:
        problem, old = self._copy(), self._process
        problem._costs = [self._costs[0] * cost, *self._costs[1:]]
        problem._process = GammaProcess(
            old.shape_rate / spread**2, old.scale * spread**2, power=old.power, initial=old.initial
        )
        problem._process._threshold(self._threshold)
        return problem

    def _history(self, history: History) -> list[list[float]]:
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
        self._process._ages("history", rows[-1][0])
        return rows

    def __repr__(self) -> str:
        return f"MaintenanceProblem({self._process!r}, threshold={self._threshold:g})"
