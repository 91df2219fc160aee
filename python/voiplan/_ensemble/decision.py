"""The value of information for any table of losses."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._base.text import some
from voiplan._base.units import money
from voiplan._ensemble.after import ActionChoice, ActionLoss
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.designs import Prices, SampledProblem, by_instance
from voiplan._ensemble.ensemble import MOST_PREDICTIONS, Ensemble, Readings, instance_weights
from voiplan._ensemble.evppi import Partial, partial_value
from voiplan._ensemble.input_values import InputValue, InputValues
from voiplan._ensemble.verdict import Evidence

# An EVPPI says little where its standard error is this share of the EVPI.
VAGUE = 0.15
# Weighting picks some instance however ill it fits, so readings are tested at this reliability.
IMPLAUSIBLE = 0.999


class DecisionProblem(SampledProblem):
    """One action is taken, and its loss depends on which of some instances is true.

    With an ensemble, `voi` and `plan` value its sensors and load cases by Bayesian weighting. Each
    simulated truth is left out of the weighting, and the action chosen is scored by its loss.

    Args:
        losses: An array (instances, actions).
        ensemble: What the same instances predict.
        sensor_cost: The price of a sensor: one number, one for each, or a dict by name.
        load_case_cost: That of a load case.
        fixed_cost: That of having a test at all.
        samples: The simulated tests on which each design is valued.
        seed: For those.
        actions: Their names; by default 1, 2, ...
        weights: In proportion to each instance's probability. With an ensemble, give them to that.

    Raises:
        InputError: If an argument is out of range, or does not fit the losses.
        LimitError: If there are too many losses or samples.

    Example:
        >>> losses = [[0, 10], [50, 10]]
        >>> problem = vp.DecisionProblem(losses, actions=["wait", "fix"], weights=[9, 1])
        >>> problem.best_action, round(problem.prior_loss, 6), round(problem.evpi, 6)
        ('wait', 5.0, 4.0)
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
        actions: Iterable[str] | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        _check_size(getattr(losses, "size", 0))
        self._can_measure = ensemble is not None
        if ensemble is not None:
            self._equip(ensemble, (sensor_cost, load_case_cost, fixed_cost), samples, seed)
            if weights is not None:
                raise InputError("weights: they belong to the instances; give them to the ensemble")
        self._losses = by_instance("losses", losses, "action", checks.FINITE, ensemble)
        count, width = self._losses.shape
        self._actions = checks.labels("actions", actions, "", width, "losses")
        self._weights = ensemble._weights if ensemble else instance_weights(weights, count)
        self._settle()

    def _settle(self) -> None:
        prior = _core.best_action(self._losses, self._weights)
        self._prior_loss, self._action, self._evpi = prior.loss, prior.action, prior.evpi
        # The last inputs that were valued, as `evppi` and `evppi_error` come in pairs.
        self._last: tuple[Floats, Partial] | None = None

    @property
    def prior_loss(self) -> float:
        """The mean loss of the best action with no information."""
        return self._prior_loss

    @property
    def best_action(self) -> str:
        """The name of that action."""
        return self._actions[self._action]

    @property
    def evpi(self) -> float:
        """The value of knowing which instance is true."""
        return self._evpi

    def evppi(self, inputs: ArrayLike) -> float:
        """The value of knowing some inputs: ``min_a E[L(a)] - E[min_a E[L(a) | inputs]]``.

        Each instance's action is chosen by a regression on the other folds, and scored by its own
        loss. So the estimate errs low. It warns where the instances are too few to tell.

        Args:
            inputs: An array (instances,) or (instances, k).

        Returns:
            The estimate, from 0 to the EVPI.

        Raises:
            InputError: If the rows do not fit the losses, or are under 20.
            LimitError: If there are too many inputs, actions or instances.

        Example:
            >>> x = np.random.default_rng(0).normal(size=(4000, 2))
            >>> problem = vp.DecisionProblem(np.c_[np.zeros(4000), 3 * x[:, 0] + 4 * x[:, 1]])
            >>> round(problem.evppi(x[:, 1]), 1), round(problem.evpi, 1)
            (1.6, 2.0)
        """
        found = self._partial("inputs", inputs)
        self._warn_if_vague([InputValue("these inputs", *found)])
        return found.value

    def evppi_error(self, inputs: ArrayLike) -> float:
        """The standard error of `evppi`, from the sample of instances and from the regression.

        Args:
            inputs: As in `evppi`.

        Returns:
            The standard error.

        Raises:
            InputError: As `evppi` does.
            LimitError: As `evppi` does.

        Example:
            >>> x = np.random.default_rng(0).normal(size=4000)
            >>> round(vp.DecisionProblem(np.c_[np.zeros(4000), x]).evppi_error(x), 2)
            0.01
        """
        return self._partial("inputs", inputs).error

    @keeps_caveats
    def rank_inputs(self, inputs: Mapping[str, ArrayLike] | None = None) -> InputValues:
        """The best action, and the EVPPI of each of some inputs or groups of them.

        Args:
            inputs: For each name, an array as in `evppi`. By default, the ensemble's parameters.

        Returns:
            The values with their errors, the greatest first.

        Raises:
            InputError: As `evppi` does.
            LimitError: As `evppi` does.

        Example:
            >>> load, wind = np.random.default_rng(0).normal(size=(2, 2000))
            >>> problem = vp.DecisionProblem(np.c_[np.zeros(2000), 3 * load + wind])
            >>> [each.name for each in problem.rank_inputs({"wind": wind, "load": load}).inputs]
            ['load', 'wind']
        """
        if inputs is None:
            inputs = self._ensemble.parameters if self._can_measure else {}
        named = checks.by_name("inputs", inputs, "values") if inputs != {} else {}
        rows = [
            InputValue(name, *self._partial(f"inputs[{name!r}]", named[name])) for name in named
        ]
        rows.sort(key=lambda row: -row.evppi)
        self._warn_if_vague(rows)
        return InputValues(self.best_action, self._prior_loss, self._evpi, tuple(rows))

    @keeps_caveats
    def decide(self, readings: Readings) -> ActionChoice:
        """After the test: the best action, with each instance weighted by its likelihood.

        Args:
            readings: As in `Ensemble.falsify`.

        Returns:
            The action and the expected losses. It warns if few instances carry the weight, or if
            the readings falsify all.

        Raises:
            InputError: If there is no ensemble, or the readings do not fit it.

        Example:
            >>> cracked = np.arange(1000) < 100
            >>> gauge = vp.Ensemble(cracked[:, None, None], [])
            >>> losses, actions = np.c_[50 * cracked, [10] * 1000], ["wait", "fix"]
            >>> vp.DecisionProblem(losses, ensemble=gauge, actions=actions).decide([[1]])
            ActionChoice(best_action='fix', prior_action='wait')
        """
        self._need_ensemble()
        ensemble = self._ensemble
        values = ensemble._readings(readings).ravel()
        taken = np.flatnonzero(~np.isnan(values)).tolist()
        if not taken:
            raise InputError("readings: there are none; give one or more")
        ensemble.candidates(readings, reliability=IMPLAUSIBLE)
        found = ensemble._handle.weigh(self._losses, taken, np.nan_to_num(values), job())
        before = ensemble.weights @ self._losses
        after = found.losses if found.effective else before.tolist()
        if 0 < found.effective < 10:
            warn(
                f"too few instances: an effective {found.effective:.2g} carry the weight of these "
                "readings, where ten are needed; add instances near them"
            )
        rows = list(map(ActionLoss, self._actions, before.tolist(), after))
        rows.sort(key=lambda row: (row.after, row.action != self.best_action))
        return ActionChoice(rows[0].action, self.best_action, tuple(rows), found.effective)

    def _partial(self, name: str, inputs: ArrayLike) -> Partial:
        given = checks.array(name, inputs)
        table = given[:, None] if given.ndim == 1 else given
        known = by_instance(name, table, "input", checks.FINITE, None)
        if len(known) != len(self._losses):
            raise InputError(
                f"{name}: there are {len(known):,} rows; "
                f"give one for each of the {len(self._losses):,} instances"
            )
        last = self._last
        if last is None or not np.array_equal(last[0], known):
            excess = self._losses - self._losses[:, [self._action]]
            found = partial_value(excess, known, self._weights)
            self._last = last = known, found._replace(value=min(found.value, self._evpi))
        return last[1]

    def _warn_if_vague(self, rows: list[InputValue]) -> None:
        if vague := [row for row in rows if row.standard_error > VAGUE * self._evpi]:
            warn(
                f"{len(self._losses):,} instances cannot tell the value of "
                f"{some(row.name for row in vague)}: {money(vague[0].evppi)} has a standard "
                f"error of {money(vague[0].standard_error)}, against an EVPI of "
                f"{money(self._evpi)}; add instances, above all where another action is best"
            )

    @cached_property
    def _handle(self) -> _core.Designs:
        ensemble = self._ensemble._handle
        return _core.Designs.by_weighting(ensemble, self._losses, self._sampling, job())

    def _evidence(self) -> Evidence:
        return Evidence(
            instances=len(self._losses),
            designs=self._compared(),
            starved=0.1,
            shortage="an effective sample under ten",
            remedy=self._remedy(),
            holds_out=True,
        )

    def _particulars(self, plan: DesignPlan, value: _core.DesignValue) -> DesignPlan:
        return dataclasses.replace(plan, best_action=self.best_action)

    @keeps_caveats
    def densify(self, count: int, *, seed: int = 0) -> Self:
        """The same problem on a larger ensemble, with emulated predictions and losses.

        See `Ensemble.densify`. What each action loses beyond the best one is emulated too, and each
        new instance gets one of the leave-one-out residuals.

        Args:
            count: The number of instances.
            seed: For their parameters.

        Returns:
            The new problem.

        Raises:
            InputError: If the ensemble cannot be densified, or the losses do not change smoothly
                with its parameters.
            LimitError: If the new ensemble would be too large.

        Example:
            >>> stiffness = np.linspace(0.5, 2, 40)
            >>> beam = vp.Ensemble(10 / stiffness[:, None, None], [], parameters={"E": stiffness})
            >>> vp.DecisionProblem(np.c_[1 / stiffness, [1] * 40], ensemble=beam).densify(4000)
            DecisionProblem(4,000 instances, 2 actions)
        """
        self._need_ensemble()
        emulator, problem = self._ensemble._emulator(count, seed), self._copy()
        _check_size(emulator.count * len(self._actions))
        problem._ensemble = self._ensemble._emulated(emulator)
        best = self._losses[:, [self._action]]

        def miss(losses: Floats) -> float:
            """A small part of the spread can still be all that a decision turns on."""
            evpi = _core.best_action(losses, self._weights).evpi
            return abs(evpi - self._evpi) / max(self._evpi, 1e-9 * np.ptp(losses), 1e-300)

        excess = emulator.draw_smooth(self._losses - best, "losses", miss)
        problem._losses = emulator.fit(best).values + excess
        problem._weights = problem._ensemble._weights
        problem._settle()
        return problem

    _guesses = ("losses", "errors")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._with_errors(spread)
        problem._losses = self._losses * cost
        problem._scaled_from = (self, cost) if spread == 1 else None
        problem._settle()
        return problem

    def _need_ensemble(self) -> None:
        if not self._can_measure:
            raise InputError(
                "ensemble: there is nothing to measure without one; give it to DecisionProblem"
            )

    def _numbers(self, name: str, items: Iterable[Any]) -> list[int]:
        self._need_ensemble()
        return super()._numbers(name, items)

    def __repr__(self) -> str:
        return "DecisionProblem({:,} instances, {:,} actions)".format(*self._losses.shape)


def _check_size(losses: int) -> None:
    if losses > MOST_PREDICTIONS:
        raise LimitError(
            f"losses: they are past the limit of {MOST_PREDICTIONS:,}; use fewer instances"
        )
