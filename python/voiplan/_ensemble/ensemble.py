"""A population of model instances, each of which predicts every measurement."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._ensemble.answers import Falsification, ReadingCheck
from voiplan._ensemble.errors import ErrorSource

MOST_PREDICTIONS = 50_000_000
MOST_MEASUREMENTS = 10_000
RELIABILITY = checks.Range(0.01, 0.99999, "from 0.01 to 0.99999")
Readings = ArrayLike | Mapping[tuple[str, str], float]


class Ensemble(HoldsCore):
    """The runs of a model with uncertain parameters, all equally likely.

    Args:
        predictions: An array (instances, sensors, load cases).
        errors: The `ErrorSource` terms that add up to the reading minus the prediction.
        sensors: Their names; by default S1, S2, ...
        load_cases: Their names; by default LC1, LC2, ...
    """

    @keeps_caveats
    def __init__(
        self,
        predictions: ArrayLike,
        errors: Iterable[ErrorSource],
        *,
        sensors: Iterable[str] | None = None,
        load_cases: Iterable[str] | None = None,
    ) -> None:
        too_large = LimitError(
            f"predictions: they are past the limit of {MOST_PREDICTIONS:,} in all, "
            f"or {MOST_MEASUREMENTS:,} for an instance; use fewer"
        )
        if getattr(predictions, "size", 0) > MOST_PREDICTIONS:
            raise too_large
        values = checks.floats("predictions", predictions)
        if values.ndim != 3 or not values.size:
            raise InputError(
                f"predictions: its shape is {values.shape}; give (instances, sensors, load cases), "
                "such as predictions[:, :, None] for one load case"
            )
        if values.size > MOST_PREDICTIONS or values[0].size > MOST_MEASUREMENTS:
            raise too_large
        self._sensors = checks.labels("sensors", sensors, "S", values.shape[1], "predictions")
        self._load_cases = checks.labels(
            "load_cases", load_cases, "LC", values.shape[2], "predictions"
        )
        if shared := [name for name in self._sensors if name in self._load_cases]:
            raise InputError(f"sensors: {shared[0]!r} names a load case too; rename one")
        if not (good := checks.FINITE.holds(values)).all():
            instance, sensor, case = np.argwhere(~good)[0]
            raise InputError(
                f"predictions[{instance}, {sensor}, {case}]: "
                f"instance {instance} predicts {values[instance, sensor, case]} for "
                f"{self._sensors[sensor]} under {self._load_cases[case]}; run that instance again, "
                "or remove it"
            )
        self._predictions = checks.frozen(values)
        # The instances' names, where a table gave them.
        self._instances: list[str] | None = None
        places, means = (
            {name: place for place, name in enumerate(self._sensors)},
            values.mean(axis=0),
        )
        self._terms = [
            checks.instance(f"errors[{place}]", source, ErrorSource, "an ErrorSource")._term(
                f"errors[{place}]", places, means
            )
            for place, source in enumerate(checks.listed("errors", errors))
        ]

    @cached_property
    def _handle(self) -> _core.Ensemble:
        return _core.Ensemble(
            self._predictions.ravel(), self._predictions.shape[1:], self._terms, job()
        )

    @property
    def predictions(self) -> Floats:
        """By instance, sensor and load case."""
        return self._predictions

    @property
    def sensors(self) -> tuple[str, ...]:
        """Their names."""
        return self._sensors

    @property
    def load_cases(self) -> tuple[str, ...]:
        """Their names."""
        return self._load_cases

    def candidates(self, readings: Readings, *, reliability: float = 0.95) -> Mask:
        """For each instance, whether it survives the readings. Warns, with the cause, if none does.

        Args:
            readings: An array (sensors, load cases) with NaN where nothing was measured, or a
                dict by (sensor, load case).
            reliability: The least chance that the true instance survives.
        """
        found = self.falsify(readings, reliability=reliability)
        if found.rejected:
            warn(found._headline())
        return found.candidates

    @keeps_caveats
    def falsify(self, readings: Readings, *, reliability: float = 0.95) -> Falsification:
        """As `candidates`, with the bounds and the survivors of each reading."""
        values = self._readings(readings).ravel()
        taken = np.flatnonzero(~np.isnan(values)).tolist()
        bounds, flat = self._handle.falsify(
            taken,
            values[taken].tolist(),
            checks.number("reliability", reliability, RELIABILITY),
            job(),
        )
        survivals = flat.reshape(len(taken), len(self._predictions))
        places = [divmod(measurement, len(self._load_cases)) for measurement in taken]
        verdicts = tuple(
            ReadingCheck(
                self._sensors[sensor],
                self._load_cases[case],
                float(values[measurement]),
                low,
                high,
                int(row.sum()),
            )
            for (sensor, case), measurement, (low, high), row in zip(
                places, taken, bounds, survivals, strict=True
            )
        )
        candidates = checks.frozen(np.asarray(survivals.all(axis=0)))
        culprits = (
            () if candidates.any() else tuple(verdicts[row][:2] for row in _culprits(survivals))
        )
        return Falsification(
            int(candidates.sum()), not candidates.any(), culprits, verdicts, candidates
        )

    def _readings(self, readings: Any) -> Floats:
        shape = self._predictions.shape[1:]
        if isinstance(readings, Mapping):
            values = np.full(shape, np.nan)
            sensors, cases = (
                {name: place for place, name in enumerate(names)}
                for names in (self._sensors, self._load_cases)
            )
            for key, value in readings.items():
                if not isinstance(key, tuple) or len(key) != 2:
                    raise InputError(
                        f"readings: {checks.brief(key)} is not a pair such as "
                        f"{(self._sensors[0], self._load_cases[0])}"
                    )
                place = (
                    checks.lookup("readings", key[0], sensors),
                    checks.lookup("readings", key[1], cases),
                )
                values[place] = (
                    np.nan
                    if isinstance(value, float | np.floating) and np.isnan(value)
                    else checks.number(f"readings[{key}]", value)
                )
            return values
        values = checks.floats("readings", readings)
        if values.shape != shape:
            raise InputError(
                f"readings: its shape is {values.shape}; give (sensors, load cases) = {shape}, "
                "with NaN where nothing was measured"
            )
        checks.array("readings", np.where(np.isnan(values), 0.0, values))
        return values

    def __repr__(self) -> str:
        sizes = zip(self._predictions.shape, ("instance", "sensor", "load case"), strict=True)
        return f"Ensemble({', '.join(counted(*size) for size in sizes)})"


def _culprits(survivals: Mask) -> list[int]:
    """The readings that each leave no instance; or else some that do so together, none of them
    spare."""
    if alone := np.flatnonzero(~survivals.any(axis=1)).tolist():
        return [int(row) for row in alone]
    rows, left = [], np.ones(survivals.shape[1], bool)
    while left.any():
        rows.append(int(survivals[:, left].sum(axis=1).argmin()))
        left &= survivals[rows[-1]]
    for row in list(rows):
        if not survivals[[other for other in rows if other != row]].all(axis=0).any():
            rows.remove(row)
    return sorted(rows)
