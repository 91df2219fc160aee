"""From a model's files to a system."""

import os
from collections.abc import Iterable

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._base.walk import Walk, walk
from voiplan._files.xml import Element, read_xml
from voiplan._system import wiring
from voiplan._system.openpsa.expressions import MANY, Calculator, truth
from voiplan._system.openpsa.groups import probability, read_group
from voiplan._system.openpsa.scope import Definition, Model, content, operands, unsupported
from voiplan._system.structure import Gate, Member
from voiplan._system.system import BinarySystem

Source = str | os.PathLike[str]
REFERENCES = ("gate", "basic-event", "house-event", "event")
# For each connective, its fewest and its most arguments.
CONNECTIVES = {
    **dict.fromkeys(("and", "or", "atleast", "xor", "nand", "nor", "cardinality"), (1, MANY)),
    **dict.fromkeys(("iff", "imply"), (2, 2)),
    "not": (1, 1),
}


@keeps_caveats
def read_openpsa(
    path: Source | Iterable[Source], *, top: str | None = None, mission_time: float = 8760.0
) -> BinarySystem:
    """Read a fault tree in the Open-PSA Model Exchange Format. Its basic events are the components.

    What is not supported is refused by name and line.

    Args:
        path: An XML file, or several that make one model.
        top: The gate that is the system's failure. By default, the only gate that no other uses.
        mission_time: The value of ``system-mission-time``, in the unit of the rates.

    Returns:
        The system of the events under `top`, with their common-cause groups.

    Raises:
        InputError: A file cannot be read, or holds what is wrong or not supported.
        LimitError: A file or a common-cause group is past the limit of its size.

    Example:
        >>> import voiplan as vp
        >>> import pathlib, tempfile
        >>> model = '''<opsa-mef><define-fault-tree name="tree">
        ...   <define-gate name="top"><basic-event name="pump"/></define-gate>
        ...   <define-basic-event name="pump"><float value="0.25"/></define-basic-event>
        ... </define-fault-tree></opsa-mef>'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = (path := pathlib.Path(folder, "tree.xml")).write_text(model)
        ...     vp.read_openpsa(path).failure_probability
        0.25
    """
    sources = [path] if isinstance(path, str | os.PathLike) else checks.listed("path", path)
    paths = [checks.path("path", source) for source in sources]
    model = Model([read_xml(file) for file in paths])
    calculator = Calculator(model, checks.number("mission_time", mission_time, checks.NON_NEGATIVE))
    logic = Logic(model)
    gates = {gate.name: gate for gate in model.of_kind("gate")}
    for definition in [*gates.values(), *model.of_kind("house-event")]:
        walk(model.once(definition, logic.definition))
    for parameter in model.of_kind("parameter"):
        walk(model.once(parameter, calculator.definition))
    unused = [name for name, gate in gates.items() if gate not in logic.used]
    if top is None and len(unused) != 1:
        fault = (
            f"the gates {some(map(repr, unused))} are used by no other; name one as top"
            if unused
            else "there is no gate; add one"
        )
        raise InputError(f"{some(paths) or 'path'}: {fault}")
    structure = checks.lookup("top", unused[0] if top is None else top, gates).value

    events = {event.name: event for event in model.of_kind("basic-event")}
    given = {
        name: probability(calculator, event.element, event)
        for name, event in events.items()
        if not event.group and content(event.element)
    }
    members: dict[Definition | None, list[str]] = {}
    for name, event in events.items():
        members.setdefault(event.group, []).append(name)
    needed, causes = set(wiring.parts(structure)[1]), []
    for group in model.of_kind("CCF-group"):
        failure, cause = read_group(calculator, group, members.get(group, []))
        if needed.intersection(cause.components):
            needed.update(cause.components)
            given.update(dict.fromkeys(cause.components, failure))
            causes.append(cause)
    for name, event in events.items():
        if name in needed and name not in given:
            raise event.element.error(
                f'{name!r} has no probability; give it one, such as <float value="0.01"/>'
            )
    return BinarySystem(
        structure,
        failure={name: given[name] for name in events if name in needed},
        common_causes=causes,
    )


def _constant(is_true: bool) -> Gate:
    return Gate("atleast", (), int(not is_true))


def _negated(member: Member) -> Gate:
    return Gate("not", (member,))


class Logic:
    """Turns formulas into structures, and notes which definitions they use."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.used: set[Definition] = set()

    def definition(self, definition: Definition) -> Walk[Gate]:
        if definition.kind == "gate":
            return Gate(
                "atleast",
                ((yield self.formula(operands(definition.element, 1, 1)[0], definition.scope)),),
                1,
            )
        states = operands(definition.element, 0, 1)
        if states and states[0].tag != "constant":
            raise unsupported(states[0], "in a house event")
        return _constant(any(map(truth, states)))

    def formula(self, element: Element, scope: tuple[str, ...]) -> Walk[Member]:
        if element.tag in REFERENCES:
            found = self.model.find(element, scope)
            self.used.add(found)
            return (
                found.name
                if found.kind == "basic-event"
                else (yield self.model.once(found, self.definition))
            )
        if element.tag == "constant":
            return _constant(truth(element))
        if element.tag not in CONNECTIVES:
            raise unsupported(element, "in a formula")
        arguments = []
        for child in operands(element, *CONNECTIVES[element.tag]):
            arguments.append((yield self.formula(child, scope)))
        return _connected(element, tuple(arguments))


def _connected(element: Element, members: tuple[Member, ...]) -> Gate:
    tag = element.tag

    def at_least(attribute: str, more: int = 0) -> Gate:
        written = element[attribute]
        if not (written.isdecimal() and len(written) < 9 and int(written) <= len(members)):
            raise element.error(
                f"{attribute}={written!r} will not do; "
                f"it must be from 0 to the {len(members)} arguments"
            )
        return Gate("atleast", members, int(written) + more)

    if tag in ("atleast", "cardinality", "xor") and len(set(members)) < len(members):
        raise element.error(
            f"<{tag}> repeats an argument, which could count once or twice; remove the repeat"
        )
    if tag in ("and", "or", "nand", "nor"):
        gate = Gate("atleast", members, len(members) if tag.endswith("and") else 1)
        return _negated(gate) if tag.startswith("n") else gate
    if tag == "atleast":
        return at_least("min")
    if tag == "cardinality":
        return Gate("atleast", (at_least("min"), _negated(at_least("max", 1))), 2)
    if tag == "imply":
        return Gate("atleast", (_negated(members[0]), members[1]), 1)
    return _negated(Gate("xor", members)) if tag == "iff" else Gate(tag, members)
