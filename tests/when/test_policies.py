import math

import pytest
import voiplan as vp
from cases import command, rod, strict_json
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import degradation as reference

POLICIES = ("optimal", "voi", "periodic", "age")


@pytest.mark.parametrize(
    ("context", "age", "periodic", "voi", "optimal"),
    [
        ({}, 0.524218, 0.4148, 0.3948, 0.38531),
        ({"costs": (300, 50, 5)}, 0.524218, 0.5194, 0.4584, 0.45535),
        ({"costs": (300, 50, 0.2)}, 0.524218, 0.3670, 0.3716, 0.35204),
        ({"costs": (500, 50, 1)}, 0.582622, 0.4406, None, 0.40880),
        ({"costs": (300, 30, 1)}, 0.349573, 0.2811, None, 0.25721),
        ({"shape_rate": 0.25, "scale": 2}, 0.375648, 0.3492, None, 0.30726),
    ],
)
def test_the_table_of_the_rod(context, age, periodic, voi, optimal):
    problem = rod(**context)
    rates = {name: problem.plan(policy=name).cost_rate for name in POLICIES}
    assert rates["age"] == pytest.approx(age, abs=5e-7)
    assert rates["periodic"] == pytest.approx(periodic, rel=0.005)
    assert voi is None or rates["voi"] == pytest.approx(voi, rel=0.01)
    assert rates["optimal"] == pytest.approx(optimal, rel=0.0005)
    assert rates["optimal"] == min(rates.values())


def test_the_exact_values_of_the_rod():
    problem = rod()
    assert problem.plan("age").next_action().time == pytest.approx(117.28, abs=0.005)
    assert problem.inspection_value([60, 94, 140]) == pytest.approx(
        [0.0459, 0.0679, -0.0110], abs=5e-5
    )
    assert problem.plan(policy="voi").first_action.time == pytest.approx(94, abs=0.5)


def test_the_voi_policy_inspects_where_the_later_index_peaks():
    problem, history = rod(), [(94, 40), (140, 60)]
    time = problem.plan(policy="voi").next_action(history).time
    before, peak, after = problem.inspection_value([time - 1, time, time + 1], history)
    assert max(before, after, 0) < peak


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize(
    ("shape_rate", "power", "noise"), [(0.0625, 1, 0), (0.0625, 1, 5), (3e-4, 2, 0), (0.5, 0.6, 5)]
)
def test_a_plain_simulation_gives_the_cost_rate(name, shape_rate, power, noise):
    process, costs = vp.GammaProcess(shape_rate, 8, power=power, initial=20), (150, 50, 1)
    policy = vp.MaintenanceProblem(process, 120, *costs, noise=noise).plan(policy=name)
    rate, error = reference.cost_rate(3000, policy.next_action, process, 120, costs, noise)
    assert policy.cost_rate == pytest.approx(rate, abs=3.5 * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    "context",
    [
        {},
        {"shape_rate": 1.5e-6, "power": 3, "costs": (300, 50, 0.05)},
        {"shape_rate": 0.5, "power": 0.6},
    ],
)
def test_common_paths_confirm_each_policy_and_none_beats_the_floor(context):
    problem = rod(**context)
    found = problem.compare(cycles=100_000)
    for name in ("optimal", "periodic", "age"):
        policy, simulated = problem.plan(policy=name), found.policies[name]
        assert policy.cost_rate == pytest.approx(
            simulated.cost_rate, abs=4 * simulated.standard_error + 1e-4
        )
        assert (
            policy.failure_probability,
            policy.cycle_length,
            policy.inspections,
        ) == pytest.approx(simulated[1:4], rel=0.03)
    assert (
        0.85 * min(run.cost_rate for run in found.policies.values())
        < found.floor + 0.01
        < found.policies["optimal"].cost_rate + 0.01
    )
    assert context or found.floor == pytest.approx(0.327, abs=5e-4)


@pytest.mark.slow
def test_with_noise_the_optimum_beats_the_papers_policy_with_perfect_readings():
    assert rod().plan().cost_rate < rod(noise=5).plan().cost_rate <= 0.394


FACTORS = st.floats(-6, 6).map(lambda exponent: 10**exponent)
CASES = st.fixed_dictionaries(
    {"scale": st.floats(0.5, 60), "power": st.sampled_from([1, 1, 0.7, 2])}
)
COSTS = st.tuples(st.floats(20, 2000), st.floats(10, 100), st.floats(0.3, 20))


@settings(max_examples=10)
@given(CASES, COSTS, FACTORS, FACTORS, FACTORS, st.sampled_from(POLICIES))
def test_units_do_not_matter(case, costs, hour, micron, dollar, name):
    process = vp.GammaProcess(
        0.1 / hour ** case["power"],
        case["scale"] * micron,
        power=case["power"],
        initial=-3 * micron,
    )
    scaled = vp.MaintenanceProblem(process, 97 * micron, *(cost * dollar for cost in costs)).plan(
        policy=name
    )
    plain = rod(0.1, **case, costs=costs).plan(policy=name)
    assert scaled.cost_rate * hour / dollar == pytest.approx(plain.cost_rate, rel=1e-5)
    assert scaled.first_action.time / hour == pytest.approx(plain.first_action.time, rel=1e-3)


@settings(max_examples=20)
@given(CASES, COSTS, st.integers(0, 2), st.floats(1.01, 3))
def test_the_optimum_never_falls_as_a_cost_rises(case, costs, which, factor):
    dearer = [cost * factor if place == which else cost for place, cost in enumerate(costs)]
    assert rod(**case, costs=dearer).plan().cost_rate >= rod(
        **case, costs=costs
    ).plan().cost_rate * (1 - 1e-6)


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.parametrize("failure_cost", [0, 50, 50.01])
def test_where_replacing_early_never_pays_the_unit_runs_to_failure(name, failure_cost):
    policy = rod(costs=(failure_cost, 50, 1)).plan(policy=name)
    assert (policy.first_action.kind, policy.first_action.time) == ("replace", math.inf)
    assert policy.cost_rate == pytest.approx(failure_cost / 208)
    assert policy.to_dict()["first_action"]["time"] == "inf"


def test_where_inspecting_never_pays_the_optimum_is_age_replacement():
    problem = rod(costs=(300, 50, 40))
    optimal, by_age = problem.plan(), problem.plan(policy="age")
    assert (optimal.cost_rate, optimal.first_action) == (by_age.cost_rate, by_age.first_action)


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize("name", ["optimal", "voi"])
def test_a_policy_that_plans_no_inspection_still_heeds_one(name, noise):
    policy = rod(costs=(300, 50, 40), noise=noise).plan(policy=name)
    worn, fresh = (policy.next_action([history]) for history in [(60, 95), (110, 5)])
    assert (policy.inspections, worn.kind, fresh.kind) == (0, "replace", "replace")
    assert worn.time < 62 < policy.first_action.time < 200 < fresh.time


@pytest.mark.parametrize("name", POLICIES)
def test_a_noisy_reading_far_past_the_threshold_means_replacement_now(name):
    action = rod(noise=3, refinement=0.25).plan(policy=name).next_action([(60, 130)])
    assert (action.kind, action.time) == ("replace", pytest.approx(60, abs=0.5))


@pytest.mark.parametrize("name", POLICIES)
def test_any_history_has_an_action(name):
    policy = rod(costs=(300, 50, 0), min_interval=15).plan(policy=name)
    past = policy.next_action([(30, 10), (33.3, 140)])
    assert (past.kind, past.time) == ("replace", 33.3)
    for history in (
        [(0, 0)],
        [(1, 99.9)],
        [(50, -5)],
        [(5000, 3)],
        [(age, 1) for age in range(600)],
    ):
        action = policy.next_action(history)
        assert action.time >= history[-1][0] + 15 * (action.kind == "inspect")


@pytest.mark.slow
def test_the_filter_weighs_the_whole_history():
    policy = rod(noise=10).plan()
    assert (
        policy.next_action([(95, 75), (100, 50)]).time
        < policy.next_action([(95, 45), (100, 50)]).time
    )
    assert policy.next_action([(100, 1e9)]).kind == "replace"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rod(costs=(300, 50, 0)).plan(), "min_interval"),
        (lambda: rod(costs=(300, -1, 1)), "replacement_cost"),
        (lambda: rod().plan().next_action([(50, 1), (40, 2)]), r"history\[1\].*out of order"),
        (lambda: rod().plan().next_action([50, 1]), "pairs"),
        (lambda: rod().inspection_value(10, [(50, 1)]), "before the last"),
        (lambda: rod().plan(policy="optimum"), "'optimal'"),
        (lambda: vp.MaintenanceProblem(vp.GammaProcess(1, 1, initial=5), 4, 1, 1, 1), "threshold"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(vp.InputError, match=message):
        call()


@pytest.mark.slow
def test_the_example_runs_from_parameters_and_from_records(tmp_path):
    assert command("example", "rod", tmp_path).returncode == 0
    found = strict_json(command("run", tmp_path / "study.toml", "--json").stdout)
    assert found["result"]["cost_rate"] == rod().plan().cost_rate
    assert found["next_action"]["kind"] == "inspect"
    flags = ("--resolution", 0.1, "--unit-variation", "auto", "--json")
    fitted = strict_json(command("fit", "degradation", tmp_path / "records.csv", *flags).stdout)[
        "result"
    ]
    assert fitted == strict_json(command("run", tmp_path / "fitted.toml", "--json").stdout)["fit"]
