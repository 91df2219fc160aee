import numpy as np
import pytest
import voiplan as vp
from scipy import integrate, special, stats


def records(process, units=60, seed=0, noise=0.0, resolution=0.0):
    """Uneven times, in no order, with nothing read at time zero."""
    rng = np.random.default_rng(seed)
    times = np.array([np.sort(rng.choice(100, 8, replace=False)) + 1.0 for _ in range(units)])
    shapes = np.diff(process.shape_rate * times**process.power, prepend=0)
    levels = (
        process.initial
        + rng.gamma(shapes, process.scale).cumsum(axis=1)
        + rng.normal(0, noise, times.shape)
    )
    levels = resolution * np.round(levels / resolution) if resolution else levels
    order = rng.permutation(times.size)
    return np.repeat(range(units), 8)[order], times.ravel()[order], levels.ravel()[order]


def test_the_life_of_the_rod():
    life = vp.GammaProcess(0.0625, 8).life(100)
    assert (life.mean, life.sd) == pytest.approx((208.0, 56.38), abs=0.005)
    assert life.cdf(life.quantile([1e-9, 0.5])) == pytest.approx([1e-9, 0.5], rel=1e-9)


@pytest.mark.parametrize(("power", "scale"), [(0.4, 8), (1, 500), (3, 0.05)])
def test_the_remaining_life_is_the_integral_of_survival(power, scale):
    life = vp.GammaProcess(0.7, scale, power=power).life(100, age=5, level=30)

    def survival(time):
        return special.gammainc(0.7 * ((5 + time) ** power - 5**power), 70 / scale)

    assert life.cdf(life.mean) == pytest.approx(1 - survival(life.mean))
    assert life.mean == pytest.approx(
        integrate.quad(survival, 0, life.quantile(1 - 1e-12), points=[life.mean])[0], rel=1e-7
    )


def test_sample_paths_have_their_distribution_and_exact_failure_times():
    process, times = vp.GammaProcess(0.01, 8, power=1.4, initial=10), np.array([200, 0, 150])
    levels, failures = process.sample_paths(times, 4000, threshold=110)
    assert np.array_equal(levels >= 110, failures[:, None] <= times)
    assert stats.kstest(levels[:, 2], stats.gamma(0.01 * 150**1.4, 10, 8).cdf).pvalue > 0.01
    assert stats.kstest(failures, process.life(110).cdf).pvalue > 0.01


def test_the_laser_fit(data):
    with pytest.warns(UserWarning, match="unit_variation|held-out"):
        fit = vp.fit_gamma_process(
            *np.loadtxt(data / "degradation/laser.csv", delimiter=",", skiprows=1).T
        )
    assert (fit.shape_rate, 1 / fit.scale, fit.log_likelihood) == pytest.approx(
        (0.028784, 14.124, 69.6352), rel=4e-5
    )


@pytest.mark.parametrize(
    "gauge", [{}, {"resolution": 2.0}, {"noise": 1.5}, {"noise": 0.5, "resolution": 1.0}]
)
@pytest.mark.parametrize(("power", "fitted"), [(1, 1), (1.3, None)])
def test_a_fit_recovers_the_parameters_within_its_errors(gauge, power, fitted):
    truth = vp.GammaProcess(0.2 / 100 ** (power - 1) if gauge else 1, 2, power=power, initial=5)
    unit, time, level = records(truth, **gauge)
    fit = vp.fit_gamma_process(unit, time, level, power=fitted, initial=5, **gauge)
    for name, error in fit.standard_errors.items():
        assert getattr(fit, name) == pytest.approx(getattr(truth, name), abs=3 * error)
        assert error < 0.35 * getattr(truth, name)


@pytest.mark.filterwarnings("ignore:the units differ")
def test_standard_errors_are_the_scatter_of_the_estimates():
    paths = [
        vp.GammaProcess(0.3, 2).sample_paths(range(0, 60, 10), 20, seed=seed).levels
        for seed in range(100)
    ]
    fits = [
        vp.fit_gamma_process(np.repeat(range(20), 6), np.tile(range(0, 60, 10), 20), levels.ravel())
        for levels in paths
    ]
    assert np.std([fit.scale for fit in fits]) == pytest.approx(
        np.mean([fit.standard_errors["scale"] for fit in fits]), rel=0.2
    )


def test_beside_units_that_were_read_new_the_others_count_from_their_first_reading():
    unit, time, level = [1, 1, 1, 2, 2, 3], [0, 1, 3, 0, 2, 2], [10, 11, 15, 20, 21, 17]
    with pytest.warns(UserWarning, match="row 5.*initial"):
        fit = vp.fit_gamma_process(unit, time, level)
    assert (fit.shape_rate * fit.scale, fit.initial) == (pytest.approx(6 / 5, rel=1e-5), 15)


def test_failure_times_alone_give_the_process():
    ages = vp.GammaProcess(0.0625, 8).sample_paths([], 800, threshold=100).failure_times
    fit = vp.fit_failure_times(ages[ages < 240], 100, survivors=[240] * sum(ages >= 240))
    assert fit.scale == pytest.approx(8, abs=3 * fit.standard_errors["scale"])
    assert fit.standard_errors["scale"] < 0.8


@pytest.mark.parametrize(
    ("level", "gauge", "message"),
    [
        ([0, 2, 2, 5], {}, "row 2 .*resolution.*noise"),
        ([0, 2, 1, 5], {"resolution": 1}, "row 2 .*set noise"),
        ([0, 20, 1, 25], {"noise": 1}, "row 2 .*renewed"),
        ([0, 2, np.nan, 5], {}, r"level\[2\]"),
        ([0, 2, 5], {}, "shapes"),
    ],
)
def test_readings_that_the_gauge_cannot_explain_are_named(level, gauge, message):
    with pytest.raises(vp.InputError, match=message):
        vp.fit_gamma_process(["a"] * 4, [0, 1, 2, 3], level, **gauge)


def test_wear_without_scatter_is_flagged():
    with pytest.warns(UserWarning, match="cannot fix"):
        assert (
            vp.fit_gamma_process([1] * 4, [0, 1, 2, 3], [0, 2, 4, 6]).standard_errors["scale"]
            == np.inf
        )
