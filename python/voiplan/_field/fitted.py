"""A field fitted to readings."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.text import Listing, amount, counted
from voiplan._field.cells import as_points
from voiplan._field.correlation import Correlation
from voiplan._field.field import GaussianField
from voiplan._field.readings import Readings

# A prior this many sds wide on the mean and slopes is flat, to twelve digits.
FLAT = 1e6


@dataclass(frozen=True)
class FieldFit(Answer):
    """What `fit_field` found.

    Attributes:
        mean: The mean; with a trend, its value at `centre`.
        sd: The standard deviation around it, without the readings' noise.
        correlation: The fitted model.
        slope: The trend along each axis, or None.
        centre: The mean position of the readings.
        log_likelihood: The logarithm of the restricted likelihood.
        log_likelihoods: The same for each model that was tried.
        loo_rmse: The root mean square error in predicting each reading from all the others.
        loo_calibration: That of the errors over their predicted sds. Near 1 is good.
        loo_errors: Each reading minus its prediction from the others.
        loo_sd: The predicted sd of each such error.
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
    _readings: Readings = dataclasses.field(repr=False, compare=False)
    _slopes: Floats = dataclasses.field(repr=False, compare=False)

    @keeps_caveats
    def field(self, cells: ArrayLike) -> GaussianField:
        """The fitted prior on `cells`, conditioned on the readings.

        The mean and the slopes stay uncertain, as in ordinary and universal kriging.
        """
        points = as_points("cells", cells, len(self.centre))
        prior = GaussianField(points, self.mean, self.sd, self.correlation)
        slopes = np.column_stack([-np.array(self.centre) @ self._slopes, self._slopes.T])
        prior._trend = FLAT * self.sd * np.vstack([np.eye(1, slopes.shape[1]), slopes])
        return prior.condition(
            self._readings.points, self._readings.values, noise=self._readings.noise
        )

    def _headline(self) -> str:
        model = self.correlation.to_dict()
        shape = model["model"] + (
            f" (smoothness {model['smoothness']})" if "smoothness" in model else ""
        )
        trend = f", slope ({', '.join(map(amount, self.slope))})" if self.slope else ""
        return (
            f"From {counted(len(self.loo_sd), 'reading')}: mean {self.mean:.6g}{trend}, "
            f"sd {amount(self.sd)}, "
            f"{shape} correlation of length {amount(model['length'])} "
            f"with a nugget of {model['nugget']:.1%}."
        )

    def _listing(self) -> Listing:
        return Listing(
            ["model", "log likelihood"],
            sorted(self.log_likelihoods.items(), key=lambda row: -row[1]),
        )

    def _notes(self) -> list[str]:
        return [
            "Each reading is predicted from the others to "
            f"{amount(self.loo_rmse)} (root mean square), "
            "which is "
            f"{self.loo_calibration:.2f} times what the model expects."
        ]
