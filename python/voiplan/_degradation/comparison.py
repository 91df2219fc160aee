"""The four policies side by side."""

from dataclasses import dataclass
from typing import NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.text import Cell, Listing, amount
from voiplan._base.units import titled, unit


class Simulated(NamedTuple):
    """One policy on the common paths.

    Attributes:
        cost_rate: The long-run cost per unit of time.
        failure_probability: The share of units that fail in service.
        cycle_length: The mean time that a unit serves.
        inspections: The mean number for a unit.
        standard_error: Of the cost rate.
        excess: Its cost rate minus that of "optimal".
        excess_error: The standard error of that difference.
    """

    cost_rate: float
    failure_probability: float
    cycle_length: float
    inspections: float
    standard_error: float
    excess: float
    excess_error: float


@dataclass(frozen=True)
class PolicyComparison(Answer):
    """The four policies on common random paths.

    Attributes:
        policies: The simulated figures of each.
        floor: The cost rate under free, exact and continuous readings, which inspections can only
            approach.
        cycles: The number of paths.
    """

    policies: dict[str, Simulated]
    floor: float
    cycles: int

    def _headline(self) -> str:
        floor = f"{amount(self.floor)} {unit('money per time')}".rstrip()
        return (
            f"The policies on {self.cycles:,} common paths. "
            f"With free continuous readings the cost rate would be {floor}."
        )

    def _listing(self) -> Listing:
        rows: list[list[Cell]] = [
            [
                name,
                found.cost_rate,
                f"{found.standard_error:.1g}",
                found.failure_probability,
                found.cycle_length,
                found.inspections,
            ]
            for name, found in self.policies.items()
        ]
        rate, length = titled("cost rate", "money per time"), titled("cycle length", "time")
        return Listing(["policy", rate, "standard error", "failures", length, "inspections"], rows)
