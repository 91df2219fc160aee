"""The split of a budget against brute force in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import optimize
from voiplan._base.frontier import Option
from voiplan._base.plan import unbeaten
from voiplan._fleet import split as splitting

# Round prices, the same a cent or a hair apart, and the ends of what a study may state.
ROUND = st.sampled_from([1e4, 2e4, 3e4, 5e4, 9e4, 11e4])
COSTS = st.one_of(
    st.builds(float.__add__, ROUND, st.sampled_from([0.0, 0.01, 0.02, -0.01, 1e-6])),
    st.floats(1.0, 1e5),
    st.sampled_from([5e-324, 1e-100, 0.1, 0.2, 0.3, 1e100]),
)
VALUES = st.floats(1e-3, 3e5) | ROUND | st.sampled_from([1e-300, 1e100])
# Where VoI is in proportion to cost, no bound tells the options apart.
POINTS = st.tuples(COSTS, VALUES) | COSTS.map(lambda cost: (cost, 2 * cost))
ASSETS = st.lists(
    st.tuples(st.sampled_from([0.0, 0.0, 5.0, -5.0]), st.lists(POINTS, max_size=3)),
    min_size=1,
    max_size=6,
)
NUDGES = st.sampled_from([0.0, 0.0, 1e-11, -1e-11, 1e-7, -1e-7, 0.3, -0.3, -1.0])


def frontiers_of(assets):
    return [
        unbeaten([Option(0.0, free, []), *(Option(*point, []) for point in points)])
        for free, points in assets
    ]


def checked(frontiers, budget):
    """The split, once it is shown to keep the budget and any proof to hold."""
    found = splitting.split(frontiers, budget)
    cost, voi, _ = zip(*map(list.__getitem__, frontiers, found.picks), strict=True)
    exact = [[(Fraction(cost), Fraction(voi)) for cost, voi, _ in each] for each in frontiers]
    sums = [(Fraction(0), Fraction(0))]
    for points in exact:
        sums = [(c + cost, v + voi) for c, v in sums for cost, voi in points if c + cost <= budget]
    assert math.fsum(cost) <= budget * (1 + 3e-12)
    best = max(value for _, value in sums)
    assert not found.proven or math.fsum(voi) >= best - 3e-12 * math.fsum(map(abs, voi))
    return found


@settings(max_examples=10 * settings().max_examples)
@given(ASSETS, st.randoms(use_true_random=False), NUDGES)
def test_the_split_is_proven_and_the_best_with_a_budget_at_the_edge_of_a_choice(assets, rng, nudge):
    frontiers = frontiers_of(assets)
    budget = sum(rng.choice(options).cost for options in frontiers) * (1 + nudge)
    assert checked(frontiers, budget).proven


@given(st.lists(st.tuples(ROUND, st.integers(-2, 2), st.floats(2, 2.6)), min_size=5, max_size=9))
@example([(3e4, 1, 2.4979), (11e4, 2, 2.3915), (9e4, 0, 1.89), (2e4, 1, 2.0), (5e4, 0, 2.1)])
def test_a_choice_that_overspends_by_a_cent_hides_no_other(offers):
    assets = [(0.0, [(price + cents / 100, price * rate)]) for price, cents, rate in offers]
    assert checked(frontiers_of(assets), 120_000.0).proven


def test_a_search_that_is_cut_short_claims_no_proof_that_it_lacks(monkeypatch):
    monkeypatch.setattr(splitting, "MOST_AT_ONCE", 1)
    rng, proofs = np.random.default_rng(0), set()
    for spread in [0.0, 0.01, 0.03, 1.0] * 5:
        costs = rng.uniform(1, 2, 11)
        assets = [(0.0, [(cost, cost * (1 + spread * rng.random()))]) for cost in costs]
        proofs.add(checked(frontiers_of(assets), costs.sum() / 2).proven)
    assert proofs == {True, False}


@pytest.mark.parametrize("kind", ["unlike", "alike", "in proportion", "in cents"])
def test_a_large_fleet_is_proven_and_agrees_with_a_table_over_whole_money(kind):
    rng, budget = np.random.default_rng(1), 7001
    costs = rng.integers(1, 20, (400, 4)).cumsum(axis=1) * 2
    values = 3.0 * costs if kind == "in proportion" else rng.random((400, 4)).cumsum(axis=1)
    if kind == "alike":
        costs[:], values[:] = costs[0], values[0]
    table = np.zeros(budget + 1)
    for row, worths in zip(costs, values, strict=True):
        before = table.copy()
        for cost, voi in zip(row, worths, strict=True):
            table[cost:] = np.maximum(table[cost:], before[:-cost] + voi)
    if kind == "in cents":
        costs, budget = costs / 100, budget / 100
    frontiers = frontiers_of(
        (0.0, zip(*pair, strict=True)) for pair in zip(costs.tolist(), values.tolist(), strict=True)
    )
    found = splitting.split(frontiers, budget)
    cost, voi = np.sum([each[i][:2] for each, i in zip(frontiers, found.picks, strict=True)], 0)
    assert (found.proven, cost <= budget, voi) == (True, True, pytest.approx(table[-1], rel=1e-11))


@pytest.mark.parametrize("seed", range(5))
def test_the_marginal_voi_is_the_price_of_money_in_the_linear_relaxation(seed):
    steps = np.random.default_rng(seed).random((6, 3, 2)).cumsum(axis=1)
    one_each = np.repeat(np.eye(6), 3, axis=1)
    costs, values = steps.reshape(-1, 2).T
    relaxed = optimize.linprog(-values, np.vstack([costs, one_each]), [3, *[1] * 6])
    found = splitting.split(frontiers_of(zip(itertools.repeat(0.0), steps.tolist())), 3.0)
    assert found.marginal == pytest.approx(-relaxed.ineqlin.marginals[0])
