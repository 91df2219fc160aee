"""The format's laws for a component's unavailability. A ValueError says what is wrong with the
operands."""

import math

import numpy as np

from voiplan._base.checks import Floats


def _check_signs(*values: float) -> None:
    if min(values) < 0:
        raise ValueError("its operands must be zero or more")


def exponential(rate: float, time: float) -> float:
    _check_signs(rate, time)
    return -math.expm1(-rate * time)


def repairable(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    _check_signs(on_demand, rate, repair_rate)
    settled = exponential(rate + repair_rate, time)
    return on_demand * math.exp(-(rate + repair_rate) * time) + (
        rate / (rate + repair_rate) * settled if rate else 0.0
    )


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _check_signs(scale, shape, time)
    return -math.expm1(-math.pow(max(time - shift, 0.0) / scale, shape))


def histogram_mean(lowest: float, *bins: float) -> float:
    edges, weights = [lowest, *bins[::2]], bins[1::2]
    _check_signs(*weights)
    return sum(weight * (edges[i] + edges[i + 1]) / 2 for i, weight in enumerate(weights)) / sum(
        weights
    )


def periodic_test(*operands: float) -> float:
    """A failure stays hidden until a test finds it. With four operands, its repair takes no
    time."""
    _check_signs(*operands)
    if len(operands) == 4:
        rate, period, first, time = operands
        return exponential(rate, time if time <= first else (time - first) % period or period)
    if len(operands) == 5:
        rate, repair_rate, period, first, time = operands
        operands = rate, rate, repair_rate, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, time
    if len(operands) != 11:
        raise ValueError("it takes 4, 5 or 11 operands")
    (
        rate,
        test_rate,
        repair_rate,
        period,
        first,
        harm,
        duration,
        is_usable,
        coverage,
        botched,
        time,
    ) = operands
    if max(harm, coverage, botched) > 1 or duration > period:
        raise ValueError(
            "its probabilities must be at most 1, and a test must end within its period"
        )
    if time <= first:
        return exponential(rate, time)

    # A Markov chain on the states available, failed unnoticed, and in repair.
    def wait(rate: float, span: float) -> Floats:
        repaired = exponential(repair_rate, span) * (1 - botched)
        gap = abs(repair_rate - rate)
        back = (
            repair_rate
            * (1 - botched)
            * math.exp(-min(rate, repair_rate) * span)
            * (exponential(gap, span) / gap if gap else span)
        )
        relapsed = max(repaired - back, 0.0) + exponential(repair_rate, span) * botched
        return np.array(
            [
                [math.exp(-rate * span), exponential(rate, span), 0],
                [0, 1, 0],
                [back, relapsed, math.exp(-repair_rate * span)],
            ]
        )

    starts = np.array([[1 - harm, harm, 0], [0, 1, 0], [0, 0, 1]])
    ends = np.array([[1, 0, 0], [0, 1 - coverage, coverage], [0, 0, 1]])
    test = starts @ wait(test_rate, duration) @ ends
    cycles, since = divmod(time - first, period)
    if since == 0:
        cycles, since = cycles - 1, period
    if cycles > 1e9:
        raise ValueError("there are too many tests within the time")
    state = wait(rate, first)[0] @ np.linalg.matrix_power(
        test @ wait(rate, period - duration), int(cycles)
    )
    if since <= duration:
        return float((state @ starts @ wait(test_rate, since))[1:].sum()) if is_usable else 1.0
    return float((state @ test @ wait(rate, since - duration))[1:].sum())
