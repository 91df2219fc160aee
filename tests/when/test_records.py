"""Records as they are kept, given as arrays."""

import numpy as np
import pytest
import voiplan as vp

AGES = np.arange(0.0, 61, 10)
LEVELS = vp.GammaProcess(0.8, 1).sample_paths(AGES, 12, seed=1).levels
UNIT, TIME, LEVEL = np.repeat(range(12), len(AGES)), np.tile(AGES, 12), LEVELS.ravel()
PLAIN = vp.fit_gamma_process(UNIT, TIME, LEVEL)


def assert_same(fit, other=PLAIN):
    assert (fit.shape_rate, fit.scale) == pytest.approx((other.shape_rate, other.scale), rel=1e-4)


@pytest.mark.parametrize("gauge", [{}, {"noise": 0.5}, {"unit_variation": 0.2}])
def test_a_level_that_falls_is_the_mirror_of_its_loss(gauge):
    loss, wall = (vp.fit_gamma_process(UNIT, TIME, each, **gauge) for each in (LEVEL, 80 - LEVEL))
    assert (wall.falls, wall.initial) == (True, 80)
    assert_same(wall, loss)
    for name in ("optimal", "periodic"):
        rising, falling = (
            vp.MaintenanceProblem(fit, limit, 300, 50, 2, refinement=0.25).plan(name)
            for fit, limit in [(loss, 50), (wall, 30)]
        )
        assert falling.cost_rate == pytest.approx(rising.cost_rate, rel=1e-4)
        assert falling.next_action([(30, 55)]).time == pytest.approx(
            rising.next_action([(30, 25)]).time, rel=1e-3
        )
    assert "below" in str(falling)


def test_a_limit_on_the_wrong_side_is_refused():
    with pytest.raises(vp.InputError, match="not below the initial level 80"):
        vp.MaintenanceProblem(vp.fit_gamma_process(UNIT, TIME, 80 - LEVEL), 100, 300, 50, 1)
    with pytest.raises(vp.InputError, match="falls=True"):
        vp.GammaProcess(1, 1, initial=20).life(12)


def test_a_later_installation_starts_a_new_life():
    new = 2000 + 70 * (UNIT % 3)
    assert_same(vp.fit_gamma_process(UNIT // 3, new + TIME, LEVEL, installed=new))


@pytest.mark.parametrize("gap", [0, 60, 75], ids=["ages", "read before and after", "one clock"])
def test_a_marked_repair_starts_a_new_life(gap):
    marks = (TIME == 0) & (UNIT % 3 > 0)
    assert_same(vp.fit_gamma_process(UNIT // 3, gap * (UNIT % 3) + TIME, LEVEL, repaired=marks))


def test_a_repair_needs_no_reading():
    marks = (TIME == 0) & (UNIT % 3 > 0)
    time, level = 75 * (UNIT % 3) + TIME, np.where(marks, np.nan, LEVEL)
    assert_same(vp.fit_gamma_process(UNIT // 3, time, level, repaired=marks, initial=0))


def test_repairs_may_be_listed_after_all_the_readings():
    marks = (TIME == 0) & (UNIT % 3 > 0)
    order = np.argsort(marks, kind="stable")
    rows = UNIT // 3, 75 * (UNIT % 3) + TIME, np.where(marks, np.nan, LEVEL)
    unit, time, level = (each[order] for each in rows)
    assert_same(vp.fit_gamma_process(unit, time, level, repaired=marks[order], initial=0))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 0.5, None])
def test_a_repair_that_is_not_marked_is_named_with_its_remedy(noise, sign):
    unit, time = np.where(UNIT == 1, 0, UNIT), TIME + 70 * (UNIT == 1)
    with pytest.raises(vp.InputError, match=r"row 7 .*after a repair.*repaired.*installed"):
        vp.fit_gamma_process(unit, time, sign * LEVEL, noise=noise)


def test_a_column_for_each_unit_may_have_blanks():
    is_read = np.random.default_rng(0).random(LEVELS.shape) < 0.7
    kept = is_read.ravel()
    assert_same(
        vp.fit_gamma_process(range(12), AGES, np.where(is_read, LEVELS, np.nan).T, initial=0),
        vp.fit_gamma_process(UNIT[kept], TIME[kept], LEVEL[kept], initial=0),
    )


def test_a_gauge_without_noise_is_found_to_have_none():
    assert vp.fit_gamma_process(UNIT, TIME, LEVEL, noise=None) == PLAIN


@pytest.mark.parametrize("hot", [vp.GammaProcess(2.4, 1), vp.GammaProcess(0.8, 3)])
def test_each_group_has_its_own_mean_rate(hot):
    levels = np.vstack([LEVELS, hot.sample_paths(AGES, 12, seed=2).levels])
    fit = vp.fit_gamma_process(
        range(24), AGES, levels.T, group=[20] * 12 + [80] * 12, unit_variation="auto"
    )
    for label, truth in [("20", vp.GammaProcess(0.8, 1)), ("80", hot)]:
        own = fit.groups[label]
        assert own.unit_variation == 0
        assert own.shape_rate * own.scale == pytest.approx(truth.shape_rate * truth.scale, rel=0.1)
        assert own.scale == pytest.approx(truth.scale, abs=3 * own.standard_errors["scale"])
    with pytest.warns(UserWarning, match=r"all groups together.*20, 80"):
        vp.MaintenanceProblem(fit, 100, 300, 50, 1)


@pytest.mark.parametrize("power", [1, None])
def test_with_no_reading_at_zero_the_fit_uses_the_start_that_it_announces(power):
    late = TIME > 20
    with pytest.warns(UserWarning, match="starts at level 0"):
        fit = vp.fit_gamma_process(UNIT[late], TIME[late], LEVEL[late], power=power)
    assert_same(
        fit, vp.fit_gamma_process(UNIT[late], TIME[late], LEVEL[late], power=power, initial=0)
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_start_at_zero_is_not_forced_on_records_that_rule_it_out(sign):
    late = TIME > 0
    with pytest.warns(UserWarning, match="rule out level 0"):
        fit = vp.fit_gamma_process(UNIT[late], TIME[late], 200 + sign * LEVEL[late])
    assert (fit.initial, fit.falls) == (pytest.approx(200, abs=2), sign < 0)
    assert fit.shape_rate * fit.scale == pytest.approx(0.8, rel=0.15)


def test_the_liners_start_unworn(data):
    records = np.loadtxt(data / "degradation/liner.csv", delimiter=",", skiprows=1).T
    with pytest.warns(UserWarning, match="starts at level 0"):
        fit = vp.fit_gamma_process(*records, power=None, resolution=0.05)
    assert_same(fit, vp.fit_gamma_process(*records, power=None, resolution=0.05, initial=0))


def test_late_entry_undoes_the_bias_of_units_that_failed_before_the_records():
    truth = vp.GammaProcess(0.0625, 8)
    lives = truth.sample_paths([], 3000, threshold=100).failure_times
    entry = np.random.default_rng(0).uniform(100, 300, len(lives))
    failed, alive = (lives > entry) & (lives < entry + 60), lives >= entry + 60
    ages = {"times": lives[failed], "threshold": 100, "survivors": entry[alive] + 60}
    fit = vp.fit_failure_times(**ages, entry=entry[failed], survivor_entry=entry[alive])
    assert fit.life(100).mean == pytest.approx(208, rel=0.04)
    assert vp.fit_failure_times(**ages).life(100).mean > 1.1 * 208
    with pytest.raises(vp.InputError, match=r"entry\[1\]: 90 is after"):
        vp.fit_failure_times([100, 80], 100, entry=90)


def test_from_failure_times_alone_the_saving_is_said_to_rest_on_the_power():
    problem = vp.MaintenanceProblem(
        vp.fit_failure_times([150, 190, 210, 290], 100), 100, 300, 50, 1
    )
    with pytest.warns(UserWarning, match="rests on the assumed power"):
        assert "assumed power" in str(problem.plan())
    assert problem.plan("age").warnings == ()
