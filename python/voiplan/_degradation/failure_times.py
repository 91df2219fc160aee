"""Fitting a gamma process to the ages at which units failed."""

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.job import job
from voiplan._degradation.estimate import Family
from voiplan._degradation.fitted import FittedProcess, fitted
from voiplan._degradation.process import POWER, GammaProcess


@keeps_caveats
def fit_failure_times(
    times: ArrayLike,
    threshold: float,
    *,
    survivors: ArrayLike = (),
    entry: ArrayLike = 0.0,
    survivor_entry: ArrayLike = 0.0,
    power: float = 1.0,
    initial: float = 0.0,
    unit_variation: float = 0.0,
    falls: bool = False,
) -> FittedProcess:
    """Fit a process to the ages at which units failed, with no readings at all.

    With ``S`` the chance of survival, a failure counts as ``-S'(age) / S(entry)``, and a survivor
    as ``S(age) / S(entry)``. Failure times cannot tell `power` and `unit_variation` from the
    scatter of the wear. Those are assumed, and the saving from inspections rests on them.

    Args:
        times: The ages at failure.
        threshold: The level at which a unit fails.
        survivors: The ages of units that had not failed, when last seen.
        entry: For each failure, the unit's age when the records began to cover it; or one age for
            all. Units that failed before then are missing, which would flatter the rest.
        survivor_entry: The same for each survivor.
        power: The process's power.
        initial: The level of a new unit.
        unit_variation: How much the units' own rates differ.
        falls: Whether the level falls with wear.

    Returns:
        The process of the greatest likelihood, with standard errors.

    Raises:
        InputError: Without two different ages at failure, or if an entry is after its unit's age.

    Example:
        >>> import voiplan as vp
        >>> fit = vp.fit_failure_times([150, 190, 210, 260], 100, survivors=[120, 230])
        >>> round(fit.life(100).mean)
        215
    """
    failed = checks.array("times", times, checks.POSITIVE).ravel()
    alive = checks.array("survivors", survivors, checks.POSITIVE).ravel()
    entries = [
        *_entries("entry", entry, failed),
        *_entries("survivor_entry", survivor_entry, alive),
    ]
    limit, power = checks.number("threshold", threshold), checks.number("power", power, POWER)
    given = GammaProcess(1, 1, initial=initial, unit_variation=unit_variation, falls=falls)
    wear = given._margin(limit, given.initial)
    if wear <= 0:
        given._threshold(limit)
    if len(np.unique(failed)) < 2:
        raise InputError("times: give two or more different ages at failure")
    ages = [*failed.tolist(), *alive.tolist()]
    lives = _core.Lifetimes(entries, ages, [place < len(failed) for place in range(len(ages))])
    span, whole = float(np.median(failed)), np.array([[0.0, 1.0]])
    family = Family(span, wear, whole, given.initial, given.falls, power, given.unit_variation)
    return fitted(
        family.estimate(lambda processes, _: [lives.log_likelihood(processes[0], limit, job())])
    )


def _entries(name: str, given: ArrayLike, ages: Floats) -> list[float]:
    entries = checks.each(name, given, len(ages), "units", checks.NON_NEGATIVE)
    if (late := np.flatnonzero(entries > ages)).size:
        raise InputError(
            f"{name}[{late[0]}]: {entries[late[0]]:g} is after the unit's age, {ages[late[0]]:g}; "
            "give its age when the records began"
        )
    return list(entries.tolist())
