"""Where to put sensors on a field."""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats, Indices, Mask
from voiplan._base.clock import Clock
from voiplan._base.errors import InputError, OutOfReachError
from voiplan._base.job import Progress, job
from voiplan._base.plan import Plan
from voiplan._base.search import METHODS, Finding, Found, Request, SetProblem
from voiplan._base.text import counted
from voiplan._field import held_out
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.components import Components
from voiplan._field.field import GaussianField
from voiplan._field.items import Items, Sensors
from voiplan._field.kinds import SensorKind, cell_mask, checked_kinds
from voiplan._field.readings import Readings
from voiplan._field.scans import Scan, placed_scans
from voiplan._field.wholes import Wholes

# Spot readings cannot help where this share of their VoI lies in their own cells, and that is less
# than this share of the value of knowing every cell.
OWN_SHARE, SHARE_OF_EVPI = 0.8, 0.1


class RepairRule(NamedTuple):
    threshold: Floats
    failure_cost: Floats
    repair_cost: Floats
    fails_below: bool


class SensorProblem(SetProblem[SensorPlan]):
    """Each cell is either repaired, or left at the risk that it fails. Readings help to choose.

    A cell's loss is ``min(failure_cost * P(it fails), repair_cost)``, and the cells' losses add up.
    Every number is one for all cells, or one for each. Items are cell indices, or (cell, kind)
    pairs where `kinds` are given, and the names of `scans`.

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
        scans: A `Scan` for each name. They are offered beside the sensors, and heed neither
            `allowed` nor `min_spacing`; so ``allowed=[]`` leaves the scans alone.
        components: A label for each cell, or one whole number for all. There is then one decision
            for each label, which fails if any of its cells does, and each of the two costs is one
            number or a dict by label. Values are then sampled, to about 0.5%, and never proven.

    Raises:
        InputError: An array has the wrong shape, a number is out of its range, or the options do
            not go together.

    Example:
        >>> import voiplan as vp
        >>> wall = vp.GaussianField([0, 100, 200], 19, 1, vp.Exponential(300))
        >>> vp.SensorProblem(wall, 16.9, failure_cost=200_000, repair_cost=5_000).plan(1).chosen
        (1,)
    """

    _components: Components | None = None

    @keeps_caveats
    def __init__(
        self,
        field: GaussianField,
        threshold: ArrayLike | GaussianField,
        failure_cost: ArrayLike | Mapping[Any, float],
        repair_cost: ArrayLike | Mapping[Any, float],
        *,
        noise: ArrayLike = 0.0,
        sensor_cost: ArrayLike = 0.0,
        allowed: ArrayLike | None = None,
        fails: str = "below",
        min_spacing: float = 0.0,
        kinds: Mapping[str, SensorKind] | None = None,
        cross_correlation: float = 0.0,
        scans: Mapping[str, Scan] | None = None,
        components: Iterable[Hashable] | int | None = None,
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
        if components is not None:
            self._components = Components.checked(
                components, cells, "cells", failure_cost=failure_cost, repair_cost=repair_cost
            )
            failure_cost, repair_cost = self._components.shares()
        self._rule = RepairRule(
            checks.each("threshold", threshold, cells, "cells"),
            checks.each("failure_cost", failure_cost, cells, "cells", checks.NON_NEGATIVE),
            checks.each("repair_cost", repair_cost, cells, "cells", checks.NON_NEGATIVE),
            checks.one_of("fails", fails, ("below", "above")) == "below",
        )
        self._spacing = checks.number("min_spacing", min_spacing, checks.NON_NEGATIVE)
        if self._spacing and not field._has_positions:
            raise InputError(
                "min_spacing: the field has no positions; give from_covariance its points"
            )

        variables, everywhere = len(self._fields), cell_mask("allowed", allowed, cells)
        self._items = Items(
            checked_kinds(kinds, noise, sensor_cost, cells, variables),
            list(kinds or ()),
            placed_scans(scans, field.points, variables),
            everywhere,
        )
        self._prices, self._allowed = self._items.prices, self._items.allowed
        for variable, each in enumerate(self._fields):
            held_out.check_tail(each._held_out, self._rule.fails_below == (variable == 0))

    def _on_the_same_cells(self, threshold: GaussianField) -> GaussianField:
        field = self._fields[0]
        if not np.array_equal(threshold.points, field.points):
            raise InputError(
                "threshold: its points differ from the field's; build both on the same cells"
            )
        if any(each._average and each._average.space.nominal for each in (field, threshold)):
            raise InputError(
                "threshold: a random one does not go with a fit from a nominal value; "
                "give it as numbers, or fit without nominal"
            )
        return threshold

    @cached_property
    def _handle(self) -> _core.Placement:
        items, variables = self._items, [field._variable() for field in self._fields]
        sensors = Sensors(items.kinds, list(items.scans.values()), self._allowed, self._spacing)
        points = self._fields[0].points
        return _core.Placement(
            points, variables, self._cross_correlation, self._rule, sensors, job()
        )

    @cached_property
    def _wholes(self) -> Wholes | None:
        return Wholes(self._handle, self._components) if self._components else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_wholes"}

    @property
    def components(self) -> dict[Hashable, float]:
        """For each label of `components`, the chance that any of its cells fails."""
        if not self._wholes:
            return {}
        names, chances = self._wholes.components.names, self._wholes.failure_probability
        return dict(zip(names, chances.tolist(), strict=True))

    @property
    def scans(self) -> dict[str, Indices]:
        """The cells that each scan reads, in the order in which `observe` takes its values."""
        return {name: scan.cells for name, scan in self._items.scans.items()}

    @cached_property
    def failure_probability(self) -> Floats:
        """For each cell, the chance that it is past its threshold."""
        return checks.frozen(self._handle.failure_probabilities())

    @property
    def repair(self) -> Mask:
        """For each cell, whether to repair it on what is known now, alone or with its component."""
        if self._wholes:
            return self._wholes.is_repaired[self._wholes.components.component]
        return self._rule.failure_cost * self.failure_probability > self._rule.repair_cost

    @cached_property
    def _losses(self) -> Floats:
        return self._losses_after([], None)

    def _losses_after(self, numbers: list[int], threads: int | None) -> Floats:
        if self._wholes:
            return checks.frozen(self._wholes.losses(numbers))
        return checks.frozen(self._handle.expected_losses(numbers, job(threads)))

    @property
    def prior_loss(self) -> float:
        """The expected loss with no new measurement."""
        return float(self._losses.sum())

    @property
    def evpi(self) -> float:
        """The value of knowing every cell. No plan is worth more."""
        return self._wholes.evpi if self._wholes else self._handle.evpi()

    def gains(self, *, given: Iterable[Any] = (), kind: str | None = None) -> Floats:
        """For each cell, allowed or not, the VoI that a sensor there adds to `given`.

        Args:
            given: Items already decided. The gain of each is zero.
            kind: The kind of sensor, if there are several.

        Returns:
            The exact gains. Where all cells inform each other, the time grows as their square.
            With `components` they are rough estimates, from the search's own draws.

        Raises:
            InputError: An item or the kind is not known.

        Example:
            >>> import voiplan as vp
            >>> wall = vp.GaussianField([0, 100, 200], 19, 1, vp.Exponential(300))
            >>> int(vp.SensorProblem(wall, 16.9, 200_000, 5_000).gains(given=[0]).argmax())
            2
        """
        decided, items = self._numbers("given", given), self._items
        if kind is None and len(items.kinds) > 1:
            choices = checks.suggestion("", items.kind_names)
            raise InputError(f"kind: say which sensor to map; {choices}")
        index = 0 if kind is None else items.kind_index("kind", kind)
        gains = (
            self._rough_gains(decided, index)
            if self._wholes
            else self._handle.gains(decided, index, job())
        )
        gains[items.cells_of_kind(decided, index)] = 0.0
        return gains

    def _rough_gains(self, decided: list[int], kind: int) -> Floats:
        if not self._wholes:
            return self._handle.gain_map(decided, kind, job())
        gains = self._wholes.surveys.gains(decided, 0, job())
        return gains[kind : self._items.spots : len(self._items.kinds)].copy()

    def _gain_map(self, given: Iterable[Any]) -> Floats:
        """The gain of the best kind in each cell, closely enough for a picture."""
        decided = self._numbers("given", given)
        maps = [self._rough_gains(decided, i) for i in range(len(self._items.kinds))]
        for index, gains in enumerate(maps):
            gains[self._items.cells_of_kind(decided, index)] = 0.0
        return np.asarray(np.max(maps, axis=0))

    @keeps_caveats
    def observe(self, chosen: Iterable[Any], values: ArrayLike) -> Self:
        """The same problem after some items have been read, each with its own noise.

        Args:
            chosen: The items.
            values: What each has read: a number for a sensor, and for a scan a list with a number
                for each of its cells.

        Returns:
            A new problem. Its `failure_probability` and `repair` are the decision, and its `plan`
            the next round.

        Raises:
            InputError: An item is not known, or the values do not match the cells read.

        Example:
            >>> import voiplan as vp
            >>> wall = vp.GaussianField([0, 100, 200], 19, 1, vp.Exponential(300))
            >>> vp.SensorProblem(wall, 16.9, 200_000, 5_000).observe([0], [16.5]).repair.tolist()
            [True, True, True]
        """
        items = enumerate(checks.listed("chosen", chosen))
        numbers = [self._number(f"chosen[{place}]", item) for place, item in items]
        new, variables = self._items.readings(numbers, values, self._fields[0].points)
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
        """Value a layout that is in use, and find the fewest sensors that are worth as much.

        Args:
            layout: The items that are read today.
            method: As for `plan`.
            seed: For the swarm.
            threads: By default, all the cores.
            time_limit: Seconds after which the best so far is returned.
            progress: Called with the fraction done.

        Returns:
            Both sets, with their VoI for each sensor.

        Raises:
            InputError: The layout is empty, or nothing within `allowed` and `min_spacing` matches.

        Example:
            >>> import voiplan as vp
            >>> wall = vp.GaussianField(range(0, 900, 100), 19, 1, vp.Exponential(300))
            >>> len(vp.SensorProblem(wall, 16.9, 200_000, 5_000).compare([0, 1, 2]).plan.chosen)
            2
        """
        numbers = self._numbers("layout", layout)
        if not numbers:
            raise InputError("layout: it is empty; list the cells that are measured today")
        voi = self._value(numbers, threads)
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
        problem._rule = self._rule._replace(failure_cost=self._rule.failure_cost * cost)
        if units := self._components:
            problem._components = units._replace(failure_cost=units.failure_cost * cost)
        problem._fields = [field._widened(spread) for field in self._fields]
        return problem

    def _objective(self) -> _core.Placement:
        return self._handle

    def _value(self, numbers: list[int], threads: int | None) -> float:
        return (self._wholes or self._handle).value(numbers, job(threads))

    def _search(self, request: Request, limits: _core.Job, threads: int | None) -> Found:
        if not (wholes := self._wholes):
            return super()._search(request, limits, threads)
        price = partial(self._cost, given=list(request.given))
        search = wholes.search(len(self._prices), limits)
        found, worth = wholes.best(request, search, price, job(threads))
        return Found(worth.items, worth.steps(found), False, found.timed_out, [])

    def _number(self, name: str, item: Any) -> int:
        return self._items.number(name, item)

    def _item(self, number: int) -> Any:
        return self._items.item(number)

    def _run(
        self,
        request: Request,
        threads: int | None,
        time_limit: float | None,
        progress: Progress | None,
    ) -> SensorPlan:
        # The first search conditions every cell, and that counts against its time.
        clock = Clock(threads, time_limit, progress)
        is_coarse = not self._wholes and self._handle.is_large() and request.method == "auto"
        plan = super()._run(request, threads, clock.left(), progress)
        return dataclasses.replace(plan, coarse_to_fine=is_coarse)

    def _complete(self, plan: Plan, found: Finding) -> SensorPlan:
        points, reads = self._fields[0].points, list(map(self._items.reads, found.numbers))
        after = self._losses_after(found.numbers, found.threads)
        centres = np.array([points[read.cells].mean(axis=0) for read in reads])
        scanned = zip(plan.chosen, reads, strict=True)
        return SensorPlan(
            **vars(plan),
            points=checks.frozen(centres.reshape(-1, points.shape[1])),
            loss_before=self._losses,
            loss_after=after,
            _problem=self,
            repair_if=() if self._wholes else tuple(map(self._trigger, found.numbers)),
            scans={item: read.cells for item, read in scanned if isinstance(item, str)},
            spot_readings_help=bool(self._wholes) or self._spots_help(found, after),
        )

    def _trigger(self, number: int) -> dict[str, float]:
        """Of a scan's triggers, the one that is passed first."""
        triggers = [trigger for trigger in self._handle.triggers(number) if trigger]
        if not triggers:
            return {}
        values = [trigger.value for trigger in triggers]
        return {"below": max(values)} if triggers[0].is_below else {"above": min(values)}

    def _spots_help(self, found: Finding, after: Floats) -> bool:
        """False where sensors, even the best, inform their own cells and leave the rest unknown."""
        spots = [number for number in found.numbers if number < self._items.spots]
        if not spots or len(spots) < len(found.numbers):
            allowed = self._allowed[self._allowed < self._items.spots]
            if not len(allowed):
                return True
            stakes = self._losses * (1 - self.failure_probability)
            spots = spots or [int(allowed[stakes[allowed // len(self._items.kinds)].argmax()])]
            after = self._handle.expected_losses(spots, job(found.threads))
        saved = self._losses - after
        own = saved[np.unique(np.array(spots) // len(self._items.kinds))].sum()
        return not (0 < OWN_SHARE * saved.sum() <= own < SHARE_OF_EVPI * self.evpi)

    def __repr__(self) -> str:
        return f"SensorProblem({self._fields[0]!r}, {counted(len(self._allowed), 'allowed item')})"
