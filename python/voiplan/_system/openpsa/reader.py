"""From a model's files to a system."""

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some
from voiplan._base.walk import walk
from voiplan._files import account
from voiplan._system import wiring
from voiplan._system.basis import Basis
from voiplan._system.causes import Parametric
from voiplan._system.openpsa.cases import Cases
from voiplan._system.openpsa.elements import Files, content, within
from voiplan._system.openpsa.expressions import Calculator
from voiplan._system.openpsa.groups import Source, read_group
from voiplan._system.openpsa.logic import Logic, either, every, requires
from voiplan._system.openpsa.scope import REFERENCES, Definition, Model
from voiplan._system.openpsa.sequences import Linked, occurrences
from voiplan._system.openpsa.terms import Term
from voiplan._system.openpsa.tops import Top, Tops
from voiplan._system.structure import Gate, Member
from voiplan._system.system import BinarySystem

File = str | os.PathLike[str]


@keeps_caveats
def read_openpsa(
    path: File | Iterable[File],
    *,
    top: str | Iterable[str] | None = None,
    mission_time: float = 8760.0,
    average: bool = False,
    shared_parameters: bool = False,
) -> BinarySystem:
    """Read a model in the Open-PSA Model Exchange Format. Its basic events are the components.

    What `top` does not need is passed over, as the system's `notes` say. What it needs and is not
    supported is refused by name and line.

    Args:
        path: An XML file, or several that make one model.
        top: The gate or the event tree's sequence that is the system's failure, or a list of them
            of which any is. By default the only gate that no other uses; where there are more,
            the error lists the choices.
        mission_time: The value of ``system-mission-time``. It is in hours where parameters have
            units, and otherwise in the unit of the rates.
        average: Take the system at an instant drawn evenly from the mission, and not at its end.
            Its failure probability is then its average unavailability.
        shared_parameters: Integrate over uncertain parameters, in place of taking their means.
            Events that share one are then dependent.

    Returns:
        The system of the events under `top`, with their labels and common-cause groups.

    Raises:
        InputError: A file cannot be read, or what `top` needs is wrong or not supported.
        LimitError: A file, a common-cause group or a quadrature is past the limit of its size.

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
    files = [path] if isinstance(path, str | os.PathLike) else checks.listed("path", path)
    names = [str(checks.path("path", file)) for file in files]
    return read_model(names, Path, Options(top, mission_time, average, shared_parameters))


class Options(NamedTuple):
    """The arguments of `read_openpsa`."""

    top: str | Iterable[str] | None = None
    mission_time: float = 8760.0
    average: bool = False
    shared_parameters: bool = False


class Account(NamedTuple):
    """What a run says of the model that it has read."""

    notes: tuple[str, ...]

    def _check_options(self) -> None:
        pass


def open_model(names: Sequence[str], locate: Callable[[str], Path], mission_time: float) -> Tops:
    files = Files(locate)
    model = Model([element for name in names for element in files.elements(name)])
    time = checks.number("mission_time", mission_time, checks.NON_NEGATIVE)
    return Tops(Calculator(model, time), some(map(locate, names)) or "path")


@contextmanager
def _without_collection() -> Iterator[None]:
    """Searching a model's many elements for garbage would take a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@keeps_caveats
@_without_collection()
def read_model(
    names: Sequence[str], locate: Callable[[str], Path], options: Options
) -> BinarySystem:
    """`locate` gives the path of a file that is named here or included."""
    tops = open_model(names, locate, options.mission_time)
    top = tops.only() if options.top is None else options.top
    chosen = checks.names("top", [top] if isinstance(top, str) else top)
    reading = Reading(tops.calculator, [tops.named(name) for name in chosen])
    sources = reading.sources()
    order = {event.name: event for event in reading.model.of_kind("basic-event")}
    given = {name: source.terms[0].value for source in sources for name in source.members}
    failure = {name: given[name] for name in [*order, *given] if name in given}
    groups = [source for source in sources if source.model]
    system = BinarySystem(
        reading.structure,
        failure=failure,
        common_causes=[
            Parametric(members, str(model), [term.value for term in terms[1:]])
            for members, terms, model in groups
        ],
        labels={name: order[name].label for name in failure if name in order},
    )
    cases = Cases(
        sources,
        tops.calculator.mission_time,
        checks.instance("average", options.average, bool, "True or False"),
        checks.instance("shared_parameters", options.shared_parameters, bool, "True or False"),
    )
    found = cases.cases({name: number for number, name in enumerate(failure)})
    basis = reading.with_weights(cases.basis(), options.average)
    notes = (*reading.notes(tops.files, chosen, failure), *reading.model.remarks.say())
    notes += tuple(f"{tops.files}: {note[0].lower()}{note[1:-1]}" for note in basis.notes)
    account.enter(Account(notes))
    return system._as_read(found, reading.hidden, reading.frequency, basis, notes)


class Reading:
    """What some tops need of a model.

    Attributes:
        structure: It has failed when any of them has.
        hidden: The events that are no components: initiators, and the lots of an event tree.
        frequency: What the structure's probability must be multiplied by.
    """

    def __init__(self, calculator: Calculator, tops: list[Top]) -> None:
        self.model, self._logic = calculator.model, Logic(calculator.model, {})
        self._paths = [path for top in tops if isinstance(top, list) for path in top]
        initiators = {path.initiator for path in self._paths}
        self._initiator = next(iter(initiators), None)
        self._calculator = calculator.on_path(
            self._initiator.name if self._initiator else None, None
        )
        self._linked = Linked(calculator, self._paths)
        gates = [walk(self._logic.values.of(top)) for top in tops if isinstance(top, Definition)]
        if len(initiators) > 1 or (gates and self._paths):
            raise InputError("top: name only gates, or only sequences of one initiating event")
        self.frequency, self._weights = self._linked.frequency, self._linked.weights
        self._fixed = dict(self._linked.lots)
        self.hidden = set(self._fixed)
        self.structure: Gate = either(*gates)
        if self._paths:
            self.structure = every(self._linked.structure, *self._initiation())
        self._needed = dict.fromkeys(wiring.parts(self.structure)[1])
        if not self._needed:
            self.structure = every(self.structure, self._certain(1.0, "\0"))

    def _certain(self, count: float, name: str) -> str:
        """A hidden event that happens so many times. Past once, it is a frequency."""
        self._fixed[name], self.frequency = min(count, 1.0), self.frequency * max(count, 1.0)
        self.hidden.add(name)
        return name

    def _initiation(self) -> list[Member]:
        """What the initiating event adds to its sequences."""
        initiator = self._initiator
        if not initiator:
            return []
        held = [each for each in content(initiator.element) if "consequence" not in each.tag]
        if not held:
            if not self._weights:
                self.model.remarks.note(
                    "initiator",
                    initiator.element,
                    f"{initiator.name!r} has no frequency, so probabilities are those after it has "
                    "happened; multiply the cost of a failure by how often it does",
                )
            return []
        if held[0].tag not in REFERENCES:
            self._weights.append(self._calculator.held_by(initiator.element, ()))
            return [self._certain(occurrences(self._weights[-1], self._calculator), "\0")]
        member = walk(self._logic.formula(held[0], ()))
        self.hidden.update([member] if isinstance(member, str) else [])
        return [member]

    def sources(self) -> list[Source]:
        found = []
        members: dict[Definition | None, list[str]] = {}
        for event in self.model.of_kind("basic-event"):
            members.setdefault(event.group, []).append(event.name)
            if event.name in self._needed and not event.group:
                found += self._lone(event)
        for group, names in members.items():
            if group and not self._needed.keys().isdisjoint(names):
                for name in names:
                    self.model.checked(self.model.named("basic-event", name) or group)
                if group not in self.model.of_kind("CCF-group") or group.rivals:
                    raise group.element.error(f"{group.name!r} is defined twice; rename one")
                found.append(read_group(self._calculator, group, names))
        self._check_others({name for source in found for name in source.members})
        place = next(self.model.of_kind("event-tree"), None) or next(self.model.of_kind("gate"))
        return found + [Source([name], [Term(place.element, p)]) for name, p in self._fixed.items()]

    def _lone(self, event: Definition) -> list[Source]:
        """None, if it is a frequency."""
        if not content(event.element):
            raise event.element.error(
                f'{event.name!r} has no probability; give it one, such as <float value="0.01"/>'
            )
        term = self._calculator.held_by(event.element, event.scope)
        is_rate = bool(term.unit and event.name in self.hidden)
        if (term.value > 1 or is_rate) and self._is_initiator(event):
            self._weights.append(term)
            count = occurrences(term, self._calculator)
            self._certain(count, event.name)
            self.model.remarks.doubt(
                "frequency",
                event.element,
                f"{event.name!r} is taken for an initiator that occurs {count:.4g} times in the "
                "mission, as the top cannot fail without it; it is not inspected or repaired",
            )
            return []
        return [Source([event.name], [self._calculator.checked(term, event.element, event)])]

    def _is_initiator(self, event: Definition) -> bool:
        if event.name in self.hidden:
            return True
        has_one = self.frequency != 1 or bool(self.hidden - self._linked.lots.keys())
        return not has_one and len(self._needed) > 1 and requires(self.structure, event.name)

    def _check_others(self, events: set[str]) -> None:
        """Substitutions and phases change what they name, so only others can be passed over."""
        logics = [self._logic, *self._linked.logics.values()]
        used = events | {each.name for logic in logics for each in logic.values.known}
        for kind in ("substitution", "alignment"):
            for each in self.model.of_kind(kind):
                names = set()
                for element in within(each.element):
                    name = element.attributes.get("name", "").strip()
                    found = self.model.named("event", ".".join([*each.scope, name]))
                    if element.tag in (*REFERENCES, "set-house-event"):
                        names.add(found.name if found else name)
                if kind == "substitution" and names & used:
                    raise each.element.error(
                        f"<define-substitution> is not supported, and this one bears on "
                        f"{some(sorted(names & used), 3)}; remove it, or write it into the gates"
                    )
                if names & used:
                    text = (
                        "the phases of this alignment are passed over, so "
                        f"{some(sorted(names & used), 3)} keep their own values"
                    )
                    self.model.remarks.doubt(kind, each.element, text)
                else:
                    self.model.remarks.note(kind, each.element, f"passed over this {kind}")

    def with_weights(self, basis: Basis, is_averaged: bool) -> Basis:
        """With what is to be said of frequencies, and of what event trees collect."""
        notes = list(basis.notes)
        if self.frequency != 1:
            notes.append(
                f"Probabilities are for one demand. The cost of a failure is multiplied by the "
                f"{self.frequency:.4g} demands in the mission, unless the loss is a function."
            )
        if any(term.deviates or (term.is_timed and is_averaged) for term in self._weights):
            notes.append(
                "Frequencies and an event tree's own probabilities are taken at their means, and "
                "at the end of the mission."
            )
            return Basis(tuple(notes), False, False)
        return basis._replace(notes=tuple(notes))

    def notes(self, files: str, tops: Sequence[str], events: Iterable[str]) -> list[str]:
        logics = [self._logic, *self._linked.logics.values()]
        gates = {each for logic in logics for each in logic.values.known if each.kind == "gate"}
        read = {
            "gate": len(gates),
            "basic-event": sum(not name.startswith("\0") for name in events),
            "sequence": len(tops) if self._paths else 0,
        }
        kinds = [*read, *["event-tree"] * (not self._paths)]
        left = {kind: len(list(self.model.of_kind(kind))) - read.get(kind, 0) for kind in kinds}

        def told(counts: dict[str, int]) -> str:
            return some(counted(n, kind.replace("-", " ")) for kind, n in counts.items() if n > 0)

        unread = [f"{files}: passed over what the top does not need: {told(left)}"]
        return [f"{files}: read {some(tops)}, with {told(read)}", *unread * bool(told(left))]
