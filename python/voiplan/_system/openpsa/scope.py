"""The definitions in a model's files, and what a name means where it stands."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from voiplan._base import checks
from voiplan._base.text import some
from voiplan._base.walk import Walk
from voiplan._files.xml import Element
from voiplan._system.openpsa.elements import Remarks, content, label, unsupported

T = TypeVar("T")
Scope = tuple[str, ...]

EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = (*EVENTS, "event")
KINDS = {
    f"define-{kind}": kind
    for kind in (
        *EVENTS,
        *("parameter", "CCF-group", "rule", "substitution", "alignment"),
        *("initiating-event", "initiating-event-group", "event-tree"),
        *("functional-event", "sequence", "branch"),
    )
}
CONTAINERS = ("define-fault-tree", "define-component", "model-data")
# These bear on nothing that does not name them.
INERT = (
    *("define-consequence", "define-consequence-group"),
    *("define-extern-library", "define-extern-function"),
)
MOST_CONTAINERS = 100


@dataclass(eq=False)
class Definition:
    kind: str
    # The bare name if it is public, and otherwise its whole path.
    name: str
    element: Element
    # The names of the trees and components around it.
    scope: Scope
    label: str
    group: "Definition | None" = None
    # The other definitions of the name, which this one overrides.
    rivals: list["Definition"] = field(default_factory=list)


def _space(kind: str) -> str:
    return "event" if kind in REFERENCES else kind


class Model:
    def __init__(self, elements: list[Element]) -> None:
        self.remarks = Remarks()
        self.tree_labels: dict[Scope, str] = {}
        self._all: dict[str, list[Definition]] = {}
        # By namespace, and by public name or whole path.
        self._names: dict[tuple[str, str], Definition] = {}
        self._resolved: dict[tuple[str, str, Scope], Definition] = {}
        self._collect(elements, (), False)

    def _collect(self, elements: list[Element], scope: Scope, is_private: bool) -> None:
        for element in elements:
            role = element.attributes.get("role", "private" if is_private else "public").strip()
            if role not in ("public", "private"):
                raise element.error(f'role={role!r} is not known; use "public" or "private"')
            if element.tag in CONTAINERS:
                name = "" if element.tag == "model-data" else element["name"]
                if len(scope) >= MOST_CONTAINERS or (
                    not name and any(child.tag == "model-data" for child in element.children)
                ):
                    raise unsupported(element, "this deep within others")
                inner = (*scope, name) if name else scope
                self.tree_labels[inner] = label(element)
                self._collect(content(element), inner, role == "private")
            elif element.tag in KINDS:
                self._define_with_parts(element, scope, role == "private")
            elif element.tag in INERT:
                self.remarks.note(element.tag, element, f"passed over <{element.tag}>")
            else:
                self.remarks.doubt(
                    "unknown",
                    element,
                    f"<{element.tag}> is not known here, and is passed over; "
                    "if it bears on the top, correct it",
                )

    def _define_with_parts(self, element: Element, scope: Scope, is_private: bool) -> None:
        defined = self._define(KINDS[element.tag], element, scope, is_private)
        for child in element.children if defined.kind in ("CCF-group", "event-tree") else ():
            if child.tag == "members":
                for member in content(child):
                    self._define("basic-event", member, scope, is_private, defined)
            elif child.tag in KINDS:
                is_own = child.tag != "define-sequence"
                self._define(KINDS[child.tag], child, (*scope, element["name"]), is_own)

    def _define(
        self,
        kind: str,
        element: Element,
        scope: Scope,
        is_private: bool,
        group: Definition | None = None,
    ) -> Definition:
        name = element.attributes.get("name", "") if kind == "substitution" else element["name"]
        path = ".".join([*scope, name])
        new = Definition(kind, path if is_private else name, element, scope, label(element), group)
        self._all.setdefault(kind, []).append(new)
        keys = [(_space(kind), key) for key in dict.fromkeys([path, new.name])]
        if kind == "sequence":
            # Trees that were written apart may use one name, each for a sequence of its own.
            self._names.setdefault(keys.pop(), new)
        old = next((self._names[key] for key in keys if key in self._names), None)
        kept = new
        if old:
            # The last counts, but a member of a group stays one.
            kept, other = (old, new) if old.group and not group else (new, old)
            kept.rivals, other.rivals = [other, *kept.rivals[:1], *other.rivals[:1]], []
            kept.label = kept.label or other.label
            keys += [(_space(kind), key) for key in (old.name, ".".join([*old.scope, name]))]
        self._names.update(dict.fromkeys(keys, kept))
        return new

    def of_kind(self, kind: str) -> Iterator[Definition]:
        """Without those that a later one overrides."""
        space, may_repeat = _space(kind), kind in ("sequence", "substitution")
        for each in self._all.get(kind, ()):
            if may_repeat or self._names[space, each.name] is each:
                yield each

    def named(self, kind: str, name: str) -> Definition | None:
        return self._names.get((_space(kind), name))

    def _meanings(self, kind: str, name: str, scope: Scope) -> list[Definition | None]:
        """In its own container, among the public names, and in the containers around its own."""
        space, names = _space(kind), self._names
        found = [names.get((space, ".".join((*scope, name)))), names.get((space, name))]
        for depth in range(len(scope) - 1, 0, -1):
            found.append(names.get((space, ".".join((*scope[:depth], name)))))
        return found

    def peek(self, reference: Element, scope: Scope) -> Definition | None:
        """What a reference means, with no check of it."""
        name = reference.attributes.get("name", "").strip()
        return next(filter(None, self._meanings(reference.tag, name, scope)), None)

    def find(self, reference: Element, scope: Scope) -> Definition:
        """What a reference means."""
        if reference.children:
            raise unsupported(reference.children[0], f"in <{reference.tag}>")
        kind = reference.attributes.get("type", reference.tag).strip()
        return self.resolve(kind, reference["name"], reference, scope)

    def resolve(self, kind: str, name: str, place: Element, scope: Scope) -> Definition:
        if before := self._resolved.get((kind, name, scope)):
            return before
        own, public, *outer = self._meanings(kind, name, scope)
        around = next(filter(None, outer), None)
        if not (found := own or public or around):
            known = (each.name for (space, _), each in self._names.items() if space == _space(kind))
            raise place.error(
                f"the {kind} {name!r} is not defined; {checks.suggestion(name, known)}"
            )
        if kind not in ("event", found.kind):
            raise place.error(f"{name!r} is a {found.kind}, not a {kind}; correct the reference")
        if not own and around and around is not public:
            text = (
                f"{name!r} is taken for the public one, as SCRAM takes it, and not for "
                f"{around.name!r} of a container around it; for that, write its path"
                if public
                else f"{name!r} is taken for {around.name!r} of a container around it, "
                "which SCRAM would not find"
            )
            (self.remarks.doubt if public else self.remarks.note)("scope", place, text)
        return self._resolved.setdefault((kind, name, scope), self.checked(found))

    def checked(self, found: Definition) -> Definition:
        """One that is needed. Only then does it matter that it is defined twice."""
        for rival in found.rivals:
            twice = f"{found.name!r} is defined twice, also in {rival.element.place}"
            if rival.kind != found.kind or rival.group:
                raise found.element.error(f"{twice}; remove or rename one")
            taken = "as the group's member" if found.group else "last, as the specification says"
            text = f"{twice}; it is taken as it is defined {taken} (SCRAM refuses it)"
            self.remarks.doubt("twice", found.element, text)
        return found


class Values(Generic[T]):
    """The value of each definition, which is found on its first use."""

    def __init__(self, evaluate: Callable[[Definition], Walk[T]]) -> None:
        self.known: dict[Definition, T] = {}
        self._evaluate = evaluate
        self._open: dict[Definition, None] = {}

    def of(self, definition: Definition) -> Walk[T]:
        if definition not in self.known:
            if definition in self._open:
                chain = [step.name for step in self._open]
                cycle = some([*chain[list(self._open).index(definition) :], definition.name], 20)
                raise definition.element.error(
                    f"these {definition.kind}s form a cycle: {cycle}; break it"
                )
            self._open[definition] = None
            self.known[definition] = yield self._evaluate(definition)
            del self._open[definition]
        return self.known[definition]
