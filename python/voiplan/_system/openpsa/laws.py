"""The format's laws for a component's unavailability, on arrays that broadcast. Time is last."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base.checks import Floats

MOST_TESTS = 1e9
# After so many of its time constants, a transient needs a new piece of a quadrature.
SETTLING = np.array([2.0, 8.0, 24.0])


def exponential(rate: Floats, time: Floats) -> Floats:
    return -np.expm1(-rate * time)


def _exposure(rate: Floats, time: Floats) -> Floats:
    """The integral of exp(-rate t) up to the time."""
    return np.where(rate > 0, exponential(rate, time) / np.where(rate > 0, rate, 1.0), time)


def repairable(on_demand: Floats, rate: Floats, repair_rate: Floats, time: Floats) -> Floats:
    both = rate + repair_rate
    return on_demand * np.exp(-both * time) + rate * _exposure(both, time)


def weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    return -np.expm1(-((np.maximum(time - shift, 0.0) / scale) ** shape))


class Testing(NamedTuple):
    """The operands of a periodic test but the time."""

    rate: Floats
    test_rate: Floats
    repair_rate: Floats
    period: Floats
    first: Floats
    harm: Floats
    duration: Floats
    is_usable: Floats
    coverage: Floats
    botched: Floats

    @classmethod
    def of(cls, operands: Sequence[ArrayLike]) -> "Testing":
        """With three, the repair takes no time, and its rate is not to be used."""
        if len(operands) == 3:
            operands = [operands[0], 0.0, *operands[1:]]
        if len(operands) == 4:
            operands = [operands[0], *operands, 0.0, 0.0, 1.0, 1.0, 0.0]
        return cls(*np.broadcast_arrays(*operands))

    # A Markov chain on the states available, failed unnoticed, and in repair.
    def wait(self, rate: Floats, span: Floats) -> Floats:
        mending, sound = self.repair_rate, 1 - self.botched
        back = mending * sound * np.exp(-np.minimum(rate, mending) * span)
        back = back * _exposure(abs(mending - rate), span)
        relapsed = np.maximum(exponential(mending, span) - back, 0.0)
        lasts, stays = np.exp(-rate * span), np.exp(-mending * span)
        return _matrix(lasts, exponential(rate, span), 0, 0, 1, 0, back, relapsed, stays)


def _matrix(*entries: ArrayLike) -> Floats:
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1, dtype=float)
    return flat.reshape(*flat.shape[:-1], 3, 3)


def periodic_test(*operands: Floats) -> Floats:
    """A failure stays hidden until a test finds it."""
    of, time = Testing.of(operands[:-1]), operands[-1]
    cycles, since = np.divmod(np.maximum(time - of.first, 0.0), of.period)
    cycles, since = np.where(since > 0, cycles, cycles - 1), np.where(since > 0, since, of.period)
    if len(operands) == 4:
        return exponential(of.rate, np.where(time <= of.first, time, since))
    starts = _matrix(1 - of.harm, of.harm, 0, 0, 1, 0, 0, 0, 1)
    ends = _matrix(1, 0, 0, 0, 1 - of.coverage, of.coverage, 0, 0, 1)
    test = starts @ of.wait(of.test_rate, of.duration) @ ends
    state = of.wait(of.rate, of.first)[..., :1, :]
    power = test @ of.wait(of.rate, np.maximum(of.period - of.duration, 0.0))
    left = np.clip(np.nan_to_num(cycles), 0, MOST_TESTS).astype(np.int64)[..., None, None]
    while left.any():
        state, power, left = np.where(left % 2, state @ power, state), power @ power, left // 2
    during = (state @ starts @ of.wait(of.test_rate, since))[..., 0, 1:].sum(axis=-1)
    after = state @ test @ of.wait(of.rate, np.maximum(since - of.duration, 0.0))
    return np.where(
        time <= of.first,
        exponential(of.rate, time),
        np.where(
            since <= of.duration,
            np.where(of.is_usable, during, 1.0),
            after[..., 0, 1:].sum(axis=-1),
        ),
    )


def _test_fault(*operands: float) -> str | None:
    of = Testing.of(operands[:-1])
    if max(of.harm, of.coverage, of.botched) > 1 or not of.duration <= of.period > 0:
        return "its probabilities must be at most 1, and a test must end within its period"
    is_endless = operands[-1] / MOST_TESTS > of.period and len(operands) > 4
    return "there are too many tests within the time" if is_endless else None


def _settling(rate: float) -> Floats:
    return SETTLING / rate if rate > 0 else np.zeros(0)


def _test_breaks(most: int, *operands: float) -> Floats:
    of = Testing.of(operands[:-1])
    count = int(np.clip(np.ceil((operands[-1] - of.first) / of.period), 0, most))
    after = np.concatenate([[0.0], _settling(float(of.repair_rate))]) + of.duration
    offsets = np.concatenate([[0.0], after[after < of.period]])
    return np.ravel(of.first + of.period * np.arange(count)[:, None] + offsets)


class Law(NamedTuple):
    function: Callable[..., Floats]
    # For each number of operands, their powers of time: -1 for a rate.
    powers: Sequence[tuple[int, ...]]
    # What is wrong with the operands, beside a negative one.
    fault: Callable[..., str | None]
    # From a limit on the tests and the operands, the times at which it jumps or bends.
    breaks: Callable[..., Floats]


LAWS = {
    "exponential": Law(exponential, [(-1, 1)], lambda *_: None, lambda _, r, t: _settling(r)),
    "GLM": Law(
        repairable,
        [(0, -1, -1, 1)],
        lambda on_demand, *_: "its probability must be at most 1" if on_demand > 1 else None,
        lambda _, on_demand, rate, repair_rate, time: _settling(rate + repair_rate),
    ),
    "Weibull": Law(
        weibull,
        [(1, 0, 1, 1)],
        lambda scale, shape, *_: None if scale and shape else "its scale and shape must not be 0",
        lambda _, scale, shape, shift, time: np.array([shift]),
    ),
    "periodic-test": Law(
        periodic_test,
        [(-1, 1, 1, 1), (-1, -1, 1, 1, 1), (-1, -1, -1, 1, 1, 0, 1, 0, 0, 0, 1)],
        _test_fault,
        _test_breaks,
    ),
}
