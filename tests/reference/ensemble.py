"""Falsification and expected utility, one instance and one sample at a time, for normal errors."""

import math
from statistics import NormalDist


def candidates(predictions, readings, bias, sd, reliability):
    """`readings`, and each instance's predictions, are dicts by measurement."""
    half = (
        sd * NormalDist().inv_cdf(0.5 + 0.5 * reliability ** (1 / len(readings))) if readings else 0
    )
    return [
        all(abs(reading - own[m] - bias) <= half for m, reading in readings.items())
        for own in predictions
    ]


def repair_cost(lives, kept, prices, discount_rate, quantile):
    total = 0
    for detail, price in enumerate(prices):
        ordered = sorted(life[detail] for life, is_kept in zip(lives, kept, strict=True) if is_kept)
        cautious = next(
            life for rank, life in enumerate(ordered, 1) if rank / len(ordered) >= quantile
        )
        total += price / (1 + discount_rate) ** cautious
    return total


def voi(before, after, test_cost, reserve):
    """From the repair cost without the test, and that after each sample."""
    if reserve is None:
        return before - sum(after) / len(after)
    utility = sum(math.log(reserve - test_cost - cost) for cost in after) / len(after)
    return math.exp(utility) - (reserve - before) + test_cost
