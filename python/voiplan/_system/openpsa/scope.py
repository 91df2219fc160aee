"""The definitions in a model's files, and what a name means where it stands."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from voiplan._base import checks
from voiplan._base.text import some
from voiplan._base.walk import Walk
from voiplan._files.xml import Element

KINDS = {
    "define-gate": "gate",
    "define-basic-event": "basic-event",
    "define-house-event": "house-event",
    "define-parameter": "parameter",
    "define-CCF-group": "CCF-group",
}
CONTAINERS = ("define-fault-tree", "define-component", "model-data")
MOST_CONTAINERS = 100


@dataclass(eq=False)
class Definition:
    kind: str
    # The bare name if it is public, and otherwise its whole path.
    name: str
    element: Element
    # The names of the fault tree and the components around it.
    scope: tuple[str, ...]
    group: "Definition | None" = None
    value: Any = None


def unsupported(element: Element, where: str) -> Exception:
    return element.error(
        f"<{element.tag}> is not supported {where}; remove it, or write it another way"
    )


def content(element: Element) -> list[Element]:
    """The children without the labels and attributes, which carry no meaning."""
    if element.has_text:
        raise element.error(
            f"<{element.tag}> holds text, which is not supported; put it into a <label>"
        )
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def operands(element: Element, fewest: int, most: float) -> list[Element]:
    children = content(element)
    if not fewest <= len(children) <= most:
        wanted = (
            fewest
            if most == fewest
            else f"{fewest} or more"
            if most > 99
            else f"{fewest} to {most}"
        )
        raise element.error(f"<{element.tag}> holds {len(children)} elements; it takes {wanted}")
    return children


class Model:
    def __init__(self, roots: list[Element]) -> None:
        self.definitions: list[Definition] = []
        # By namespace, and by public name or whole path.
        self._names: dict[str, dict[str, Definition]] = {
            "event": {},
            "parameter": {},
            "CCF-group": {},
        }
        self._open: dict[Definition, None] = {}
        for root in roots:
            if root.tag != "opsa-mef":
                raise root.error(
                    f"<{root.tag}> is not an Open-PSA model, which starts with <opsa-mef>"
                )
            self._collect(root, (), False, 0)

    def _collect(
        self, container: Element, scope: tuple[str, ...], is_private: bool, depth: int
    ) -> None:
        for element in content(container):
            role = element.attributes.get("role", "private" if is_private else "public")
            if role not in ("public", "private"):
                raise element.error(f'role={role!r} is not known; use "public" or "private"')
            if element.tag in CONTAINERS and depth < MOST_CONTAINERS:
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                self._collect(element, inner, role == "private", depth + 1)
            elif element.tag in KINDS:
                defined = self._define(KINDS[element.tag], element, scope, role == "private")
                for members in (child for child in element.children if child.tag == "members"):
                    for member in content(members):
                        if member.tag != "basic-event" or defined.kind != "CCF-group":
                            raise unsupported(member, "among <members>")
                        self._define(
                            "basic-event", member, scope, role == "private"
                        ).group = defined
            else:
                raise unsupported(element, f"in <{container.tag}>")

    def _define(
        self, kind: str, element: Element, scope: tuple[str, ...], is_private: bool
    ) -> Definition:
        path = ".".join([*scope, element["name"]])
        definition = Definition(kind, path if is_private else element["name"], element, scope)
        for key in {path, definition.name}:
            first = self._names.get(kind, self._names["event"]).setdefault(key, definition)
            if first is not definition:
                raise element.error(
                    f"{key!r} is defined twice, first in {first.element.place}; "
                    "remove or rename one"
                )
        self.definitions.append(definition)
        return definition

    def of_kind(self, kind: str) -> Iterator[Definition]:
        return (definition for definition in self.definitions if definition.kind == kind)

    def find(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        """What a reference means: the name within the nearest scope that has it, or else the public
        one."""
        name, kind = reference["name"], reference.attributes.get("type", reference.tag)
        if reference.children:
            raise unsupported(reference.children[0], f"in <{reference.tag}>")
        names = self._names["parameter" if reference.tag == "parameter" else "event"]
        for depth in range(len(scope), -1, -1):
            if found := names.get(".".join([*scope[:depth], name])):
                if kind not in ("event", found.kind):
                    raise reference.error(
                        f"{name!r} is a {found.kind}, not a {kind}; correct the reference"
                    )
                return found
        known = (definition.name for definition in names.values())
        raise reference.error(
            f"the {kind} {name!r} is not defined; {checks.suggestion(name, known)}"
        )

    def once(
        self, definition: Definition, evaluate: Callable[[Definition], Walk[Any]]
    ) -> Walk[Any]:
        """A definition's value, which is found on its first use."""
        if definition.value is None:
            if definition in self._open:
                chain = [step.name for step in self._open]
                cycle = some([*chain[list(self._open).index(definition) :], definition.name], 20)
                raise definition.element.error(
                    f"these {definition.kind}s form a cycle: {cycle}; break it"
                )
            self._open[definition] = None
            definition.value = yield evaluate(definition)
            del self._open[definition]
        return definition.value
