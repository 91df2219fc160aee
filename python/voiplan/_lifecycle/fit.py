"""Fitting a component's deterioration to condition ratings."""

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats, record_check, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import Cell, Listing, amount, counted, some
from voiplan._base.units import measured, titled
from voiplan._lifecycle import panel
from voiplan._lifecycle.component import MarkovComponent
from voiplan._lifecycle.panel import Integers, Pairs

MOST_STATES, FOLDS = 20, 5
# A class of held-out pairs counts only if so many are expected to stay, and so many to fall.
LEAST_EXPECTED = 5
# A true model fails the check about this often.
LEVEL = 0.005
Locator = Callable[[str, list[int]], str]


@dataclass(frozen=True)
class RatingsFit(Answer):
    """A chain in continuous time that leaves each state for the next at a constant rate.

    Attributes:
        states: Their names, from new to failed.
        mean_stays: The mean time in each state but the last, which is one over its rate.
        standard_errors: Of those, from the likelihood's curvature.
        pairs: The number of pairs of successive ratings that were used.
        log_likelihood: At the peak.
    """

    states: tuple[str, ...]
    mean_stays: tuple[float, ...]
    standard_errors: tuple[float, ...]
    pairs: int = field(repr=False)
    log_likelihood: float = field(repr=False)

    def transition(self, period: float = 1.0) -> Floats:
        """The transition matrix of one period, ``exp(Q * period)``.

        Args:
            period: Its length, in the unit of the ratings' times.

        Returns:
            The chance of each next state (column) from each state (row).

        Raises:
            InputError: The period is not above zero.

        Example:
            >>> import voiplan as vp
            >>> fit = vp.RatingsFit(("good", "failed"), (10.0,), (1.0,), 100, -50.0)
            >>> fit.transition(2)[0].round(4)
            array([0.8187, 0.1813])
        """
        from scipy.linalg import expm

        rates = checks.number("period", period, checks.POSITIVE) / np.array(self.mean_stays)
        rates = np.minimum(rates, 1e9)
        matrix = np.triu(np.maximum(expm(np.diag(rates, 1) - np.diag([*rates, 0])), 0))
        found: Floats = matrix / matrix.sum(axis=1, keepdims=True)
        return found

    @keeps_caveats
    def component(
        self,
        inspection_cost: float,
        repair_cost: float,
        *,
        period: float = 1.0,
        inspection: ArrayLike | None = None,
        **options: Any,
    ) -> MarkovComponent:
        """A component that deteriorates as fitted.

        Args:
            inspection_cost: Of one inspection.
            repair_cost: Of one repair.
            period: The length of a period, in the unit of the ratings' times.
            inspection: The chance of each outcome in each state. By default an inspection gives
                the true state, as the fit assumes.
            **options: Further arguments of `MarkovComponent`, such as `initial`.

        Returns:
            The component, which passes the fit's check and warnings on to a policy.

        Raises:
            InputError: As `MarkovComponent` does.

        Example:
            >>> import voiplan as vp
            >>> vp.RatingsFit(("good", "failed"), (10.0,), (1.0,), 100, -50.0).component(1, 20)
            MarkovComponent(2 states, 2 outcomes)
        """
        if inspection is None:
            inspection, options = np.eye(len(self.states)), {"outcomes": self.states} | options
        transition = self.transition(period)
        return MarkovComponent(transition, inspection, inspection_cost, repair_cost, **options)

    def _headline(self) -> str:
        life = measured(sum(self.mean_stays), "time")
        return f'Left alone, a new component reaches "{self.states[-1]}" after {life} on average.'

    def _listing(self) -> Listing:
        columns = zip(self.states, self.mean_stays, self.standard_errors, strict=False)
        rows: list[list[Cell]] = [list(row) for row in columns]
        return Listing(["state", titled("mean stay", "time"), "standard error"], rows)

    def _notes(self) -> list[str]:
        return [
            f"Maximum likelihood on {counted(self.pairs, 'pair')} of successive ratings; "
            f"its logarithm is {amount(self.log_likelihood)}."
        ]


def fit_ratings(
    unit: Iterable[Any], time: ArrayLike, rating: Iterable[Any], states: Iterable[Any]
) -> RatingsFit:
    """Fit deterioration to condition ratings at uneven dates, by maximum likelihood.

    Each pair of a unit's successive ratings, a time ``t`` apart, has the likelihood
    ``exp(Q t)[first, second]``. A pair that improves is taken for a repair, and is left out with a
    warning. The fit is checked on units that it has not seen.

    Args:
        unit: Which unit was rated: an entry for each rating, in any order.
        time: When: numbers in any unit, or dates, which are counted in years.
        rating: What it was given.
        states: The ratings from new to failed, such as ``[9, 8, 7, 6, 5, [4, 3, 2]]``. A list among
            them makes one state of several.

    Returns:
        The fit. Its `component` gives a `MarkovComponent`.

    Raises:
        InputError: A rating is not among the states, a unit has two ratings at one time, or no
            unit is seen to leave some state.
        LimitError: There are more than 20 states.

    Example:
        >>> import voiplan as vp
        >>> units, years = list(range(40)) * 2, [2020] * 40 + [2022] * 40
        >>> ratings = ["good"] * 60 + ["poor"] * 20
        >>> round(vp.fit_ratings(units, years, ratings, ["good", "poor"]).mean_stays[0], 3)
        2.885
    """
    return fit_rows(unit, time, rating, states, lambda name, rows: f"{name}[{some(rows)}]")


@keeps_caveats
def fit_rows(unit: Any, time: Any, rating: Any, states: Any, locate: Locator) -> RatingsFit:
    names, numbers = _scale(states)
    units = np.unique([_text(each) for each in checks.listed("unit", unit)], return_inverse=True)[1]
    times, ratings = _times(time), [_text(each) for each in checks.listed("rating", rating)]
    if times.shape != units.shape or len(ratings) != len(units):
        raise InputError("unit, time and rating: give one entry in each for every rating")
    for row, text in enumerate(ratings):
        if text.casefold() not in numbers:
            raise InputError(
                f"{locate('rating', [row])}: {checks.brief(text)} is not among the states; "
                f"add it there, or {checks.suggestion(text, numbers)}"
            )
    found = np.array([numbers[text.casefold()] for text in ratings], np.int64)
    order = np.lexsort((times, units))
    first, second = (rows[np.diff(units[order]) == 0] for rows in (order[:-1], order[1:]))
    pairs = Pairs(found[first], found[second], times[second] - times[first])
    if (clash := np.flatnonzero((pairs.time == 0) & (pairs.start != pairs.end))).size:
        rows = [int(first[clash[0]]), int(second[clash[0]])]
        raise InputError(f"{locate('rating', rows)}: a unit has two ratings at one time; keep one")
    if (rises := second[pairs.end < pairs.start]).size:
        if len(rises) > np.sum(pairs.end > pairs.start):
            raise InputError(
                "states: the ratings improve more often than they fall; "
                "list the states from new to failed"
            )
        warn(
            f"{locate('rating', sorted(rises.tolist()))}: the rating improves, which is taken for "
            f"a repair, so {counted(len(rises), 'pair')} of {len(first):,} cannot be used; "
            "if such ratings are errors, the fitted deterioration is too fast"
        )
    # Whether the pair before was of the same unit, and stayed in its state.
    has_stayed = np.isin(first, second[(pairs.start == pairs.end) & (pairs.time > 0)])
    kept = (pairs.time > 0) & (pairs.start <= pairs.end) & (pairs.start < len(names) - 1)
    return _fitted(names, pairs.among(kept), units[first][kept], has_stayed[kept])


def _text(value: Any) -> str:
    """7, 7.0 and "7" are the same."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value).strip()


def _scale(states: Any) -> tuple[tuple[str, ...], dict[str, int]]:
    """The states' names, and the state of each rating."""
    groups = [
        [_text(each) for each in (state if isinstance(state, list | tuple | range) else [state])]
        for state in checks.listed("states", states)
    ]
    if len(groups) < 2 or not all(groups):
        raise InputError("states: give the ratings from new to failed, in two states or more")
    if len(groups) > MOST_STATES:
        raise LimitError(f"states: they are past the limit of {MOST_STATES}; merge some in lists")
    checks.names("states", [text.casefold() for group in groups for text in group])
    numbers = {text.casefold(): state for state, group in enumerate(groups) for text in group}
    return tuple(" or ".join(group) for group in groups), numbers


def _times(time: Any) -> Floats:
    entries = checks.listed("time", time)
    if entries and all(isinstance(each, datetime.date | np.datetime64) for each in entries):
        days = (np.array(entries, "datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D")
        return checks.array("time", days / 365.25)
    return checks.array("time", entries)


def _crude_rates(pairs: Pairs, states: int) -> Floats:
    """For each state, the exits over the time in it, with a pair's time shared out equally."""
    own = np.arange(states - 1)[:, None]
    within = (pairs.start <= own) & (own <= pairs.end)
    exposure = within @ (pairs.time / (pairs.end - pairs.start + 1))
    rates: Floats = (within & (own < pairs.end)).sum(axis=1) / np.maximum(exposure, 1e-300)
    return rates


def _fitted(names: tuple[str, ...], pairs: Pairs, units: Integers, has_stayed: Any) -> RatingsFit:
    guess = _crude_rates(pairs, len(names))
    if not guess.all():
        raise InputError(
            f"rating: no unit is seen to leave the state {names[int(np.argmin(guess))]!r}, so its "
            "rate is unknown; add records, or merge it with a neighbour in states"
        )
    likelihood = panel.Likelihood(pairs)
    rates = likelihood.peak(guess)
    errors = likelihood.relative_errors(rates)
    if vague := [repr(name) for name, error in zip(names, errors, strict=False) if error > 0.5]:
        warn(
            f"the ratings hardly fix the time in {some(vague)}: its standard error is over half of "
            "it, and a policy takes it as known; add records, or merge states"
        )
    _check(pairs, rates, units, has_stayed)
    return RatingsFit(
        names,
        tuple((1 / rates).tolist()),
        tuple((errors / rates).tolist()),
        len(pairs.time),
        -likelihood(np.log(rates))[0],
    )


def _check(pairs: Pairs, rates: Floats, units: Integers, has_stayed: Any) -> None:
    """Whether held-out units fall as often as predicted: by their state, by the length of the
    interval, and by whether they had stayed in that state before, which must not matter."""
    from scipy.special import chdtrc

    folds = np.unique(units, return_inverse=True)[1] % FOLDS
    falls, has_fallen = np.zeros(len(folds)), pairs.end > pairs.start
    for fold in np.unique(folds) if folds.any() else []:
        own, held = panel.Likelihood(pairs.among(folds != fold)).peak(rates), folds == fold
        falls[held] = -np.expm1(-own[pairs.start[held]] * pairs.time[held])
    classes = 4 * pairs.start + 2 * has_stayed + (pairs.time > np.median(pairs.time))
    seen, expected, stays, variance = (
        np.bincount(classes, each) for each in (has_fallen, falls, 1 - falls, falls * (1 - falls))
    )
    counts = np.minimum(expected, stays) >= LEAST_EXPECTED
    if not counts.any():
        warn("there are too few ratings to check the fit on units that it has not seen")
        return
    squares = (seen - expected)[counts] ** 2 / np.maximum(variance[counts], 1)
    passed = bool(chdtrc(len(squares), squares.sum()) > LEVEL)
    worst = np.flatnonzero(counts)[np.argmax(squares)]
    text = (
        f"In units that the fit had not seen, {has_fallen.sum():,} ratings fell where it expected "
        f"{falls.sum():,.0f}, and "
    )
    text += (
        "it holds within chance by state, interval and history."
        if passed
        else f"it does not hold by state, interval and history: in one class {seen[worst]:,.0f} "
        f"fell where it expected {expected[worst]:,.0f}. Units may differ, or age may matter; "
        "fit like units apart."
    )
    record_check("held-out units", passed, text)
