"""Fitting a gamma process to inspection records."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.caveats import collecting, keeps_caveats, pass_on, record_check, warn
from voiplan._base.errors import InputError, LimitError
from voiplan._degradation import heldout
from voiplan._degradation.dataset import Dataset
from voiplan._degradation.estimate import Estimate, Family
from voiplan._degradation.fitted import FittedProcess, fitted, p_value
from voiplan._degradation.process import POWER, VARIATION
from voiplan._degradation.records import Locator, Rows, rows_of
from voiplan._degradation.start import with_start
from voiplan._degradation.steps import Gauge, Steps, checked_direction

# The share of fits to units of one rate that say that they differ.
TEST_LEVEL = 0.01
# The log-likelihood that an estimated noise must gain over none: a test at the 5% level.
LEAST_NOISE_GAIN = 1.35
MOST_GROUPS = 200

Variation = bool | float | Literal["auto"]


def fit_gamma_process(
    unit: Iterable[Any],
    time: ArrayLike,
    level: ArrayLike,
    *,
    power: float | None = 1.0,
    initial: float | None = None,
    noise: float | None = 0.0,
    resolution: float = 0.0,
    unit_variation: Variation = False,
    falls: bool | None = None,
    installed: ArrayLike | None = None,
    repaired: ArrayLike | None = None,
    group: Iterable[Any] | None = None,
) -> FittedProcess:
    """Fit a process to inspection records, by maximum likelihood.

    Give one entry in each argument for every reading, in any order. Or give `level` a row for each
    time and a column for each unit, with NaN where it was not read.

    Every fit tests whether the units differ in their rates, by the likelihood ratio at a level of
    1%, and is checked on units that are held out in turn.

    Args:
        unit: Which unit was read.
        time: Its age then; or, with `installed` or `repaired`, the time on any one clock.
        level: What was read.
        power: The process's power, or None to fit it too.
        initial: The level of a new unit. A unit with no reading at age zero starts there. With
            None, the process starts at the mean reading at age zero, and other units count from
            their first reading. If there is no such reading, all start at 0, or where the records
            point back to if they rule that out; a warning says which.
        noise: The sd of a reading's error, which lets a level seem to go back. None estimates it,
            and gives 0 if the records show none.
        resolution: The step to which readings are rounded, which lets a value repeat.
        unit_variation: False for one rate for all units; True to give each its own; "auto" for
            that if the test says so; or a number, if their variation is known.
        falls: Whether the level falls with wear, as a thickness does. By default the records say.
        installed: The time at which the unit was new. A later one starts a new life.
        repaired: True where the unit was made new at that time. A reading there belongs to the new
            life if it is over half way back to the first, and otherwise to the old. It may be NaN.
        group: The unit's operating group, such as its temperature. Each has its own mean rate, and
            its process in the result's `groups`.

    Returns:
        The process, with standard errors, the test's p-value and the check.

    Raises:
        InputError: If the readings are too few, or neither wear nor the gauge explains one.
        LimitError: Past 200 groups.

    Example:
        >>> import numpy as np
        >>> import voiplan as vp
        >>> ages = np.arange(0, 101, 10)
        >>> paths = vp.GammaProcess(0.5, 1, unit_variation=0.3).sample_paths(ages, 50).levels
        >>> fit = vp.fit_gamma_process(range(50), ages, paths.T, unit_variation="auto")
        >>> round(fit.unit_variation, 1), round(fit.shape_rate, 1)
        (0.3, 0.5)
    """
    fit = fit_rows(
        rows_of(unit, time, level, installed, repaired, group),
        power=power,
        initial=initial,
        noise=noise,
        resolution=resolution,
        unit_variation=unit_variation,
        falls=falls,
    )
    for process in fit.groups.values():
        pass_on([fit], process)
    return fit


@keeps_caveats
def fit_rows(
    rows: Rows,
    *,
    power: float | None = 1.0,
    initial: float | None = None,
    noise: float | None = 0.0,
    resolution: float = 0.0,
    unit_variation: Variation = False,
    falls: bool | None = None,
) -> FittedProcess:
    start = checks.optional_number("initial", initial)
    power = checks.optional_number("power", power, POWER)
    variation = _checked_variation(unit_variation)
    falls = checks.lookup("falls", falls, {None: None, False: False, True: True})
    gauge = Gauge(
        checks.optional_number("noise", noise, checks.NON_NEGATIVE),
        checks.number("resolution", resolution, checks.NON_NEGATIVE),
    )
    lives = [life.starting_at(start) for life in rows.lives()]
    if not lives:
        raise InputError("level: there are no readings; add them")
    groups = sorted({life.group for life in lives})
    if len(groups) > MOST_GROUPS:
        raise LimitError(
            f"group: there are {len(groups):,}, past the limit of {MOST_GROUPS}; "
            "for a rate for each unit, use unit_variation"
        )
    data = Dataset(lives, groups, gauge, checked_direction(lives, falls, gauge, rows.locate))
    if start is None:
        data, start = with_start(data, power, rows.locate)
    if rows.groups is None:
        return _processes(data, power, variation, start, rows.locate)[0]

    processes = _processes(data, power, variation, start, rows.locate)
    with collecting(silent=True):
        pooled = dataclasses.replace(data, groups=[""])
        together = _processes(pooled, power, variation, start, rows.locate)[0]
    return dataclasses.replace(together, groups=dict(zip(groups, processes, strict=True)))


def _checked_variation(given: object) -> Variation:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    if isinstance(given, str):
        if given != "auto":
            raise InputError(f'unit_variation: {checks.brief(given)} is not True, False or "auto"')
        return "auto"
    return checks.number("unit_variation", given, VARIATION)


class Rivals(NamedTuple):
    """The best estimates with one rate for all the units of a group, and with one for each."""

    common: Estimate
    own: Estimate | None

    @property
    def best(self) -> Estimate:
        return self.own or self.common

    @property
    def p_value(self) -> float | None:
        """At the edge of its range, twice the gain is half 0 and half chi-squared."""
        if self.own is None:
            return None
        gain = self.own.log_likelihood - self.common.log_likelihood
        return 0.5 * math.erfc(math.sqrt(gain)) if gain > 1e-6 else 1.0


def _processes(
    data: Dataset, power: float | None, variation: Variation, start: float, locate: Locator
) -> list[FittedProcess]:
    """One for each group."""
    family = _checked_family(data, power)
    rivals = _rivals(data, family)
    if family.noise is None:
        exact = dataclasses.replace(data, gauge=data.gauge._replace(noise=0.0))
        if not Steps(data.lives, data.falls).complaint(exact.gauge, locate):
            without = _rivals(exact, exact.family(power, 0.0))
            gain = rivals.best.log_likelihood - without.best.log_likelihood
            if gain < LEAST_NOISE_GAIN or not rivals.best.is_fixed("noise"):
                data, rivals = exact, without

    estimate = _chosen(data, rivals, variation).starting_at(start)
    folds = heldout.folds_of(data, estimate)
    if folds:
        ends = [heldout.are_outside(f, [path[-1].tolist() for path in f.paths]) for f in folds]
        counts = sum(map(sum, ends)), sum(map(len, ends))
        record_check("held-out lives", heldout.is_in_line(*counts), heldout.verdict(*counts))
    return [
        fitted(
            estimate,
            number,
            variation_p_value=rivals.p_value,
            _readings=tuple(life.points for life in data.of_group(number)),
            _folds=tuple(fold for fold in folds if fold.group == number),
        )
        for number in range(len(data.groups))
    ]


def _checked_family(data: Dataset, power: float | None) -> Family:
    needed = 1 + len(data.groups) + (power is None) + (data.gauge.noise is None)
    if data.rises < needed:
        raise InputError(
            f"time: the records hold {data.rises} rises from one time to a later; "
            f"this fit needs {needed} or more"
        )
    for number, label in enumerate(data.groups if data.groups[1:] else []):
        own = data.having(data.of_group(number))
        if not own.rises or own.family(power, 0.0).wear <= 0:
            raise InputError(
                f"group: the readings of {label!r} show no wear; "
                "leave it out, or join it to another"
            )
    family = data.family(power, 0.0)
    if family.wear <= 0:
        raise InputError(
            f"level: it does not {'fall' if data.falls else 'rise'} with time; "
            "check the columns, or add later readings"
        )
    return family


def _rivals(data: Dataset, family: Family) -> Rivals:
    """Groups differ in their scale or in their shape rate, whichever is the likelier."""
    found = []
    for shares_scale in (False, True)[: 1 + (family.groups > 1)]:
        plain = dataclasses.replace(family, shares_scale=shares_scale)
        common, own = data.estimate(plain), None
        if sum(life.points[-1, 0] > life.points[0, 0] for life in data.lives) > family.groups:
            own = data.estimate(dataclasses.replace(plain, unit_variation=None), common)
        found.append(Rivals(common, own))
    return max(found, key=lambda rivals: rivals.best.log_likelihood)


def _chosen(data: Dataset, rivals: Rivals, variation: Variation) -> Estimate:
    common, own, chance = rivals.common, rivals.own, rivals.p_value
    if isinstance(variation, float) and variation:
        return data.estimate(dataclasses.replace(common.family, unit_variation=variation), common)
    if own is None or chance is None:
        if variation is True:
            raise InputError(
                "unit_variation: it takes the readings of two lives or more in a group; "
                'add some, give a number, or use "auto"'
            )
        return common
    if variation is True or (variation == "auto" and chance < TEST_LEVEL):
        return own
    if chance < TEST_LEVEL:
        spread = own.process(0).unit_variation
        warn(
            f"the units differ in their rates of wear, by about {spread:.0%} "
            f"({p_value(chance)}), but this fit has one rate for all, so it promises too few "
            'failures; set unit_variation to "auto"'
        )
    return common
