"""How a system is put together from its components."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Mask
from voiplan._base.errors import InputError, LimitError

MOST_ENUMERATED = 26
MOST_FUNCTION_COMPONENTS = 20


class Structure:
    """A system or a part of one. Make it with `series`, `parallel`, `k_of_n`, `network` or
    `truth_table`.

    Example:
        >>> import voiplan as vp
        >>> isinstance(vp.series("pump", vp.parallel("valve A", "valve B")), vp.Structure)
        True
    """

    def __repr__(self) -> str:
        return f"<{type(self).__name__.lower()} structure>"


Member: TypeAlias = str | Structure


@dataclass(frozen=True, eq=False, repr=False)
class Gate(Structure):
    """Fails if "atleast" `count` members have, if its member has "not", or if an odd number have
    ("xor")."""

    kind: str
    members: tuple[Member, ...]
    count: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Network(Structure):
    """Edges and terminals give their nodes by number."""

    nodes: tuple[str, ...]
    edges: tuple[tuple[str, int, int], ...]
    terminals: tuple[int, ...]
    directed: bool


@dataclass(frozen=True, eq=False, repr=False)
class TruthTable(Structure):
    members: tuple[str, ...]
    failed: Mask


def _members(name: str, members: tuple[Any, ...]) -> tuple[Member, ...]:
    if not members:
        raise InputError(f"{name}: it has no members; give component names or other structures")
    for place, member in enumerate(members):
        if not isinstance(member, Member):
            remedy = (
                "unpack a list with *"
                if isinstance(member, list | tuple)
                else "write a name as text"
            )
            raise InputError(
                f"{name}: member {place}, {checks.brief(member)}, is not a name or a structure; "
                f"{remedy}"
            )
    return members


def series(*members: Member) -> Structure:
    """Works while all its members work.

    If they are independent, it fails with ``1 - prod(1 - p)``.

    Args:
        *members: Names of components, or other structures. Each may be used many times.

    Returns:
        A structure, for `BinarySystem` or as a member of another.

    Raises:
        InputError: There is no member, or one is neither a name nor a structure.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure=0.1)
        >>> round(system.failure_probability, 6)
        0.19
    """
    return Gate("atleast", _members("series", members), 1)


def parallel(*members: Member) -> Structure:
    """Works while any of its members works.

    If they are independent, it fails with ``prod(p)``.

    Args:
        *members: Names of components, or other structures. Each may be used many times.

    Returns:
        A structure, for `BinarySystem` or as a member of another.

    Raises:
        InputError: There is no member, or one is neither a name nor a structure.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.parallel("a", "b"), failure=0.1)
        >>> round(system.failure_probability, 6)
        0.01
    """
    return Gate("atleast", _members("parallel", members), len(members))


def k_of_n(k: int, *members: Member) -> Structure:
    """Works while at least `k` of its members work.

    Args:
        k: From 1 to the number of members.
        *members: Names of components, or other structures. Each may be used many times.

    Returns:
        A structure, for `BinarySystem` or as a member of another.

    Raises:
        InputError: There is no member, or one is neither a name nor a structure;
            or `k` is out of range.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.k_of_n(2, "a", "b", "c"), failure=0.1)
        >>> round(system.failure_probability, 6)
        0.028
    """
    parts = _members("k_of_n", members)
    return Gate("atleast", parts, len(parts) - checks.integer("k", k, 1, len(parts)) + 1)


def network(edges: Any, terminals: Iterable[Hashable], *, directed: bool = False) -> Structure:
    """Works while the first terminal reaches all the others.

    Every edge is a component. A node is one too if the system gives a probability for its name, as
    text.

    Args:
        edges: The two nodes of each named edge, or a networkx graph. In a graph, an edge's name is
            its attribute "name", or else "u-v", with "-key" after that in a multigraph.
        terminals: Two or more nodes.
        directed: Whether an edge leads only from its first node to its second. A graph says so
            itself.

    Returns:
        A structure, for `BinarySystem` or as a member of another.

    Raises:
        InputError: An edge is not a pair of nodes, or there are not two known terminals.

    Example:
        >>> import voiplan as vp
        >>> ring = vp.network({"a": ("A", "B"), "b": ("B", "C"), "c": ("A", "C")}, ["A", "C"])
        >>> round(vp.BinarySystem(ring, failure=0.1).failure_probability, 6)
        0.019
    """
    numbers: dict[Hashable, int] = {}
    if hasattr(edges, "is_multigraph"):
        if directed and not edges.is_directed():
            raise InputError("directed: this graph's edges have no direction; give a DiGraph")
        numbers, directed = (
            {node: number for number, node in enumerate(edges.nodes)},
            edges.is_directed(),
        )
        listed = edges.edges(data="name", **({"keys": True} if edges.is_multigraph() else {}))
        named = [
            ("-".join(map(str, key)) if name is None else str(name), key[:2])
            for *key, name in listed
        ]
    else:
        named = list(checks.by_name("edges", edges, "two nodes").items())
    links = []
    for name, ends in named:
        try:
            first, second = (
                numbers.setdefault(end, len(numbers)) for end in checks.listed("", ends)
            )
        except (TypeError, ValueError):
            raise InputError(
                f"edges[{name!r}]: {checks.brief(ends)} is not a pair of nodes, such as ('A', 'B')"
            ) from None
        links.append((name, first, second))
    ends = dict.fromkeys(
        checks.lookup("terminals", node, numbers) for node in checks.listed("terminals", terminals)
    )
    if len(ends) < 2:
        raise InputError("terminals: give two or more different nodes")
    return Network(tuple(map(str, numbers)), tuple(links), tuple(ends), bool(directed))


def truth_table(
    components: Iterable[str], failed: ArrayLike | Callable[[frozenset[str]], object]
) -> Structure:
    """Any structure on a few components.

    Args:
        components: Their names.
        failed: Whether the system has failed. Either 2^N entries, where bit i of the index is set
            when component i has failed, or a function of the set of the names that have failed.

    Returns:
        A structure, for `BinarySystem` or as a member of another.

    Raises:
        InputError: There is not a True or a False for each state.
        LimitError: There are more than 26 components, or 20 with a function.

    Example:
        >>> import voiplan as vp
        >>> both = vp.truth_table(["a", "b"], lambda failed: len(failed) == 2)
        >>> round(vp.BinarySystem(both, failure=0.1).failure_probability, 6)
        0.01
    """
    names = checks.names("components", components)
    check_enumerable(
        "failed", len(names), MOST_FUNCTION_COMPONENTS if callable(failed) else MOST_ENUMERATED
    )
    if callable(failed):
        states = itertools.product((False, True), repeat=len(names))
        sets = (frozenset(itertools.compress(names, state[::-1])) for state in states)
        failed = [failed(each) for each in sets]  # type: ignore[assignment]
    if isinstance(failed, np.ndarray) and failed.dtype == bool:
        table = np.array(failed)
    else:
        numbers = checks.floats("failed", failed)
        table = numbers == 1
        if (odd := np.flatnonzero(~table & (numbers != 0))).size:
            raise InputError(
                f"failed: in state {odd[0]} it is {numbers.flat[odd[0]]}; it must be True or False"
            )
    check_states("failed", table.shape, len(names))
    return TruthTable(names, checks.frozen(table))


def check_enumerable(name: str, count: int, most: int = MOST_ENUMERATED) -> None:
    if count > most:
        raise LimitError(
            f"{name}: the states of {count} components are past the limit of {most} components; "
            "use series, parallel and k_of_n, with common causes"
        )


def check_states(name: str, shape: tuple[int, ...], count: int) -> None:
    if shape != (2**count,):
        raise InputError(
            f"{name}: its shape is {shape}; "
            f"give a flat list with an entry for each of the 2^{count} states"
        )
