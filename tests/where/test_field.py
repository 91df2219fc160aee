import numpy as np
import pytest
import voiplan as vp
from cases import manifold

LINE = np.linspace(0, 1, 40)


def test_meuse_kriging_matches_gstat(data):
    samples = np.genfromtxt(
        data / "field/meuse.csv", delimiter=",", skip_header=1, usecols=(0, 1, 5)
    )
    grid = np.genfromtxt(
        data / "field/meuse_grid.csv", delimiter=",", skip_header=1, usecols=(0, 1)
    )
    sill = 0.05066243 + 0.59060780
    prior = vp.GaussianField(
        grid, 0, sill**0.5, vp.Spherical(897.0209, nugget=0.05066243 / sill), mean_sd=1e6
    )
    field = prior.condition(samples[:, :2], np.log(samples[:, 2]))
    for values, expected in (
        (field.mean, [4.7765547, 5.7072287, 7.4399911]),
        (field.sd**2, [0.0854949, 0.1853319, 0.5002756]),
    ):
        assert [values.min(), values.mean(), values.max()] == pytest.approx(expected, abs=2e-7)


def test_a_shell_wraps_around():
    cells = vp.shell_cells(300, 800 / np.pi, 100)
    sd = vp.GaussianField(cells, 0, 1, vp.Exponential(200)).condition(cells[0], 1).sd
    assert cells.shape == (24, 3)
    assert sd[7] == pytest.approx(sd[1])
    assert sd[1] ** 2 == pytest.approx(1 - np.exp(-2 * 800 / np.pi * np.sin(np.pi / 8) / 200))


def test_whole_cells_cover_a_plate():
    assert vp.plate_cells(10, 3, (4.9, 3)).tolist() == [[2.5, 1.5], [7.5, 1.5]]


def test_an_exact_reading_settles_its_cell_despite_a_nugget_and_rounding():
    field = vp.GaussianField(0.1 * np.arange(5), 7, 300, vp.Exponential(1, nugget=0.5)).condition(
        [0.3], [-350]
    )
    assert (field.mean[3], field.sd[3]) == (-350, 0)
    assert vp.SensorProblem(field, -350, 10, 1).failure_probability[3] == 0


def test_repeated_readings_count_as_their_average():
    prior = vp.GaussianField(LINE, 0, 1, vp.Exponential(0.5))
    twice, once = (
        prior.condition([0, 0], [1, 2], noise=0.4),
        prior.condition([0], [1.5], noise=0.4 / 2**0.5),
    )
    assert np.r_[twice.mean, twice.sd] == pytest.approx(np.r_[once.mean, once.sd])
    assert prior.condition([0, 0], [1, 1]).mean == pytest.approx(prior.condition([0], [1]).mean)
    with pytest.warns(UserWarning, match="average"):
        assert prior.condition([0], [1]).condition([0], [2]).mean == pytest.approx(
            prior.condition([0], [1.5]).mean
        )


def test_a_reading_that_the_field_cannot_explain_is_pointed_out():
    with pytest.warns(UserWarning, match="cannot pass through 1 exact reading"):
        assert vp.GaussianField([0, 1], 5, [0, 1], vp.Exponential(1)).condition(
            [0], [6]
        ).mean.tolist() == [
            5,
            5,
        ]


def test_an_exact_reading_settles_an_uncertain_level():
    field = vp.GaussianField(LINE, 5, 0, vp.Exponential(1), mean_sd=2).condition([0.5], [6])
    assert field.mean == pytest.approx(6)
    assert not field.sd.any()


def test_a_nearly_singular_kernel_interpolates_and_reaches_evpi():
    prior = vp.GaussianField(LINE, 1, 1, vp.SquaredExponential(2))
    assert prior.condition(LINE[::2], np.sin(LINE[::2])).mean[:-1] == pytest.approx(
        np.sin(LINE[:-1]), abs=1e-6
    )
    problem = vp.SensorProblem(prior, 0, 10, 1)
    plan = problem.plan(30)
    assert len(plan.chosen) == 30
    assert plan.voi == pytest.approx(problem.evpi, rel=1e-9)
    assert problem.voi(range(0, 40, 2)) == pytest.approx(problem.evpi, rel=1e-6)


@pytest.mark.parametrize("method", ["greedy", "backward", "exchange", "pso", "exact", "auto"])
def test_more_sensors_than_the_rank_are_worth_evpi(method):
    factor = np.random.default_rng(0).normal(size=(20, 3))
    problem = vp.SensorProblem(vp.GaussianField.from_covariance(1.5, factor @ factor.T), 0, 10, 1)
    plan = problem.plan(8, method=method)
    assert len(set(plan.chosen)) == 8
    assert plan.voi == pytest.approx(problem.evpi, rel=1e-9)


def test_a_covariance_that_was_itself_conditioned_is_accepted():
    prior = np.exp(-np.abs(LINE[:, None] - LINE))
    matrix = prior - prior[:, ::3] @ np.linalg.solve(prior[::3, ::3], prior[::3])
    expected = vp.GaussianField(LINE, 0, 1, vp.Exponential(1)).condition(LINE[::3], np.zeros(14))
    values = [
        vp.SensorProblem(f, -0.2, 10, 1).voi([4, 20])
        for f in (vp.GaussianField.from_covariance(0, matrix), expected)
    ]
    assert values[0] == pytest.approx(values[1])


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_plan_does_not_depend_on_the_units(unit):
    def plan(u):
        field = vp.GaussianField(LINE * u, (2 + LINE) * u, u, vp.Exponential(0.2 * u))
        return vp.SensorProblem(field, 0, 10 * u, u, noise=0.1 * u).plan(3)

    assert plan(unit).chosen == plan(1).chosen
    assert plan(unit).voi == pytest.approx(plan(1).voi * unit, rel=1e-12)


def test_tiny_values_keep_their_digits():
    from scipy.special import ndtr

    problem = vp.SensorProblem(vp.GaussianField([0], 15, 1, vp.Exponential(1)), 0, 10, 1)
    assert problem.voi([0]) == pytest.approx(9 * ndtr(-15), rel=1e-12, abs=0)


def test_nobody_measures_what_nobody_would_repair():
    problem = vp.SensorProblem(
        vp.GaussianField(LINE, 0, 1, vp.Exponential(1)), 0, 10, 10, sensor_cost=1
    )
    assert (problem.evpi, problem.voi([3]), problem.plan().chosen, problem.repair.any()) == (
        0,
        0,
        (),
        False,
    )


def test_readings_turn_into_repairs_and_a_plan_into_losses_by_cell():
    problem = manifold()
    plan = problem.plan(3)
    assert plan.loss_before.sum() == pytest.approx(problem.prior_loss)
    assert (plan.loss_before - plan.loss_after).sum() == pytest.approx(plan.voi)
    after = problem.observe([81, 83], [15, 25])
    assert after.failure_probability[[81, 83]].tolist() == [1, 0]
    assert after.repair[[0, 81, 83]].tolist() == [False, True, False]
    assert problem.repair[83]


def field(**changes):
    return vp.GaussianField(
        **{"points": [[0, 0], [1, 0]], "mean": 1, "sd": 1, "correlation": vp.Exponential(1)}
        | changes
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: field(mean=[1, np.nan]), r"mean\[1\]: nan"),
        (lambda: field(mean=np.ma.array([1, 2], mask=[0, 1])), r"mean\[1\]: nan"),
        (lambda: field(mean="1"), "mean: '1' is not a number"),
        (lambda: field(sd=[1, -0.2]), r"sd\[1\]: -0.2 .* zero or more"),
        (lambda: field(sd=[1, 1, 1]), "sd: its shape"),
        (lambda: field(points=np.zeros((2, 4))), "points: its shape"),
        (lambda: field(points=[]), "points: its shape"),
        (lambda: field(points=[[0, 1], [2]]), "points: .* rectangular"),
        (lambda: field(correlation=100), "correlation: 100 is not"),
        (lambda: field(correlation=vp.Exponential((1, 2, 3))), "3 lengths"),
        (lambda: vp.Exponential(0), "length: 0"),
        (lambda: vp.Matern(1, 0), "smoothness: 0"),
        (lambda: vp.Spherical(1, nugget=2), "nugget: 2"),
        (lambda: field().condition([[0, 0]], [1, 2]), "values: its shape"),
        (lambda: field().condition([[0, 0, 0]], [1]), "points: its shape"),
        (lambda: vp.GaussianField.from_covariance(0, [[1, 2], [2, 1]]), r"covariance\[0, 1\]"),
        (lambda: vp.GaussianField.from_covariance(0, [[-1, 0], [0, 1]]), r"covariance\[0, 0\]"),
        (lambda: vp.GaussianField.from_covariance(0, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: vp.GaussianField.from_covariance(0, 1.9 * np.eye(3) - 0.9), "semidefinite"),
        (
            lambda: vp.GaussianField.from_covariance(0, np.eye(2)).condition([0.5], [1]),
            "cell indices",
        ),
        (lambda: vp.SensorProblem(field(), np.inf, 1, 1), "threshold: inf"),
        (lambda: vp.SensorProblem(field(), 0, -1, 1), "failure_cost: -1"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1, fails="belwo"), "did you mean 'below'"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1, allowed=[2]), r"allowed\[0\]: 2"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1, allowed=[True]), "allowed: the mask"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1, cross_correlation=0.5), "threshold is known"),
        (lambda: vp.SensorProblem(field(), field(points=[[0, 0], [2, 0]]), 2, 1), "same cells"),
        (
            lambda: vp.SensorProblem(
                field(), 0, 2, 1, kinds={"a": vp.SensorKind(variable="threshold")}
            ),
            "is known",
        ),
        (lambda: vp.SensorProblem(field(), 0, 2, 1, kinds={"a": vp.SensorKind()}).voi([0]), "pair"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1).voi([-1]), r"chosen\[0\]: -1"),
        (lambda: vp.SensorProblem(field(), 0, 2, 1).voi([True, False]), "whole number"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(vp.InputError, match=message):
        make()


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(vp.LimitError, match="cell_size"):
        vp.plate_cells(1e6, 1e6, 1)
