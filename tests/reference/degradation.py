"""Wear from its definition: a unit draws its resistance once, and is then a plain gamma process.

Nothing here uses the conjugate form on which the library rests.
"""

import itertools
import math
import random


def shape(process, start, end):
    return process.shape_rate * (end**process.power - start**process.power)


def resistances(process, nodes=1500):
    """Pairs of a resistance and its weight, evenly spaced in the logarithm."""
    if not process.unit_variation:
        return [(1.0, 1.0)]
    r = process.unit_variation**-2
    low, high = -10 / math.sqrt(r) - 30 / r, math.log1p(12 / math.sqrt(r) + 40 / r)
    logs = [low + (high - low) * node / nodes for node in range(nodes + 1)]
    weights = [math.exp(r * (1 + log - math.exp(log))) for log in logs]
    total = sum(weights)
    return [(math.exp(log), weight / total) for log, weight in zip(logs, weights, strict=True)]


def gamma_below(shape, x):
    """The chance that a gamma variable of scale 1 is below x, by its series."""
    if x > shape + 12 * math.sqrt(shape) + 40:
        return 1.0
    term = total = 1 / shape
    for n in itertools.count(1):
        term *= x / (shape + n)
        total += term
        if term < 1e-17 * total:
            break
    return total * math.exp(shape * math.log(x) - x - math.lgamma(shape))


def density(process, resistance, path):
    """Of exact (age, level) readings of a unit that began at the initial level."""
    log, rate = 0.0, resistance / process.scale
    for (start, before), (end, after) in itertools.pairwise([(0, process.initial), *path]):
        a, rise = shape(process, start, end), abs(after - before)
        log += a * math.log(rate) + (a - 1) * math.log(rise) - rate * rise - math.lgamma(a)
    return math.exp(log)


def log_likelihood(process, paths):
    nodes = resistances(process)
    return sum(math.log(sum(w * density(process, z, path) for z, w in nodes)) for path in paths)


def survival(process, threshold, path, age):
    """The chance to live to an age, after these readings."""
    then, level = path[-1] if path else (0, process.initial)
    weights = [(z, w * density(process, z, path)) for z, w in resistances(process)]
    a, margin = shape(process, then, age), abs(threshold - level) / process.scale
    return sum(w * gamma_below(a, z * margin) for z, w in weights) / sum(w for _, w in weights)


def cycle(rng, next_action, process, threshold, costs, noise):
    """The cost and the length of one unit's service, under a policy known by its next action."""
    failure_cost, replacement_cost, inspection_cost = costs
    variance, margin = process.unit_variation**2, abs(threshold - process.initial)
    scale = process.scale / (rng.gammavariate(1 / variance, variance) if variance else 1)

    def rise(start, end):
        gained = shape(process, start, end)
        return rng.gammavariate(gained, scale) if gained > 0 else 0.0

    # Short steps place a failure in time; it counts in the middle of its step.
    step = (margin / scale / process.shape_rate) ** (1 / process.power) / 40
    age, wear, history = 0.0, 0.0, []
    while True:
        action = next_action(history)
        while age < action.time:
            start, age = age, min(age + max(step, age / 100), action.time)
            wear += rise(start, age)
            if wear >= margin:
                return failure_cost + inspection_cost * len(history), (start + age) / 2
        if action.kind == "replace":
            return replacement_cost + inspection_cost * len(history), age
        level = process.initial + (-wear if process.falls else wear)
        history.append((age, level + rng.gauss(0, noise)))


def cost_rate(cycles, *case):
    """The rate and its standard error."""
    rng = random.Random(0)
    runs = [cycle(rng, *case) for _ in range(cycles)]
    cost, length = map(sum, zip(*runs, strict=True))
    return cost / length, math.sqrt(sum((c - cost / length * t) ** 2 for c, t in runs)) / length
