"""A corroding wall, fitted to its history."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import Cell, Listing, counted
from voiplan._base.units import measured, per_time, titled
from voiplan._corrosion import screening
from voiplan._corrosion.conventional import conventional
from voiplan._corrosion.estimation import Estimate, estimate
from voiplan._corrosion.hindcast import Hindcast, hindcast
from voiplan._corrosion.history import History, checked_history
from voiplan._corrosion.model import DRIFT, ERROR, GROUP, LEVEL, OWN, RATE, SPACE, WALL
from voiplan._corrosion.screening import Anomaly
from voiplan._corrosion.wall import CorrodingWall, State

MOST_NAMED, MOST_LISTED = 6, 12
WARNINGS = {
    "conflict": "two readings of one date or survey disagree by far, and the lower is kept ({}); "
    "correct or remove the wrong one",
    "replaced": "the wall grew so much that it is taken for a new part ({}); if it is none, "
    "correct the reading, and if it is, give the date on which it was installed",
    "suspect": "a reading does not fit the others, and is left out ({}); check it, or if the part "
    "is new, give the date on which it was installed",
    "sped up": "the loss is faster than elsewhere or than before ({}); the forecast follows it. "
    "If that rests on one reading, read it again",
}


@dataclass(frozen=True)
class CorrosionFit(Answer, CorrodingWall):
    """A `CorrodingWall` that was fitted to readings, with what the fit found.

    Attributes:
        locations: Their names, in the order in which they first appear.
        time: That of the last reading or replacement. A date is a number of years, such as 2027.25.
        thickness: Each location's expected thickness at that time.
        thickness_sd: Its sd.
        rate: Each location's expected loss in a unit of time.
        rate_sd: Its sd.
        mean_rate: The rate around which the locations vary.
        mean_rate_sd: Its sd.
        noise: The sd of the gauge's error.
        noise_interval: The range that holds it with a chance of 90%.
        spreads: The model's other sds, as root mean squares over their posterior. For "level",
            "rate", "drift" (in a unit of time) and "bias": the part that the "wall" shares, that a
            "group" does, that is correlated in "space", and that is a location's "own".
        survey_times: The time at which each survey ended.
        bias: By how much each survey read too high, at all locations alike.
        bias_sd: Its sd.
        anomalies: Suspect readings, locations that have sped up, and parts that seem new.
    """

    locations: tuple[Hashable, ...] = field(repr=False)
    time: float
    thickness: Floats = field(repr=False, compare=False)
    thickness_sd: Floats = field(repr=False, compare=False)
    rate: Floats = field(repr=False, compare=False)
    rate_sd: Floats = field(repr=False, compare=False)
    mean_rate: float
    mean_rate_sd: float
    noise: float
    noise_interval: tuple[float, float] = field(repr=False)
    spreads: dict[str, dict[str, float]] = field(repr=False, compare=False)
    survey_times: tuple[float, ...] = field(repr=False)
    bias: tuple[float, ...] = field(repr=False)
    bias_sd: tuple[float, ...] = field(repr=False)
    anomalies: tuple[Anomaly, ...] = field(repr=False)
    # With the suspect readings, which the estimate lacks.
    _readings: History = field(repr=False, compare=False)
    _estimate: Estimate = field(repr=False, compare=False)
    _hindcast: Hindcast | None = field(repr=False, compare=False)

    @property
    def _history(self) -> History:
        return self._readings

    @property
    def _noise(self) -> float:
        return self.noise

    def _made(self, time: float) -> State:
        return self._estimate.model.state(self._estimate.draws, time)

    def _headline(self) -> str:
        low, high = (float(f"{end:.2g}") for end in self.noise_interval)
        noise = f"{measured(float(f'{self.noise:.2g}'), 'level')}"
        noise += " as given" if low == high else f" (from {low:g} to {high:g}, with 90% chance)"
        rate = f"{measured(float(f'{self.mean_rate:.3g}'), 'level')} "
        rate += "per year" if self._clock.is_dated else per_time()
        return (
            f"{counted(len(self._readings.time), 'reading')} of "
            f"{counted(len(self.locations), 'location')} show a mean loss of {rate}, with an sd of "
            f"{self.mean_rate_sd:.2g}. The gauge's noise is {noise}."
        )

    def _listing(self) -> Listing:
        """The fastest."""
        rule = conventional(self._readings, self.time)
        columns = {
            titled("thickness", "level"): self.thickness,
            titled("its sd", "level"): self.thickness_sd,
            titled("rate", "level per time"): self.rate,
            "sd of the rate": self.rate_sd,
            "long-term rate": rule.long_term_rate,
            "short-term rate": rule.short_term_rate,
        }
        rows: list[list[Cell]] = [
            [str(self.locations[i]), *(figure(column[i]) for column in columns.values())]
            for i in np.argsort(-self.rate, kind="stable")[:MOST_LISTED].tolist()
        ]
        return Listing(["location", *columns], rows)

    def _notes(self) -> list[str]:
        surveys = zip(self.survey_times, self.bias, self.bias_sd, strict=True)
        listed = f"These are the {MOST_LISTED} fastest locations."
        return [listed] * (len(self.locations) > MOST_LISTED) + [
            f"The survey that ended {self._clock.on(time)} seems to have read "
            f"{measured(float(f'{abs(bias):.2g}'), 'level')} too {'high' if bias > 0 else 'low'}, "
            "and the fit allows for that."
            for time, bias, sd in surveys
            if abs(bias) > 2 * sd
        ]


def figure(value: float | None) -> Cell:
    """For a table, in which a figure that is not known stays blank."""
    return "" if value is None or math.isnan(value) else float(value)


@keeps_caveats
def fit_corrosion(
    location: Iterable[Hashable],
    time: Any,
    thickness: ArrayLike,
    *,
    points: ArrayLike | None = None,
    groups: Iterable[Hashable] | None = None,
    noise: float | None = None,
    nominal: ArrayLike | None = None,
    installed: Any = None,
    seed: int = 0,
) -> CorrosionFit:
    """Fit a corroding wall to its readings. Every array has a row for each reading.

    A reading is ``level - rate * age + drift + bias + noise``, where the drift is Brownian. Each
    term has a part that all locations share, one that a group shares, one that is correlated in
    space, and one of the location's own. Their sds have weak priors and are averaged over. The fit
    is checked by forecasting the last survey from the earlier ones, and it warns of its anomalies.

    Args:
        location: The name of each reading's location.
        time: Numbers, or dates. With dates, the unit of time is the year.
        thickness: What was read. NaN is a location that was missed.
        points: Positions, of one to three columns. Near locations then inform each other.
        groups: Labels, such as circuits. The locations of a group inform each other.
        noise: The sd of the gauge's error. By default it is estimated.
        nominal: The thickness when new: one number, or one for each reading, with NaN for none.
        installed: When the part was new, likewise. A later one in a location's rows is a
            replacement. Together with `nominal` it makes a single survey enough.
        seed: For the sampling of the sds.

    Returns:
        The wall.

    Raises:
        InputError: The shapes disagree, or nothing in the readings gives a rate.
        LimitError: There are more than 50,000 locations, or 1,000 readings of one.

    Example:
        >>> location, year = np.tile(np.arange(30), 4), np.repeat([0, 3, 6, 9], 30)
        >>> read = 10 - 0.2 * year + np.random.default_rng(0).normal(0, 0.2, 120)
        >>> wall = vp.fit_corrosion(location, year, read)
        >>> round(wall.mean_rate, 1), round(wall.noise, 1), wall.checks[0].passed
        (0.2, 0.2, True)
    """
    noise, seed = checks.optional_number("noise", noise, checks.NON_NEGATIVE), checks.seed(seed)
    history = checked_history(location, time, thickness, points, groups, nominal, installed)
    if math.isnan(history.interval()):
        raise InputError(
            "time: no location was read on two dates, so nothing gives a rate; add another "
            "survey, or give nominal and installed: the thickness when new, and when that was"
        )
    history, conflicts = screening.without_conflicts(history, noise)
    renewed, new_parts = screening.with_new_parts(history, noise)
    history, new_parts = (history, []) if math.isnan(renewed.interval()) else (renewed, new_parts)
    found = estimate(history, noise, seed)
    anomalies = (*conflicts, *new_parts, *found.anomalies)
    _warn_of(anomalies)
    fit = _summary(history, found, anomalies, hindcast(found.model.history, noise, seed))
    if fit.mean_rate < -2 * fit.mean_rate_sd:
        warn(
            "the readings grow with time, on the whole; if they are depths of loss, give the "
            "nominal thickness minus each"
        )
    return fit


def _warn_of(anomalies: tuple[Anomaly, ...]) -> None:
    for kind, warning in WARNINGS.items():
        if texts := [each.text for each in anomalies if each.kind == kind]:
            more = [f"and {len(texts) - MOST_NAMED:,} more"] * (len(texts) > MOST_NAMED)
            warn(warning.format("; ".join(texts[:MOST_NAMED] + more)))


def _summary(
    history: History, found: Estimate, anomalies: tuple[Anomaly, ...], check: Hindcast | None
) -> CorrosionFit:
    model, noises = found.model, found.noises
    state = model.state(found.draws, history.end)
    (mean_rate, mean_rate_sd), *biases = state.spread.shared
    ends = np.full(len(biases), -np.inf)
    np.maximum.at(ends, model.surveys, model.history.time)
    low, high = np.quantile(noises, [0.05, 0.95]).tolist()
    fit = CorrosionFit(
        locations=history.locations,
        time=history.end,
        thickness=checks.frozen(state.thickness),
        thickness_sd=checks.frozen(np.sqrt(state.spread.variances(0.0, False))),
        rate=checks.frozen(state.rate),
        rate_sd=checks.frozen(np.sqrt(state.spread.rate_variances())),
        mean_rate=mean_rate,
        mean_rate_sd=mean_rate_sd,
        noise=math.sqrt(np.mean(noises**2)) if model.noise is None else model.noise,
        noise_interval=(low, high),
        spreads=_spreads(found),
        survey_times=tuple(ends.tolist()),
        bias=tuple(mean for mean, _ in biases),
        bias_sd=tuple(sd for _, sd in biases),
        anomalies=anomalies,
        _readings=history,
        _estimate=found,
        _hindcast=check,
    )
    fit._handle[history.end] = state
    return fit


def _spreads(found: Estimate) -> dict[str, dict[str, float]]:
    model = found.model
    sds = np.sqrt(np.mean(np.square([each.sd for each in found.chain]), axis=0)) * model.size
    sds[:, RATE] /= model.interval
    sds[:, DRIFT] /= math.sqrt(model.interval)
    # The wall's level and rate are estimated, and a location's own error is the noise.
    sds[WALL, LEVEL] = sds[WALL, RATE] = sds[OWN, ERROR] = 0.0
    terms = {"level": LEVEL, "rate": RATE, "drift": DRIFT, "bias": ERROR}
    sharers = {"wall": WALL, "group": GROUP, "space": SPACE, "own": OWN}
    return {
        term: {name: float(sds[i, j]) for name, i in sharers.items() if sds[i, j]}
        for term, j in terms.items()
    }
