import numpy as np
import pytest
import voiplan as vp
from cases import MANIFOLD, RING, SEAM, manifold
from scipy.spatial.distance import cdist
from scipy.special import ndtr

BEST = {3: 16_944.652, 4: 22_147.489, 5: 26_413.122}


@pytest.mark.parametrize(
    ("sensors", "noise", "value"),
    [
        ([85], 0, 5_566.371),
        ([85, 83, 80, 86, 81], 0, 25_873.459),
        ([85, 83, 80, 86, 81], 0.5, 23_320.055),
        ([81, 83, 86], 0, BEST[3]),
        ([80, 82, 84, 86], 0, BEST[4]),
        ([80, 82, 83, 85, 87], 0, BEST[5]),
    ],
)
def test_the_exact_values_hold_to_their_digits(sensors, noise, value):
    assert manifold(noise=noise).voi(sensors) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("count", BEST)
@pytest.mark.parametrize(
    ("method", "seed"),
    [("auto", 0), ("exact", 0), ("exchange", 0), ("pso", 0), ("pso", 1), ("pso", 2)],
)
def test_searches_reach_the_best_sets(count, method, seed):
    plan = manifold().plan(count, method=method, seed=seed)
    assert plan.voi == pytest.approx(BEST[count], abs=5e-4)
    assert plan.proven == (method in ("auto", "exact"))


@pytest.mark.parametrize(
    ("welds", "count", "value"),
    [(SEAM, 17, 100_371), (RING | SEAM, 18, 107_767), (RING & False, 28, 5_701)],
)
def test_greedy_gives_the_values_of_the_other_weld_cases(welds, count, value):
    assert manifold(welds).plan(count, method="greedy").voi == pytest.approx(value, rel=1e-3)


def test_the_least_gain_of_the_swarm_paper_stops_at_five():
    assert len(manifold().plan(min_gain=4_000).chosen) == 5


def test_the_papers_monte_carlo_estimator_agrees_within_its_error():
    sensors, sd = [85, 83, 80], np.where(RING, 2.0, 1.0)
    covariance = np.outer(sd, sd) * np.exp(-cdist(MANIFOLD, MANIFOLD) / 100)
    readings = covariance[np.ix_(sensors, sensors)] + 0.25 * np.eye(3)
    weights = np.linalg.solve(readings, covariance[sensors])
    left = np.sqrt(sd**2 - (weights * covariance[sensors]).sum(axis=0))
    surprises = np.random.default_rng(0).multivariate_normal(np.zeros(3), readings, 40_000)
    losses = np.minimum(200_000 * ndtr(-(3.1 + surprises @ weights) / left), 5_000).sum(axis=1)
    problem = manifold(noise=0.5)
    assert problem.prior_loss - problem.voi(sensors) == pytest.approx(
        losses.mean(), abs=4 * losses.std() / 200
    )


def test_a_comparison_finds_the_fewest_sensors_that_match_a_grid():
    problem, grid = (
        manifold(sensor_cost=10),
        [8 * ring + place for ring in range(0, 20, 5) for place in (1, 5)],
    )
    found = problem.compare(grid)
    assert found.layout_voi == problem.voi(grid) <= found.plan.voi
    assert found.plan.proven
    assert problem.plan(len(found.plan.chosen) - 1).voi < found.layout_voi
    assert (found.layout_cost, found.plan.cost) == (80, 10 * len(found.plan.chosen))
    assert found.ratio == pytest.approx(
        found.plan.voi / len(found.plan.chosen) / (found.layout_voi / 8)
    )


def test_a_layout_that_the_allowed_cells_cannot_match_is_named():
    with pytest.raises(vp.InputError, match=r"layout: .* allowed"):
        manifold(allowed=[0, 1]).compare([85])
