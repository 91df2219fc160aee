"""Components from matrices, from a life, from a process and from ratings."""

import datetime

import numpy as np
import pytest
import voiplan as vp
from scipy.linalg import expm

WEAR = [[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]]


def failed_by_age(part, count):
    chances, found = part.initial, []
    for age in range(count):
        chances = chances @ part.transition[min(age, len(part.transition) - 1)]
        found.append(chances[-1])
    return np.array(found)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transition": [[0.8, 0.1, 0], *WEAR[1:]]}, r"transition\[0\]: the row sums to 0.9,"),
        ({"transition": [WEAR, np.transpose(WEAR)]}, r"transition\[1, 0\]"),
        ({"transition": np.transpose(WEAR)}, "transpose it"),
        ({"transition": [[1.0]]}, "two states or more"),
        ({"transition": np.zeros((0, 3, 3))}, "its shape"),
        ({"transition": [[np.nan] * 3] * 3}, r"transition\[0, 0\]"),
        ({"inspection": np.eye(2)}, "each of the 3 states"),
        ({"inspection": np.zeros((3, 0))}, "sums to 0,"),
        ({"initial": [0.5, 0.4, 0]}, "initial: it sums to 0.9,"),
        ({"after_repair": [1, 0]}, "after_repair: its shape"),
        ({"repair_cost": -1}, "repair_cost"),
        ({"failure_shows": "no"}, "failure_shows"),
        ({"age": 1.5}, "age"),
        ({"outcomes": ["good"]}, "outcomes"),
    ],
)
def test_a_component_that_makes_no_sense_is_refused(changes, message):
    given = {"transition": WEAR, "inspection": np.eye(3), "inspection_cost": 1, "repair_cost": 9}
    with pytest.raises(vp.InputError, match=message):
        vp.MarkovComponent(**given | changes)


@pytest.mark.parametrize("shape", [0.1, 1, 2.5, 50])
def test_a_weibull_component_has_the_weibull_life(shape):
    part = vp.MarkovComponent.from_weibull(shape, 30, 1, 9, period=2)
    expected = -np.expm1(-((np.arange(1, 41) / 15) ** shape))
    assert failed_by_age(part, 40) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("states", [2, 6])
@pytest.mark.parametrize(
    ("process", "threshold"),
    [
        (vp.GammaProcess(0.0625, 8), 100),
        (vp.GammaProcess(0.002, 100), 100),
        (vp.GammaProcess(5, 0.1, initial=3), 100),
        (vp.GammaProcess(0.001, 3, power=2), 100),
        (vp.GammaProcess(0.2, 2.5, unit_variation=0.4), 100),
        (vp.GammaProcess(0.2, 0.2, initial=20, falls=True), 12),
    ],
)
def test_a_gamma_component_that_is_left_alone_has_the_life_of_its_process(
    process, threshold, states
):
    part = vp.MarkovComponent.from_gamma(process, threshold, 1, 9, period=25, states=states)
    expected = process.life(threshold).cdf(25 * np.arange(1, 17))
    assert failed_by_age(part, 16) == pytest.approx(expected, rel=0.02, abs=1e-6)


def test_a_gamma_component_moves_between_bands_as_sampled_paths_do():
    process = vp.GammaProcess(0.2, 2.5, unit_variation=0.4)
    part = vp.MarkovComponent.from_gamma(process, 100, 1, 9, period=30, states=5, age=4, noise=5)
    bands = np.minimum(process.sample_paths([120, 150], 100_000).levels // 25, 4).astype(int)
    for band in range(4):
        seen = np.bincount(bands[bands[:, 0] == band, 1], minlength=5)
        assert part.transition[4, band] == pytest.approx(seen / seen.sum(), abs=0.02)
    alive = np.bincount(bands[bands[:, 0] < 4, 0], minlength=5)
    assert part.initial == pytest.approx(alive / alive.sum(), abs=0.006)
    # A uniform level leaves its band on one side with the chance sd / (width sqrt(2 pi)).
    assert part.inspection[1, 2] == pytest.approx(5 / 25 / (2 * np.pi) ** 0.5, rel=1e-3)


def ratings(seed, units=300, stays=(8, 5, 3), shape=1.0):
    rng = np.random.default_rng(seed)
    changes = np.cumsum(rng.gamma(shape, np.divide(stays, shape), (units, 3)), axis=1)
    times = np.cumsum(rng.uniform(0.5, 4, (units, 6)), axis=1)
    states = (times[:, :, None] > changes[:, None]).sum(axis=2)
    return np.repeat(range(units), 6), times.ravel(), 9 - states.ravel()


def test_the_fit_is_at_the_peak_of_the_likelihood():
    unit, time, rating = ratings(0, 60)
    fit = vp.fit_ratings(unit[::-1], time[::-1], rating[::-1], [9, 8, 7, 6])

    def likelihood(stays):
        rates, own = 1 / np.array(stays), np.flatnonzero(np.diff(unit) == 0)
        chances = expm((np.diag(rates, 1) - np.diag([*rates, 0])) * np.diff(time)[own, None, None])
        return np.log(chances[range(len(own)), 9 - rating[own], 9 - rating[own + 1]]).sum()

    assert fit.log_likelihood == pytest.approx(likelihood(fit.mean_stays))
    for step in [*(1e-3 * np.eye(3)), *(-1e-3 * np.eye(3))]:
        assert likelihood(fit.mean_stays * (1 + step)) < fit.log_likelihood


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In units that the fit had not seen")
def test_a_true_model_is_found_within_its_errors_and_passes_its_check():
    fits = [vp.fit_ratings(*ratings(seed), [9, 8, 7, 6]) for seed in range(60)]
    scores = [np.subtract(fit.mean_stays, (8, 5, 3)) / fit.standard_errors for fit in fits]
    assert abs(np.mean(scores)) < 0.25
    assert 0.8 < np.std(scores) < 1.2
    assert sum(not fit.checks[0].passed for fit in fits) <= 2


def test_stays_that_remember_their_length_fail_the_check_all_the_way_to_the_policy():
    with pytest.warns(UserWarning, match="does not hold by state"):
        fit = vp.fit_ratings(*ratings(1, shape=6), [9, 8, 7, 6])
    policy = vp.LifecycleProblem("a", {"a": fit.component(1, 9)}, 100, 3).plan()
    assert [check.passed for check in policy.checks] == [False]
    assert policy.warnings == fit.warnings


def test_dates_are_counted_in_years_and_lists_merge_ratings():
    unit, time, rating = ratings(2)
    dates = [datetime.datetime(1990, 1, 1) + datetime.timedelta(365.25 * t) for t in time]
    merged = vp.fit_ratings(unit, dates, rating.astype(str), [9, 8, [7, 6]])
    plain = vp.fit_ratings(unit, time, np.maximum(rating, 7.0), [9, 8, 7])
    assert merged.mean_stays == pytest.approx(plain.mean_stays, rel=1e-5)
    assert merged.component(1, 9).outcomes == ("9", "8", "7 or 6")


def test_ratings_that_cannot_be_fitted_are_refused_and_repairs_are_named():
    unit, time, rating = ratings(3)
    for states, message in [
        ([6, 7, 8, 9], "from new to failed"),
        ([9, 8, 7], "'6' is not among the states"),
        ([9, 8, 7, 6, 5], "no unit is seen to leave the state '6'"),
        ([9, 8, 8, 6], "stands twice"),
    ]:
        with pytest.raises(vp.InputError, match=message):
            vp.fit_ratings(unit, time, rating, states)
    with pytest.raises(vp.InputError, match="two ratings at one time"):
        vp.fit_ratings([1, 1], [3, 3], [9, 8], [9, 8])
    with pytest.raises(vp.InputError, match="no unit is seen"):
        vp.fit_ratings([], [], [], [9, 8])
    rating[:6] = [9, 8, 7, 9, 9, 8]
    with pytest.warns(UserWarning, match=r"rating\[3\]: the rating improves"):
        vp.fit_ratings(unit, time, rating, [9, 8, 7, 6])
