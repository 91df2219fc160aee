"""Dependence between components."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from voiplan._base import checks
from voiplan._base.errors import InputError


class Group(NamedTuple):
    """A cause as the core takes it, with its members by number."""

    members: list[int]
    model: str
    parameters: list[float]
    # Of the model "mixture". They number the members from zero.
    cases: Sequence["Case"] = ()


class Case(NamedTuple):
    """The probabilities that hold with some chance: at one instant, or for one value of a
    parameter."""

    weight: float
    failures: list[float]
    groups: list[Group]

    def worsened(self, factor: float) -> "Case":
        """With each failure so many times as likely, unless it is certain."""
        failures = [p if p == 1 else min(p * factor, 1.0) for p in self.failures]
        groups = [
            group._replace(cases=[case.worsened(factor) for case in group.cases])
            for group in self.groups
        ]
        return Case(self.weight, failures, groups)


@dataclass(frozen=True)
class Cause:
    components: Iterable[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "components", checks.names("components", self.components))

    def _model(self, name: str, failures: list[float]) -> tuple[str, list[float]]:
        """The core's model, if it can go with these failure probabilities."""
        raise NotImplementedError


@dataclass(frozen=True)
class CommonCause(Cause):
    """Components of one failure probability that tend to fail together.

    With failure probability p and ``b = correlation * (1 - p) + p``, they share an event of
    probability ``p / b``. After it each fails independently with probability b, and without it
    none does.

    Attributes:
        components: Their names.
        correlation: Between any two of them, from 0 to 1.

    Raises:
        InputError: A name stands twice, or the correlation is out of range.

    Example:
        >>> import voiplan as vp
        >>> causes = [vp.CommonCause(["a", "b"], 0.5)]
        >>> system = vp.BinarySystem(vp.parallel("a", "b"), failure=0.1, common_causes=causes)
        >>> round(system.failure_probability, 6)
        0.055
    """

    correlation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "correlation", checks.number("correlation", self.correlation, checks.FRACTION)
        )

    def _model(self, name: str, failures: list[float]) -> tuple[str, list[float]]:
        if max(failures) - min(failures) > 1e-12 * max(failures):
            raise InputError(
                f"{name}: its members fail with probabilities "
                f"from {min(failures):g} to {max(failures):g}; "
                "make them equal, or use CorrelatedPair or a joint table"
            )
        return "shared", [self.correlation]


@dataclass(frozen=True)
class CorrelatedPair(Cause):
    """Two components, of any failure probabilities, whose failures are correlated.

    Both fail with probability ``p q + correlation * sqrt(p (1 - p) q (1 - q))``.

    Attributes:
        components: Their two names.
        correlation: From -1 to 1, as far as the two probabilities allow.

    Raises:
        InputError: There are not two names, or the correlation is out of range.

    Example:
        >>> import voiplan as vp
        >>> causes, failure = [vp.CorrelatedPair(["a", "b"], 0.5)], {"a": 0.1, "b": 0.2}
        >>> system = vp.BinarySystem(vp.parallel("a", "b"), failure=failure, common_causes=causes)
        >>> round(system.failure_probability, 6)
        0.08
    """

    correlation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(list(self.components)) != 2:
            raise InputError("components: a pair has two; for more use CommonCause")
        object.__setattr__(
            self,
            "correlation",
            checks.number("correlation", self.correlation, checks.CORRELATION),
        )

    def _model(self, name: str, failures: list[float]) -> tuple[str, list[float]]:
        p, q = failures
        spread = math.sqrt(p * (1 - p)) * math.sqrt(q * (1 - q))
        low = -min(p * q, (1 - p) * (1 - q)) / spread if spread else 0.0
        high = min(p * (1 - q), q * (1 - p)) / spread if spread else 0.0
        if not low * (1 + 1e-9) <= self.correlation <= high * (1 + 1e-9):
            raise InputError(
                f"{name}: no two components that fail with probabilities {p:g} and {q:g} have the "
                "correlation "
                f"{self.correlation:g}; it must be from {low:.6g} to {high:.6g}"
            )
        return "pair", [self.correlation]


@dataclass(frozen=True)
class Parametric(Cause):
    """An Open-PSA group, which its reader has checked."""

    model: str
    factors: list[float]

    def _model(self, name: str, failures: list[float]) -> tuple[str, list[float]]:
        return self.model, self.factors


def groups(
    causes: Iterable[Cause], numbers: Mapping[str, int], failures: list[float]
) -> list[Group]:
    found: list[Group] = []
    owners: dict[str, str] = {}
    for place, cause in enumerate(checks.listed("common_causes", causes)):
        name = f"common_causes[{place}]"
        checks.instance(name, cause, Cause, "a CommonCause or a CorrelatedPair")
        members = [checks.lookup(name, member, numbers) for member in cause.components]
        for member in cause.components:
            if owners.setdefault(member, name) != name:
                raise InputError(
                    f"{name}: {member!r} is in {owners[member]} too; "
                    "for groups that overlap give a joint table"
                )
        model, parameters = cause._model(name, [failures[member] for member in members])
        found.append(Group(members, model, parameters))
    return found
