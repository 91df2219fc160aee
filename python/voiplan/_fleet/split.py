"""One option for each asset, for the largest total VoI within a budget: a multiple-choice
knapsack."""

import contextlib
import itertools
import math
import os
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from voiplan._base.frontier import Option

MOST_SECONDS = 120.0


class Split(NamedTuple):
    picks: list[int]
    proven: bool
    # The VoI for a unit of money where the budget ends, on the frontiers' concave envelopes.
    marginal: float


def split(frontiers: list[list[Option]], budget: float) -> Split:
    """Each frontier starts at no cost, and rises in cost and VoI."""
    money = budget * (1 + 1e-12)
    picks, marginal = _greedy(frontiers, money)

    def total(picks: list[int], part: int) -> float:
        return math.fsum(each[pick][:2][part] for each, pick in zip(frontiers, picks, strict=True))

    # With money priced at the margin, an option that loses more than greedy's gap cannot be in a
    # better split.
    surpluses = [
        np.array([option.voi - marginal * option.cost for option in options])
        for options in frontiers
    ]
    ceiling = marginal * money + math.fsum(surplus.max() for surplus in surpluses)
    gap, tie = ceiling - total(picks, 1), 1e-11 * abs(ceiling)
    if gap <= tie:
        return Split(picks, True, marginal)
    open_options = [
        np.flatnonzero(surplus.max() - surplus <= gap + tie).tolist() for surplus in surpluses
    ]
    barred: list[list[int]] = []
    while True:
        found, proven = _solve(frontiers, open_options, money, gap, barred)
        if found is None or total(found, 0) <= money:
            return Split(
                found if found and total(found, 1) > total(picks, 1) + tie else picks,
                proven,
                marginal,
            )
        # The solver's tolerance let it overspend.
        barred.append(found)
        if len(barred) > 20:
            return Split(picks, False, marginal)


def _greedy(frontiers: list[list[Option]], money: float) -> tuple[list[int], float]:
    """Steps along the concave envelopes, the steepest first, and the slope of the first that does
    not fit."""
    steps = []
    for asset, options in enumerate(frontiers):

        def slope(start: int, end: int, options: list[Option] = options) -> float:
            return (options[end].voi - options[start].voi) / (
                options[end].cost - options[start].cost
            )

        hull = [0]
        for place in range(1, len(options)):
            while len(hull) > 1 and slope(hull[-2], hull[-1]) < slope(hull[-1], place):
                hull.pop()
            hull.append(place)
        steps += [
            (-slope(start, end), asset, start, end) for start, end in itertools.pairwise(hull)
        ]
    picks, marginal = [0] * len(frontiers), 0.0
    for fall, asset, start, end in sorted(steps):
        price = frontiers[asset][end].cost - frontiers[asset][start].cost
        if picks[asset] == start and price <= money:
            picks[asset], money = end, money - price
        else:
            marginal = marginal or -fall
    return picks, marginal


def _solve(
    frontiers: list[list[Option]],
    open_options: list[list[int]],
    money: float,
    unit: float,
    barred: list[list[int]],
) -> tuple[list[int] | None, bool]:
    from scipy import optimize, sparse

    picks = [places[0] for places in open_options]
    # A variable for each open option but an asset's cheapest, with what it adds to that.
    extras = [(asset, place) for asset, places in enumerate(open_options) for place in places[1:]]
    if not extras:
        return picks, True
    costs, values = np.array(
        [
            np.subtract(frontiers[asset][place][:2], frontiers[asset][picks[asset]][:2])
            for asset, place in extras
        ]
    ).T
    left = money - math.fsum(
        options[pick].cost for options, pick in zip(frontiers, picks, strict=True)
    )
    one_each = sparse.csr_array(
        (np.ones(len(extras)), ([asset for asset, _ in extras], range(len(extras))))
    )
    limits = [
        optimize.LinearConstraint(one_each, ub=1),
        optimize.LinearConstraint(costs / costs.max(), ub=left / costs.max()),
    ]
    for overspent in barred:
        taken = np.array([overspent[asset] == place for asset, place in extras], float)
        limits.append(optimize.LinearConstraint(taken, ub=taken.sum() - 1))
    scale = min(1e3 / unit, 1e9 / values.max())
    with _silenced():
        result = optimize.milp(
            -values * scale,
            constraints=limits,
            integrality=np.ones(len(extras), int),
            bounds=optimize.Bounds(0, 1),
            options={"mip_rel_gap": 0, "time_limit": MOST_SECONDS},
        )
    if result.x is None:
        return None, False
    for asset, place in itertools.compress(extras, result.x > 0.5):
        picks[asset] = place
    return picks, result.status == 0


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Some versions of HiGHS print notes past Python, which would spoil the JSON on standard
    output."""
    try:
        sys.stdout.flush()
        kept = os.dup(1)
    except (OSError, AttributeError):
        yield
        return
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
