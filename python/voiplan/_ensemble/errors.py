"""The sources of error in a reading."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError

# The range from which each simulated test draws the correlation.
WORDS = {"low": (0.0, 1 / 3), "moderate": (1 / 3, 2 / 3), "high": (2 / 3, 1.0)}
# The core takes a distribution as its quantiles at even steps of the normal score, up to this on
# either side.
REACH, STEPS = 6.5, 1024
SCALES = (False, True, "instance")


class Term(NamedTuple):
    """An `ErrorSource` as the core takes it."""

    # Quantiles; or, where `correlation` is None, samples of all its measurements.
    values: Floats
    correlation: tuple[float, float] | None
    measurements: list[int]
    factors: Floats
    is_proportional: bool

    def size(self) -> Floats:
        """Its rough root mean square in each measurement, before the factors."""
        if self.correlation is None:
            squares = np.square(self.values.reshape(-1, len(self.measurements)))
            return np.asarray(np.sqrt(squares.mean(axis=0)))
        low, middle, high = self.values[STEPS + round(STEPS / REACH) * np.array([-1, 0, 1])]
        return np.full(len(self.measurements), math.hypot(middle, (high - low) / 2))


@dataclass(frozen=True, eq=False)
class ErrorSource:
    """One term of the reading minus the prediction.

    Args:
        distribution: A frozen scipy.stats distribution. Or samples: a flat list of one error, or an
            array (samples, sensors, load cases) of all at once, which brings its own correlations.
        relative: "instance" if it is a fraction of each instance's own prediction; True if it is
            one of the ensemble's mean prediction. The sign is included.
        correlation: Between any two of its measurements, in a Gaussian copula: a number, or "low"
            (0 to 1/3), "moderate" (to 2/3) or "high" (to 1), from which each simulated test draws
            one.
        sensors: The names of the sensors that it affects. By default, all.

    Raises:
        InputError: If an argument is none of these.

    Example:
        >>> from scipy import stats
        >>> model = vp.ErrorSource(stats.uniform(-0.1, 0.2), relative="instance")
        >>> ensemble = vp.Ensemble(np.arange(1.0, 101)[:, None, None], [model])
        >>> [int(ensemble.candidates([[reading]]).sum()) for reading in (8, 80)]
        [1, 15]
    """

    distribution: Any
    _: KW_ONLY
    relative: bool | Literal["instance"] = False
    correlation: float | str = 0.0
    sensors: Iterable[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.relative, str | int | np.generic) or self.relative not in SCALES:
            raise InputError(
                f'relative: {checks.brief(self.relative)} is not False, True or "instance"'
            )
        if isinstance(self.correlation, str):
            checks.one_of("correlation", self.correlation, WORDS)
        else:
            object.__setattr__(
                self,
                "correlation",
                checks.number("correlation", self.correlation, checks.CORRELATION),
            )
        if self.sensors is not None:
            object.__setattr__(self, "sensors", checks.names("sensors", self.sensors))
        if not hasattr(self.distribution, "ppf"):
            samples = checks.array("distribution", self.distribution)
            if samples.ndim not in (1, 3) or not samples.size:
                raise InputError(
                    f"distribution: its shape is {samples.shape}; "
                    "give a frozen distribution such as scipy.stats.norm(0, 0.1), "
                    "a flat list of samples, or an array (samples, sensors, load cases)"
                )
            if samples.ndim == 3 and self.correlation:
                raise InputError(
                    "correlation: samples of all measurements bring their own; leave it out"
                )
            object.__setattr__(self, "distribution", samples)

    def _term(self, name: str, sensors: Mapping[str, int], means: Floats) -> Term:
        chosen = [
            checks.lookup(f"{name}.sensors", sensor, sensors) for sensor in self.sensors or sensors
        ]
        rows, cases = sorted(chosen), means.shape[1]
        measurements = [row * cases + case for row in rows for case in range(cases)]
        is_proportional = self.relative == "instance"
        factors = self._factors(means.ravel())[measurements]
        if isinstance(self.distribution, np.ndarray) and self.distribution.ndim == 3:
            if self.distribution.shape[1:] != (len(rows), cases):
                raise InputError(
                    f"{name}: its samples have the shape {self.distribution.shape}; "
                    f"they need (any, {len(rows)}, {cases})"
                )
            samples = self.distribution[:, np.argsort(chosen)].ravel()
            return Term(samples, None, measurements, factors, is_proportional)
        span = (
            WORDS[self.correlation]
            if isinstance(self.correlation, str)
            else (self.correlation, self.correlation)
        )
        if 1 + (len(measurements) - 1) * span[0] < -1e-12:
            raise InputError(
                f"{name}.correlation: "
                f"{len(measurements)} measurements cannot all have the correlation "
                f"{span[0]:g}; "
                f"it must be {-1 / (len(measurements) - 1):.3g} or more"
            )
        return Term(self._quantiles(name), span, measurements, factors, is_proportional)

    def _factors(self, means: Floats) -> Floats:
        """What a draw is multiplied by in every measurement, given its mean prediction."""
        return np.ones(len(means)) if self.relative in (False, "instance") else means

    def _quantiles(self, name: str) -> Floats:
        tails = np.array(
            [0.5 * math.erfc(score / math.sqrt(2)) for score in np.linspace(REACH, 0, STEPS + 1)]
        )
        if isinstance(self.distribution, np.ndarray):
            shares = np.concatenate([tails, 1 - tails[-2::-1]])
            return np.asarray(np.quantile(self.distribution, shares, method="inverted_cdf"))
        try:
            with np.errstate(all="ignore"):
                halves = self.distribution.ppf(tails), self.distribution.isf(tails[-2::-1])
            table: Floats = np.concatenate(halves).astype(float)
        except (TypeError, ValueError, AttributeError):
            table = np.array([np.nan])
        if table.shape != (2 * STEPS + 1,) or not checks.FINITE.holds(table).all():
            raise InputError(
                f"{name}: its distribution has no finite quantiles; "
                "give one number for each parameter, "
                "and a scale above zero"
            )
        return table


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledError(ErrorSource):
    """One whose size differs between the measurements, as in a table by sensor."""

    # By sensor and load case, what a draw is multiplied by.
    scales: Floats

    def _factors(self, means: Floats) -> Floats:
        return super()._factors(means) * self.scales.ravel()

    def _term(self, name: str, sensors: Mapping[str, int], means: Floats) -> Term:
        term, kept = super()._term(name, sensors, means), np.flatnonzero(self.scales)
        return term._replace(measurements=kept.tolist(), factors=term.factors[kept])
