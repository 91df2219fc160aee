"""What a plan claims, against brute force on the reference, with all the options drawn together."""

import itertools

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri, owens_t


def voi_of(mean, matrix, observations, repair_cost):
    """By the bivariate normal, which the product does not use. Failure costs 100, below zero."""
    after = matrix.copy()
    for cell, noise in observations:
        if (spread := after[cell, cell] + noise**2) > 1e-11 * matrix[cell, cell]:
            after -= np.outer(after[cell], after[cell]) / spread
    h, k = -mean / np.sqrt(matrix.diagonal()), ndtri(repair_cost / 100)
    share = after.diagonal() / matrix.diagonal()
    rho = np.sqrt(np.clip(np.where(share > 1e-12, share, 0), 0, 1))
    root = np.sqrt(np.maximum(1 - rho * rho, 1e-300))
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    loss = 100 * (0.5 * (ndtr(h) + ndtr(k) - (h * k < 0)) - wedges)
    return float(np.sum(np.minimum(100 * ndtr(h), repair_cost) - loss))


def drawn(seed):
    """A problem, and for each item what it observes and costs; then those allowed and given."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 9)
    points = rng.uniform(0, 4, (n, 2))
    if rng.random() < 0.6:
        # Cells that are nearly sums of others: readings then tell much together and little apart.
        factor = np.eye(n)
        for cell in rng.choice(n, rng.integers(1, 3)):
            factor[cell] = (
                rng.choice([0, 0, 0.1, 1, -1], n) + rng.choice([0.05, 0.5]) * factor[cell]
            )
        matrix = factor @ factor.T
        field = vp.GaussianField.from_covariance(rng.uniform(0.2, 2, n), matrix, points=points)
    else:
        length = rng.choice([0.2, 1, 4])
        matrix = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / length)
        field = vp.GaussianField(points, rng.uniform(-1, 2, n), 1, vp.Exponential(length))
    repair_cost = rng.uniform(1, 40, n) * rng.choice([1, 1e-3], n)
    open_cells = np.flatnonzero(rng.random(n) < 0.7).tolist()
    options = {"allowed": np.isin(range(n), open_cells), "min_spacing": rng.choice([0, 0, 1.5])}

    names = [None] if rng.random() < 0.6 or n > 5 else ["fine", "rough"]
    kinds = {name: (rng.choice([0, 0.1, 1]), rng.uniform(0.1, 1, n)) for name in names}
    if names == [None]:
        options |= {"noise": kinds[None][0], "sensor_cost": kinds[None][1]}
    else:
        options["kinds"] = {k: vp.SensorKind(noise=sd, cost=c) for k, (sd, c) in kinds.items()}
    items = {
        (cell, name) if name else cell: ([(cell, noise)], cost[cell], cell in open_cells)
        for name, (noise, cost) in kinds.items()
        for cell in range(n)
    }
    options["scans"] = {}
    for name in ["a", "b"][: rng.integers(0, 3)]:
        cells = rng.choice(n, rng.integers(1, 3), replace=False).tolist()
        noise, cost = rng.choice([0, 0.3]), rng.uniform(0.2, 2)
        options["scans"][name] = vp.Scan(cells, noise=noise, cost=cost)
        items[name] = ([(cell, noise) for cell in cells], cost, True)
    decided = [list(items)[i] for i in rng.choice(len(items), rng.integers(0, 3), replace=False)]
    problem = vp.SensorProblem(field, 0, 100, repair_cost, **options)

    def is_apart(item, other):
        if isinstance(item, str) or isinstance(other, str):
            return True
        a, b = (points[items[each][0][0][0]] for each in (item, other))
        return np.linalg.norm(a - b) >= options["min_spacing"]

    candidates = [item for item in items if items[item][2] and item not in decided]
    table = {}
    for new in (s for size in range(4) for s in itertools.combinations(candidates, size)):
        if all(is_apart(a, b) for a in new for b in (*new, *decided) if a != b):
            observations = [each for item in (*decided, *new) for each in items[item][0]]
            value = voi_of(field.mean, matrix, observations, repair_cost)
            table[frozenset(new)] = (sum(items[item][1] for item in new), value)
    return problem, decided, table


def check_proofs(seed, method):
    problem, decided, table = drawn(seed)
    most = max(map(len, table))
    best = max(value for _, value in table.values())
    rules = [{"count": most}, {"count": min(most, 2)}, {"count": 3, "budget": 1.1}]
    rules += [{"count": 3, "target": 0.7 * best}] * (best > 1e-3 and method == "exact")
    for rule in rules:
        plan = problem.plan(**rule, given=decided, method=method)
        cost, value = table[frozenset(plan.chosen[len(decided) :])]
        assert (plan.cost, plan.voi) == pytest.approx((cost, value), rel=1e-5, abs=1e-5)
        assert plan.proven or method != "exact"
        rivals = [each for new, each in table.items() if len(new) <= rule["count"]]
        if plan.proven and "target" in rule:
            assert cost <= min(c for c, v in rivals if v >= rule["target"] + 1e-5) + 1e-9
        elif plan.proven:
            assert value >= max(v for c, v in rivals if c <= rule.get("budget", 99)) - 1e-5


@pytest.mark.filterwarnings("ignore:the plan has only")
@given(st.integers(0, 2**32), st.sampled_from(["exact", "auto", "greedy", "exchange"]))
@settings(max_examples=100)
def test_a_proven_plan_is_the_best_under_all_options_together(seed, method):
    check_proofs(seed, method)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the plan has only")
def test_exact_search_agrees_with_brute_force_on_many_more():
    for seed in range(800):
        check_proofs(seed, "exact")


def test_a_given_cell_that_is_not_allowed_counts_in_the_bound():
    factor = np.eye(12)
    factor[3] = np.r_[1, 1, 0.1, np.zeros(9)]
    field = vp.GaussianField.from_covariance(1.0, factor @ factor.T)
    failure_cost = np.r_[0, 0, 1000, 0, np.full(8, 10)]
    allowed = [0, 1, *range(4, 12)]
    problem = vp.SensorProblem(field, 0, failure_cost, failure_cost / 10, allowed=allowed)
    plan = problem.plan(2, given=[3], method="exact")
    assert (set(plan.chosen), plan.proven) == ({0, 1, 3}, True)
    assert plan.voi == pytest.approx(100 * ndtr(1))
