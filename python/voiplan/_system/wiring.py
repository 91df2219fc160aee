"""A structure as the flat list of gates that the core takes."""

from collections.abc import Mapping

from voiplan._base import checks
from voiplan._base.checks import Mask
from voiplan._base.errors import InputError
from voiplan._base.walk import Walk, walk
from voiplan._system.structure import Gate, Member, Network, Structure, TruthTable

# Arguments number the components first, and then the gates before.
Wire = (
    tuple[str, int, list[int]]
    | tuple[list[int], Mask]
    | tuple[list[int | None], list[tuple[int, int, int]], list[int], bool]
)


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
        if isinstance(part, Gate):
            found.append((part.kind, part.count, arguments))
        elif isinstance(part, TruthTable):
            found.append((arguments, part.failed))
        elif isinstance(part, Network):
            if clashes := sorted(set(part.nodes).intersection(name for name, _, _ in part.edges)):
                raise InputError(
                    f"network: {checks.brief(clashes[0])} names both a node and an edge; rename one"
                )
            edges = [
                (argument, start, end)
                for argument, (_, start, end) in zip(arguments, part.edges, strict=True)
            ]
            found.append(
                (
                    [components.get(node) for node in part.nodes],
                    edges,
                    list(part.terminals),
                    part.directed,
                )
            )
    return found
