"""A system's life by recursion over every action and finding, on the joint state. Pure Python.

A component is a dict of `MarkovComponent`'s arguments, with `transition` by age. A weight table
maps (the states, the fixed event, whether the system was down before) to its chance, jointly with
all that has been seen.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass


def moves(part, age, state, action):
    """The chance of each (next state, finding). A finding is None, "failed" or an outcome."""
    size = len(part["inspection"])
    before = [float(s == state) for s in range(size)]
    if action == "repair":
        success, age = part["repair_success"], 0
        before = [
            success * new + (1 - success) * old
            for new, old in zip(part["after_repair"], before, strict=True)
        ]
    matrix = part["transition"][min(age, len(part["transition"]) - 1)]
    for after in range(size):
        chance = sum(before[s] * matrix[s][after] for s in range(size))
        if part["failure_shows"] and after == size - 1:
            findings = [("failed", 1.0)]
        else:
            findings = enumerate(part["inspection"][after]) if action == "inspect" else [(None, 1)]
        yield from ((after, seen, chance * p) for seen, p in findings if chance * p > 0)


@dataclass
class Life:
    parts: dict
    # Of the set of names that have failed, among which the fixed event is "x".
    is_down: Callable
    failure_cost: float
    horizon: int
    discount_rate: float = 0.0
    campaign_cost: float = 0.0
    charge: str = "downtime"
    fixed: float = 0.0

    def down(self, states, event):
        pairs = zip(self.parts.items(), states, strict=True)
        failed = {name for (name, part), state in pairs if state == len(part["inspection"]) - 1}
        return self.is_down(failed | {"x"} if event else failed)

    def start(self):
        weights = {}
        for own in itertools.product(*(enumerate(p["initial"]) for p in self.parts.values())):
            for event, chance in ((False, 1 - self.fixed), (True, self.fixed)):
                if weight := chance * math.prod(p for _, p in own):
                    weights[tuple(s for s, _ in own), event, False] = weight
        return weights, [part["age"] for part in self.parts.values()]

    def step(self, weights, ages, actions):
        """The cost of the work, the next weights for each joint finding, and the next ages."""
        parts, after = list(self.parts.values()), defaultdict(lambda: defaultdict(float))
        prices = {"inspect": "inspection_cost", "repair": "repair_cost"}
        work = [part[prices[a]] for part, a in zip(parts, actions, strict=True) if a in prices]
        for (states, event, _), weight in weights.items():
            down = self.down(states, event)
            for own in itertools.product(*map(moves, parts, ages, states, actions)):
                next_states, findings, chances = zip(*own, strict=True)
                after[findings][next_states, event, down] += weight * math.prod(chances)
        cost = (sum(work) + self.campaign_cost * bool(work)) * sum(weights.values())
        return (
            cost,
            after,
            [1 if a == "repair" else age + 1 for age, a in zip(ages, actions, strict=True)],
        )

    def risk(self, weights):
        return self.failure_cost * sum(
            weight
            for (states, event, was_down), weight in weights.items()
            if self.down(states, event) and not (was_down and self.charge == "failure")
        )

    def optimum(self, allowed=("leave", "inspect", "repair")):
        def least(period, weights, ages):
            if period == self.horizon - 1:
                return self.risk(weights)
            costs = []
            # What is seen at the end of the last period but one comes too late.
            useful = [a for a in allowed if a != "inspect" or period < self.horizon - 2]
            for actions in itertools.product(useful, repeat=len(self.parts)):
                cost, after, older = self.step(weights, ages, actions)
                later = sum(least(period + 1, each, older) for each in after.values())
                costs.append(cost + later / (1 + self.discount_rate))
            return self.risk(weights) + min(costs)

        return least(0, *self.start())

    def cost_of(self, start):
        """That of anything with `actions` and `advance`."""

        def follow(period, state, weights, ages):
            if period == self.horizon:
                return 0.0
            actions = [state.actions.get(name, "leave") for name in self.parts]
            cost, after, older = self.step(weights, ages, actions)
            for findings, each in after.items() if period + 1 < self.horizon else []:
                seen = dict(zip(self.parts, findings, strict=True))
                outcomes = {name: own for name, own in seen.items() if isinstance(own, int)}
                then = state.advance(outcomes, failed=[n for n in seen if seen[n] == "failed"])
                cost += follow(period + 1, then, each, older) / (1 + self.discount_rate)
            return cost + self.risk(weights)

        return follow(0, start, *self.start())
