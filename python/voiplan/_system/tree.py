"""Inspecting one at a time: the decision tree, and the table that a crew follows."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from voiplan import _core
from voiplan._base.answer import Answer
from voiplan._base.text import Cell, Listing, chance, counted, some
from voiplan._base.units import money
from voiplan._system.basis import Basis, Choice, Result, called, spoken

SILENCE, ALARM = "after silence", "after alarm"
# The steps that are printed, and a count of names that cuts no list short.
MOST_SHOWN, ALL = 25, 2**31


class Node(NamedTuple):
    """A policy from one state of knowledge on. Its chance is from the start of the policy."""

    chance: float
    cost: float
    component: int | None
    # After a silence and an alarm, or empty at a stop.
    after: tuple["Node", ...]
    choice: list[int]
    failure_probability: float

    @classmethod
    def of(cls, tree: _core.Tree) -> "Node":
        made: dict[int, Node] = {}
        for place, node in reversed(list(enumerate(tree.nodes))):
            after = tuple(made[each] for each in node.after if each is not None)
            made[place] = cls(
                node.chance, node.cost, node.component, after, node.choice, node.failure_probability
            )
        return made[0]

    def all(self) -> Iterator["Node"]:
        yield self
        for node in self.after:
            yield from node.all()


class TreeStep(NamedTuple):
    """One inspection of a decision tree. Paths that go on alike share their steps.

    Under `LocalRepairs`, a choice is the components to add to the list of repairs, which are made
    when the inspections have ended. Otherwise it is the action at a stop, and else None.

    Attributes:
        number: From 1, which is where to start.
        component: What to inspect.
        chance: Of getting to this step.
        silence_choice: The choice if the inspection finds nothing.
        silence_step: The number of the step that follows then, or None to stop.
        alarm_choice: The choice after an alarm.
        alarm_step: The step that follows then, or None.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5), inspection_cost=1)
        >>> first = problem.next_step({}).tree[0]
        >>> first.component, first.alarm_choice, first.alarm_step
        ('a', ('a',), 2)
    """

    number: int
    component: str
    chance: float
    silence_choice: Choice
    silence_step: int | None
    alarm_choice: Choice
    alarm_step: int | None


# A choice by its numbers, and the place of the step that follows.
Way = tuple[frozenset[int], int | None]


def steps(
    root: Node, name: Callable[[int], str], choose: Callable[[list[int]], Choice], adds_up: bool
) -> tuple[TreeStep, ...]:
    """If choices are lists that `adds_up`, each repair is listed as soon as it is settled. Steps
    that are then alike become one."""
    places: dict[tuple[int, Way, Way], int] = {}
    chances: dict[int, float] = {}

    def visit(node: Node) -> Way:
        if node.component is None:
            return frozenset(node.choice), None
        alarm, silence = visit(node.after[1]), visit(node.after[0])
        settled = silence[0] & alarm[0] if adds_up and node is not root else frozenset()
        key = node.component, (silence[0] - settled, silence[1]), (alarm[0] - settled, alarm[1])
        place = places.setdefault(key, len(places))
        chances[place] = chances.get(place, 0.0) + node.chance / root.chance
        return settled, place

    def way(choice: frozenset[int], place: int | None) -> tuple[Choice, int | None]:
        made = choose(sorted(choice)) if adds_up or place is None else None
        return made, None if place is None else len(places) - place

    visit(root)
    return tuple(
        TreeStep(len(places) - at, name(component), min(chances[at], 1.0), *way(*a), *way(*b))
        for (component, a, b), at in reversed(places.items())
    )


@dataclass(frozen=True)
class NextStep(Answer):
    """What to do after the inspections so far, with the decision tree from here on.

    Attributes:
        kind: "inspect" or "stop".
        component: The one to inspect next, or None.
        net: What going on is worth, after the inspections' costs; zero for "stop".
        choice: What to do if no more is inspected, as in `Ranking`.
        expected_loss: That of the choice.
        failure_probability: Of the system, given the outcomes so far.
        lookahead: The most further inspections in a row that were weighed.
        proven: No order of inspections costs less, to 1e-9 of the expected loss.
        expected_total: The cost of following the tree: inspections, repairs and failure.
        lower_bound: No order of inspections costs less than this.
        tree: Its steps, the first of which is `component`. Empty for "stop".
        labels: Those of the components that have one.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(100, 5))
        >>> step = problem.next_step({"a": "silence", "b": "alarm"})
        >>> step.kind, step.choice
        ('stop', ('b',))
    """

    kind: str
    component: str | None
    net: float
    choice: Choice
    expected_loss: float
    failure_probability: float
    lookahead: int
    proven: bool
    expected_total: float
    lower_bound: float = field(repr=False)
    tree: tuple[TreeStep, ...] = field(repr=False)
    labels: dict[str, str] = field(repr=False)
    _basis: Basis = field(repr=False, compare=False)
    _is_closed: bool = field(repr=False, compare=False)
    _beats_plan: bool = field(repr=False, compare=False)
    _outcomes: dict[str, str] = field(repr=False, compare=False)
    _results: list[Result] = field(repr=False, compare=False)

    def _headline(self) -> str:
        stop = (
            f"{spoken(self.choice, self.labels, 50)}, "
            f"at an expected loss of {money(self.expected_loss)}"
        )
        if self.component is None:
            return f"Stop inspecting, and {stop}."
        more = len(self.tree) > 1
        return (
            f"Inspect {called(self.component, self.labels)} next, which is worth "
            f"{money(self.net)} after its cost{' and that of the steps that may follow' * more}. "
            f"If you stop, {stop}."
        )

    def _rows(self, most: int) -> list[dict[str, Cell]]:
        rows = []
        for step in self.tree:
            row: dict[str, Cell] = {"step": step.number, "component": step.component}
            if any(each.component in self.labels for each in self.tree):
                row["label"] = self.labels.get(step.component, "")
            labels = {key: text for key, text in self.labels.items() if key != step.component}
            row["chance"] = chance(step.chance)
            row[SILENCE] = self._order(step.silence_choice, step.silence_step, labels, most)
            row[ALARM] = self._order(step.alarm_choice, step.alarm_step, labels, most)
            rows.append(row)
        return rows

    @staticmethod
    def _order(choice: Choice, step: int | None, labels: Mapping[str, str], most: int) -> str:
        then = "stop" if step is None else f"go to step {step}"
        if isinstance(choice, tuple) and choice:
            return f"mark {some((called(name, labels) for name in choice), most)}; {then}"
        return f"stop; {choice}" if isinstance(choice, str) else then

    def _likeliest(self, count: int) -> set[int]:
        """The numbers of so many steps, each of which follows another of them."""
        found: set[int] = set()
        waiting = [(0.0, 1)] * bool(self.tree)
        while waiting and len(found) < count:
            step = self.tree[heapq.heappop(waiting)[1] - 1]
            if step.number not in found:
                found.add(step.number)
                for number in filter(None, (step.silence_step, step.alarm_step)):
                    heapq.heappush(waiting, (-self.tree[number - 1].chance, number))
        return found

    def _listing(self) -> Listing:
        shown = self._likeliest(MOST_SHOWN)
        return Listing.of([row for row in self._rows(4) if row["step"] in shown])

    def _work_list(self) -> Listing:
        return (
            Listing.of(self._rows(ALL)) if self.tree else Listing(["advice"], [[self._headline()]])
        )

    def _notes(self) -> list[str]:
        notes = ["When you stop, repair all that is marked."] * (
            bool(self.tree) and isinstance(self.choice, tuple)
        )
        shown = self._likeliest(MOST_SHOWN)
        if rest := [step.chance for step in self.tree if step.number not in shown]:
            notes.append(
                f"Not shown: {counted(len(rest), 'step')}, the likeliest with a chance of "
                f"{chance(max(rest))}. The work list has them all; or enter the outcomes so far."
            )
        if self._is_closed:
            claim = self._basis.claim("no order of inspections costs less")
            return [*notes, claim, *self._basis.notes]
        bound = f", and no order costs less than {money(self.lower_bound)}"
        notes.append(
            f"Not proven: this looks {counted(self.lookahead, 'inspection')} ahead. In all it "
            f"costs {money(self.expected_total)} on average"
            f"{bound * (abs(self.lower_bound) > 0.01 * abs(self.expected_total))}."
        )
        notes += ["No set that plan() finds to inspect together costs less."] * self._beats_plan
        return [*notes, *self._basis.notes]
