"""The connecting rod's reference values, from NumPy and SciPy alone. Run this file for the table.

Readings are exact and the wear is stationary. The level lies on a uniform grid, between whose nodes
every function of it is linear.
"""

from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, optimize, special

THRESHOLD = 100.0
# No unit of these contexts outlives it.
HORIZON = 700.0


class Rod(NamedTuple):
    shape_rate: float = 0.0625
    scale: float = 8.0
    failure_cost: float = 300.0
    replacement_cost: float = 50.0
    inspection_cost: float = 1.0


CONTEXTS = {
    "reference": Rod(),
    "inspection cost 5": Rod(inspection_cost=5),
    "inspection cost 0.2": Rod(inspection_cost=0.2),
    "failure cost 500": Rod(failure_cost=500),
    "replacement cost 30": Rod(replacement_cost=30),
    "scale 2": Rod(shape_rate=0.25, scale=2),
}


def survival(rod, wait, distance):
    """The chance that the level rises by less than `distance`."""
    wait, distance = np.broadcast_arrays(wait, distance)
    chance = special.gammainc(rod.shape_rate * np.maximum(wait, 1e-300), distance / rod.scale)
    return np.where(wait == 0, 1.0, chance)


def stretches(rod, waits, levels):
    """By wait and level: the chance to survive the wait, and the mean time that it then lasts."""
    distances = THRESHOLD - levels
    alive = survival(rod, waits[:, None], distances)
    midway = survival(rod, (waits[1:, None] + waits[:-1, None]) / 2, distances)
    simpson = np.diff(waits)[:, None] * (alive[:-1] + 4 * midway + alive[1:]) / 6
    return alive, np.vstack([np.zeros(len(levels)), simpson.cumsum(axis=0)])


def cell_weights(rod, wait, levels):
    """Each cell's chance to hold the rise, split between its lower and its upper node."""
    shape, x = rod.shape_rate * np.asarray(wait)[..., None], levels / rod.scale
    mass = np.diff(special.gammainc(shape, x))
    upper = (shape * np.diff(special.gammainc(shape + 1, x)) - x[:-1] * mass) / x[1]
    return mass - upper, upper


def transitions(rod, wait, levels):
    """From node to node, without the paths that pass the last one."""
    lower, upper = cell_weights(rod, wait, levels)
    matrix = np.triu(linalg.toeplitz(np.r_[lower, 0] + np.r_[0, upper]))
    matrix[:, -1] = np.r_[upper[::-1], 0]
    return matrix


def ending(rod, alive, price):
    return rod.failure_cost * (1 - alive) + price * alive


def age(rod):
    """The best fixed age, and its cost rate."""

    def rate(time):
        length = integrate.quad(lambda t: survival(rod, t, THRESHOLD), 0, time)[0]
        return ending(rod, survival(rod, time, THRESHOLD), rod.replacement_cost) / length

    found = optimize.minimize_scalar(rate, bounds=(20, 200))
    return found.x, found.fun


def periodic(rod, cells=60):
    """The least cost rate of inspecting at a fixed interval, and replacing past a limit."""

    def rate(choice):
        interval, levels = choice[0], np.linspace(0, choice[1], cells + 1)
        alive, length = (each[-1] for each in stretches(rod, np.linspace(0, interval, 9), levels))
        moves = transitions(rod, interval, levels)
        cost = ending(rod, alive, rod.inspection_cost)
        cost += rod.replacement_cost * (alive - moves.sum(axis=1))
        totals = linalg.solve_triangular(np.eye(cells + 1) - moves, np.c_[cost, length])
        return totals[0, 0] / totals[0, 1]

    start = min(((t, m) for t in (10, 20, 35, 50, 70, 140) for m in (30, 50, 65, 80)), key=rate)
    options = {"xatol": 0.1, "fatol": 1e-6}
    bounds = [(1, 300), (1, THRESHOLD)]
    return optimize.minimize(rate, start, method="Nelder-Mead", bounds=bounds, options=options).fun


def optimal(rod, cells=200):
    """The rate `g` at which the least expected `cost - g time` of a new unit is zero."""
    waits, levels = np.arange(0, 200, 0.5), np.linspace(0, THRESHOLD, cells + 1)
    alive, length = stretches(rod, waits, levels)
    lower, upper = cell_weights(rod, waits[1:], levels)

    def excess(rate):
        values = np.min(ending(rod, alive, rod.replacement_cost) - rate * length, axis=0)
        inspect = (ending(rod, alive, rod.inspection_cost) - rate * length)[1:]
        for node in reversed(range(cells)):
            left = cells - node
            later = lower[:, 1:left] @ values[node + 1 : -1] + upper[:, :left] @ values[node + 1 :]
            values[node] = min(values[node], np.min((inspect[:, node] + later) / (1 - lower[:, 0])))
        return values[0]

    return optimize.brentq(excess, 0.1, 1, xtol=1e-7)


def voi(rod, cells=50, step=2.0):
    """The cost rate of the paper's Algorithm 1, among the waits that half the units survive.

    The chance of each age and level is carried forward, one inspection at a time.
    """
    ages, levels = np.arange(0, HORIZON, step), np.linspace(0, THRESHOLD, cells + 1)
    waits = ages[ages < 220]
    alive, length = stretches(rod, waits, levels)
    moves = [None, *(transitions(rod, wait, levels) for wait in waits[1:])]
    lengths = np.maximum(ages[:, None, None] + length, 1e-9)
    nodes = np.arange(cells + 1)

    def replacement(count):
        """By age and level, the best cost rate without a further inspection, and its wait."""
        rates = (ending(rod, alive, rod.replacement_cost) + count * rod.inspection_cost) / lengths
        return rates.min(axis=1), rates.argmin(axis=1)

    mass, now = np.zeros((len(ages), cells + 1)), replacement(0)
    mass[0, 0], cost, time, count = 1.0, 0.0, 0.0, 0
    while mass.sum() > 1e-7:
        after = replacement(count + 1)
        # The expected best rate after each wait; the wait 0 stands for no inspection.
        rates = np.full((len(waits), *mass.shape), np.inf)
        rates[0] = now[0]
        for k in range(1, len(waits)):
            failure = (rod.failure_cost + count * rod.inspection_cost) / ages[k:, None]
            expected = after[0][k:] @ moves[k].T + (1 - alive[k]) * failure
            rates[k, :-k] = np.where(alive[k] >= 0.5, expected, np.inf)
        choice = rates.argmin(axis=0)
        wait = np.where(choice > 0, choice, now[1])
        price = np.where(choice > 0, rod.inspection_cost, rod.replacement_cost)
        cost += np.sum(mass * ending(rod, alive[wait, nodes], price))
        time += np.sum(mass * length[wait, nodes])
        moved = np.zeros_like(mass)
        for k in range(1, len(waits)):
            moved[k:] += (mass * (choice == k))[:-k] @ moves[k]
        mass, now, count = moved, after, count + 1
    return cost / time


def cost_rates(rod):
    return {"age": age(rod)[1]} | {each.__name__: each(rod) for each in (periodic, voi, optimal)}


if __name__ == "__main__":
    for name, context in CONTEXTS.items():
        print(name, *(f"{key} {rate:.6f}" for key, rate in cost_rates(context).items()), sep=", ")
