import dataclasses

import numpy as np
import pytest
import voiplan as vp
from reference import field as reference
from scipy.spatial.distance import cdist


def sample(count=250, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (count, 2))
    values = 20 + 2 * np.linalg.cholesky(np.exp(-cdist(points, points) / 8)) @ rng.normal(
        size=count
    )
    return points, values + noise * rng.normal(size=count)


def restricted_likelihood(points, values, sd, correlation, noise):
    matrix = np.array(
        reference.covariance(points, [sd] * len(points), correlation.to_dict())
    ) + noise**2 * np.eye(len(points))
    inverse = np.linalg.inv(matrix)
    residual = values - inverse.sum(axis=0) @ values / inverse.sum()
    logs = (
        (len(values) - 1) * np.log(2 * np.pi) + np.linalg.slogdet(matrix)[1] + np.log(inverse.sum())
    )
    return -0.5 * (logs + residual @ inverse @ residual)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_the_fit_is_the_peak_of_the_restricted_likelihood(noise):
    points, values = sample(200, noise=noise)
    fit = vp.fit_field(points, values, model="exponential", noise=noise)
    assert fit.log_likelihood == pytest.approx(
        restricted_likelihood(points, values, fit.sd, fit.correlation, noise)
    )
    for factor in 0.95, 1.05:
        stretched = dataclasses.replace(fit.correlation, length=fit.correlation.length * factor)
        assert restricted_likelihood(points, values, fit.sd, stretched, noise) < fit.log_likelihood
        assert (
            restricted_likelihood(points, values, fit.sd * factor, fit.correlation, noise)
            < fit.log_likelihood
        )
    assert (fit.mean, fit.sd, fit.loo_calibration) == (
        pytest.approx(20, abs=1),
        pytest.approx(2, rel=0.25),
        pytest.approx(1, abs=0.1),
    )
    assert fit.correlation.length == pytest.approx(8, rel=0.5)


def test_auto_tells_a_smooth_field_from_a_rough_one():
    points = np.random.default_rng(0).uniform(0, 10, (120, 2))
    fit = vp.fit_field(points, np.sin(points[:, 0]) * np.cos(points[:, 1]))
    assert isinstance(fit.correlation, vp.SquaredExponential)
    assert fit.log_likelihood == max(fit.log_likelihoods.values())


@pytest.mark.filterwarnings("ignore:the readings cannot fix")
def test_a_trend_is_recovered_and_leave_one_out_is_refitting_without_a_reading():
    points, values = sample(100)
    points, values = points + 5e5, values + points @ [0.5, -0.2]
    fit = vp.fit_field(points, values, model="exponential", trend=True, noise=0.3, plug_in=True)
    assert fit.slope == pytest.approx((0.5, -0.2), abs=0.05)
    assert np.diff(fit.field([[0, 0], [1000, 0]]).mean) == pytest.approx(1000 * fit.slope[0])
    others = dataclasses.replace(
        fit, _readings=type(fit._readings)(*(column[1:] for column in fit._readings))
    )
    predicted = others.field(points[:1])
    assert fit.loo_errors[0] == pytest.approx(values[0] - predicted.mean[0])
    assert fit.loo_sd[0] == pytest.approx(np.hypot(predicted.sd[0], 0.3))


@pytest.mark.parametrize(("slope", "cause"), [(0, "no correlation"), (3, "trend")])
def test_a_length_that_the_readings_cannot_fix_is_reported(slope, cause):
    points = vp.plate_cells(8, 5, 1)
    values = np.random.default_rng(0).normal(size=40) + slope * points[:, 0]
    with pytest.warns(UserWarning, match=f"cannot fix the correlation length.*{cause}"):
        fit = vp.fit_field(points, values, model="exponential")
    assert fit.field(points).mean == pytest.approx(values)
    assert fit.warnings


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [([0, 1], [1, 2], "too few"), (range(5), [3] * 5, "do not vary")],
)
def test_readings_that_cannot_be_fitted_are_refused(points, values, message):
    with pytest.raises(vp.InputError, match=message):
        vp.fit_field(points, values)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_real_slabs_voi_has_at_most_half_the_regret_of_variance(data):
    from backtest import regrets, slab

    found = []
    for surface in (slab(data, number) for number in range(1, 5)):
        x, y = surface.points.T
        found.append(
            regrets(surface, np.flatnonzero((x % 8 == 2) & (y % 6 == 4)), model="exponential")
        )
    assert sum(each["VoI"] for each in found) <= sum(each["largest variance"] for each in found) / 2
