"""Units that each have their own rate of wear."""

import warnings

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import degradation as reference
from scipy import stats
from voiplan._degradation.dataset import Dataset
from voiplan._degradation.records import Record
from voiplan._degradation.steps import Gauge

POLICIES = ("optimal", "voi", "periodic", "age")
AGES = np.arange(0, 101, 12.5)


def rods(variation, *, power=1, costs=(300, 50, 1), **options):
    process = vp.GammaProcess(25 / 200**power, 4, power=power, unit_variation=variation)
    return vp.MaintenanceProblem(process, 100, *costs, **options)


def drawn(truth, units, seed=0, noise=0.0, resolution=0.0, ages=AGES):
    """The arguments of a fit, made by NumPy alone."""
    rng, variance = np.random.default_rng(seed), truth.unit_variation**2
    resistance = rng.gamma(1 / variance, variance, units) if variance else np.ones(units)
    shapes = np.diff(truth.shape_rate * ages**truth.power, prepend=0)[:, None]
    levels = truth.initial + rng.gamma(shapes, truth.scale / resistance).cumsum(axis=0)
    levels += rng.normal(0, noise, levels.shape)
    return range(units), ages, resolution * np.round(levels / resolution) if resolution else levels


@settings(max_examples=20)
@given(st.floats(0.02, 1.5), st.floats(0.5, 2), st.floats(2, 40), st.floats(0, 0.9), st.booleans())
def test_the_remaining_life_is_that_of_the_mixture(variation, power, scale, worn, falls):
    sign = -1 if falls else 1
    process = vp.GammaProcess(
        100 / scale / 50**power,
        scale,
        power=power,
        initial=7,
        unit_variation=variation,
        falls=falls,
    )
    # Only the last of the readings matters.
    path = [(8, 7 + 10 * sign * worn), (20, 7 + 100 * sign * worn)] if worn > 0.1 else []
    known = {"level": path[-1][1], "read_at": 20} if path else {}
    life = process.life(7 + 100 * sign, age=25, **known)
    alive = reference.survival(process, 7 + 100 * sign, path, 25)
    for share in (0.05, 0.7):
        later = reference.survival(process, 7 + 100 * sign, path, 25 + life.quantile(share))
        assert later / alive == pytest.approx(1 - share, abs=1e-6)


def test_the_fit_is_the_peak_of_the_mixtures_likelihood():
    units, ages, levels = drawn(vp.GammaProcess(0.3, 2, unit_variation=0.4), 6)
    fit = vp.fit_gamma_process(units, ages, levels, unit_variation=True)
    paths = [list(zip(ages[1:], path[1:], strict=True)) for path in levels.T]
    assert fit.log_likelihood == pytest.approx(reference.log_likelihood(fit, paths), abs=1e-7)
    found = {name: getattr(fit, name) for name in fit.standard_errors}
    for name in found:
        for factor in (0.99, 1.01):
            other = vp.GammaProcess(**found | {name: factor * found[name]})
            assert reference.log_likelihood(other, paths) < fit.log_likelihood


@pytest.mark.parametrize("initial", [None, 0])
@pytest.mark.parametrize("shape", [300, 18_000])
@pytest.mark.parametrize("noise", [0.3, 2, 5])
def test_with_noise_regular_wear_has_the_likelihood_of_a_normal_mixture(noise, shape, initial):
    truth, ages = vp.GammaProcess(shape / 100, 50 / shape, unit_variation=0.3), AGES[1:]
    paths = drawn(truth, 4, noise=noise, ages=ages)[2].T
    lives = [Record([], np.column_stack([ages, path]), start=initial) for path in paths]
    found = Dataset(lives, [""], Gauge(noise, 0), False).likelihood([truth], noise)[0]

    # Without a start, only the differences between readings count.
    steps = np.eye(len(ages)) if initial == 0 else np.diff(np.eye(len(ages)), axis=0)
    law, expected = stats.gamma(0.3**-2, scale=0.3**2), np.zeros(len(paths))
    grid = np.linspace(*law.ppf([1e-5, 1 - 1e-5]), 400)
    for z, density in zip(grid, law.pdf(grid), strict=True):
        mean = truth.shape_rate * ages * truth.scale / z
        covariance = np.minimum.outer(mean, mean) * truth.scale / z + noise**2 * np.eye(len(ages))
        given = stats.multivariate_normal(steps @ mean, steps @ covariance @ steps.T)
        expected += given.pdf(paths @ steps.T) * density * (grid[1] - grid[0])
    # The skew of a gamma distribution of shape 300 accounts for most of this.
    assert found == pytest.approx(np.log(expected).sum(), abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("variation", [0, 0.25])
def test_straight_lines_under_noise_show_their_variation_and_no_more(variation):
    truth = vp.GammaProcess(100, 0.005, unit_variation=variation)
    with warnings.catch_warnings(action="ignore"):
        fit = vp.fit_gamma_process(*drawn(truth, 30, noise=2), noise=None, unit_variation="auto")
    assert fit.unit_variation == pytest.approx(variation, rel=0.3)
    assert fit.noise == pytest.approx(2, rel=0.15)


def test_sample_paths_keep_their_rate_for_life():
    process = vp.GammaProcess(0.5, 2, unit_variation=0.3)
    levels, failures = process.sample_paths([50, 100], 4000, threshold=100)
    expected = drawn(process, 4000, ages=np.array([50.0, 100]))[2].T
    for weights in ([1, 0], [0, 1], [2, -1]):
        assert stats.ks_2samp(levels @ weights, expected @ weights).pvalue > 0.01
    assert stats.kstest(failures, process.life(100).cdf).pvalue > 0.01
    assert np.array_equal(levels[:, 1] >= 100, failures <= 100)


@pytest.mark.parametrize(
    ("gauge", "asked"),
    [
        ({}, {}),
        ({}, {"power": None}),
        ({"resolution": 1.0}, {}),
        ({"noise": 1.0}, {}),
        pytest.param({"noise": 2.0}, {"noise": None, "initial": None}, marks=pytest.mark.slow),
    ],
)
def test_a_fit_recovers_the_variation_and_the_rest(gauge, asked):
    power = 1.4 if "power" in asked else 1
    truth = vp.GammaProcess(60 / 100**power, 1, power=power, initial=5, unit_variation=0.3)
    options = {"initial": 5} | gauge | asked
    fit = vp.fit_gamma_process(*drawn(truth, 80, **gauge), unit_variation="auto", **options)
    assert {"unit_variation", *asked} - {"initial"} <= fit.standard_errors.keys()
    for name, error in fit.standard_errors.items():
        true = gauge.get(name) or getattr(truth, name)
        assert getattr(fit, name) == pytest.approx(true, abs=3 * error)
        assert error < 0.25 * true


@pytest.mark.parametrize(
    "name", ["age", "optimal", pytest.param("periodic", marks=pytest.mark.slow)]
)
def test_as_the_variation_vanishes_the_plain_process_is_left(name):
    plain, little, some = (rods(each, refinement=0.5).plan(name) for each in (0, 1e-4, 0.1))
    assert little.cost_rate == pytest.approx(plain.cost_rate, rel=5e-4)
    assert little.first_action.time == pytest.approx(plain.first_action.time, rel=0.02)
    assert some.cost_rate > 1.005 * plain.cost_rate


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize(("variation", "power", "noise"), [(0.3, 1, 0), (0.6, 1.8, 4)])
def test_a_plain_simulation_gives_the_cost_rate(name, variation, power, noise):
    process = vp.GammaProcess(
        25 / 200**power, 4, power=power, initial=120, unit_variation=variation, falls=True
    )
    costs = (150, 50, 1)
    policy = vp.MaintenanceProblem(process, 20, *costs, noise=noise, refinement=0.5).plan(name)
    rate, error = reference.cost_rate(3000, policy.next_action, process, 20, costs, noise)
    assert policy.cost_rate == pytest.approx(rate, abs=3.5 * error)


def test_a_unit_that_wore_faster_is_seen_again_sooner():
    plain, own = (rods(each, refinement=0.5).plan() for each in (0, 0.3))
    fast, slow = (own.next_action([(age, 40)]).time - age for age in (50, 150))
    assert fast < 0.7 * slow
    assert plain.next_action([(50, 40)]).time + 100 == pytest.approx(
        plain.next_action([(150, 40)]).time
    )


@pytest.mark.slow
@pytest.mark.parametrize(("units", "gauge", "fits"), [(5, {}, 400), (15, {"noise": 1.5}, 100)])
def test_the_test_for_variation_keeps_its_level_on_plain_data(units, gauge, fits):
    with warnings.catch_warnings(action="ignore"):
        found = [
            vp.fit_gamma_process(*drawn(vp.GammaProcess(0.3, 2), units, seed, **gauge), **gauge)
            for seed in range(fits)
        ]
    for level in (0.01, 0.1):
        alarms = sum(fit.variation_p_value < level for fit in found)
        assert stats.binomtest(alarms, fits, level, alternative="greater").pvalue > 0.01
    assert sum(not check.passed for fit in found for check in fit.checks) <= 0.02 * fits


def test_one_rate_for_units_that_differ_is_a_warning_that_each_policy_keeps():
    records = drawn(vp.GammaProcess(0.6, 1, unit_variation=0.3), 40)
    with pytest.warns(UserWarning, match="unit_variation|held-out"):
        fit = vp.fit_gamma_process(*records)
    assert (fit.unit_variation, [check.passed for check in fit.checks]) == (0, [False])
    for name in ("optimal", "age"):
        policy = vp.MaintenanceProblem(fit, 60, 300, 50, 1).plan(name)
        assert "unit_variation" in str(policy)
        assert "unit_variation" in " ".join(policy.to_dict()["warnings"])
    assert vp.fit_gamma_process(*records, unit_variation="auto").warnings == ()


def test_auto_keeps_one_rate_for_units_that_are_alike():
    records = drawn(vp.GammaProcess(0.6, 1), 40)
    assert vp.fit_gamma_process(*records, unit_variation="auto") == vp.fit_gamma_process(*records)
