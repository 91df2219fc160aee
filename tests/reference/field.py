"""Gaussian fields, one reading at a time, and VoI as an average over the posterior mean."""

import math
from statistics import NormalDist

import mpmath


def cdf(x):
    return 0.5 * math.erfc(-x / math.sqrt(2))


def correlation(model, a, b):
    """`model` is a correlation's `to_dict()`."""
    offset = [p - q for p, q in zip(a, b, strict=True)]
    if not any(offset):
        return 1.0
    if model["angle"]:
        turned = complex(offset[0], offset[1]) * complex(mpmath.expjpi(-model["angle"] / 180))
        offset[:2] = turned.real, turned.imag
    lengths = model["length"] if isinstance(model["length"], list) else [model["length"]] * len(a)
    d = math.hypot(*(step / length for step, length in zip(offset, lengths, strict=True)))
    if model["model"] == "matern":
        nu = model["smoothness"]
        x = math.sqrt(2 * nu) * d
        smooth = float(2 ** (1 - nu) / mpmath.gamma(nu) * x**nu * mpmath.besselk(nu, x))
    else:
        spherical = 1 - 1.5 * d + 0.5 * d**3 if d < 1 else 0.0
        smooth = {
            "exponential": math.exp(-d),
            "squared_exponential": math.exp(-d * d),
            "spherical": spherical,
        }[model["model"]]
    return (1 - model["nugget"]) * smooth


def covariance(points, sd, model, mean_sd=0.0):
    cells = list(zip(points, sd, strict=True))
    return [[s * t * correlation(model, a, b) + mean_sd**2 for b, t in cells] for a, s in cells]


def condition(mean, matrix, readings):
    """The mean and covariance after (index, value, noise) readings."""
    prior = [row[i] for i, row in enumerate(matrix)]
    for index, value, noise in readings:
        spread = matrix[index][index] + noise**2
        if spread > 1e-12 * prior[index]:
            row = matrix[index]
            mean = [m + c * (value - mean[index]) / spread for m, c in zip(mean, row, strict=True)]
            matrix = [
                [c - a * b / spread for c, b in zip(line, row, strict=True)]
                for line, a in zip(matrix, row, strict=True)
            ]
    return mean, matrix


def loss(margin, sd, failure_cost, repair_cost):
    return min(failure_cost * (cdf(-margin / sd) if sd > 0 else margin < 0), repair_cost)


def expected_loss(margin, before, after, failure_cost, repair_cost):
    """A cell's loss, averaged over the readings that take its variance from `before` to `after`."""
    if before <= 0 or before - after <= 1e-15 * before or not 0 < repair_cost < failure_cost:
        return loss(margin, math.sqrt(max(before, 0)), failure_cost, repair_cost)
    after = after if after > 1e-13 * before else 0.0
    shift, sd = math.sqrt(before - after), math.sqrt(after)
    # The cell is repaired when its posterior mean, margin + shift * z, falls below this z.
    edge = (-NormalDist().inv_cdf(repair_cost / failure_cost) * sd - margin) / shift
    if sd == 0:
        return repair_cost * cdf(edge)
    low = max(edge, -12)
    if low >= 12:
        return repair_cost * cdf(edge)
    high = max(low, min(12, (12 * sd - margin) / shift))
    nodes = [low + (high - low) * i / 1200 for i in range(1201)]
    risk = [
        math.exp(-z * z / 2) / math.sqrt(math.tau) * cdf(-(margin + shift * z) / sd) for z in nodes
    ]
    boole = sum(
        7 * (risk[i] + risk[i + 4]) + 32 * (risk[i + 1] + risk[i + 3]) + 12 * risk[i + 2]
        for i in range(0, 1200, 4)
    )
    return repair_cost * cdf(edge) + failure_cost * boole * (high - low) / 27000


def voi(margins, matrix, sensors, failure_cost, repair_cost):
    """The margins are the first entries of `matrix`; sensors are (index, noise) pairs."""
    _, after = condition(
        [0.0] * len(matrix), matrix, [(index, 0.0, noise) for index, noise in sensors]
    )
    return sum(
        loss(margin, math.sqrt(max(matrix[i][i], 0)), failure_cost[i], repair_cost[i])
        - expected_loss(margin, matrix[i][i], after[i][i], failure_cost[i], repair_cost[i])
        for i, margin in enumerate(margins)
    )
