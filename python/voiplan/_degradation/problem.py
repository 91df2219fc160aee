"""When to inspect or replace."""

import copy
import dataclasses
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.errors import InputError
from voiplan._base.job import Progress, job, stage
from voiplan._base.text import some
from voiplan._degradation.backtest import Backtest, backtest
from voiplan._degradation.comparison import PolicyComparison, Simulated
from voiplan._degradation.fitted import ASSUMED_POWER, FittedProcess
from voiplan._degradation.heldout import LEAST_LIVES
from voiplan._degradation.policy import Policy, action_of
from voiplan._degradation.process import VARIATION, GammaProcess
from voiplan._degradation.setting import POLICIES, History, Setting

REFINEMENT = checks.Range(0.25, 4.0, "from 0.25 to 4")
# A larger standard error, as a share of the cost rate, comes only from a long tail of lives.
ROUGH = 0.05


class MaintenanceProblem:
    """A unit fails, and shows it, when its level passes the threshold. Replacement makes it new.

    A policy's cost rate is ``E[cost of a cycle] / E[length of a cycle]``, where a cycle runs from
    one replacement to the next.

    Args:
        process: How it wears.
        threshold: The level of failure. For a level that falls, the least that is allowed.
        failure_cost: The whole cost of a failure, with the replacement that follows.
        replacement_cost: That of a planned replacement.
        inspection_cost: That of a reading.
        noise: The sd of a reading's error.
        min_interval: The least time to the next inspection. Free inspections need one.
        refinement: Multiplies the nodes of the solvers' grids. Try 2 to see their error.

    Raises:
        InputError: If an argument is out of its range, or a new unit is past the threshold.
        LimitError: If the threshold is under 0.001 or over 100,000 scales away.

    Example:
        >>> import voiplan as vp
        >>> problem = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1)
        >>> round(problem.plan().cost_rate, 4)
        0.3853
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
        checks.instance("process", process, GammaProcess, "a GammaProcess")
        limit = process._threshold(threshold)
        widest = 1e3 * abs(limit - process.initial)
        interval = checks.number("min_interval", min_interval)
        self._setting = Setting(
            process,
            limit,
            checks.number("failure_cost", failure_cost, checks.NON_NEGATIVE),
            checks.number("replacement_cost", replacement_cost, checks.NON_NEGATIVE),
            checks.number("inspection_cost", inspection_cost, checks.NON_NEGATIVE),
            checks.number("noise", noise, checks.Range(0.0, widest, f"from 0 to {widest:g}")),
            float(process._ages("min_interval", interval)),
            checks.number("refinement", refinement, REFINEMENT),
        )
        if self._setting.replacement_cost == 0 < self._setting.failure_cost:
            raise InputError(
                "replacement_cost: a free replacement would be made at every instant; "
                "give its price"
            )
        if isinstance(process, FittedProcess) and len(process.groups) > 1:
            warn(
                "this is the process of all groups together; to plan for one of them, take it "
                f"from the fit's groups ({some(process.groups)}), or in a study set group"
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
            policy: "optimal"; "voi", which inspects when `inspection_value` is largest; "periodic",
                with the best interval and limit; or "age", which replaces at the age ``a`` with
                the least ``(Cf F(a) + Cr (1 - F(a))) / E[min(life, a)]``.
            seed: For the figures that are simulated: those of "voi", and of "optimal" with noise.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            The policy, with its long-run figures.

        Raises:
            InputError: If the policy is unknown, or inspections are free without a `min_interval`.
            LimitError: If a simulated unit would be inspected more than 500 times.

        Example:
            >>> import voiplan as vp
            >>> problem = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1)
            >>> print(problem.plan("age").first_action)
            Replace at age 117.3.
        """
        setting, name = self._setting, checks.one_of("policy", policy, POLICIES)
        stream = checks.seed(seed)
        handle = setting.solve(name, stream, job(threads, None, progress))
        figures, first = handle.figures, action_of(handle, [])
        if handle.grid_error is not None:
            remedy = "raise refinement" if setting.refinement < REFINEMENT.high else "it is rough"
            warn(
                f"the solver's grid is coarse for this problem: a second calculation differs by "
                f"{handle.grid_error:.1%} in the cost rate, so a better policy may exist; {remedy}"
            )
        _warn_if_rough([figures])
        process = setting.process
        if figures.inspections and isinstance(process, FittedProcess) and not process._readings:
            warn(ASSUMED_POWER)
        method = "recursion on a grid" if first.kind == "inspect" else "quadrature"
        found = Policy(
            name=name,
            cost_rate=figures.cost_rate,
            failure_probability=figures.failure_probability,
            cycle_length=figures.cycle_length,
            inspections=figures.inspections,
            standard_error=figures.standard_error,
            method=method if figures.standard_error is None else "simulation",
            first_action=first,
            age_cost_rate=setting.solve("age", 0, job(threads)).figures.cost_rate,
            interval=handle.interval,
            limit=handle.limit,
            _setting=setting,
            _seed=stream,
            _is_optimal=handle.is_optimal,
        )
        vars(found)["_handle"] = handle
        return found

    def inspection_value(self, time: ArrayLike, history: History = ()) -> Any:
        """The one-step index of Fauriat and Zio::

            index(time) = best cost rate now - E[best cost rate after a reading at that time]

        Each rate is that of replacing at the best age. A failure before the reading counts as
        ``failure_cost / time``, so the index means little at ages that few units reach.

        Args:
            time: The unit's age at the inspection, or an array of ages.
            history: The (age, reading) pair of each of its inspections so far, the oldest first.

        Returns:
            A number, or an array of the same shape.

        Raises:
            InputError: If a time is before the last inspection, or the unit has failed.

        Example:
            >>> import voiplan as vp
            >>> problem = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1)
            >>> problem.inspection_value([60, 94, 140]).round(3)
            array([ 0.046,  0.068, -0.011])
        """
        setting = self._setting
        ages, known = setting.process._ages("time", time), setting.history(history)
        if known:
            age, reading = known[-1]
            if setting.process._margin(setting.threshold, reading) <= 0 and not setting.noise:
                raise InputError(
                    "history: the last reading is past the threshold, "
                    "so there is nothing left to inspect"
                )
            if (ages < age).any():
                raise InputError(
                    f"time: {ages.min():g} is before the last inspection, at {age:g}; "
                    "give the unit's age"
                )
        values = setting._handle.inspection_values(ages.ravel().tolist(), known, job())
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
        """Solve all four policies, and run them on the same random paths.

        Args:
            cycles: The number of paths, from 1,000 up. It is rounded up to whole hundreds.
            seed: Of the random numbers.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            Each policy's simulated figures, and the cost rate that none can beat.

        Raises:
            InputError: If inspections are free without a `min_interval`.
            LimitError: If a unit would be inspected more than 500 times.

        Example:
            >>> import voiplan as vp
            >>> problem = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 5)
            >>> runs = problem.compare(cycles=10_000).policies
            >>> round(runs["optimal"].cost_rate, 2), round(runs["age"].cost_rate, 2)
            (0.45, 0.52)
        """
        count = -(-checks.integer("cycles", cycles, 1000, 10**12) // 100) * 100
        setting, stream = self._setting, checks.seed(seed)
        policies = [
            setting.solve(name, stream, job(threads, None, stage(progress, place, 5)))
            for place, name in enumerate(POLICIES)
        ]
        floor = min(setting._handle.floor(job(threads)), policies[0].figures.cost_rate)
        # These paths are not those on which a policy was tuned.
        runs = setting._handle.simulate(
            policies, count, stream ^ 2**63, job(threads, None, stage(progress, 4, 5))
        )
        _warn_if_rough(runs)
        figures = {
            name: Simulated(
                cost_rate=run.cost_rate,
                failure_probability=run.failure_probability,
                cycle_length=run.cycle_length,
                inspections=run.inspections,
                standard_error=run.standard_error or 0.0,
                excess=run.cost_rate - runs[0].cost_rate,
                excess_error=run.excess_error or 0.0,
            )
            for name, run in zip(POLICIES, runs, strict=True)
        }
        return PolicyComparison(figures, floor, count)

    @keeps_caveats
    def backtest(
        self,
        policy: str = "optimal",
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Backtest:
        """Try the process and the four policies on the records that it was fitted to.

        A fifth of the lives is held out in turn. The policies are solved for a fit to the rest,
        and followed along the held-out readings, joined by straight lines. Where a record ends
        before a policy is done with the unit, the model continues it.

        Args:
            policy: The one whose failures are checked against those that it promises.
            seed: Of the random numbers.
            threads: By default, all the cores.
            progress: Called with the fraction done.

        Returns:
            How many lives fell outside the model's band, and what each policy would have cost.

        Raises:
            InputError: Unless the process was fitted to the readings of four lives or more; or if
                inspections are free without a `min_interval`.
            LimitError: If a unit would be inspected more than 500 times.

        Example:
            >>> import numpy as np
            >>> import voiplan as vp
            >>> ages = np.arange(0, 301, 30)
            >>> paths = vp.GammaProcess(0.0625, 8).sample_paths(ages, 40).levels
            >>> fit = vp.fit_gamma_process(range(40), ages, paths.T)
            >>> tried = vp.MaintenanceProblem(fit, 100, 300, 50, 5).backtest()
            >>> tried.lives, tried.outside < 10
            (40, True)
        """
        fit, name = self._setting.process, checks.one_of("policy", policy, POLICIES)
        if not isinstance(fit, FittedProcess) or not fit._folds:
            raise InputError(
                f"process: a back-test needs one that was fitted to the readings of {LEAST_LIVES} "
                "lives or more"
            )
        return backtest(self._setting, fit, name, checks.seed(seed), threads, progress)

    _guesses = ("failure cost", "sd of the wear")

    def _varied(self, cost: float, spread: float) -> Self:
        problem, setting, old = copy.copy(self), self._setting, self._setting.process
        process = GammaProcess(
            old.shape_rate / spread**2,
            old.scale * spread**2,
            power=old.power,
            initial=old.initial,
            unit_variation=min(old.unit_variation * spread, VARIATION.high),
            falls=old.falls,
        )
        process._threshold(setting.threshold)
        problem._setting = dataclasses.replace(
            setting, process=process, failure_cost=setting.failure_cost * cost
        )
        return problem

    def __repr__(self) -> str:
        setting = self._setting
        return f"MaintenanceProblem({setting.process!r}, threshold={setting.threshold:g})"


def _warn_if_rough(runs: list[_core.Figures]) -> None:
    if any((run.standard_error or 0.0) > ROUGH * run.cost_rate for run in runs):
        warn(
            "a few very long lives or rare failures decide the cost rate, so the simulated figures "
            'are rough, and their standard errors too; those of "age" are not simulated'
        )
