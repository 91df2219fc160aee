"""What a study can buy with each amount of money."""

from typing import Any, NamedTuple

import numpy as np

from voiplan._base.errors import LimitError
from voiplan._base.plan import Plan, unbeaten
from voiplan._base.search import SetProblem

# The most searches for one study: down from the whole budget, and up from nothing.
MOST_DOWN, MOST_UP = 200, 12
# Costs within this share of each other count as one. It is twice the room that a search gives its
# budget for rounding, so that one which has this much less finds a cheaper set.
COST_TIE = 2e-12


class Option(NamedTuple):
    cost: float
    voi: float
    chosen: list[Any]


class Options(NamedTuple):
    """What can be bought for one study, and whether it is proven that nothing better is missing."""

    options: list[Option]
    proven: bool


def frontier(problem: SetProblem[Any], budget: float, settings: dict[str, Any]) -> Options | None:
    """The options that no cheaper one beats, or None if nothing has a price.

    They go one item past the budget, to tell what more would buy. Each search also gives the
    beginnings of its plan. Further searches follow for as long as they end in a proof, which keeps
    them quick.
    """
    options: list[Option] = []
    prices = np.sort(problem._prices[problem._allowed])
    if not prices.any() and not problem._setup_cost([]):
        return None
    reach = budget + float(prices.max(initial=0.0)) + problem._setup_cost([])
    # Where work doubles with each item, a set of all that the money buys would take too long.
    count = (
        problem._practical_size
        if problem._practical_size < np.sum(prices.cumsum() <= reach * (1 + 1e-9)).item()
        else None
    )

    def search(money: float) -> Plan:
        plan: Plan = problem.plan(count, budget=money, **settings)
        start = len(plan.given)
        options.append(Option(0.0, plan.steps[start - 1].voi if start else 0.0, list(plan.given)))
        options.extend(
            Option(step.cost, step.voi, list(plan.chosen[:size]))
            for size, step in enumerate(plan.steps[start:], start + 1)
        )
        options.extend(
            Option(design.cost, design.voi, list(design.chosen))
            for design in getattr(plan, "frontier", ())
        )
        return plan

    while True:
        try:
            plan = search(reach)
            break
        except LimitError:
            if (count or len(problem._allowed)) <= 1:
                raise
            count = (count or len(problem._allowed)) // 2
    for _ in range(MOST_DOWN):
        if not plan.proven or plan.cost == 0:
            break
        plan = search(plan.cost * (1 - COST_TIE))
    is_whole = plan.proven and plan.cost == 0
    if not is_whole:
        for money in sorted({option.cost for option in options if option.cost < plan.cost})[
            1 : MOST_UP + 1
        ]:
            if not search(money).proven:
                break
    return Options(unbeaten(options), is_whole and count is None)
