"""Fits to generated histories, and to the belts."""

import copy
import datetime
import math
import pickle
import warnings

import numpy as np
import pytest
import voiplan as vp
from reference.corrosion import Decision, by_nested_draws
from voiplan._corrosion.model import Spreads


def history(seed=0, count=30, years=(0, 3, 6, 9), bias=0.0, rate_sd=0.04):
    """The arguments of a fit, and each location's first thickness and its rate."""
    random = np.random.default_rng(seed)
    start, rate = random.normal(10, 0.3, count), random.normal(0.2, rate_sd, count)
    location, year = np.tile(np.arange(count), len(years)), np.repeat(np.array(years, float), count)
    errors = random.normal(0, 0.2, len(year)) + random.normal(0, bias, len(years)).repeat(count)
    return (location, year, start[location] - rate[location] * year + errors), start, rate


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return vp.fit_corrosion(*arguments, **options)


def kinds(wall):
    return [(each.kind, each.location, each.time) for each in wall.anomalies]


@pytest.mark.slow
def test_the_intervals_hold_the_generated_values_as_often_as_they_claim():
    held, alarms, failed = [], 0, 0
    for seed in range(60):
        rows, start, rate = history(seed, bias=0.1)
        is_read = np.random.default_rng(seed).random(120) > 0.1
        wall = quietly(*(column[is_read] for column in rows), seed=seed)
        order = list(wall.locations)
        later = start[order] - 12 * rate[order]
        held.append(
            [
                wall.noise_interval[0] < 0.2 < wall.noise_interval[1],
                abs(wall.mean_rate - 0.2) < 1.645 * wall.mean_rate_sd,
                np.mean(np.abs(wall.rate - rate[order]) < 1.645 * wall.rate_sd),
                np.mean(np.abs(wall.mean(12) - later) < 1.645 * wall.sd(12)),
            ]
        )
        alarms, failed = alarms + bool(wall.anomalies), failed + (not wall.checks[0].passed)
    assert (np.mean(held, axis=0) > 0.8).all()
    assert (np.mean(held, axis=0)[2:] < 0.99).all()
    assert alarms <= 6
    assert failed <= 3


def test_a_large_history_fixes_the_noise_the_spread_of_rates_and_a_survey_s_bias():
    (location, year, read), _, rate = history(count=200, years=range(0, 12, 2))
    wall = quietly(location, year, read + 0.4 * (year == 4))
    assert wall.noise == pytest.approx(0.2, rel=0.07)
    assert wall.spreads["rate"]["own"] == pytest.approx(0.04, rel=0.2)
    assert wall.bias[2] == pytest.approx(0.4, abs=2.5 * wall.bias_sd[2])
    assert np.argmax(wall.bias) == 2
    long_term = (read[:200] - read[-200:]) / 10
    assert np.std(wall.rate - rate) < 0.85 * np.std(long_term - rate)


@pytest.mark.parametrize("by", ["groups", "points"])
def test_a_location_that_was_read_once_takes_its_neighbours_rate(by):
    (location, year, read), _, _ = history(rate_sd=0.01)
    read -= 0.3 * year * (location >= 15)
    read[np.isin(location, [7, 22]) & (year > 0)] = np.nan
    wall = quietly(location, year, read, **{by: location // 5 if by == "groups" else location})
    assert wall.rate[[7, 22]] == pytest.approx([0.2, 0.5], abs=0.05)


def test_a_wrong_reading_is_named_and_left_out():
    (location, year, read), _, rate = history()
    read[[35, 100]] = 102, read[100] + 2.5
    with pytest.warns(UserWarning, match="5 at time 3: 102, where the other readings give"):
        wall = vp.fit_corrosion(location, year, read)
    assert kinds(wall) == [("suspect", 5, 3), ("suspect", 10, 9)]
    assert wall.noise == pytest.approx(0.2, abs=0.05)
    assert wall.rate[[5, 10]] == pytest.approx(rate[[5, 10]], abs=0.06)


@pytest.mark.parametrize("since", [0, 3, 6])
def test_a_location_that_has_sped_up_is_named_and_followed(since):
    (location, year, read), _, rate = history()
    read -= 0.7 * np.maximum(year - since, 0) * (location == 4)
    wall = quietly(location, year, read)
    assert [kind[:2] for kind in kinds(wall)] == [("sped up", 4)]
    assert wall.rate[4] == pytest.approx(rate[4] + 0.7, abs=0.2)
    assert any("faster" in text for text in wall.warnings)


@pytest.mark.parametrize("later", [0, 0.003])
def test_of_two_readings_that_disagree_the_lower_is_kept(later):
    (location, year, read), _, _ = history()
    twice = np.append(location, [28, 29]), np.append(year, [9 + later] * 2)
    with pytest.warns(
        UserWarning, match=r"two readings of one date or survey disagree by far.*29 at time 9"
    ):
        wall = vp.fit_corrosion(*twice, np.append(read, read[-2:] + np.array([0.1, 3])))
    assert kinds(wall) == [("conflict", 29, 9 + later)]


@pytest.mark.parametrize(("when", "count"), [(9, 1), (12, 5), (9, 30)])
@pytest.mark.parametrize("is_declared", [False, True])
def test_a_new_part_starts_afresh_and_keeps_its_rate(when, count, is_declared):
    (location, year, read), start, rate = history(years=(0, 3, 6, 9, 12))
    is_new = (location < count) & (year >= when)
    read += is_new * rate[location] * when
    installed = np.where(is_new, when, np.nan) if is_declared else None
    wall = quietly(location, year, read, installed=installed, groups=location // 5)
    assert {kind for kind, *_ in kinds(wall)} == (set() if is_declared else {"replaced"})
    truth = (start - rate * (15 - when))[:count]
    assert wall.mean(15)[:count] == pytest.approx(truth, abs=0.6)
    assert wall.mean_rate == pytest.approx(0.2, abs=0.03)


def test_a_part_that_is_new_and_unread_has_its_nominal_thickness():
    (location, year, read), _, _ = history()
    wall = quietly(location, year, read, nominal=10, installed=np.where(location == 3, 10, 0))
    assert wall.time == 10
    assert wall.thickness[3] == pytest.approx(10, abs=0.2)
    assert wall.thickness_sd[3] == pytest.approx(0.3, abs=0.15)


def test_one_survey_needs_a_nominal_thickness_and_a_date():
    rows, _, rate = history(years=[15])
    with pytest.raises(vp.InputError, match="no location was read on two dates"):
        vp.fit_corrosion(*rows)
    with pytest.warns(UserWarning, match="could not be checked"):
        wall = vp.fit_corrosion(*rows, nominal=10, installed=0)
    assert wall.mean_rate == pytest.approx(0.2, abs=0.03)
    assert np.mean(np.abs(wall.rate - rate) < 1.645 * wall.rate_sd) > 0.8


def test_a_last_survey_that_breaks_with_the_past_fails_the_check():
    (location, year, read), _, _ = history(years=(0, 2, 4, 6, 8, 10))
    wall = quietly(location, year, read - 2.5 * (year == 10))
    assert not wall.checks[0].passed
    assert wall.checks[0].text in vp.SurveyProblem(wall, 1, 9, 1, [12], 14).plan(0).warnings


def test_a_wall_that_does_not_corrode_shows_no_rate():
    (location, year, read), _, rate = history()
    wall = vp.fit_corrosion(location, year, read + rate[location] * year)
    assert abs(wall.mean_rate) < 2 * wall.mean_rate_sd
    assert not vp.SurveyProblem(wall, 5, 500, 50, [12, 15], 18, sensor_cost=0.1).plan().chosen


def test_losses_in_place_of_thickness_are_warned_of():
    (location, year, read), _, _ = history()
    with pytest.warns(UserWarning, match="the readings grow with time"):
        vp.fit_corrosion(location, year, 10 - read)


@pytest.mark.parametrize(
    "rows",
    [
        (["a", "a"], [0, 1], [9, 8]),
        (["a", "a", "b"], [0, 1, 1], [9, 9, math.nan]),
        ([1, 2] * 3, [0, 0, 1, 1, 2, 2], [0] * 6),
        ([1, 2] * 3, np.array([0, 0, 1, 1, 2, 2]) * 1e9, np.array([9, 8, 8, 7, 7, 6]) * 1e-9),
        ([1, 1, 1, 1], [0, 1e-9, 5, 5], [9, 9.1, 8, 8]),
    ],
)
@pytest.mark.parametrize("noise", [None, 0, 0.1])
def test_the_least_of_histories_give_a_plan(rows, noise):
    wall = quietly(*rows, noise=noise)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = vp.SurveyProblem(wall, 0, 9, 1, [2 * wall.time], 5 * wall.time).plan(1)
    assert np.isfinite(wall.sample(2 * wall.time, 3, readings=True)).all()
    assert str(wall)
    assert str(plan)


def test_dates_order_and_pickling_change_nothing():
    (location, year, read), _, _ = history(years=(0, 4, 8))
    days = [datetime.date(2010 + int(each), 1, 1) for each in year]
    plain = vp.fit_corrosion(location, year, read)
    order = np.append(range(30), np.arange(89, 29, -1))
    dated = vp.fit_corrosion(location[order], np.array(days, "datetime64[ns]")[order], read[order])
    copied = pickle.loads(pickle.dumps(dated))
    assert copied.mean(datetime.date(2022, 1, 1)) == pytest.approx(plain.mean(12), abs=0.02)


def test_the_conventional_figures_are_the_code_s_and_may_bind_the_date():
    rows = ["a"] * 3 + ["b"] * 3, [0, 6, 10] * 2, [10, 9.4, 8.6, 10, 10.1, 10.2]
    wall, options = quietly(*rows), {"interval_cap": 10, "sensor_cost": 1e6, "survey_cost": 5}
    plan = vp.SurveyProblem(wall, 6, 9, 1, [12, 20], 30, binding=True, **options).plan()
    a, b = plan.locations
    assert a[-5:] == pytest.approx((8.6, 0.14, 0.2, 13, 16.5))
    assert (b.remaining_life, b.half_life_date) == (math.inf, 20)
    assert (plan.time, plan.chosen) == (pytest.approx(16.5), ("a",))
    free = vp.SurveyProblem(wall, 6, 9, 1, [12, 20], 30, **options).plan()
    assert "does not replace a date that a code" in str(free)


def test_with_known_sds_the_wall_and_a_survey_s_value_are_those_of_dense_algebra():
    (location, year, read), _, _ = history(count=6, years=(0, 3, 6))
    wall = copy.copy(quietly(location, year, read, groups=location // 3, points=location))
    model = wall._estimate.model
    model.rate_changes = {}
    sds = np.array([[50, 50, 0.1, 0.1], [0.2, 0.03, 0.05, 0.1], [0.2, 0.03, 0.05, 0.05]])
    sds = np.vstack([sds, [0.2, 0.02, 0.08, 0.2]])
    scaled = sds * [1, model.interval, model.interval**0.5, 1] / model.size
    vars(wall)["_estimate"] = wall._estimate._replace(draws=[Spreads(scaled.tolist(), 2.0)])

    decision, chosen = Decision(10, 1, [3, 6, 9], 12, 0.05), [0, 2, 4]
    where = np.concatenate([location, np.tile(range(3), 4), chosen])
    when = np.concatenate([year, np.repeat([9, 12, 15, 18], 3), [9] * 3])
    is_read = np.repeat([True, False, True], [18, 12, 3])
    apart, together = np.abs(np.subtract.outer(where, where)), np.equal.outer(*[where // 3] * 2)
    shares = [1, together, together * np.exp(-apart / 2), apart == 0]
    errors = np.equal.outer(when, when) * np.outer(is_read, is_read)
    drift = np.minimum.outer(when, when)
    drift += (np.outer(*[model.pace[where]] * 2) - 1) * (drift - 6).clip(0)
    terms = [1, np.outer(when, when), drift, errors]
    prior = sum(sds[i, j] ** 2 * shares[i] * terms[j] for i in range(4) for j in range(4))
    gain = np.linalg.solve(prior[:18, :18], prior[:18, 18:]).T
    mean, covariance = 10 + gain @ (read - 10), prior[18:, 18:] - gain @ prior[:18, 18:]

    assert wall.mean(15)[:3] == pytest.approx(mean[6:9], abs=1e-3)
    assert wall.sd(15)[:3] == pytest.approx(covariance.diagonal()[6:9] ** 0.5, rel=1e-3)
    draws = wall.sample(15, 40_000)[:, :3]
    assert np.cov(draws.T) == pytest.approx(covariance[6:9, 6:9], rel=0.04)
    minimum = [6.3] * 3 + [-50] * 3
    problem = vp.SurveyProblem(wall, minimum, 10, 1, [9, 12, 15], 18, discount_rate=0.05, noise=0.2)
    loss, voi = by_nested_draws(mean[:12] - 6.3, covariance, 3, decision, 3)
    assert voi > 0.05 * loss
    assert problem.prior_loss == pytest.approx(loss, rel=0.01)
    assert problem.voi(chosen, 9) == pytest.approx(voi, rel=0.03)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_belts_next_survey_is_forecast_with_honest_intervals(data):
    from surveys import belt_forecasts

    errors, inside, _ = np.vstack([belt["ours"] for belt in belt_forecasts(data).values()]).T
    assert np.sqrt(np.mean(errors**2)) <= 2.2
    assert 0.8 <= inside.mean() <= 0.97


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"time": [0, 1]}, "time: its shape is"),
        ({"time": [0, 1, math.nan]}, r"time\[2\]: nan cannot be used"),
        ({"time": [0, datetime.date(2020, 1, 1), 2]}, "time: 0 stands among dates"),
        ({"thickness": [9, math.inf, 8]}, r"thickness\[1\]: inf cannot be used"),
        ({"thickness": [math.nan] * 3}, "thickness: there is no reading"),
        ({"location": ["a", None, "a"]}, r"location\[1\]: None is not a label"),
        ({"location": []}, "location: it is empty"),
        ({"groups": [1, 1, 2]}, r"groups\[2\]: it differs from that in the first row of location"),
        ({"points": [0]}, "points: it has 1 rows"),
        ({"installed": datetime.date(2020, 1, 1)}, "installed: give it as time is given"),
    ],
)
def test_bad_input_is_named(change, complaint):
    usual = {"location": ["a"] * 3, "time": [0, 1, 2], "thickness": [9, 8, 7]}
    with pytest.raises(vp.InputError, match=complaint):
        vp.fit_corrosion(**usual | change)
