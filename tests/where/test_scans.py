import numpy as np
import pytest
import voiplan as vp

CELLS = vp.plate_cells(600, 400, 100)


def wall(length=150):
    return vp.GaussianField(CELLS, 19, 1, vp.Exponential(length))


def with_scans(**scans):
    return vp.SensorProblem(wall(), 16.9, 200_000, 5_000, noise=0.2, sensor_cost=900, scans=scans)


def test_lines_and_patches_find_their_cells_in_order():
    problem = with_scans(
        back=vp.Scan(line=[(600, 150), (0, 150)]),
        bent=vp.Scan(line=[(50, 50), (50, 250), (150, 250)]),
        corner=vp.Scan(patch=[(600, 400), (400, 200)]),
        listed=vp.Scan([7, 3, 7]),
    )
    assert {name: cells.tolist() for name, cells in problem.scans.items()} == {
        "back": [21, 17, 13, 9, 5, 1],
        "bent": [0, 1, 2, 6],
        "corner": [18, 19, 22, 23],
        "listed": [7, 3],
    }


def test_a_scan_is_worth_its_cells_for_one_price_and_is_observed_as_they_are():
    problem = with_scans(row=vp.Scan([1, 5, 9, 13], noise=0.2, cost=1_000))
    assert problem.voi(["row", 0]) == pytest.approx(problem.voi([1, 5, 9, 13, 0]), rel=1e-12)
    plan = problem.plan(budget=1_900)
    assert (plan.chosen[0], plan.cost, plan.proven) == ("row", 1_900, True)
    assert plan.to_dict()["scans"] == {"row": [1, 5, 9, 13]}
    assert plan.points[0].tolist() == [200, 150]
    assert "Plan 2 measurements" in str(plan)
    expected = problem.observe([1, 5, 9, 13, 0], [17, 18, 19, 20, 21]).failure_probability
    for values in [[17, 18, 19, 20], 21], [17, 18, 19, 20, 21]:
        assert problem.observe(["row", 0], values).failure_probability == pytest.approx(expected)
    with pytest.raises(vp.InputError, match=r"read \[4, 1\] cells"):
        problem.observe(["row", 0], [[17, 18, 19], [20, 21]])


@pytest.mark.parametrize("method", ["greedy", "backward", "exchange", "pso", "exact"])
def test_every_method_chooses_among_scans_alone(method):
    scans = {f"x{x}": vp.Scan(line=[(x, 0), (x, 400)], cost=10) for x in range(50, 600, 100)}
    problem = vp.SensorProblem(wall(), 16.9, 200_000, 5_000, allowed=[], scans=scans)
    plan = problem.plan(2, method=method)
    assert plan.voi >= 0.9 * problem.voi(["x150", "x450"])
    assert plan.voi == pytest.approx(problem.voi(plan.chosen))
    assert "Plan 2 scans" in str(plan)


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        (vp.Scan(), "one of cells, line and patch"),
        (vp.Scan([]), "covers no cell"),
        (vp.Scan([24]), r"cells\[0\]: 24"),
        (vp.Scan(patch=[(0, 0), (0.6, 0.4)]), "covers no cell"),
        (vp.Scan(line=[(0, 0), (6000, 0)]), "outside the cells"),
        (vp.Scan(line=[(0, 0)]), "two points"),
        (vp.Scan([0], cost=-1), "cost: -1"),
        (vp.Scan([0], variable="threshold"), "threshold is known"),
        ([0, 1], "not a Scan"),
    ],
)
def test_a_bad_scan_is_named(scan, message):
    with pytest.raises(vp.InputError, match=rf"scans\['a'\].*{message}"):
        with_scans(a=scan)


@pytest.mark.parametrize(("length", "helps"), [(20, False), (1500, True)])
@pytest.mark.parametrize("price", [0, 1e9])
def test_a_plan_says_when_spot_readings_cannot_help(length, helps, price):
    field = vp.GaussianField(vp.plate_cells(3000, 2000, 100), 19, 1, vp.Exponential(length))
    problem = vp.SensorProblem(field, 16.9, 200_000, 5_000, sensor_cost=price)
    plan = problem.plan(None if price else 5, method="greedy")
    assert plan.spot_readings_help == helps
    assert ("Consider scans" in str(plan)) != helps


@pytest.mark.parametrize("fails", ["below", "above"])
@pytest.mark.parametrize("noise", [0.0, 0.4])
def test_the_reading_that_calls_for_a_repair_is_where_the_decision_turns(fails, noise):
    limit = 16.9 if fails == "below" else 21.1
    problem = vp.SensorProblem(wall(), limit, 200_000, 5_000, noise=noise, fails=fails)
    plan = problem.plan(1)
    step = -1e-6 if fails == "below" else 1e-6
    decisions = [
        problem.observe(plan.chosen, [plan.repair_if[0][fails] + each]).repair[plan.chosen[0]]
        for each in (step, -step)
    ]
    assert np.array_equal(decisions, [True, False])
    assert f"{fails} {plan.repair_if[0][fails]:.4g}" in str(plan)
