"""A problem's checked inputs, as the core takes them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.job import HoldsCore, job
from voiplan._lifecycle.component import MarkovComponent
from voiplan._system import wiring
from voiplan._system.structure import Network, Structure, series
from voiplan._system.system import BinarySystem

# The diagrams must keep both states of a component that ages, whatever its chance is at first.
PLACEHOLDER = 0.5


class Terms(NamedTuple):
    failure_cost: float
    campaign_cost: float
    discount_rate: float
    horizon: int
    charges_once: bool
    # Not so if the system's going down in the first period lies in the past.
    charges_start: bool = True


class Kind(NamedTuple):
    """What like components share. The matrices are flat."""

    transitions: Floats
    inspection: Floats
    inspection_cost: float
    repair_cost: float
    repair_success: float
    failure_shows: bool
    after_repair: Floats


@dataclass(frozen=True, eq=False)
class Setting(HoldsCore):
    system: BinarySystem
    components: dict[str, MarkovComponent]
    terms: Terms
    start: list["_core._Belief"]

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.components)}

    @cached_property
    def _handle(self) -> "_core.Lifecycle":
        # Ages that cannot be reached are left out, and equal components are planned as one kind.
        ages = max(belief["age"] for belief in self.start) + self.terms.horizon + 1
        kinds: list[Kind] = []
        by_value: dict[tuple[Any, ...], int] = {}
        kind_of = {}
        for component in dict.fromkeys(self.components.values()):
            kind = _kind(component, ages)
            key = tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in kind)
            kind_of[component] = by_value.setdefault(key, len(kinds))
            kinds += [kind] * (len(by_value) > len(kinds))
        numbers = [self.system._numbers[name] for name in self.components]
        return _core.Lifecycle(
            self.system._built(numbers, job()),
            numbers,
            kinds,
            [kind_of[component] for component in self.components.values()],
            self.start,
            self.terms._replace(failure_cost=self.terms.failure_cost * self.system.frequency),
            job(),
        )


def _kind(component: MarkovComponent, ages: int) -> Kind:
    states = len(component.inspection)
    matrices = component.transition.reshape(-1, states, states)[:ages]
    changes = np.flatnonzero((matrices != matrices[-1]).any(axis=(1, 2)))
    return Kind(
        matrices[: changes[-1] + 2 if len(changes) else 1].ravel(),
        component.inspection.ravel(),
        component.inspection_cost,
        component.repair_cost,
        component.repair_success,
        component.failure_shows,
        component.after_repair,
    )


def names_in(structure: Structure) -> tuple[list[str], dict[str, None]]:
    """The components that it needs, and all that it may have: a network's nodes can fail too."""
    order, needed = wiring.parts(structure)
    nodes = [node for part in order if isinstance(part, Network) for node in part.nodes]
    return needed, dict.fromkeys([*needed, *nodes])


def system_of(structure: Any, components: Any) -> tuple[BinarySystem, dict[str, MarkovComponent]]:
    """The system in which the components that age hold their places, and those components."""
    given = checks.by_name("components", components, "a MarkovComponent")
    ageing = {name: each for name, each in given.items() if isinstance(each, MarkovComponent)}
    failure = {
        name: PLACEHOLDER if name in ageing else _fixed(f"components[{name!r}]", each)
        for name, each in given.items()
    }
    if not ageing:
        raise InputError("components: none of them ages; give a MarkovComponent for one or more")
    if isinstance(structure, BinarySystem):
        return _changed(structure, failure, ageing), ageing
    whole = series(structure) if isinstance(structure, str) else structure
    wanted = "a structure, such as series('a', 'b'), or a BinarySystem"
    needed, known = names_in(checks.instance("structure", whole, Structure, wanted))
    for name in given:
        checks.lookup("components", name, known)
    for name in needed:
        if name not in given:
            raise InputError(
                f"components: {name!r} is missing; give it a MarkovComponent, "
                "or a fixed probability of having failed"
            )
    return BinarySystem(whole, failure=failure), ageing


def _fixed(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise InputError(f"{name}: {checks.brief(value)} is no MarkovComponent or probability")
    return checks.number(name, value, checks.FRACTION)


def _changed(
    system: BinarySystem, failure: Mapping[str, float], ageing: Collection[str]
) -> BinarySystem:
    cases = system._chances
    if isinstance(cases, np.ndarray):
        raise InputError("structure: a joint table cannot age; give each event its own probability")
    tied = {member for group in cases[0].groups for member in group.members}
    table = np.array([case.failures for case in cases])
    for name, probability in failure.items():
        number = checks.lookup("components", name, system._numbers)
        is_item = number >= system._events
        events = system._items[number - system._events] if is_item else [number]
        if not tied.isdisjoint(events):
            remedy = "components age independently" if name in ageing else "it is set on its own"
            raise InputError(
                f"components: {name!r} has a common cause with others, but {remedy}; "
                "make that cause an event of its own"
            )
        if is_item and name not in ageing:
            raise InputError(
                f"components: the item {name!r} has the probability of its events; "
                "change those, or give it a MarkovComponent"
            )
        # An item's events keep their shares in its failure.
        if not is_item or not table[:, events].any():
            table[:, events] = probability
    changed = system._copy()
    changed._chances = [
        case._replace(failures=row) for case, row in zip(cases, table.tolist(), strict=True)
    ]
    return changed
