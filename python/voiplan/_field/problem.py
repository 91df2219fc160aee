"""Where to put sensors on a field."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, OutOfReachError
from voiplan._base.job import Progress, job
from voiplan._base.plan import Plan
from voiplan._base.search import METHODS, Finding, Request, SetProblem
from voiplan._base.text import counted
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.field import GaussianField
from voiplan._field.kinds import Kind, SensorKind, cell_mask, checked_kind
from voiplan._field.readings import Readings


class SensorProblem(SetProblem[SensorPlan]):
    """Each cell is either repaired, or left at the risk that it fails. Readings help to choose.

    Every number is one for all cells, or one for each. Items are cell indices, or (cell, kind)
    pairs where `kinds` are given.

    Args:
        field: The uncertain quantity.
        threshold: The limit. It may be a `GaussianField` on the same cells: stress against
            strength.
        failure_cost: The loss if a cell is left and fails.
        repair_cost: The price of making a cell safe.
        noise: The sd of a reading's error.
        sensor_cost: The price of a reading.
        allowed: The cells where a sensor can go, as a mask or indices. By default, all.
        fails: Whether a cell fails "below" or "above" its threshold.
        min_spacing: The least distance from a new sensor to any other sensor of the plan.
        kinds: A `SensorKind` for each name, in place of `noise` and `sensor_cost`.
        cross_correlation: Between the field and a random threshold in one cell, before readings.
            That part of the threshold varies in space as the field does; the threshold's own
            correlation model describes the rest.
    """

    @keeps_caveats
    def __init__(
        self,
        field: GaussianField,
        threshold: ArrayLike | GaussianField,
        failure_cost: ArrayLike,
        repair_cost: ArrayLike,
        *,
        noise: ArrayLike = 0.0,
        sensor_cost: ArrayLike = 0.0,
        allowed: ArrayLike | None = None,
        fails: str = "below",
        min_spacing: float = 0.0,
        kinds: Mapping[str, SensorKind] | None = None,
        cross_correlation: float = 0.0,
    ) -> None:
        self._fields = [checks.instance("field", field, GaussianField, "a GaussianField")]
        cells = len(field.points)
        self._cross_correlation = checks.number(
            "cross_correlation", cross_correlation, checks.CORRELATION
        )
        if isinstance(threshold, GaussianField):
            self._fields.append(self._on_the_same_cells(threshold))
            threshold = 0.0
        elif self._cross_correlation:
            raise InputError(
                "cross_correlation: the threshold is known; "
                "make it a GaussianField, or leave this out"
            )
        self._threshold = checks.each("threshold", threshold, cells, "cells")
        self._failure_cost = checks.each(
            "failure_cost", failure_cost, cells, "cells", checks.NON_NEGATIVE
        )
        self._repair_cost = checks.each(
            "repair_cost", repair_cost, cells, "cells", checks.NON_NEGATIVE
        )
        self._fails_below = checks.one_of("fails", fails, ("below", "above")) == "below"
        self._spacing = checks.number("min_spacing", min_spacing, checks.NON_NEGATIVE)
        if self._spacing and not field._has_positions:
            raise InputError(
                "min_spacing: the field has no positions; give from_covariance its points"
            )

        everywhere = cell_mask("allowed", allowed, cells)
        spread = checks.each("noise", noise, cells, "cells", checks.NON_NEGATIVE)
        price = checks.each("sensor_cost", sensor_cost, cells, "cells", checks.NON_NEGATIVE)
        self._names: list[str] = []
        self._kinds = [Kind(0, spread, price, everywhere)]
        if kinds is not None:
            if spread.any() or price.any():
                raise InputError(
                    "kinds: each has its own noise and cost; leave out noise and sensor_cost"
                )
            if not isinstance(kinds, Mapping) or not kinds:
                raise InputError("kinds: give a dict with a SensorKind for each name")
            self._names = list(kinds)
            self._kinds = [
                checked_kind(f"kinds[{n!r}]", k, cells, len(self._fields)) for n, k in kinds.items()
            ]
        self._prices = np.column_stack([kind.cost for kind in self._kinds]).ravel()
        usable = np.column_stack([kind.allowed & everywhere for kind in self._kinds])
        self._allowed = np.flatnonzero(usable).astype(np.uintp)

    def _on_the_same_cells(self, threshold: GaussianField) -> GaussianField:
        field = self._fields[0]
        if not np.array_equal(threshold.points, field.points):
            raise InputError(
                "threshold: its points differ from the field's; build both on the same cells"
            )
        return threshold

    @cached_property
    def _handle(self) -> _core.Placement:
        return _core.Placement(
            (
                self._fields[0].points,
                [field._variable() for field in self._fields],
                self._cross_correlation,
            ),
            (self._threshold, self._failure_cost, self._repair_cost, self._fails_below),
            [(kind.variable, kind.noise) for kind in self._kinds],
            self._allowed,
            self._spacing,
            job(),
        )

    @cached_property
    def failure_probability(self) -> Floats:
        """For each cell, the chance that it is past its threshold."""
        return checks.frozen(self._handle.failure_probabilities())

    @property
    def repair(self) -> Mask:
        """For each cell, whether to repair it on what is known now."""
        return self._failure_cost * self.failure_probability > self._repair_cost

    @cached_property
    def _losses(self) -> Floats:
        return checks.frozen(self._handle.expected_losses([], job()))

    @property
    def prior_loss(self) -> float:
        """The expected loss with no new measurement."""
        return float(self._losses.sum())

    @property
    def evpi(self) -> float:
        """The value of knowing every cell. No plan is worth more."""
        return self._handle.evpi()

    def gains(self, *, given: Iterable[Any] = (), kind: str | None = None) -> Floats:
        """For each cell, allowed or not, the VoI that a sensor there adds to `given`.

        It is zero for an item that is given. Name the `kind` if there are several.
        """
        decided = self._numbers("given", given)
        if kind is None and len(self._kinds) > 1:
            raise InputError(f"kind: say which sensor to map; {checks.suggestion('', self._names)}")
        index = 0 if kind is None else self._kind_index("kind", kind)
        gains = self._handle.gains(decided, index, job())
        gains[
            [number // len(self._kinds) for number in decided if number % len(self._kinds) == index]
        ] = 0.0
        return gains

    @keeps_caveats
    def observe(self, chosen: Iterable[Any], values: ArrayLike) -> Self:
        """The same problem after the sensors `chosen` have read `values`, each with its own noise.

        Its `failure_probability` and `repair` are the decision, and its `plan` the next round.
        """
        items = enumerate(checks.listed("chosen", chosen))
        numbers = np.array(
            [self._number(f"chosen[{place}]", item) for place, item in items], np.uintp
        )
        cells, indices = np.divmod(numbers, np.uintp(len(self._kinds)))
        kinds = [self._kinds[index] for index in indices]
        noise = [kind.noise[cell] for kind, cell in zip(kinds, cells, strict=True)]
        new = Readings.checked(self._fields[0].points[cells], values, noise)._replace(cells=cells)
        variables = np.array([kind.variable for kind in kinds], int)

        problem = self._copy()
        problem._fields = [
            field._observed(Readings(*(column[variables == variable] for column in new)))
            for variable, field in enumerate(self._fields)
        ]
        return problem

    @keeps_caveats
    def compare(
        self,
        layout: Iterable[Any],
        *,
        method: str = "auto",
        seed: int = 0,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> Comparison:
        """Value a layout that is in use, and find the fewest sensors that are worth as much."""
        numbers = self._numbers("layout", layout)
        if not numbers:
            raise InputError("layout: it is empty; list the cells that are measured today")
        voi = self._handle.value(numbers, job(threads))
        request = Request(
            np.ones_like(self._prices),
            self._allowed,
            known=numbers,
            target=min(voi, self.evpi),
            method=checks.one_of("method", method, METHODS),
            seed=checks.seed(seed),
        )
        try:
            plan = self._run(request, threads, time_limit, progress)
        except OutOfReachError:
            raise InputError(
                f"layout: it is worth {voi:.6g}, "
                "and no match was found within allowed and min_spacing; "
                "relax them"
            ) from None
        today, planned = voi / len(numbers), plan.voi / max(len(plan.chosen), 1)
        cost = self._cost(numbers, [])
        layout = tuple(map(self._item, numbers))
        return Comparison(
            layout, voi, cost, today, plan, planned, planned / today if today else 1.0
        )

    _guesses = ("failure cost", "prior sd")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._copy()
        problem._failure_cost, problem._fields = (
            self._failure_cost * cost,
            [field._widened(spread) for field in self._fields],
        )
        return problem

    def _objective(self) -> _core.Placement:
        return self._handle

    def _kind_index(self, name: str, kind: object) -> int:
        return checks.lookup(name, kind, {known: index for index, known in enumerate(self._names)})

    def _number(self, name: str, item: Any) -> int:
        last = len(self._threshold) - 1
        if not self._names:
            return checks.integer(name, item, 0, last)
        if not isinstance(item, tuple | list) or len(item) != 2:
            raise InputError(
                f"{name}: {checks.brief(item)} is not a (cell, kind) pair, "
                f"such as (0, {self._names[0]!r})"
            )
        return checks.integer(name, item[0], 0, last) * len(self._kinds) + self._kind_index(
            name, item[1]
        )

    def _item(self, number: int) -> int | tuple[int, str]:
        cell, kind = divmod(number, len(self._kinds))
        return (cell, self._names[kind]) if self._names else cell

    def _complete(self, plan: Plan, found: Finding) -> SensorPlan:
        numbers, threads = found.numbers, found.threads
        return SensorPlan(
            **vars(plan),
            points=checks.frozen(
                self._fields[0].points[[number // len(self._kinds) for number in numbers]]
            ),
            loss_before=self._losses,
            loss_after=checks.frozen(self._handle.expected_losses(numbers, job(threads))),
            _problem=self,
        )

    def __repr__(self) -> str:
        return f"SensorProblem({self._fields[0]!r}, {counted(len(self._allowed), 'allowed item')})"
