"""Whether a load test pays, by falsification."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._ensemble.answers import Prognosis
from voiplan._ensemble.designs import Prices, SampledProblem, by_instance
from voiplan._ensemble.ensemble import (
    MOST_MEASUREMENTS,
    MOST_PREDICTIONS,
    RELIABILITY,
    Ensemble,
    Readings,
)

LIFE = checks.Range(1e-300, math.inf, "a positive number of years")


class MonitoringProblem(SampledProblem):
    """Each detail is repaired at a cautious life over the instances that a test leaves. A longer
    life puts the cost off.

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
        quantile: The cautious life is this lower quantile over the candidates.
        reliability: The least chance that the true instance survives a test.
        samples: The simulated tests on which each design is valued.
        seed: For those.
        utility: "log" for the logarithm of the reserve less all costs, or "linear" for a
            risk-neutral owner.
        reserve: By default, the cost of repairing every detail today.
        details: Their names; by default 1, 2, ...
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
    ) -> None:
        self._equip(ensemble, (sensor_cost, load_case_cost, fixed_cost), samples, seed)
        self._life = by_instance("life", life, "detail", LIFE, ensemble)
        count = self._life.shape[1]
        if self._life.size > MOST_PREDICTIONS or count > MOST_MEASUREMENTS:
            raise LimitError(
                "life: "
                f"it is past the limit of {MOST_PREDICTIONS:,} lives or {MOST_MEASUREMENTS:,} "
                "details; use fewer"
            )
        self._details = checks.labels("details", details, "", count, "lives")
        self._repair_costs = checks.each(
            "repair_cost", repair_cost, count, "details", checks.NON_NEGATIVE
        ).tolist()
        self._discount_rate = checks.number(
            "discount_rate",
            discount_rate,
            checks.Range(0.0, 1.0, "from 0 to 1, such as 0.01 for 1%"),
        )
        self._quantile = checks.number("quantile", quantile, checks.FRACTION)
        self._reliability = checks.number("reliability", reliability, RELIABILITY)
        self._reserve = checks.optional_number("reserve", reserve, checks.POSITIVE)
        if checks.one_of("utility", utility, ("log", "linear")) == "log":
            self._reserve = self._reserve or sum(self._repair_costs)
        elif reserve is not None:
            raise InputError('reserve: it belongs to the utility "log"; leave it out')

    @cached_property
    def _handle(self) -> _core.Trial:
        settings, prices = (
            [self._discount_rate, self._quantile, self._reliability],
            (self._prices.tolist(), self._fixed_cost),
        )
        return _core.Trial.by_falsification(
            self._ensemble._handle,
            (self._life, self._repair_costs),
            settings,
            self._reserve,
            prices,
            self._sampling,
            job(),
        )

    @cached_property
    def prior_loss(self) -> float:
        """The present cost of the repairs with no test."""
        return self._outlook(np.ones(len(self._life), bool))[1]

    @keeps_caveats
    def prognosis(self, readings: Readings) -> Prognosis:
        """After the test: which instances survive, and how long each detail will last.
        `readings` are as in `Ensemble.candidates`."""
        found = self._ensemble.falsify(readings, reliability=self._reliability)
        before, cost_before = self._outlook(np.ones(len(self._life), bool))
        after, cost_after = self._outlook(found.candidates | found.rejected)
        return Prognosis(found, self._details, before, after, cost_before, cost_after)

    _guesses = ("repair cost", "errors")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._with_errors(spread)
        problem._repair_costs, problem._reserve = (
            [price * cost for price in self._repair_costs],
            self._reserve and self._reserve * cost,
        )
        return problem

    def _outlook(self, candidates: Mask) -> tuple[Floats, float]:
        lives, cost = _core.prognosis(
            self._life,
            candidates.tolist(),
            self._repair_costs,
            self._discount_rate,
            self._quantile,
            job(),
        )
        return checks.frozen(np.array(lives)), cost

    def __repr__(self) -> str:
        return f"MonitoringProblem({self._ensemble!r}, {len(self._details):,} details)"
