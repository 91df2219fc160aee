"""A policy's cost rate by plain simulation, which knows the policy only by its next action."""

import math
import random


def cycle(rng, next_action, process, threshold, costs, noise):
    failure_cost, replacement_cost, inspection_cost = costs

    def rise(start, end):
        shape = process.shape_rate * (end**process.power - start**process.power)
        return rng.gammavariate(shape, process.scale) if shape > 0 else 0.0

    age, level, history = 0.0, process.initial, []
    while True:
        action = next_action(history)
        # Short steps place a failure in time; it counts in the middle of its step.
        step = ((threshold - process.initial) / process.scale / process.shape_rate) ** (
            1 / process.power
        ) / 40
        while age < action.time:
            start, age = age, min(age + step, action.time)
            level += rise(start, age)
            if level >= threshold:
                return failure_cost + inspection_cost * len(history), (start + age) / 2
        if action.kind == "replace":
            return replacement_cost + inspection_cost * len(history), age
        history.append((age, level + rng.gauss(0, noise)))


def cost_rate(cycles, *case):
    """The rate and its standard error."""
    rng = random.Random(0)
    runs = [cycle(rng, *case) for _ in range(cycles)]
    cost, length = map(sum, zip(*runs, strict=True))
    return cost / length, math.sqrt(sum((c - cost / length * t) ** 2 for c, t in runs)) / length
