"""A system whose components each work or have failed."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._system import causes, wiring
from voiplan._system.answers import Importance
from voiplan._system.structure import (
    Member,
    Network,
    Structure,
    check_enumerable,
    check_states,
    series,
)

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

    @keeps_caveats
    def __init__(
        self,
        structure: Member,
        *,
        failure: Mapping[str, float] | float | None = None,
        common_causes: Iterable[causes.Cause] = (),
        components: Iterable[str] | None = None,
        joint: ArrayLike | None = None,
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
            self._components = checks.names("components", components)
        else:
            self._components = tuple(
                checks.by_name("failure", failure, "a probability")
                if isinstance(failure, Mapping)
                else needed
            )
        if len(self._components) > MOST_COMPONENTS:
            raise LimitError(
                f"structure: it is past the limit of {MOST_COMPONENTS:,} components; "
                "model a part of it"
            )
        self._numbers = {name: number for number, name in enumerate(self._components)}
        for name in needed:
            if name not in self._numbers:
                in_structure = set(needed)
                spare = [
                    other for other in self._components if other not in in_structure
                ] or self._components
                source = "failure" if joint is None else "components"
                raise InputError(
                    f"structure: {name!r} is not in {source}; "
                    f"add it, or {checks.suggestion(name, spare)}"
                )
        self._wires = wiring.wires(order, self._numbers)

        self._groups: list[causes.Group] = []
        if joint is not None:
            self._probabilities = _joint_table(joint, len(self._components))
        else:
            self._probabilities = checks.each_by_name(
                "failure", failure, self._numbers, checks.FRACTION
            )
            self._groups = causes.groups(groups, self._numbers, self._probabilities.tolist())
            nodes = [node for part in order if isinstance(part, Network) for node in part.nodes]
            used = dict.fromkeys(
                [*needed, *nodes, *(name for group in groups for name in group.components)]
            )
            for name in self._components:
                checks.lookup("failure", name, used)
        self._is_joint = joint is not None

    @cached_property
    def _handle(self) -> _core.System:
        groups = None if self._is_joint else self._groups
        return _core.System(len(self._components), self._wires, self._probabilities, groups, job())

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in the order of `failure` or `components`."""
        return self._components

    @cached_property
    def failure_probability(self) -> float:
        """The chance that the system has failed."""
        return self._handle.failure_probability(job())

    @keeps_caveats
    def importance(self) -> Importance:
        """The usual importance measures of each component.

        They know nothing of costs or decisions.

        Returns:
            The five measures by name. `Importance` gives their formulas.

        Raises:
            LimitError: The structure's decision diagram is past the limit of its size.

        Example:
            >>> import voiplan as vp
            >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
            >>> round(system.importance().birnbaum["a"], 6)
            0.8
        """
        found = self._handle.importance(job())
        measures = (found.birnbaum, found.criticality, found.raw, found.rrw, found.fussell_vesely)
        return Importance(*(dict(zip(self._components, each, strict=True)) for each in measures))

    def _worsened(self, factor: float) -> Self:
        """With each failure so many times as likely; under a joint table, with its odds so."""
        system, weights = self._copy(), np.ones(1)
        if self._is_joint:
            for _ in self._components:
                weights = np.concatenate([weights, weights * factor])
            system._probabilities = self._probabilities * weights / (self._probabilities @ weights)
        else:
            system._probabilities = np.minimum(self._probabilities * factor, 1.0)
        return system

    def __repr__(self) -> str:
        dependence = (
            "a joint table" if self._is_joint else counted(len(self._groups), "common cause")
        )
        return f"BinarySystem({counted(len(self._components), 'component')}, {dependence})"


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
