"""Binary systems by direct sums. A state, like a set of repairs, has bit i for component i."""

import itertools
import math


def independent(failures):
    return [
        math.prod(p if state >> i & 1 else 1 - p for i, p in enumerate(failures))
        for state in range(2 ** len(failures))
    ]


def with_common_cause(failures, members, correlation):
    p = failures[members[0]]
    within = correlation * (1 - p) + p
    shared = p / within if within else 0
    calm, hit = (
        [chance if i in members else q for i, q in enumerate(failures)] for chance in (0, within)
    )
    return [
        (1 - shared) * a + shared * b
        for a, b in zip(independent(calm), independent(hit), strict=True)
    ]


def outcomes(joint, inspected, errors):
    """For each outcome of the inspections, its joint probability with each state."""
    for alarms in itertools.product((False, True), repeat=len(inspected)):
        weights = list(joint)
        for i, is_alarm in zip(inspected, alarms, strict=True):
            false_alarm, false_silence = errors[i]
            likelihood = (
                (false_alarm, 1 - false_silence) if is_alarm else (1 - false_alarm, false_silence)
            )
            weights = [weight * likelihood[state >> i & 1] for state, weight in enumerate(weights)]
        yield weights


def risk(failed, weights, repairs=0):
    return sum(weight for state, weight in enumerate(weights) if failed[state & ~repairs])


def repair_losses(failed, weights, failure_cost, repair_costs):
    bills = [
        sum(cost for i, cost in enumerate(repair_costs) if repairs >> i & 1)
        for repairs in range(len(weights))
    ]
    return [
        failure_cost * risk(failed, weights, repairs) + sum(weights) * bill
        for repairs, bill in enumerate(bills)
    ]


def voi(joint, inspected, errors, least_loss):
    """`least_loss` takes weights that need not sum to one."""
    return least_loss(joint) - sum(map(least_loss, outcomes(joint, inspected, errors)))


def connects(edges, terminals, directed, down):
    """Whether the first terminal reaches the others, without the edges and nodes that are
    `down`."""
    arcs = [ends for name, ends in edges.items() if name not in down and not set(ends) & down]
    arcs += [] if directed else [ends[::-1] for ends in arcs]
    reached = {terminals[0]} - down
    for _ in arcs:
        reached |= {to for start, to in arcs if start in reached}
    return reached >= set(terminals)


def best_policy(weights, left, errors, prices, least_loss):
    """The least cost of inspecting some of `left` one at a time, times the sum of the weights."""
    costs = [least_loss(weights)]
    for i in left if sum(weights) else ():
        rest = [other for other in left if other != i]
        after = (
            best_policy(part, rest, errors, prices, least_loss)
            for part in outcomes(weights, [i], errors)
        )
        costs.append(prices[i] * sum(weights) + sum(after))
    return min(costs)


def cut_set_shares(failed, joint, masks):
    """For each mask of components, the chance that a minimal cut set with one of them has failed,
    over the chance that any has."""
    cuts = [state for state, is_failed in enumerate(failed) if is_failed]
    minimal = [cut for cut in cuts if not any(o != cut and o & cut == o for o in cuts)]

    def chance(sets):
        return sum(p for state, p in enumerate(joint) if any(state & cut == cut for cut in sets))

    total = chance(minimal)
    return [total and chance([cut for cut in minimal if cut & mask]) / total for mask in masks]
