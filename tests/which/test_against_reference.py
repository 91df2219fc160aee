import itertools
from types import SimpleNamespace

import pytest
import voiplan as vp
from hypothesis import given
from hypothesis import strategies as st
from reference import system as reference

CHANCES = st.one_of(
    st.integers(1, 600).map(lambda n: n / 1000), st.sampled_from([0, 1, 1e-9, 0.01, 0.2])
)
RATES = st.sampled_from([0, 0, 0.02, 0.1, 0.35])


@st.composite
def structures(draw, names):
    """A structure, and whether it has failed for a set of failed names."""
    kind = draw(st.sampled_from(["vote", "vote", "vote", "table"]))
    if kind == "table":
        table = draw(st.lists(st.booleans(), min_size=2 ** len(names), max_size=2 ** len(names)))
        return vp.truth_table(names, table), lambda down: table[
            sum(1 << names.index(name) for name in down & set(names))
        ]
    cuts = sorted(draw(st.sets(st.integers(1, len(names)), min_size=1)) | {0, len(names)})
    runs = [names[start:end] for start, end in itertools.pairwise(cuts)]
    runs = [[name] for name in names] if len(runs) == 1 else runs
    runs += [[name] for name in draw(st.lists(st.sampled_from(names), max_size=1))]
    parts = [
        draw(
            structures(
                run
                + draw(
                    st.lists(st.sampled_from(names), max_size=1).filter(
                        lambda more, run=run: (
                            not set(more) & set(run) and len(run + more) < len(names)
                        )
                    )
                )
            )
        )
        if len(run) > 1
        else (run[0], lambda down, name=run[0]: name in down)
        for run in runs
    ]
    k = draw(st.integers(1, len(parts)))
    return vp.k_of_n(
        k, *(part for part, _ in parts)
    ), lambda down: sum(not fails(down) for _, fails in parts) < k


@st.composite
def cases(draw, structure=None, most=6):
    count = draw(st.integers(1, most))
    names = list("abcdef"[:count])
    whole, fails = (structure(*names), None) if structure else draw(structures(names))
    failures = draw(st.lists(CHANCES, min_size=count, max_size=count))
    dependence = draw(st.sampled_from(["none", "cause", "joint"]))
    if dependence == "joint":
        weights = draw(
            st.lists(st.integers(0, 30), min_size=2**count, max_size=2**count).filter(any)
        )
        joint = [weight**3 / sum(w**3 for w in weights) for weight in weights]
        system = vp.BinarySystem(whole, components=names, joint=joint)
    else:
        members = sorted(draw(st.sets(st.integers(0, count - 1), min_size=1)))
        correlation = draw(st.sampled_from([0.3, 0.9, 1])) if dependence == "cause" else 0
        failures = [
            failures[members[0]] if correlation and i in members else p
            for i, p in enumerate(failures)
        ]
        joint = (
            reference.with_common_cause(failures, members, correlation)
            if correlation
            else reference.independent(failures)
        )
        causes = [vp.CommonCause([names[i] for i in members], correlation)] if correlation else []
        system = vp.BinarySystem(
            whole, failure=dict(zip(names, failures, strict=True)), common_causes=causes
        )
    errors = [(draw(RATES), draw(RATES)) for _ in names]
    return SimpleNamespace(
        names=names,
        system=system,
        joint=joint,
        failed=fails
        and [
            fails({n for i, n in enumerate(names) if state >> i & 1}) for state in range(2**count)
        ],
        errors=errors,
        rates={
            key: dict(zip(names, rates, strict=True))
            for key, rates in zip(
                ["false_alarm", "false_silence"], zip(*errors, strict=True), strict=True
            )
        },
        failure_cost=draw(st.sampled_from([3, 20, 300, 1e6])),
        prices=[draw(st.sampled_from([0, 0.3, 1, 1, 2.5])) for _ in names],
    )


def local(case, **options):
    decision = vp.LocalRepairs(case.failure_cost, dict(zip(case.names, case.prices, strict=True)))
    problem = vp.InspectionProblem(case.system, decision, **case.rates, **options)
    return problem, lambda weights: reference.repair_losses(
        case.failed, weights, case.failure_cost, case.prices
    )


def bits(case, names):
    return sum(1 << case.names.index(name) for name in names)


@given(cases())
def test_the_local_metric_and_its_repairs_are_those_of_the_direct_sum(case):
    problem, losses = local(case)
    ranking, heuristic, prior = problem.rank(), problem.rank(heuristic=True), losses(case.joint)
    close = {"rel": 1e-9, "abs": 1e-9 * min(prior)}
    assert ranking.proven
    assert [problem.prior_loss, prior[bits(case, ranking.prior_choice)]] == pytest.approx(
        [min(prior)] * 2, **close
    )
    assert list(ranking.voi.values()) == pytest.approx(sorted(ranking.voi.values(), reverse=True))
    for i, name in enumerate(case.names):
        silence, alarm = map(losses, reference.outcomes(case.joint, [i], case.errors))
        assert ranking.voi[name] == pytest.approx(min(prior) - min(silence) - min(alarm), **close)
        assert silence[bits(case, ranking.after_silence[name])] == pytest.approx(
            min(silence), **close
        )
        assert alarm[bits(case, ranking.after_alarm[name])] == pytest.approx(min(alarm), **close)
        kept = bits(case, heuristic.prior_choice)
        contrary = silence if kept >> i & 1 else alarm
        assert heuristic.voi[name] == pytest.approx(
            max(contrary[kept] - contrary[kept ^ 1 << i], 0), **close
        )
        assert 0 <= heuristic.voi[name] <= ranking.voi[name] + close["abs"]


@given(cases(), st.data())
def test_sets_are_worth_the_direct_sum_and_the_best_is_found(case, data):
    problem, losses = local(case)
    count = data.draw(st.integers(1, min(2, len(case.names))))
    values = {
        tuple(case.names[i] for i in chosen): reference.voi(
            case.joint, chosen, case.errors, lambda w: min(losses(w))
        )
        for chosen in itertools.combinations(range(len(case.names)), count)
    }
    close = {"abs": 1e-9 * problem.prior_loss}
    assert {chosen: problem.voi(chosen) for chosen in values} == pytest.approx(values, **close)
    plan = problem.plan(count, method="exact")
    assert plan.voi == problem.voi(plan.chosen) == pytest.approx(max(values.values()), **close)


@given(cases())
def test_the_global_metric_is_that_of_the_direct_sum(case):
    actions = {"wait": (0, 100), "watch": (3, 50), "overhaul": (20, 20)}
    for decision, loss in [
        (vp.GlobalActions(actions), lambda p: min(a + p * (b - a) for a, b in actions.values())),
        (lambda p: p * (1 - p),) * 2,
    ]:

        def least(weights, loss=loss):
            return sum(weights) and sum(weights) * loss(
                reference.risk(case.failed, weights) / sum(weights)
            )

        problem = vp.InspectionProblem(case.system, decision, **case.rates)
        ranking = problem.rank()
        expected = {
            name: reference.voi(case.joint, [i], case.errors, least)
            for i, name in enumerate(case.names)
        }
        assert ranking.voi == pytest.approx(expected, abs=1e-12)
        everything = reference.voi(case.joint, range(len(case.names)), case.errors, least)
        assert problem.voi(case.names) == pytest.approx(everything, abs=1e-11)
        assert everything <= ranking.regret + 1e-11
        assert max(ranking.voi[name] for name in ranking.undominated) == pytest.approx(
            max(expected.values()), abs=1e-9
        )
        for outer, inner in itertools.permutations(case.names, 2):
            (low, high), (start, end) = (
                sorted(ranking.intervals[outer]),
                sorted(ranking.intervals[inner]),
            )
            assert (
                not low <= start <= end <= high or ranking.voi[outer] >= ranking.voi[inner] - 1e-12
            )


@given(cases())
def test_importance_follows_its_definitions(case):
    total, found = reference.risk(case.failed, case.joint), case.system.importance()
    assert case.system.failure_probability == pytest.approx(total, rel=1e-12, abs=0)

    def ratio(above, below, neutral):
        return above / below if below else neutral if above == 0 else above * float("inf")

    for i, name in enumerate(case.names):
        parts = list(reference.outcomes(case.joint, [i], {i: (0, 0)}))
        forced = [
            sum(p for s, p in enumerate(case.joint) if case.failed[s & ~(1 << i) | state << i])
            for state in (0, 1)
        ]
        works, fails = (
            reference.risk(case.failed, part) / sum(part) if sum(part) else forced[state]
            for state, part in enumerate(parts)
        )
        assert [found.birnbaum[name], found.raw[name], found.rrw[name]] == pytest.approx(
            [fails - works, ratio(fails, total, 1), ratio(total, works, 1)]
        )
        if total:
            assert found.criticality[name] == pytest.approx(
                (fails - works) * sum(parts[1]) / total, abs=1e-6
            )
            assert found.fussell_vesely[name] == pytest.approx(
                (total - forced[0]) / total, abs=1e-6
            )


@pytest.mark.parametrize(("structure", "favourite"), [(vp.series, max), (vp.parallel, min)])
@given(data=st.data())
def test_a_series_ranks_its_weakest_first_and_a_parallel_its_strongest(structure, favourite, data):
    case = data.draw(cases(structure))
    rates = {"false_alarm": data.draw(RATES), "false_silence": data.draw(RATES)}
    ranking = vp.InspectionProblem(case.system, lambda p: min(p, 0.2 * (1 - p)), **rates).rank()
    first = favourite(case.names, key=ranking.alarm_probability.get)
    assert ranking.voi[first] == pytest.approx(max(ranking.voi.values()), abs=1e-12)


@given(st.data(), st.booleans(), st.booleans())
def test_a_network_fails_when_a_search_misses_a_terminal(data, directed, as_joint):
    nodes = st.sampled_from("ABCDEF")
    edges = {
        f"e{i}": ends
        for i, ends in enumerate(
            [("A", "B"), *data.draw(st.lists(st.tuples(nodes, nodes), max_size=8))]
        )
    }
    present = st.sampled_from(sorted({node for ends in edges.values() for node in ends}))
    terminals = data.draw(st.lists(present, min_size=2, max_size=4, unique=True))
    failure = {
        name: data.draw(CHANCES)
        for name in [*edges, *sorted(data.draw(st.sets(present, max_size=3)))]
    }
    joint = reference.independent(list(failure.values()))
    downs = (
        {name for i, name in enumerate(failure) if state >> i & 1} for state in range(len(joint))
    )
    failed = [not reference.connects(edges, terminals, directed, down) for down in downs]
    dependence = {"components": list(failure), "joint": joint} if as_joint else {"failure": failure}
    system = vp.BinarySystem(vp.network(edges, terminals, directed=directed), **dependence)
    assert system.failure_probability == pytest.approx(
        reference.risk(failed, joint), rel=1e-12, abs=0
    )


def followed(step, case, inspection_costs, losses):
    """What a crew pays on average if it does as the table says."""

    def go(weights, number, marked):
        if number is None:
            return losses(weights)[marked]
        row = step.tree[number - 1]
        i = case.names.index(row.component)
        ways = [(row.silence_choice, row.silence_step), (row.alarm_choice, row.alarm_step)]
        parts = reference.outcomes(weights, [i], case.errors)
        return inspection_costs[i] * sum(weights) + sum(
            go(part, following, marked | bits(case, choice))
            for part, (choice, following) in zip(parts, ways, strict=True)
        )

    return go(case.joint, 1, 0) if step.tree else go(case.joint, None, bits(case, step.choice))


@given(cases(most=4), st.data())
def test_the_best_order_is_that_of_a_plain_recursion_and_its_table_costs_that(case, data):
    prices = [data.draw(st.sampled_from([0, 0.001, 0.02, 0.02, 0.4])) for _ in case.names]
    problem, losses = local(case, inspection_cost=dict(zip(case.names, prices, strict=True)))
    step = problem.next_step({})
    best = reference.best_policy(
        case.joint, range(len(prices)), case.errors, prices, lambda w: min(losses(w))
    )
    close = {"abs": 2e-9 * problem.prior_loss}
    assert step.proven
    assert step.expected_total == pytest.approx(best, **close)
    assert followed(step, case, prices, losses) == pytest.approx(best, **close)
    assert step.net >= problem.plan().net - close["abs"]
    if step.tree:
        assert problem._cost_of(step) == pytest.approx(best, abs=1e-7 * problem.prior_loss)


@given(cases(most=5), st.data())
def test_items_and_what_cannot_be_repaired_are_worth_the_direct_sum(case, data):
    owners = [data.draw(st.sampled_from(["X", "X", "Y", name])) for name in case.names]
    masks = {own: sum(1 << i for i, o in enumerate(owners) if o == own) for own in owners}
    items = {
        own: [name for name in case.names if masks[own] & bits(case, [name])]
        for own in masks
        if own.isupper()
    }
    repairable, inspectable = (
        [own for own in masks if data.draw(st.integers(0, 3))] for _ in range(2)
    )
    prices = dict(zip(masks, case.prices, strict=False))
    errors = dict(zip(masks, case.errors, strict=False))
    problem = vp.InspectionProblem(
        case.system.with_items(items),
        vp.LocalRepairs(case.failure_cost, prices, repairable=repairable),
        false_alarm={own: pair[0] for own, pair in errors.items()},
        false_silence={own: pair[1] for own, pair in errors.items()},
        inspection_cost=0.01,
        inspectable=inspectable,
    )
    choices = [
        (sum(map(masks.get, chosen)), sum(map(prices.get, chosen)))
        for size in range(len(repairable) + 1)
        for chosen in itertools.combinations(repairable, size)
    ]

    def least(weights):
        return min(
            case.failure_cost * reference.risk(case.failed, weights, mask) + bill * sum(weights)
            for mask, bill in choices
        )

    def split(weights, own):
        false_alarm, false_silence = errors[own]
        alarms = [1 - false_silence if s & masks[own] else false_alarm for s in range(len(weights))]
        return [[w * abs(a - k) for w, a in zip(weights, alarms, strict=True)] for k in (1, 0)]

    def best(weights, left):
        go_on = (
            0.01 * sum(weights) + sum(best(part, left - {own}) for part in split(weights, own))
            for own in left
        )
        return min([least(weights), *go_on])

    ranking, prior = problem.rank(), least(case.joint)
    close = {"abs": 2e-9 * prior, "rel": 0}
    assert ranking.proven
    assert set(ranking.prior_choice) <= set(repairable)
    assert ranking.prior_loss == pytest.approx(prior, **close)
    assert ranking.voi == pytest.approx(
        {own: prior - sum(map(least, split(case.joint, own))) for own in inspectable}, **close
    )
    if len(inspectable) <= 3:
        assert problem.next_step({}).expected_total == pytest.approx(
            best(case.joint, set(inspectable)), **close
        )


@given(cases())
def test_fussell_vesely_by_cut_sets_follows_its_definition(case):
    masks = [1 << i for i in range(len(case.names))]
    expected = reference.cut_set_shares(case.failed, case.joint, masks)
    found = case.system.importance().cut_set_fussell_vesely
    assert list(found.values()) == pytest.approx(expected, abs=1e-9)
