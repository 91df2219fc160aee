"""A component whose condition moves through states."""

import itertools
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore
from voiplan._base.text import amount, counted
from voiplan._degradation.process import GammaProcess
from voiplan._lifecycle import chains

MOST_STATES, MOST_BANDS, MOST_AGE = 200, 50, 10_000
CHANCE = checks.Range(0.0, 1 + 1e-9, "from 0 to 1")


class MarkovComponent(HoldsCore):
    """A component with condition states, from 0 for new to the last for failed.

    In each period a repair takes effect first, then the component ages one step, and then an
    inspection sees its new state. The arguments are kept as attributes of the same names.

    Args:
        transition: The chance of each next state (column) from each state (row). With the shape
            (ages, states, states) there is one for each age, and the last holds from then on.
        inspection: The chance of each outcome (column) in each state (row).
        inspection_cost: Of one inspection.
        repair_cost: Of one repair, whether or not it succeeds.
        initial: The chance of each state at the start. By default the component is new.
        repair_success: The chance that a repair succeeds. Otherwise the state stays.
        failure_shows: Whether a failure is seen without an inspection.
        age: At the start, in periods. Every repair resets it to 0.
        after_repair: The chance of each state after a repair that succeeds; by default new.
        outcomes: A name for each outcome, for work lists. By default its index.

    Raises:
        InputError: A row does not sum to one, the shapes do not fit, or a value is out of range.
        LimitError: There are more than 200 states or outcomes.

    Example:
        >>> import voiplan as vp
        >>> wear = [[0.8, 0.2, 0.0], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]]
        >>> vp.MarkovComponent(wear, [[0.9, 0.1], [0.3, 0.7], [0.0, 1.0]], 2, 30)
        MarkovComponent(3 states, 2 outcomes)
    """

    def __init__(
        self,
        transition: ArrayLike,
        inspection: ArrayLike,
        inspection_cost: float,
        repair_cost: float,
        *,
        initial: ArrayLike | None = None,
        repair_success: float = 1.0,
        failure_shows: bool = False,
        age: int = 0,
        after_repair: ArrayLike | None = None,
        outcomes: Iterable[str] | None = None,
    ) -> None:
        matrices = checks.array("transition", transition, CHANCE)
        states = matrices.shape[-1] if matrices.ndim in (2, 3) and matrices.size else 0
        if states < 2 or matrices.shape[-2] != states:
            raise InputError(
                f"transition: its shape is {matrices.shape}; give (states, states) or "
                "(ages, states, states), with two states or more"
            )
        likelihoods = checks.array("inspection", inspection, CHANCE)
        if likelihoods.ndim != 2 or len(likelihoods) != states:
            raise InputError(
                f"inspection: its shape is {likelihoods.shape}; "
                f"give a row for each of the {states} states, and a column for each outcome"
            )
        if max(likelihoods.shape) > MOST_STATES:
            raise LimitError(
                f"inspection: it is past the limit of {MOST_STATES} states or outcomes; merge some"
            )
        self.transition = _summing_to_one("transition", matrices)
        self.inspection = _summing_to_one("inspection", likelihoods)
        self.inspection_cost = checks.number(
            "inspection_cost", inspection_cost, checks.NON_NEGATIVE
        )
        self.repair_cost = checks.number("repair_cost", repair_cost, checks.NON_NEGATIVE)
        self.initial = _distribution("initial", initial, states)
        self.repair_success = checks.number("repair_success", repair_success, checks.FRACTION)
        self.failure_shows = checks.lookup(
            "failure_shows", failure_shows, {False: False, True: True}
        )
        self.age = checks.integer("age", age, 0, MOST_AGE)
        self.after_repair = _distribution("after_repair", after_repair, states)
        count = likelihoods.shape[1]
        names = map(str, range(count)) if outcomes is None else outcomes
        self.outcomes = checks.labels("outcomes", names, "", count, "inspection's columns")

    @classmethod
    def from_weibull(
        cls,
        shape: float,
        scale: float,
        inspection_cost: float,
        repair_cost: float,
        *,
        period: float = 1.0,
        inspection: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """A component that works or has failed, with ``P(life > t) = exp(-(t / scale)**shape)``.

        Args:
            shape: Above 1 for a component that wears out; from 0.1 to 50.
            scale: The time by which 63% have failed.
            inspection_cost: Of one inspection.
            repair_cost: Of one repair.
            period: The length of a period, in the unit of the scale.
            inspection: A row for working and one for failed. By default it never errs.
            **options: Further arguments of `MarkovComponent`, such as `age` or `failure_shows`.

        Returns:
            A component of two states, whose chance of failing depends on its age.

        Raises:
            InputError: A value is out of range.

        Example:
            >>> import voiplan as vp
            >>> valve = vp.MarkovComponent.from_weibull(2, 10, 1, 20)
            >>> valve.transition[:3, 0, 1].round(4)
            array([0.01  , 0.0296, 0.0488])
        """
        transition = chains.weibull_transitions(
            checks.number("shape", shape, checks.Range(0.1, 50.0, "from 0.1 to 50")),
            checks.number("scale", scale, checks.POSITIVE)
            / checks.number("period", period, checks.POSITIVE),
            checks.integer("age", options.get("age", 0), 0, MOST_AGE),
        )
        if inspection is None:
            inspection, options = np.eye(2), {"outcomes": ["working", "failed"]} | options
        return cls(transition, inspection, inspection_cost, repair_cost, **options)

    @classmethod
    @keeps_caveats
    def from_gamma(
        cls,
        process: GammaProcess,
        threshold: float,
        inspection_cost: float,
        repair_cost: float,
        *,
        period: float = 1.0,
        states: int = 6,
        noise: float = 0.0,
        inspection: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """A component whose states are equal bands of a process's level, and then failure.

        The transition at age ``a`` is ``P(band j at a + 1 | band i at a)``. So a component that is
        left alone has the life of the process, however few the states. What inspections teach is
        approximate, since the place within a band is forgotten; more states forget less.

        Args:
            process: The wear.
            threshold: The level of failure.
            inspection_cost: Of one inspection.
            repair_cost: Of one repair.
            period: The length of a period, in the process's unit of time.
            states: From 2 to 50, the failed one among them.
            noise: The sd of a reading's error. The outcome is the band of the reading, and a
                failure is always recognised.
            inspection: In place of such readings, the chance of each outcome in each state.
            **options: Further arguments of `MarkovComponent`. With an `age` and no `initial`, all
                that is known is that the component has not failed by then.

        Returns:
            The component. Its `outcomes` name the bands.

        Raises:
            InputError: A value is out of range, or no unit lives to the age.
            LimitError: The threshold is too near or too far for the process.

        Example:
            >>> import voiplan as vp
            >>> wear = vp.GammaProcess(0.0625, 8)
            >>> vp.MarkovComponent.from_gamma(wear, 100, 1, 50, period=20, states=5).outcomes
            ('under 25', '25 to 50', '50 to 75', '75 to 100', 'failed')
        """
        checks.instance("process", process, GammaProcess, "a GammaProcess")
        limit = process._threshold(threshold)
        count = checks.integer("states", states, 2, MOST_BANDS)
        length = checks.number("period", period, checks.POSITIVE)
        shapes = np.log10(process.shape_rate) + process.power * np.log10(length)
        if not -60 < shapes < 8:
            raise InputError(
                f"period: {length:g} is out of all proportion to the life; check its unit"
            )
        age = checks.integer("age", options.get("age", 0), 0, MOST_AGE)
        distance = abs(limit - process.initial)
        transition = chains.gamma_transitions(process, distance, count, length, age)
        if age and options.get("initial") is None:
            options["initial"] = _survivor(transition, age)
        error = checks.number("noise", noise, checks.NON_NEGATIVE)
        if inspection is None:
            inspection = chains.band_readings(count, error / distance * (count - 1))
            options = {"outcomes": _bands(np.linspace(process.initial, limit, count))} | options
        elif error:
            raise InputError("noise: it has no effect beside inspection; give one of them")
        return cls(transition, inspection, inspection_cost, repair_cost, **options)

    def __repr__(self) -> str:
        states, outcomes = self.inspection.shape
        ages = f", {len(self.transition):,} ages" * (self.transition.ndim == 3)
        return f"MarkovComponent({states} states, {counted(outcomes, 'outcome')}{ages})"


def _summing_to_one(name: str, rows: Floats) -> Floats:
    sums = rows.sum(axis=-1, keepdims=True)
    if len(wrong := np.argwhere(np.abs(sums - 1) > 1e-6)):
        row = tuple(wrong[0][:-1])
        place = f"{name}[{', '.join(map(str, row))}]: the row" if row else f"{name}: it"
        is_turned = rows.ndim > 1 and np.allclose(rows.sum(axis=-2), 1)
        remedy = "the columns do, so transpose it" if is_turned else "correct it"
        raise InputError(f"{place} sums to {sums[row][0]:.8g}, not to one; {remedy}")
    normalised: Floats = rows / sums
    return checks.frozen(normalised)


def _distribution(name: str, given: ArrayLike | None, states: int) -> Floats:
    chances = checks.array(name, np.eye(states)[0] if given is None else given, CHANCE)
    if chances.shape != (states,):
        raise InputError(
            f"{name}: its shape is {chances.shape}; give a chance for each of the {states} states"
        )
    return _summing_to_one(name, chances)


def _survivor(transitions: Floats, age: int) -> Floats:
    """The state at this age, given that it is not the failed one."""
    if age >= len(transitions):
        raise InputError(
            f"age: by this process hardly any unit lives for {age} periods; check age and period"
        )
    chances: Floats = np.eye(transitions.shape[1])[0]
    for matrix in transitions[:age]:
        chances = chances @ matrix
    chances[-1] = 0
    return chances / float(chances.sum())


def _bands(edges: Floats) -> list[str]:
    levels = [amount(edge) for edge in edges.tolist()]
    if len(set(levels)) < len(levels):
        levels = [f"{edge:.12g}" for edge in edges]
    first = f"{'under' if edges[1] > edges[0] else 'over'} {levels[1]}"
    return [first, *(f"{a} to {b}" for a, b in itertools.pairwise(levels[1:])), "failed"]
