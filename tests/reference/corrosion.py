"""The value of a survey, straight from its definition.

`by_quadrature` is plain Python, for locations that are independent. `by_nested_draws` takes any
Gaussian wall.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np


class Decision(NamedTuple):
    """Times count from now."""

    failure_cost: float
    replacement_cost: float
    dates: list
    horizon: float
    discount_rate: float

    @property
    def checks(self):
        return sorted({*self.dates, self.horizon} - {0})

    def least_loss(self, survivals, start, least=min):
        """With the chance of surviving each check, and the dates from `start` on."""
        risk, alive = 0.0, 1.0
        losses = [self.replacement_cost + 0 * survivals[0]] * (0 in self.dates and start == 0)
        for time, survival in zip(self.checks, survivals, strict=True):
            discount = (1 + self.discount_rate) ** -time
            risk, alive = risk + self.failure_cost * discount * (alive - survival), survival
            if time in self.dates and time >= start:
                losses.append(risk + self.replacement_cost * discount * alive)
        return least([*losses, risk])


class Line(NamedTuple):
    """One location's margin over its minimum, and its rate."""

    margin: float
    rate: float
    margin_variance: float
    rate_variance: float
    covariance: float = 0.0

    def after(self, time, noise, score):
        """Given a reading that lies so many sds from its mean."""
        with_margin = self.margin_variance - time * self.covariance
        with_rate = self.covariance - time * self.rate_variance
        sd = math.sqrt(with_margin - time * with_rate + noise**2)
        a, b = with_margin / sd, with_rate / sd
        variances = self.margin_variance - a * a, self.rate_variance - b * b
        return Line(self.margin + a * score, self.rate + b * score, *variances, self[4] - a * b)

    def survivals(self, checks):
        """Given the rate, the margin must exceed the largest loss at any check so far."""
        rate_sd = math.sqrt(self.rate_variance)
        slope = self.covariance / rate_sd
        sd = math.sqrt(self.margin_variance - slope**2)
        found = [0.0] * len(checks)
        for score, weight in nodes(81):
            rate, margin = self.rate + rate_sd * score, self.margin + slope * score
            for place, time in enumerate(checks):
                loss = max(rate * checks[0], rate * time)
                found[place] += weight * 0.5 * math.erfc((loss - margin) / sd / math.sqrt(2))
        return found


def nodes(count):
    scores = [-6 + 12 * step / (count - 1) for step in range(count)]
    weights = [math.exp(-score * score / 2) for score in scores]
    total = sum(weights)
    return [(score, weight / total) for score, weight in zip(scores, weights, strict=True)]


def by_quadrature(lines, decision, chosen, time, noise):
    """The prior loss and the VoI of one component."""
    checks = decision.checks

    def loss(each, start):
        return decision.least_loss([math.prod(at) for at in zip(*each, strict=True)], start)

    before = [line.survivals(checks) for line in lines]
    outcomes = [
        [(line.after(time, noise, z).survivals(checks), weight) for z, weight in nodes(61)]
        if place in chosen
        else [(before[place], 1.0)]
        for place, line in enumerate(lines)
    ]
    after = sum(
        math.prod(weight for _, weight in outcome) * loss([own for own, _ in outcome], time)
        for outcome in itertools.product(*outcomes)
    )
    return loss(before, 0), max(loss(before, 0) - after, 0.0)


def by_nested_draws(mean, covariance, readings, decision, time, draws=2048):
    """The same from the joint law of the margins, check by check, and then of so many readings."""
    from scipy.stats import norm, qmc

    size = len(mean)
    shared, own = covariance[:size, size:], covariance[size:, size:]
    gain = np.linalg.solve(np.linalg.cholesky(own), shared.T).T
    values, vectors = np.linalg.eigh(covariance[:size, :size] - gain @ gain.T)
    root = (vectors * np.sqrt(values.clip(0)))[:, ::-1]
    seen = norm.ppf(qmc.Sobol(readings, seed=0).random(draws)) @ gain.T + mean
    unseen = norm.ppf(qmc.Sobol(size, seed=1).random(draws)) @ root.T
    is_alive, survivals = np.ones((draws, draws), bool), []
    for check in np.split(np.arange(size), len(decision.checks)):
        for margin in check:
            is_alive &= seen[:, margin, None] >= -unseen[:, margin]
        survivals.append(is_alive.mean(axis=1))
    prior = decision.least_loss([each.mean() for each in survivals], 0)
    after = decision.least_loss(survivals, time, lambda losses: np.min(losses, axis=0)).mean()
    return prior, max(prior - after, 0.0)
