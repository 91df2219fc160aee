"""Units in service, and the back-test on the records."""

import math

import numpy as np
import pytest
import voiplan as vp
from cases import rod

ROD = vp.GammaProcess(0.0625, 8)


def test_a_survivor_that_was_never_read_has_the_life_of_those_that_got_as_far():
    lives = ROD.sample_paths([], 20_000, threshold=100).failure_times
    left, life = lives[lives > 220] - 220, ROD.life(100, age=220)
    assert (life.mean, life.sd) == pytest.approx((left.mean(), left.std()), rel=0.03)


def test_the_list_of_who_is_due_follows_next_action():
    policy = rod().plan()
    found = policy.due(
        ["new", "late", "read", "read", "worn"],
        [10, 90, 120, 120, 130],
        level=[math.nan, math.nan, 40, 20, 85],
        read_at=[math.nan, math.nan, 110, 60, 130],
    )
    assert [(due.unit, due.action) for due in found.units] == [
        ("worn", "replace"),
        ("late", "inspect"),
        ("read", "inspect"),
        ("new", "inspect"),
    ]
    _, late, read, _ = found.units
    assert late.wait == pytest.approx(policy.first_action.time - 90)
    assert read.time == policy.next_action([(60, 20), (110, 40)]).time
    assert read.remaining_life == ROD.life(100, age=120, level=40, read_at=110).mean
    assert str(found).startswith("Of 4 units in service, replace worn and inspect late now.")
    assert found.plot().get_title(loc="left")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"age": [5, -1]}, r"age\[1\]"),
        ({"age": [5, 6], "level": [1]}, "one entry for each"),
        ({"age": [5, 6], "level": [1, 2], "read_at": [5, 7]}, r"read_at\[1\].*after"),
    ],
)
def test_a_wrong_row_of_the_units_is_named(arguments, message):
    with pytest.raises(vp.InputError, match=message):
        rod().plan("age").due(["A", "B"], **arguments)


def problem_on(truth, units, end, **options):
    ages = np.linspace(0, end, 31)
    levels = truth.sample_paths(ages, units, seed=4).levels.round(3)
    fit = vp.fit_gamma_process(range(units), ages, levels.T, resolution=1e-3, **options)
    return vp.MaintenanceProblem(fit, 100, 300, 50, 2)


@pytest.mark.parametrize("end", [600, 120], ids=["whole lives", "short records"])
def test_a_right_model_passes_its_back_test(end):
    found = problem_on(vp.GammaProcess(0.25, 2), 100, end).backtest()
    assert (found.lives, all(check.passed for check in found.checks)) == (100, True)
    assert 3 <= found.outside <= 19
    for run in found.policies.values():
        assert run.cost_rate == pytest.approx(run.predicted_cost_rate, rel=0.2)
        assert (run.continued > 50) == (end == 120)


@pytest.mark.slow
def test_a_back_test_shows_the_failures_that_one_rate_hides():
    truth = vp.GammaProcess(1, 0.5, unit_variation=0.3)
    with pytest.warns(UserWarning, match="unit_variation|held-out"):
        one = problem_on(truth, 80, 300).backtest()
    own = problem_on(truth, 80, 300, unit_variation="auto").backtest()
    assert one.outside > 25 > 16 > own.outside
    assert own.warnings == ()
    assert not next(check.passed for check in one.checks if check.name == "held-out failures")
    assert own.policies["optimal"].cost_rate < 0.8 * one.policies["optimal"].cost_rate


@pytest.mark.parametrize(("units", "error"), [(8, 0.02), (300, 0.001)], ids=["anew", "one step"])
def test_a_held_out_life_is_judged_by_the_fit_to_the_others(units, error):
    ages = np.arange(0, 101, 10)
    paths = vp.GammaProcess(0.3, 2).sample_paths(ages, units).levels
    fit = vp.fit_gamma_process(range(units), ages, paths.T)
    for fold in fit._folds:
        rest = paths[~np.isin(paths[:, -1], [path[-1, 1] for path in fold.paths])]
        anew = vp.fit_gamma_process(range(len(rest)), ages, rest.T)
        assert fold.process.scale == pytest.approx(anew.scale, rel=error)


def test_a_stated_process_has_no_records_to_be_tried_on():
    with pytest.raises(vp.InputError, match="fitted to the readings"):
        rod().backtest()
