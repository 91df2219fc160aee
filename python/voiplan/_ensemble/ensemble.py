"""A population of model instances, each of which predicts every measurement."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import collecting, keeps_caveats, warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._ensemble.emulator import Emulator
from voiplan._ensemble.errors import ErrorSource
from voiplan._ensemble.falsification import Falsification, falsification

MOST_PREDICTIONS = 50_000_000
MOST_MEASUREMENTS = 10_000
# The emulator's residuals that are kept as samples of its error.
MOST_RESIDUALS = 2000
RELIABILITY = checks.Range(0.01, 0.99999, "from 0.01 to 0.99999")
Readings = ArrayLike | Mapping[tuple[str, str], float]


class Ensemble(HoldsCore):
    """The runs of a model with uncertain parameters.

    Args:
        predictions: An array (instances, sensors, load cases).
        errors: The `ErrorSource` terms that add up to the reading minus the prediction.
        sensors: Their names; by default S1, S2, ...
        load_cases: Their names; by default LC1, LC2, ...
        parameters: For each parameter's name, its value in each instance.
        weights: In proportion to each instance's probability; by default equal. Give them where
            rare failures have been sampled more often than they occur.

    Raises:
        InputError: If the shapes or names do not fit together, or a number is not finite.
        LimitError: If there are too many predictions.

    Example:
        >>> from scipy import stats
        >>> stiffness = np.linspace(0.5, 2, 151)
        >>> gauge = vp.ErrorSource(stats.norm(0, 0.3))
        >>> vp.Ensemble(10 / stiffness[:, None, None], [gauge], parameters={"E": stiffness})
        Ensemble(151 instances, 1 sensor, 1 load case)
    """

    @keeps_caveats
    def __init__(
        self,
        predictions: ArrayLike,
        errors: Iterable[ErrorSource],
        *,
        sensors: Iterable[str] | None = None,
        load_cases: Iterable[str] | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        weights: ArrayLike | None = None,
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
        self._weights = instance_weights(weights, len(values))
        named = checks.by_name("parameters", parameters, "values") if parameters else {}
        self._parameters = {
            name: checks.each(f"parameters[{name!r}]", column, len(values), "instances")
            for name, column in named.items()
        }
        sources = [
            checks.instance(f"errors[{place}]", source, ErrorSource, "an ErrorSource")
            for place, source in enumerate(checks.listed("errors", errors))
        ]
        means = np.average(values, axis=0, weights=None if weights is None else self._weights)
        self._terms = [
            source._term(f"errors[{place}]", self._places(), means)
            for place, source in enumerate(sources)
        ]
        self._check_scaling(sources, means)

    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self._sensors)}

    def _check_scaling(self, sources: list[ErrorSource], means: Floats) -> None:
        """Warns if errors that follow the mean prediction are far too small for many instances."""
        if not any(source.relative not in (False, "instance") for source in sources):
            return
        sample = self._predictions[:: 1 + len(self._predictions) // 2000]
        high = np.quantile(np.abs(sample), 0.9, axis=0, method="higher").ravel()
        stated, own = np.zeros((2, means.size))
        for term, source in zip(self._terms, sources, strict=True):
            at = term.measurements
            size = term.size() * (high[at] if term.is_proportional else 1.0)
            stated[at] = np.hypot(stated[at], size * term.factors)
            own[at] = np.hypot(own[at], size * source._factors(high)[at])
        if (differs := own > 1.5 * stated).any():
            worst = np.argmin(np.where(differs, stated, np.inf) / np.where(differs, own, 1.0))
            sensor, case = divmod(int(worst), len(self._load_cases))
            name = f"{self._sensors[sensor]} under {self._load_cases[case]}".removesuffix(" under ")
            warn(
                f"relative errors follow the mean prediction, which for {name} is "
                f"{means.flat[worst]:.3g}, but a tenth of the instances predict a size of "
                f"{high[worst]:.3g} or more; if the errors grow with the prediction, such a "
                'structure is falsified too often, so give relative = "instance"'
            )

    @cached_property
    def _handle(self) -> _core.Ensemble:
        shape = self._predictions.shape[1:]
        return _core.Ensemble(self._predictions.ravel(), shape, self._terms, self._weights, job())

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

    @property
    def parameters(self) -> Mapping[str, Floats]:
        """For each parameter that was given, its value in each instance."""
        return MappingProxyType(self._parameters)

    @property
    def weights(self) -> Floats:
        """Each instance's probability."""
        return checks.frozen(np.asarray(self._weights / self._weights.sum()))

    def candidates(self, readings: Readings, *, reliability: float = 0.95) -> Mask:
        """Which instances survive some readings. Warns, with the cause, if none does.

        Args:
            readings: As in `falsify`.
            reliability: The least chance that the true instance survives.

        Returns:
            For each instance, whether it survives.

        Raises:
            InputError: If the readings do not fit the ensemble.

        Example:
            >>> ensemble = vp.Ensemble([[[1]], [[2]], [[3]]], [vp.ErrorSource([-1, 0, 1])])
            >>> ensemble.candidates({("S1", "LC1"): 2.5}).tolist()
            [False, True, True]
        """
        with collecting(silent=True):
            found = self.falsify(readings, reliability=reliability)
        if found.rejected:
            warn(found._headline())
        return found.candidates

    @keeps_caveats
    def falsify(self, readings: Readings, *, reliability: float = 0.95) -> Falsification:
        """The instances and parameters that some readings leave, with a check of each reading.

        Of ``n`` readings, each must differ from an instance's prediction by an amount within the
        shortest interval that holds ``reliability ** (1 / n)`` of its error (Šidák).

        Args:
            readings: An array (sensors, load cases) with NaN where nothing was measured, or a
                dict by (sensor, load case).
            reliability: The least chance that the true instance survives.

        Returns:
            The survivors, or the readings that leave none.

        Raises:
            InputError: If the readings do not fit the ensemble.

        Example:
            >>> from scipy import stats
            >>> stiffness = np.linspace(0.5, 2, 151)
            >>> gauge = vp.ErrorSource(stats.norm(0, 0.3))
            >>> sags = 10 / stiffness[:, None, None]
            >>> beam = vp.Ensemble(sags, [gauge], parameters={"E": stiffness})
            >>> left = beam.falsify([[8.0]]).parameters[0]
            >>> round(left.low, 2), round(left.high, 2)
            (1.17, 1.34)
        """
        values = self._readings(readings).ravel()
        taken = np.flatnonzero(~np.isnan(values)).tolist()
        reliability = checks.number("reliability", reliability, RELIABILITY)
        tested = self._handle.falsify(taken, values[taken].tolist(), reliability, job())
        cases = len(self._load_cases)
        read = {
            (self._sensors[m // cases], self._load_cases[m % cases]): float(values[m])
            for m in taken
        }
        return falsification(read, tested, len(self._predictions), self._parameters, reliability)

    @keeps_caveats
    def densify(self, count: int, *, seed: int = 0) -> Self:
        """A larger ensemble on quasi-random parameters, predicted by an emulator of this one.

        The emulator is a polynomial in the parameters. Its leave-one-out residuals join the errors,
        and its accuracy is among the checks of every answer. The new parameters have the
        distributions and rank correlations of the old ones. The logarithm of any weights is
        emulated too.

        Args:
            count: The number of instances.
            seed: For their parameters.

        Returns:
            The new ensemble. Its `parameters` let you compute lives or losses for it.

        Raises:
            InputError: If there are no parameters, too few instances, or weights that do not
                change smoothly with the parameters.
            LimitError: If the new ensemble would be too large.

        Example:
            >>> stiffness = np.linspace(0.5, 2, 40)
            >>> beam = vp.Ensemble(10 / stiffness[:, None, None], [], parameters={"E": stiffness})
            >>> beam.densify(4000)
            Ensemble(4,000 instances, 1 sensor, 1 load case)
        """
        return self._emulated(self._emulator(count, seed))

    def _emulator(self, count: int, seed: int) -> Emulator:
        count = checks.integer("count", count, 1)
        if count * max(self._predictions[0].size, len(self._parameters)) > MOST_PREDICTIONS:
            raise LimitError(
                f"count: so many instances are past the limit of {MOST_PREDICTIONS:,} predictions; "
                "ask for fewer"
            )
        return Emulator(self._parameters, count, checks.seed(seed))

    def _emulated(self, emulator: Emulator) -> Self:
        shape = self._predictions.shape
        found = emulator.predict(self._predictions.reshape(shape[0], -1), "predictions")
        residuals = emulator.rng.permutation(found.residuals)[:MOST_RESIDUALS]
        error = ErrorSource(residuals.reshape(-1, *shape[1:]))
        dense = self._with(found.values.reshape(-1, *shape[1:]))
        dense._parameters = emulator.parameters
        if np.ptp(self._weights):
            known = np.log(self._weights)[:, None]
            logs = emulator.draw_smooth(known, "weights", lambda own: (own - known).std())[:, 0]
            dense._weights = instance_weights(np.exp(logs - logs.max()), emulator.count)
        dense._terms = [*self._terms, error._term("emulator", self._places(), self._predictions[0])]
        return dense

    def _with(self, predictions: Floats) -> Self:
        """Other instances, equally likely, with the same errors."""
        other = self._copy()
        other._predictions = checks.frozen(np.ascontiguousarray(predictions))
        other._weights = instance_weights(None, len(predictions))
        return other

    def _with_errors(self, factor: float) -> Self:
        """With all errors times a positive factor."""
        other = self._copy()
        other._terms = [term._replace(factors=term.factors * factor) for term in self._terms]
        other._handle = self._handle.with_errors(factor)
        return other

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


def instance_weights(weights: ArrayLike | None, count: int) -> Floats:
    """With the largest as 1. A weight of zero becomes a negligible one."""
    given = 1.0 if weights is None else weights
    values = checks.each("weights", given, count, "instances", checks.NON_NEGATIVE)
    if not values.any():
        raise InputError("weights: all are zero; give each instance's probability")
    return checks.frozen(np.asarray(np.maximum(values / values.max(), 1e-100)))
