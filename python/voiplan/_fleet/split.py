"""One option for each asset, for the largest total VoI within a budget.

This multiple-choice knapsack is solved by dynamic programming over an expanding core (Pisinger,
1995). A mixed-integer solver would do it within a tolerance on the budget, which is no proof: costs
that differ by a cent in 100,000 have led one to cut off the best split.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voiplan._base.checks import Floats
from voiplan._base.frontier import COST_TIE, Option

# Costs are counted in whole parts, so that their sums are exact in any order. A part is a power of
# two, which keeps round prices exact, and the budget has this many bits of them.
BITS = 60
VOI_TIE = 1e-12
# The most splits that are formed for one asset, and for all. Past that the least promising go.
MOST_AT_ONCE, MOST_IN_ALL = 2**21, 2**25
Integers = NDArray[np.int64]


class Split(NamedTuple):
    picks: list[int]
    proven: bool
    # The VoI for a unit of money where the budget ends, on the frontiers' concave envelopes.
    marginal: float


class Changes(NamedTuple):
    """What else an asset could take than its option in the linear relaxation."""

    asset: int
    places: Integers
    costs: Integers
    values: Floats
    # The most VoI that a unit of money gains here, and the least that saving one loses.
    rise: float
    fall: float


class Greedy(NamedTuple):
    # The picks before the first step that does not fit, and that step's slope.
    base: list[int]
    slope: float
    # The picks with all later steps that do fit.
    picks: list[int]


def split(frontiers: list[list[Option]], budget: float) -> Split:
    """Each frontier starts at no cost, and rises in cost and VoI."""
    money = budget * (1 + COST_TIE)
    marginal = _greedy([[option[:2] for option in each] for each in frontiers], money).slope
    unit = max((abs(option.voi) for each in frontiers for option in each), default=0.0) or 1.0
    shift = BITS - math.frexp(money)[1]
    # By cost in parts, the place of the best option.
    within = [
        {
            max(math.ceil(math.ldexp(option.cost, shift)), int(option.cost > 0)): place
            for place, option in enumerate(each)
            if option.cost <= money
        }
        for each in frontiers
    ]
    # What is left over from the costs' common divisor buys nothing.
    divisor = math.gcd(*itertools.chain.from_iterable(within)) or 1
    points = [
        [(cost // divisor, each[place].voi / unit) for cost, place in places.items()]
        for each, places in zip(frontiers, within, strict=True)
    ]
    picks, proven = _best(points, int(math.ldexp(money, shift)) // divisor)
    return Split(
        [list(places.values())[pick] for places, pick in zip(within, picks, strict=True)],
        proven,
        marginal,
    )


def _greedy(frontiers: Sequence[Sequence[tuple[float, float]]], money: float) -> Greedy:
    """Steps along the concave envelopes of (cost, VoI), the steepest first."""
    steps = []
    for asset, points in enumerate(frontiers):
        costs, values = zip(*points, strict=True)
        hull, slopes = [0], [math.inf]
        for place in range(1, len(points)):
            while (
                slope := (values[place] - values[hull[-1]]) / (costs[place] - costs[hull[-1]])
            ) > slopes[-1]:
                del hull[-1], slopes[-1]
            hull.append(place)
            slopes.append(slope)
        steps += [
            (-slope, asset, start, end)
            for slope, (start, end) in zip(slopes[1:], itertools.pairwise(hull), strict=True)
        ]
    picks, base, marginal = [0] * len(frontiers), None, 0.0
    for fall, asset, start, end in sorted(steps):
        price = frontiers[asset][end][0] - frontiers[asset][start][0]
        if picks[asset] == start and price <= money:
            picks[asset], money = end, money - price
        elif base is None:
            base, marginal = picks.copy(), -fall
    return Greedy(picks if base is None else base, marginal, picks)


def _best(frontiers: list[list[tuple[int, float]]], money: int) -> tuple[list[int], bool]:
    base, slope, picks = _greedy(frontiers, money)
    slack = money - sum(points[pick][0] for points, pick in zip(frontiers, base, strict=True))
    before, after = (
        [points[pick][1] for points, pick in zip(frontiers, each, strict=True)]
        for each in (base, picks)
    )
    gain, tie = math.fsum(after) - math.fsum(before), VOI_TIE * math.fsum(map(abs, after))
    gap = slope * slack - gain
    if gap <= tie:
        return picks, True
    core = [
        changes
        for asset, points in enumerate(frontiers)
        if (changes := _changes(asset, points, base[asset], slope, gap))
    ]
    core.sort(key=lambda each: min(slope - each.rise, each.fall - slope))
    better, proven = _expand(core, slack, gain, tie)
    if better is not None:
        picks = [better.get(asset, pick) for asset, pick in enumerate(base)]
    return picks, proven


def _changes(
    asset: int, points: list[tuple[int, float]], pick: int, slope: float, gap: float
) -> Changes | None:
    """With money priced at the margin, an option that loses more than greedy's gap to the linear
    relaxation is in no better split."""
    moves = [(cost - points[pick][0], voi - points[pick][1]) for cost, voi in points]
    kept = [place for place, (cost, voi) in enumerate(moves) if slope * cost - voi <= gap]
    if len(kept) == 1:
        return None
    costs, values = (np.array([moves[place][part] for place in kept]) for part in (0, 1))
    rise = np.max(values[costs > 0] / costs[costs > 0], initial=0.0)
    fall = np.min(values[costs < 0] / costs[costs < 0], initial=math.inf)
    return Changes(asset, np.array(kept), costs, values, float(rise), float(fall))


def _expand(
    core: list[Changes], slack: int, to_beat: float, tie: float
) -> tuple[dict[int, int] | None, bool]:
    """The new picks by asset, if they gain more than `to_beat`, and whether none can gain more.

    A state is a whole split in which the assets so far have changed, kept as the money that it
    leaves and the VoI that it gains. It may overspend, as a later asset can save.
    """
    rises = [*itertools.accumulate((each.rise for each in core[::-1]), max, initial=0.0)][::-1]
    falls = [*itertools.accumulate((each.fall for each in core[::-1]), min, initial=math.inf)][::-1]
    left, gains, bounds = np.array([slack]), np.zeros(1), np.full(1, math.inf)
    # For each asset so far, each state's number among all pairs of an option and an earlier state.
    origins: list[tuple[NDArray[np.int32], int]] = []
    best, dropped, allowance = None, -math.inf, MOST_IN_ALL
    for stage, changes in enumerate(core):
        room = max(min(MOST_AT_ONCE, allowance // 8) // len(changes.places), 16)
        if len(left) > room:
            order = np.argsort(-bounds, kind="stable")
            dropped, kept = max(dropped, bounds[order[room]]), np.sort(order[:room])
            left, gains = left[kept], gains[kept]
            origins[-1] = origins[-1][0][kept], origins[-1][1]
        count = len(left)
        left = (left - changes.costs[:, None]).ravel()
        gains = (gains + changes.values[:, None]).ravel()
        allowance -= len(left)

        leader = int(np.argmax(np.where(left >= 0, gains, -math.inf)))
        if left[leader] >= 0 and gains[leader] > to_beat + tie:
            to_beat, best = gains[leader], _traced(core, origins, leader, count)
        bounds = gains + left * np.where(left >= 0, rises[stage + 1], falls[stage + 1])
        # No change saves more than the whole budget. That also keeps the sums within 64 bits.
        kept = np.flatnonzero((bounds > to_beat + tie) & (left >= -(2**BITS)))
        if not len(kept):
            break
        kept = kept[np.argsort(-left[kept], kind="stable")]
        kept = kept[np.r_[True, gains[kept[1:]] > np.maximum.accumulate(gains[kept])[:-1]]]
        kept = kept[np.r_[left[kept[1:]] < left[kept[:-1]], True]]
        left, gains, bounds = left[kept], gains[kept], bounds[kept]
        origins.append((kept.astype(np.int32), count))
    return best, bool(dropped <= to_beat + tie)


def _traced(
    core: list[Changes], origins: list[tuple[NDArray[np.int32], int]], number: int, count: int
) -> dict[int, int]:
    """The picks of a state that the newest asset has just formed from `count` earlier ones."""
    picks = {}
    for stage in range(len(origins), -1, -1):
        option, earlier = divmod(number, count)
        picks[core[stage].asset] = int(core[stage].places[option])
        if stage:
            numbers, count = origins[stage - 1]
            number = int(numbers[earlier])
    return picks
