"""A fit's own uncertainty, and its check."""

import pickle

import numpy as np
import pytest
import voiplan as vp
from backtest import generated, ratings, starts
from scipy import stats
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.filterwarnings("ignore:the readings cannot fix")
CELLS = vp.plate_cells(20, 12, 1)


def surface(seed, lengths=(4, 4)):
    rng = np.random.default_rng(seed)
    correlation = np.exp(-cdist(CELLS / lengths, CELLS / lengths))
    return 20 + np.linalg.cholesky(correlation) @ rng.normal(size=len(CELLS)), rng


def fitted(seed=0, count=40, **options):
    values, rng = surface(seed)
    read = rng.choice(len(CELLS), count, replace=False)
    return vp.fit_field(CELLS[read], values[read], model="exponential", **options), read, values


def test_plug_in_is_ordinary_kriging_with_the_estimates():
    fit, read, values = fitted(plug_in=True)
    prior = vp.GaussianField(CELLS, fit.mean, fit.sd, fit.correlation, mean_sd=1e5)
    field, expected = fit.field(CELLS), prior.condition(CELLS[read], values[read])
    assert np.r_[field.mean, field.sd] == pytest.approx(np.r_[expected.mean, expected.sd], abs=1e-6)


def test_without_correlation_a_cell_follows_students_t():
    values = stats.norm.ppf((np.arange(12) + 0.5) / 12) + 20
    field = vp.fit_field(range(12), values, model="exponential", nugget=1).field([0.5])
    expected = stats.t.cdf(18.5, 11, 20, values.std(ddof=1) * np.sqrt(1 + 1 / 12))
    # The long tails take a share of about a tenth.
    assert vp.SensorProblem(field, 18.5, 10, 1).failure_probability == pytest.approx(expected, 0.03)


def test_the_average_passes_through_its_readings_and_is_wider_between_them():
    (fit, read, values), plain = fitted(), fitted(plug_in=True)[0].field(CELLS)
    field = fit.field(CELLS)
    assert (field.mean[read], field.sd[read].max()) == (pytest.approx(values[read]), 0)
    assert field.sd.mean() > plain.sd.mean()
    low, plain_low = (vp.SensorProblem(f, 16, 10, 1).failure_probability for f in (field, plain))
    assert low.sum() > 2 * plain_low.sum()


@pytest.mark.parametrize("options", [{}, {"nominal": 25}, {"anisotropy": True, "noise": 0.1}])
def test_a_fitted_problem_pickles_and_goes_on_after_readings(options):
    fit, _, values = fitted(**options)
    problem = vp.SensorProblem(fit.field(CELLS), 19, 10, 1)
    plan = problem.plan(3, method="greedy")
    assert pickle.loads(pickle.dumps(problem)).plan(3, method="greedy") == plan
    assert [check.name for check in plan.checks] == ["held-out readings", "the tail that fails"]
    cells = list(plan.chosen)
    after = problem.observe(cells, values[cells])
    assert after.failure_probability[cells].tolist() == (values[cells] < 19).tolist()
    assert plan.repair_if[0]["below"] == pytest.approx(19)
    assert fit.to_dict()["held_out"]["readings"] == 40


def test_a_nominal_value_puts_the_long_tail_on_the_side_of_the_damage():
    logs, rng = surface(1)
    values, read = 12 - np.exp(0.7 * (logs - 20)), rng.choice(len(CELLS), 60, replace=False)
    fit = vp.fit_field(CELLS[read], values[read], model="exponential", nominal=12)
    assert fit.sd == pytest.approx(0.7, rel=0.4)
    field = fit.field(CELLS)
    assert field.mean[read] == pytest.approx(values[read])
    assert not vp.SensorProblem(field, 12.5, 10, 1, fails="above").failure_probability.any()
    assert vp.SensorProblem(field, 6, 10, 1).failure_probability.max() > 1e-3
    with pytest.raises(vp.InputError, match="nominal"):
        vp.SensorProblem(field, vp.GaussianField(CELLS, 6, 1, vp.Exponential(1)), 10, 1)


def test_skewed_readings_lengthen_their_own_tail_whichever_way_up_they_are():
    logs, rng = surface(1, lengths=(1, 1))
    values, read = -np.exp(0.7 * (logs - 20)), rng.choice(len(CELLS), 60, replace=False)
    field, mirror = (
        vp.fit_field(CELLS[read], sign * values[read], model="exponential").field(CELLS)
        for sign in (1, -1)
    )
    cell = field.sd.argmax()
    low, high = field.mean[cell] + np.array([-3, 3]) * field.sd[cell]

    def chance(field, limit, fails):
        return vp.SensorProblem(field, limit, 10, 1, fails=fails).failure_probability[cell]

    assert chance(field, low, "below") > 2 * chance(field, high, "above")
    assert chance(mirror, -low, "above") == pytest.approx(chance(field, low, "below"), rel=1e-6)


def test_anisotropy_finds_the_long_axis():
    values, rng = surface(2, lengths=(1.5, 12))
    read = rng.choice(len(CELLS), 120, replace=False)
    found = vp.fit_field(
        CELLS[read], values[read], model="exponential", anisotropy=True
    ).correlation
    assert found.length[0] > 2.5 * found.length[1]
    assert abs(found.angle) == pytest.approx(90, abs=15)


def test_the_check_fails_in_the_tail_where_pits_are():
    values, rng = surface(3)
    values = 20 + 0.1 * (values - 20) - rng.uniform(3, 6, 240) * (rng.random(240) < 0.06)
    with pytest.warns(UserWarning, match="held out|outlier"):
        fit = vp.fit_field(CELLS, values, model="exponential")
    assert not fit.checks[0].passed
    assert fit.loo_calibration == pytest.approx(1, abs=0.1)
    with pytest.warns(UserWarning, match="On the side that fails"):
        vp.SensorProblem(fit.field(CELLS), 15, 10, 1)
    assert vp.SensorProblem(fit.field(CELLS), 21, 10, 1, fails="above").plan(0).checks[-1].passed


@pytest.mark.filterwarnings("ignore:Of 40 readings")
@pytest.mark.parametrize("rows", [[7], [3, 7, 11, 30]])
def test_zeros_for_lost_echoes_are_named(rows):
    _, read, values = fitted()
    readings = np.where(np.isin(range(40), rows), 0, values[read])
    with pytest.warns(UserWarning, match=rf"{', '.join(map(str, rows))} \(from 0\).*lost echo"):
        assert vp.fit_field(CELLS[read], readings, model="exponential").outliers == tuple(rows)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_gaussian_fields_the_check_rarely_fails_and_no_outlier_is_named():
    fits = [fitted(seed)[0] for seed in range(100)]
    assert sum(not fit.checks[0].passed for fit in fits) <= 3
    assert not any(fit.outliers for fit in fits)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_gaussian_fields_cells_rated_under_one_percent_fail_about_as_often_as_that():
    cases = starts(lambda _, rng: generated(rng), 150, seed=5)
    failures, expected, *_ = np.sum([ratings(*case, model="exponential") for case in cases], axis=0)
    assert 0.4 < failures / expected < 1.5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_predicted_saving_is_realised_on_fresh_gaussian_fields():
    predicted, realised = [], []
    for seed in range(120):
        fit, _, values = fitted(seed)
        problem = vp.SensorProblem(fit.field(CELLS), 19, 10, 1)
        plan = problem.plan(10, method="greedy")
        after = problem.observe(plan.chosen, values[list(plan.chosen)])
        costs = [np.where(p.repair, 1, 10 * (values < 19)).sum() for p in (problem, after)]
        predicted.append(plan.voi), realised.append(costs[0] - costs[1])
    error = stats.sem(np.subtract(predicted, realised))
    assert np.mean(realised) == pytest.approx(np.mean(predicted), abs=2.5 * error)
    assert error < 0.15 * np.mean(predicted)
