"""Formulas as structures."""

from collections.abc import Mapping

from voiplan._base.walk import Walk
from voiplan._files.xml import Element
from voiplan._system import wiring
from voiplan._system.openpsa.elements import MANY, operands, truth, unsupported
from voiplan._system.openpsa.scope import REFERENCES, Definition, Model, Scope, Values
from voiplan._system.structure import Gate, Member

# For each connective, its fewest and its most arguments.
CONNECTIVES = {
    **dict.fromkeys(("and", "or", "atleast", "xor", "nand", "nor", "cardinality"), (1, MANY)),
    "iff": (2, MANY),
    "imply": (2, 2),
    "not": (1, 1),
}


def every(*members: Member) -> Gate:
    return Gate("atleast", members, len(members))


def either(*members: Member) -> Gate:
    return Gate("atleast", members, 1)


def negated(member: Member) -> Gate:
    return Gate("not", (member,))


def _constant(is_true: bool) -> Gate:
    return every() if is_true else either()


class Logic:
    """`settings` are an event tree's instructions that redefine gates and house events."""

    def __init__(self, model: Model, settings: Mapping[Definition, Element]) -> None:
        self._model, self._settings = model, settings
        self.values = Values(self._definition)

    def _definition(self, definition: Definition) -> Walk[Gate]:
        element = self._settings.get(definition, definition.element)
        if definition.kind == "gate":
            scope = definition.scope if element is definition.element else ()
            held = operands(element, 1, 1)[0]
            member: Member = yield self.formula(held, scope)
            # A gate that only names another must not count as a repeat of it.
            is_alias = held.tag in REFERENCES
            return member if isinstance(member, Gate) and not is_alias else either(member)
        states = operands(element, 0, 1)
        if states and states[0].tag != "constant":
            raise unsupported(states[0], "in a house event")
        return _constant(any(map(truth, states)))

    def formula(self, element: Element, scope: Scope) -> Walk[Member]:
        if element.tag in REFERENCES:
            found = self._model.find(element, scope)
            return found.name if found.kind == "basic-event" else (yield self.values.of(found))
        if element.tag == "constant":
            return _constant(truth(element))
        if element.tag not in CONNECTIVES:
            raise unsupported(element, "in a formula")
        arguments: list[Member] = []
        for child in operands(element, *CONNECTIVES[element.tag]):
            if child.tag == "basic-event" and "type" not in child.attributes:
                arguments.append(self._model.find(child, scope).name)
            else:
                arguments.append((yield self.formula(child, scope)))
        if element.tag in ("iff", "xor") and len(arguments) > 2:
            self._model.remarks.note(
                element.tag,
                element,
                f"<{element.tag}> of more than two is taken pair by pair, as the specification "
                "says (SCRAM refuses it)",
            )
        return _connected(element, tuple(arguments))


def _connected(element: Element, members: tuple[Member, ...]) -> Gate:
    tag = element.tag

    def count(attribute: str, least: int, most: float) -> int:
        written = element[attribute]
        if not (written.isdecimal() and len(written) < 9 and least <= int(written) <= most):
            demand = f"{least} or more" if most == MANY else f"from 0 to the {most} arguments"
            raise element.error(f"{attribute}={written!r} will not do; it must be {demand}")
        return int(written)

    if tag in ("atleast", "cardinality", "xor") and len(set(members)) < len(members):
        raise element.error(
            f"<{tag}> repeats an argument, which could count once or twice; remove the repeat"
        )
    if tag in ("and", "or", "nand", "nor"):
        gate = every(*members) if tag.endswith("and") else either(*members)
        return negated(gate) if tag.startswith("n") else gate
    if tag in ("atleast", "cardinality"):
        gate = Gate("atleast", members, count("min", 0, len(members)))
        most = len(members) if tag == "atleast" else count("max", gate.count, MANY)
        if most >= len(members):
            return gate
        return every(gate, negated(Gate("atleast", members, most + 1)))
    if tag == "imply":
        return either(negated(members[0]), members[1])
    if tag == "iff":
        return Gate("xor", members) if len(members) % 2 else negated(Gate("xor", members))
    return Gate(tag, members)


def requires(structure: Gate, event: str) -> bool:
    """Whether it plainly cannot fail without the event."""
    states: dict[Member, bool | None] = {event: False}
    for gate in wiring.parts(structure)[0]:
        assert isinstance(gate, Gate)
        own = [states.get(member) for member in gate.members]
        failed, unknown = own.count(True), own.count(None)
        if gate.kind == "atleast":
            is_open = failed < gate.count <= failed + unknown
            states[gate] = None if is_open else failed >= gate.count
        else:
            states[gate] = None if unknown else bool(failed % 2) != (gate.kind == "not")
    return states[structure] is False
