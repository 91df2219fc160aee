"""The paths through event trees, and a sequence as a structure."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from voiplan._base.errors import InputError, LimitError
from voiplan._base.walk import Walk, walk
from voiplan._files.xml import Element
from voiplan._system.openpsa.elements import MANY, content, operands, unsupported
from voiplan._system.openpsa.expressions import Calculator
from voiplan._system.openpsa.logic import Logic, either, every, negated
from voiplan._system.openpsa.scope import Definition, Model, Scope
from voiplan._system.openpsa.terms import Term
from voiplan._system.structure import Gate, Member

MOST_STEPS = 200_000
Settings = frozenset[tuple[Definition, Element]]


class Collected(NamedTuple):
    """A formula or an expression on a path."""

    element: Element
    scope: Scope
    settings: Settings
    # For an expression.
    states: Mapping[str, str]


class Path(NamedTuple):
    initiator: Definition | None
    # Those of the functional events of the tree that it is in.
    states: Mapping[str, str]
    collected: tuple[Collected, ...] = ()
    settings: Settings = frozenset()
    # The branches, rules and trees that it is within.
    entered: frozenset[Definition] = frozenset()
    link: Definition | None = None
    # It matters only if the path leads to the top.
    fault: InputError | None = None


def _with(settings: Settings, target: Definition, element: Element) -> Settings:
    return frozenset({**dict(settings), target: element}.items())


class Paths:
    """All the ways from each initiating event, and through each tree that has none."""

    def __init__(self, calculator: Calculator) -> None:
        self._calculator, self._model, self._steps = calculator, calculator.model, 0
        self.to: dict[Definition, list[Path]] = {}
        # What stopped the walk of a tree, which may have led to any sequence.
        self.faults: list[InputError] = []
        self._walked: set[Definition] = set()
        for initiator, tree in _starts(self._model):
            self._start(initiator, tree)
        trees = list(self._model.of_kind("event-tree"))
        links = (
            child for each in self._model.of_kind("sequence") for child in _links(each.element)
        )
        linked = {self._model.peek(link, ()) for link in links}
        for each in sorted(trees, key=linked.__contains__):
            if each not in self._walked:
                self._start(None, each.element)

    def _start(self, initiator: Definition | None, holder: Element) -> None:
        try:
            name = holder["name" if initiator is None else "event-tree"]
            tree = self._model.resolve("event-tree", name, holder, ())
            walk(self._tree(tree, Path(initiator, {})))
        except InputError as error:
            self.faults.append(error)

    def _entering(self, path: Path, found: Definition) -> Path:
        if found in path.entered:
            raise found.element.error(f"the {found.kind} {found.name!r} leads to itself; break it")
        return path._replace(entered=path.entered | {found})

    def _step(self, element: Element, path: Path) -> None:
        self._steps += 1 + (len(path.collected) + len(path.entered) + len(path.states)) // 50
        if self._steps > MOST_STEPS:
            raise LimitError(
                f"{element.place}: the event trees are past the limit of {MOST_STEPS:,} steps on "
                "all their paths; keep only the tree that is needed"
            )

    def _tree(self, tree: Definition, path: Path) -> Walk[None]:
        self._walked.add(tree)
        starts = [child for child in tree.element.children if child.tag == "initial-state"]
        if len(starts) != 1:
            raise tree.element.error(f"the event tree {tree.name!r} needs one <initial-state>")
        path = self._entering(path, tree)._replace(states={}, link=None)
        yield self._branch(starts[0], (*tree.scope, tree.element["name"]), path)

    def _branch(self, holder: Element, scope: Scope, path: Path) -> Walk[None]:
        *instructions, end = operands(holder, 1, MANY)
        self._step(end, path)
        path = yield self._run(instructions, scope, path)
        if path.link:
            raise holder.error("only a sequence may link to an event tree; move the link there")
        if end.tag == "fork":
            for way in operands(end, 1, MANY):
                states = {**path.states, end["functional-event"]: way["state"]}
                yield self._branch(way, scope, path._replace(states=states))
        elif end.tag == "branch":
            branch = self._model.find(end, scope)
            yield self._branch(branch.element, branch.scope, self._entering(path, branch))
        elif end.tag == "sequence":
            sequence = self._model.find(end, scope)
            path = yield self._run(content(sequence.element), sequence.scope, path)
            self.to.setdefault(sequence, []).append(path)
            if path.link:
                yield self._tree(path.link, path)
        else:
            raise unsupported(end, "at the end of a branch")

    def _run(self, instructions: Sequence[Element], scope: Scope, path: Path) -> Walk[Path]:
        for element in instructions:
            self._step(element, path)
            tag = element.tag
            if tag == "block":
                path = yield self._run(content(element), scope, path)
            elif tag == "rule":
                rule = self._model.find(element, scope)
                inner = yield self._run(content(rule.element), (), self._entering(path, rule))
                path = inner._replace(entered=path.entered)
            elif tag == "if":
                test, *ways = operands(element, 2, 3)
                calculator = self._calculator.on_path(initiator_name(path), path.states)
                condition = walk(calculator.term(test, scope))
                if not condition.is_fixed:
                    text = "this condition may vary, but is taken at its mean at the mission's end"
                    self._model.remarks.doubt("condition", element, text)
                path = yield self._run(ways[:1] if condition.value else ways[1:], scope, path)
            elif tag == "event-tree":
                path = path._replace(link=self._model.find(element, scope))
            else:
                try:
                    path = self._plain(element, scope, path)
                except InputError as error:
                    path = path._replace(fault=path.fault or error)
        return path

    def _plain(self, element: Element, scope: Scope, path: Path) -> Path:
        if element.tag in ("collect-formula", "collect-expression"):
            new = Collected(element, scope, path.settings, path.states)
            return path._replace(collected=(*path.collected, new))
        if element.tag not in ("set-house-event", "set-gate"):
            raise unsupported(element, "on the way to this sequence")
        target = self._model.resolve(element.tag[4:], element["name"], element, scope)
        direction = element.attributes.get("direction", "forward").strip()
        if direction not in ("forward", "backward", "both"):
            raise element.error(f"direction={direction!r} is not forward, backward or both")
        if direction != "forward":
            earlier = (
                each._replace(settings=_with(each.settings, target, element))
                for each in path.collected
            )
            path = path._replace(collected=tuple(earlier))
        if direction != "backward":
            path = path._replace(settings=_with(path.settings, target, element))
        return path


def _links(element: Element) -> Iterator[Element]:
    return (child for child in element.children if child.tag == "event-tree")


def _starts(model: Model) -> Iterator[tuple[Definition, Element]]:
    """Each initiating event, with the element that names its tree."""
    for each in model.of_kind("initiating-event"):
        if "event-tree" in each.element.attributes:
            yield each, each.element
    for group in model.of_kind("initiating-event-group"):
        seen: list[Definition] = [group] if "event-tree" in group.element.attributes else []
        for each in seen:
            members = (model.peek(child, ()) for child in each.element.children)
            if each.kind == "initiating-event":
                yield each, group.element
            else:
                seen += [member for member in members if member and member not in seen]


def initiator_name(path: Path) -> str:
    return path.initiator.name if path.initiator else ""


class Linked:
    """A sequence's fault trees, linked along its paths.

    What a path collects as an expression weighs it. Such paths are chosen by lot, through further
    events that exclude each other, so that their probabilities add up.

    Attributes:
        lots: The probability of each of those events. Their names are no file's.
        frequency: What the structure's probability must be multiplied by.
        weights: The expressions that were collected.
    """

    def __init__(self, calculator: Calculator, paths: Sequence[Path]) -> None:
        self._calculator = calculator
        self.logics: dict[Settings, Logic] = {}
        self._formulas: dict[tuple[Element, Settings], Member] = {}
        self.weights: list[Term] = []
        self.lots: dict[str, float] = {}
        self.frequency = 1.0
        plain: dict[tuple[Member, ...], float] = {}
        weighted: dict[tuple[Member, ...], float] = {}
        for path in paths:
            if path.fault:
                raise path.fault
            if not path.collected:
                calculator.model.remarks.doubt(
                    "empty path",
                    min((each.element for each in path.entered), key=lambda element: element.line),
                    "a path to the top collects no formula and no probability, so it is certain",
                )
            formulas = [each for each in path.collected if each.element.tag == "collect-formula"]
            key = tuple(map(self._formula, formulas))
            factors = [self._weight(each, path) for each in path.collected if each not in formulas]
            if factors:
                weighted[key] = weighted.get(key, 0.0) + math.prod(factors)
            else:
                plain[key] = 1.0
        if sum(weighted.values()) > 1 + 1e-12:
            weighted = {key: weighted.get(key, 0) + plain.get(key, 0) for key in weighted | plain}
            plain, self.frequency = {}, sum(weighted.values())
        self.structure = either(*(every(*key) for key in plain), *self._by_lot(weighted))

    def _formula(self, collected: Collected) -> Member:
        element, scope, settings, _ = collected
        if (element, settings) not in self._formulas:
            logic = self.logics.setdefault(settings, Logic(self._calculator.model, dict(settings)))
            formula = logic.formula(operands(element, 1, 1)[0], scope)
            self._formulas[element, settings] = walk(formula)
        return self._formulas[element, settings]

    def _weight(self, collected: Collected, path: Path) -> float:
        calculator = self._calculator.on_path(initiator_name(path), collected.states)
        self.weights.append(calculator.held_by(collected.element, collected.scope))
        return occurrences(self.weights[-1], calculator)

    def _by_lot(self, weighted: Mapping[tuple[Member, ...], float]) -> Iterator[Gate]:
        left, none_yet = self.frequency, every()
        for formulas, weight in weighted.items():
            lot = f"\0{len(self.lots)}"
            self.lots[lot] = min(weight / left, 1.0) if left > 0 else 1.0
            yield every(none_yet, lot, *formulas)
            left, none_yet = left - weight, every(none_yet, negated(lot))


def occurrences(term: Term, calculator: Calculator) -> float:
    """A probability or a number of times as it is, and a rate times the mission."""
    if not 0 <= term.value <= 1e30 or (term.unit and term.unit.power != -1):
        raise term.element.error(f"{term.value:g} is no probability or frequency here; correct it")
    if not term.unit:
        return term.value
    count = term.value * term.unit.factor * calculator.mission_time
    text = f"this rate is taken as {count:.4g} occurrences in the mission"
    calculator.model.remarks.note("occurrences", term.element, text)
    return count
