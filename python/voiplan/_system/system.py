"""A system whose components each work or have failed."""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.clock import Clock
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._system import causes, slips, wiring
from voiplan._system.basis import Basis
from voiplan._system.causes import Case
from voiplan._system.importance import Importance
from voiplan._system.structure import (
    Member,
    Network,
    Structure,
    check_enumerable,
    check_states,
    series,
)

# The nodes for the further diagrams that some importance measures need: those of the constants,
# and those of the cut sets.
IMPORTANCE_NODES, ENDLESS_NODES = (40_000_000, 2_000_000), (2**60, 40_000_000)
MOST_COMPONENTS = 50_000


class BinarySystem(HoldsCore):
    """A structure, and how likely its components are to have failed.

    Args:
        structure: From `series`, `parallel`, `k_of_n`, `network` or `truth_table`.
        failure: The failure probability of each component by name, or one for all.
        common_causes: `CommonCause` and `CorrelatedPair` groups, which may not overlap.
        components: In place of those two, the names that `joint` is about.
        joint: The probability of each of the 2^N states. Bit i of its index is set when
            component i has failed.
        labels: A description of some or all components, by name, which every answer shows.

    Raises:
        InputError: A component has no probability, or a probability is not one, or the causes do
            not fit their members.
        LimitError: There are more than 50,000 components, or 26 with a joint table.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> round(system.failure_probability, 6)
        0.28
    """

    # A joint table, or a case for each instant of the mission.
    _chances: Floats | list[Case]

    @keeps_caveats
    def __init__(
        self,
        structure: Member,
        *,
        failure: Mapping[str, float] | float | None = None,
        common_causes: Iterable[causes.Cause] = (),
        components: Iterable[str] | None = None,
        joint: ArrayLike | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        whole = series(structure) if isinstance(structure, str) else structure
        order, needed = wiring.parts(
            checks.instance("structure", whole, Structure, "a structure, such as series('a', 'b')")
        )
        groups = checks.listed("common_causes", common_causes)
        if (
            (joint is None) == (failure is None)
            or (joint is None) != (components is None)
            or (groups and failure is None)
        ):
            raise InputError(
                "give either failure, perhaps with common_causes, or else components and joint"
            )
        if components is not None:
            events = checks.names("components", components)
        elif isinstance(failure, Mapping):
            events = tuple(checks.by_name("failure", failure, "a probability"))
        else:
            events = tuple(needed)
            slips.check_spellings("components", events)
        known = set(events)
        for name in needed:
            if name not in known:
                in_structure = set(needed)
                spare = [other for other in events if other not in in_structure] or events
                source = "failure" if joint is None else "components"
                raise InputError(
                    f"structure: {name!r} is not in {source}; "
                    f"add it, or {checks.suggestion(name, spare)}"
                )
        self._wire(order, events)
        networks = [part for part in order if isinstance(part, Network)]
        if joint is not None:
            self._chances = _joint_table(joint, len(events))
        else:
            failures = checks.each_by_name("failure", failure, self._numbers, checks.FRACTION)
            found = causes.groups(groups, self._numbers, failures.tolist())
            self._chances = [Case(1.0, failures.tolist(), found)]
            nodes = [node for part in networks for node in part.nodes]
            used = dict.fromkeys(
                [*needed, *nodes, *(name for group in groups for name in group.components)]
            )
            for name in events:
                checks.lookup("failure", name, used)
        self._labels = self._checked_labels(labels)
        for network in networks:
            slips.check_spellings("nodes", network.nodes)

    def _wire(self, order: list[Structure], events: Collection[str]) -> None:
        if len(events) > MOST_COMPONENTS:
            raise LimitError(
                f"structure: it is past the limit of {MOST_COMPONENTS:,} components; "
                "model a part of it"
            )
        # The core numbers the events, and after them the items. Those that are inspected and
        # repaired have a name here.
        self._numbers = {name: number for number, name in enumerate(events)}
        self._events = len(events)
        self._items: list[list[int]] = []
        self._wires = wiring.wires(order, self._numbers)
        self._basis, self._frequency = Basis(), 1.0
        self._notes: tuple[str, ...] = ()

    def _as_read(
        self,
        cases: list[Case] | None,
        hidden: Collection[str],
        frequency: float,
        basis: Basis,
        notes: tuple[str, ...],
    ) -> Self:
        """Completes a system that has just been made from a file. The `hidden` events are no
        components, and `cases` replace its probabilities."""
        self._numbers = {name: at for name, at in self._numbers.items() if name not in hidden}
        self._labels = {name: text for name, text in self._labels.items() if name not in hidden}
        self._chances = cases or self._chances
        self._frequency, self._basis, self._notes = frequency, basis, notes
        return self

    def _checked_labels(self, labels: Mapping[str, str] | None) -> dict[str, str]:
        if labels is not None and not isinstance(labels, Mapping):
            raise InputError(f"labels: {checks.brief(labels)} is not a dict of texts by name")
        found = {}
        for name, label in (labels or {}).items():
            checks.lookup("labels", name, self._numbers)
            text = " ".join(checks.instance(f"labels[{name!r}]", label, str, "a text").split())
            if text not in ("", name):
                found[str(name)] = text
        return found

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in the order of `failure` or `components`."""
        return tuple(self._numbers)

    @property
    def labels(self) -> dict[str, str]:
        """The description of each component that has one, by name."""
        return dict(self._labels)

    @property
    def notes(self) -> tuple[str, ...]:
        """What `read_openpsa` read and what it passed over, in sentences."""
        return self._notes

    @property
    def frequency(self) -> float:
        """How often the system is called on in the mission: 1, unless a file gives its initiator a
        frequency. It multiplies the cost of a failure."""
        return self._frequency

    @cached_property
    def failure_probability(self) -> float:
        """The chance that the system has failed."""
        return self._built((), job()).failure_probability(job())

    @keeps_caveats
    def with_items(
        self, items: Mapping[str, Iterable[str]], *, labels: Mapping[str, str] | None = None
    ) -> Self:
        """The same system, in which several events are inspected and repaired as one item.

        An item has failed when any of its events has. An inspection does not tell which, and a
        repair clears them all.

        Args:
            items: For each item's name, its events, such as a pump's failures to start and to run.
            labels: Further labels, by the new names.

        Returns:
            A system whose components are the items, and the events that belong to none.

        Raises:
            InputError: An event is unknown or in two items, or an item's name is taken.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("start", "run", "valve"), failure=0.1)
            >>> system.with_items({"pump": ["start", "run"]}).components
            ('pump', 'valve')
        """
        owners: dict[str, str] = {}
        given = {} if items == {} else checks.by_name("items", items, "a list of events")
        system, places = self._copy(), {}
        system._items = list(self._items)
        for item, listed in given.items():
            events = checks.names(f"items[{item!r}]", listed)
            numbers = [checks.lookup(f"items[{item!r}]", event, self._numbers) for event in events]
            for event, number in zip(events, numbers, strict=True):
                if owners.setdefault(event, item) != item or number >= self._events:
                    raise InputError(
                        f"items[{item!r}]: {event!r} is in another item, or is one; "
                        "give each event to one item"
                    )
            places[item] = numbers[0] if len(numbers) == 1 else self._events + len(system._items)
            system._items += [numbers] * (len(numbers) > 1)
        if taken := [item for item in given if item in self._numbers and item not in owners]:
            raise InputError(f"items: {taken[0]!r} is the name of another component; rename it")
        if isinstance(self._chances, np.ndarray):
            check_enumerable("items", system._size)
        system._numbers, system._labels = {}, {}
        for name, number in self._numbers.items():
            new = owners.get(name, name)
            system._numbers[new] = places[new] if name in owners else number
            if name in self._labels and system._numbers[new] == number:
                system._labels[new] = self._labels[name]
        system._labels = system._checked_labels(system._labels) | system._checked_labels(labels)
        return system

    @keeps_caveats
    def importance(self, *, time_limit: float | None = None) -> Importance:
        """The usual importance measures of each component.

        They know nothing of costs or decisions.

        Args:
            time_limit: Seconds for the decision diagrams. Without it, the further ones that cut
                sets and events of probability 0 or 1 need get a fixed effort of some seconds.

        Returns:
            The six measures by name. `Importance` gives their formulas.

        Raises:
            LimitError: The structure's decision diagram is past the limit of its size or time.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
            >>> round(system.importance().birnbaum["a"], 6)
            0.8
        """
        nodes = IMPORTANCE_NODES if time_limit is None else ENDLESS_NODES
        return self._importance(nodes, Clock(time_limit=time_limit))

    def _importance(self, nodes: tuple[int, int], clock: Clock) -> Importance:
        handle = self._built((), clock.building())
        found = handle.importance(nodes[0], clock.building())
        shares = handle.cut_set_shares(nodes[1], clock.building()) or [math.nan] * self._size

        def by_name(values: list[float]) -> dict[str, float | None]:
            return {
                name: None if math.isnan(values[number]) else values[number]
                for name, number in self._numbers.items()
            }

        return Importance(
            birnbaum=by_name(found.birnbaum),
            criticality=by_name(found.criticality),
            raw=by_name(found.raw),
            rrw=by_name(found.rrw),
            fussell_vesely=by_name(found.fussell_vesely),
            cut_set_fussell_vesely=by_name(shares),
            labels=self.labels,
            _basis=self._basis,
        )

    @property
    def _size(self) -> int:
        """The number of the core's components."""
        return self._events + len(self._items)

    @cached_property
    def _certain(self) -> frozenset[int]:
        """The events and items that are sure to have failed."""
        if isinstance(self._chances, np.ndarray):
            return frozenset()
        least = np.min([case.failures for case in self._chances], axis=0)
        events = frozenset(np.flatnonzero(least == 1).tolist())
        items = enumerate(self._items, self._events)
        return events | {number for number, item in items if not events.isdisjoint(item)}

    @cached_property
    def _handle(self) -> dict[frozenset[int], _core.System]:
        """The diagrams that have been built, by the certain failures that they leave out."""
        return {}

    def _built(self, repairable: Iterable[int], run: _core.Job) -> _core.System:
        folded = self._certain.difference(repairable)
        if folded not in self._handle:
            self._handle[folded] = _core.System(
                self._events, self._wires, self._chances, self._items, sorted(folded), run
            )
        return self._handle[folded]

    def _worsened(self, factor: float) -> Self:
        """With each failure so many times as likely; under a joint table, with its odds so."""
        system, weights = self._copy(), np.ones(1)
        if isinstance(self._chances, np.ndarray):
            for _ in range(self._events):
                weights = np.concatenate([weights, weights * factor])
            system._chances = self._chances * weights / (self._chances @ weights)
        else:
            system._chances = [case.worsened(factor) for case in self._chances]
        return system

    def __repr__(self) -> str:
        dependence = (
            "a joint table"
            if isinstance(self._chances, np.ndarray)
            else counted(len(self._chances[0].groups), "common cause")
        )
        return f"BinarySystem({counted(len(self._numbers), 'component')}, {dependence})"


def _joint_table(joint: ArrayLike, count: int) -> Floats:
    check_enumerable("joint", count)
    table = checks.array("joint", joint, checks.Range(0.0, 1 + 1e-9, "from 0 to 1"))
    check_states("joint", table.shape, count)
    total = float(np.sum(table))
    if abs(total - 1) > 1e-7:
        raise InputError(
            f"joint: it sums to {total:.10g}, not to one; correct it, or divide it by its sum"
        )
    return table
