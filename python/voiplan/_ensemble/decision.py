"""The value of information for any table of losses."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._base.plan import Plan
from voiplan._base.search import Finding
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.designs import Prices, SampledProblem, by_instance
from voiplan._ensemble.ensemble import MOST_PREDICTIONS, Ensemble
from voiplan._ensemble.regression import partial_value

# Past this share of starved samples, a value comes with a warning.
STARVED = 0.1


class DecisionProblem(SampledProblem):
    """One action is taken, and its loss depends on which of some equally likely instances is true.

    With an ensemble, `voi` and `plan` value its sensors and load cases by Bayesian weighting.

    Args:
        losses: An array (instances, actions).
        ensemble: What the same instances predict.
        sensor_cost: As in `MonitoringProblem`, and so are the rest.
    """

    @keeps_caveats
    def __init__(
        self,
        losses: ArrayLike,
        *,
        ensemble: Ensemble | None = None,
        sensor_cost: Prices = 0.0,
        load_case_cost: Prices = 0.0,
        fixed_cost: float = 0.0,
        samples: int = 10_000,
        seed: int = 0,
    ) -> None:
        if getattr(losses, "size", 0) > MOST_PREDICTIONS:
            raise LimitError(
                f"losses: they are past the limit of {MOST_PREDICTIONS:,}; use fewer instances"
            )
        self._can_measure = ensemble is not None
        if ensemble is not None:
            self._equip(ensemble, (sensor_cost, load_case_cost, fixed_cost), samples, seed)
        self._losses = by_instance("losses", losses, "action", checks.FINITE, ensemble)
        self._prior_loss, self._action, self._evpi = _core.best_action(self._losses)

    @property
    def prior_loss(self) -> float:
        """The mean loss of the best action with no information."""
        return self._prior_loss

    @property
    def evpi(self) -> float:
        """The value of knowing which instance is true."""
        return self._evpi

    def evppi(self, inputs: ArrayLike) -> float:
        """The value of knowing some inputs, given as (instances,) or (instances, k). It is
        estimated by regression."""
        return self._partial(inputs)[0]

    def evppi_error(self, inputs: ArrayLike) -> float:
        """The standard error of `evppi`, from the sample of instances and from the regression."""
        return self._partial(inputs)[1]

    def _partial(self, inputs: ArrayLike) -> tuple[float, float]:
        given = checks.array("inputs", inputs)
        known = by_instance(
            "inputs", given[:, None] if given.ndim == 1 else given, "input", checks.FINITE, None
        )
        if len(known) != len(self._losses):
            raise InputError(
                f"inputs: they have {len(known):,} rows; "
                f"give one for each of the {len(self._losses):,} instances"
            )
        value, error = partial_value(self._losses - self._losses[:, [self._action]], known)
        return min(value, self._evpi), error

    @cached_property
    def _handle(self) -> _core.Trial:
        return _core.Trial.by_weighting(self._ensemble._handle, self._losses, self._sampling, job())

    def voi(self, chosen: Iterable[Any]) -> float:
        """The value of reading these sensors under these load cases. Warns if too few instances
        carry the weight."""
        numbers = self._numbers("chosen", chosen)
        value, _, starved = self._handle.estimate(numbers, False, job())
        _warn_if(starved)
        return value

    _guesses = ("losses", "errors")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._with_errors(spread)
        problem._losses, problem._prior_loss, problem._evpi = (
            self._losses * cost,
            self._prior_loss * cost,
            self._evpi * cost,
        )
        return problem

    def _numbers(self, name: str, items: Iterable[Any]) -> list[int]:
        if not self._can_measure:
            raise InputError(
                "ensemble: there is nothing to measure without one; give it to DecisionProblem"
            )
        return super()._numbers(name, items)

    def _complete(self, plan: Plan, found: Finding) -> DesignPlan:
        completed = super()._complete(plan, found)
        _warn_if(completed.starved)
        return completed

    def __repr__(self) -> str:
        return "DecisionProblem({:,} instances, {:,} actions)".format(*self._losses.shape)


def _warn_if(starved: float) -> None:
    if starved > STARVED:
        warn(
            f"in {starved:.0%} of the simulated tests the effective sample is under ten instances, "
            "so this value is too low; add instances, or measure less"
        )
