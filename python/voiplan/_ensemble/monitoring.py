"""Whether a load test pays, by falsification."""

import dataclasses
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, pass_on, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._base.text import counted, some
from voiplan._ensemble.after import Prognosis
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.designs import Prices, SampledProblem, by_instance
from voiplan._ensemble.ensemble import (
    MOST_MEASUREMENTS,
    MOST_PREDICTIONS,
    RELIABILITY,
    Ensemble,
    Readings,
)
from voiplan._ensemble.falsification import Falsification
from voiplan._ensemble.fatigue import curve_of
from voiplan._ensemble.verdict import Evidence

LIFE = checks.Range(1e-300, math.inf, "a positive number of years")
RATE = checks.Range(0.0, 1.0, "from 0 to 1, such as 0.01 for 1%")


class Owner(NamedTuple):
    """How the repairs are timed, as the core takes it."""

    repair_costs: Floats
    failure_costs: Floats | None
    discount_rate: float
    quantile: float
    holds_out: bool


class Budget(NamedTuple):
    reserve: float | None
    prices: Floats
    fixed_cost: float


class MonitoringProblem(SampledProblem):
    """Each detail is repaired by what the instances that survive a test say of its life.

    Without a failure cost it is repaired at its cautious life: among ``m`` survivors, the ``k``-th
    shortest, with ``k = floor(quantile * (m + 1))``. Where that is 0 the test changes nothing. With
    one, the date ``t`` minimises ``Cr v(t) P(life >= t) + Cf E[v(life); life < t]``, where
    ``v(t) = (1 + discount_rate) ** -t``.

    Items are the names of sensors and of load cases together. Prices are one number, one for
    each, or a dict by name.

    Args:
        ensemble: The instances and their predictions.
        life: An array (instances, details) of remaining lives, in years.
        repair_cost: Of a detail; one number, or one for each.
        discount_rate: For each year, such as 0.01.
        sensor_cost: The price of a sensor.
        load_case_cost: That of a load case.
        fixed_cost: That of having a test at all.
        quantile: The greatest chance that a detail fails before its cautious life.
        reliability: The least chance that the true instance survives a test.
        samples: The simulated tests on which each design is valued.
        seed: For those.
        utility: "log" for the logarithm of the reserve less all costs, or "linear" for a
            risk-neutral owner.
        reserve: By default, the cost of repairing every detail today; or twice that of all their
            failures, where those are priced.
        details: Their names; by default 1, 2, ...
        failure_cost: Of a detail that fails before its repair, with the repair; one number, or one
            for each. It takes the place of `quantile`.
        truth: "held out" takes each simulated truth out of the instances, as a real structure is
            none of them. "included" is the paper's estimator, with the candidates' plain quantile
            and one draw of the lives' errors; it overstates what a test is worth.

    Raises:
        InputError: If an argument is out of range, or does not fit the ensemble.
        LimitError: If there are too many lives or samples.

    Example:
        >>> cracked = np.arange(1000) < 40
        >>> gauge = vp.Ensemble(cracked[:, None, None], [])
        >>> life = np.where(cracked, 1, 200)[:, None]
        >>> owner = {"failure_cost": 1e6, "utility": "linear"}
        >>> problem = vp.MonitoringProblem(gauge, life, 1e5, 0.02, **owner)
        >>> round(problem.voi(["S1", "LC1"]))
        35294
    """

    @keeps_caveats
    def __init__(
        self,
        ensemble: Ensemble,
        life: ArrayLike,
        repair_cost: ArrayLike,
        discount_rate: float,
        *,
        sensor_cost: Prices = 0.0,
        load_case_cost: Prices = 0.0,
        fixed_cost: float = 0.0,
        quantile: float = 0.05,
        reliability: float = 0.95,
        samples: int = 10_000,
        seed: int = 0,
        utility: str = "log",
        reserve: float | None = None,
        details: Iterable[str] | None = None,
        failure_cost: ArrayLike | None = None,
        truth: str = "held out",
    ) -> None:
        self._equip(ensemble, (sensor_cost, load_case_cost, fixed_cost), samples, seed)
        self._life = by_instance("life", life, "detail", LIFE, ensemble)
        count = self._life.shape[1]
        _check_size(len(self._life), count)
        self._details = checks.labels("details", details, "", count, "lives")
        repairs = checks.each("repair_cost", repair_cost, count, "details", checks.NON_NEGATIVE)
        self._owner = Owner(
            repairs,
            None if failure_cost is None else self._failure_costs(failure_cost, repairs),
            checks.number("discount_rate", discount_rate, RATE),
            checks.number("quantile", quantile, checks.FRACTION),
            checks.one_of("truth", truth, ("held out", "included")) == "held out",
        )
        if not self._owner.holds_out:
            # Its values repeat those of version 0.1, draw for draw.
            self._sampling = self._sampling._replace(seed=checks.seed(seed))
        self._curve = curve_of(life)
        if self._curve:
            pass_on([self._curve.stresses], self)
        self._reliability = checks.number("reliability", reliability, RELIABILITY)
        self._reserve = checks.optional_number("reserve", reserve, checks.POSITIVE)
        if checks.one_of("utility", utility, ("log", "linear")) == "log":
            failures = self._owner.failure_costs
            self._reserve = self._reserve or sum(
                (repairs if failures is None else 2 * failures).tolist()
            )
        elif reserve is not None:
            raise InputError('reserve: it belongs to the utility "log"; leave it out')

    def _failure_costs(self, failure_cost: ArrayLike, repairs: Floats) -> Floats:
        costs = checks.each("failure_cost", failure_cost, len(repairs), "details", checks.POSITIVE)
        checks.array("repair_cost", repairs, checks.POSITIVE)
        if (costs < repairs).any():
            detail = int(np.argmax(costs < repairs))
            raise InputError(
                f"failure_cost: {costs[detail]:g} is less than the repair cost of "
                f"{repairs[detail]:g} for detail {self._details[detail]}; it includes the repair"
            )
        return costs

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {name: state[name] for name in state.keys() - {"_repairs", "_before"}}

    @cached_property
    def _repairs(self) -> _core.RepairDates:
        lives = self._curve if self._curve and self._owner.holds_out else self._life
        return _core.RepairDates(lives, self._owner, self._ensemble._weights, job())

    @cached_property
    def _before(self) -> _core.Outlook:
        outlook = self._repairs.outlook(None, job())
        assert outlook is not None
        return outlook

    @cached_property
    def _handle(self) -> _core.Designs:
        budget = Budget(self._reserve, self._prices, self._fixed_cost)
        return _core.Designs.by_falsification(
            self._ensemble._handle, self._repairs, budget, self._reliability, self._sampling, job()
        )

    @property
    def prior_loss(self) -> float:
        """The present cost of the repairs with no test, and of failures where they are priced."""
        return self._before.cost

    def _needed(self) -> str:
        """The survivors that a decision needs, in words."""
        quantile = self._owner.quantile
        if self._owner.failure_costs is not None:
            return "an effective sample under ten"
        if quantile < 1e-9:
            return "no cautious life, as the quantile is 0"
        return f"under the {math.ceil(1 / quantile - 1 - 1e-6) or 1:,} that a cautious life needs"

    def _evidence(self) -> Evidence:
        return Evidence(
            instances=len(self._life),
            designs=self._compared(),
            starved=0.05 + (1 - self._reliability),
            shortage=self._needed(),
            remedy=self._remedy(),
            holds_out=self._owner.holds_out,
        )

    def _particulars(self, plan: DesignPlan, value: _core.DesignValue) -> DesignPlan:
        is_test = plan.sensors and plan.load_cases
        return dataclasses.replace(
            plan,
            truth="held out" if self._owner.holds_out else "included",
            failure_priced=self._owner.failure_costs is not None,
            failure_probability=value.failures if is_test else self._before.failures,
            _prior_risk=self._before.failures,
        )

    @keeps_caveats
    def prognosis(self, readings: Readings) -> Prognosis:
        """After the test: which instances survive, and when each detail is due for repair.

        Args:
            readings: As in `Ensemble.falsify`.

        Returns:
            The lives before and after. With too few survivors they are the same, and it warns.

        Raises:
            InputError: If the readings do not fit the ensemble.

        Example:
            >>> from scipy import stats
            >>> state = np.linspace(0, 10, 1001)[:, None]
            >>> ensemble = vp.Ensemble(state[:, :, None], [vp.ErrorSource(stats.norm(0, 0.2))])
            >>> after = vp.MonitoringProblem(ensemble, 10 + 10 * state, 1000, 0.02).prognosis([[5]])
            >>> after.life_before.round(1).tolist(), after.life_after.round(1).tolist()
            ([14.9], [56.4])
        """
        found = self._ensemble.falsify(readings, reliability=self._reliability)
        before, own = self._before, self._repairs.outlook(found.candidates, job())
        if not found.rejected and not (own and own.is_supported):
            self._warn_of_few(found)
        after = own or before
        return Prognosis(
            found,
            self._details,
            checks.frozen(np.array(before.dates)),
            checks.frozen(np.array(after.dates)),
            before.cost,
            after.cost,
            updated=own is not None,
            failure_priced=self._owner.failure_costs is not None,
            failure_probability=after.failures,
            _prior_risk=before.failures,
        )

    def _warn_of_few(self, found: Falsification) -> None:
        shorter = self._life[found.candidates].min(axis=0) < self._before.dates
        names = some(self._details[detail] for detail in np.flatnonzero(shorter))
        warn(
            f"too few instances: the readings leave {counted(found.survivors, 'survivor')}, "
            f"{self._needed()}; add instances near them"
            + f". Take care: some survivors fail before the earlier date for {names}"
            * bool(names)
        )

    @keeps_caveats
    def densify(self, count: int, *, seed: int = 0) -> Self:
        """The same problem on a larger ensemble, with emulated predictions and lives.

        See `Ensemble.densify`. The logarithms of the lives, or of the stress ranges behind them,
        are emulated too, and each new instance gets one of the leave-one-out residuals.

        Args:
            count: The number of instances.
            seed: For their parameters.

        Returns:
            The new problem.

        Raises:
            InputError: If the ensemble cannot be densified, or a detail's life is infinite in some
                instances only.
            LimitError: If the new ensemble would be too large.

        Example:
            >>> stiffness = np.linspace(0.5, 2, 40)
            >>> beam = vp.Ensemble(10 / stiffness[:, None, None], [], parameters={"E": stiffness})
            >>> vp.MonitoringProblem(beam, 50 * stiffness[:, None] ** 3, 1000, 0.02).densify(4000)
            MonitoringProblem(Ensemble(4,000 instances, 1 sensor, 1 load case), 1 detail)
        """
        emulator, problem = self._ensemble._emulator(count, seed), self._copy()
        _check_size(emulator.count, len(self._details))
        problem._ensemble = self._ensemble._emulated(emulator)
        if self._curve:
            stresses = self._curve.stresses
            drawn = emulator.draw_positive(stresses.predictions[:, :, 0], "stress ranges")
            problem._curve = self._curve._replace(stresses=stresses._with(drawn[:, :, None]))
            problem._life = problem._curve.drawn()
        else:
            problem._life = emulator.draw_positive(self._life, "lives")
        return problem

    _guesses = ("repair cost", "errors")

    def _varied(self, cost: float, spread: float) -> Self:
        problem, (repairs, failures) = self._with_errors(spread), self._owner[:2]
        if failures is None:
            problem._owner = self._owner._replace(repair_costs=repairs * cost)
            problem._reserve = self._reserve and self._reserve * cost
            problem._scaled_from = (self, cost) if spread == 1 else None
        else:
            problem._owner = self._owner._replace(repair_costs=np.minimum(repairs * cost, failures))
        return problem

    def __repr__(self) -> str:
        return f"MonitoringProblem({self._ensemble!r}, {counted(len(self._details), 'detail')})"


def _check_size(instances: int, details: int) -> None:
    if instances * details > MOST_PREDICTIONS or details > MOST_MEASUREMENTS:
        raise LimitError(
            f"life: it is past the limit of {MOST_PREDICTIONS:,} lives or {MOST_MEASUREMENTS:,} "
            "details; use fewer"
        )
