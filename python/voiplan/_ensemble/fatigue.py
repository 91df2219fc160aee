"""Remaining fatigue life from stress ranges."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.job import job
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.errors import ErrorSource

EXPONENT = checks.Range(0.1, 50, "from 0.1 to 50")


class Curve(NamedTuple):
    """Stress ranges with their errors, as an ensemble whose sensors are the details, and each
    detail's S-N curve."""

    stresses: Ensemble
    constants: Floats
    exponents: Floats
    seed: int

    @property
    def handle(self) -> _core.Ensemble:
        return self.stresses._handle

    def drawn(self) -> Floats:
        """The lives under one draw of the errors for each instance."""
        count = len(self.stresses.predictions)
        # With as many samples as instances, each instance is the truth of one.
        stresses = self.handle.samples(count, self.seed, job()).readings.reshape(count, -1)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.constants * np.maximum(stresses, 0.0) ** -self.exponents)


class FatigueLives(np.ndarray[Any, np.dtype[np.float64]]):
    """An array (instances, details) of lives, which `fatigue_life` returns if it is given errors.

    Its numbers hold one draw of the errors for each instance. `MonitoringProblem` integrates over
    the errors instead, unless the array has been changed, sliced or computed with.

    Args:
        lives: In years. An array that is made from them by hand has no errors behind it.

    Raises:
        InputError: If they are not numbers.

    Example:
        >>> error = vp.ErrorSource([-0.1, 0, 0.1], relative="instance")
        >>> isinstance(vp.fatigue_life([[10, 20]], 1e5, errors=[error]), vp.FatigueLives)
        True
    """

    _curve: Curve | None = None

    def __new__(cls, lives: ArrayLike) -> Self:
        return checks.floats("lives", lives).view(cls)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_curve, (np.asarray(self), self._curve)


def _with_curve(lives: Floats, curve: Curve | None) -> FatigueLives:
    marked = lives.view(FatigueLives)
    marked._curve = curve
    return marked


def curve_of(life: object) -> Curve | None:
    """What lies behind lives that are as `fatigue_life` returned them."""
    if isinstance(life, FatigueLives) and life._curve and np.array_equal(life, life._curve.drawn()):
        return life._curve
    return None


def fatigue_life(
    stress_ranges: ArrayLike,
    constant: ArrayLike,
    *,
    exponent: ArrayLike = 3.0,
    errors: Iterable[ErrorSource] = (),
    details: Iterable[str] | None = None,
    seed: int = 0,
) -> Floats:
    """The life ``constant * stress_range ** -exponent`` of each instance and detail.

    Args:
        stress_ranges: An array (instances, details).
        constant: Of the S-N curve, for lives in years: one number, or one for each detail. For a
            detail category C at 2 million cycles it is ``2e6 * C ** exponent / cycles per year``.
        exponent: Of the S-N curve.
        errors: The model's errors in the stress ranges, with details in the place of sensors. If
            one of a detail's has ``relative="instance"``, all must.
        details: Their names, for errors that affect only some.
        seed: For the draw of the errors.

    Returns:
        An array (instances, details), infinite where there is no stress. With errors it is a
        `FatigueLives`: give it to `MonitoringProblem` as it is, which then integrates over them.

    Raises:
        InputError: If a shape does not fit, a stress is negative, or the errors are of both kinds.

    Example:
        >>> vp.fatigue_life([[10, 20]], 1e5).tolist()
        [[100.0, 12.5]]
    """
    ranges = checks.array("stress_ranges", stress_ranges, checks.NON_NEGATIVE)
    if ranges.ndim != 2 or not ranges.size:
        raise InputError(f"stress_ranges: its shape is {ranges.shape}; give (instances, details)")
    constants = checks.each("constant", constant, ranges.shape[1], "details", checks.POSITIVE)
    exponents = checks.each("exponent", exponent, ranges.shape[1], "details", EXPONENT)
    stresses = Ensemble(ranges[:, :, None], errors, sensors=details, load_cases=[""])
    own, others = (
        {at for term in stresses._terms if term.is_proportional == kind for at in term.measurements}
        for kind in (True, False)
    )
    if own & others:
        raise InputError(
            f"errors: some of those of {stresses.sensors[min(own & others)]!r} have relative = "
            '"instance" and some do not; make them all of one kind'
        )
    curve = Curve(stresses, constants, exponents, checks.seed(seed))
    return _with_curve(curve.drawn(), curve) if stresses._terms else curve.drawn()
