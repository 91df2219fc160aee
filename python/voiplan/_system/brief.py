"""The first screen of a report, and the work list.

A study may hold three answers. The advice is the next step once outcomes have been entered; or
else the set of [plan], the decision tree, or the best single inspection, whichever is there first.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from voiplan._base.brief import Brief, Fact, Work, price
from voiplan._base.question import Outcome
from voiplan._base.text import Cell, Listing, chance, counted
from voiplan._base.units import money, titled
from voiplan._system.answers import InspectionPlan, Ranking
from voiplan._system.basis import Choice, Result, called, spoken
from voiplan._system.problem import InspectionProblem
from voiplan._system.tree import ALARM, ALL, SILENCE, NextStep

# For a set of more, the crew enters the outcomes and the study is run again.
MOST_SPELLED_OUT = 3
WORDS = "Enter alarm if a component is found to have failed, and silence if nothing is found."
READ_BACK = (
    'To go on from the outcomes, put outcomes = "{file}" above the study\'s first section, in '
    "place of any [outcomes]. With earlier ones, give a list of all the files."
)


class Advice(NamedTuple):
    problem: InspectionProblem
    # To be inspected together, unless there is a `step`.
    names: Sequence[str]
    net: float
    cost: float
    # With no further inspection, and at each end of those that are advised.
    stop: Result
    ends: Sequence[Result]
    step: NextStep | None = None


def advice(outcome: Outcome) -> Advice:
    problem, answers = outcome.problem, outcome.answers()
    ranking, plan, step = outcome.result, answers.get("plan"), answers.get("next_step")
    assert isinstance(ranking, Ranking)
    if isinstance(step, NextStep) and (step._outcomes or plan is None):
        cost = sum(each.chance * problem._price(each.component) for each in step.tree)
        stop = Result(1.0, step.choice, step.expected_loss, step.failure_probability)
        names = [step.component] if step.component else []
        return Advice(problem, names, step.net, cost, stop, step._results, step)
    stop = Result(1.0, ranking.prior_choice, ranking.prior_loss, ranking.failure_probability)
    if isinstance(plan, InspectionPlan) and plan.chosen:
        return Advice(
            problem, plan.chosen, plan.net, plan.cost, stop, problem._results(plan.chosen)
        )
    best = None if plan else ranking._best()
    if best is None:
        return Advice(problem, [], 0.0, 0.0, stop, [stop])
    cost = problem._price(best)
    return Advice(problem, [best], ranking.net[best], cost, stop, ranking._results[best])


def _order(choice: Choice, labels: dict[str, str], most: int) -> str:
    return f'choose "{choice}"' if isinstance(choice, str) else spoken(choice, labels, most)


def _action(of: Advice) -> str:
    labels = of.problem._system.labels
    if not of.names:
        more = " more" * bool(of.step and of.step._outcomes)
        return f"Inspect nothing{more}, and {_order(of.stop.choice, labels, 4)}."
    if of.step:
        rest = "go on as" if len(of.step.tree) > 1 else "act as"
        return f"Inspect {called(of.names[0], labels)} next, and {rest} the work list says."
    if len(of.names) == 1:
        others = {name: text for name, text in labels.items() if name != of.names[0]}
        silence, alarm = (_order(end.choice, others, 3) for end in of.ends)
        ways = f" If nothing is found, {silence}; if it has failed, {alarm}."
        return f"Inspect {called(of.names[0], labels)}.{ways * all(e.chance for e in of.ends)}"
    return f"Inspect the {len(of.names):,} components of the work list, and then decide."


def brief(of: Advice) -> Brief:
    problem, is_tree = of.problem, bool(of.step and len(of.step.tree) > 1)
    bought = "the inspection" + "s" * (is_tree or len(of.names) > 1)
    cost = price(of.cost, bought if of.names else None)
    if is_tree and of.cost:
        cost = Fact(
            cost.figure, "The price of the inspections on average, as most paths end early."
        )
    after, before = sum(end.chance * problem._risk(end) for end in of.ends), problem._risk(of.stop)
    demand = " on one demand" * (problem._system.frequency != 1)
    if isinstance(of.stop.choice, tuple):
        meaning = f"The chance that the system fails{demand}, after the repairs that are advised."
        other = before if of.names else of.stop.failure_probability
        without = "no inspection" if of.names else "no repair"
        meaning += f" It is {chance(other)} with {without}." * (chance(other) != chance(after))
    else:
        meaning = f"The chance that the system has failed{demand}, which the action is to meet."
    saving = (
        f"On average, after that cost, against deciding with no {'further ' * bool(of.step)}"
        f"inspection, which has an expected loss of {money(of.stop.loss)}."
    )
    unpaid = f"No inspection was found to pay. The expected loss is {money(of.stop.loss)}."
    return Brief(
        _action(of),
        cost,
        Fact(money(of.net), saving) if of.names else Fact("Nothing", unpaid),
        Fact(chance(min(after, 1.0)), meaning),
    )


def work(of: Advice) -> Work:
    problem, labels = of.problem, of.problem._system.labels
    cost: str = titled("cost", "money")
    rows: list[dict[str, Cell]]

    def named(names: Sequence[str]) -> list[dict[str, Cell]]:
        has_labels = any(name in labels for name in names)
        return [
            {"component": name, **({"label": labels.get(name, "")} if has_labels else {})}
            for name in names
        ]

    if not of.names:
        repairs = of.stop.choice if isinstance(of.stop.choice, tuple) else ()
        rows = [
            row | {"work": "repair", cost: problem._bill([name])}
            for name, row in zip(repairs, named(repairs), strict=True)
        ]
        return Work(Listing.of(rows), instructions=[_action(of)])
    if of.step:
        rows = [
            row | {cost: problem._price(each.component)}
            for each, row in zip(of.step.tree, of.step._rows(ALL), strict=True)
        ]
        instructions = ["Start at step 1, and take only the steps that you are sent to."]
        instructions += ["When you stop, repair all that is marked."] * isinstance(
            of.stop.choice, tuple
        )
    else:
        rows = [
            row | {cost: problem._price(name)}
            for name, row in zip(of.names, named(of.names), strict=True)
        ]
        instructions = _decisions(of, labels)
        if len(rows) == 1:
            orders = (_order(end.choice, labels, ALL) if end.chance else "" for end in of.ends)
            rows[0] |= dict(zip((SILENCE, ALARM), orders, strict=True))
    return Work(
        Listing.of(rows), ["outcome"], ["alarm", "silence"], [WORDS, *instructions], READ_BACK
    )


def _decisions(of: Advice, labels: dict[str, str]) -> list[str]:
    """What to do after each outcome of a set."""
    if len(of.names) == 1:
        return []
    lines = []
    outcomes = itertools.product((False, True), repeat=len(of.names))
    for alarms, end in zip(outcomes, of.ends, strict=True):
        if end.chance and (len(of.names) <= MOST_SPELLED_OUT or not any(alarms)):
            failed = list(itertools.compress(of.names, alarms))
            only = "only " * (len(failed) < len(of.names))
            when = f"{counted(len(failed), 'alarm')}, {only}on {' and '.join(failed)}"
            order = _order(end.choice, labels, ALL)
            lines.append(f"After {when if failed else 'no alarm'}: {order}.")
    rest = "After any alarm, enter the outcomes and run the study again for what to do."
    return lines + [rest] * (len(of.names) > MOST_SPELLED_OUT)
