"""The level of a new unit, where it is not given."""

import numpy as np

from voiplan._base.caveats import warn
from voiplan._degradation.dataset import Dataset
from voiplan._degradation.estimate import Estimate
from voiplan._degradation.records import Locator, in_arrays
from voiplan._degradation.steps import Steps

# A start is given up only if using it costs the steps between readings this much log-likelihood:
# in all, and for each step. Running-in, or a power that is a little off, costs far less.
MOST_LOSS, MOST_LOSS_EACH = 15.0, 0.5
REMEDY = "set initial if a new unit does not"


def with_start(data: Dataset, power: float | None, locate: Locator) -> tuple[Dataset, float]:
    """The lives as the fit is to take them, and the level at which the process starts."""
    if any(life.is_read_new for life in data.lives):
        return data, _mean_when_new(data, locate)
    sample = data.sample()
    between = None
    if sample.rises >= 3 + (power is None) and (family := sample.family(power, 0.0)).wear > 0:
        between = sample.estimate(family)
    if _is_borne_out(data, 0.0, between):
        warn(f"no unit was read at time zero, so the process starts at level 0; {REMEDY}")
        return data.starting_at(0.0), 0.0
    start = _extrapolated(data, between)
    said = (
        "no unit was read at time zero, and the records rule out level 0, so the process starts "
        f"at level {start:.6g}, to which they point back"
    )
    if _is_borne_out(data, start, between):
        warn(f"{said}; {REMEDY}")
        return data.starting_at(start), start
    warn(f"{said} on average, and only the steps between readings give its rate; {REMEDY}")
    return data, start


def _mean_when_new(data: Dataset, locate: Locator) -> float:
    read = [life.readings[life.readings[:, 0] == 0, 1] for life in data.lives]
    start = float(np.concatenate(read).mean())
    unread = [life for life in data.lives if not life.is_read_new]
    if lone := sorted(life.rows[0] for life in unread if len(life.rows) == 1):
        warn(
            f"{locate(lone)}: a unit's only reading tells nothing while its start is unknown; "
            "set initial to use it"
        )
    firsts = np.array([life.readings[0, 1] - start for life in unread]) * (-1 if data.falls else 1)
    if firsts.size and np.median(firsts) < 0:
        warn(
            f"the process starts at level {start:.6g}, the mean reading at age zero, but other "
            f"units show less wear later in their lives; {REMEDY}"
        )
    return start


def _is_borne_out(data: Dataset, level: float, between: Estimate | None) -> bool:
    """Whether every unit can have started at a level, and the fit from there suits its steps."""
    steps = Steps(data.starting_at(level).lives, data.falls)
    if steps.rises[steps.is_first].sum() <= 0 or steps.complaint(data.gauge, in_arrays):
        return False
    if between is None:
        return True
    sample = data.sample()
    started = sample.starting_at(level)
    found = started.estimate(started.family(between.family.power, 0.0))
    loss = between.log_likelihood - sum(sample.likelihood(*found.family.processes(found.place)))
    return loss <= max(MOST_LOSS, MOST_LOSS_EACH * sample.rises)


def _extrapolated(data: Dataset, between: Estimate | None) -> float:
    """The mean of each first reading, less the wear that the mean rate gives by then."""
    power = 1.0 if between is None else between.process(0).power
    ends = np.array([life.readings[[0, -1]] for life in data.lives])
    times, levels = (ends[:, :, 0] / ends[:, :, 0].max()) ** power, ends[:, :, 1]
    rate = np.diff(levels).sum() / max(np.diff(times).sum(), 1e-100)
    return float(f"{(levels[:, 0] - rate * times[:, 0]).mean():.6g}")
