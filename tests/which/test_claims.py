"""Every proof and every bound, against sums in exact fractions, at the edges of the range."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import pytest
import voiplan as vp
from hypothesis import given
from hypothesis import strategies as st
from reference import system as reference

CHANCES = st.sampled_from([0, 1e-30, 1e-9, 0.01, 0.1, 0.1, 0.3, 0.5, 0.9, 1 - 1e-9, 1])
RATES = st.sampled_from([0, 0, 1e-12, 0.05, 0.5, 0.9, 1])
PRICES = st.sampled_from([0, 1e-9, 0.3, 1, 2, 2, 50, 1e9])
LOSSES = st.sampled_from([-1e6, -3, 0, 0, 1, 20, 100, 1e9])


@st.composite
def cases(draw):
    """Any structure on up to four components, with its loss after any weights on the states."""
    names = list("abcd"[: draw(st.integers(1, 4))])
    states, unit = range(2 ** len(names)), draw(st.sampled_from([1, 1, 1e-60, 1e60]))
    if draw(st.booleans()):
        failed = [draw(st.booleans()) for _ in states]
        structure = vp.truth_table(names, failed)
    else:
        k = draw(st.integers(1, len(names)))
        failed = [len(names) - state.bit_count() < k for state in states]
        structure = vp.k_of_n(k, *names)
    chances = [draw(CHANCES) for _ in names]
    correlation = draw(st.sampled_from([0, 0, 1e-9, 0.5, 1])) * (len(names) > 1)
    if correlation:
        chances[1] = chances[0]
    joint = reference.with_common_cause(
        list(map(Fraction, chances)), [0, 1] if correlation else [0], Fraction(correlation)
    )
    if draw(st.booleans()):
        system = vp.BinarySystem(structure, components=names, joint=list(map(float, joint)))
    else:
        causes = [vp.CommonCause(names[:2], correlation)] if correlation else []
        failure = dict(zip(names, chances, strict=True))
        system = vp.BinarySystem(structure, failure=failure, common_causes=causes)

    if draw(st.integers(0, 3)):
        failure_cost = unit * draw(st.sampled_from([0, 3, 100, 100, 1e12]))
        repairs = {name: unit * draw(PRICES) for name in names}
        decision, size = vp.LocalRepairs(failure_cost, repairs), None
        exact = Fraction(failure_cost), list(map(Fraction, repairs.values()))

        def least(weights):
            return min(reference.repair_losses(failed, weights, *exact))
    else:
        actions = {name: (unit * draw(LOSSES), unit * draw(LOSSES)) for name in "xyz"}
        decision = vp.GlobalActions(actions)
        size = max(abs(loss) for pair in actions.values() for loss in pair)

        def least(weights):
            risk = reference.risk(failed, weights)
            return min(
                Fraction(works) * (sum(weights) - risk) + Fraction(fails) * risk
                for works, fails in actions.values()
            )

    errors = [(Fraction(draw(RATES)), Fraction(draw(RATES))) for _ in names]
    prices = {name: unit * draw(PRICES) / 10 for name in names}
    problem = vp.InspectionProblem(
        system,
        decision,
        false_alarm={name: float(pair[0]) for name, pair in zip(names, errors, strict=True)},
        false_silence={name: float(pair[1]) for name, pair in zip(names, errors, strict=True)},
        inspection_cost=prices,
    )

    def voi(chosen, weights=joint):
        return reference.voi(weights, list(map(names.index, chosen)), errors, least) / sum(weights)

    return SimpleNamespace(
        names=names,
        problem=problem,
        prices=prices,
        joint=joint,
        voi=voi,
        least=least,
        outcomes=lambda name, weights: reference.outcomes(weights, [names.index(name)], errors),
        slack=lambda loss: 3e-9 * (abs(loss) if size is None else size),
    )


def test_the_heuristic_does_not_claim_a_value_that_it_misses():
    system = vp.BinarySystem(vp.parallel("a", "b"), failure=0.1)
    problem = vp.InspectionProblem(system, vp.LocalRepairs(100, {"a": 50, "b": 2}))
    ranking = problem.rank(heuristic=True)
    assert problem.rank().voi["a"] == pytest.approx(0.8)
    assert not ranking.proven
    assert ranking.voi["a"] == ranking.bounds["a"][0] == 0 < 0.8 <= ranking.bounds["a"][1]
    assert "Not proven: only the inspected component's repair" in str(ranking)


@given(cases(), st.booleans(), st.sampled_from([None, None, 0, 1e-4]))
def test_the_bounds_of_a_ranking_hold_and_proven_closes_them(case, heuristic, time_limit):
    ranking = case.problem.rank(heuristic=heuristic, time_limit=time_limit)
    slack = case.slack(ranking.prior_loss)
    assert ranking.prior_loss >= case.least(case.joint) - slack
    assert ("Proven" in str(ranking)) == ranking.proven
    for name in case.names:
        truth, (low, high) = float(case.voi([name])), ranking.bounds[name]
        assert low - slack <= truth <= high + slack
        ceiling = ranking.prior_loss if ranking.regret is None else ranking.regret
        assert 0 <= low <= ranking.voi[name] <= high <= ceiling
        assert not ranking.proven or abs(ranking.voi[name] - truth) <= slack
        assert 0 <= ranking.alarm_probability[name] <= 1
        assert all(0 <= end <= 1 for end in ranking.intervals[name])
        if "No single inspection pays" in str(ranking):
            assert truth <= case.prices[name] + slack


@given(
    cases(),
    st.sampled_from(["auto", "exact", "greedy", "backward", "exchange", "pso"]),
    st.sampled_from(["net", "count", "budget", "both"]),
    st.booleans(),
)
def test_no_set_beats_a_proven_plan(case, method, rule, has_given):
    given = case.names[:1] if has_given and len(case.names) > 1 else []
    others = case.names[len(given) :]
    count = (len(others) + 1) // 2 if rule in ("count", "both") else None
    budget = sorted(case.prices.values())[len(others) // 2] if rule in ("budget", "both") else None
    plan = case.problem.plan(count, budget=budget, given=given, method=method, swarm_iterations=3)
    slack = case.slack(plan.prior_loss)
    assert plan.voi == pytest.approx(float(case.voi(plan.chosen)), abs=4 * slack)
    assert plan.proven or method != "exact"
    for size in range(1 + (count or len(others))) if plan.proven else ():
        for new in itertools.combinations(others, size):
            cost, voi = sum(map(case.prices.get, new)), float(case.voi([*given, *new]))
            if rule == "net":
                assert voi - cost <= plan.net + 4 * slack
            elif budget is None or cost <= budget:
                assert voi <= plan.voi + 4 * slack


@given(cases(), st.sampled_from(["silence", "alarm"]))
def test_a_proven_next_step_is_the_best_as_far_as_it_looks(case, outcome):
    first, *others = case.names
    weights = list(case.outcomes(first, case.joint))[outcome == "alarm"]
    if not sum(weights):
        with pytest.raises(vp.InputError, match="no chance at all"):
            case.problem.next_step({first: outcome})
        return
    step = case.problem.next_step({first: outcome})

    def net(name, weights, left, depth):
        value = float(case.voi([name], weights)) - case.prices[name]
        rest = [other for other in left if other != name]
        for after in filter(sum, case.outcomes(name, weights)) if depth > 1 else ():
            best = max([0, *(net(other, after, rest, 1) for other in rest)])
            value += float(sum(after) / sum(weights)) * best
        return value

    slack = case.slack(step.expected_loss)
    best = max([0, *(net(name, weights, others, step.lookahead) for name in others)])
    if step.proven:
        assert step.expected_loss == pytest.approx(case.least(weights) / sum(weights), abs=slack)
        assert step.net == pytest.approx(best, abs=2 * slack)


@pytest.mark.parametrize("chosen", [["a"], ["a", "b"]])
def test_a_loss_that_hides_a_dip_is_refused_rather_than_valued_past_the_regret(chosen):
    def loss(p):
        return p * (1 - p) - 50 * (abs(p - (0.19 if len(chosen) == 1 else 0.0361)) < 1e-4)

    system = vp.BinarySystem(vp.parallel(*chosen, "c"), failure=0.19)
    problem = vp.InspectionProblem(system, loss)
    with pytest.raises(vp.InputError, match="not concave"):
        problem.voi(chosen)


def test_a_common_cause_keeps_its_digits_where_failure_is_nearly_certain():
    causes = [vp.CommonCause(["a", "b"], 0.5)]
    system = vp.BinarySystem(vp.series("a", "b"), failure=1 - 1e-12, common_causes=causes)
    step = vp.InspectionProblem(system, vp.LocalRepairs(1, 9)).next_step({"a": "silence"})
    assert step.failure_probability == pytest.approx(0.5, rel=1e-9)
