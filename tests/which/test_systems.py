import json
import math
import pickle

import networkx as nx
import numpy as np
import pytest
import system as benchmark
import voiplan as vp
from cases import command, strict_json, substation

PAIR = vp.series("a", "b")


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_grid_with_a_common_cause_matches_its_transfer_matrix(seed):
    """It fails if two neighbours do. No depth-first order of the cells keeps its diagram small."""
    rng, rows, width = np.random.default_rng(seed), 16, 9
    chances = rng.uniform(0.01, 0.1, (rows, width))
    chances[3, 2] = chances[4, 4] = 0.05
    edges = rng.permutation(list(nx.grid_2d_graph(rows, width).edges))
    system = vp.BinarySystem(
        vp.series(*(vp.parallel(*(f"{r} {c}" for r, c in edge)) for edge in edges)),
        failure={f"{r} {c}": chance for (r, c), chance in np.ndenumerate(chances)},
        common_causes=[vp.CommonCause(["3 2", "4 4"], 0.4)],
    )

    states = np.array([state for state in range(2**width) if not state & state >> 1])
    has_failed = (states[:, None] >> np.arange(width)) & 1

    def works(member):
        chances[3, 2] = chances[4, 4] = member
        weights = (states == 0).astype(float)
        for row in chances:
            own = np.where(has_failed, row, 1 - row).prod(axis=1)
            weights = own * (((states[:, None] & states) == 0) @ weights)
        return weights.sum()

    given = 0.4 * 0.95 + 0.05
    expected = 1 - 0.05 / given * works(given) - (1 - 0.05 / given) * works(0)
    assert system.failure_probability == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("correlation", "failure", "loss", "values"),
    [
        (0, 5.5148188e-4, 0.5514819, [0.083102, 0, 0.191382, 0.046237, 0.003171, 0]),
        (0.4, 4.4172684e-3, 1.5373787, [1.013567, 0.070888, 0.226227, 0.054658, 0.003191, 0]),
        (0.9, 9.0744947e-3, 1.6355402, [1.141832, 0.309483, 0.269728, 0.065172, 0.003215, 0]),
    ],
)
def test_the_substation_table(correlation, failure, loss, values):
    system, problem = substation(correlation)
    groups = ["DS1 DS2", "DS3", "CB1 CB2 DB1 DB2", "PT1 PT2", "FB1 FB2", "TB"]
    expected = {
        name: value for names, value in zip(groups, values, strict=True) for name in names.split()
    }
    assert (system.failure_probability, problem.prior_loss) == pytest.approx(
        (failure, loss), rel=1e-7
    )
    assert problem.rank().voi == pytest.approx(expected, abs=5e-7)


def test_the_two_component_example():
    either = vp.series(
        vp.parallel("1", "2", "both"), vp.parallel(vp.series("1", "2"), "one"), "none"
    )
    system = vp.BinarySystem(
        either,
        failure={"1": 0.01, "2": 0.2, "none": 0.005, "one": 0.02 / 0.995, "both": 1 - 0.1 / 0.975},
    )

    def ranking(ratio):
        return vp.InspectionProblem(
            system, vp.GlobalActions({"wait": (0, 1), "fix": (ratio, ratio)})
        ).rank()

    found = ranking(system.failure_probability)
    assert system.failure_probability == pytest.approx(0.0109, abs=5e-5)
    assert [*found.intervals["1"], *found.intervals["2"]] == pytest.approx(
        [0.009, 0.2, 0.0052, 0.03375]
    )
    assert [found.voi[name] / found.regret for name in "12"] == pytest.approx(
        [0.17, 0.42], abs=0.006
    )
    assert [ranking(ratio).voi["1"] > ranking(ratio).voi["2"] for ratio in (0.024, 0.026)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(("side", "expected"), [(5, 0.0244434104946308), (8, 0.0243387355179281)])
def test_grid_networks(side, expected):
    grid = vp.network(nx.grid_2d_graph(side, side), [(0, 0), (side - 1, side - 1)])
    assert vp.BinarySystem(grid, failure=0.1).failure_probability == pytest.approx(
        expected, rel=1e-13
    )


def test_a_graph_gives_its_direction_and_names():
    graph = nx.MultiDiGraph([(1, 2), (1, 2), (2, 3, {"name": "main"})])
    failure = {"1-2-0": 0.1, "1-2-1": 0.2, "main": 0.3, "2": 0.5}
    assert vp.BinarySystem(
        vp.network(graph, [1, 3]), failure=failure
    ).failure_probability == pytest.approx(1 - 0.98 * 0.7 * 0.5)
    assert vp.BinarySystem(vp.network(graph, [3, 1]), failure=failure).failure_probability == 1


def test_a_function_is_a_structure():
    table = vp.truth_table(["a", "b", "c"], lambda down: "a" in down or down >= {"b", "c"})
    assert vp.BinarySystem(
        table, failure={"c": 0.3, "a": 0.1, "b": 0.2}
    ).failure_probability == pytest.approx(0.154)


@pytest.mark.parametrize("correlation", [-0.15, 0, 0.6])
def test_a_pair_has_its_correlation(correlation):
    pair = vp.CorrelatedPair(["a", "b"], correlation)
    system = vp.BinarySystem(
        vp.parallel("a", "b"), failure={"a": 0.1, "b": 0.2}, common_causes=[pair]
    )
    assert system.failure_probability == pytest.approx(0.02 + correlation * 0.12)


def test_a_zero_gives_an_infinite_measure_and_strict_json():
    found = vp.BinarySystem(vp.parallel("a", "b"), failure={"a": 0, "b": 1}).importance()
    assert (found.raw, found.rrw, found.criticality) == (
        {"a": math.inf, "b": 1},
        {"a": 1, "b": 1},
        {"a": 0, "b": 0},
    )
    assert strict_json(json.dumps(found.to_dict()))["raw"]["a"] == "inf"


def test_both_engines_agree_past_one_block_of_states():
    rng, names = np.random.default_rng(2), [f"c{i}" for i in range(21)]
    cuts = vp.series(*(vp.parallel(*rng.choice(names, 3, replace=False)) for _ in range(60)))
    failures, joint = rng.uniform(0.02, 0.3, 21), np.ones(1)
    for p in failures:
        joint = np.concatenate([joint * (1 - p), joint * p])
    decision = vp.LocalRepairs(40, dict(zip(names, rng.uniform(0.5, 2, 21), strict=True)))
    modular, dense = (
        vp.InspectionProblem(vp.BinarySystem(cuts, **dependence), decision, false_alarm=0.05).rank()
        for dependence in (
            {"failure": dict(zip(names, failures, strict=True))},
            {"components": names, "joint": joint},
        )
    )
    assert (modular.proven, dense.proven, modular.after_alarm) == (True, True, dense.after_alarm)
    assert modular.voi == pytest.approx(dense.voi, abs=1e-11)


def test_large_series_parallel_systems_and_votes_are_proven():
    assert benchmark.series_parallel(120).rank().proven
    vote = vp.BinarySystem(vp.k_of_n(50, *map(str, range(60))), failure=0.15)
    ranking = vp.InspectionProblem(vote, vp.LocalRepairs(100, 1)).rank()
    tail = [
        sum(math.comb(n, k) * 0.15**k * 0.85 ** (n - k) for k in range(11, n + 1))
        for n in range(61)
    ]
    assert ranking.proven
    assert ranking.prior_loss == pytest.approx(
        min(60 - n + 100 * risk for n, risk in enumerate(tail))
    )


@pytest.mark.parametrize("seconds", [0, 0.003, 0.03])
def test_a_time_limit_gives_bounds_that_hold(seconds):
    rng, names = np.random.default_rng(0), [f"c{i}" for i in range(27)]
    cuts = vp.series(
        *(vp.parallel(*rng.choice(names, 2, replace=False)) for _ in range(45)), vp.parallel(*names)
    )
    problem = vp.InspectionProblem(vp.BinarySystem(cuts, failure=0.1), vp.LocalRepairs(40, 1))
    exact, hurried = problem.rank(), problem.rank(time_limit=seconds)
    assert exact.proven
    assert seconds or not hurried.proven
    for name, (low, high) in hurried.bounds.items():
        assert low - 1e-9 <= exact.voi[name] <= high + 1e-9


def test_deep_nesting_needs_no_stack():
    structure = "0"
    for level in range(1, 5000):
        structure = (vp.series if level % 2 else vp.parallel)(structure, str(level))
    system = pickle.loads(pickle.dumps(vp.BinarySystem(structure, failure=0.5)))
    assert system.failure_probability == pytest.approx(2 / 3)


def test_the_next_step_follows_the_outcomes():
    names = ["DS1", "DS2", "CB1", "CB2", "DB1", "PT1"]
    _, problem = substation(inspection_cost=0.05, inspectable=names)
    first = problem.next_step({})
    assert (first.kind, first.proven) == ("inspect", True)
    assert first.net > problem.plan().net > 1.013567 - 0.05
    assert problem.next_step({"DS1": "alarm"}).choice == problem.rank().after_alarm["DS1"]
    last = problem.next_step(dict.fromkeys(["DS1", "CB1", "DB1", "PT1"], "silence"))
    assert (last.kind, last.component, last.choice) == ("stop", None, ())


def test_the_next_step_sees_two_inspections_that_pay_only_together():
    system = vp.BinarySystem(vp.parallel("a", "b"), failure=0.2)
    problem = vp.InspectionProblem(
        system, vp.GlobalActions({"wait": (0, 100), "fix": (30, 30)}), inspection_cost=1
    )
    step = problem.next_step({})
    assert problem.rank().voi == {"a": 0, "b": 0}
    assert (step.component, step.lookahead, step.net) == ("a", 2, pytest.approx(0.04 * 70 - 1.2))


def test_a_loss_function_may_have_only_limits_at_its_ends_and_its_errors_come_through():
    system, calls = vp.BinarySystem(PAIR, failure=0.5), []
    entropy = vp.InspectionProblem(system, lambda p: -p * math.log2(p) - (1 - p) * math.log2(1 - p))
    assert entropy.voi(["a", "b"]) == pytest.approx(entropy.prior_loss)
    problem = vp.InspectionProblem(system, lambda p: calls[1] if calls else p)
    calls.append(0)
    with pytest.raises(IndexError):
        problem.rank()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: vp.BinarySystem(vp.series("pump"), failure={"pmup": 0.1}),
            "'pump' is not in failure.*'pmup'",
        ),
        (
            lambda: vp.BinarySystem(PAIR, failure={"a": 0, "b": 0, "bb": 0}),
            "'bb' is not known.*'b'",
        ),
        (
            lambda: vp.BinarySystem(PAIR, failure={"a": 0.1, "b": 1.5}),
            r"failure\['b'\].*from 0 to 1",
        ),
        (lambda: vp.BinarySystem(PAIR, failure={"a": 0.1, "b": math.nan}), r"failure\['b'\]"),
        (lambda: vp.BinarySystem(PAIR, components=["a", "b"], joint=[0.3] * 4), "sums to 1.2"),
        (lambda: vp.BinarySystem(PAIR, components=["a", "b"], joint=[0.5] * 2), "2\\^2 states"),
        (lambda: vp.BinarySystem(PAIR), "either failure"),
        (
            lambda: vp.BinarySystem(
                PAIR, failure={"a": 0.1, "b": 0.2}, common_causes=[vp.CommonCause(["a", "b"], 0.1)]
            ),
            "equal",
        ),
        (
            lambda: vp.BinarySystem(
                PAIR, failure=0.1, common_causes=[vp.CommonCause(["a", "b"], 0.1)] * 2
            ),
            "overlap",
        ),
        (
            lambda: vp.BinarySystem(
                PAIR, failure=0.1, common_causes=[vp.CorrelatedPair(["a", "b"], -0.2)]
            ),
            "from -0.111111 to 1",
        ),
        (lambda: vp.series(["a", "b"]), "unpack"),
        (lambda: vp.k_of_n(3, "a", "b"), "from 1 to 2"),
        (lambda: vp.network({"e": ("A", "B")}, ["A", "b"]), "did you mean 'B'"),
        (lambda: vp.network({"e": ("A", "B", "C")}, ["A", "B"]), "pair of nodes"),
        (lambda: vp.truth_table(["a"], [0, 0.5]), "True or False"),
        (lambda: vp.InspectionProblem(substation()[0], lambda p: p * p), "not concave"),
        (
            lambda: vp.InspectionProblem(substation()[0], vp.LocalRepairs(1, {"TB": 1})),
            "no number for 'DS1'",
        ),
        (lambda: substation()[1].next_step({"DS1": "bad"}), "'alarm'"),
        (
            lambda: substation(1)[1].next_step({"DS1": "alarm", "DS2": "silence"}),
            r"outcomes\['DS2'\].*no chance",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(vp.InputError, match=message):
        call()


@pytest.mark.slow
def test_the_example_gives_the_substation(tmp_path):
    assert command("example", "substation", tmp_path).returncode == 0
    found = strict_json(command("run", tmp_path / "study.toml", "--json").stdout)
    assert found["result"]["voi"] == pytest.approx(substation()[1].rank().voi)
    assert (found["plan"]["proven"], found["next_step"]["component"]) == (True, "CB1")
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace('["DS1", { series', '["line 1", { series'))
    assert "cycle: line 1, supply 1, line 1" in command("run", study).stderr
