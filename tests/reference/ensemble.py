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


def plain_life(lives, quantile):
    """The paper's estimator: the survivors' own quantile."""
    ranked = enumerate(sorted(lives), 1)
    return next((life for rank, life in ranked if rank / len(lives) >= quantile), None)


def cautious_life(lives, quantile):
    """The longest that a new life undercuts with a chance of at most `quantile`, if any is."""
    ranked = enumerate(sorted(lives), 1)
    return max((life for rank, life in ranked if rank / (len(lives) + 1) <= quantile), default=None)


def present_cost(date, life, repair, failure, discount_rate):
    if failure is not None and life < date:
        return failure / (1 + discount_rate) ** life
    return repair / (1 + discount_rate) ** date


def best_date(lives, everyone, prior, *costs):
    """Among the survivors' lives and the prior date. One more survivor is spread over everyone."""

    def loss(date):
        spread = sum(present_cost(date, life, *costs) for life in everyone) / len(everyone)
        return spread + sum(present_cost(date, life, *costs) for life in lives)

    return min(sorted({*lives, prior}), key=loss) if lives else None


def equivalent(costs, reserve):
    """The sure cost that is as bad as these equally likely ones."""
    if reserve is None:
        return sum(costs) / len(costs)
    return reserve - math.exp(sum(math.log(reserve - cost) for cost in costs) / len(costs))


def voi(before, after, test_cost, reserve):
    """From the costs without the test, and those after each sample."""
    paid = [cost + test_cost for cost in after]
    return equivalent(before, reserve) - equivalent(paid, reserve) + test_cost
