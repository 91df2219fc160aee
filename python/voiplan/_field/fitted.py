"""A field fitted to readings."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.text import Listing, amount, counted
from voiplan._base.units import with_unit
from voiplan._field import doubts
from voiplan._field.average import Average
from voiplan._field.cells import as_points
from voiplan._field.correlation import Correlation
from voiplan._field.field import GaussianField
from voiplan._field.readings import Readings

# A prior this many sds wide on the mean and slopes is flat, to twelve digits.
FLAT = 1e6
# With a larger share of the readings outside the cells, these cover a part on purpose.
STRAY_SHARE = 0.2


@dataclass(frozen=True)
class FieldFit(Answer):
    """What `fit_field` found. With a `nominal`, its figures are of the logarithm of the loss.

    Attributes:
        mean: The mean; with a trend, its value at `centre`.
        sd: The standard deviation around it, without the readings' noise.
        correlation: The likeliest model; with anisotropy, the central one of the average.
        slope: The trend along each axis, or None.
        centre: The mean position of the readings.
        log_likelihood: The logarithm of the restricted likelihood.
        log_likelihoods: The same for each model that was tried, with one length.
        loo_rmse: The root mean square error in predicting each reading from all the others.
        loo_calibration: That of the errors over their predicted sds. The fit makes it near 1,
            for a bad model too, so it is no check.
        loo_errors: Each reading minus its prediction from the others.
        loo_sd: The predicted sd of each such error.
        held_out: How many "readings" were held out, and how many of them fell "below_1" and
            "below_5" percent of their predicted distributions, in the "middle_half", and
            "above_95" and "above_99".
        outliers: The readings that the others cannot explain, by their rows from 0.
        plug_in: Whether `field` takes the best estimate for the truth.
        nominal: The value from which the loss is counted, or None.
    """

    mean: float
    sd: float
    correlation: Correlation
    slope: tuple[float, ...] | None
    centre: tuple[float, ...] = dataclasses.field(repr=False)
    log_likelihood: float
    log_likelihoods: dict[str, float] = dataclasses.field(repr=False, hash=False)
    loo_rmse: float
    loo_calibration: float
    loo_errors: Floats = dataclasses.field(repr=False, compare=False)
    loo_sd: Floats = dataclasses.field(repr=False, compare=False)
    held_out: dict[str, int] = dataclasses.field(repr=False, hash=False)
    outliers: tuple[int, ...] = dataclasses.field(repr=False)
    plug_in: bool = dataclasses.field(repr=False)
    nominal: float | None = dataclasses.field(repr=False)
    _readings: Readings = dataclasses.field(repr=False, compare=False)
    _average: Average = dataclasses.field(repr=False, compare=False)
    _ranks: Floats = dataclasses.field(repr=False, compare=False)

    @keeps_caveats
    def field(self, cells: ArrayLike) -> GaussianField:
        """The field on some cells, with the readings and the uncertainty of the fit in it.

        Each cell follows a mixture of Student's t over the models. A `SensorProblem` plans on the
        Gaussian field that has the mixture's failure probability in each cell. With `plug_in` only
        the mean and the slopes stay uncertain, as in ordinary and universal kriging.

        Args:
            cells: The centres of the cells, a row for each.

        Returns:
            The field, whose `mean` and `sd` are in the unit of the readings.

        Raises:
            InputError: The cells have other axes than the readings.
            LimitError: The readings times the cells pass 250,000,000.

        Example:
            >>> import numpy as np
            >>> import voiplan as vp
            >>> x = np.arange(60.0)
            >>> values = 20 + np.sin(x / 2) + np.random.default_rng(0).normal(0, 0.2, 60)
            >>> vp.fit_field(x, values).field(np.arange(0, 60, 0.5))
            GaussianField(120 cells, an average of fitted models, 60 readings)
        """
        points, values = as_points("cells", cells, len(self.centre)), self._readings.values
        is_plain = self.plug_in and self.nominal is None
        mean, sd = (self.mean, self.sd) if is_plain else (values.mean(), values.std())
        prior = GaussianField(points, mean, sd, self.correlation)
        prior._trend, prior._held_out = FLAT * sd * self._average.space.terms, self._ranks
        prior._average = None if is_plain else self._average
        placed = prior._placed(self._readings)
        doubts.warn_of_outside(placed, points, STRAY_SHARE)
        return prior._with(placed)

    def _level(self, figure: str) -> str:
        return with_unit(figure, "level") if self.nominal is None else figure

    def _headline(self) -> str:
        model = self.correlation.to_dict()
        shape = model["model"] + (
            f" (smoothness {model['smoothness']})" if "smoothness" in model else ""
        )
        trend = f", slope ({', '.join(map(amount, self.slope))})" if self.slope else ""
        lengths = " by ".join(map(amount, np.atleast_1d(model["length"])[:2].tolist()))
        length, mean = with_unit(lengths, "length"), self._level(f"{self.mean:.6g}")
        angle = f" at {model['angle']:.0f} degrees" * bool(model["angle"])
        scale = "" if self.nominal is None else f", as logarithms of the loss from {self.nominal:g}"
        return (
            f"From {counted(len(self.loo_sd), 'reading')}{scale}: mean {mean}{trend}, "
            f"sd {self._level(amount(self.sd))}, {shape} correlation of length {length}{angle} "
            f"with a nugget of {model['nugget']:.1%}."
        )

    def _listing(self) -> Listing:
        return Listing(
            ["model", "log likelihood"],
            sorted(self.log_likelihoods.items(), key=lambda row: -row[1]),
        )

    def _notes(self) -> list[str]:
        notes = [
            "The field takes this estimate for the truth, and so is too sure."
            if self.plug_in
            else "The field averages over all the models that the readings allow.",
            f"Each reading is predicted from the others to {self._level(amount(self.loo_rmse))} "
            "(root mean square).",
        ]
        return notes + ["The readings are too few to check the fit."] * (not len(self._ranks))
