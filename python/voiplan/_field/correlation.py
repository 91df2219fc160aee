"""The correlation models."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import plain
from voiplan._base.errors import InputError

SMOOTHNESS = checks.Range(0.05, 100.0, "from 0.05 to 100; past that use SquaredExponential")


@dataclass(frozen=True)
class Correlation:
    """Correlation that falls with distance: the base of the four models.

    Args:
        length: The unit of distance: one number, or one for each axis.
        nugget: The share of the variance that two distinct points do not have in common.
        angle: Degrees anticlockwise from the x axis to the axis of the first length.

    Example:
        >>> import voiplan as vp
        >>> isinstance(vp.Exponential(100, nugget=0.1), vp.Correlation)
        True
    """

    length: float | tuple[float, ...]
    _: KW_ONLY
    nugget: float = 0.0
    angle: float = 0.0

    _model: ClassVar[str]

    def __post_init__(self) -> None:
        lengths = checks.array("length", self.length, checks.POSITIVE)
        if lengths.shape not in ((), (1,), (2,), (3,)):
            raise InputError(
                f"length: its shape is {lengths.shape}; give one number, or one for each axis"
            )
        object.__setattr__(
            self, "length", tuple(lengths.tolist()) if lengths.ndim else float(lengths)
        )
        object.__setattr__(self, "nugget", checks.number("nugget", self.nugget, checks.FRACTION))
        object.__setattr__(self, "angle", checks.number("angle", self.angle))

    def to_dict(self) -> dict[str, Any]:
        """The model as a study file spells it.

        Returns:
            Its name and its arguments.

        Example:
            >>> import voiplan as vp
            >>> vp.Exponential(100).to_dict()
            {'model': 'exponential', 'length': 100.0, 'nugget': 0.0, 'angle': 0.0}
        """
        return {"model": self._model, **plain(dataclasses.asdict(self))}

    def _kernel(self, dimensions: int) -> _core.Kernel:
        lengths = (
            list(self.length) if isinstance(self.length, tuple) else [self.length] * dimensions
        )
        if len(lengths) != dimensions:
            raise InputError(
                f"correlation: it has {len(lengths)} lengths, "
                f"but the points have {dimensions} axes; "
                "give one length, or one for each axis"
            )
        if self.angle and dimensions == 1:
            raise InputError("correlation: an angle needs points with x and y; leave it out")
        smoothness = getattr(self, "smoothness", 0.0)
        padded = lengths + [1.0] * (3 - dimensions)
        return _core.Kernel(self._model, smoothness, padded, self.angle, self.nugget)

    @staticmethod
    def _of(kernel: _core.Kernel, dimensions: int) -> "Correlation":
        shape = [kernel.smoothness] if kernel.model == "matern" else []
        lengths = tuple(kernel.lengths[:dimensions])
        return MODELS[kernel.model](lengths, *shape, nugget=kernel.nugget, angle=kernel.angle)


@dataclass(frozen=True)
class Exponential(Correlation):
    """``exp(-d / length)``: a rough field.

    Args:
        length: The unit of the distance d: one number, or one for each axis.
        nugget: The share of the variance that two distinct points do not have in common.
        angle: Degrees anticlockwise from the x axis to the axis of the first length.

    Raises:
        InputError: A number is out of its range.

    Example:
        >>> import voiplan as vp
        >>> field = vp.GaussianField([0, 100], 0, 1, vp.Exponential(100))
        >>> field.condition([0], [1]).mean.round(3).tolist()
        [1.0, 0.368]
    """

    _model = "exponential"


@dataclass(frozen=True)
class SquaredExponential(Correlation):
    """``exp(-(d / length)^2)``: a very smooth field.

    Args:
        length: The unit of the distance d: one number, or one for each axis.
        nugget: The share of the variance that two distinct points do not have in common.
        angle: Degrees anticlockwise from the x axis to the axis of the first length.

    Raises:
        InputError: A number is out of its range.

    Example:
        >>> import voiplan as vp
        >>> field = vp.GaussianField([0, 100], 0, 1, vp.SquaredExponential(200))
        >>> field.condition([0], [1]).mean.round(3).tolist()
        [1.0, 0.779]
    """

    _model = "squared_exponential"


@dataclass(frozen=True)
class Matern(Correlation):
    """``2^(1-v) x^v K_v(x) / Gamma(v)`` at ``x = sqrt(2 v) d / length``.

    Args:
        length: The unit of the distance d: one number, or one for each axis.
        smoothness: v, from 0.05 to 100. 0.5 is the exponential model; that, 1.5 and 2.5 are the
            fastest.
        nugget: The share of the variance that two distinct points do not have in common.
        angle: Degrees anticlockwise from the x axis to the axis of the first length.

    Raises:
        InputError: A number is out of its range.

    Example:
        >>> import voiplan as vp
        >>> field = vp.GaussianField([0, 100], 0, 1, vp.Matern(100, 1.5))
        >>> field.condition([0], [1]).mean.round(3).tolist()
        [1.0, 0.483]
    """

    smoothness: float
    _model = "matern"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "smoothness", checks.number("smoothness", self.smoothness, SMOOTHNESS)
        )


@dataclass(frozen=True)
class Spherical(Correlation):
    """``1 - 1.5 h + 0.5 h^3`` at ``h = d / length``, and zero from ``d = length``.

    Args:
        length: The unit of the distance d: one number, or one for each axis.
        nugget: The share of the variance that two distinct points do not have in common.
        angle: Degrees anticlockwise from the x axis to the axis of the first length.

    Raises:
        InputError: A number is out of its range.

    Example:
        >>> import voiplan as vp
        >>> field = vp.GaussianField([0, 100], 0, 1, vp.Spherical(250))
        >>> field.condition([0], [1]).mean.round(3).tolist()
        [1.0, 0.432]
    """

    _model = "spherical"


MODELS: dict[str, type[Correlation]] = {
    model._model: model for model in (Exponential, SquaredExponential, Matern, Spherical)
}
