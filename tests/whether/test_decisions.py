import numpy as np
import pytest
import voiplan as vp
from scipy import stats


@pytest.mark.slow
def test_the_chemotherapy_values(data):
    benefits, inputs = (
        vp.read_table(data / f"decision/chemo_{name}.csv") for name in ("nb", "pars")
    )
    problem = vp.DecisionProblem(
        -np.column_stack([benefits.numbers(name) for name in benefits.names])
    )
    first, second, spare = map(
        inputs.numbers, ["p_side_effects_t2", "logor_side_effects", "c_hospital"]
    )
    assert problem.evpi == pytest.approx(368.605096, abs=1e-6)
    assert [problem.evppi(first), problem.evppi(np.c_[first, second])] == pytest.approx(
        [262.1, 333.5], rel=0.02
    )
    assert problem.evppi(np.c_[first, spare]) >= problem.evppi(first) - problem.evppi_error(first)


@pytest.mark.slow
def test_evppi_has_its_closed_form_and_does_not_fall_with_another_input():
    x = np.random.default_rng(0).normal(size=(6000, 6))
    problem = vp.DecisionProblem(
        np.c_[np.zeros(6000), 3 * x[:, 0] + 4 * x[:, 1] + 2 * x[:, 2] * x[:, 3]]
    )
    values, errors = (
        [method(x[:, :count]) for count in range(1, 7)]
        for method in (problem.evppi, problem.evppi_error)
    )
    assert values[:2] == pytest.approx(np.array([3, 5]) * stats.norm.pdf(0), abs=3 * errors[0])
    assert all(np.diff(values) > -np.array(errors[1:]))
    assert values[3] == pytest.approx(problem.evpi, rel=0.01)
    assert 0.01 < errors[0] < 0.08
    assert problem.evppi(x[:, 5]) < 0.03
    assert problem.evppi(np.ones(6000)) == 0


def test_evppi_follows_a_loss_that_is_not_smooth_or_monotone():
    rng = np.random.default_rng(1)
    x, kind = rng.uniform(-1, 1, 5000), rng.integers(0, 3, 5000)
    problem = vp.DecisionProblem(np.c_[np.zeros(5000), np.sin(9 * x) + rng.normal(size=5000)])
    assert problem.evppi(x) == pytest.approx(
        np.maximum(-np.sin(9 * x), 0).mean(), abs=3 * problem.evppi_error(x)
    )
    assert vp.DecisionProblem(np.c_[kind == 1, np.full(5000, 0.5)]).evppi(kind) == pytest.approx(
        0.5 * np.mean(kind == 1), rel=1e-3
    )


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_bayesian_voi_agrees_with_the_fields_closed_form(correlation):
    points, rng = np.arange(3.0), np.random.default_rng(0)
    covariance = np.exp(-np.abs(points[:, None] - points) / 2)
    values = rng.multivariate_normal([1, 1, 1], covariance, 8000)
    ensemble = vp.Ensemble(
        values[:, :, None], [vp.ErrorSource(stats.norm(0.3, 0.5), correlation=correlation)]
    )
    problem = vp.DecisionProblem(
        np.c_[10 * (values[:, 1] < 0), np.full(8000, 2)], ensemble=ensemble, samples=8000
    )
    # To the closed form, the error that the readings share is part of the field, but not of the
    # middle cell.
    shared = 0.25 * correlation * np.outer([1, 0, 1], [1, 0, 1])
    field = vp.GaussianField.from_covariance(1, covariance + shared)
    exact = vp.SensorProblem(field, 0, [0, 10, 0], 2, noise=0.5 * np.sqrt(1 - correlation)).voi(
        [0, 2]
    )
    plan = problem.plan(0, given=["S1", "S3", "LC1"])
    assert plan.voi == problem.voi(plan.chosen) == pytest.approx(exact, abs=3 * plan.standard_error)
    assert problem.plan(2).chosen == ("S2", "LC1")


def test_errors_that_are_not_normal_are_weighted_by_their_own_density():
    state = np.arange(2000) % 2
    ensemble = vp.Ensemble(state[:, None, None], [vp.ErrorSource(stats.uniform(0, 2))])
    # Half the readings show the state for certain, and the others tell nothing.
    assert vp.DecisionProblem(np.c_[3 * state, 2 - 2 * state], ensemble=ensemble).voi(
        ["S1", "LC1"]
    ) == pytest.approx(0.5, abs=0.03)


def test_a_truth_cannot_recognise_itself_and_a_small_sample_is_flagged():
    rng = np.random.default_rng(0)
    ensemble = vp.Ensemble(rng.normal(size=(1000, 3, 1)), [vp.ErrorSource(stats.norm(0, 1e-3))])
    problem = vp.DecisionProblem(rng.normal(size=(1000, 2)), ensemble=ensemble, samples=1000)
    with pytest.warns(UserWarning, match="effective sample"):
        assert 0 <= problem.voi(["S1", "S2", "S3", "LC1"]) < 0.15 * problem.evpi
    with pytest.raises(vp.InputError, match="ensemble"):
        vp.DecisionProblem([[1, 2]]).plan()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_idle_inputs_are_worth_nothing_however_many():
    shares = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        problem = vp.DecisionProblem(rng.normal(size=(40, 2)))
        found = problem.rank_inputs({"all": rng.normal(size=(40, 50))})
        assert found.inputs[0].evppi <= 2 * found.inputs[0].standard_error
        assert "cannot tell" in found.warnings[0]
        shares.append(found.inputs[0].evppi / found.evpi)
    assert np.mean(shares) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 11, 30])
def test_a_three_way_product_is_found_among_idle_inputs(count):
    x = np.random.default_rng(0).normal(size=(3000, count))
    problem = vp.DecisionProblem(np.c_[np.zeros(3000), 30 * x[:, -3:].prod(axis=1)])
    assert problem.evppi(x) == pytest.approx(problem.evpi, rel=0.03)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_error_of_evppi_covers_a_rare_failure():
    grid, level = stats.norm.ppf(np.arange(0.5, 10**5) / 10**5), stats.norm.isf(0.01)
    risk = 100 * stats.norm.sf((level - 0.9 * grid) / np.sqrt(0.19))
    truth, covered = min(risk.mean(), 10) - np.minimum(risk, 10).mean(), []
    for seed in range(50):
        known, rest = np.random.default_rng(seed).normal(size=(2, 1000))
        fails = 0.9 * known + np.sqrt(0.19) * rest > level
        problem = vp.DecisionProblem(np.c_[100 * fails, np.full(1000, 10)])
        covered.append(abs(problem.evppi(known) - truth) <= 2 * problem.evppi_error(known))
    assert np.mean(covered) >= 0.88
