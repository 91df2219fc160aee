import itertools

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given
from hypothesis import strategies as st
from reference import field as reference


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


@st.composite
def correlations(draw, dimensions):
    length = draw(hundredths(0.3, 3) | st.tuples(*[hundredths(0.3, 3)] * dimensions))
    options = {
        "nugget": draw(st.sampled_from([0, 0.3])),
        "angle": draw(st.sampled_from([0, 35])) * (dimensions > 1),
    }
    smoothness = draw(st.sampled_from([0.2, 0.5, 1.0, 1.5, 2.5, 7.3]))
    models = [
        vp.Exponential,
        vp.SquaredExponential,
        vp.Spherical,
        lambda *a, **k: vp.Matern(*a, smoothness, **k),
    ]
    return draw(st.sampled_from(models))(length, **options)


@st.composite
def cases(draw):
    """Small fields on whole coordinates, so that cells often coincide. Some sds are zero."""
    n, dimensions = draw(st.integers(1, 6)), draw(st.integers(1, 3))

    def each(values):
        return draw(st.lists(values, min_size=n, max_size=n))

    return {
        "points": each(st.tuples(*[st.integers(0, 3)] * dimensions)),
        "mean": each(hundredths(-2, 4)),
        "sd": each(hundredths(0.3, 2) | st.just(0.0)),
        "correlation": draw(correlations(dimensions)),
        "mean_sd": draw(st.sampled_from([0.0, 0.7])),
        "failure_cost": each(hundredths(5, 100)),
        "repair_cost": each(hundredths(0, 8)),
        "noise": each(st.sampled_from([0.0, 0.1, 1.0])),
        "sensors": draw(st.lists(st.integers(0, n - 1), unique=True)),
    }


def field_of(case):
    return vp.GaussianField(
        case["points"], case["mean"], case["sd"], case["correlation"], mean_sd=case["mean_sd"]
    )


def problem_of(case, field=None, **options):
    return vp.SensorProblem(
        field or field_of(case),
        0,
        case["failure_cost"],
        case["repair_cost"],
        noise=case["noise"],
        **options,
    )


def matrix_of(case):
    return reference.covariance(
        case["points"], case["sd"], case["correlation"].to_dict(), case["mean_sd"]
    )


def voi_of(case, matrix, cells):
    sensors = [(cell, case["noise"][cell]) for cell in cells]
    return reference.voi(case["mean"], matrix, sensors, case["failure_cost"], case["repair_cost"])


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-6)


@given(cases())
def test_voi_matches_the_reference_with_a_model_and_with_its_matrix(case):
    matrix = matrix_of(case)
    expected = voi_of(case, matrix, case["sensors"])
    assert problem_of(case).voi(case["sensors"]) == close(expected)
    assert problem_of(case, vp.GaussianField.from_covariance(case["mean"], matrix)).voi(
        case["sensors"]
    ) == close(expected)


@pytest.mark.filterwarnings("ignore:reading")
@given(cases(), st.data())
def test_conditioning_matches_the_reference_on_and_off_the_grid(case, data):
    n, dimensions = len(case["points"]), len(case["points"][0])
    place = st.tuples(*[st.sampled_from([0, 1, 2, 0.3, 2.4])] * dimensions)
    places = data.draw(st.lists(place, min_size=1, max_size=4))
    values = [data.draw(hundredths(-2, 4)) for _ in places]
    nearest = [
        int(np.argmin(np.linalg.norm(np.subtract(case["points"], p), axis=1))) for p in places
    ]
    rows = [*range(n), *nearest]
    joint = matrix_of(
        case | {"points": case["points"] + places, "sd": [case["sd"][i] for i in rows]}
    )
    readings = [(n + i, value, 0.2) for i, value in enumerate(values)]
    mean, matrix = reference.condition([case["mean"][i] for i in rows], joint, readings)

    posterior = (
        field_of(case)
        .condition(places[:1], values[:1], noise=0.2)
        .condition(places[1:], values[1:], noise=0.2)
    )
    assert posterior.mean == pytest.approx(mean[:n], abs=1e-10)
    assert posterior.sd**2 == pytest.approx(np.diag(matrix)[:n], abs=1e-10)
    expected = voi_of(case | {"mean": mean[:n]}, matrix, case["sensors"])
    assert problem_of(case, posterior).voi(case["sensors"]) == close(expected)


@given(cases(), st.data())
def test_exact_search_finds_the_best_of_all_subsets(case, data):
    n, matrix = len(case["points"]), matrix_of(case)
    prices = data.draw(st.lists(hundredths(0, 1), min_size=n, max_size=n))
    count, budget = data.draw(st.integers(0, n)), data.draw(hundredths(0, 2))
    subsets = [s for size in range(n + 1) for s in itertools.combinations(range(n), size)]
    table = [(len(s), sum(prices[i] for i in s), voi_of(case, matrix, s)) for s in subsets]
    problem = problem_of(case, sensor_cost=prices)

    assert problem.plan(count, method="exact").voi == close(
        max(v for size, _, v in table if size == count)
    )
    assert problem.plan(budget=budget, method="exact").voi == close(
        max(v for _, c, v in table if c <= budget + 1e-9)
    )
    assert problem.plan(method="exact").net == close(max(v - c for _, c, v in table))
    target = 0.61 * table[-1][2]
    if target > 1e-3:
        assert problem.plan(target=target, method="exact").cost == close(
            min(c for _, c, v in table if v >= target)
        )


@given(cases())
def test_voi_lies_between_zero_and_evpi_and_never_falls(case):
    problem = problem_of(case)
    value = problem.voi(case["sensors"])
    assert 0 <= value <= problem.evpi * (1 + 1e-14) <= problem.prior_loss * (1 + 1e-13)
    for cell, gain in enumerate(problem.gains(given=case["sensors"])):
        assert gain >= 0
        assert problem.voi([*case["sensors"], cell]) == pytest.approx(value + gain, rel=1e-12)


@given(cases(), st.data())
def test_voi_is_unchanged_by_reordering_the_cells(case, data):
    order = data.draw(st.permutations(range(len(case["points"]))))
    moved = case | {
        key: [case[key][i] for i in order]
        for key in ("points", "mean", "sd", "failure_cost", "repair_cost", "noise")
    }
    sensors = [order.index(cell) for cell in reversed(case["sensors"])]
    assert problem_of(moved).voi(sensors) == close(problem_of(case).voi(case["sensors"]))


@pytest.mark.filterwarnings("ignore:reading")
@given(
    cases(), st.sampled_from([-1.0, -0.4, 0.0, 0.8]), st.sampled_from(["below", "above"]), st.data()
)
def test_a_random_threshold_matches_the_joint_covariance(case, rho, fails, data):
    n, points = len(case["points"]), case["points"]
    own = data.draw(correlations(len(points[0])))
    first = np.array(reference.covariance(points, [1] * n, case["correlation"].to_dict()))
    second = rho**2 * first + (1 - rho**2) * np.array(
        reference.covariance(points, [1] * n, own.to_dict())
    )
    sd = np.r_[case["sd"], np.full(n, 0.9)]
    joint = np.outer(sd, sd) * np.block([[first, rho * first], [rho * first, second]])
    joint[:n, :n] += case["mean_sd"] ** 2
    mix = np.vstack(
        [np.hstack([np.eye(n), -np.eye(n)]) * (1 if fails == "below" else -1), np.eye(2 * n)]
    )
    mean, matrix = reference.condition(
        mix @ np.r_[case["mean"], np.full(n, 0.5)], mix @ joint @ mix.T, [(2 * n, 1.4, 0.3)]
    )

    kinds = {
        "wall": vp.SensorKind(noise=0.2),
        "stress": vp.SensorKind(variable="threshold", noise=0.3),
    }
    problem = vp.SensorProblem(
        field_of(case),
        vp.GaussianField(points, 0.5, 0.9, own),
        case["failure_cost"],
        case["repair_cost"],
        fails=fails,
        kinds=kinds,
        cross_correlation=rho,
    ).observe([(0, "stress")], [1.4])
    chosen = [(cell, ["wall", "stress"][cell % 2]) for cell in case["sensors"]]
    sensors = [(n + cell + n * (cell % 2), kinds[kind].noise) for cell, kind in chosen]
    assert problem.voi(chosen) == close(
        reference.voi(mean[:n], matrix, sensors, case["failure_cost"], case["repair_cost"])
    )
