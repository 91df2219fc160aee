"""A NumPy scalar serves wherever a Python number or flag does, and gives the same answer."""

import inspect
import json

import numpy as np
import pytest
import voiplan as vp
from voiplan._base.answer import plain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# The narrowest types show any arithmetic that is done before an argument is checked.
KINDS = {
    "wide": {int: np.int64, float: np.float64, bool: np.bool_},
    "narrow": {int: lambda n: np.min_scalar_type(n).type(n), float: np.float32, bool: np.bool_},
}


def caller(kinds, back):
    """Calls with every number converted, the defaults too, so that a new argument is covered."""

    def converted(value):
        if type(value) in kinds:
            scalar = kinds[type(value)](value)
            return scalar.item() if back else scalar
        if type(value) is dict:
            return {key: converted(entry) for key, entry in value.items()}
        return type(value)(map(converted, value)) if type(value) in (list, tuple) else value

    def call(function, *arguments, **keywords):
        bound = inspect.signature(function).bind(*arguments, **keywords)
        bound.apply_defaults()
        return function(*converted(bound.args), **converted(bound.kwargs))

    return call


def plans(call, problem, item):
    yield call(problem.voi, [item])
    yield call(problem.plan, 2, given=[item], threads=1, time_limit=600.0)
    yield call(problem.plan, budget=30.5, method="pso", seed=255, swarm_iterations=3)
    yield call(problem.plan, target=0.001)
    yield call(problem.plan, min_gain=0.5)


def where(call):
    yield call(vp.shell_cells, 200, 120.5, 100)
    cells = call(vp.plate_cells, 200, 150.5, 50)
    for model in vp.Exponential, vp.SquaredExponential, vp.Spherical:
        yield call(model, 100, nugget=0.25)
    field = call(vp.GaussianField, cells, 2, 1.5, call(vp.Matern, 100, 1.5), mean_sd=1)
    field = call(field.condition, [[1, 2]], [3], noise=0.5)
    yield call(vp.GaussianField.from_covariance, 1, [[2, 1], [1, 2]]).sd
    problem = call(vp.SensorProblem, field, 0, 200, 10, noise=0.5, sensor_cost=1, min_spacing=5)
    yield from plans(call, problem, 3)
    yield call(problem.gains, given=[1])
    yield call(problem.compare, [0, 1], seed=1, threads=1)
    yield call(problem.observe, [1], [2]).failure_probability
    kinds = {"gauge": call(vp.SensorKind, noise=1, cost=2, allowed=[0, 5])}
    yield call(call(vp.SensorProblem, field, 0, 200, 10, kinds=kinds).voi, [(5, "gauge")])
    points = np.arange(20)
    yield call(vp.fit_field, points, np.sin(points / 2), model="exponential", noise=0.1, nugget=0.0)


def which(call):
    edges = call(vp.network, {"d": (1, 2), "e": (1, 2)}, [1, 2])
    structure = vp.series(call(vp.k_of_n, 2, "a", "b", "c"), edges)
    causes = [call(vp.CommonCause, ["a", "b"], 0.25), call(vp.CorrelatedPair, ["d", "e"], 0.25)]
    system = call(vp.BinarySystem, structure, failure=0.125, common_causes=causes)
    actions = {"run": (0, 200), "stop": (30, 30)}
    for decision in call(vp.LocalRepairs, 200, 10.5), call(vp.GlobalActions, actions):
        problem = call(vp.InspectionProblem, system, decision, inspection_cost={"a": 1})
        yield from plans(call, problem, "a")
        yield call(problem.rank, threads=1, time_limit=600)
        yield call(problem.rank, heuristic=True)
        yield call(problem.next_step, {"a": "alarm"}, threads=1, time_limit=600)


def when(call):
    process = call(vp.GammaProcess, 0.0625, 8)
    life = call(process.life, 100, age=10, level=5)
    yield call(life.cdf, 200), call(life.quantile, 0.5)
    yield call(process.sample_paths, [10, 20], 255, threshold=100, seed=1)
    yield call(vp.fit_failure_times, [90, 120, 100, 160], 10, survivors=[200])
    yield call(vp.fit_gamma_process, [1, 1, 1, 2, 2, 2], [0, 4, 9, 0, 3, 7], [0, 3, 5, 0, 1, 6])
    problem = call(vp.MaintenanceProblem, process, 100, 250, 50, 1, refinement=0.25)
    policy = call(problem.plan, seed=1, threads=1)
    yield policy, call(policy.next_action, [(70, 41)]), call(policy.table, readings=10, ages=20)
    yield call(problem.inspection_value, 90, [(70, 41)])
    yield call(problem.compare, cycles=1000, seed=1, threads=1)


def whether(call):
    state = np.arange(200.0) % 50
    errors = [call(vp.ErrorSource, [-4, 0, 1, 4], correlation=0.25)]
    ensemble = vp.Ensemble(state[:, None, None] * [[1, 2], [3, 1]], errors)
    readings = {("S1", "LC1"): 20, ("S2", "LC1"): float("nan")}
    yield call(ensemble.candidates, readings), call(ensemble.falsify, readings)
    life = call(vp.fatigue_life, 60 - state[:, None], 1e6, errors=errors, seed=1)
    prices = {"sensor_cost": 2, "load_case_cost": 1.5, "fixed_cost": 1, "samples": 250, "seed": 1}
    monitoring = call(vp.MonitoringProblem, ensemble, life, 200, 0.02, reserve=250, **prices)
    yield call(monitoring.prognosis, readings)
    decision = call(vp.DecisionProblem, np.c_[state, 50 - state], ensemble=ensemble, **prices)
    for problem in monitoring, decision:
        yield from plans(call, problem, "LC1")


@pytest.mark.parametrize("kinds", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("calls", [where, which, when, whether])
def test_numpy_scalars_give_what_python_numbers_give(calls, kinds):
    theirs, ours = (plain(list(calls(caller(kinds, back)))) for back in (True, False))
    assert json.dumps(ours, allow_nan=False) == json.dumps(theirs)
