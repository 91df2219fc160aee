"""A structure as the flat list of gates that the core takes."""

from collections.abc import Mapping
from typing import NamedTuple

from voiplan._base import checks
from voiplan._base.checks import Mask
from voiplan._base.errors import InputError
from voiplan._base.walk import Walk, walk
from voiplan._system.structure import Gate, Member, Network, Structure, TruthTable


# The core's gates. Their arguments number the components first, and then the gates before.
class AtLeast(NamedTuple):
    threshold: int
    arguments: list[int]


class Not(NamedTuple):
    negated: int


class Xor(NamedTuple):
    odd_of: list[int]


class Tabulated(NamedTuple):
    arguments: list[int]
    failed: Mask


class Link(NamedTuple):
    argument: int
    start: int
    end: int


class Graph(NamedTuple):
    nodes: list[int | None]
    edges: list[Link]
    terminals: list[int]
    directed: bool


Wire = AtLeast | Not | Xor | Tabulated | Graph


def parts(structure: Structure) -> tuple[list[Structure], list[str]]:
    """The structures within one, each before those that hold it, and the components that they
    need."""
    order: dict[Structure, None] = {}
    names: dict[str, None] = {}

    def visit(part: Structure) -> Walk[None]:
        for member in _members(part):
            if isinstance(member, str):
                names[str(member)] = None
            elif member not in order:
                yield visit(member)
        order[part] = None

    walk(visit(structure))
    return list(order), list(names)


def _members(part: Structure) -> tuple[Member, ...]:
    if isinstance(part, Network):
        return tuple(name for name, _, _ in part.edges)
    assert isinstance(part, Gate | TruthTable)
    return part.members


def wires(order: list[Structure], components: Mapping[str, int]) -> list[Wire]:
    numbers: dict[Member, int] = {
        part: number for number, part in enumerate(order, len(components))
    }
    numbers.update(components.items())
    found: list[Wire] = []
    for part in order:
        arguments = [numbers[member] for member in _members(part)]
        if isinstance(part, Gate) and part.kind == "atleast":
            found.append(AtLeast(part.count, arguments))
        elif isinstance(part, Gate):
            found.append(Not(arguments[0]) if part.kind == "not" else Xor(arguments))
        elif isinstance(part, TruthTable):
            found.append(Tabulated(arguments, part.failed))
        elif isinstance(part, Network):
            if clashes := sorted(set(part.nodes).intersection(name for name, _, _ in part.edges)):
                raise InputError(
                    f"network: {checks.brief(clashes[0])} names both a node and an edge; rename one"
                )
            edges = [
                Link(argument, start, end)
                for argument, (_, start, end) in zip(arguments, part.edges, strict=True)
            ]
            found.append(
                Graph(
                    [components.get(node) for node in part.nodes],
                    edges,
                    list(part.terminals),
                    part.directed,
                )
            )
    return found
