"""Warnings of structures that are valid, but were likely not meant."""

from collections import Counter
from collections.abc import Iterable

from voiplan._base.caveats import warn
from voiplan._base.text import some
from voiplan._system.structure import Network


def loosely(name: str) -> str:
    """A name without its case and spaces."""
    return "".join(name.casefold().split())


def check_spellings(nouns: str, names: Iterable[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(loosely(name), []).append(repr(name))
    if alike := [" and ".join(each) for each in spellings.values() if len(each) > 1]:
        warn(
            f"structure: these differ only in case or spaces, and count as different {nouns}: "
            f"{some(alike, 4)}; if they are the same, spell them alike"
        )


def check_dead_ends(network: Network) -> None:
    """For a network that was typed, as one that a program makes may well have them."""
    starts = Counter(start for _, start, end in network.edges if start != end)
    ends = Counter(end for _, start, end in network.edges if start != end)

    def is_dead(node: int) -> bool:
        if network.directed and starts[node] + ends[node]:
            return not (starts[node] and ends[node])
        return starts[node] + ends[node] == 1

    others = sorted(set(range(len(network.nodes))) - set(network.terminals))
    if dead := [repr(network.nodes[node]) for node in others if is_dead(node)]:
        warn(
            f"structure: the network has dead ends, whose edges serve no terminal: "
            f"{some(dead, 4)}; check their spelling, and whether an edge or a terminal is missing"
        )
