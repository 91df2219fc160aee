"""The fit's check of itself: its last survey, forecast from a fit to the earlier ones alone."""

import math
from typing import NamedTuple

import numpy as np

from voiplan._base.caveats import record_check, warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.job import job
from voiplan._base.text import counted
from voiplan._base.units import with_unit
from voiplan._corrosion.conventional import conventional
from voiplan._corrosion.estimation import estimate
from voiplan._corrosion.history import History

# A survey of fewer readings is held out together with those before it.
FEWEST = 10
DRAWS, WITHIN_90 = 400, 1.6449


class Hindcast(NamedTuple):
    read: Floats
    forecast: Floats
    sd: Floats


def hindcast(history: History, noise: float | None, seed: int) -> Hindcast | None:
    """Records the check, or warns that there is none."""
    surveys = history.surveys()
    wanted = min(max(FEWEST, len(history.locations) // 10), len(history.locations))
    later = np.bincount(surveys)[::-1].cumsum()[::-1]
    for first in range(int(np.flatnonzero(later >= min(wanted, later[0]))[-1]), len(later)):
        if first and (found := _forecast(history, surveys >= first, noise, seed)):
            return found
    warn(
        "the fit could not be checked, as no survey can be forecast from earlier ones; "
        "its rates and the gauge's noise rest much on the priors, until there is another survey"
    )
    return None


def _forecast(history: History, is_held: Mask, noise: float | None, seed: int) -> Hindcast | None:
    past = history.only(~is_held)
    if math.isnan(past.interval()):
        return None
    now = float(past.time.max())
    # What was replaced since cannot be forecast.
    held = history.only(is_held & (history.part == history.parts_at(now)[history.location]))
    if not len(held.time):
        return None
    found = estimate(past, noise, seed, effort=0.5)
    state, gauge = found.model.state(found.draws, now), math.sqrt(np.mean(found.noises**2))
    of, elapsed = held.location, held.time - now
    forecast, sd = state.thickness[of] - elapsed * state.rate[of], np.zeros(len(of))
    for time in np.unique(elapsed):
        sd[elapsed == time] = state.spread.variances(time, True)[of[elapsed == time]]
    sd = np.sqrt(sd + gauge**2)
    errors = held.thickness - forecast
    inside = float(np.mean(np.abs(errors) <= WITHIN_90 * sd))

    # The readings share a bias, so their misfit is judged against that of simulated surveys.
    draws = state.spread.sample(float(np.median(elapsed)), DRAWS, gauge, seed, job())[:, of]
    misfits = np.mean((draws / draws.std(axis=0)) ** 2, axis=1)
    passed = inside >= 0.8 or float(np.mean(misfits >= np.mean((errors / sd) ** 2))) > 0.01
    text = (
        f"the last {counted(len(of), 'reading')} {'was' if len(of) == 1 else 'were'} forecast "
        f"from the earlier surveys: {inside:.0%} lay inside the 90% interval, and the typical "
        f"error was {_size(errors)}{_by_the_code(past, held, now)}"
    )
    doubt = ". That is too few: the loss may have changed its pace, or that survey may be off"
    record_check("last survey", passed, text + doubt * (not passed))
    return Hindcast(held.thickness, forecast, sd)


def _size(errors: Floats) -> str:
    return with_unit(f"{math.sqrt(np.mean(errors**2)):.2g}", "level")


def _by_the_code(past: History, held: History, now: float) -> str:
    rule, of = conventional(past, now), held.location
    errors = held.thickness - rule.thickness[of] + rule.rate[of] * (held.time - rule.time[of])
    if np.isnan(errors).mean() > 0.1:
        return ""
    return f", against {_size(errors[np.isfinite(errors)])} by the conventional rates"
